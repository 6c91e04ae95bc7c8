//! The builder, and the problem that it is.

use std::cell::RefCell;
use std::fmt;
use std::mem::take;
use std::ops::{Range, RangeBounds};

use super::entries::describe_patterns;
use super::fitting::First;
use super::group::Group;
use super::names::Naming;
use super::returned::{Flow, Returned};
use super::simulator::Simulator;
use crate::ad::Real;
use crate::ad::outputs::LONGEST_LIST;
use crate::linalg::{axpy, refill};
use crate::problem::Problem;
use crate::problem::batch::Batch;
use crate::problem::description::{Derivatives, Description, Goal, ends};
use crate::problem::error::Error;
use crate::problem::halt::Halt;
use crate::problem::loss::Loss;
use crate::problem::residuals::{Borrower, Squares};

/// A [`Problem`] put together from closures, which any solver takes as it is.
///
/// [`gradient`](Self::gradient) and [`hessian`](Self::hessian) belong to the function added last.
/// The solver takes differences of the functions that have no gradient, and uses Hessians only if
/// every function has one. A closure may borrow, change its own state, and [fail](Returned).
///
/// ```
/// use karush::{ProblemBuilder, Status};
///
/// let problem = ProblemBuilder::minimize(|x: &[f64]| x[0] + x[1])
///     .gradient(|_, gradient| gradient.fill(1.0))
///     .subject_to(|x| x[0] * x[0] + x[1] * x[1], ..=2.0)
///     .bounds([-5.0..=5.0, -5.0..=5.0]);
/// let solution = karush::solve(&problem, &[1.0, 0.0])?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.objective + 2.0).abs() < 1e-6);
/// # Ok::<(), karush::Error>(())
/// ```
#[must_use]
pub struct ProblemBuilder<'a, F = f64> {
    goal: Goal,
    /// The objective functions, then the nonlinear constraints.
    groups: RefCell<Vec<Group<'a, F>>>,
    ranges: Vec<(f64, f64)>,
    bounds: Option<Vec<(f64, f64)>>,
    scales: Option<Vec<f64>>,
    linear: Vec<(Coefficients<F>, (f64, f64))>,
    naming: Naming,
    noise: Option<f64>,
    batch: Option<&'a dyn Batch<F>>,
    /// Room for one group's derivative on its way to the problem's.
    hessian: RefCell<Vec<F>>,
    /// The first misuse, which the solve reports.
    pub(super) mistake: Option<Error>,
}

enum Coefficients<F> {
    Dense(Vec<F>),
    Sparse(Vec<(usize, F)>),
}

impl<'a, F: Real> ProblemBuilder<'a, F> {
    /// Makes `objective(x)` least.
    pub fn minimize<R: Returned<F>>(objective: impl FnMut(&[F]) -> R + 'a) -> Self {
        Self::new(Goal::Minimize, Group::single(objective))
    }

    /// Makes `objective(x)` greatest.
    pub fn maximize<R: Returned<F>>(objective: impl FnMut(&[F]) -> R + 'a) -> Self {
        Self::new(Goal::Maximize, Group::single(objective))
    }

    /// Makes the largest of the `count` values that `functions(x, values)` writes least.
    pub fn minimax<R: Returned<()>>(count: usize, functions: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        Self::new(Goal::Minimax, Group::list(count, functions))
    }

    /// Makes the largest size of the `count` values that `functions(x, values)` writes least.
    pub fn minimax_abs<R: Returned<()>>(count: usize, functions: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        Self::new(Goal::MinimaxAbs, Group::list(count, functions))
    }

    /// Makes the least of the `count` values that `functions(x, values)` writes greatest.
    pub fn maximin<R: Returned<()>>(count: usize, functions: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        Self::new(Goal::Maximin, Group::list(count, functions))
    }

    /// Makes half the sum of the squares of the `count` values that `residuals(x, values)` writes least.
    /// The derivatives to give are those of the residuals.
    pub fn least_squares<R: Returned<()>>(count: usize, residuals: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        Self::new(Goal::Minimize, Group::list(count, residuals).squared())
    }

    fn new(goal: Goal, objectives: Group<'a, F>) -> Self {
        let (ranges, bounds, scales, linear, naming, noise, batch, hessian) = Default::default();
        let mistake = match objectives.count {
            0 => Some(Error::Empty { what: "the list of objective functions or residuals" }),
            count => (count > LONGEST_LIST).then_some(too_long("the list of objective functions or residuals")),
        };
        Self {
            goal,
            groups: RefCell::new(vec![objectives]),
            ranges,
            bounds,
            scales,
            linear,
            naming,
            noise,
            batch,
            hessian,
            mistake,
        }
    }

    /// Adds the constraint that `function(x)` lies in `range`. Write an equality as `b..=b`.
    pub fn subject_to<R: Returned<F>>(
        mut self,
        function: impl FnMut(&[F]) -> R + 'a,
        range: impl RangeBounds<f64>,
    ) -> Self {
        self.naming.add_nonlinear(1);
        self.ranges.push(ends(&range));
        self.groups.get_mut().push(Group::single(function));
        self
    }

