//! The names that a builder has been given.

use std::ops::Range;

use crate::ad::Real;
use crate::problem::description::Description;
use crate::problem::error::Error;

/// The constraints that one call added.
#[derive(Clone, Default)]
struct Added {
    is_linear: bool,
    /// Their numbers among those of their kind.
    rows: Range<usize>,
}

#[derive(Default)]
pub struct Naming {
    pub variables: Option<Vec<String>>,
    constraints: Vec<(Added, String)>,
    latest: Option<Added>,
    nonlinear: usize,
    linear: usize,
}

impl Naming {
    pub fn add_nonlinear(&mut self, count: usize) {
        self.latest = Some(Added { is_linear: false, rows: self.nonlinear..self.nonlinear + count });
        self.nonlinear += count;
    }

    pub fn add_linear(&mut self) {
        self.latest = Some(Added { is_linear: true, rows: self.linear..self.linear + 1 });
        self.linear += 1;
    }

    pub fn name_latest(&mut self, name: String) -> Result<(), Error> {
        let what = "the list of constraints, the last of which `named` is to name,";
        self.constraints.push((self.latest.clone().ok_or(Error::Empty { what })?, name));
        Ok(())
    }

    pub fn describe<F: Real>(&self, description: &mut Description<F>) {
        if let Some(names) = &self.variables {
            description.variable_names(names);
        }
        for (Added { is_linear, rows }, name) in &self.constraints {
            let first = if *is_linear { self.nonlinear } else { 0 };
            rows.clone().for_each(|row| description.names.constraints.set(first + row, name));
        }
    }
}
