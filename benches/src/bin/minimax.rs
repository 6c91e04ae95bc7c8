//! The minimax solvers against the `slsqp` crate on the constrained form, and their growth with the
//! number of functions.

#[allow(dead_code)]
#[path = "../../../tests/minimax/catalogue.rs"]
mod catalogue;

use std::cell::RefCell;
use std::hint::black_box;
use std::process::Command;

use catalogue::{Case, INF, fits, luksan_vlcek};
use karush::{HaldMadsen, Luksan, Method, Optimizer, Problem, Status};
use karush_benches::{geometric_mean, race, time};

/// Every solver must come this near the published optimum, relative to it.
const ACCURACY: f64 = 1e-7;

fn is_accurate(case: &Case, objective: f64) -> bool {
    (objective - case.optimum).abs() <= ACCURACY * case.optimum.abs()
}

/// The functions and gradients at the last point. `slsqp` asks for one constraint at a time, so this
/// lets it pay for the same derived functions as our solvers do, once for each point.
struct Cache<'a> {
    problem: &'a dyn Problem,
    x: Vec<f64>,
    values: Vec<f64>,
    gradients: Vec<f64>,
    has_gradients: bool,
}

impl Cache<'_> {
    fn move_to(&mut self, x: &[f64], wants_gradients: bool) {
        if self.x != x {
            self.x.copy_from_slice(x);
            self.problem.values(x, &mut self.values).unwrap();
            self.has_gradients = false;
        }
        if wants_gradients && !std::mem::replace(&mut self.has_gradients, true) {
            self.gradients.fill(0.0);
            self.problem.gradients(x, &mut self.gradients).unwrap();
        }
    }
}

/// What `slsqp` evaluates: the last variable `z`, `sign fᵢ − z`, or `sign (row · x − bound)`.
#[derive(Clone, Copy)]
enum Row<'a> {
    Objective,
    Function(usize, f64),
    Linear(&'a [f64], f64, f64),
}

/// Minimises `z` subject to `fᵢ(x) ≤ z`, and returns the objective at the last point evaluated.
fn slsqp(case: &Case, functions: usize, tolerance: f64) -> f64 {
    case.with(|problem| {
        let n = case.start.len();
        let (values, gradients) = (vec![0.0; functions], vec![0.0; functions * n]);
        let cache = &RefCell::new(Cache { problem, x: vec![f64::NAN; n], values, gradients, has_gradients: false });
        let objective_at = |x: &[f64]| {
            cache.borrow_mut().move_to(x, false);
            cache.borrow().values.iter().map(|&f| if case.is_absolute { f.abs() } else { f }).fold(-INF, f64::max)
        };
        let callback = |row| {
            move |x: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
                let mut cache = cache.borrow_mut();
                let (value, slopes, sign, last): (f64, &[f64], f64, f64) = match row {
                    Row::Objective => (x[n], &x[..n], 0.0, 1.0),
                    Row::Function(i, sign) => {
                        cache.move_to(&x[..n], gradient.is_some());
                        (sign * cache.values[i] - x[n], &cache.gradients[i * n..][..n], sign, -1.0)
                    }
                    Row::Linear(row, bound, sign) => {
                        (sign * (row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>() - bound), row, sign, 0.0)
                    }
                };
                if let Some(gradient) = gradient {
                    gradient.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = sign * slope);
                    gradient[n] = last;
                }
                value
            }
        };

        let signs: &[f64] = if case.is_absolute { &[1.0, -1.0] } else { &[1.0] };
        let mut rows: Vec<_> = signs.iter().flat_map(|&s| (0..functions).map(move |i| Row::Function(i, s))).collect();
        for (row, range) in &case.rows {
            let sides = [(*range.start(), -1.0), (*range.end(), 1.0)].into_iter().filter(|side| side.0.is_finite());
            rows.extend(sides.map(|(bound, sign)| Row::Linear(row, bound, sign)));
        }
        let constraints: Vec<_> = rows.into_iter().map(callback).collect();
        let bounds: Vec<_> = case.bounds.iter().map(|r| (*r.start(), *r.end())).chain([(-INF, INF)]).collect();
        let start = [&case.start[..], &[objective_at(&case.start)]].concat();
        let stop = slsqp::StopTols { ftol_rel: tolerance, ..Default::default() };
        // It returns the best point that was exactly feasible, which is often the start. Its last is far better.
        _ = slsqp::minimize(callback(Row::Objective), &start, &bounds, &constraints, (), 1000, Some(stop));
        let last = cache.borrow().x.clone();
        objective_at(&last)
    })
}

/// The loosest power of ten that is `enough`.
fn loosest(enough: impl Fn(f64) -> bool) -> Option<f64> {
    (2..=15).map(|digits| 0.1_f64.powi(digits)).find(|&tolerance| enough(tolerance))
}

