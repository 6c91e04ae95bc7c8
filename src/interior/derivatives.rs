//! The derivatives of the scaled form. Fixed variables have no entries, so their slopes need not even be finite.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::form::Form;
use crate::ad::Real;
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{Row, all_finite, refill};
use crate::parts::gauss_newton::{GaussNewton, has_gauss_newton};
use crate::problem::{Description, Point};
use crate::run::{Flow, Run};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Derivatives<F> {
    pub gradient: Vec<F>,
    pub jacobian: SparseMatrix<F>,
    /// The lower triangle of the Lagrangian's Hessian. Each row ends with its diagonal entry.
    pub hessian: SparseMatrix<F>,
    /// The problem's patterns from which those were made. A branch in a function can widen them during a run.
    first_pattern: Option<Arc<Pattern>>,
    second_pattern: Option<Arc<Pattern>>,
    #[serde(skip)]
    given: SparseMatrix<F>,
    #[serde(skip)]
    gauss_newton: GaussNewton<F>,
}

fn lacks_hessian<F: Real>(description: &Description<F>) -> bool {
    description.derivatives != crate::problem::Derivatives::Second
}

/// Whether `known` was `pattern` already. It is afterwards.
fn follows(known: &mut Option<Arc<Pattern>>, pattern: &Arc<Pattern>) -> bool {
    known.replace(Arc::clone(pattern)).is_some_and(|known| known == *pattern)
}

/// Visits the entries that have a place in a pattern, of variables that are not fixed.
#[inline(always)]
fn for_entries<F: Real>(form: &Form<F>, row: Row<'_, F>, mut visit: impl FnMut(usize, F)) {
    match row {
        Row::Sparse(columns, values) => {
            let entries = columns.iter().zip(values).map(|(&j, &value)| (j as usize, value));
            entries.filter(|entry| !form.is_fixed(entry.0)).for_each(|(j, value)| visit(j, value));
        }
        Row::Dense(_) => row.nonzeros().filter(|entry| !form.is_fixed(entry.0)).for_each(|(j, value)| visit(j, value)),
    }
}

impl<F: Real> Derivatives<F> {
    /// Forgets the last problem. The Hessian is zero, with only a diagonal.
    pub fn reset(&mut self, form: &Form<F>) {
        (self.first_pattern, self.second_pattern) = (None, None);
        self.load_hessian(form, true, |_| Row::Sparse(&[], &[]));
    }

    /// Takes in the first derivatives at a point, and says whether they are finite. The linear rows are left as they
    /// were unless `is_rescaled`.
    pub fn load(&mut self, description: &Description<F>, form: &Form<F>, point: &Point<F>, is_rescaled: bool) -> bool {
        let n = description.variables();
        refill(&mut self.gradient, form.columns(), F::ZERO);
        if description.goal.is_minimax() {
            self.gradient[n] = form.weight * form.units[n];
        } else {
            for_entries(form, point.gradient(0), |j, slope| self.gradient[j] = form.weight * form.units[j] * slope);
        }
        let is_new = !point.sparse.as_ref().is_some_and(|given| follows(&mut self.first_pattern, &given.pattern));
        if is_new {
            let (mut pattern, mut columns) = (Pattern::new(form.columns()), Vec::new());
            for row in &form.rows {
                for_entries(form, point.normal(description, row.entry), |j, _| columns.push(j as u32));
                pattern.push_row(columns.drain(..).chain((row.level != F::ZERO).then_some(n as u32)));
            }
            self.jacobian.reset(&Arc::new(pattern));
        }
        let (values, mut place) = (&mut self.jacobian.values[..], 0);
        for row in form.rows.iter().take_while(|row| is_new || is_rescaled || row.entry < description.functions()) {
            let mut push = |j: usize, slope: F| {
                values[place] = row.scale * form.units[j] * slope;
                place += 1;
            };
            for_entries(form, point.normal(description, row.entry), &mut push);
            if row.level != F::ZERO {
                push(n, row.level);
            }
        }
        all_finite(&self.gradient) && all_finite(&values[..place])
    }

    /// Whether the Gauss-Newton matrix can stand in for a Hessian that the problem lacks. It has nothing of the
    /// constraints' curvature, so they must be linear.
    pub fn try_gauss_newton(&mut self, run: &mut Run<'_, F>, x: &[F]) -> Flow<bool> {
        Ok(lacks_hessian(run.description)
            && has_gauss_newton(run.description)
            && run.description.nonlinear == 0
            && self.gauss_newton.write_sparse(run, x, &mut self.given)?)
    }

    /// Finds the Hessian, given a multiplier for each entry. Where it is not finite it is taken to be zero.
    pub fn find_hessian(&mut self, run: &mut Run<'_, F>, form: &Form<F>, x: &[F], multipliers: &[F]) -> Flow {
        let mut given = std::mem::take(&mut self.given);
        if let Some(quadratic) = run.description.as_quadratic() {
            let is_new = self.second_pattern.replace(Arc::clone(&given.pattern)).is_none();
            let rows = quadratic.hessian.rows();
            self.load_hessian(
                form,
                is_new,
                |i| if i < rows { quadratic.hessian.row(i) } else { Row::Sparse(&[], &[]) },
            );
            self.hessian.values.iter_mut().for_each(|value| *value *= multipliers[0]);
        } else {
            let is_finite = if lacks_hessian(run.description) {
                let is_written = self.gauss_newton.write_sparse(run, x, &mut given)?;
                if !is_written && given.pattern.rows() != x.len() {
                    return Err(run.give_up());
                }
                given.values.iter_mut().for_each(|value| *value *= multipliers[0]);
                is_written
            } else {
                run.sparse_hessian(x, multipliers, &mut given)?
            };
            let is_new = !follows(&mut self.second_pattern, &given.pattern);
            self.load_hessian(form, is_new, |i| if i < x.len() { given.row(i) } else { Row::Sparse(&[], &[]) });
            if !is_finite {
                self.hessian.values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = F::ZERO);
            }
        }
        self.given = given;
        Ok(())
    }

    fn load_hessian<'a>(&mut self, form: &Form<F>, is_new: bool, row: impl Fn(usize) -> Row<'a, F>) {
        let row = |i| if form.is_fixed(i) { Row::Sparse(&[], &[]) } else { row(i) };
        if is_new {
            let (mut pattern, mut columns) = (Pattern::new(form.columns()), Vec::new());
            for i in 0..form.columns() {
                for_entries(form, row(i), |j, _| columns.extend((j < i).then_some(j as u32)));
                pattern.push_row(columns.drain(..).chain([i as u32]));
            }
            self.hessian.reset(&Arc::new(pattern));
        }
        let (values, mut place) = (&mut self.hessian.values[..], 0);
        for (i, &unit) in form.units.iter().enumerate() {
            let (factor, mut diagonal) = (form.weight * unit, F::ZERO);
            for_entries(form, row(i), |j, value| {
                if j < i {
                    values[place] = factor * value * form.units[j];
                    place += 1;
                } else if j == i {
                    diagonal = factor * value * unit;
                }
            });
            values[place] = diagonal;
            place += 1;
        }
    }
}
