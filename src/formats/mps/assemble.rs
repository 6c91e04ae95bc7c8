//! Makes a model from the sections of an MPS file, by the format's conventions.

use super::decimal;
use super::sections::{Column, Contents, Entry, Kind, Row};
use crate::formats::error::{FileError, Place, Result, Warnings, quoted};
use crate::formats::model::Model;
use crate::formats::specs::Specs;
use crate::formats::{limits, text};

pub(super) fn model(mut contents: Contents, specs: &Specs, number: Option<usize>) -> Result<Model> {
    let objective = objective_row(&contents, specs, number)?;
    let names = contents.rows.iter().map(|row| row.name).chain(contents.columns.iter().map(|column| column.name));
    limits::require_memory([
        (contents.rows.len() + contents.columns.len(), Model::BYTES_PER_LINE),
        (names.map(str::len).sum(), 1),
        (contents.entries.len() + contents.hessian.len(), size_of::<(u32, f64)>()),
    ])?;
    let mut model = Model::blank(contents.columns.len(), contents.rows.len());
    model.warnings = std::mem::take(&mut contents.warnings);
    (model.name, model.is_maximized) = (contents.name.into(), contents.is_maximized);

    if let Some(entry) = first_repeat(&mut contents.entries, |entry| (entry.row, entry.column)) {
        let (row, column) = (contents.rows[entry.row as usize].name, contents.columns[entry.column as usize].name);
        return Err(at(
            entry,
            format!("the column {} has an entry in the row {} already", quoted(column), quoted(row)),
        ));
    }
    for entries in std::mem::take(&mut contents.entries).chunk_by(|a, b| a.row == b.row) {
        let terms = &mut model.rows[entries[0].row as usize].terms;
        *terms = entries.iter().map(|entry| (entry.column, entry.value)).collect();
        terms.retain(|term| term.1 != 0.0);
    }
    model.row_bounds = contents.rows.iter().map(row_bounds).collect::<Result<_>>()?;
    model.constraint_names = contents.rows.iter().map(|row| row.name.into()).collect();
    model.bounds = contents.columns.iter().map(|column| bounds(column, specs, &mut model.warnings)).collect();
    model.variable_names = contents.columns.iter().map(|column| column.name.into()).collect();
    if let Some(i) = objective {
        (model.objective, model.objective_name) = (model.rows.remove(i), model.constraint_names.remove(i));
        model.objective.constant = 0.0 - text::finite(contents.rows[i].rhs.map_or(0.0, |rhs| rhs.0))?;
        model.row_bounds.remove(i);
    }
    if let Some((name, line)) = contents.quadratic_row.filter(|row| row.0 != model.objective_name && number != Some(0))
    {
        let cause = format!("quadratic constraints in MPS files are not supported: {} is one", quoted(name));
        return Err(FileError::unsupported(cause).at(Place::Line(line)));
    }
    if number != Some(0) {
        model.hessian = lower_triangle(&mut contents, &mut model.warnings)?;
    }
    Ok(model)
}

fn at(entry: Entry, cause: String) -> FileError {
    FileError::malformed(cause).at(Place::Line(entry.line as usize))
}

/// The first `N` row, unless another is asked for. The others become constraints without bounds.
fn objective_row(contents: &Contents, specs: &Specs, number: Option<usize>) -> Result<Option<usize>> {
    let mut free = (0..contents.rows.len()).filter(|&i| contents.rows[i].kind == Kind::Free);
    let named = specs.objective.as_deref().map(|name| (name, Place::Whole));
    let (found, asked, place) =
        match (number, named.or(contents.objective.map(|(name, line)| (name, Place::Line(line))))) {
            (None, None) => return Ok(free.next()),
            (Some(0), _) => return Ok(None),
            (Some(number), _) => (free.nth(number - 1), number.to_string(), Place::Whole),
            (None, Some((name, place))) => (free.find(|&i| contents.rows[i].name == name), quoted(name), place),
        };
    found.map(Some).ok_or_else(|| {
        FileError::malformed(format!("the objective is to be N row {asked}, but there is none such")).at(place)
    })
}

