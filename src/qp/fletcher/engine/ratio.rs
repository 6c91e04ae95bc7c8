//! The line search: how far to go along a direction, and which constraint stops it.
//!
//! Along a line the function is piecewise quadratic. Its slope jumps wherever a constraint meets a
//! bound: by a finite amount if it is elastic or has been violated, and otherwise without limit.
//! We pass the finite jumps while the slope stays negative. Among hard constraints that block at
//! nearly the same step we take the largest pivot (Harris, 1973).
//!
//! If many steps in a row have no length, the constraints that meet at the point are moved apart by
//! infinitesimal, irregular distances (Wolfe, 1963). Steps then have infinitesimal but positive
//! lengths and the function falls along them, so no working set returns.

use serde::{Deserialize, Serialize};

use super::point::{Point, Side};
use crate::linalg::{Element, irregular_factor, norm_max, refill};
use crate::qp::fletcher::tolerance;

/// Until this many steps in a row have had no length, the size of the pivot alone decides.
const PATIENCE: usize = 24;

/// A tie is never broken in favour of a pivot smaller than this share of the largest.
const LEAST_PIVOT_SHARE: f64 = 1e-4;

/// The function along a direction, at its beginning.
#[derive(Clone, Copy, Debug)]
pub struct Ray<F> {
    pub slope: F,
    /// Exactly zero if it cannot be told from zero.
    pub curvature: F,
    /// The longest step wanted.
    pub limit: F,
}

impl<F: Element> Ray<F> {
    pub fn new(slope: F, curvature: F) -> Self {
        Self { slope, curvature, limit: F::INFINITY }
    }

    /// The best step if no constraint were met.
    fn least(&self) -> F {
        if self.curvature > F::ZERO { (-self.slope / self.curvature).max(F::ZERO) } else { self.limit }
    }
}

/// The place where a constraint meets one of its bounds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Kink<F> {
    pub constraint: usize,
    pub step: F,
    /// The constraint's side if the step ends here.
    pub on: Side,
    /// Its side if the step goes on.
    pub beyond: Side,
    /// The rise in the slope.
    jump: F,
    /// The rate of approach, for a normal of length 1.
    pivot: F,
    /// Whether the constraint is already as good as on the bound.
    pub is_here: bool,
}

/// How a line search ended.
pub enum Stop<F> {
    /// At the best step along the line.
    Least(F),
    Blocked(Kink<F>),
    /// The function falls for ever.
    Never,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Search<F: Element> {
    /// After a search, the kinks that the step goes through, in order.
    kinks: Vec<Kink<F>>,
    /// The number of steps in a row that had no length.
    stalls: usize,
    /// The infinitesimal distance of each constraint from its bound.
    cushion: Vec<F>,
    random: u32,
}

impl<F: Element> Search<F> {
    pub fn reset(&mut self, constraints: usize) {
        self.kinks.clear();
        self.kinks.reserve(2 * constraints);
        refill(&mut self.cushion, constraints, F::ZERO);
        self.begin();
    }

    pub fn begin(&mut self) {
        (self.stalls, self.random) = (0, 0);
    }

    /// The kinks that the last step went through.
    pub fn passed(&self) -> &[Kink<F>] {
        &self.kinks
    }

    /// Searches along `direction`, which has the rate of change of every constraint.
    pub fn run(&mut self, point: &Point<F>, direction: &[F], ray: Ray<F>) -> Stop<F> {
        let wall = self.collect(point, direction, ray.least());
        match self.walk(ray, wall, point.is_seeking) {
            Stop::Blocked(kink) if kink.is_here => {
                self.stalls += 1;
                Stop::Blocked(if self.stalls < PATIENCE { kink } else { self.break_tie(point, direction, kink) })
            }
            stop @ Stop::Least(_) => stop,
            stop => {
                self.stalls = 0;
                stop
            }
        }
    }

    /// Lists the finite jumps before `furthest`, and returns the hard constraint that blocks, if any.
    fn collect(&mut self, point: &Point<F>, direction: &[F], mut furthest: F) -> Option<Kink<F>> {
        let (unblocked, parallel) = (furthest, tolerance::parallel::<F>() * norm_max(&direction[..point.n]));
        self.kinks.clear();
        for (c, &rate) in direction.iter().enumerate() {
            if rate.abs() <= parallel * point.norm[c] || point.is_seeking && !point.is_hard(c) {
                continue;
            }
            for (gap, on, beyond) in bounds_ahead(point, c, rate).into_iter().flatten() {
                let speed = rate.abs();
                if gap >= furthest * speed {
                    break;
                }
                let overstep = point.overstep(c);
                let jump = speed * if beyond == Side::Inside { point.cost(c) } else { point.penalty[c] };
                if jump == F::INFINITY {
                    // Even a constraint that is overstepped already leaves some room for a choice.
                    furthest = furthest.min((gap + overstep).max(F::of(0.125) * overstep) / speed);
                }
                let (step, pivot) = (gap.max(F::ZERO) / speed, speed / point.norm[c]);
                self.kinks.push(Kink { constraint: c, step, on, beyond, jump, pivot, is_here: gap <= overstep });
            }
        }
        let mut wall: Option<Kink<F>> = None;
        self.kinks.retain(|kink| {
            let blocks = kink.jump == F::INFINITY && kink.step <= furthest && furthest < unblocked;
            if blocks && wall.is_none_or(|best| kink.pivot > best.pivot) {
                wall = Some(*kink);
            }
            kink.jump < F::INFINITY && kink.step <= furthest
        });
        wall
    }

