//! `check_derivatives` must list what is wrong, and nothing that is right.

use karush::{Error, Halt, ProblemBuilder, Real, check_derivatives};

use crate::support::{assert_close, narrow};

#[test]
fn wrong_entries_are_listed() {
    let problem = ProblemBuilder::minimize(|x: &[f64]| x[0] * x[0] + x[1].sin())
        .gradient(|x, gradient| gradient.copy_from_slice(&[2.0 * x[0], -x[1].cos(), 0.0]))
        .subject_to(|x| x[0].exp(), ..=1.0)
        .subject_to(|x| x[0] * x[1] * x[2], 0.0..)
        .gradient(|x, gradient| gradient[1..].copy_from_slice(&[x[0] * x[2], f64::NAN]));
    let check = check_derivatives(&problem, &[2.0, 0.0, 3.0]).unwrap();
    assert_eq!(check.wrong.iter().map(|wrong| (wrong.function, wrong.variable)).collect::<Vec<_>>(), [(0, 1), (2, 2)]);

    let check = check_derivatives(&problem, &[2.0, 0.5, 3.0]).unwrap();
    let (sign, forgotten) = (check.wrong[0], check.wrong[1]);
    assert_close(&[sign.given, sign.estimated, sign.relative_error], &[-0.877_582_56, 0.877_582_56, 2.0], 1e-7, "sign");
    assert_eq!((forgotten.function, forgotten.variable, forgotten.given), (2, 0, 0.0));
    assert_eq!(
        check.to_string().lines().take(4).collect::<Vec<_>>(),
        [
            "wrong derivatives: 3 of 6",
            "function        variable            given       estimated  relative error",
            "objective       1            -8.775826e-1     8.775826e-1           2.0e0",
            "constraint 1    0              0.000000e0      1.500000e0           1.0e0",
        ]
    );
}

/// Checks `size (offset + shape(x / scale − shift))`, whose slope is given `factor` times too large.
fn passes<F: Real>(shape: usize, [size, offset, scale, shift]: [f64; 4], u: f64, factor: f64) -> bool {
    let [size, offset, scale, shift, factor] = narrow::<F>(&[size, offset, scale, shift, factor])[..] else { panic!() };
    let jet = move |x: F| {
        let u = x / scale - shift;
        let bell = (-u * u).exp();
        [(u.sin(), u.cos()), (bell, -(u + u) * bell), (u * u * u, (u + u + u) * u), (u.ln(), u.recip())][shape]
    };
    let problem = ProblemBuilder::minimize(|x: &[F]| size * (offset + jet(x[0]).0))
        .gradient(|x, gradient| gradient[0] = factor * size * jet(x[0]).1 / scale);
    check_derivatives(&problem, &[(narrow::<F>(&[u])[0] + shift) * scale]).unwrap().passed()
}

#[test]
fn bad_scaling_causes_no_false_alarm_and_hides_no_error() {
    let mut random = fastrand::Rng::with_seed(8);
    for trial in 0..4000 {
        let mut power = |least: f64, greatest: f64| 10.0_f64.powf(least + (greatest - least) * random.f64());
        let (shape, u, size, scale) = (trial % 4, power(-0.5, 0.1), power(-12.0, 12.0), power(-10.0, 10.0));
        let hard = [size, power(-3.0, 12.0), scale, if trial % 3 == 0 { power(0.0, 4.0) } else { 0.0 }];
        assert!(passes::<f64>(shape, hard, u, 1.0), "f64, shape {shape}, {hard:?} at {u}");
        // An offset that rounds the whole shape away leaves a constant, whose slope is rightly said to be 0.
        let hard = [size, hard[1].powf(1.0 / 3.0), scale, hard[3]];
        assert!(passes::<f32>(shape, hard, u, 1.0), "f32, shape {shape}, {hard:?} at {u}");

        let fair = [size, power(-3.0, 3.0), scale, hard[3]];
        assert!(!passes::<f64>(shape, fair, u, 1.001), "f64, shape {shape}, {fair:?} at {u}");
        assert!(!passes::<f32>(shape, [size, 1.0, scale, 0.0], u, 1.1), "f32, shape {shape}, {fair:?} at {u}");
    }
}

#[test]
fn bounds_are_respected() {
    let problem = |slope: f64| {
        ProblemBuilder::minimize(|x: &[f64]| {
            assert!(x[0] >= 0.0 && x[1] <= 1.0 && x[2] == 2.0);
            x[0].sqrt() + x[1].exp() + x[2]
        })
        .gradient(move |x, gradient| gradient.copy_from_slice(&[0.5 / x[0].sqrt(), slope, 7.0]))
        .bounds([0.0..=1.0, 0.0..=1.0, 2.0..=2.0])
    };
    let right = check_derivatives(&problem(1.0_f64.exp()), &[-1.0, 5.0, 0.0]).unwrap();
    assert_eq!((right.passed(), right.checked, right.unchecked), (true, 2, 1));
    assert_eq!(check_derivatives(&problem(2.72), &[0.0, 1.0, 2.0]).unwrap().wrong.len(), 1);
}

#[test]
fn hessians_are_checked_too() {
    let problem = ProblemBuilder::minimize(|x: &[f64]| x[0] * x[0] * x[1])
        .gradient(|x, gradient| gradient.copy_from_slice(&[2.0 * x[0] * x[1], x[0] * x[0]]))
        .hessian(|x, entries| entries.copy_from_slice(&[2.0 * x[1], 2.0 * x[0], 0.0, 0.0]));
    let check = check_derivatives(&problem, &[3.0, 5.0]).unwrap();
    let [wrong] = check.wrong[..] else { panic!("{check}") };
    assert_eq!((wrong.variable, wrong.second_variable, wrong.estimated.round()), (1, Some(0), 6.0));
}

#[test]
fn a_check_that_cannot_be_made_is_an_error() {
    let plain = ProblemBuilder::minimize(|x: &[f64]| x[0].ln());
    assert!(matches!(check_derivatives(&plain, &[1.0]), Err(Error::NotChecked { .. })));
    let with_gradient = plain.gradient(|x, gradient| gradient[0] = 1.0 / x[0]);
    assert!(matches!(check_derivatives(&with_gradient, &[-1.0]), Err(Error::NotFinite { .. })));
    let failing = ProblemBuilder::minimize(|_: &[f64]| Err(Halt::failed("no licence"))).gradient(|_, _| ());
    assert!(check_derivatives(&failing, &[1.0]).unwrap_err().to_string().contains("no licence"));
}
