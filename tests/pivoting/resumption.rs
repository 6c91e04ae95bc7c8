//! A run that is saved and loaded at any pivot ends bit for bit as one that is not.

use argmin::core::Executor;
use argmin::core::checkpointing::CheckpointingFrequency;
use argmin_checkpointing_file::FileCheckpoint;
use fastrand::Rng;
use karush::qp::{Fletcher, Generator, Lcp, Lemke};
use karush::{Method, Optimizer, Problem, Real, Status};
use nalgebra::dmatrix;

use crate::problems::{any_convex, boxed};

fn resumes_exactly<M: Method, F: Real>(solver: Optimizer<M>, problem: &impl Problem<F>, n: usize) -> Status {
    let start = vec![F::zero(); n];
    let whole = solver.solve(problem, &start).unwrap();
    for pivots in (1..whole.iterations).step_by(1 + whole.iterations as usize / 4) {
        let folder = tempfile::tempdir().unwrap();
        let run = |solver: Optimizer<M>| {
            let file = FileCheckpoint::new(folder.path().to_str().unwrap(), "run", CheckpointingFrequency::Always);
            let executor =
                Executor::new(problem, solver).configure(|state: karush::State<Vec<F>>| state.param(start.clone()));
            executor.checkpointing(file).run().unwrap().state.solution().clone()
        };
        let part = run(solver.clone().stop_when(move |progress| progress.iteration == pivots));
        assert_eq!((part.status, part.iterations), (Status::Stopped, pivots));
        // Debug prints each number to its last digit.
        assert_eq!(format!("{:?}", run(solver.clone())), format!("{whole:?}"));
    }
    whole.status
}

#[test]
fn definite_and_indefinite_problems_in_both_precisions() {
    let generator = Generator::new(14, 16).active(5);
    for generator in [generator.clone(), generator.indefinite()] {
        let qp = boxed(&generator.generate().unwrap().qp);
        assert_eq!(resumes_exactly(Fletcher::new(), &qp, 14), Status::Optimal);
        assert_eq!(resumes_exactly(Fletcher::new().convex(), &qp.cast::<f32>().unwrap(), 14), Status::Optimal);
        resumes_exactly(Lemke::new(), &qp, 14);
    }
}

#[test]
fn every_kind_of_ending() {
    let mut endings = Vec::new();
    for seed in 0..30 {
        let qp = any_convex(&mut Rng::with_seed(seed), 8);
        endings.push(resumes_exactly(Fletcher::new(), &qp, qp.variables()));
        resumes_exactly(Lemke::new(), &qp, qp.variables());
    }
    assert!([Status::Optimal, Status::Infeasible, Status::Unbounded].iter().all(|status| endings.contains(status)));
}

#[test]
fn a_complementarity_problem() {
    let lcp = Lcp::new(&dmatrix![1.0_f32, 2.0, 0.0; 0.0, 1.0, 2.0; 2.0, 0.0, 1.0], &[-1.0; 3]).unwrap();
    assert_eq!(resumes_exactly(Lemke::new(), &lcp, 3), Status::Optimal);
}
