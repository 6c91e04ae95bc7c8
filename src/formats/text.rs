//! From a file as someone saved it to plain text: compression, encodings, line ends and numbers.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{FileError, FileErrorKind, Result, quoted};
use super::limits::FILE_BYTES;

const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';
const NO_BREAK_SPACE: char = '\u{a0}';
/// Ctrl-Z, with which DOS ended a file.
const DOS_END: char = '\x1a';

/// Every f64 can be written out in full in fewer characters.
const LONGEST_NUMBER: usize = 1100;

pub(super) fn read_file(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    let length = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
    check_size(length)?;
    read_to_limit(file, length)
}

fn check_size(bytes: usize) -> Result<()> {
    if bytes <= FILE_BYTES {
        return Ok(());
    }
    Err(FileError::too_large(format!("the file holds more than the limit of {} MB", FILE_BYTES / 1_000_000)))
}

fn read_to_limit(source: impl Read, expected: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(expected).map_err(|_| FileError::out_of_memory())?;
    source.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    check_size(bytes.len())?;
    Ok(bytes)
}

/// Undoes gzip, and names the other archives.
pub(super) fn decompress(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    check_size(bytes.len())?;
    let archive = match bytes {
        [0x1f, 0x8b, ..] => {
            return match read_to_limit(flate2::read::MultiGzDecoder::new(bytes), 0) {
                Err(error) if error.kind() == FileErrorKind::Io => {
                    Err(FileError::malformed(format!("the gzip data are damaged or cut short: {error}")))
                }
                unpacked => unpacked.map(Cow::Owned),
            };
        }
        [b'P', b'K', 3, 4, ..] => "zip",
        [b'B', b'Z', b'h', ..] => "bzip2",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "zstd",
        _ => return Ok(Cow::Borrowed(bytes)),
    };
    Err(FileError::unsupported(format!("the file is compressed with {archive}; unpack it, or use gzip")))
}

/// Decodes UTF-8, UTF-16, UTF-32 or Latin-1 into text whose lines end in `\n` or `\r\n`.
///
/// Keywords and numbers are ASCII, so taking another code page for Latin-1 changes only how names look.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let mut text: Cow<str> = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?.into(),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes)?.into(),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?.into(),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match std::str::from_utf8(rest) {
            Ok(text) if text.is_ascii() && !text.contains(DOS_END) => text.into(),
            Ok(text) => visible(text.chars().map(Some), "UTF-8")?.into(),
            Err(_) => visible(rest.iter().map(|&byte| Some(byte.into())), "Latin-1")?.into(),
        },
    };
    if text.trim_end().contains('\r') && !text.trim_end().contains('\n') {
        text = visible(text.chars().map(|c| Some(if c == '\r' { '\n' } else { c })), "UTF-8")?.into();
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(units.iter().map(|&pair| unit(pair))).map(|character| character.ok());
    visible(characters.chain(rest.iter().map(|_| None)), "UTF-16")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    visible(units.iter().map(|&four| char::from_u32(unit(four))).chain(rest.iter().map(|_| None)), "UTF-32")
}

/// Collects decoded characters, without the unseen marks that editors and web pages leave.
fn visible(characters: impl Iterator<Item = Option<char>>, encoding: &str) -> Result<String> {
    let mut text = String::new();
    for character in characters {
        match character
            .ok_or_else(|| FileError::malformed(format!("the file begins as {encoding} text, but is not")))?
        {
            BYTE_ORDER_MARK | ZERO_WIDTH_SPACE | DOS_END => {}
            character => {
                check_size(text.len())?;
                text.try_reserve(character.len_utf8()).map_err(|_| FileError::out_of_memory())?;
                text.push(if character == NO_BREAK_SPACE { ' ' } else { character });
            }
        }
    }
    Ok(text)
}

/// Reads a number, with `E` or Fortran's `D` before the exponent. Infinity is a number; NaN is not.
pub(super) fn number(word: &str) -> Result<f64> {
    if word.len() > LONGEST_NUMBER {
        return Err(FileError::malformed(format!("{} is too long to be a number", quoted(word))));
    }
    let value = word.parse::<f64>().or_else(|_| word.replace(['D', 'd'], "e").parse());
    value.ok().filter(|value| !value.is_nan()).ok_or_else(|| match word {
        "" => FileError::malformed("a number is missing"),
        _ if word.contains(',') && word.replace(',', "").parse::<f64>().is_ok() => FileError::malformed(format!(
            "{} is not a number: write a decimal point, and no separator between thousands",
            quoted(word)
        )),
        _ => FileError::malformed(format!("{} is not a number", quoted(word))),
    })
}

/// An error if `value`, a coefficient, is infinite or NaN.
pub(super) fn finite(value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(FileError::malformed(format!("{value} is not a finite number"))) }
}

/// The shortest text that reads back as exactly `value`.
pub(super) fn shortest(value: f64) -> String {
    let (plain, scientific) = (format!("{value}"), format!("{value:e}"));
    if plain.len() <= scientific.len() + 2 { plain } else { scientific }
}

/// Whether a character in a name comes back from [`decode`] as it was written, and stays on its line.
pub(super) fn is_plain(character: char) -> bool {
    character == ' '
        || !(character.is_control()
            || character.is_whitespace()
            || matches!(character, BYTE_ORDER_MARK | ZERO_WIDTH_SPACE))
}
