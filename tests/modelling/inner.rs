//! `root` and `foreign`.

use karush::{FieldScalar, Problem, Scalar, Status, foreign, root};

use crate::support::{assert_close, assert_derivatives, gradients, hessian};

/// Each function is written with an inner solve or outside code, and in closed form.
#[derive(Problem)]
#[problem(minimax = functions)]
struct Twice {
    is_closed: bool,
}

impl Twice {
    fn functions<T: Scalar>(&self, x: &[T]) -> [T; 4] {
        let (p, q) = (x[0], x[1]);
        if self.is_closed {
            return [(p * q).ln() / q, (p / q).cbrt(), (p * q).sqrt().sqrt(), (p * q).sin()];
        }
        let inner = root(1.0, |b: T| b * b - p * q);
        [
            root(3.0, |a: T| (a * q).exp() - p * q),
            1e9 * root(0.0, |a: T| (a * 1e9).powi(3) * q - p),
            root(1.0, |a: T| a * a - inner),
            foreign(p * q, |v| [v.sin(), v.cos(), -v.sin()]),
        ]
    }
}

#[test]
fn derivatives_are_those_of_the_closed_forms() {
    let (implicit, closed, weights) = (Twice { is_closed: false }, Twice { is_closed: true }, [1.0, -2.0, 0.7, 0.5]);
    for x in [[1.3, 0.6], [2.0, 0.5], [0.2, 3.0]] {
        let (first, second) = (gradients::<f64>(&closed, &x, 4), hessian::<f64>(&closed, &x, &weights));
        assert_close(&gradients::<f64>(&implicit, &x, 4), &first, 1e-14, "gradients");
        assert_close(&hessian::<f64>(&implicit, &x, &weights), &second, 1e-13, "the Hessian");
        assert_close(&gradients::<f32>(&implicit, &x, 4), &first, 1e-5, "gradients in f32");
        assert_close(&hessian::<f32>(&implicit, &x, &weights), &second, 1e-5, "the Hessian in f32");
    }
}

#[test]
fn roots_are_found_from_poor_guesses() {
    let found = [
        root(50.0, |a: f64| a.atan() - 0.5),
        root(600.0, |a: f64| a.exp() - 2.0),
        root(-3.0, |a: f64| a.ln() - 1.0),
        root(0.0, |a: f64| a.powi(3) - 2.0 * a + 2.0),
        root(1.0, |a: f64| (a - 1.7e9) * 1e-12) / 1e9,
        root(1.0, |a: f64| a.sin()),
        root(-1.0, |a: f64| a * a - 4.0),
    ];
    let expected = [0.5_f64.tan(), 2.0_f64.ln(), 1.0_f64.exp(), -1.769_292_354_238_631_4, 1.7, 0.0, -2.0];
    assert_close(&found, &expected, 1e-15, "the roots");
}

#[test]
fn poles_jumps_and_near_misses_are_not_roots() {
    let equations: [fn(f64) -> f64; 5] =
        [|a| a * a + 1e-6, |a| 1.0 / (a - 0.3), |a| (a - 0.3).signum(), |_| f64::NAN, |a| 1.0 + a.exp()];
    for (k, equation) in equations.into_iter().enumerate() {
        assert!(root(1.0, equation).is_nan(), "equation {k} has the root {}", root(1.0, equation));
    }
    assert!(root(f64::NAN, |a: f64| a).is_nan());
}

#[test]
fn the_solver_steps_back_from_where_there_is_no_root() {
    #[derive(Problem)]
    #[problem(minimize = cost)]
    struct Steep;

    impl Steep {
        fn cost<T: FieldScalar>(&self, x: &[T]) -> T {
            50.0 * x[0] - root(1.0, |a: T| a * a - x[0])
        }
    }
    assert_derivatives(&Steep, &[0.8], &[1.0], "a root of a FieldScalar");
    let solution = karush::solve(&Steep, &[0.8]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, &[1e-4], 1e-9, "the minimum");
}
