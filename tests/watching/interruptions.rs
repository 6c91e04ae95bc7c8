//! A run whose time is up inside a subproblem ends there, draws no conclusion from it, and can go on.

use std::cell::Cell;
use std::time::Duration;

use karush::qp::{DualActiveSet, Fletcher};
use karush::{Description, HaldMadsen, Halt, Hessian, Luksan, Method, Optimizer, Problem, Sqp, Status, Tolmin};

use crate::checkpoints::scratch;
use crate::fixtures::problems::{Circle, Ring, stairs};
use crate::problems::VALLEY;

/// A problem that uses up the run's time as it gives its first gradients or, if it is quadratic, its description.
struct Slow<'a> {
    problem: &'a dyn Problem,
    is_quadratic: bool,
    has_slept: Cell<bool>,
}

impl Slow<'_> {
    fn sleep_if(&self, is_due: bool) {
        if is_due && !self.has_slept.replace(true) {
            std::thread::sleep(Duration::from_millis(400));
        }
    }
}

impl Problem for Slow<'_> {
    fn describe(&self, start: &[f64], description: &mut Description) -> Result<(), Halt> {
        self.sleep_if(self.is_quadratic);
        self.problem.describe(start, description)
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        assert!(!self.has_slept.get(), "it was evaluated after the time was up");
        self.problem.values(x, values)
    }

    fn gradients(&self, x: &[f64], gradients: &mut [f64]) -> Result<(), Halt> {
        self.sleep_if(true);
        self.problem.gradients(x, gradients)
    }

    fn hessian(&self, x: &[f64], weights: &[f64], hessian: &mut [f64]) -> Result<(), Halt> {
        self.problem.hessian(x, weights, hessian)
    }
}

#[track_caller]
fn is_cut_short<M: Method>(solver: Optimizer<M>, problem: &dyn Problem, is_quadratic: bool, start: &[f64]) {
    let ((_folder, path), slow) = (scratch(), Slow { problem, is_quadratic, has_slept: Cell::new(false) });
    let part = solver.clone().max_time(Duration::from_millis(100)).checkpoint(&path).solve(&slow, start).unwrap();
    assert!(part.status == Status::TimeLimit && part.x.iter().all(|x| x.is_finite()), "{part}");
    assert_eq!(solver.checkpoint(&path).solve(&problem, start).unwrap().status, Status::Optimal);
}

#[test]
fn smooth_solvers() {
    is_cut_short(Sqp::new().hessian(Hessian::Exact), &Ring { radius: 5.0 }, false, &[0.0625, 0.03125]);
    is_cut_short(Sqp::new().hessian(Hessian::Bfgs), &Ring { radius: 5.0 }, false, &[4.0, 1.0]);
    is_cut_short(Tolmin::new(), &VALLEY, false, &[3.0, 2.0]);
}

#[test]
fn minimax_solvers() {
    is_cut_short(HaldMadsen::new(), &Circle, false, &[-9.0, 20.0]);
    is_cut_short(Luksan::new(), &Circle, false, &[-9.0, 20.0]);
}

#[test]
fn the_set_up_of_a_quadratic_problem() {
    let (problem, start) = (stairs(), [99.0; 12]);
    is_cut_short(DualActiveSet::new(), &problem, true, &start);
    is_cut_short(Fletcher::new(), &problem, true, &start);
    is_cut_short(Tolmin::new(), &problem, true, &start);
    is_cut_short(Sqp::new(), &problem, true, &start);
}