/// The solver with its loosest tolerance that ends optimal and accurate.
fn matched<M: Method>(solver: &Optimizer<M>, case: &Case) -> Optimizer<M> {
    let succeeds = |solver: &Optimizer<M>| {
        let solution = case.solve(solver);
        solution.status == Status::Optimal && is_accurate(case, solution.objective)
    };
    assert!(succeeds(solver), "{}", case.name);
    let tolerance = loosest(|tolerance| succeeds(&solver.clone().tolerance(tolerance)));
    tolerance.map_or_else(|| solver.clone(), |tolerance| solver.clone().tolerance(tolerance))
}

/// Each solver gets the loosest tolerance with which it is accurate. Ours also run with their default,
/// which is tighter.
fn against_slsqp(only: &str) {
    println!(
        "| Problem | slsqp | Luksan | HaldMadsen | slsqp / Luksan | slsqp / HaldMadsen | At our default tolerance | |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let (luksan, hald_madsen) = (Luksan::new(), HaldMadsen::new());
    let mut ratios: [Vec<f64>; 4] = Default::default();
    for case in luksan_vlcek().iter().filter(|case| case.name.contains(only)) {
        let functions = case.functions.at(&case.start).len();
        let Some(tolerance) = loosest(|tolerance| is_accurate(case, slsqp(case, functions, tolerance))) else {
            println!("| {} | ends at {:.8e}, not {:.8e} |", case.name, slsqp(case, functions, 1e-15), case.optimum);
            continue;
        };
        let (matched_luksan, matched_hald_madsen) = (matched(&luksan, case), matched(&hald_madsen, case));
        let [peer, ours @ ..] = race([
            &mut || _ = black_box(slsqp(case, functions, tolerance)),
            &mut || _ = black_box(case.solve(&matched_luksan)),
            &mut || _ = black_box(case.solve(&matched_hald_madsen)),
            &mut || _ = black_box(case.solve(&luksan)),
            &mut || _ = black_box(case.solve(&hald_madsen)),
        ]);
        let times = [peer, ours[0], ours[1]].map(time).join(" | ");
        println!("| {} | {times} | {} |", case.name, ours.map(|ours| format!("{:.1}", peer / ours)).join(" | "));
        ratios.iter_mut().zip(ours).for_each(|(ratios, ours)| ratios.push(peer / ours));
    }
    let means = ratios.map(|ratios| format!("{:.1}", geometric_mean(&ratios)));
    println!("| geometric mean | | | | {} |", means.join(" | "));
}

/// One of the sizes that Linux reports for this process, in kB.
fn resident(field: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?.parse().ok()
}

/// Run in a process of its own: prints the data that are resident while one solve holds its memory.
fn print_memory<M: Method>(solver: &Optimizer<M>, fit: usize, functions: usize) {
    fits(20)[fit].solve(solver);
    let (case, before, mut workspace) = (&fits(functions)[fit], resident("RssAnon:"), solver.workspace::<f64>());
    case.with(|problem| workspace.solve(&problem, &case.start).map(|_| ())).unwrap();
    println!("{}", resident("RssAnon:").zip(before).map_or(f64::NAN, |(after, before)| after - before));
}

fn growth<M: Method>(name: &str, solver: &Optimizer<M>) {
    for (fit, (small, large)) in fits(1000).iter().zip(&fits(10_000)).enumerate() {
        assert!([small, large].iter().all(|case| case.solve(solver).status == Status::Optimal));
        let [few, many] =
            race([&mut || _ = black_box(small.solve(solver)), &mut || _ = black_box(large.solve(solver))]);
        let [less, more] = ["1000", "10000"].map(|functions| {
            let arguments = ["--memory", name, &fit.to_string(), functions];
            let output = Command::new(std::env::current_exe().unwrap()).args(arguments).output().unwrap();
            String::from_utf8_lossy(&output.stdout).trim().parse::<f64>().unwrap()
        });
        let times = format!("{} | {} | {:.1}", time(few), time(many), many / few);
        println!("| {name} | {} | {times} | {less} kB | {more} kB | {:.1} |", small.name, more / less);
    }
}

/// With a name as its argument, it runs only the published problems whose names contain it.
fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--memory", solver, fit, functions] => {
            let (fit, functions) = (fit.parse().unwrap(), functions.parse().unwrap());
            match *solver {
                "Luksan" => print_memory(&Luksan::new(), fit, functions),
                _ => print_memory(&HaldMadsen::new(), fit, functions),
            }
        }
        [only, ..] => against_slsqp(only),
        [] => {
            against_slsqp("");
            println!("\n| Solver | Fit | 1,000 functions | 10,000 | Ratio | Memory, 1,000 | 10,000 | Ratio |");
            println!("|---|---|---|---|---|---|---|---|");
            growth("Luksan", &Luksan::new());
            growth("HaldMadsen", &HaldMadsen::new());
        }
    }
}
