//! Warm starts, with and without the factors.

use fastrand::Rng;
use karush::qp::DualActiveSet;

use crate::model::{Model, uniform};

#[test]
fn a_start_from_the_solution_needs_no_pivot() {
    for (seed, n) in [(0, 5), (1, 30), (2, 100)] {
        let mut model = Model::random(n, n, n, &mut Rng::with_seed(seed));
        // Apart, the constraints have one set of multipliers.
        model.ranges.iter_mut().zip(1..).for_each(|(range, i)| *range = (range.0 - 0.1 / f64::from(i), range.1 + 0.1));
        let cold = DualActiveSet::new().solve_qp(&model.qp()).unwrap();
        let warm = DualActiveSet::new().solve_from(&model.qp(), &cold).unwrap();
        model.assert_optimal(&warm, 1e-9, seed);
        assert!(cold.statistic("pivots") > Some(0));
        assert_eq!(warm.statistic("pivots"), Some(0));
    }
}

#[test]
fn any_change_of_the_data_is_followed() {
    for seed in 0..150_u64 {
        let random = &mut Rng::with_seed(seed);
        let n = if seed.is_multiple_of(15) { 70 } else { random.usize(2..20) };
        let mut model = Model::random(n, n, if seed % 4 == 3 { n / 2 } else { n }, random);
        let (mut qp, mut workspace) = (model.qp(), DualActiveSet::new().workspace());
        let mut earlier = workspace.solve_qp(&qp).unwrap().clone();
        for _ in 0..8 {
            let row = random.usize(..n);
            match random.u8(..5) {
                0 => {
                    model.hessian[(row, row)] += 1.0;
                    qp.set_hessian(&model.hessian).unwrap();
                }
                1 => {
                    let (lower, upper) = model.ranges[n + row];
                    model.ranges[n + row] = (-2.0 * upper, -2.0 * lower);
                    model.normals.row_mut(n + row).scale_mut(-2.0);
                    qp.set_rows(&model.normals.rows_range(n..)).unwrap();
                }
                2 => {
                    model.ranges[n..].iter_mut().filter(|_| random.bool()).for_each(|range| range.0 = f64::NEG_INFINITY)
                }
                3 => model.ranges[n..].iter_mut().for_each(|range| range.1 += 0.25),
                _ => model.gradient.apply(|entry| *entry += uniform(random)),
            }
            qp.set_gradient(model.gradient.as_slice()).unwrap();
            model.ranges[n..]
                .iter()
                .enumerate()
                .for_each(|(i, range)| qp.set_row_bounds(i, range.0..=range.1).unwrap());
            model.assert_optimal(&DualActiveSet::new().solve_from(&qp, &earlier).unwrap(), 1e-7, seed);
            earlier = workspace.resolve(&qp).unwrap().clone();
            model.assert_optimal(&earlier, 1e-7, seed);
        }
    }
}

#[test]
fn an_unrelated_solution_does_no_harm() {
    for seed in 0..200_u64 {
        let random = &mut Rng::with_seed(seed);
        let n = if seed.is_multiple_of(20) { 70 } else { random.usize(1..20) };
        let [model, other] = [(); 2].map(|()| Model::random(n, 2 * n, n, random));
        let earlier = DualActiveSet::new().solve_qp(&other.qp()).unwrap();
        model.assert_optimal(&DualActiveSet::new().solve_from(&model.qp(), &earlier).unwrap(), 1e-9, seed);
    }
}
