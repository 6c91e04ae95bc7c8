//! In random units and origins the answer is right or the status is honest, and on convex problems it is right.

use karush::prelude::*;

use crate::common::assert_none;
use crate::kinds::{ALL, Kind, Stated};
use crate::{by_all, is_verdict};

/// Solves each kind in random frames. `must_solve` says which runs may not give up.
fn faults<F: Real>(seeds: u64, orders: (f64, f64), accuracy: f64, must_solve: fn(Kind, &str) -> bool) -> Vec<String> {
    let mut faults = Vec::new();
    for (kind, seed) in ALL.into_iter().flat_map(|kind| (0..seeds).map(move |seed| (kind, seed))) {
        let problem = Stated::random(kind, &mut fastrand::Rng::with_seed(100 * seed + kind as u64), orders);
        let (status, least) = kind.answer();
        for (label, solution) in by_all::<F>(&problem, &problem.start()) {
            let x = problem.plain(&solution.x.iter().map(|x| x.widen()).collect::<Vec<_>>());
            let (gap, violation) = (kind.objective(&x) - least, kind.violation(&x));
            let is_at_optimum = gap.abs() <= accuracy && violation <= accuracy;
            let is_right = solution.status == status && (status != Status::Optimal || is_at_optimum);
            // With no curvature to go by, a run may reach the minimum and yet be in doubt.
            let is_modest = kind == Kind::Quartic && is_at_optimum && !["default", "exact"].contains(&label);
            if !is_right && (is_verdict(solution.status) || must_solve(kind, label) && !is_modest) {
                faults.push(format!(
                    "{kind:?} {seed} {label}: {}, gap {gap:.1e}, violation {violation:.1e}",
                    solution.status
                ));
            }
        }
    }
    faults
}

#[test]
fn every_kind_is_solved_as_it_stands() {
    assert_none(&faults::<f64>(1, (0.0, 0.0), 1e-9, |_, _| true));
}

#[test]
fn verdicts_hold_in_any_units() {
    assert_none(&faults::<f64>(12, (20.0, 0.0), 1e-8, |kind, _| kind.is_convex()));
}

#[test]
fn verdicts_hold_from_any_origin() {
    // At 1e9 a variable keeps seven digits.
    assert_none(&faults::<f64>(12, (20.0, 9.0), 1e-5, |kind, label| kind.is_convex() && label != "differences"));
}

#[test]
fn verdicts_hold_in_single_precision() {
    assert_none(&faults::<f32>(8, (5.0, 2.0), 2e-3, |kind, label| kind.is_convex() && label == "default"));
}
