//! How a [`Description`] takes names, and puts them into errors.

use super::description::{Description, MOST_COUNTED};
use super::error::Error;
use super::names::NameList;
use crate::ad::Real;

impl<F: Real> Description<F> {
    /// Sets the variables' names: one for each, which may be empty.
    pub fn variable_names(&mut self, names: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        let expected = self.variables();
        let count = fill(&mut self.names.variables, names, expected);
        self.note(Error::check_length("the list of the variables' names", count, expected))
    }

    /// Sets the names of the constraints that have been added: one for each, which may be empty, in the order of
    /// the results.
    pub fn constraint_names(&mut self, names: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        let expected = self.constraints();
        let count = fill(&mut self.names.constraints, names, expected);
        self.note(Error::check_length("the list of the constraints' names", count, expected))
    }

    /// The error, with the name of the variable or constraint that it numbers.
    #[cold]
    pub(crate) fn name_in(&self, mut error: Error) -> Error {
        let (variables, constraints) = (&self.names.variables, &self.names.constraints);
        match &mut error {
            Error::Scale { index, name, .. } => *name = variables.get(*index),
            Error::RangeChanged { index, name } => *name = constraints.get(*index),
            Error::NotLinear { index, name } => {
                *name = constraints.get(self.nonlinear + self.recognised.offsets.len() + *index)
            }
            Error::Bounds { what, index, name, .. } | Error::NotFinite { what, index, name, .. } => {
                if what.ends_with("variable") || what.ends_with("'s entry") {
                    *name = variables.get(*index);
                } else if what.ends_with("constraint") {
                    *name = constraints.get(*index);
                }
            }
            _ => {}
        }
        error
    }
}

/// Keeps the first `expected` names, and returns the number of all.
fn fill(list: &mut NameList, names: impl IntoIterator<Item: AsRef<str>>, expected: usize) -> usize {
    let mut names = names.into_iter();
    list.clear();
    names.by_ref().take(expected).enumerate().for_each(|(index, name)| list.set(index, name.as_ref()));
    list.len() + names.take(MOST_COUNTED).count()
}
