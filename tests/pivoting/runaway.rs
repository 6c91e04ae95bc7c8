//! Far along a flat valley, rounding hides the slope of its floor. No solver may take that for a minimum.

use fastrand::Rng;
use karush::qp::{Fletcher, Qp, ReducedGradient};
use karush::{Problem, ProblemBuilder, Real, Solution, Sqp, Status, Tolmin};

use crate::common::assert_none;
use crate::problems::{any_convex, claims_nothing};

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
    let (mut faults, mut unbounded, mut given_up) = (Vec::new(), 0, Vec::new());
    for seed in (0..1500).chain([12912]) {
        let qp = any_convex(&mut Rng::with_seed(seed), 7);
        let truth = Fletcher::new().solve_qp(&qp).unwrap().status;
        unbounded += usize::from(truth == Status::Unbounded);
        let double = by_smooth_methods(&qp).map(|solution| ("f64", solution.method, solution.status));
        let single =
            by_smooth_methods(&qp.cast::<f32>().unwrap()).map(|solution| ("f32", solution.method, solution.status));
        for (precision, method, status) in double.into_iter().chain(single).filter(|ending| ending.2 != truth) {
            let may_give_up = truth == Status::Unbounded || precision == "f32";
            let list = if may_give_up && claims_nothing(status) { &mut given_up } else { &mut faults };
            list.push(format!("{seed} {precision} {method} {status}, not {truth}"));
        }
    }
    assert_none(&faults);
    // Rounding decides which runs stall on the way out. They are under one in fifty of the eight for each problem.
    assert!(unbounded > 100 && 50 * given_up.len() < 8 * unbounded, "{given_up:#?}");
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

#[test]
fn a_minimum_on_a_very_distant_row_stands() {
    let mut qp = Qp::linear(&[-1.0, -2.0]).unwrap().with_bounds([0.0.., 0.0..]).unwrap();
    qp.push_row(&[(0, 1.0), (1, 1.0)], ..=1e25).unwrap();
    let solution = Fletcher::new().solve_qp(&qp).unwrap();
    assert_eq!((solution.status, solution.objective), (Status::Optimal, -2e25), "{solution}");
}
