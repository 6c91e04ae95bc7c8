//! What derived derivatives cost, as multiples of the plain functions and of solves with hand-written gradients.

use std::hint::black_box;

use karush::{Constraint, Derivatives, Description, Halt, Hessian, Problem, Scalar, Sqp, Status};
use karush_benches::{race, time};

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
    println!("| Rosenbrock's variables | Plain function | Gradient, as chosen | By the tape | By dual numbers |");
    println!("|---|---|---|---|---|");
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

fn matrices() {
    println!(
        "\n| Problem | Variables | Constraints | Values | Jacobian | Lagrangian's Hessian |\n|---|---|---|---|---|---|"
    );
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
    println!(
        "\n| Problem | Variables | Solve, hand-written gradients | Derived, BFGS too | Derived, default options |"
    );
    println!("|---|---|---|---|---|");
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
    matrices();
    solves();
}
