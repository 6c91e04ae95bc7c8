//! A model as its file gives it, whatever the format.

use std::borrow::Cow;

use super::echo::Echo;
use super::error::{Place, Result, Warnings};
use super::limits;
use super::specs::Specs;
use crate::ad::graph::{Graph, Operand};
use crate::problem::expansion::BYTES_PER_CURVATURE;

/// `constant + Σ coefficient × variable + body`.
#[derive(Clone, Debug)]
pub(super) struct Function {
    pub constant: f64,
    /// In increasing order of variable, and without zeros, once tidied.
    pub terms: Vec<(u32, f64)>,
    pub body: Operand,
}

impl Function {
    pub const ZERO: Self = Self { constant: 0.0, terms: Vec::new(), body: Operand::ZERO };

    pub fn is_linear(&self) -> bool {
        self.body.as_constant().is_some()
    }

    /// Whether every number outside the graph is finite.
    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.body.scale.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    /// Appends operands that add up to `constant` plus a multiple of all else, without the variable `dropped`.
    pub fn list(&self, scale: f64, constant: f64, dropped: Option<usize>, operands: &mut Vec<Operand>) {
        let terms = self.terms.iter().filter(|term| Some(term.0 as usize) != dropped);
        operands.extend(terms.map(|&(j, coefficient)| Operand::node(j).scaled(scale * coefficient)));
        operands.extend([self.body.scaled(scale), Operand::constant(constant)]);
    }

    pub fn coefficient(&self, variable: u32) -> Option<f64> {
        self.terms.binary_search_by_key(&variable, |term| term.0).ok().map(|k| self.terms[k].1)
    }

    /// Sorts the terms, adds up those of one variable, and drops zeros.
    pub fn tidy(&mut self) {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
            later.0 == kept.0
        });
        self.terms.retain(|term| term.1 != 0.0);
    }
}

/// The lines of the .col and .row files.
#[derive(Default)]
pub(super) struct Names {
    pub variables: Option<Vec<String>>,
    /// The constraints, then the objectives.
    pub rows: Option<Vec<String>>,
    pub warnings: Warnings,
}

/// A continuous model from a file: one objective, bounds and constraints, with their names.
///
/// Variables and constraints are numbered from 0, in the file's order.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) name: String,
    pub(super) is_maximized: bool,
    pub(super) objective: Function,
    /// The lower triangle of `H`, by rows, in a further term `½ xᵀHx` of the objective. Only a model
    /// with no expressions has one.
    pub(super) hessian: Vec<(u32, u32, f64)>,
    pub(super) rows: Vec<Function>,
    pub(super) row_bounds: Vec<(f64, f64)>,
    pub(super) bounds: Vec<(f64, f64)>,
    pub(super) graph: Graph,
    pub(super) start: Vec<f64>,
    /// Empty unless the file has initial duals.
    pub(super) duals: Vec<f64>,
    /// Empty unless it has initial multipliers of the bounds.
    pub(super) bound_duals: Vec<f64>,
    /// Empty if the file gives none; likewise the next two.
    pub(super) variable_names: Vec<String>,
    pub(super) constraint_names: Vec<String>,
    pub(super) objective_name: String,
    /// Which of an .nl file's objectives was taken, counted from 0.
    pub(super) objective_number: Option<usize>,
    pub(super) echo: Echo,
    pub(super) specs: Specs,
    pub(super) warnings: Warnings,
}

impl Model {
    /// About the most that a variable or constraint takes while it is read, without its terms and the text of its name.
    pub(super) const BYTES_PER_LINE: usize = 160;

    pub(super) fn blank(variables: usize, constraints: usize) -> Self {
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        Self {
            name: String::new(),
            is_maximized: false,
            objective: Function::ZERO,
            hessian: Vec::new(),
            rows: vec![Function::ZERO; constraints],
            row_bounds: vec![free; constraints],
            bounds: vec![free; variables],
            graph: Graph::new(variables),
            start: vec![0.0; variables],
            duals: Vec::new(),
            bound_duals: Vec::new(),
            variable_names: Vec::new(),
            constraint_names: Vec::new(),
            objective_name: String::new(),
            objective_number: None,
            echo: Echo::default(),
            specs: Specs::default(),
            warnings: Warnings::default(),
        }
    }

