//! `karush STUB -AMPL`: how AMPL, Pyomo and JuMP call a solver.
//!
//! The model is in `STUB.nl` and the answer goes to `STUB.sol`. Options are `name=value` pairs, from
//! the environment variable `karush_options` and then from the arguments.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use karush::formats::{Model, SolFile};
use karush::{Real, Status};

use crate::arguments::{self, Arguments, Precision};
use crate::interrupt::Interrupt;
use crate::{Refusal, about, complain, print, report};

const BANNER: &str = concat!("karush ", env!("CARGO_PKG_VERSION"));

/// The names that users of Ipopt and of AMPL's own solvers know, and ours for the same options.
const SYNONYMS: [(&str, &str); 7] = [
    ("tol", "tolerance"),
    ("constr_viol_tol", "feasibility-tolerance"),
    ("max_iter", "max-iterations"),
    ("max_wall_time", "max-seconds"),
    ("max_cpu_time", "max-seconds"),
    ("hessian_approximation", "hessian"),
    ("objno", "objective"),
];

/// As in Ipopt, `print_level` 0 is silent, and from this level on each iteration is shown.
const TRACE_LEVEL: u8 = 5;

pub fn run(words: &[OsString]) -> Result<ExitCode, Refusal> {
    let mut words = words.iter().filter(|word| *word != "-AMPL" && *word != "-s");
    let stub = words.next().ok_or("the name of the model is missing: karush STUB -AMPL")?;
    let (model_path, answer_path) = paths(Path::new(stub));
    let mut options = split(&std::env::var("karush_options").unwrap_or_default());
    for word in words.map(|word| word.to_string_lossy()) {
        // The shell has split the arguments already, so a value may hold spaces.
        match word.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty()) {
            Some((name, value)) => options.extend([name, value].map(|part| part.trim().trim_matches('"').to_owned())),
            None => options.extend(split(&word)),
        }
    }
    let (mut arguments, print_level) = translate(&options, model_path)?;
    (arguments.trace, arguments.quiet) = (print_level >= TRACE_LEVEL, print_level == 0);

    let interrupt = Interrupt::listen();
    let (model, _) = crate::read(&arguments)?;
    let (message, answer) = match arguments.precision {
        Precision::F32 => answer::<f32>(&model, &arguments, &interrupt),
        Precision::F64 => answer::<f64>(&model, &arguments, &interrupt),
    }?;
    std::fs::write(&answer_path, answer.to_string()).map_err(|error| about(&answer_path, error))?;
    if !arguments.quiet {
        print(&(message + "\n"))?;
    }
    // The caller reads the ending from the file, and takes any other exit status for a crash.
    Ok(ExitCode::SUCCESS)
}

/// The model's file and the answer's. The stub may come with its `.nl` or without.
fn paths(stub: &Path) -> (PathBuf, PathBuf) {
    let with = |ending: &str| PathBuf::from(OsString::from_iter([stub.as_os_str(), ending.as_ref()]));
    if stub.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nl")) && !with(".nl").exists() {
        (stub.into(), stub.with_extension("sol"))
    } else {
        (with(".nl"), with(".sol"))
    }
}

/// Names and values in turn. They are parted by spaces or `=`, except within quotes.
fn split(text: &str) -> Vec<String> {
    let mut quote = None;
    let is_separator = |c: char| {
        match quote {
            None if c == '"' || c == '\'' => quote = Some(c),
            None => return c == '=' || c.is_whitespace(),
            Some(opening) => quote = (c != opening).then_some(opening),
        }
        false
    };
    text.split(is_separator).filter(|word| !word.is_empty()).map(|word| word.trim_matches(['"', '\'']).into()).collect()
}

/// The options as the command's own arguments, and the print level.
fn translate(options: &[String], model: PathBuf) -> Result<(Arguments, u8), Refusal> {
    let command = Arguments::command();
    let takes_value =
        |long: &str| command.get_arguments().any(|a| a.get_long() == Some(long) && a.get_action().takes_values());
    let (mut words, mut print_level) = (vec![OsString::from("karush")], 1);
    for pair in options.chunks(2) {
        let [name, value] = pair else { return Err(format!("the option `{}` has no value", pair[0]).into()) };
        let name = name.to_ascii_lowercase();
        let ours = SYNONYMS
            .iter()
            .find(|synonym| synonym.0 == name)
            .map_or(name.replace('_', "-"), |synonym| synonym.1.into());
        if name == "print_level" || name == "outlev" {
            print_level =
                value.parse().map_err(|_| format!("{name} is `{value}`, but must be a whole number from 0 to 12"))?;
        } else if takes_value(&ours) {
            let word = format!("--{ours}={value}");
            // Alone first, so that the message can give the name that the user wrote.
            Arguments::try_parse_from(["karush", "model", &word])
                .map_err(|error| format!("{name}: {}", arguments::cause(&error)))?;
            words.push(word.into());
        } else if name != "wantsol" {
            // A script written for another solver sets that solver's options, and should still run.
            complain("warning", &format!("the option `{name}` is not known, and is ignored"));
        }
    }
    words.extend(["--".into(), model.into()]);
    Ok((Arguments::try_parse_from(words).map_err(|error| arguments::cause(&error))?, print_level))
}

fn answer<'a, F: Real>(
    model: &'a Model,
    arguments: &Arguments,
    interrupt: &Interrupt,
) -> Result<(String, SolFile<'a>), Refusal> {
    // To a modelling language, bounds that cross make an infeasible model, not a bad file.
    if let Some(cause) = crate::solve::crossed_bounds(model) {
        let message = format!("{BANNER}: infeasible; {}", report::printable(&cause));
        let answer = SolFile::without_point(model, &message, Status::Infeasible);
        return Ok((message, answer));
    }
    let solved = crate::solve::solve::<F>(model, arguments, interrupt)?;
    solved.draw(arguments).unwrap_or_else(|message| complain("warning", &message));
    let solution = solved.solution;
    let (ending, objective) = (report::ending(&solution), report::figure(solution.objective));
    let mut lines = vec![format!("{BANNER}: {ending}; objective {objective}"), report::effort(&solution)];
    lines.extend(report::conflict(model, &solution).map(|names| format!("In conflict: {names}")));
    lines.extend(solution.advice().map(crate::methods::in_our_words));
    let message = lines.join("\n");
    let answer = SolFile::new(model, &message, &solution);
    Ok((message, answer))
}
