//! Three implementations of Kraft's SLSQP, each given a problem in the form that suits it.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use cpu_time::ThreadTime;

use crate::families::Family;

/// Solves a problem from a start to a tolerance, and returns the point reached.
pub type Peer<P> = fn(&P, &[f64], f64) -> Vec<f64>;

/// Several times what any successful run needs.
const MOST_EVALUATIONS: usize = 1500;
/// Seconds after which a run is taken to have failed.
pub const PATIENCE: f64 = 5.0;
/// The violation that a peer may leave, where that is a setting of its own.
const SLACK: f64 = 0.5 * crate::ACCURACY;

pub fn all<P: Family>() -> Vec<(&'static str, Peer<P>)> {
    vec![
        ("slsqp", slsqp_crate),
        #[cfg(feature = "all-peers")]
        ("NLopt", native::nlopt),
        #[cfg(feature = "all-peers")]
        ("basin", native::basin),
    ]
}

/// The crate has no equalities, so each becomes two inequalities a little apart.
fn slsqp_crate<P: Family>(problem: &P, start: &[f64], tolerance: f64) -> Vec<f64> {
    let (equalities, inequalities) = problem.counts();
    let sides = (0..equalities + inequalities).map(|i| (i, 1.0)).chain((0..equalities).map(|i| (i, -1.0)));
    let rows: Vec<_> = sides
        .map(|(i, sign)| {
            let slack = if i < equalities { 0.01 * SLACK } else { 0.0 };
            move |x: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
                let Some(gradient) = gradient else { return sign * problem.row(i, x, None) - slack };
                gradient.fill(0.0);
                let value = problem.row(i, x, Some(gradient));
                if sign < 0.0 {
                    gradient.iter_mut().for_each(|g| *g = -*g);
                }
                sign * value - slack
            }
        })
        .collect();
    let bounds: Vec<_> = problem.ranges().into_iter().map(|range| range.into_inner()).collect();
    // The crate has no limit on time, so a long run is left by unwinding. Small runs are spared the clock.
    let began = (start.len() > 100).then(ThreadTime::now);
    let objective = |x: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
        if began.is_some_and(|began| began.elapsed().as_secs_f64() > PATIENCE) {
            resume_unwind(Box::new(()));
        }
        problem.objective(x, gradient)
    };
    let stop = slsqp::StopTols { ftol_rel: tolerance, ..Default::default() };
    let run = || slsqp::minimize(objective, start, &bounds, &rows, (), MOST_EVALUATIONS, Some(stop));
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok((_, x, _)) | Err((_, x, _))) => x,
        Err(_) => start.to_vec(),
    }
}

#[cfg(feature = "all-peers")]
mod native {
    use std::convert::Infallible;
    use std::ops::Range;

    use basin::{ConstraintSolveError, DenseMatrix, State};

    use super::{Family, MOST_EVALUATIONS, SLACK};

    fn bounds(problem: &impl Family) -> (Vec<f64>, Vec<f64>) {
        problem.ranges().into_iter().map(|range| range.into_inner()).unzip()
    }

    pub fn nlopt<P: Family>(problem: &P, start: &[f64], tolerance: f64) -> Vec<f64> {
        let (equalities, inequalities) = problem.counts();
        let block = |first: usize| {
            move |values: &mut [f64], x: &[f64], jacobian: Option<&mut [f64]>, _: &mut ()| {
                let jacobian = jacobian.unwrap_or_default();
                jacobian.fill(0.0);
                let mut gradients = jacobian.chunks_mut(x.len());
                (first..).zip(values).for_each(|(i, value)| *value = problem.row(i, x, gradients.next()));
            }
        };
        let objective = |x: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| problem.objective(x, gradient);
        let mut solver =
            nlopt::Nlopt::new(nlopt::Algorithm::Slsqp, start.len(), objective, nlopt::Target::Minimize, ());
        let (lower, upper) = bounds(problem);
        let settings = [
            solver.set_lower_bounds(&lower),
            solver.set_upper_bounds(&upper),
            solver.add_equality_mconstraint(equalities, block(0), (), &vec![SLACK * problem.size(); equalities]),
            solver.add_inequality_mconstraint(
                inequalities,
                block(equalities),
                (),
                &vec![SLACK * problem.size(); inequalities],
            ),
            solver.set_ftol_rel(tolerance),
            solver.set_maxeval(MOST_EVALUATIONS as u32),
        ];
        assert!(settings.iter().all(Result::is_ok), "NLopt refused a setting: {settings:?}");
        let mut x = start.to_vec();
        // The point is judged, whatever NLopt says of it.
        let _ = solver.optimize(&mut x);
        x
    }