    /// Adds a constraint for each range, on the values that `functions(x, values)` writes.
    pub fn subject_to_all<R: Returned<()>>(
        mut self,
        functions: impl FnMut(&[F], &mut [F]) -> R + 'a,
        ranges: impl IntoIterator<Item: RangeBounds<f64>>,
    ) -> Self {
        let ranges = self.collect("the list of constraints", ranges.into_iter().map(|range| ends(&range)));
        self.groups.get_mut().push(Group::list(ranges.len(), functions));
        self.naming.add_nonlinear(ranges.len());
        self.ranges.extend(ranges);
        self
    }

    /// Gives the gradient of the function added last: `gradient(x, entries)` writes it into zeroed memory.
    /// For a list of functions, it writes their gradients one after another.
    pub fn gradient<R: Returned<()>>(mut self, mut gradient: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        self.latest().gradients = Some(Box::new(move |x, entries| gradient(x, entries).into_result()));
        self
    }

    /// Gives the Hessian of the single function added last: `hessian(x, entries)` writes the whole
    /// symmetric matrix into zeroed memory.
    pub fn hessian<R: Returned<()>>(mut self, mut hessian: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        let what = "a list given to `hessian` (use `weighted_hessian` for several functions)";
        let is_single = Error::check_length(what, self.latest().count, 1);
        self.mistake = self.mistake.or(is_single.err());
        self.weighted_hessian(move |x, weights: &[F], entries: &mut [F]| {
            hessian(x, entries).into_result()?;
            entries.iter_mut().for_each(|entry| *entry *= weights[0]);
            Ok(())
        })
    }

    /// Gives the Hessians of the list of functions added last: `hessian(x, weights, entries)` writes
    /// `Σ weights[i] ∇²functionᵢ(x)`, the whole symmetric matrix, into zeroed memory.
    pub fn weighted_hessian<R: Returned<()>>(
        mut self,
        mut hessian: impl FnMut(&[F], &[F], &mut [F]) -> R + 'a,
    ) -> Self {
        self.latest().hessian = Some(Box::new(move |x, weights, entries| hessian(x, weights, entries).into_result()));
        self
    }

    /// Sets what each residual of [`least_squares`](Self::least_squares) costs.
    pub fn loss(mut self, loss: Loss) -> Self {
        let cause = "an objective that is not a list of residuals";
        match &mut self.groups.get_mut()[0].loss {
            Some(own) => *own = loss,
            None => {
                self.mistake = self.mistake.or(Some(Error::Unsuitable {
                    solver: "a loss",
                    cause,
                    detail: None,
                    instead: "`least_squares`",
                }))
            }
        }
        self
    }

    /// Sets the bounds: one range for each variable.
    pub fn bounds(mut self, ranges: impl IntoIterator<Item: RangeBounds<f64>>) -> Self {
        self.bounds = Some(self.collect("the list of bounds", ranges.into_iter().map(|range| ends(&range))));
        self
    }

    /// Sets the scales: for each variable, the size of a typical change in it. Solvers choose their own otherwise.
    pub fn scales(mut self, scales: impl IntoIterator<Item = f64>) -> Self {
        self.scales = Some(self.collect("the list of scales", scales.into_iter()));
        self
    }

    /// Adds a linear constraint: the product of `coefficients` with `x` must lie in `range`.
    pub fn linear(mut self, coefficients: &[F], range: impl RangeBounds<f64>) -> Self {
        self.naming.add_linear();
        self.linear.push((Coefficients::Dense(coefficients.to_vec()), ends(&range)));
        self
    }

    /// Adds a linear constraint given by (variable, coefficient) pairs. Those of one variable add up.
    pub fn sparse_linear(mut self, terms: &[(usize, F)], range: impl RangeBounds<f64>) -> Self {
        self.naming.add_linear();
        self.linear.push((Coefficients::Sparse(terms.to_vec()), ends(&range)));
        self
    }

    /// States the relative error of the functions' values, such as the tolerance of a simulation. Differences then take
    /// steps that the noise does not swamp, and the optimality check asks for no more than it allows.
    pub fn noise(mut self, relative: f64) -> Self {
        self.noise = Some(relative);
        self
    }

    /// Runs `simulator` at all the points of a gradient's differences at once, on all cores if the feature `rayon`
    /// is on. The points and the result are the same as without.
    pub fn in_parallel<R, C>(mut self, simulator: &'a Simulator<C, F>) -> Self
    where
        R: Returned<()>,
        C: Fn(&[F], &mut [F]) -> R + Sync,
    {
        self.batch = Some(simulator);
        self
    }

    /// Names the constraint added last. Those of a list are numbered: `flow[0]`, `flow[1]`, ...
    pub fn named(mut self, name: impl fmt::Display) -> Self {
        let named = self.naming.name_latest(name.to_string());
        self.mistake = self.mistake.or(named.err());
        self
    }

    /// Sets the variables' names: one for each.
    pub fn variable_names(mut self, names: impl IntoIterator<Item: fmt::Display>) -> Self {
        let names = self.collect("the list of the variables' names", names.into_iter().map(|name| name.to_string()));
        self.naming.variables = Some(names);
        self
    }

    pub(super) fn latest(&mut self) -> &mut Group<'a, F> {
        self.groups.get_mut().last_mut().expect("there is always an objective")
    }

