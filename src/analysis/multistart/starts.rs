//! The starts: a Latin hypercube (McKay, Beckman and Conover, 1979).
//!
//! Each variable's window is cut into as many strata as there are starts, and every stratum gets exactly one. Which
//! one is a pseudo-random permutation for each variable. It is computed, not stored, so any thread can make any start.

use crate::ad::Real;
use crate::problem::Description;

/// A bound of this size stands for none, as it does in model files.
const NO_BOUND: f64 = 1e19;

/// Positive bounds with a larger ratio than this are sampled evenly in the logarithm, or nearly all starts would lie in
/// the highest decade.
const WIDE_RATIO: f64 = 1e3;

/// Where one variable's starts lie.
struct Window {
    centre: f64,
    lower: f64,
    upper: f64,
    /// Half the width, for the starts of even and of odd number.
    radii: [f64; 2],
    unit: f64,
}

impl Window {
    fn ends(&self, start: usize) -> (f64, f64) {
        if self.lower > -NO_BOUND && self.upper < NO_BOUND {
            return (self.lower, self.upper);
        }
        let radius = self.radii[start % 2];
        ((self.centre - radius).max(self.lower), (self.centre + radius).min(self.upper))
    }

    fn at(&self, start: usize, share: f64) -> f64 {
        let (lower, upper) = self.ends(start);
        if lower > 0.0 && upper > WIDE_RATIO * lower && upper == self.upper {
            lower * (upper / lower).powf(share)
        } else {
            (1.0 - share) * lower + share * upper
        }
    }
}

pub struct Starts {
    windows: Vec<Window>,
    count: usize,
    seed: u64,
}

impl Starts {
    /// So many starts. The first is `given`.
    pub fn new<F: Real>(description: &Description<F>, given: &[F], count: usize, (seed, spread): (u64, f64)) -> Self {
        let window = |(j, x): (usize, &F)| {
            let (lower, upper) = (description.lower[j].widen(), description.upper[j].widen());
            let centre = x.widen().clamp(lower, upper);
            // A small start may mean small units, or only a guess near zero. Half the starts assume each.
            let unknown = [if centre == 0.0 { 1.0 } else { centre.abs() }, centre.abs().max(1.0)];
            let sizes = description.scales.get(j).map_or(unknown, |scale| [scale.widen(); 2]);
            Window { centre, lower, upper, radii: sizes.map(|size| spread * size), unit: sizes[0] }
        };
        Self { windows: given.iter().enumerate().map(window).collect(), count, seed }
    }

    pub fn get<F: Real>(&self, start: usize) -> Vec<F> {
        let Some(sample) = start.checked_sub(1) else {
            return self.windows.iter().map(|window| F::of(window.centre)).collect();
        };
        let strata = self.count as u64 - 1;
        let entry = |(j, window): (usize, &Window)| {
            let key = mix(mix(self.seed) ^ j as u64);
            let within = (mix(!key ^ sample as u64) >> 11) as f64 / (1_u64 << 53) as f64;
            let x = window.at(start, (permute(sample as u64, strata, key) as f64 + within) / strata as f64);
            F::of(x.clamp(F::min_value().widen(), F::max_value().widen()))
        };
        self.windows.iter().enumerate().map(entry).collect()
    }

    /// The length against which two values of a variable are told apart.
    pub fn length(&self, j: usize, values: [f64; 2]) -> f64 {
        let (window, (lower, upper)) = (&self.windows[j], self.windows[j].ends(0));
        let least = if window.lower > 0.0 { 0.0 } else { window.unit };
        values[0].abs().max(values[1].abs()).max(least).min(upper - lower)
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ (word >> 31)
}

/// The place of `index` in the permutation of `0..count` that `key` chooses: a Feistel network on the next power of 4,
/// repeated until it lands in range (Black and Rogaway, 2002).
fn permute(mut index: u64, count: u64, key: u64) -> u64 {
    let half = (u64::BITS - count.leading_zeros()).div_ceil(2);
    let mask = (1 << half) - 1;
    loop {
        let (mut left, mut right) = (index >> half, index & mask);
        for round in 0..4 {
            (left, right) = (right, left ^ mix(mix(key ^ round) ^ right) & mask);
        }
        index = left << half | right;
        if index < count {
            return index;
        }
    }
}
