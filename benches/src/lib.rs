//! Timing shared by the benchmarks.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// Seconds for one call of each contender: the best of several rounds in which they take turns,
/// so that a drift in the machine's speed touches all alike.
pub fn race<const N: usize>(mut contenders: [&mut dyn FnMut(); N]) -> [f64; N] {
    const ROUNDS: usize = 7;
    const BATCH: Duration = Duration::from_millis(5);
    const PATIENCE: Duration = Duration::from_secs(1);

    let mut best = [f64::INFINITY; N];
    let mut spent = [Duration::ZERO; N];
    for _ in 0..ROUNDS {
        for ((run, best), spent) in contenders.iter_mut().zip(&mut best).zip(&mut spent) {
            if *spent > PATIENCE {
                continue;
            }
            let (began, mut calls) = (Instant::now(), 0_u32);
            while calls == 0 || began.elapsed() < BATCH {
                // Doubling keeps the clock's own cost out of short calls.
                let more = calls.max(1);
                (0..more).for_each(|_| black_box(&mut *run)());
                calls += more;
            }
            *best = best.min(began.elapsed().as_secs_f64() / f64::from(calls));
            *spent += began.elapsed();
        }
    }
    best
}

/// The geometric mean.
pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|v| v.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// A duration with a unit that suits it.
pub fn time(seconds: f64) -> String {
    match seconds {
        s if s < 1e-3 => format!("{:.1} µs", s * 1e6),
        s if s < 1.0 => format!("{:.2} ms", s * 1e3),
        s => format!("{s:.2} s"),
    }
}
