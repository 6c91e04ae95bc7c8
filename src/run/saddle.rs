//! Tells a minimum from a saddle, for methods that use first derivatives only.
//!
//! At a minimum the Lagrangian's Hessian curves upwards along every direction that keeps the active
//! constraints. Conjugate gradients in that subspace, from a fixed pseudo-random vector, meet a
//! direction of negative curvature if there is a marked one (Steihaug 1983). Products with the
//! Hessian come from the problem's second derivatives, or else from a few differences of gradients.
//! Variables are measured in their sizes throughout.

use super::record::Record;
use super::{Flow, Run};
use crate::ad::Real;
use crate::linalg::{Matrix, Row, assign, axpy, dot, irregular, norm, norm_max, scale};
use crate::problem::Point;
use crate::problem::{Derivatives, Description};

/// Products to spend when they are cheap, and when each costs an evaluation.
const CHEAP_PRODUCTS: usize = 20;
const COSTLY_PRODUCTS: usize = 3;

/// Above this many variables, a few gradients cost less than the Hessian.
const HESSIAN_UP_TO: usize = 64;

/// The search is left out if its basis would need more entries than this.
const MOST_BASIS: usize = 1 << 20;

/// Curvature counts if it is below minus this part of the objective's reach. A point that is
/// stationary only to the tolerance can show about its square root by accident.
const MARKED: f64 = 1e-3;

/// The way out of a saddle is this part of the variables' size.
const ESCAPE: f64 = 0.1;

/// How often to hold one more constraint that is at its bound with no multiplier, and search again.
const MOST_SEARCHES: usize = 8;

/// The memory of the search.
#[derive(Clone, Debug, Default)]
pub struct Search<F> {
    /// The size of each variable that may move, and 0 for the others.
    freedom: Vec<F>,
    /// Orthonormal rows that span the held constraints' normals.
    basis: Vec<F>,
    hessian: Matrix<F>,
    beside: Point<F>,
    residual: Vec<F>,
    direction: Vec<F>,
    product: Vec<F>,
    /// `direction` in the user's units, with a largest relative entry of 1.
    step: Vec<F>,
}

/// What stops a step.
#[derive(Clone, Copy)]
enum Blocker {
    Variable(usize),
    Entry(usize),
}

enum Finding<F> {
    Minimum,
    /// This multiple of `step` leads away.
    Way(F),
    Blocked(Blocker),
}

impl<F: Real> Search<F> {
    /// Makes room, so that the search itself allocates nothing.
    pub fn reserve(&mut self, description: &Description<F>) {
        let n = description.variables();
        for vector in [&mut self.freedom, &mut self.residual, &mut self.direction, &mut self.product, &mut self.step] {
            vector.resize(n, F::ZERO);
        }
        self.basis.clear();
        self.basis.reserve((n * n.min(description.objectives + description.constraints())).min(MOST_BASIS) + n);
        if uses_hessian(description) {
            self.hessian.reserve(n, n);
        } else if !description.is_quadratic {
            self.beside.reserve(description);
        }
    }

    /// Looks for a way down from the latest iterate. If there is one, it leaves a point along it in `way`.
    pub fn find(&mut self, run: &mut Run<'_, F>, way: &mut Vec<F>) -> Flow<bool> {
        let mut point = std::mem::take(&mut run.record.spare);
        let result = self.find_with(run, &mut point, way);
        run.record.spare = point;
        result
    }

