//! Random strictly convex dense QPs, against DAQP by its own clock. `$PYTHON` must have the packages
//! of `requirements.txt`.
//!
//! | Start | Here | DAQP |
//! |---|---|---|
//! | cold | `solve_qp` | `solve`: set-up and solve |
//! | warm | `solve_from` a neighbour's solution | the same, given the neighbour's multipliers |
//! | factors kept | `set_gradient` and `Workspace::resolve` | `Model.update` and `Model.solve` |
//!
//! Numbers of variables as arguments run only those sizes.

use std::hint::black_box;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use karush::qp::{DualActiveSet, Qp};
use karush::{Solution, Status};
use karush_benches::{geometric_mean, header, time};
use nalgebra::DMatrix;

const PROBLEMS: u64 = 4;
const STARTS: [&str; 3] = ["cold", "warm", "factors kept"];
/// The two solvers' points must agree to this.
const AGREEMENT: f64 = 1e-6;

/// A problem with bounds and inequalities, and a neighbour whose linear term differs by about 5%.
fn generate(n: usize, m: usize, seed: u64) -> [Qp; 2] {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draw = move || 2.0 * random.f64() - 1.0;
    let root = DMatrix::from_fn(n, n, |_, _| draw());
    let hessian = root.tr_mul(&root) / n as f64 + DMatrix::identity(n, n) * 0.1;
    let rows = DMatrix::from_fn(m, n, |_, _| draw());
    let sides: Vec<f64> = (0..m).map(|_| (0.3 + 0.2 * draw()) * (n as f64).sqrt()).collect();
    let gradient: Vec<f64> = (0..n).map(|_| draw()).collect();
    let nearby = gradient.iter().map(|g| g + 0.05 * draw()).collect();
    [gradient, nearby].map(|gradient| {
        Qp::new(&hessian, &gradient)
            .and_then(|qp| qp.with_bounds(vec![-1.0..=1.0; n]))
            .and_then(|qp| qp.with_rows(&rows, sides.iter().map(|&side| ..=side)))
            .expect("the data are valid")
    })
}

/// For each start: DAQP's seconds, then its solution of the first problem of the pair.
fn daqp([qp, neighbour]: &[Qp; 2]) -> Vec<Vec<f64>> {
    let (n, m) = (qp.variables(), qp.constraints());
    let mut matrices = vec![0.0; (n + m) * n];
    (0..n).for_each(|i| qp.hessian_row(i).for_each(|(j, entry)| matrices[i * n + j] = entry));
    (0..m).for_each(|i| qp.row(i).for_each(|(j, entry)| matrices[(n + i) * n + j] = entry));
    let vectors = [qp.gradient(), neighbour.gradient(), qp.lower(), qp.row_lower(), qp.upper(), qp.row_upper()];
    let numbers = [&[n as f64, m as f64][..], &matrices, &vectors.concat()].concat();

    let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
        .args([concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py"), "daqp"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("Python can be started");
    let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_ne_bytes()).collect();
    python.stdin.take().expect("the input is piped").write_all(&bytes).expect("peers.py reads the problem");
    let output = python.wait_with_output().expect("peers.py ends");
    assert!(output.status.success(), "peers.py failed");
    let parse = |line: &str| line.split(' ').map(|word| word.parse().expect("peers.py prints numbers")).collect();
    String::from_utf8_lossy(&output.stdout).lines().map(parse).collect()
}

/// Seconds for the quickest call of each, on the wall clock: exactly as `peers.py` times DAQP.
fn quickest<const N: usize>(calls: [&mut dyn FnMut(); N]) -> [f64; N] {
    const RUNS: usize = 10_000;
    const PATIENCE: Duration = Duration::from_millis(50);
    calls.map(|call| {
        let first = Instant::now();
        let times = (0..RUNS).take_while(|&run| run == 0 || first.elapsed() < PATIENCE).map(|_| {
            let began = Instant::now();
            call();
            began.elapsed().as_secs_f64()
        });
        times.fold(f64::INFINITY, f64::min)
    })
}

/// For each start: our seconds and DAQP's.
fn compare(pair: &[Qp; 2]) -> [[f64; 2]; 3] {
    let ([qp, neighbour], solver, theirs) = (pair, DualActiveSet::new(), daqp(pair));
    let check = |start: usize, solution: &Solution| {
        assert_eq!(solution.status, Status::Optimal);
        assert!(solution.x.iter().zip(&theirs[start][1..]).all(|(a, b)| (a - b).abs() < AGREEMENT));
    };
    let (mut workspace, mut changing) = (solver.workspace(), neighbour.clone());
    let earlier = workspace.solve_qp(&changing).expect("the problem is valid").clone();
    let mut change_to = |target: &Qp, check: &dyn Fn(&Solution)| {
        changing.set_gradient(target.gradient()).expect("the gradient is valid");
        check(black_box(workspace.resolve(&changing).expect("the problem is valid")));
    };
    check(0, &solver.solve_qp(qp).expect("the problem is valid"));
    check(1, &solver.solve_from(qp, &earlier).expect("the problem is valid"));
    change_to(qp, &|solution| check(2, solution));
    let [cold, warm, there_and_back] = quickest([
        &mut || drop(black_box(solver.solve_qp(qp))),
        &mut || drop(black_box(solver.solve_from(qp, &earlier))),
        &mut || [neighbour, qp].iter().for_each(|target| change_to(target, &|_| ())),
    ]);
    [[cold, theirs[0][0]], [warm, theirs[1][0]], [there_and_back / 2.0, theirs[2][0]]]
}

/// The least of each time over several turns, so that a drift in the machine's speed touches both alike.
fn in_turns(pair: &[Qp; 2]) -> [[f64; 2]; 3] {
    const TURNS: usize = 3;
    let least = |a: [[f64; 2]; 3], b: [[f64; 2]; 3]| [0, 1, 2].map(|k| [0, 1].map(|side| a[k][side].min(b[k][side])));
    (1..TURNS).fold(compare(pair), |times, _| least(times, compare(pair)))
}

fn main() {
    header(&["Variables", "Rows", "Start", "karush", "DAQP", "DAQP / karush"]);
    for n in karush_benches::sizes(&[10, 50, 200]) {
        for m in [n / 2, 2 * n] {
            let times: Vec<_> = (0..PROBLEMS).map(|seed| in_turns(&generate(n, m, seed))).collect();
            for (k, start) in STARTS.iter().enumerate() {
                let [ours, theirs] =
                    [0, 1].map(|side| geometric_mean(&Vec::from_iter(times.iter().map(|t| t[k][side]))));
                println!("| {n} | {m} | {start} | {} | {} | **{:.2}** |", time(ours), time(theirs), theirs / ours);
            }
        }
    }
}
