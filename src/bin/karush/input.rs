//! The model that the arguments name.

use karush::formats::{Model, Reader, Specs};

use crate::arguments::Arguments;
use crate::output::{Refusal, about, complain};

/// Reads the model, and prints its warnings.
pub fn read(arguments: &Arguments) -> Result<(Model, Vec<String>), Refusal> {
    let (mut reader, mut warnings) = (Reader::new(), Vec::new());
    if let Some(path) = &arguments.specs {
        let (specs, doubts) = Specs::read(path).map_err(|error| about(path, error))?;
        warnings.extend(doubts.iter().map(|doubt| about(path, doubt)));
        reader = reader.specs(specs);
    }
    if let Some(number) = arguments.objective {
        reader = reader.objective(number);
    }
    let model = reader.read(&arguments.file).map_err(|error| about(&arguments.file, error))?;
    warnings.extend(model.warnings().iter().map(|doubt| about(&arguments.file, doubt)));
    warnings.iter().for_each(|warning| complain("warning", warning));
    Ok((model, warnings))
}

/// Names the first variable or constraint whose bounds admit no value.
pub fn crossed_bounds(model: &Model) -> Option<String> {
    let is_crossed =
        |&(lower, upper): &(f64, f64)| lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY;
    let (columns, rows) = (model.bounds(), model.constraint_bounds());
    let variable = columns.iter().position(is_crossed).map(|j| ("variable", model.variable_name(j), columns[j]));
    let constraint = || rows.iter().position(is_crossed).map(|i| ("constraint", model.constraint_name(i), rows[i]));
    let (kind, name, (lower, upper)) = variable.or_else(constraint)?;
    Some(format!("the {kind} `{name}` has the lower bound {lower} and the upper bound {upper}, with no value between"))
}
