//! Derived problems solved with default options, against SLSQP with hand-written gradients.
//!
//! Arguments, in any order: names of families and numbers of variables, to run only those; `ours`, to
//! compare this library's methods and leave the peers out; `loop`, to repeat each solve for two seconds
//! under a profiler, by the default method or by `exact`, `bfgs` or `tolmin`.

mod families;
mod peers;

use std::hint::black_box;

use families::{Beam, Chain, Control, Ellipsoids, Entropy, Family, Rosenbrock};
use karush::{Error, Hessian, Solution, Sqp, Status, Tolmin};
use karush_benches::{geometric_mean, race, race_all, stopwatch, time};
use peers::Peer;

/// Every solver must bring the relative violation, and the objective's relative error, below this.
const ACCURACY: f64 = 1e-7;
/// A solve that takes more seconds than this is not repeated.
const TIMED_ONCE: f64 = 0.25;
const METHODS: [&str; 4] = ["default", "exact", "bfgs", "tolmin"];

/// How many times faster we are on one problem; `None` where the peers fail.
#[derive(Default)]
struct Ratios {
    fastest: Option<f64>,
    slsqp: Option<f64>,
}

enum Mode {
    Peers,
    Ours,
    Loop(&'static str),
}

fn solve(method: &str, problem: &impl Family, start: &[f64]) -> Result<Solution, Error> {
    match method {
        "exact" => Sqp::new().hessian(Hessian::Exact).solve(problem, start),
        "bfgs" => Sqp::new().hessian(Hessian::Bfgs).solve(problem, start),
        "tolmin" => Tolmin::new().solve(problem, start),
        _ => karush::solve(problem, start),
    }
}

/// Judges a point by the hand-written functions, so that the two forms of a problem check each other.
fn is_accurate(problem: &impl Family, x: &[f64], optimum: f64) -> bool {
    let ((equalities, inequalities), allowed) = (problem.counts(), ACCURACY * problem.size());
    (problem.objective(x, None) - optimum).abs() <= ACCURACY * optimum.abs().max(1.0)
        && (0..equalities).all(|i| problem.row(i, x, None).abs() <= allowed)
        && (equalities..equalities + inequalities).all(|i| problem.row(i, x, None) <= allowed)
        && problem
            .ranges()
            .iter()
            .zip(x)
            .all(|(range, v)| (v.clamp(*range.start(), *range.end()) - v).abs() <= ACCURACY)
}

/// The loosest power of ten that, as its tolerance, makes a peer accurate; and the seconds that it then takes.
fn calibrate<P: Family>(peer: Peer<P>, problem: &P, start: &[f64], optimum: f64) -> Option<(f64, f64)> {
    const LIKELY: i32 = 8;
    let attempt = |digits: i32| {
        let tolerance = 0.1_f64.powi(digits);
        let (x, seconds) = stopwatch(|| peer(problem, start, tolerance));
        (is_accurate(problem, &x, optimum).then_some((tolerance, seconds)), seconds)
    };
    let mut tighter = (LIKELY..=14).map(|digits| (digits, attempt(digits)));
    match tighter.find(|(_, (found, seconds))| found.is_some() || *seconds >= peers::PATIENCE)? {
        (LIKELY, (Some(found), _)) => (3..LIKELY).rev().map_while(|digits| attempt(digits).0).last().or(Some(found)),
        (_, (found, _)) => found,
    }
}

fn against_peers<P: Family>(problem: &P, start: &[f64], optimum: f64) -> Ratios {
    let solution = karush::solve(problem, start).expect("the problem is valid");
    assert!(solution.status == Status::Optimal && is_accurate(problem, &solution.x, optimum), "{solution}");
    let calibrated = peers::all::<P>().into_iter().map(|(_, peer)| (peer, calibrate(peer, problem, start, optimum)));
    let calibrated: Vec<_> = calibrated.collect();

    let mut contenders: Vec<Box<dyn FnMut()>> = vec![Box::new(|| drop(black_box(karush::solve(problem, start))))];
    for &(peer, found) in &calibrated {
        if let Some((tolerance, ..=TIMED_ONCE)) = found {
            contenders.push(Box::new(move || drop(black_box(peer(problem, start, tolerance)))));
        }
    }
    let mut raced = race_all(&mut contenders).into_iter();
    let our_time = raced.next().expect("we took part");
    let mut best = |(_, seconds): (f64, f64)| if seconds <= TIMED_ONCE { raced.next() } else { Some(seconds) };
    let times: Vec<_> = calibrated.iter().map(|(_, found)| found.and_then(&mut best)).collect();
    print!(" {} |", time(our_time));
    times.iter().for_each(|seconds| print!(" {} |", seconds.map_or("fails".into(), time)));
    let ratios = Ratios {
        fastest: times.iter().flatten().copied().reduce(f64::min).map(|seconds| seconds / our_time),
        slsqp: times[0].map(|seconds| seconds / our_time),
    };
    [ratios.fastest, ratios.slsqp].iter().for_each(|r| print!(" {} |", r.map_or("-".into(), |r| format!("{r:.2}"))));
    ratios
}

fn our_methods(problem: &impl Family, start: &[f64], optimum: f64) {
    for method in METHODS {
        let Ok(solution) = solve(method, problem, start) else {
            print!(" - |");
            continue;
        };
        let [seconds] = race([&mut || drop(black_box(solve(method, problem, start)))]);
        let remark = match solution.status {
            Status::Optimal if is_accurate(problem, &solution.x, optimum) => String::new(),
            status => format!(" INACCURATE ({status:?}, {:e} off)", solution.objective - optimum),
        };
        print!(" {} ({}, {}){remark} |", time(seconds), solution.iterations, solution.evaluations);
    }
}

fn measure<P: Family>(n: usize, mode: &Mode) -> Ratios {
    let problem = P::new(n);
    let start = problem.start();
    let optimum = || {
        let strict = Sqp::new().tolerance(1e-9).feasibility_tolerance(1e-11);
        strict.solve(&problem, &start).expect("the problem is valid").objective
    };
    print!("| {} | {} |", P::NAME, start.len());
    let mut ratios = Ratios::default();
    match mode {
        Mode::Peers => ratios = against_peers(&problem, &start, optimum()),
        Mode::Ours => our_methods(&problem, &start, optimum()),
        Mode::Loop(method) => print!(" {} |", time(karush_benches::repeat(|| solve(method, &problem, &start)))),
    }
    println!();
    ratios
}

fn main() {
    type Measure = fn(usize, &Mode) -> Ratios;
    fn entry<P: Family>() -> (&'static str, Measure) {
        (P::NAME, measure::<P>)
    }
    let mut families = vec![
        entry::<Rosenbrock>(),
        entry::<Chain>(),
        entry::<Beam>(),
        entry::<Ellipsoids>(),
        entry::<Entropy>(),
        entry::<Control>(),
    ];
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_given = |word: &str| arguments.iter().any(|argument| argument == word);
    if families.iter().any(|family| is_given(family.0)) {
        families.retain(|family| is_given(family.0));
    }

    let peers: Vec<_> = peers::all::<Chain>().iter().map(|peer| peer.0).collect();
    let (mode, columns) = if is_given("loop") {
        (Mode::Loop(METHODS.into_iter().find(|method| is_given(method)).unwrap_or(METHODS[0])), vec!["Time"])
    } else if is_given("ours") {
        println!("Time (iterations, evaluations)\n");
        (Mode::Ours, METHODS.to_vec())
    } else {
        (Mode::Peers, [&["karush"], &peers[..], &["Fastest peer / karush", "slsqp / karush"]].concat())
    };
    karush_benches::header(&[&["Family", "Variables"], &columns[..]].concat());
    for n in karush_benches::sizes(&[5, 30, 150]) {
        let ratios: Vec<Ratios> = families.iter().map(|family| family.1(n, &mode)).collect();
        if matches!(mode, Mode::Peers) {
            let mean =
                |pick: fn(&Ratios) -> Option<f64>| geometric_mean(&Vec::from_iter(ratios.iter().filter_map(pick)));
            let (fastest, slsqp, gap) = (mean(|r| r.fastest), mean(|r| r.slsqp), " |".repeat(1 + peers.len()));
            println!("| **Geometric mean** | {n} |{gap} **{fastest:.2}** | **{slsqp:.2}** |");
        }
    }
}
