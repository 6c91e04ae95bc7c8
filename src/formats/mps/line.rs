//! One line of an MPS file, as a heading or as fields.

use std::ops::Range;

use crate::formats::error::{FileError, Result, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    /// Before any heading.
    None,
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    /// One triangle of the Hessian.
    Triangle,
    /// All of the Hessian.
    Matrix,
    End,
    /// Holds what the library cannot solve, which is named.
    Unsupported(&'static str),
}

/// Each heading, and whether more may follow it on its line.
const HEADINGS: [(&str, Section, bool); 21] = [
    ("NAME", Section::Name, true),
    ("OBJSENSE", Section::Sense, true),
    ("OBJSENS", Section::Sense, true),
    ("OBJNAME", Section::ObjectiveName, true),
    ("ROWS", Section::Rows, false),
    ("COLUMNS", Section::Columns, false),
    ("RHS", Section::Rhs, false),
    ("RANGES", Section::Ranges, false),
    ("BOUNDS", Section::Bounds, false),
    ("QUADOBJ", Section::Triangle, false),
    ("QUADS", Section::Triangle, false),
    ("QSECTION", Section::Triangle, true),
    ("QMATRIX", Section::Matrix, false),
    ("ENDATA", Section::End, false),
    ("QCMATRIX", Section::Unsupported("quadratic constraints in MPS files"), true),
    ("CSECTION", Section::Unsupported("cones"), true),
    ("SOS", Section::Unsupported("special ordered sets"), false),
    ("SETS", Section::Unsupported("special ordered sets"), false),
    ("INDICATORS", Section::Unsupported("indicator constraints"), false),
    ("GENCONS", Section::Unsupported("general constraints"), false),
    ("PWLOBJ", Section::Unsupported("piecewise-linear objectives in MPS files"), false),
];

/// The section that a line begins, and the rest of the line.
pub(super) fn heading(line: &str, current: Section) -> Option<(Section, &str)> {
    let trimmed = line.trim();
    let (word, rest) = trimmed.split_once(char::is_whitespace).unwrap_or((trimmed, ""));
    // A heading alone on its line may be indented: no line of data has only one word.
    let may_go_on = !line.starts_with(char::is_whitespace) || matches!(current, Section::None | Section::Name);
    if !may_go_on && (!rest.is_empty() || current == Section::ObjectiveName) {
        return None;
    }
    let is_it =
        |&&(name, _, goes_on): &&(&str, Section, bool)| name.eq_ignore_ascii_case(word) && (goes_on || rest.is_empty());
    HEADINGS.iter().find(is_it).map(|&(_, section, _)| (section, rest.trim_start()))
}

/// A code, then two names, a number, a name and a number. An absent field is empty.
pub(super) type Fields<'a> = [&'a str; 6];

/// Where the fields lie in the fixed layout, counted from 0.
pub(super) const COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// Punched cards had their serial numbers from here on.
const SERIAL_NUMBER: usize = 72;

pub(super) fn fixed_fields(line: &str) -> Result<Fields<'_>> {
    let is_ascii = line.is_ascii();
    let offset = |column: usize| match is_ascii {
        true => column.min(line.len()),
        false => line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset),
    };
    let part = |columns: Range<usize>| &line[offset(columns.start)..offset(columns.end)];
    let gaps = [0..1, 3..4, 12..14, 22..24, 36..39, 47..49, 61..SERIAL_NUMBER];
    let has_serial_only = line[offset(SERIAL_NUMBER)..].trim_end().len() <= 8;
    if line.contains('\t') || !has_serial_only || gaps.into_iter().any(|gap| !part(gap).trim_start().is_empty()) {
        return Err(FileError::malformed("the line strays from the fixed columns, which the lines before it keep to"));
    }
    Ok(COLUMNS.map(|columns| part(columns).trim()))
}

/// Puts the words of a line where the fixed layout has them. The name of a set may be left out.
pub(super) fn free_fields<'a>(line: &'a str, section: Section, is_name: impl Fn(&str) -> bool) -> Result<Fields<'a>> {
    let (mut words, mut count) = ([""; 6], 0);
    for word in line.split_whitespace() {
        if count >= 2 && word.starts_with('$') && !is_name(word) && section != Section::Rows {
            break;
        }
        let Some(place) = words.get_mut(count) else { return Err(too_many(word)) };
        (*place, count) = (word, count + 1);
    }
    let [a, b, c, d, e, f] = words;
    let has_value = !["FR", "MI", "PL", "BV"].iter().any(|code| code.eq_ignore_ascii_case(a));
    Ok(match (section, count) {
        (Section::Bounds, 2) => [a, "", b, "", "", ""],
        (Section::Bounds, 3) if is_name(b) && (has_value || !is_name(c)) => [a, "", b, c, "", ""],
        (Section::Rows | Section::Bounds, _) => words,
        (Section::Rhs | Section::Ranges, 2 | 4) if is_name(a) || !is_name(b) => ["", "", a, b, c, d],
        (_, 6) => return Err(too_many(f)),
        _ => ["", a, b, c, d, e],
    })
}

pub(super) fn too_many(word: &str) -> FileError {
    FileError::malformed(format!("{} is a field too many", quoted(word)))
}
