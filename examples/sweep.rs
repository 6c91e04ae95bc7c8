//! A parameter sweep on all cores: the lightest cantilever for each of many allowed deflections.
//!
//! Each thread has one `Workspace`, so its solves allocate nothing, and each solve starts from the one before.
//!
//! Run it with `cargo run --release --example sweep`.

use std::ops::RangeInclusive;
use std::time::Instant;

use karush::{Constraint, Error, Problem, Scalar, Sqp, Status};
use rayon::prelude::*;

/// The share of each hollow square section in the tip's deflection (Svanberg 1987).
const FLEXIBILITY: [f64; 5] = [61.0, 37.0, 19.0, 7.0, 1.0];

#[derive(Problem)]
#[problem(minimize = weight, subject_to = stiffness, bounds = sides)]
struct Cantilever {
    deflection: f64,
}

impl Cantilever {
    fn weight<T: Scalar>(&self, sides: &[T]) -> T {
        0.0624 * sides.iter().copied().sum::<T>()
    }
    fn stiffness<T: Scalar>(&self, sides: &[T]) -> [Constraint<T>; 1] {
        let tip: T = sides.iter().zip(FLEXIBILITY).map(|(side, share)| share / side.powi(3)).sum();
        [tip.at_most(self.deflection)]
    }
    fn sides(&self) -> [RangeInclusive<f64>; 5] {
        std::array::from_fn(|_| 2.0..=10.0)
    }
}

/// Solves a run of neighbouring cases in order. A case that is not solved has no weight.
fn solve_in_turn(deflections: &[f64], weights: &mut [Option<f64>]) -> Result<(), Error> {
    let (mut workspace, mut is_warm) = (Sqp::new().workspace(), false);
    for (&deflection, weight) in deflections.iter().zip(weights) {
        let beam = Cantilever { deflection };
        let solution = if is_warm { workspace.resolve(&beam)? } else { workspace.solve(&beam, &[5.0; 5])? };
        is_warm = solution.status == Status::Optimal;
        *weight = is_warm.then_some(solution.objective);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    const CASES: usize = 50_000;
    let deflections: Vec<f64> = (0..CASES).map(|k| 0.5 + 2.0 * k as f64 / CASES as f64).collect();
    let mut weights = vec![None; CASES];

    let began = Instant::now();
    solve_in_turn(&deflections, &mut weights)?;
    let alone = began.elapsed();

    let (began, threads) = (Instant::now(), rayon::current_num_threads());
    let share = CASES.div_ceil(threads);
    deflections.par_chunks(share).zip(weights.par_chunks_mut(share)).try_for_each(|(d, w)| solve_in_turn(d, w))?;
    let together = began.elapsed();

    for (deflection, weight) in deflections.iter().zip(&weights).step_by(CASES / 4) {
        println!("deflection {deflection:.2}: weight {:.5}", weight.unwrap_or(f64::NAN));
    }
    println!("{} of {CASES} cases solved", weights.iter().flatten().count());
    let speed_up = alone.div_duration_f64(together);
    println!("1 thread: {alone:.0?}; {threads} threads: {together:.0?}, which is {speed_up:.2} times as fast");
    Ok(())
}