    /// Goes through the finite jumps until the slope turns, or the wall is reached.
    fn walk(&mut self, mut ray: Ray<F>, wall: Option<Kink<F>>, must_stop: bool) -> Stop<F> {
        let end = wall.map_or(F::INFINITY, |wall| wall.step);
        let level = tolerance::dependent::<F>() * ray.slope;
        self.kinks.retain(|kink| kink.step < end);
        self.kinks.sort_unstable_by(|a, b| {
            let key = |kink: &Kink<F>| (kink.step, kink.beyond != Side::Inside, kink.pivot);
            key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal)
        });
        for k in 0..self.kinks.len() {
            let kink = self.kinks[k];
            if ray.least() <= kink.step {
                self.kinks.truncate(k);
                return Stop::Least(ray.least());
            }
            ray.slope += kink.jump;
            let is_last_chance = must_stop && wall.is_none() && k + 1 == self.kinks.len();
            if ray.slope + ray.curvature * kink.step >= level || is_last_chance {
                self.kinks.truncate(k);
                return Stop::Blocked(kink);
            }
        }
        match wall {
            Some(wall) if wall.step < ray.least() => Stop::Blocked(wall),
            _ if ray.least() < F::INFINITY => Stop::Least(ray.least()),
            _ => Stop::Never,
        }
    }

    /// Wolfe's ratio test among the constraints that are on a bound, of which `best` is one.
    fn break_tie(&mut self, point: &Point<F>, direction: &[F], mut best: Kink<F>) -> Kink<F> {
        if self.stalls == PATIENCE {
            for c in 0..point.len() {
                self.cushion[c] = if point.side[c].is_active() {
                    F::ZERO
                } else {
                    irregular_factor::<F>(&mut self.random) * point.norm[c]
                };
            }
        }
        let approached = |c: usize| {
            let [near, far] = bounds_ahead(point, c, direction[c]);
            near.or(far).filter(|&(gap, ..)| gap <= point.overstep(c) && (point.is_hard(c) || !point.is_seeking))
        };
        let (least_pivot, mut step) = (F::of(LEAST_PIVOT_SHARE) * best.pivot, F::INFINITY);
        for (c, &rate) in direction.iter().enumerate().filter(|&(c, rate)| rate.abs() >= least_pivot * point.norm[c]) {
            if let Some((_, on, _)) = approached(c) {
                if self.cushion[c] <= F::ZERO {
                    self.cushion[c] = irregular_factor::<F>(&mut self.random) * point.norm[c];
                }
                if self.cushion[c] < step * rate.abs() {
                    step = self.cushion[c] / rate.abs();
                    best = Kink { constraint: c, on, ..best };
                }
            }
        }
        for (c, &rate) in direction.iter().enumerate().filter(|(_, rate)| **rate != F::ZERO) {
            self.cushion[c] += step * if approached(c).is_some() { -rate.abs() } else { rate.abs() };
        }
        self.cushion[best.constraint] = F::ZERO;
        self.kinks.clear();
        Kink { step: F::ZERO, ..best }
    }
}

/// The bound at which `c` would stop being violated, and the one at which it would begin to be:
/// each as its distance, the side on it, and the side beyond it.
#[inline(always)]
fn bounds_ahead<F: Element>(point: &Point<F>, c: usize, rate: F) -> [Option<(F, Side, Side)>; 2] {
    let (value, lower, upper, side) = (point.value[c], point.lower[c], point.upper[c], point.side[c]);
    if rate > F::ZERO {
        let near = (side == Side::Below).then_some((lower - value, Side::Lower, Side::Inside));
        [near, (side != Side::Above).then_some((upper - value, Side::Upper, Side::Above))]
    } else {
        let near = (side == Side::Above).then_some((value - upper, Side::Upper, Side::Inside));
        [near, (side != Side::Below).then_some((value - lower, Side::Lower, Side::Below))]
    }
}
