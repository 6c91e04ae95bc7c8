//! What derived derivatives cost, as multiples of the plain functions and of solves with hand-written gradients.

use std::hint::black_box;

use karush::{Constraint, Derivatives, Description, Halt, Hessian, Problem, Scalar, Sqp, Status};
use karush_benches::{header, race, time};

fn rosenbrock<T: Scalar>(x: &[T]) -> T {
    x.windows(2).map(|w| 100.0 * (w[1] - w[0] * w[0]).powi(2) + (1.0 - w[0]).powi(2)).sum()
}

/// Declares a problem from two expressions in `x`.
macro_rules! problem {
    ($name:ident $(($($keys:tt)*))?, |$x:ident| $cost:expr $(, $limits:ident = $list:expr)?) => {
        #[derive(Problem)]
        #[problem(minimize = cost, $(subject_to = $limits,)? $($($keys)*)?)]
        struct $name;

        impl $name {
            fn cost<T: Scalar>(&self, $x: &[T]) -> T {
                $cost
            }
            $(fn $limits<T: Scalar>(&self, $x: &[T]) -> impl IntoIterator<Item = Constraint<T>> {
                $list
            })?
        }
    };
}

problem!(Rosenbrock, |x| rosenbrock(x));
problem!(ByDuals(derivatives = dual), |x| rosenbrock(x));
problem!(ByTape(derivatives = tape), |x| rosenbrock(x));
problem!(Chain, |x| rosenbrock(x), links = x.windows(2).map(|w| (w[0] * w[0] + w[1] * w[1]).at_most(1.5)));
problem!(Ball, |x| rosenbrock(x), ball = [x.iter().map(|&v| v * v).sum::<T>().at_most(1.0)]);
problem!(
    Charges,
    |x| {
        let (points, _) = x.as_chunks::<3>();
        let pairs = (0..points.len()).flat_map(|i| (0..i).map(move |k| (points[i], points[k])));
        pairs.map(|(p, q)| (0..3).map(|d| (p[d] - q[d]).powi(2)).sum::<T>().sqrt().recip()).sum()
    },
    sphere = x.chunks(3).map(|p| p.iter().map(|&v| v * v).sum::<T>().equals(1.0))
);
problem!(
    Pendulum,
    |x| x.iter().map(|&u| u * u).sum(),
    path = x.iter().scan((T::one(), T::zero()), |(angle, rate), &torque| {
        *rate += 0.05 * (torque - angle.sin());
        *angle += 0.05 * *rate;
        Some(angle.between(-0.5, 1.5))
    })
);
problem!(
    Dense,
    |x| rosenbrock(x),
    rows = (0..x.len() - 1).map(|i| {
        x.iter().enumerate().map(|(j, &v)| (((i * j) & 7) as f64 - 3.5) * v).sum::<T>().powi(2).at_most(1.0)
    })
);

fn point(n: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..n).map(|_| random.f64() - 0.5).collect()
}

fn differentiate(problem: &dyn Problem, x: &[f64], gradients: &mut [f64]) {
    gradients.fill(0.0);
    problem.gradients(black_box(x), gradients).unwrap();
}

fn gradients() {
    header(&["Rosenbrock's variables", "Plain function", "Gradient, as chosen", "By the tape", "By dual numbers"]);
    for n in [2, 4, 8, 16, 100, 1_000, 10_000] {
        let (x, [mut a, mut b, mut c]) = (point(n), [(); 3].map(|()| vec![0.0; n]));
        let [plain, chosen, tape, duals] = race([
            &mut || _ = black_box(rosenbrock(black_box(&x[..]))),
            &mut || differentiate(&Rosenbrock, &x, &mut a),
            &mut || differentiate(&ByTape, &x, &mut b),
            &mut || differentiate(&ByDuals, &x, &mut c),
        ]);
        assert!(b.iter().zip(&c).all(|(b, c)| (b - c).abs() < 1e-10));
        let [chosen, tape, duals] = [chosen, tape, duals].map(|seconds| seconds / plain);
        println!("| {n} | {:.0} ns | {chosen:.1} × | {tape:.1} × | {duals:.1} × |", plain * 1e9);
    }
}

/// The traced derivatives that the sparse methods use, and what it costs to set them up.
fn replays() {
    println!();
    header(&[
        "Rosenbrock's variables",
        "Plain function",
        "Gradient, replayed",
        "Hessian, replayed",
        "Tracing and patterns",
    ]);
    for n in [100, 1_000, 10_000, 1_000_000] {
        let x = point(n);
        let set_up = || {
            let mut trace = karush::__private::Trace::default();
            Rosenbrock.update_trace(&x, 1, &mut trace).unwrap();
            let programme = trace.programme().unwrap();
            let gradient = vec![0.0; programme.jacobian_pattern().unwrap().entries()];
            let hessian = vec![0.0; programme.hessian_pattern().unwrap().entries()];
            (trace, gradient, hessian)
        };
        let ((mut first, mut gradient, _), (mut second, _, mut hessian)) = (set_up(), set_up());
        let [plain, ratios @ ..] = race([
            &mut || _ = black_box(rosenbrock(black_box(&x[..]))),
            &mut || first.programme().unwrap().jacobian(black_box(&x), &mut gradient),
            &mut || second.programme().unwrap().hessian(black_box(&x), &[1.0], &mut hessian),
            &mut || _ = black_box(set_up()),
        ]);
        println!(
            "| {n} | {} | {} |",
            time(plain),
            ratios.map(|seconds| format!("{:.1} ×", seconds / plain)).join(" | ")
        );
    }
}

