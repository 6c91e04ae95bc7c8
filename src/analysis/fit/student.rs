//! Student's distribution with `ν` degrees of freedom. With `t = √ν tan θ`, the density of `θ` is proportional to
//! `cos θ` to the power `ν − 1`, which is smooth enough for Simpson's rule at every `ν`.

use std::f64::consts::FRAC_PI_2;

const PANELS: usize = 2048;

/// Beyond this many times `1 / √ν` the density of `θ` is below 10⁻²⁴ of its peak.
const WIDTH: f64 = 12.0;

/// The `t` that `|T|` stays below with the probability `level`.
pub fn quantile(level: f64, degrees_of_freedom: usize) -> f64 {
    let nu = degrees_of_freedom as f64;
    let density = |angle: f64| angle.cos().max(0.0).powf(nu - 1.0);
    let area = |a: f64, b: f64| (b - a) * (density(a) + 4.0 * density(a.midpoint(b)) + density(b)) / 6.0;
    let end = FRAC_PI_2.min(WIDTH / nu.sqrt());
    let edge = |k: usize| end * k as f64 / PANELS as f64;
    // Summing from the far end keeps the digits of a small tail.
    let mut tails = vec![0.0; PANELS + 1];
    (0..PANELS).rev().for_each(|k| tails[k] = tails[k + 1] + area(edge(k), edge(k + 1)));
    let wanted = (1.0 - level) * tails[0];
    let k = tails.partition_point(|&tail| tail >= wanted).clamp(1, PANELS);
    let (mut low, mut high) = (edge(k - 1), edge(k));
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = low.midpoint(high);
        if tails[k] + area(middle, edge(k)) > wanted { low = middle } else { high = middle }
    }
    nu.sqrt() * low.tan()
}
