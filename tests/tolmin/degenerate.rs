//! Hundreds of nearly active constraints: what the tolerance is for.

use karush::{Status, Tolmin};

use crate::case::{Case, INFINITY, assert_optimal, plane};
use crate::common::assert_near;

/// The lowest point of a regular polygon about the unit circle, approached along its edge.
fn polygon(sides: usize) -> Case {
    (0..sides).fold(Case::free(2, plane(&[0.0, 1.0])), |case, k| {
        let angle = std::f64::consts::TAU * (k as f64 + 0.5) / sides as f64;
        case.row(&[angle.sin(), -angle.cos()], -INFINITY, 1.0)
    })
}

#[test]
fn the_tolerance_saves_iterations() {
    for sides in [400, 1600, 6400] {
        let (case, lowest) = (polygon(sides), -1.0 / (std::f64::consts::PI / sides as f64).cos());
        let [tolerant, plain] =
            [0.01, 0.0].map(|nearness| Tolmin::new().first_nearness(nearness).solve(&case, &[0.99, 0.0]).unwrap());
        assert_optimal(&tolerant, &[0.0, lowest], 1e-9);
        assert_optimal(&plain, &[0.0, lowest], 1e-9);
        println!("{sides} sides: {} iterations against {}", tolerant.iterations, plain.iterations);
        assert!(tolerant.iterations <= 25 && plain.iterations >= sides as u64 / 5);
        assert!(case.worst.get() < 1e-14);
    }
}

#[test]
fn hundreds_of_faces_through_the_solution() {
    let mut random = fastrand::Rng::with_seed(1);
    let case = (0..300).fold(Case::free(6, plane(&[0.0, 0.0, 0.0, 0.0, 0.0, 1.0])), |case, _| {
        let row: Vec<f64> = (0..6).map(|j| if j < 5 { random.f64() - 0.5 } else { 1.0 }).collect();
        case.row(&row, 0.0, INFINITY)
    });
    let solution = Tolmin::new().solve(&case, &[3.0, -2.0, 1.0, 5.0, -4.0, -1.0]).unwrap();
    assert_optimal(&solution, &[0.0; 6], 1e-6);
    assert!(solution.iterations <= 30, "{solution}");
}

#[test]
fn beales_linear_programme_does_not_cycle() {
    let case = Case::new(&[(0.0, INFINITY); 4], plane(&[-0.75, 20.0, -0.5, 6.0]))
        .row(&[0.25, -8.0, -1.0, 9.0], -INFINITY, 0.0)
        .row(&[0.5, -12.0, -0.5, 3.0], -INFINITY, 0.0)
        .row(&[0.0, 0.0, 1.0, 0.0], -INFINITY, 1.0);
    let solution = Tolmin::new().solve(&case, &[0.0; 4]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x, &[1.0, 0.0, 1.0, 0.0], 1e-12);
}
