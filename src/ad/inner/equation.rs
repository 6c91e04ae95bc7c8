//! One equation `g(a) = 0` in one unknown, solved from its values alone.
//!
//! Damped secant steps from the guess find the root that Newton's method would. Where they come to rest short of one,
//! as at a hump of `g`, steps of doubling length look for a change of sign on either side. Once there is one, secant
//! steps within the bracket alternate with bisection whenever they fail to halve it (Dekker, 1969).

/// The most secant steps before a bracket is found. Far up an exponential, each gains only a factor of 2.
const MOST_STEPS: usize = 1200;
/// The most halvings of one secant step.
const MOST_HALVINGS: usize = 60;
/// The search for a change of sign goes from 2⁻¹⁰ to 2⁶⁰ times the size of the guess.
const DOUBLINGS: std::ops::Range<i32> = -10..61;
/// The most difference quotients, each with a step a quarter as long as the last.
const MOST_QUOTIENTS: usize = 40;
/// A slope that is not known to this relative error is taken for that of a multiple root.
const ROUGHEST_SLOPE: f64 = 1e-2;

#[derive(Clone, Copy)]
struct Sample {
    a: f64,
    g: f64,
}

impl Sample {
    fn is_opposite(self, other: Self) -> bool {
        self.g <= 0.0 && other.g >= 0.0 || self.g >= 0.0 && other.g <= 0.0
    }

    /// The step from here to where the line through both samples is zero.
    fn secant_step(self, other: Self) -> f64 {
        (other.a - self.a) * (self.g / (self.g - other.g))
    }
}

/// The function `g`, which computes in a precision of spacing `epsilon`.
pub struct Equation<'a> {
    residual: &'a mut dyn FnMut(f64) -> f64,
    epsilon: f64,
}

impl<'a> Equation<'a> {
    pub fn new(residual: &'a mut dyn FnMut(f64) -> f64, epsilon: f64) -> Self {
        Self { residual, epsilon }
    }

    fn rounded(&self, a: f64) -> f64 {
        if self.epsilon > f64::EPSILON { f64::from(a as f32) } else { a }
    }

    fn at(&mut self, a: f64) -> Sample {
        let a = self.rounded(a);
        Sample { a, g: if a.is_finite() { (self.residual)(a) } else { f64::NAN } }
    }

    /// A root, if one is found.
    pub fn solve(&mut self, guess: f64) -> Option<f64> {
        let start = self.at(guess);
        if start.g == 0.0 {
            return Some(start.a);
        }
        self.descend(start).or_else(|| self.widen(start))
    }

    /// Takes secant steps while they make `|g|` smaller.
    fn descend(&mut self, start: Sample) -> Option<f64> {
        let size = if start.a == 0.0 { 1.0 } else { start.a.abs() };
        let offset = self.epsilon.cbrt() * size;
        let mut earlier = [offset, -offset].into_iter().map(|h| self.at(start.a + h)).find(|s| s.g.is_finite())?;
        let mut latest = start;
        for _ in 0..MOST_STEPS {
            let mut step = Some(latest.secant_step(earlier)).filter(|step| step.is_finite())?;
            // A root that is approached from one side gives no bracket until a step is long enough to pass it.
            step = step.abs().max(self.epsilon * latest.a.abs()).copysign(step);
            let trials = (0..MOST_HALVINGS as i32).map(|k| latest.a + step * 0.5_f64.powi(k));
            let next = trials
                .map_while(|a| (self.rounded(a) != latest.a).then(|| self.at(a)))
                .find(|next| next.is_opposite(latest) || next.g.abs() < latest.g.abs());
            match next {
                Some(next) if next.is_opposite(latest) => return self.narrow(latest, next),
                Some(next) => (earlier, latest) = (latest, next),
                None => return None,
            }
        }
        None
    }

