//! The command line of an AMPL solver: `karush [FLAGS] STUB [-AMPL] [name=value ...]`.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::output::Refusal;

pub const USAGE: &str = "\
usage: karush [options] stub [-AMPL] [name=value ...]

Options:
  --  end of options
  -=  list the names that may be assigned
  -?  show this usage
  -e  do not echo the assignments
  -s  write the .sol file, also without -AMPL
  -v  show the version

karush --help describes the command's own options.
";

/// The flags that only an AMPL solver takes.
const FLAGS: [&str; 4] = ["-s", "-e", "-=", "-?"];

#[derive(Default)]
pub struct Call<'a> {
    stub: Option<&'a Path>,
    pub assignments: Vec<&'a OsStr>,
    /// `-AMPL`: a modelling language is waiting for the .sol file.
    pub is_from_ampl: bool,
    pub wants_sol: bool,
    pub hides_assignments: bool,
    pub wants_names: bool,
    pub wants_usage: bool,
    pub wants_version: bool,
}

/// Whether the arguments are those of an AMPL solver, and not the command's own.
pub fn is_call(words: &[OsString]) -> bool {
    let is_own = |word: &OsString| word.len() > 2 && word.as_encoded_bytes().starts_with(b"--");
    let is_assignment = |word: &OsString| word.as_encoded_bytes().contains(&b'=');
    let is_bare_stub = |word: &OsString| model_of(Path::new(word)) != Path::new(word);
    words.iter().any(|word| word == "-AMPL")
        || !words.iter().any(is_own)
            && (words.iter().any(|word| FLAGS.iter().any(|flag| word == flag))
                || words.iter().skip(1).any(is_assignment)
                || words.first().is_some_and(is_bare_stub))
}

fn with_ending(stub: &Path, ending: &str) -> PathBuf {
    OsString::from_iter([stub.as_os_str(), ending.as_ref()]).into()
}

/// The file that `name` means: itself, or `NAME.nl` if only that is a model.
pub fn model_of(name: &Path) -> PathBuf {
    let model = with_ending(name, ".nl");
    if (!name.exists() || name.is_dir()) && model.is_file() { model } else { name.into() }
}

impl<'a> Call<'a> {
    pub fn parse(words: &'a [OsString]) -> Result<Self, Refusal> {
        let (mut call, mut takes_flags) = (Self::default(), true);
        for word in words {
            match word.to_str().filter(|word| word.starts_with('-')) {
                Some("-AMPL") => call.is_from_ampl = true,
                Some("--") if takes_flags => takes_flags = false,
                Some("-s") if takes_flags => call.wants_sol = true,
                Some("-e") if takes_flags => call.hides_assignments = true,
                Some("-=") if takes_flags => call.wants_names = true,
                Some("-?") if takes_flags => call.wants_usage = true,
                Some("-v") if takes_flags => call.wants_version = true,
                Some(flag) if takes_flags && call.stub.is_none() => {
                    return Err(format!("the flag `{flag}` is not known; karush -? lists the flags").into());
                }
                _ if call.stub.is_none() => call.stub = Some(Path::new(word)),
                _ => call.assignments.push(word),
            }
        }
        Ok(call)
    }

    /// The model's file and the answer's. The stub may come with its `.nl` or without.
    pub fn paths(&self) -> Result<(PathBuf, PathBuf), Refusal> {
        let stub = self.stub.ok_or("the name of the model is missing: karush STUB -AMPL")?;
        let is_whole = stub.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nl"));
        if (is_whole || stub.is_file()) && !with_ending(stub, ".nl").exists() {
            Ok((stub.into(), stub.with_extension("sol")))
        } else {
            Ok((with_ending(stub, ".nl"), with_ending(stub, ".sol")))
        }
    }
}