/// Sorts the entries by `key`, and finds one that has the key of an earlier line.
fn first_repeat<K: Ord>(entries: &mut [Entry], key: impl Fn(&Entry) -> K) -> Option<Entry> {
    entries.sort_unstable_by_key(|entry| (key(entry), entry.line));
    entries.windows(2).filter(|pair| key(&pair[0]) == key(&pair[1])).map(|pair| pair[1]).min_by_key(|entry| entry.line)
}

/// A range `R` makes `G` into `[b, b + |R|]`, `L` into `[b - |R|, b]`, and `E` into whichever its sign says.
fn row_bounds(row: &Row) -> Result<(f64, f64)> {
    let rhs = row.rhs.unwrap_or((0.0, "0"));
    let Some(range) = row.range.filter(|_| row.kind != Kind::Free) else {
        let lower = if matches!(row.kind, Kind::Equal | Kind::AtLeast) { rhs.0 } else { f64::NEG_INFINITY };
        return Ok((lower, if matches!(row.kind, Kind::Equal | Kind::AtMost) { rhs.0 } else { f64::INFINITY }));
    };
    if rhs.0.is_infinite() {
        return Err(FileError::malformed(format!(
            "the row {} has a range, but an infinite right side",
            quoted(row.name)
        )));
    }
    let is_turned = row.kind == if range.0 < 0.0 { Kind::AtLeast } else { Kind::AtMost };
    let other = decimal::offset(rhs, if is_turned { -1 } else { 1 }, range);
    Ok((rhs.0.min(other), rhs.0.max(other)))
}

fn bounds(column: &Column, specs: &Specs, warnings: &mut Warnings) -> (f64, f64) {
    match (column.lower.or(specs.lower_bound), column.upper) {
        // Dialects differ. This is the convention of CPLEX; the other makes the model infeasible.
        (None, Some((upper, line))) if upper < 0.0 => {
            let name = quoted(column.name);
            let cause = format!(
                "{name} has a negative upper bound and no lower bound, which is taken as minus infinity, not 0"
            );
            warnings.add(Place::Line(line), cause);
            (f64::NEG_INFINITY, upper)
        }
        (lower, upper) => {
            (lower.unwrap_or(0.0), upper.map(|upper| upper.0).or(specs.upper_bound).unwrap_or(f64::INFINITY))
        }
    }
}

fn lower_triangle(contents: &mut Contents, warnings: &mut Warnings) -> Result<Vec<(u32, u32, f64)>> {
    let Contents { hessian, columns, has_both_triangles, .. } = contents;
    let position = |entry: &Entry| (entry.row.max(entry.column), entry.row.min(entry.column));
    let names = |entry: Entry| {
        format!("{} and {}", quoted(columns[entry.row as usize].name), quoted(columns[entry.column as usize].name))
    };
    if let Some(entry) = first_repeat(hessian, |entry| (position(entry), entry.row)) {
        return Err(at(entry, format!("the Hessian has an entry for {} already", names(entry))));
    }
    let mut lower = Vec::with_capacity(hessian.len());
    for entries in hessian.chunk_by(|a, b| position(a) == position(b)) {
        let last = entries.iter().copied().fold(entries[0], |a, b| if a.line > b.line { a } else { b });
        let value = match (entries, *has_both_triangles) {
            ([only], true) if only.row != only.column && only.value != 0.0 => {
                let advice = "QMATRIX lists both triangles, and QUADOBJ one";
                return Err(at(last, format!("the entry for {} has no mirror image: {advice}", names(last))));
            }
            ([_, _], false) => {
                let advice = "QUADOBJ lists one triangle; to list both, call the section QMATRIX";
                return Err(at(last, format!("the entry for {} mirrors an earlier one: {advice}", names(last))));
            }
            ([a, b], true) if a.value != b.value => {
                let cause = format!("the entry for {} differs from its mirror image; their mean is used", names(last));
                warnings.add(Place::Line(last.line as usize), cause);
                a.value.midpoint(b.value)
            }
            _ => last.value,
        };
        lower.extend((value != 0.0).then_some((position(&last).0, position(&last).1, value)));
    }
    Ok(lower)
}
