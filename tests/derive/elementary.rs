//! Every elementary function against the standard library and differences, and at its awkward points.

use karush::{Problem, Real, Scalar, Status};

use crate::support::{Replay, assert_close, assert_derivatives, gradients, hessian, problem, values};

/// Declares `NAMES`, and `apply`, which evaluates the expression with that number.
macro_rules! table {
    (|$a:ident, $b:ident| $($expression:expr),* $(,)?) => {
        const NAMES: &[&str] = &[$(stringify!($expression)),*];

        fn apply<T: Scalar>(which: usize, $a: T, $b: T) -> T {
            let mut numbers = 0..;
            $(if numbers.next() == Some(which) {
                return $expression;
            })*
            unreachable!()
        }
    };
}

#[rustfmt::skip]
table! {
    |a, b| a + b, a - b, a * b, a / b, (a + 7.0) % b, -a, a + 2.0, a - 2.0, a * 2.0, a / 3.0, a % 0.3,
    2.0 + a, 2.0 - a, 2.0 * a, 2.0 / a, 2.0 % b, a.mul_add(b, a), a.recip(), a.sqrt(), (-a).cbrt(),
    a.powi(0), a.powi(1), a.powi(2), (-a).powi(3), (-a).powi(-2), a.powf(b), a.powf(T::constant(1.5)),
    a.powf(T::one()), (-a).powf(T::constant(3.0)), T::constant(2.0).powf(a),
    a.exp(), a.exp2(), a.exp_m1(), a.ln(), a.log2(), a.log10(), a.ln_1p(), a.log(b + 1.0),
    a.sin(), a.cos(), a.tan(), a.sin_cos().0, a.sin_cos().1, a.asin(), a.acos(), a.atan(),
    a.atan2(b), (-a).atan2(-b), a.hypot(-b), a.sinh(), a.cosh(), a.tanh(), (4.0 * a).tanh(),
    (-a).asinh(), (a + 1.0).acosh(), a.atanh(), a.to_degrees(), a.to_radians(),
    (a - b).abs(), a.max(b), a.min(b), a.clamp(b - 0.2, b + 0.1), a.copysign(b - 0.5), a.abs_sub(b),
    (9.0 * a).floor(), (9.0 * a).ceil(), (9.0 * a).round(), (9.0 * a).trunc(), (9.0 * a).fract(), (a - b).signum(),
    a.sqrt(), a.powi(2), a * a.sqrt(), (a * a).sqrt().powi(2), (a * a + b * b).sqrt().powi(2), a.hypot(b),
    a + T::zero().sqrt(), a.powf(T::constant(2.5)), a.powf(T::constant(2.0)), a.powf(T::zero()), a.powi(3),
    (1.0 + a.exp()).recip(), 1.0 / (1.0 + (a * b).exp()), (a * a - 2.0 * a * b + b * b).sqrt(), a.sqrt() + b,
    if b > 0.0 { b } else { a.ln() }, a.ln().max(b),
}

/// The function of two curved functions of the variables, or of the variables themselves.
struct Case {
    which: usize,
    is_composed: bool,
}

impl Case {
    fn value<T: Scalar>(&self, x: &[T]) -> T {
        if self.is_composed {
            apply(self.which, (x[0] * x[1]).sqrt(), (x[1] * x[1] + x[0]) / 2.0)
        } else {
            apply(self.which, x[0], x[1])
        }
    }
}

#[derive(Problem)]
#[problem(minimize = cost, derivatives = dual)]
struct ByDuals<'a>(&'a Case);

#[derive(Problem)]
#[problem(minimize = cost, derivatives = tape)]
struct ByTape<'a>(&'a Case);

trait Cost {
    fn cost<T: Scalar>(&self, x: &[T]) -> T;
}

impl Cost for ByDuals<'_> {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        self.0.value(x)
    }
}

impl Cost for ByTape<'_> {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        self.0.value(x)
    }
}

#[test]
fn each_function_agrees_with_the_standard_library_and_with_differences() {
    let mut random = fastrand::Rng::with_seed(2);
    for (which, name) in NAMES.iter().enumerate() {
        for trial in 0..20 {
            let case = Case { which, is_composed: trial % 2 == 0 };
            let x = [(); 2].map(|()| f64::from(0.1 + 0.8 * random.f32()));
            // `f64` is a `Scalar` by the standard library's own functions.
            assert_close(&values::<f64>(&ByTape(&case), &x, 1), &[case.value(&x)], 4e-16, name);
            assert_close(&values::<f32>(&ByTape(&case), &x, 1), &[case.value(&x)], 1e-4, name);
            // A root of a difference that cancels has no accurate derivatives in f32.
            if !name.contains("2.0 * a * b") {
                assert_derivatives(&ByDuals(&case), &x, &[1.5], name);
                assert_derivatives(&ByTape(&case), &x, &[-0.5], name);
                let problem = &ByTape(&case);
                let mut replay = Replay::<f64>::new(problem, 1);
                assert_close(&replay.gradients(&x), &gradients::<f64>(problem, &x, 1), 1e-13, name);
                assert_close(&replay.hessian(&x, &[2.0]), &hessian::<f64>(problem, &x, &[2.0]), 1e-13, name);
            }
        }
    }
}

const INFINITY: f64 = f64::INFINITY;

