//! The equations of the active set, and their derivative by a parameter.

use super::difference::{Quantities, Uncertain, derivatives};
use super::kkt::Kkt;
use super::sample::{Centre, Optimum, Sample, Side, Terms, other_problem, unavailable};
use crate::problem::{Error, Goal};

/// The rounding error of a value, in multiples of the relative error and the size of its terms.
const ROUNDING: f64 = 2.0;

/// The rates of change of all that describes the optimum, in the solvers' signs.
pub struct Motion {
    pub x: Vec<f64>,
    pub objective: f64,
    pub weights: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    /// For each variable and then each entry: that of its value, and of its lower and upper bound.
    pub places: Vec<[Uncertain; 3]>,
}

#[derive(Debug)]
pub struct System {
    pub optimum: Optimum,
    pub centre: Sample,
    pub goal: Goal,
    hessian: Vec<Terms>,
    /// The matrix's rows are these variables, the level of a minimax problem, and these entries.
    free: Vec<usize>,
    held: Vec<usize>,
    kkt: Kkt,
    /// For each entry of `∇L`: about how large the terms are that make it up.
    sizes: Vec<f64>,
}

impl System {
    pub fn new(Centre { goal, optimum, sample: centre, hessian, error }: Centre) -> Result<Self, Error> {
        let objectives = optimum.weights.len() - optimum.constraints.len();
        let is_held = |&e: &usize| match e.checked_sub(objectives) {
            Some(i) => optimum.constraints[i] != Side::Free,
            None => goal.is_minimax() && optimum.weights[e] != 0.0,
        };
        let held: Vec<_> = (0..optimum.weights.len()).filter(is_held).collect();
        let free: Vec<_> = (0..optimum.x.len()).filter(|&j| optimum.variables[j] == Side::Free).collect();
        let mut places = vec![None; optimum.x.len()];
        free.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
        let restrict = |row: &Terms| -> Terms { row.iter().filter_map(|&(j, a)| Some((places[j]?, a))).collect() };

        let mut rows: Vec<Terms> = free.iter().map(|&j| restrict(&hessian[j])).collect();
        rows.extend(goal.is_minimax().then(Terms::new));
        let variables = rows.len();
        rows.extend(held.iter().map(|&e| {
            let level = (e < objectives).then(|| (free.len(), -optimum.weights[e].signum()));
            restrict(&centre.gradients[e]).into_iter().chain(level).collect()
        }));
        let kkt = Kkt::new(&rows, variables, error)?.ok_or_else(|| {
            unavailable(
                "the KKT system is singular: the active constraints are dependent, or the optimum is not isolated",
            )
        })?;

        let mut sizes = centre.lagrangian_gradient(&optimum.weights).1;
        each_entry(&hessian, |i, j, entry| sizes[i] += (entry * centre.x[j]).abs());
        Ok(Self { optimum, centre, goal, hessian, free, held, kkt, sizes })
    }

    pub fn objectives(&self) -> usize {
        self.optimum.weights.len() - self.optimum.constraints.len()
    }

    /// All that is differenced: `∇L`, and for each variable and then each entry its value and both its bounds.
    fn quantities(&self, sample: &Sample) -> Vec<Uncertain> {
        let (gradient, [in_values, in_gradients]) = (sample.lagrangian_gradient(&self.optimum.weights), sample.errors);
        let slopes = (gradient.0.iter().zip(&gradient.1).zip(&self.sizes))
            .map(|((&value, terms), size)| Uncertain { value, error: ROUNDING * in_gradients * (terms + size) });
        let variables = sample.x.iter().zip(&sample.bounds).map(|(&x, &bounds)| (x, x.abs(), bounds));
        let ranges = std::iter::repeat_n([0.0; 2], self.objectives()).chain(sample.ranges.iter().copied());
        let entries = ranges.enumerate().map(|(e, range)| (sample.values[e], sample.size(e), range));
        let places = variables.chain(entries).flat_map(|(value, size, bounds)| {
            let [lower, upper] = bounds.map(|bound| if bound.is_finite() { bound } else { 0.0 });
            [(value, size), (lower, lower.abs()), (upper, upper.abs())]
        });
        slopes.chain(places.map(|(value, size)| Uncertain { value, error: ROUNDING * in_values * size })).collect()
    }

