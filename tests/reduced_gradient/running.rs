//! argmin's executor, checkpoints and observers.

use argmin::core::{Executor, State};
use fastrand::Rng;
use karush::qp::ReducedGradient;
use karush::{History, Status};

use crate::optimum;
use crate::planted::planted;

#[test]
fn argmin_takes_the_same_steps() {
    let (qp, _) = planted(&mut Rng::with_seed(5), 30, 0.0);
    let (expected, start) = (optimum(&qp), vec![0.0; qp.variables()]);
    let result = Executor::new(qp, ReducedGradient::new()).configure(|state| state.param(start)).run().unwrap();
    assert_eq!((result.state.get_best_param(), result.state.get_iter()), (Some(&expected.x), expected.iterations));
}

#[cfg(feature = "checkpoint")]
#[test]
fn a_run_that_is_resumed_at_every_iteration_ends_the_same() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..6 {
        let (qp, _) = planted(&mut Rng::with_seed(seed), 30, 0.0);
        let (expected, start) = (optimum(&qp), vec![0.0; qp.variables()]);
        let path = folder.path().join(seed.to_string());
        let resume = |limit| ReducedGradient::new().max_iterations(limit).checkpoint(&path).solve(&qp, &start).unwrap();
        let found = (1..).map(resume).find(|solution| solution.status != Status::IterationLimit).unwrap();
        assert_eq!((found.x, found.iterations), (expected.x, expected.iterations));
    }
}

#[test]
fn phase_2_stays_feasible_and_descends() {
    for seed in 0..20 {
        let ((qp, _), history) = (planted(&mut Rng::with_seed(seed), 30, 0.0), History::new());
        assert_eq!(ReducedGradient::new().observer(history.clone()).solve_qp(&qp).unwrap().status, Status::Optimal);
        let mut entries = history.take();
        entries.retain(|entry| entry.columns().any(|column| column == ("phase", 2.0)));
        assert!(!entries.is_empty() && entries.iter().all(|entry| entry.violation < 1e-6));
        assert!(entries.windows(2).all(|pair| pair[1].objective <= pair[0].objective + 1e-5));
    }
}
