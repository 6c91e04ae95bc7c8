//! The comparison of Khalili (1987), Tables I to VI, extended to 200 variables.
//!
//! Each row is a mean over seeded problems. A cell holds iterations / time, and a definite problem
//! counts only if the solver finds the planted solution.

use std::hint::black_box;

use karush::qp::{DualActiveSet, Fletcher, Generator, Lemke, Planted, Qp, ReducedGradient};
use karush::{Solution, Status};
use karush_benches::{race, time};

/// A generated problem, with what the solvers are given besides.
struct Case {
    planted: Planted,
    /// With `x ≤ 24`, without which an indefinite problem is usually unbounded.
    boxed: Qp,
    ones: Vec<f64>,
    /// The first feasible point on the way from `ones`.
    feasible: Vec<f64>,
}

type Contender = (&'static str, fn(&Case) -> Result<Solution, karush::Error>);

const CONVEX: Contender = ("Fletcher, convex", |case| Fletcher::new().convex().solve(&case.planted.qp, &case.ones));
const COLD: Contender = ("Fletcher, cold", |case| Fletcher::new().solve(&case.planted.qp, &case.ones));
const FEASIBLE: Contender =
    ("Fletcher, feasible start", |case| Fletcher::new().solve(&case.planted.qp, &case.feasible));
const LEMKE: Contender = ("Lemke", |case| Lemke::new().solve_qp(&case.planted.qp));
const REDUCED: Contender = ("Reduced gradient", |case| ReducedGradient::new().solve_qp(&case.planted.qp));
const DUAL: Contender = ("Dual active set", |case| DualActiveSet::new().solve_qp(&case.planted.qp));
const DEFINITE: [Contender; 4] = [CONVEX, LEMKE, REDUCED, DUAL];
const INDEFINITE: [Contender; 4] = [
    ("Fletcher", |case| Fletcher::new().solve(&case.boxed, &case.ones)),
    ("Lemke", |case| Lemke::new().solve_qp(&case.boxed)),
    ("Lemke, no upper bounds", LEMKE.1),
    ("Reduced gradient", |case| ReducedGradient::new().solve_qp(&case.boxed)),
];

/// Variables, rows, active rows, and the side of the Hessian's blocks of zeros.
type Shape = (usize, usize, usize, usize);

fn cases((n, m, active, zeros): Shape, is_definite: bool) -> Vec<Case> {
    let generator = Generator::new(n, m).active(active).zero_block(zeros);
    let generator = if is_definite { generator } else { generator.indefinite() };
    let case = |seed| {
        let planted = generator.clone().seed(seed).generate().expect("a valid shape");
        let boxed = planted.qp.clone().with_bounds(vec![0.0..=24.0; n]).expect("valid bounds");
        let (mut level, ones) = (planted.qp.clone(), vec![1.0; n]);
        level.set_hessian(&nalgebra::DMatrix::zeros(n, n)).expect("the right size");
        level.set_gradient(&vec![0.0; n]).expect("the right size");
        let feasible = Fletcher::new().solve(&level, &ones).expect("a valid problem").x;
        Case { planted, boxed, ones, feasible }
    };
    (50..if n <= 50 { 60 } else { 53 }).map(case).collect()
}

fn table<const N: usize>(title: &str, shapes: &[Shape], contenders: [Contender; N], is_definite: bool) {
    println!("\n### {title}\n\n| n | m | active | zeros | {} |", contenders.map(|c| c.0).join(" | "));
    println!("{}|", "|---:".repeat(4 + N));
    for &shape in shapes {
        let cases = &cases(shape, is_definite);
        let mut runs = contenders.map(|(_, solve)| move || cases.iter().for_each(|case| drop(black_box(solve(case)))));
        let seconds = race(runs.each_mut().map(|run| run as &mut dyn FnMut()));
        let cell = |(&(_, solve), seconds): (&Contender, f64)| {
            let (mut iterations, mut failures, count) = (0, 0, cases.len() as f64);
            for case in cases {
                let solution = solve(case).expect("a valid problem");
                let is_planted = solution.x.iter().zip(&case.planted.x).all(|(a, b)| (a - b).abs() < 1e-3);
                failures += usize::from(solution.status != Status::Optimal || is_definite && !is_planted);
                iterations += solution.iterations;
            }
            let failed = if failures > 0 { format!(", {failures} of {count} failed") } else { String::new() };
            format!("{:.0} / {}{failed}", iterations as f64 / count, time(seconds / count))
        };
        let (n, m, active, zeros) = shape;
        let cells: Vec<_> = contenders.iter().zip(seconds).map(cell).collect();
        println!("| {n} | {m} | {active} | {}% | {} |", 200 * zeros * zeros / (n * n), cells.join(" | "));
    }
}

fn main() {
    let actives: [(usize, &[usize]); 9] = [
        (2, &[2]),
        (4, &[2, 4]),
        (8, &[2, 4, 6, 8]),
        (10, &[1, 2, 3, 4, 5, 6, 8, 10]),
        (15, &[1, 2, 5, 8, 10, 12, 15]),
        (20, &[2]),
        (50, &[2, 25, 50]),
        (100, &[2, 50, 100]),
        (200, &[2, 100, 200]),
    ];
    let square: Vec<_> = actives.iter().flat_map(|&(n, counts)| counts.iter().map(move |&k| (n, n, k, 0))).collect();
    table("I. Definite, with more and more rows active", &square, DEFINITE, true);
    table("II. Fletcher's ways to start", &square, [CONVEX, COLD, FEASIBLE], true);

    let small = [(2, 1), (4, 2), (8, 2), (8, 4), (10, 4), (10, 5), (15, 5), (15, 6), (15, 7), (20, 10)];
    let zeros = small.into_iter().chain([(50, 25), (100, 50), (200, 50), (200, 100)]);
    table("III. Zeros in the Hessian", &zeros.map(|(n, side)| (n, n, 2, side)).collect::<Vec<_>>(), DEFINITE, true);

    let sizes = [6, 8, 10, 15, 20, 50, 100, 200];
    table("IV. More variables", &sizes.map(|n| (n, 4, 2, 0)), DEFINITE, true);
    table("V. More rows", &sizes.map(|m| (4, m, 2, 0)), DEFINITE, true);

    let small = [(2, 2, 2), (4, 4, 2), (4, 8, 2), (5, 10, 2), (6, 15, 2), (10, 15, 5)];
    let shapes = small.into_iter().chain([(20, 30, 5), (50, 50, 10), (100, 100, 20), (200, 200, 40)]);
    let shapes: Vec<_> = shapes.map(|(n, m, active)| (n, m, active, 0)).collect();
    // Lemke's path on a large indefinite problem can be very long, and its limit on pivots ends it.
    table("VI. Indefinite, where to fail is to reach no local minimum", &shapes, INDEFINITE, false);
}