    fn collect<T>(&mut self, what: &'static str, mut items: impl Iterator<Item = T>) -> Vec<T> {
        let most = if items.size_hint().0 > LONGEST_LIST { 0 } else { LONGEST_LIST };
        let list = items.by_ref().take(most).collect();
        if items.next().is_some() {
            self.mistake.get_or_insert(too_long(what));
        }
        list
    }

    /// Visits each group with the numbers of its functions.
    fn each_group(&self, mut visit: impl FnMut(&mut Group<'a, F>, Range<usize>) -> Flow) -> Flow {
        let mut first = 0;
        self.groups.borrow_mut().iter_mut().try_for_each(|group| {
            let functions = first..first + group.functions();
            first = functions.end;
            visit(group, functions)
        })
    }
}

fn too_long(what: &'static str) -> Error {
    Error::TooLong { what, limit: LONGEST_LIST }
}

impl<F: Real> Problem<F> for ProblemBuilder<'_, F> {
    fn describe(&self, _: &[F], description: &mut Description<F>) -> Flow {
        if let Some(mistake) = &self.mistake {
            return Err(Halt::invalid(mistake.clone()));
        }
        self.each_group(|group, functions| {
            group.first = functions.start;
            Ok(())
        })?;
        let groups = self.groups.borrow();
        describe_patterns(&groups, description).map_err(Halt::invalid)?;
        description.goal(self.goal, groups[0].functions());
        description.derivatives(groups.iter().map(Group::derivatives).min().unwrap_or_default());
        if let Some(bounds) = &self.bounds {
            description.bounds(bounds.iter().map(|&(lower, upper)| lower..=upper));
        }
        if let Some(scales) = &self.scales {
            description.scales(scales.iter().copied());
        }
        for &(lower, upper) in &self.ranges {
            description.constraint(lower..=upper);
        }
        for (coefficients, (lower, upper)) in &self.linear {
            match coefficients {
                Coefficients::Dense(row) => description.linear(row, *lower..=*upper),
                Coefficients::Sparse(terms) => description.sparse_linear(terms, *lower..=*upper),
            };
        }
        self.naming.describe(description);
        description.noise(self.noise.unwrap_or(0.0));
        Ok(())
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Flow {
        self.each_group(|group, functions| group.values(x, &mut values[functions]))
    }

    fn gradients(&self, x: &[F], gradients: &mut [F]) -> Flow {
        self.known_gradients(x, gradients)
    }

    fn hessian(&self, x: &[F], weights: &[F], hessian: &mut [F]) -> Flow {
        let part = &mut *self.hessian.borrow_mut();
        self.each_group(|group, functions| {
            if weights[functions.clone()].iter().any(|&weight| weight != F::ZERO) {
                refill(part, hessian.len(), F::ZERO);
                group.hessian(x, &weights[functions], part)?;
                axpy(F::ONE, part, hessian);
            }
            Ok(())
        })
    }

    fn sparse_jacobian(&self, x: &[F], mut entries: &mut [F]) -> Flow {
        let room = &mut *self.hessian.borrow_mut();
        self.each_group(|group, _| group.jacobian_entries(x, room, take(&mut entries)).map(|rest| entries = rest))
    }

    fn sparse_hessian(&self, x: &[F], weights: &[F], mut entries: &mut [F]) -> Flow {
        let room = &mut *self.hessian.borrow_mut();
        self.each_group(|group, functions| {
            group.hessian_entries((x, &weights[functions]), room, take(&mut entries)).map(|rest| entries = rest)
        })
    }

    fn lend_residuals(&self, borrower: Borrower<'_, F>) {
        let loss = self.groups.borrow()[0].loss;
        if let Some(loss) = loss {
            borrower(&First(&self.groups, Squares { loss, constant: 0.0 }));
        }
    }

    fn values_to_difference(&self, x: &[F], values: &mut [F]) -> Flow {
        values.fill(F::ZERO);
        self.each_group(|group, functions| match group.derivatives() {
            Derivatives::None => group.values(x, &mut values[functions]),
            _ => Ok(()),
        })
    }

    fn known_gradients(&self, x: &[F], gradients: &mut [F]) -> Flow {
        self.each_group(|group, Range { start, end }| {
            group.gradients(x, &mut gradients[start * x.len()..end * x.len()])
        })
    }

    fn batch(&self) -> Option<&dyn Batch<F>> {
        self.batch
    }

    fn knows_gradient(&self, function: usize) -> bool {
        let groups = self.groups.borrow();
        let group = groups.get(groups.partition_point(|group| group.first + group.functions() <= function));
        group.is_some_and(|group| group.derivatives() != Derivatives::None)
    }
}

impl<F> fmt::Debug for ProblemBuilder<'_, F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ProblemBuilder")
            .field("goal", &self.goal)
            .field("bounds", &self.bounds)
            .field("nonlinear", &self.ranges.len())
            .field("linear", &self.linear.len())
            .finish_non_exhaustive()
    }
}