    pub fn basin<P: Family>(problem: &P, start: &[f64], tolerance: f64) -> Vec<f64> {
        let (equalities, inequalities) = problem.counts();
        let (lower, upper) = bounds(problem);
        let constraints = basin::ConstraintSet::new()
            .with_bounds(basin::BoxBounds::new(Some(lower), Some(upper)))
            .with_nonlinear_equalities(equalities)
            .with_nonlinear_inequalities(inequalities);
        let solver = basin::Slsqp::new().with_absolute_accuracy_tolerance(tolerance);
        basin::Executor::from_start(basin::Constrained::new(Basin(problem), constraints), solver, start.to_vec())
            .max_iter(MOST_EVALUATIONS as u64)
            .run()
            .map_or_else(|_| start.to_vec(), |result| result.state.param().clone())
    }

    struct Basin<'a, P>(&'a P);

    type Evaluated<T> = Result<T, ConstraintSolveError<Infallible>>;

    impl<P: Family> Basin<'_, P> {
        fn values(&self, rows: Range<usize>, x: &[f64]) -> Evaluated<Vec<f64>> {
            Ok(rows.map(|i| self.0.row(i, x, None)).collect())
        }
    }

    impl<P: Family> basin::CostFunction for Basin<'_, P> {
        type Param = Vec<f64>;
        type Output = f64;
        type Error = Infallible;
        fn cost(&self, x: &Vec<f64>) -> Result<f64, Infallible> {
            Ok(self.0.objective(x, None))
        }
    }

    impl<P: Family> basin::Gradient for Basin<'_, P> {
        type Gradient = Vec<f64>;
        fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Infallible> {
            let mut gradient = vec![0.0; x.len()];
            self.0.objective(x, Some(&mut gradient));
            Ok(gradient)
        }
    }

    impl<P: Family> basin::NonlinearEqualityValues for Basin<'_, P> {
        type Param = Vec<f64>;
        type Values = Vec<f64>;
        type Error = Infallible;
        fn nonlinear_equalities(&self, x: &Vec<f64>) -> Evaluated<Vec<f64>> {
            self.values(0..self.0.counts().0, x)
        }
    }

    impl<P: Family> basin::NonlinearInequalityValues for Basin<'_, P> {
        type Param = Vec<f64>;
        type Values = Vec<f64>;
        type Error = Infallible;
        fn nonlinear_inequalities(&self, x: &Vec<f64>) -> Evaluated<Vec<f64>> {
            let (equalities, inequalities) = self.0.counts();
            self.values(equalities..equalities + inequalities, x)
        }
    }

    impl<P: Family> basin::ConstraintJacobian for Basin<'_, P> {
        type Param = Vec<f64>;
        type Jacobian = DenseMatrix;
        type Error = Infallible;
        fn constraint_jacobian(&self, x: &Vec<f64>) -> Evaluated<DenseMatrix> {
            let (equalities, inequalities) = self.0.counts();
            let mut entries = vec![0.0; (equalities + inequalities) * x.len()];
            for (i, gradient) in entries.chunks_mut(x.len()).enumerate() {
                self.0.row(i, x, Some(gradient));
            }
            Ok(DenseMatrix::from_row_slice(equalities + inequalities, x.len(), &entries))
        }
    }
}
