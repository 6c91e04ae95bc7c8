//! How the cost of a quasi-Newton iteration grows: time and peak memory at 100 and 1,000 variables,
//! bounds against rows, and f32 against f64.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;

use cpu_time::ThreadTime;
use karush::{Derivatives, Description, Halt, Hessian, Method, Optimizer, Problem, Real, Sqp, Tolmin};
use karush_benches::time;

/// Iterations that are left out, in which the first active set is built, and iterations that are timed.
const SETTLING: u64 = 10;
const TIMED: u64 = 40;

/// The precisions take turns, and the best round of each counts.
const ROUNDS: usize = 3;

/// The system's allocator, with a count of the bytes in use. A block joins the peak only if it is still held
/// at the next allocation: the solvers ask for one that they never touch, to learn whether there is room.
struct Counting;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call is passed unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(IN_USE.fetch_add(layout.size(), Relaxed), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[derive(Clone, Copy)]
enum Limits {
    /// `−1 ≤ xⱼ ≤ 1`.
    Bounds,
    /// As many dense rows: the same box, reflected in a plane.
    Rows,
    /// The bounds, and a dense equality for every ten variables.
    Both,
}

/// A chain of stiffening springs under uneven loads. It is far from solved after the timed
/// iterations, and its functions cost next to nothing.
struct Chain<F> {
    loads: Vec<F>,
    rows: Vec<Vec<F>>,
    limits: Limits,
}

fn of<F: Real>(value: f64) -> F {
    F::from(value).expect("a float converts to a float")
}

impl<F: Real> Chain<F> {
    fn new(n: usize, limits: Limits) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut vector = || (0..n).map(|_| 2.0 * random.f64() - 1.0).collect::<Vec<_>>();
        let (loads, normal) = (vector(), vector());
        let square: f64 = normal.iter().map(|v| v * v).sum();
        let reflection = |i: usize, j: usize| f64::from(i == j) - 2.0 * normal[i] * normal[j] / square;
        let rows = match limits {
            Limits::Bounds => Vec::new(),
            Limits::Rows => (0..n).map(|i| (0..n).map(|j| of(reflection(i, j))).collect()).collect(),
            Limits::Both => (0..n / 10).map(|_| vector().into_iter().map(of).collect()).collect(),
        };
        Self { loads: loads.into_iter().map(|load| of(0.2 * load)).collect(), rows, limits }
    }
}

impl<F: Real> Problem<F> for Chain<F> {
    fn describe(&self, start: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        let width = if matches!(self.limits, Limits::Rows) { 1.0 } else { 0.0 };
        if width == 0.0 {
            description.bounds(start.iter().map(|_| -1.0..=1.0));
        }
        self.rows.iter().for_each(|row| _ = description.linear(row, -width..=width));
        description.derivatives(Derivatives::First);
        Ok(())
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        let springs = x.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).map(|square| square + square * square);
        values[0] = springs.sum::<F>() - x.iter().zip(&self.loads).map(|(&x, &load)| x * load).sum();
        Ok(())
    }

    fn gradients(&self, x: &[F], gradient: &mut [F]) -> Result<(), Halt> {
        gradient.iter_mut().zip(&self.loads).for_each(|(g, &load)| *g = -load);
        for j in 1..x.len() {
            let stretch = x[j] - x[j - 1];
            let force = stretch * (of::<F>(2.0) + of::<F>(4.0) * stretch * stretch);
            gradient[j] += force;
            gradient[j - 1] -= force;
        }
        Ok(())
    }
}

/// The mean processor seconds of a timed iteration, and the peak bytes of the solve.
fn measure<M: Method, F: Real>(solver: &Optimizer<M>, problem: &Chain<F>) -> (f64, usize) {
    let (clock, times) = mpsc::channel();
    // With no tolerance both precisions take all the iterations.
    let solver = solver.clone().tolerance(0.0).max_iterations(SETTLING + TIMED);
    let now = || ThreadTime::now().as_duration();
    let solver = solver.stop_when(move |progress| progress.iteration >= SETTLING && clock.send(now()).is_err());
    let (start, before) = (vec![F::zero(); problem.loads.len()], IN_USE.load(Relaxed));
    PEAK.store(before, Relaxed);
    // A workspace begins with no memory, whereas `solve` keeps that of small problems.
    solver.workspace().solve(problem, &start).expect("the problem is well formed");
    let times: Vec<_> = times.try_iter().collect();
    assert!(times.len() as u64 > TIMED / 2, "the run ended too soon to be timed");
    ((times[times.len() - 1] - times[0]).as_secs_f64() / (times.len() - 1) as f64, PEAK.load(Relaxed) - before)
}

fn rows<M: Method>(name: &str, solver: &Optimizer<M>) {
    for (limits, label) in
        [(Limits::Bounds, "n bounds"), (Limits::Rows, "n rows"), (Limits::Both, "n bounds, n/10 rows")]
    {
        let [small, large] = [100, 1000].map(|n| {
            let (double, single) = (Chain::<f64>::new(n, limits), Chain::<f32>::new(n, limits));
            let rounds = (0..ROUNDS).map(|_| [measure(solver, &double), measure(solver, &single)]);
            rounds.reduce(|a, b| [0, 1].map(|k| if a[k].0 < b[k].0 { a[k] } else { b[k] })).expect("there are rounds")
        });
        for (n, [double, single]) in [(100, small), (1000, large)] {
            let growth = if n == 100 { String::new() } else { format!("{:.0}", double.0 / small[0].0) };
            let (times, megabytes) = ([double.0, single.0].map(time), [double.1, single.1].map(|b| b as f64 / 1e6));
            println!(
                "| {name} | {label} | {n} | {} | {growth} | {} | {:.2} | {:.2} | {:.2} |",
                times[0],
                times[1],
                double.0 / single.0,
                megabytes[0],
                megabytes[1]
            );
        }
    }
}

fn main() {
    println!("| Solver | Constraints | n | f64 iteration | Growth | f32 iteration | f64 / f32 | f64 MB | f32 MB |");
    println!("|---|---|--:|--:|--:|--:|--:|--:|--:|");
    rows("Tolmin", &Tolmin::new());
    rows("Sqp, BFGS", &Sqp::new().hessian(Hessian::Bfgs));
}
