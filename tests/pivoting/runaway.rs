//! Far along a flat valley, rounding hides the slope of its floor. No solver may take that for a minimum.

use fastrand::Rng;
use karush::qp::{Fletcher, Qp, ReducedGradient};
use karush::{Problem, ProblemBuilder, Real, Solution, Sqp, Status, Tolmin};

use crate::problems::{any_convex, assert_none};

/// The programme as a problem of which the solver knows only values and derivatives.
fn opaque<F: Real>(qp: &Qp<F>) -> ProblemBuilder<'_, F> {
    let range = |lower: F, upper: F| lower.widen()..=upper.widen();
    let problem = ProblemBuilder::minimize(|x: &[F]| qp.objective(x).unwrap())
        .gradient(|x, gradient| qp.gradients(x, gradient))
        .bounds(qp.lower().iter().zip(qp.upper()).map(|(&lower, &upper)| range(lower, upper)));
    (0..qp.constraints()).fold(problem, |problem, i| {
        problem.sparse_linear(&qp.row(i).collect::<Vec<_>>(), range(qp.row_lower()[i], qp.row_upper()[i]))
    })
}

fn by_smooth_methods<F: Real>(qp: &Qp<F>) -> [Solution<F>; 4] {
    let (problem, start) = (opaque(qp), vec![F::zero(); qp.variables()]);
    let solutions = [
        Sqp::new().solve(qp, &start),
        Sqp::new().solve(&problem, &start),
        Tolmin::new().solve(&problem, &start),
        ReducedGradient::new().solve(&problem, &start),
    ];
    solutions.map(Result::unwrap)
}

#[test]
fn smooth_methods_tell_unbounded_programmes_from_the_others() {
    let (mut faults, mut unbounded) = (Vec::new(), 0);
    for seed in 0..1500 {
        let qp = any_convex(&mut Rng::with_seed(seed), 7);
        let truth = Fletcher::new().solve_qp(&qp).unwrap().status;
        unbounded += usize::from(truth == Status::Unbounded);
        for solution in by_smooth_methods(&qp).iter().filter(|solution| solution.status != truth) {
            faults.push(format!("{seed} {} {}, not {truth}", solution.method, solution.status));
        }
        // Single precision may give up, but must claim nothing false.
        for solution in by_smooth_methods(&qp.cast::<f32>().unwrap()) {
            if solution.status != truth && matches!(solution.status, Status::Optimal | Status::Unbounded) {
                faults.push(format!("{seed} f32 {} {}, not {truth}", solution.method, solution.status));
            }
        }
    }
    assert_none(&faults);
    assert!(unbounded > 100);
}

#[test]
fn a_distant_minimum_is_not_taken_for_a_runaway() {
    for distance in [1e9_f64, 1e13, 1e17] {
        let hessian = [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)];
        let qp = Qp::from_triplets(&hessian, &[-4.0 * distance, -5.0 * distance]).unwrap();
        for solution in by_smooth_methods(&qp) {
            assert_eq!(solution.status, Status::Optimal, "{solution}");
            assert!((solution.x[1] / distance - 2.0).abs() < 1e-5, "{solution}");
        }
    }
}
