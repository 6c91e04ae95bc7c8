//! The bytes of a checkpoint, and their way to and from the disk.
//!
//! ```text
//! karush checkpoint 2⏎    the format, in a line of ASCII
//! label                   CBOR (RFC 8949): solver, precision, release
//! contents                CBOR, with every field named
//! checksum                CRC-32 of all the above, in four bytes, the least significant first
//! ```
//!
//! A new file is written beside the old one, forced to the disk, and renamed over it, so that a kill
//! or a power cut at any moment leaves one or the other whole.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::error::CheckpointError;
use super::stored::{FORMAT, RELEASE};
use crate::linalg::memory::is_granted;
use crate::problem::printable;

const SIGNATURE: &str = "karush checkpoint ";

/// The first line ends within this many bytes, so a file of another kind is refused unread.
const FIRST_LINE: u64 = 32;

/// Reading holds the file and its numbers, in lists that double as they grow. CBOR stores a zero in three bytes.
/// The memory's block is held twice more while it is checked.
const MEMORY_PER_BYTE: usize = 9;

/// A file being written is named `.NAME.XXXXXX.partial`, with this many random characters.
const PARTIAL: (usize, &str) = (6, ".partial");

/// Whose run a file holds.
#[derive(Serialize, Deserialize)]
pub struct Label {
    solver: String,
    precision: String,
    release: String,
}

impl Label {
    pub fn new(solver: &str, precision: &str) -> Self {
        Self { solver: solver.into(), precision: precision.into(), release: RELEASE.into() }
    }
}

/// The contents of the file, unless there is no file.
pub fn read<T: DeserializeOwned>(path: &Path, wanted: &Label) -> Result<Option<T>, CheckpointError> {
    let refused = |error| CheckpointError::Io { path: path.into(), action: "read", error };
    let damaged = |cause: &str| CheckpointError::Damaged { path: path.into(), cause: printable(cause) };
    match fs::metadata(path) {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(error) => return Err(refused(error)),
        Ok(metadata) if !metadata.is_file() => return Err(refused(io::Error::other("it is not an ordinary file"))),
        Ok(_) => {}
    }
    let (mut file, mut bytes) = (File::open(path).map_err(refused)?, Vec::new());
    (&mut file).take(FIRST_LINE).read_to_end(&mut bytes).map_err(refused)?;
    let (format, line) = first_line(&bytes).ok_or_else(|| damaged("it does not begin as a karush checkpoint does"))?;
    if format > FORMAT {
        return Err(CheckpointError::TooNew { path: path.into(), format });
    }
    let length = usize::try_from(file.metadata().map_err(refused)?.len()).unwrap_or(usize::MAX);
    if !is_granted(length.saturating_mul(MEMORY_PER_BYTE)) {
        return Err(refused(io::Error::new(io::ErrorKind::OutOfMemory, "the system refused the memory for it")));
    }
    file.read_to_end(&mut bytes).map_err(refused)?;
    let checked = bytes.split_last_chunk().filter(|(rest, sum)| crc32fast::hash(rest).to_le_bytes() == **sum);
    let rest = checked.and_then(|(rest, _)| rest.get(line..));
    let mut rest = rest.ok_or_else(|| damaged("its checksum is wrong, so it has been cut short or altered"))?;

    let unreadable = |error: ciborium::de::Error<io::Error>| damaged(&format!("its contents make no sense ({error})"));
    let label: Label = ciborium::from_reader(&mut rest).map_err(unreadable)?;
    for (what, saved, wanted) in
        [("solver", &label.solver, &wanted.solver), ("precision", &label.precision, &wanted.precision)]
    {
        if saved != wanted {
            let cause = format!("it was saved by {}, and this is {wanted}", printable(saved));
            return Err(CheckpointError::OtherRun { path: path.into(), what, cause });
        }
    }
    ciborium::from_reader(rest).map(Some).map_err(unreadable)
}

/// The format, and the length of the line that gives it.
fn first_line(bytes: &[u8]) -> Option<(u32, usize)> {
    let end = bytes.iter().position(|&byte| byte == b'\n')?;
    Some((str::from_utf8(&bytes[..end]).ok()?.strip_prefix(SIGNATURE)?.parse().ok()?, end + 1))
}

/// A writer that keeps the checksum of all that passes through it.
struct Summed<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Replaces the file, or leaves it as it was.
pub fn write(path: &Path, label: &Label, contents: &impl Serialize) -> io::Result<()> {
    let (target, folder, prefix) = locate(path)?;
    fs::create_dir_all(&folder)?;
    let mut names = tempfile::Builder::new();
    let mut partial = names.prefix(&prefix).rand_bytes(PARTIAL.0).suffix(PARTIAL.1).tempfile_in(&folder)?;
    let mut output = BufWriter::new(Summed(&mut partial, crc32fast::Hasher::new()));
    writeln!(output, "{SIGNATURE}{FORMAT}")?;
    let unwritten = |error| match error {
        ciborium::ser::Error::Io(error) => error,
        error => io::Error::other(error),
    };
    ciborium::into_writer(label, &mut output).map_err(unwritten)?;
    ciborium::into_writer(contents, &mut output).map_err(unwritten)?;
    let Summed(file, sum) = output.into_inner()?;
    file.write_all(&sum.finalize().to_le_bytes())?;
    if let Ok(old) = fs::metadata(&target) {
        partial.as_file().set_permissions(old.permissions())?;
    }
    partial.as_file().sync_all()?;
    partial.persist(target)?;
    // Not every system can force a folder to the disk; the file is whole either way.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Removes what runs that were killed while writing have left beside the file.
pub fn sweep(path: &Path) -> io::Result<()> {
    let (_, folder, prefix) = locate(path)?;
    for entry in fs::read_dir(folder)? {
        let (entry, prefix) = (entry?, prefix.as_encoded_bytes());
        let name = entry.file_name();
        let random = name.as_encoded_bytes().strip_prefix(prefix).and_then(|r| r.strip_suffix(PARTIAL.1.as_bytes()));
        if random.is_some_and(|random| random.len() == PARTIAL.0 && random.iter().all(u8::is_ascii_alphanumeric)) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

/// The file behind any links, its folder, and how the names of its partial files begin.
fn locate(path: &Path) -> io::Result<(PathBuf, PathBuf, OsString)> {
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let (folder, name) = target.parent().zip(target.file_name()).ok_or_else(|| io::Error::other("it names no file"))?;
    let prefix = [".".as_ref(), name, ".".as_ref()].into_iter().collect();
    Ok((target.clone(), folder.into(), prefix))
}
