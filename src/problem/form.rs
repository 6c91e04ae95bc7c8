//! Finds linear constraints and a quadratic objective in a derived problem, and puts their coefficients into its
//! description.
//!
//! Both are a matter of form, and a function that looks at the variables' values has none. Such a function cannot tell
//! where it is evaluated, so its coefficients are taken at the origin, whatever the bounds, and lose no digits to a
//! large start. The constraints of `subject_to` become linear rows only if all are linear, and so keep their order.

use super::description::Description;
use super::error::Error;
use super::expansion::{expand, loses_digits};
use super::interface::Problem;
use super::names::aside;
use super::recognised::Recognised;
use crate::ad::outputs::Purpose;
use crate::ad::programme::MOST_ENTRIES;
use crate::ad::{Excess, Functions, Mode, Real, Trace, Workspace};
use crate::linalg::{all_finite, assign, refill};

/// Up to this many entries, dense derivatives cost less than compiling a trace, and allocate nothing.
const MOST_DENSE: usize = 1 << 15;

/// A larger Hessian is left in its expression unless the solver needs it, since that is likely to be far smaller.
const MOST_UNASKED: usize = 1 << 22;

/// What a solver wants to have found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// Nothing.
    AsGiven,
    /// Linear constraints.
    Linear,
    /// Those, and a quadratic objective if its coefficients serve as well as its expression.
    Simplest,
    /// Those, and a quadratic objective.
    Quadratic,
}

impl<F: Real> Description<F> {
    /// Finds what it can of the form, if the problem is a derived one. It has been described at `start`.
    pub(crate) fn recognise(&mut self, problem: &dyn Problem<F>, start: &[F], form: Form) {
        if form == Form::AsGiven {
            return;
        }
        problem.lend_functions(&mut |functions| {
            let mut room = std::mem::take(&mut self.recognised.room);
            let has_rows = self.nonlinear == 0 || self.find_rows(functions, start, &mut room).is_some();
            let is_wanted = form == Form::Quadratic || form == Form::Simplest && self.squares.is_none();
            if has_rows && is_wanted && !self.goal.is_minimax() {
                let is_found = self.find_objective(functions, start, form, &mut room).is_some();
                (self.is_quadratic, self.recognised.is_expanded) = (is_found, is_found);
                if !is_found {
                    self.quadratic.clear(start.len());
                }
            }
            self.recognised.room = room;
        });
    }

    /// Whether so many functions are of this degree at most. If not, the reason is kept.
    fn has_degree(
        &mut self,
        task: (&dyn Functions<F>, Purpose),
        start: &[F],
        count: usize,
        degree: u32,
        x: &mut Vec<F>,
    ) -> bool {
        assign(x, start);
        self.clamp(x);
        let excess = Workspace::with(|workspace| workspace.excess(task, (x, count), degree));
        self.recognised.excess = excess.ok().flatten();
        matches!(excess, Ok(None))
    }

    fn find_rows(&mut self, functions: &dyn Functions<F>, start: &[F], room: &mut Vec<F>) -> Option<()> {
        let (n, m, task) = (start.len(), self.nonlinear, (functions, Purpose::Constraints));
        self.has_degree(task, start, m, 1, room).then_some(())?;
        let is_dense = m.saturating_mul(n) <= MOST_DENSE;
        refill(room, n + m + if is_dense { m * n } else { 0 }, F::ZERO);
        let (origin, rest) = room.split_at_mut(n);
        let (offsets, entries) = rest.split_at_mut(m);
        F::values_of(task, origin, offsets).ok()?;

        let rows = &mut self.recognised.rows;
        rows.reset(n);
        if is_dense {
            F::jacobian_of(task, Mode::Auto, origin, entries).ok()?;
            entries.chunks_exact(n).for_each(|row| rows.push_dense(row));
        } else {
            let mut trace = Trace::default();
            let programme = trace.update((task.0, task.1), origin, Some(m)).ok()?;
            let pattern = programme.jacobian_pattern().ok()?.clone();
            let mut entries = vec![F::ZERO; pattern.entries()];
            programme.jacobian(origin, &mut entries);
            let terms =
                |i: usize| pattern.row(i).iter().map(|&j| j as usize).zip(entries[pattern.range(i)].iter().copied());
            (0..m).for_each(|i| rows.push_sparse(terms(i)));
        }
        (rows.is_finite() && all_finite(offsets)).then_some(())?;

        (0..self.linear.rows()).for_each(|i| rows.push_sparse(self.linear.row(i).nonzeros()));
        self.linear.assign(rows);
        for (i, &offset) in offsets.iter().enumerate() {
            self.row_lower[i] -= offset;
            self.row_upper[i] -= offset;
        }
        assign(&mut self.recognised.offsets, offsets);
        self.nonlinear = 0;
        Some(())
    }

    fn find_objective(
        &mut self,
        functions: &dyn Functions<F>,
        start: &[F],
        form: Form,
        room: &mut Vec<F>,
    ) -> Option<()> {
        let (n, task) = (start.len(), (functions, Purpose::Functions));
        self.has_degree(task, start, 1, 2, room).then_some(())?;
        let (quadratic, is_dense) = (&mut self.quadratic, n.saturating_mul(n) <= MOST_DENSE);
        refill(room, n + if is_dense { n * n } else { 0 }, F::ZERO);
        let (origin, hessian) = room.split_at_mut(n);
        if is_dense {
            refill(&mut quadratic.gradient, n, F::ZERO);
            F::values_of(task, origin, std::slice::from_mut(&mut quadratic.constant)).ok()?;
            F::jacobian_of(task, Mode::Auto, origin, &mut quadratic.gradient).ok()?;
            F::hessian_of(task, origin, &[F::ONE], hessian).ok()?;
            for i in 0..n {
                (i + 1..n).for_each(|j| hessian[j * n + i] = hessian[i * n + j]);
                quadratic.hessian.push_dense(&hessian[i * n..][..n]);
            }
        } else {
            let (mut trace, most) =
                (Trace::default(), if form == Form::Quadratic { MOST_ENTRIES } else { MOST_UNASKED });
            *quadratic = expand(trace.update((task.0, task.1), origin, Some(1)).ok()?, n, most)?;
        }
        let is_finite =
            quadratic.hessian.is_finite() && all_finite(&quadratic.gradient) && quadratic.constant.is_finite();
        (is_finite && (form == Form::Quadratic || !loses_digits(quadratic))).then_some(())
    }

    /// A solver's refusal, with the function that lacks the form which it needs.
    #[cold]
    pub(crate) fn with_excess(&self, mut error: Error) -> Error {
        let Recognised { excess: Some(excess), .. } = self.recognised else { return error };
        if let Error::Unsuitable { detail, .. } = &mut error {
            *detail = Some(match (excess, self.nonlinear) {
                (Excess::Function(_), 0) => "the objective is not quadratic".into(),
                (Excess::Branch, 0) => "the objective branches on x or reads its value, so it is not quadratic".into(),
                (Excess::Function(i), _) => {
                    format!("constraint {i}{} is not linear", aside(&self.names.constraints.get(i)))
                }
                (Excess::Branch, _) => "`subject_to` branches on x or reads its value, so it is not linear".into(),
            });
        }
        error
    }
}