    /// How the optimum moves with a parameter that is now `p`, given a way to sample the problem at any value of it.
    pub fn motion(&self, p: f64, sample: &mut dyn FnMut(f64) -> Result<Sample, Error>) -> Result<Motion, Error> {
        let centre = self.quantities(&sample(p)?);
        let is_same = |(a, b): (&Uncertain, Uncertain)| (a.value - b.value).abs() <= 1e3 * (a.error + b.error);
        if !centre.iter().zip(self.quantities(&self.centre)).all(is_same) {
            return Err(other_problem("its data have changed since `Sensitivity::at`"));
        }
        let quantities: Quantities<'_> = &mut |p| sample(p).ok().map(|sample| self.quantities(&sample));
        let slopes = derivatives(quantities, p, &centre)
            .ok_or_else(|| unavailable("the problem is not valid and finite on both sides of the parameter's value"))?;
        let (gradient, places) = slopes.split_at(self.optimum.x.len());
        Ok(self.solve(gradient, places.as_chunks().0.to_vec()))
    }

    fn solve(&self, gradient: &[Uncertain], mut places: Vec<[Uncertain; 3]>) -> Motion {
        let (n, objectives, optimum) = (gradient.len(), self.objectives(), &self.optimum);
        let gap = |e: usize| {
            let [value, lower, upper] = places[n + e].map(|slope| slope.value);
            let side = e.checked_sub(objectives).map_or(Side::Free, |i| optimum.constraints[i]);
            value - side.bound([lower, upper]).unwrap_or(0.0)
        };
        let objective = optimum.weights.iter().enumerate().map(|(e, weight)| weight * gap(e)).sum();
        let level = self.goal.is_minimax().then_some(0.0);
        let right =
            self.free.iter().map(|&j| -gradient[j].value).chain(level).chain(self.held.iter().map(|&e| -gap(e)));
        let solution = self.kkt.solve(&right.collect::<Vec<_>>());

        let (mut steps, mut weights) = (vec![0.0; n], vec![0.0; optimum.weights.len()]);
        self.free.iter().zip(&solution).for_each(|(&j, &step)| steps[j] = step);
        self.held.iter().rev().zip(solution.iter().rev()).for_each(|(&e, &rate)| weights[e] = rate);
        let mut bound_multipliers = self.centre.lagrangian_gradient(&weights).0;
        bound_multipliers.iter_mut().zip(gradient).for_each(|(rate, slope)| *rate += slope.value);
        each_entry(&self.hessian, |i, j, entry| bound_multipliers[i] += entry * steps[j]);

        let precision = self.centre.errors[1].sqrt();
        for &j in &self.free {
            (places[j][0], bound_multipliers[j]) = (Uncertain { value: steps[j], error: 0.0 }, 0.0);
        }
        for (place, gradient) in places[n..].iter_mut().zip(&self.centre.gradients) {
            for &(j, a) in gradient {
                place[0].value += a * steps[j];
                place[0].error += precision * (a * steps[j]).abs();
            }
        }
        Motion {
            x: places[..n].iter().map(|place| place[0].value).collect(),
            objective,
            weights,
            bound_multipliers,
            places,
        }
    }
}

/// Visits each entry of the symmetric matrix that has this lower triangle.
fn each_entry(lower: &[Terms], mut visit: impl FnMut(usize, usize, f64)) {
    for (i, row) in lower.iter().enumerate() {
        for &(j, entry) in row {
            visit(i, j, entry);
            if j != i {
                visit(j, i, entry);
            }
        }
    }
}