/// An expression of the table, a point, and the value and gradient there.
const AWKWARD: &[(&str, [f64; 2], [f64; 3])] = &[
    ("a.powf(T::constant(1.5))", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("a.powf(T::constant(2.5))", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("a.powf(T::constant(2.0))", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("a.powf(T::constant(2.0))", [-1.0, 0.0], [1.0, -2.0, 0.0]),
    ("a.powf(T::one())", [0.0, 0.0], [0.0, 1.0, 0.0]),
    ("a.powf(T::zero())", [0.0, 0.0], [1.0, 0.0, 0.0]),
    ("a.powf(b)", [0.0, 2.0], [0.0, 0.0, 0.0]),
    ("a.powf(b)", [0.0, 1.0], [0.0, 1.0, 0.0]),
    ("a.powi(0)", [0.0, 0.0], [1.0, 0.0, 0.0]),
    ("a.powi(3)", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("a.tanh()", [800.0, 0.0], [1.0, 0.0, 0.0]),
    ("a.tanh()", [-800.0, 0.0], [-1.0, 0.0, 0.0]),
    ("(1.0 + a.exp()).recip()", [800.0, 0.0], [0.0, 0.0, 0.0]),
    ("1.0 / (1.0 + (a * b).exp())", [40.0, 40.0], [0.0, 0.0, 0.0]),
    ("a + T::zero().sqrt()", [3.0, 0.0], [3.0, 1.0, 0.0]),
    ("a.sqrt()", [0.0, 0.0], [0.0, INFINITY, 0.0]),
    ("a.sqrt() + b", [0.0, 2.0], [2.0, INFINITY, 1.0]),
    ("a * a.sqrt()", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("(a * a).sqrt().powi(2)", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("(a * a + b * b).sqrt().powi(2)", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("(a * a - 2.0 * a * b + b * b).sqrt()", [1.0, 1.0], [0.0, 0.0, 0.0]),
    ("a.hypot(b)", [0.0, 0.0], [0.0, 0.0, 0.0]),
    ("a.atan2(b)", [1.0, 0.0], [std::f64::consts::FRAC_PI_2, 0.0, -1.0]),
    ("a.asin()", [1.0, 0.0], [std::f64::consts::FRAC_PI_2, INFINITY, 0.0]),
    ("a.sqrt()", [-0.0, 0.0], [0.0, INFINITY, 0.0]),
    ("(a - b).abs()", [-0.0, 0.0], [0.0, 1.0, -1.0]),
    ("(a - b).abs()", [2.0, 2.0], [0.0, 1.0, -1.0]),
    ("(a - b).signum()", [2.0, 2.0], [1.0, 0.0, 0.0]),
    ("a.max(b)", [2.0, 2.0], [2.0, 1.0, 0.0]),
    ("a.min(b)", [0.0, -0.0], [0.0, 1.0, 0.0]),
    ("a.min(b)", [f64::NAN, 2.0], [2.0, 0.0, 1.0]),
    ("a.abs_sub(b)", [2.0, 2.0], [0.0, 0.0, 0.0]),
    ("a.ln().max(b)", [0.0, 2.0], [2.0, 0.0, 1.0]),
    ("a.ln().max(b)", [-1.0, 2.0], [2.0, 0.0, 1.0]),
];

fn case(name: &str) -> Case {
    let squeezed = |text: &str| text.replace([' ', '\n'], "");
    Case { which: NAMES.iter().position(|known| squeezed(known) == squeezed(name)).expect(name), is_composed: false }
}

#[test]
fn awkward_points_have_the_right_values_and_gradients() {
    fn check<F: Real>() {
        for &(name, x, expected) in AWKWARD {
            let (case, expected) = (case(name), expected.map(|v| F::from_f64(v).unwrap().to_f64().unwrap()));
            for problem in [&ByDuals(&case) as &dyn Problem<F>, &ByTape(&case)] {
                assert_eq!([values(problem, &x, 1), gradients(problem, &x, 1)].concat(), expected, "{name} at {x:?}");
            }
            assert_eq!(Replay::<F>::new(&ByTape(&case), 1).gradients(&x), expected[1..], "{name} at {x:?}, traced");
        }
    }
    check::<f32>();
    check::<f64>();
}

#[test]
fn a_derivative_that_does_not_exist_spoils_no_other() {
    let power = case("a.powf(b)");
    let gradient = gradients::<f64>(&ByDuals(&power), &[-1.0, 2.0], 1);
    assert!(gradient[0] == -2.0 && gradient[1].is_nan());

    let gradient = Replay::<f64>::new(&ByTape(&power), 1).gradients(&[-1.0, 2.0]);
    assert!(gradient[0] == -2.0 && gradient[1].is_nan());

    let weighted = |name, weight| {
        let case = case(name);
        let by_tape = hessian::<f64>(&ByTape(&case), &[0.0, 0.0], &[weight]);
        assert_eq!(Replay::<f64>::new(&ByTape(&case), 1).hessian(&[0.0, 0.0], &[weight]), by_tape, "{name}");
        by_tape
    };
    let at_zero = |name| weighted(name, 1.0);
    assert_eq!(at_zero("a.powf(T::constant(2.0))"), [2.0, 0.0, 0.0, 0.0]);
    assert_eq!(at_zero("a.powf(T::constant(2.5))"), [0.0; 4]);
    assert_eq!(at_zero("a.powf(T::constant(1.5))"), [INFINITY, 0.0, 0.0, 0.0]);
    assert_eq!(weighted("a.sqrt() + b", 0.0), [0.0; 4]);
}

#[test]
fn fractional_powers_are_minimised_from_zero() {
    problem!(Powers(bounds = ranges), |x| x[0].powf(T::constant(1.5)) + x[0].powf(T::constant(2.5)) - 4.0 * x[0]);
    impl Powers {
        fn ranges(&self) -> [std::ops::RangeFrom<f64>; 1] {
            [0.0..]
        }
    }
    assert_eq!(gradients::<f64>(&Powers, &[0.0], 1), [-4.0]);
    let solution = karush::solve(&Powers, &[0.0]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&[solution.x[0], solution.objective], &[1.0, -2.0], 1e-6, "the minimum");
}
