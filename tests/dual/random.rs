//! Random problems with bounds, two-sided rows, equalities, dependent rows and degenerate corners.

use fastrand::Rng;
use karush::Status;
use karush::qp::DualActiveSet;
use nalgebra::DVector;

use crate::model::Model;

/// Mostly small problems, and some with enough variables for the blocked routines.
fn sizes(seed: u64, random: &mut Rng) -> (usize, usize) {
    let n = if seed.is_multiple_of(25) { random.usize(50..110) } else { random.usize(1..20) };
    (n, random.usize(..=2 * n))
}

#[test]
fn small_problems_agree_with_a_search_of_all_active_sets() {
    let mut infeasible = 0;
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(1..=3);
        let mut model = Model::random(n, random.usize(1..=3), n, random);
        for range in &mut model.ranges[n..] {
            let shift = f64::from(random.i8(-2..=2));
            *range = (range.0 + shift, range.1 + shift);
        }
        let solution = DualActiveSet::new().solve_qp(&model.qp()).unwrap();
        if let Some(x) = model.search() {
            model.assert_optimal(&solution, 1e-9, seed);
            assert!((x - DVector::from_vec(solution.x)).amax() < 1e-7, "seed {seed}");
            continue;
        }
        // The conflict must be infeasible by itself.
        assert_eq!(solution.status, Status::Infeasible, "seed {seed}");
        let conflict = solution.conflict.unwrap();
        for (i, range) in model.ranges.iter_mut().enumerate() {
            if !if i < n { conflict.bounds.contains(&i) } else { conflict.constraints.contains(&(i - n)) } {
                *range = (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
        assert!(model.search().is_none(), "seed {seed}: {conflict:?}");
        infeasible += 1;
    }
    assert!((40..360).contains(&infeasible), "{infeasible} problems are infeasible");
}

#[test]
fn definite_problems_meet_the_optimality_conditions_in_both_precisions() {
    for seed in 0..1000 {
        let random = &mut Rng::with_seed(seed);
        let (n, m) = sizes(seed, random);
        let model = Model::random(n, m, n, random);
        model.assert_optimal(&DualActiveSet::new().solve_qp(&model.qp()).unwrap(), 1e-9, seed);
        model.assert_optimal(&DualActiveSet::new().solve_qp(&model.qp().cast::<f32>().unwrap()).unwrap(), 1e-3, seed);
    }
}

#[test]
fn semidefinite_and_linear_problems_meet_the_optimality_conditions() {
    for seed in 0..1000 {
        let random = &mut Rng::with_seed(seed);
        let (n, m) = sizes(seed, random);
        let model = Model::random(n, m, random.usize(..n), random);
        model.assert_optimal(&DualActiveSet::new().solve_qp(&model.qp()).unwrap(), 1e-7, seed);
    }
}

#[test]
fn results_do_not_depend_on_addresses_or_on_earlier_solves() {
    let random = &mut Rng::with_seed(1);
    let models = [7, 30, 100].map(|n| Model::random(n, n, n, random));
    let expected =
        models.each_ref().map(|model| DualActiveSet::new().workspace().solve_qp(&model.qp()).unwrap().clone());
    let (mut obstacles, mut used) = (Vec::new(), DualActiveSet::new().workspace());
    for round in 1..=8 {
        for (model, expected) in models.iter().zip(&expected) {
            obstacles.push(vec![0_u8; 1000 + 16 * round]);
            let (qp, mut fresh) = (model.qp(), DualActiveSet::new().workspace());
            for solution in [fresh.solve_qp(&qp).unwrap(), used.solve_qp(&qp).unwrap()] {
                assert_eq!((&solution.x, &solution.multipliers), (&expected.x, &expected.multipliers));
            }
        }
    }
}

/// With no constraints, the problem is bounded just if the linear term is in the Hessian's range.
#[test]
fn a_singular_hessian_is_unbounded_only_with_a_slope_along_its_floor() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(2..10);
        let mut model = Model::random(n, 0, random.usize(1..n), random);
        model.ranges.fill((f64::NEG_INFINITY, f64::INFINITY));
        assert_eq!(DualActiveSet::new().solve_qp(&model.qp()).unwrap().status, Status::Unbounded, "seed {seed}");
        model.gradient = &model.hessian * &model.gradient;
        model.assert_optimal(&DualActiveSet::new().solve_qp(&model.qp()).unwrap(), 1e-7, seed);
    }
}
