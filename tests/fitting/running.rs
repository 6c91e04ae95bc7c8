//! The method under argmin, and across checkpoints.

use argmin::core::Executor;
use karush::{LevenbergMarquardt, Loss, State, Status};

use crate::curves::optimal;
use crate::losses::spoilt;

const START: [f64; 3] = [1.0, 4.0, 0.0];

#[test]
fn argmin_gives_the_same_bits() {
    let curve = spoilt(Loss::Cauchy(0.2));
    let own = optimal(LevenbergMarquardt::new().solve(&curve, &START));
    let executor = Executor::new(curve, LevenbergMarquardt::new());
    let state = executor.configure(|state: State<Vec<f64>>| state.param(START.to_vec())).run().unwrap().state;
    assert_eq!((&state.solution().x, state.solution().evaluations), (&own.x, own.evaluations));
}

#[test]
fn every_limit_on_evaluations_is_kept() {
    let curve = spoilt(Loss::Huber(0.2));
    for limit in 1..optimal(LevenbergMarquardt::new().solve(&curve, &START)).evaluations {
        let solution = LevenbergMarquardt::new().max_evaluations(limit).solve(&curve, &START).unwrap();
        assert_eq!((solution.status, solution.evaluations), (Status::EvaluationLimit, limit));
    }
}

#[cfg(feature = "checkpoint")]
#[test]
fn a_run_resumes_bit_for_bit_after_every_iteration() {
    use karush::{Problem, ProblemBuilder};

    use crate::curves::{Curve, Shape};
    use crate::large::Survey;

    let check = |problem: &dyn Problem, start: &[f64]| {
        let (folder, whole) = (tempfile::tempdir().unwrap(), optimal(LevenbergMarquardt::new().solve(&problem, start)));
        let up_to = |limit| {
            LevenbergMarquardt::new().max_iterations(limit).checkpoint(folder.path().join("run")).solve(&problem, start)
        };
        (1..whole.iterations).for_each(|limit| assert_eq!(up_to(limit).unwrap().iterations, limit));
        let resumed = optimal(up_to(1000));
        assert_eq!(
            (resumed.x, resumed.iterations, resumed.evaluations),
            (whole.x, whole.iterations, whole.evaluations)
        );
    };
    check(&spoilt(Loss::Tukey(0.2)), &[50.0, 0.3, 30.0]);
    let curve = Curve::through(Shape::BrownDennis, 4, (1..=20).map(|i| (f64::from(i) / 5.0, 0.0)));
    check(&ProblemBuilder::least_squares(20, |p: &[f64], r| curve.write(p, r)), &[25.0, 5.0, -5.0, -1.0]);
    let survey = Survey::new(7, 0.3);
    check(&survey, &survey.start());
}