    fn find_with(&mut self, run: &mut Run<'_, F>, point: &mut Point<F>, way: &mut Vec<F>) -> Flow<bool> {
        let description = run.description;
        if point.x.is_empty() {
            point.reset(description, &run.record.latest.x);
            point.values.copy_from_slice(&run.record.latest.values);
            run.differentiate(point)?;
        }
        self.reserve(description);
        if !(description.is_quadratic || uses_hessian(description)) {
            self.beside.reset(description, &point.x);
        }
        let Record { latest, scales, .. } = &*run.record;
        let negligible = run.tolerances.optimality * latest.reach;
        for (j, freedom) in self.freedom.iter_mut().enumerate() {
            let is_held = (latest.bound_multipliers[j] * scales.sizes[j]).abs() > negligible;
            *freedom = if is_held || description.lower[j] == description.upper[j] { F::ZERO } else { scales.sizes[j] };
        }
        let mut has_hessian = false;
        let mut also_held = [usize::MAX; MOST_SEARCHES];
        for search in 0..MOST_SEARCHES {
            let Some(dimension) = self.hold(run.record, description, point, &also_held, negligible) else { break };
            if uses_hessian(description) && !std::mem::replace(&mut has_hessian, true) {
                assign(way, &run.record.latest.multipliers);
                if !run.hessian(&point.x, way, &mut self.hessian)? {
                    break;
                }
            }
            match self.conjugate_gradients(run, point, dimension)? {
                Finding::Minimum => break,
                Finding::Blocked(Blocker::Variable(j)) => self.freedom[j] = F::ZERO,
                Finding::Blocked(Blocker::Entry(entry)) => also_held[search] = entry,
                Finding::Way(length) => {
                    assign(way, &point.x);
                    axpy(length, &self.step, way);
                    description.clamp(way);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Builds the basis, and returns the dimension that is left unless there is none to search.
    fn hold(
        &mut self,
        record: &Record<F>,
        description: &Description<F>,
        point: &Point<F>,
        also_held: &[usize],
        negligible: F,
    ) -> Option<usize> {
        let (multipliers, count) = (&record.latest.multipliers, description.objectives);
        let mut dimension = self.freedom.iter().filter(|&&size| size > F::ZERO).count();
        let reference = multipliers.iter().position(|&w| w != F::ZERO)?;
        self.basis.clear();
        for (entry, &multiplier) in multipliers.iter().enumerate().filter(|&(entry, _)| entry != reference) {
            let normal = point.normal(description, entry);
            let is_equality =
                entry >= count && description.row_lower[entry - count] == description.row_upper[entry - count];
            let is_binding = multiplier != F::ZERO
                && (entry < count || multiplier.abs() * normal.dot_abs(&record.scales.sizes) > negligible);
            if !(is_equality || is_binding || also_held.contains(&entry)) {
                continue;
            }
            if dimension == 0 || self.basis.len() >= MOST_BASIS {
                return None;
            }
            self.product.fill(F::ZERO);
            normal.add_to(F::ONE, &mut self.product);
            if entry < count {
                let sign = (multiplier * multipliers[reference]).signum();
                point.normal(description, reference).add_to(-sign, &mut self.product);
            }
            restrict(&self.freedom, &mut self.product);
            let before = norm(&self.product);
            project(&self.basis, &mut self.product);
            let after = norm(&self.product);
            if after > F::EPSILON.sqrt() * before {
                self.basis.extend(self.product.iter().map(|&v| v / after));
                dimension -= 1;
            }
        }
        (dimension > 0).then_some(dimension)
    }

    fn conjugate_gradients(&mut self, run: &mut Run<'_, F>, point: &Point<F>, dimension: usize) -> Flow<Finding<F>> {
        let description = run.description;
        let is_cheap = description.is_quadratic || uses_hessian(description);
        for (j, (r, &freedom)) in self.residual.iter_mut().zip(&self.freedom).enumerate() {
            // At a corner few directions are feasible, so the first leads inwards from every bound.
            let (x, draw) = (point.x[j], irregular(j as u32));
            let inwards = f64::from(x == description.lower[j]) - f64::from(x == description.upper[j]);
            let entry = if inwards == 0.0 { draw - 0.4 } else { inwards * (0.5 + 0.5 * draw) };
            *r = if freedom > F::ZERO { F::of(entry) } else { F::ZERO };
        }
        project(&self.basis, &mut self.residual);
        self.direction.copy_from_slice(&self.residual);
        let first = dot(&self.residual, &self.residual);
        let mut square = first;
        for _ in 0..dimension.min(if is_cheap { CHEAP_PRODUCTS } else { COSTLY_PRODUCTS }) {
            let largest = norm_max(&self.direction);
            if !(square > F::EPSILON.sqrt() * first && largest.is_finite()) {
                break;
            }
            self.step.copy_from_slice(&self.direction);
            restrict(&self.freedom, &mut self.step);
            scale(largest.recip(), &mut self.step);
            if !is_cheap && let Finding::Blocked(blocker) = self.room(description, point) {
                return Ok(Finding::Blocked(blocker));
            }
            self.multiply(run, point)?;
            let curvature = dot(&self.step, &self.product);
            let noise = F::of(MARKED) * crate::linalg::dot_abs(&self.step, &self.product);
            if curvature < -noise - F::of(MARKED) * run.record.latest.reach {
                return Ok(self.room(description, point));
            }
            restrict(&self.freedom, &mut self.product);
            project(&self.basis, &mut self.product);
            axpy(-square / (curvature * largest), &self.product, &mut self.residual);
            let before = std::mem::replace(&mut square, dot(&self.residual, &self.residual));
            scale(square / before, &mut self.direction);
            axpy(F::ONE, &self.residual, &mut self.direction);
        }
        Ok(Finding::Minimum)
    }

    /// `product = ∇²L step`.
    fn multiply(&mut self, run: &mut Run<'_, F>, point: &Point<F>) -> Flow {
        let description = run.description;
        if let Some(quadratic) = description.as_quadratic() {
            quadratic.hessian.multiply(&self.step, &mut self.product);
        } else if uses_hessian(description) {
            self.hessian.multiply(0, &self.step, &mut self.product);
        } else if let Finding::Way(room) = self.room(description, point) {
            let length = shortest::<F>().copysign(room);
            self.beside.x.copy_from_slice(&point.x);
            axpy(length, &self.step, &mut self.beside.x);
            description.clamp(&mut self.beside.x);
            self.product.fill(F::ZERO);
            if run.evaluate(&mut self.beside)? && run.differentiate(&mut self.beside)? {
                let multipliers = &run.record.latest.multipliers[..description.functions()];
                self.beside.add_lagrangian_gradient(description, multipliers, length.recip(), &mut self.product);
                point.add_lagrangian_gradient(description, multipliers, -length.recip(), &mut self.product);
            }
        }
        Ok(())
    }

    /// How far one can go along `step`, or against it, within the linearised constraints.
    fn room(&self, description: &Description<F>, point: &Point<F>) -> Finding<F> {
        let mut room = [(F::of(ESCAPE), None); 2];
        let mut limit = |value: F, rate: F, lower: F, upper: F, blocker| {
            for ((length, blocked), rate) in room.iter_mut().zip([rate, -rate]) {
                let slack = if rate > F::ZERO { upper - value } else { value - lower };
                if slack < *length * rate.abs() {
                    (*length, *blocked) = (slack.max(F::ZERO) / rate.abs(), Some(blocker));
                }
            }
        };
        for (j, &rate) in self.step.iter().enumerate().filter(|(_, rate)| **rate != F::ZERO) {
            limit(point.x[j], rate, description.lower[j], description.upper[j], Blocker::Variable(j));
        }
        for (i, (&lower, &upper)) in description.row_lower.iter().zip(&description.row_upper).enumerate() {
            let entry = description.objectives + i;
            let normal: Row<'_, F> = point.normal(description, entry);
            let rate = normal.dot(&self.step);
            if rate.abs() > F::EPSILON.sqrt() * normal.dot_abs(&self.freedom) {
                limit(point.values[entry], rate, lower, upper, Blocker::Entry(entry));
            }
        }
        let [forwards, backwards] = room;
        let ((length, blocker), sign) =
            if forwards.0 >= backwards.0 { (forwards, F::ONE) } else { (backwards, -F::ONE) };
        match blocker {
            Some(blocker) if length < shortest() => Finding::Blocked(blocker),
            _ => Finding::Way(sign * length),
        }
    }
}

/// The shortest useful relative step (ε^¼): it suits a difference of gradients that are differences.
fn shortest<F: Real>() -> F {
    F::by_precision(1.9e-2, 1.2e-4)
}

fn uses_hessian<F: Real>(description: &Description<F>) -> bool {
    description.derivatives == Derivatives::Second
        && !description.is_quadratic
        && description.variables() <= HESSIAN_UP_TO
}

fn restrict<F: Real>(freedom: &[F], vector: &mut [F]) {
    vector.iter_mut().zip(freedom).for_each(|(v, &size)| *v = if size > F::ZERO { *v * size } else { F::ZERO });
}

/// Removes from `vector` its parts along the orthonormal rows of `basis`.
fn project<F: Real>(basis: &[F], vector: &mut [F]) {
    basis.chunks_exact(vector.len()).for_each(|row| axpy(-dot(row, vector), row, vector));
}