    /// The name on an MPS file's `NAME` line; otherwise empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.bounds.len()
    }

    /// The number of constraints.
    pub fn constraints(&self) -> usize {
        self.rows.len()
    }

    /// Whether the objective is to be made greatest.
    pub fn is_maximized(&self) -> bool {
        self.is_maximized
    }

    /// The lower and upper bound of each variable.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// The lower and upper bound of each constraint.
    pub fn constraint_bounds(&self) -> &[(f64, f64)] {
        &self.row_bounds
    }

    /// The name of variable `j`, or `x0`, `x1`, ... if the file gives none. It may hold any character.
    pub fn variable_name(&self, j: usize) -> Cow<'_, str> {
        self.variable_names.get(j).map_or_else(|| format!("x{j}").into(), Cow::from)
    }

    /// The name of constraint `i`, or `c0`, `c1`, ... if the file gives none. It may hold any character.
    pub fn constraint_name(&self, i: usize) -> Cow<'_, str> {
        self.constraint_names.get(i).map_or_else(|| format!("c{i}").into(), Cow::from)
    }

    /// The options for the solver that came with the model.
    pub fn specs(&self) -> &Specs {
        &self.specs
    }

    /// What the reader accepted but doubts, each with its line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.0
    }

    /// Takes the options, less those that shape the model: they have now done their work.
    pub(super) fn adopt_specs(&mut self, specs: Specs) {
        self.is_maximized = specs.maximize.unwrap_or(self.is_maximized);
        self.specs = specs.for_the_solver();
    }

    /// Takes those lists of names that fit. One left over from another model would mislead.
    pub(super) fn adopt_names(&mut self, names: Names, objectives: usize) {
        let (n, m) = (self.variables(), self.constraints());
        let warnings = &mut self.warnings;
        names.warnings.0.iter().for_each(|warning| warnings.add(Place::Whole, warning));
        let mut fitting = |names: Option<Vec<String>>, extension: &str, counts: [usize; 2]| match names {
            // Pyomo leaves these files empty when it is not asked for names.
            Some(names) if !names.is_empty() && !counts.contains(&names.len()) => {
                let cause = format!("it has {} names, but the model needs {}", names.len(), counts[0]);
                warnings.add(Place::Whole, format_args!("the .{extension} file is not used: {cause}"));
                Vec::new()
            }
            names => names.unwrap_or_default(),
        };
        self.variable_names = fitting(names.variables, "col", [n, n]);
        self.constraint_names = fitting(names.rows, "row", [m + objectives, m]);
        let objective_name = self.objective_number.and_then(|k| self.constraint_names.get(m + k));
        self.objective_name = objective_name.cloned().unwrap_or_default();
        self.constraint_names.truncate(m);
    }

    /// An error unless there is memory to make the model a problem and to describe that, neither of which can fail.
    pub(super) fn require_room_for_problem(&self) -> Result<()> {
        let terms = self.rows.iter().map(|row| row.terms.len()).sum::<usize>() + self.objective.terms.len();
        // A term takes 12 bytes, in lists that may be half empty. Compiling takes up to twice the size of the graph.
        limits::require_memory([
            (self.variables() + self.constraints(), Self::BYTES_PER_LINE),
            (terms, 24),
            (self.hessian.len(), BYTES_PER_CURVATURE),
            (self.graph.bytes(), 2),
        ])
    }

    /// The bounds on a linear constraint's terms alone.
    pub(super) fn bounds_on_terms(&self, i: usize) -> (f64, f64) {
        let ((lower, upper), constant) = (self.row_bounds[i], self.rows[i].constant);
        (lower - constant, upper - constant)
    }
}

/// Bounds as a solver should see them: by the custom of both formats, one of size 1e20 or more is no bound.
pub(super) fn effective((lower, upper): (f64, f64)) -> (f64, f64) {
    const INFINITE_FROM: f64 = 1e20;
    let lower_is_absent = lower <= -INFINITE_FROM && lower < upper;
    let upper_is_absent = upper >= INFINITE_FROM && lower < upper;
    (if lower_is_absent { f64::NEG_INFINITY } else { lower }, if upper_is_absent { f64::INFINITY } else { upper })
}