    /// Looks for a change of sign ever further from the start, on both sides.
    fn widen(&mut self, start: Sample) -> Option<f64> {
        let size = if start.a == 0.0 { 1.0 } else { start.a.abs() };
        let mut inner = [start; 2];
        for doubling in DOUBLINGS {
            for (inner, side) in inner.iter_mut().zip([size, -size]) {
                let outer = self.at(start.a + side * 2.0_f64.powi(doubling));
                let root = if outer.is_opposite(*inner) {
                    self.narrow(*inner, outer)
                } else if inner.g.is_nan() && outer.g.is_finite() {
                    // The guess lies outside the function's domain, and this is the first point within it.
                    self.descend(outer)
                } else {
                    None
                };
                if root.is_some() {
                    return root;
                }
                if !outer.g.is_nan() {
                    *inner = outer;
                }
            }
        }
        None
    }

    /// The root between two samples of opposite sign, unless the sign changes at a pole or a jump.
    fn narrow(&mut self, mut best: Sample, mut other: Sample) -> Option<f64> {
        let (mut earlier, mut widths) = (other, [f64::INFINITY; 2]);
        loop {
            if other.g.abs() < best.g.abs() {
                (earlier, best, other) = (best, other, best);
            }
            let (width, middle) = ((other.a - best.a).abs(), self.rounded(0.5 * best.a + 0.5 * other.a));
            if best.g == 0.0 {
                return Some(best.a);
            } else if middle == best.a || middle == other.a {
                return self.is_continuous(best, other).then_some(best.a);
            }
            let step = best.secant_step(earlier).abs().max(self.epsilon * best.a.abs());
            let secant = self.rounded(best.a + step.copysign(other.a - best.a));
            let is_trusted = step < 0.5 * width && secant != best.a && width <= 0.5 * widths[0];
            let next = self.at(if is_trusted { secant } else { middle });
            if next.g.is_nan() {
                return None;
            } else if next.is_opposite(best) {
                other = best;
            }
            (earlier, best, widths) = (best, next, [widths[1], width]);
        }
    }

    /// Whether `|g|` grows away from two neighbouring samples of opposite sign. It does not at a pole or a jump.
    fn is_continuous(&mut self, best: Sample, other: Sample) -> bool {
        // Where `g` is rounded coarsely it is a staircase, so it may take a long step to see it grow.
        let (gap, size) = ((other.g - best.g).abs(), best.a.abs());
        let steps = [self.epsilon.sqrt() * size, self.epsilon.sqrt().sqrt() * size, self.epsilon.sqrt()];
        let mut beside = steps.into_iter().flat_map(|step| [best.a + step, best.a - step]);
        beside.any(|a| self.at(a).g.abs() > 4.0 * gap)
    }

    /// The slope at a root, and its relative error. The step of the central difference shrinks until two in a row
    /// agree, since the unit of `a` is not known.
    pub fn slope(&mut self, root: f64, guess: f64) -> Option<(f64, f64)> {
        let attainable = self.epsilon.cbrt().powi(2);
        let mut step = 4.0 * self.epsilon.cbrt() * root.abs().max(guess.abs()).max(1.0);
        let (mut earlier, mut best) = (f64::NAN, (f64::NAN, f64::INFINITY));
        for _ in 0..MOST_QUOTIENTS {
            let (above, below) = (self.at(root + step), self.at(root - step));
            let slope = (above.g - below.g) / (above.a - below.a);
            let error = ((slope - earlier) / slope).abs();
            if error < best.1 {
                best = (slope, error);
            }
            let rounding_prevails = best.1 < ROUGHEST_SLOPE && error > best.1;
            if best.1 <= 100.0 * attainable || rounding_prevails {
                break;
            }
            (earlier, step) = (slope, 0.25 * step);
        }
        // Two quotients can agree by chance, so no error is believed that a difference cannot attain.
        (best.1 < ROUGHEST_SLOPE).then_some((best.0, best.1.max(attainable)))
    }
}
