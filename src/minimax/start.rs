//! The first iterate: the nearest feasible point, found without evaluating the functions.
//!
//! While every function is zero, the minimax quadratic programme is the projection on the constraints,
//! so the dual method serves here too. It passes over dependent equalities, and names the constraints
//! in conflict if there is no feasible point.

use super::iterate::{Iterate, is_first_start};
use super::model::Model;
use super::range_space::Outcome;
use crate::ad::Real;
use crate::linalg::{assign, norm_max};
use crate::problem::{Description, Error};
use crate::run::{Exit, Flow, Run, Start};

/// Each projection leaves an error of ε times the distance moved, so a far start needs several.
const MOST_PROJECTIONS: usize = 24;

/// Where the functions or gradients are not finite at the start, these relative moves are tried in turn.
const NUDGES: [f64; 4] = [1e-3, -1e-3, 1e-1, -1e-1];

impl<F: Real> Iterate<F> {
    /// Sizes the memory, moves to a feasible point, and evaluates and differentiates there. The working
    /// set has the members of the earlier solution, if there is one, and has yet to be factorised.
    pub fn begin(&mut self, solver: &'static str, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let (description, n) = (run.description, start.x.len());
        if description.nonlinear > 0 {
            return Err(Error::Unsuitable { solver, cause: "nonlinear constraints", instead: "Sqp" }.into());
        }
        Error::check_room(description, n.saturating_mul(4 * n + 5 * description.objectives))?;
        self.reset(description, start.x);
        self.floors.clear();
        self.floors.extend(run.sizes().iter().map(|size| size.min(F::ONE)));
        if is_first_start(run) {
            (self.set.additions, self.set.removals) = (0, 0);
        }

        let mut nudges = NUDGES.into_iter();
        loop {
            self.project(run)?;
            if run.evaluate(&mut self.current)? && run.differentiate(&mut self.current)? {
                break;
            }
            let nudge = F::of(nudges.next().ok_or(Exit::NOT_FINITE)?);
            self.current.reset(description, start.x);
            // Unequal moves, so as to leave a plane of symmetry too.
            let shares = (0..n).map(|j| nudge / F::of(1.0 + j as f64 / n as f64));
            self.current.x.iter_mut().zip(run.sizes()).zip(shares).for_each(|((x, &size), share)| *x += share * size);
            description.clamp(&mut self.current.x);
        }

        self.objective = self.current.objective(description);
        self.choose_units();
        self.set.reset(self.units.iter().copied());
        let model = Model::new(description, &self.current);
        self.set.reference = model.highest();
        if let Some(earlier) = start.earlier {
            run.multipliers_of(earlier, &mut self.multipliers);
            self.set.recall(&model, &self.multipliers, earlier);
        }
        Ok(())
    }

    /// Moves the current point, whose functions are still zero, to the nearest feasible one.
    fn project(&mut self, run: &mut Run<'_, F>) -> Flow {
        let description = run.description;
        self.units.fill(F::ONE);
        let mut is_balanced = false;
        for _ in 0..MOST_PROJECTIONS {
            description.linear.multiply(&self.current.x, &mut self.current.values[description.objectives..]);
            let model = Model::new(description, &self.current);
            let mut is_feasible = true;
            self.s.fill(F::ZERO);
            model.for_violated_constraints(&self.s, |member, violation| {
                is_feasible &= violation <= model.rounding(member).max(F::EPSILON * model.size(member, &self.floors));
            });
            if is_feasible {
                break;
            }
            self.set.reset(self.units.iter().copied());
            self.set.refresh(&model);
            match self.dual.solve(&model, &mut self.set, F::ONE) {
                Outcome::Solved if self.set.members.is_empty() => break,
                Outcome::Solved => {
                    self.place_trial(description, F::ONE);
                    assign(&mut self.current.x, &self.trial.x);
                    run.visit(&self.current.x);
                }
                // In unsuitable units, independent constraints can look parallel.
                _ if !is_balanced => {
                    balance_columns(description, &mut self.units);
                    is_balanced = true;
                }
                Outcome::Inconsistent(member) => {
                    return Err(run.infeasible(self.dual.conflict(&model, &self.set, member)));
                }
                Outcome::Failed => return Err(Exit::STALLED),
            }
        }
        Ok(())
    }
}

/// Chooses units in which each variable has the largest coefficient of some linear constraint.
fn balance_columns<F: Real>(description: &Description<F>, units: &mut [F]) {
    units.fill(F::ZERO);
    for row in (0..description.linear.rows()).map(|i| description.linear.row(i)) {
        // A constraint on one variable says nothing of its units.
        if row.nonzeros().nth(1).is_some() {
            let largest = norm_max(row.values());
            row.nonzeros().for_each(|(j, entry)| units[j] = units[j].max(entry.abs() / largest));
        }
    }
    units.iter_mut().for_each(|unit| *unit = if unit.is_normal() { unit.recip() } else { F::ONE });
}