/// The same ratio for other ways of writing Rosenbrock's function.
fn spellings() {
    macro_rules! row {
        ($name:literal, |$a:ident, $b:ident| $term:expr) => {{
            problem!(Spelt, |x| {
                let mut sum = T::zero();
                for j in 1..x.len() {
                    let ($a, $b) = (x[j - 1], x[j]);
                    sum += $term;
                }
                sum
            });
            let ratios = [100, 1_000, 10_000].map(|n| {
                let (x, mut gradient) = (point(n), vec![0.0; n]);
                let [plain, derived] = race([&mut || _ = black_box(Spelt.cost(black_box(&x[..]))), &mut || {
                    differentiate(&Spelt, &x, &mut gradient)
                }]);
                format!("{:.1} ×", derived / plain)
            });
            println!("| {} | {} |", $name, ratios.join(" | "));
        }};
    }

    println!();
    header(&["A loop with", "100 variables", "1,000", "10,000"]);
    row!("`powi`", |a, b| 100.0 * (b - a.powi(2)).powi(2) + (1.0 - a).powi(2));
    row!("`powf`", |a, b| {
        let two = T::constant(2.0);
        100.0 * (b - a.powf(two)).powf(two) + (1.0 - a).powf(two)
    });
    row!("products", |a, b| {
        let (valley, rest) = (b - a * a, 1.0 - a);
        100.0 * valley * valley + rest * rest
    });
    row!("each factor written twice", |a, b| 100.0 * (b - a * a) * (b - a * a) + (1.0 - a) * (1.0 - a));
}

fn matrices() {
    println!();
    header(&["Problem", "Variables", "Constraints", "Values", "Jacobian", "Lagrangian's Hessian"]);
    for n in [6, 30, 150] {
        let problems: [(&str, &dyn Problem, usize); 4] = [
            ("Chain of discs", &Chain, n - 1),
            ("Charges on a sphere", &Charges, n / 3),
            ("Pendulum by shooting", &Pendulum, n),
            ("Dense rows", &Dense, n - 1),
        ];
        for (name, problem, m) in problems {
            let (x, weights) = (point(n), point(m + 1));
            let [mut values, mut jacobian, mut hessian] = [m + 1, (m + 1) * n, n * n].map(|len| vec![0.0; len]);
            let seconds = race([
                &mut || problem.values(black_box(&x), &mut values).unwrap(),
                &mut || differentiate(problem, &x, &mut jacobian),
                &mut || {
                    hessian.fill(0.0);
                    problem.hessian(black_box(&x), &weights, &mut hessian).unwrap();
                },
            ]);
            let [values, jacobian, hessian] = seconds.map(|seconds| seconds * 1e6);
            println!("| {name} | {n} | {m} | {values:.2} µs | {jacobian:.2} µs | {hessian:.2} µs |");
        }
    }
}

/// [`Ball`] or [`Chain`], with gradients written by hand.
struct ByHand {
    is_chain: bool,
}

impl Problem for ByHand {
    fn describe(&self, start: &[f64], description: &mut Description) -> Result<(), Halt> {
        let (count, limit) = if self.is_chain { (start.len() - 1, 1.5) } else { (1, 1.0) };
        (0..count).for_each(|_| _ = description.constraint(..=limit));
        description.derivatives(Derivatives::First);
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        values[0] = rosenbrock(x);
        for (value, part) in values[1..].iter_mut().zip(x.windows(if self.is_chain { 2 } else { x.len() })) {
            *value = part.iter().map(|v| v * v).sum();
        }
        Ok(())
    }

    fn gradients(&self, x: &[f64], gradients: &mut [f64]) -> Result<(), Halt> {
        let (gradient, rows) = gradients.split_at_mut(x.len());
        for (j, w) in x.windows(2).enumerate() {
            let valley = w[1] - w[0] * w[0];
            gradient[j] += -400.0 * valley * w[0] - 2.0 * (1.0 - w[0]);
            gradient[j + 1] += 200.0 * valley;
        }
        for (i, row) in rows.chunks_exact_mut(x.len()).enumerate() {
            (if self.is_chain { i..i + 2 } else { 0..x.len() }).for_each(|j| row[j] = 2.0 * x[j]);
        }
        Ok(())
    }
}

fn solves() {
    println!();
    header(&["Problem", "Variables", "Solve, hand-written gradients", "Derived, BFGS too", "Derived, default options"]);
    for n in [2, 4, 6, 8] {
        for (name, derived, is_chain) in [("Ball", &Ball as &dyn Problem, false), ("Chain of discs", &Chain, true)] {
            let (start, by_hand) = (vec![0.1; n], ByHand { is_chain });
            let (default, bfgs) = (Sqp::new(), Sqp::new().hessian(Hessian::Bfgs));
            let best = default.solve(&by_hand, &start).unwrap().objective;
            let solve = |solver: &Sqp, problem: &dyn Problem| {
                let solution = solver.solve(&problem, black_box(&start)).unwrap();
                assert!(solution.status == Status::Optimal && (solution.objective - best).abs() < 1e-6);
            };
            let [hand, same, default] =
                race([&mut || solve(&default, &by_hand), &mut || solve(&bfgs, derived), &mut || {
                    solve(&default, derived)
                }]);
            println!("| {name} | {n} | {} | {:.2} × | {:.2} × |", time(hand), same / hand, default / hand);
        }
    }
}

fn main() {
    gradients();
    spellings();
    replays();
    matrices();
    solves();
}
