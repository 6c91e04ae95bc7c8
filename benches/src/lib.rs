//! Timing shared by the benchmarks. Times are the thread's CPU time, which other programs disturb least.

use std::hint::black_box;
use std::time::Duration;

use cpu_time::ThreadTime;

/// Seconds for one call of each contender: the best of several rounds in which they take turns,
/// so that a drift in the machine's speed touches all alike.
pub fn race<const N: usize>(mut contenders: [&mut dyn FnMut(); N]) -> [f64; N] {
    let seconds = race_all(&mut contenders);
    std::array::from_fn(|k| seconds[k])
}

/// As [`race`], for any number of contenders.
pub fn race_all(contenders: &mut [impl FnMut()]) -> Vec<f64> {
    const ROUNDS: usize = 7;
    const BATCH: Duration = Duration::from_millis(5);
    const PATIENCE: Duration = Duration::from_secs(1);

    let mut best = vec![f64::INFINITY; contenders.len()];
    let mut spent = vec![Duration::ZERO; contenders.len()];
    for _ in 0..ROUNDS {
        for ((run, best), spent) in contenders.iter_mut().zip(&mut best).zip(&mut spent) {
            if *spent > PATIENCE {
                continue;
            }
            let (began, mut calls) = (ThreadTime::now(), 0_u32);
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

/// The result of one call, and its seconds.
pub fn stopwatch<T>(run: impl FnOnce() -> T) -> (T, f64) {
    let began = ThreadTime::now();
    (run(), began.elapsed().as_secs_f64())
}

/// Repeats a call for long enough to profile it, and returns the mean seconds.
pub fn repeat<T>(mut run: impl FnMut() -> T) -> f64 {
    const SECONDS: f64 = 2.0;
    let (mut spent, mut calls) = (0.0, 0_u32);
    while spent < SECONDS {
        let more = 1 + calls / 8;
        spent += stopwatch(|| (0..more).for_each(|_| drop(black_box(run())))).1;
        calls += more;
    }
    spent / f64::from(calls)
}

/// The numbers among the program's arguments, or `default` if there are none.
pub fn sizes(default: &[usize]) -> Vec<usize> {
    let given: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    if given.is_empty() { default.to_vec() } else { given }
}

/// Prints the head of a Markdown table.
pub fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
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
