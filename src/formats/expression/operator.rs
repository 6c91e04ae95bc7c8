//! The elementary functions `v = φ(a, b)`, with their first and second derivatives.
//!
//! At a kink the derivative is that of one side: `|a|` counts as `a` at 0, and a tie between the
//! arguments of a minimum or maximum goes to the first. Steps have the derivative 0.

use crate::ad::Real;

/// `c` is the node's constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::formats) enum Operator {
    /// `c` plus a weighted sum of any number of arguments.
    Sum,
    /// The second argument if the first is not 0, and otherwise the third.
    Select,
    Product,
    Quotient,
    Square,
    Reciprocal,
    /// `a` to the small whole power `c`.
    WholePower,
    /// `a` to the power `c`.
    RealPower,
    /// `c` to the power `a`.
    Exponential,
    /// `a` to the power `b`.
    Power,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Asin,
    Acos,
    Atan,
    Atan2,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    Min,
    Max,
    Remainder,
    Floor,
    Ceil,
    /// `a` rounded to `b` decimal places.
    Round,
    /// `a` cut to `b` decimal places.
    Truncate,
    /// `a` rounded to `b` significant digits.
    Precision,
    Less,
    LessOrEqual,
    Equal,
}

/// A product in the chain rule: a factor that is exactly 0 wins over one that is infinite or
/// undefined. So `x √x` has the slope 0 at 0, and a branch that is not taken does no harm.
#[inline(always)]
pub(in crate::formats) fn times<F: Real>(a: F, b: F) -> F {
    let product = a * b;
    if product.is_nan() && (a == F::ZERO || b == F::ZERO) { F::ZERO } else { product }
}

fn indicator<F: Real>(holds: bool) -> F {
    if holds { F::ONE } else { F::ZERO }
}

/// Applies `whole` at the given number of decimal places.
fn at_places<F: Real>(a: F, places: F, whole: fn(F) -> F) -> F {
    let places = places.trunc();
    let shift = F::of(10.0).powf(places.abs());
    if places < F::ZERO {
        times(whole(a / shift), shift)
    } else if (a * shift).is_finite() {
        whole(a * shift) / shift
    } else {
        a
    }
}

impl Operator {
    /// Whether a second derivative can be other than 0.
    pub fn is_curved(self) -> bool {
        use Operator::*;
        !matches!(self, Sum | Select | Abs | Min | Max | Remainder) && !self.is_step()
    }

    fn is_step(self) -> bool {
        use Operator::*;
        matches!(self, Floor | Ceil | Round | Truncate | Precision | Less | LessOrEqual | Equal)
    }

    /// `φ`. A function of one argument ignores `b`. Sums and selections are the caller's work.
    #[inline(always)]
    pub fn value<F: Real>(self, a: F, b: F, c: F) -> F {
        use Operator::*;
        match self {
            Sum | Select => F::nan(),
            Product => a * b,
            Quotient => a / b,
            Square => a * a,
            Reciprocal => a.recip(),
            WholePower => a.powi(c.widen() as i32),
            RealPower => a.powf(c),
            Exponential => c.powf(a),
            Power => a.powf(b),
            Sqrt => a.sqrt(),
            Exp => a.exp(),
            Log => a.ln(),
            Log10 => a.log10(),
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Atan2 => a.atan2(b),
            Asinh => a.asinh(),
            Acosh => a.acosh(),
            Atanh => a.atanh(),
            Abs => a.abs(),
            Remainder => a % b,
            Floor => a.floor(),
            Ceil => a.ceil(),
            Round => at_places(a, b, F::round),
            Truncate => at_places(a, b, F::trunc),
            Precision if a == F::ZERO || b < F::ONE => a,
            Precision => at_places(a, b.trunc() - F::ONE - a.abs().log10().floor(), F::round),
            Min | Max | Less | LessOrEqual | Equal if a.is_nan() || b.is_nan() => F::nan(),
            Min => a.min(b),
            Max => a.max(b),
            Less => indicator(a < b),
            LessOrEqual => indicator(a <= b),
            Equal => indicator(a == b),
        }
    }

    /// `[∂φ/∂a, ∂φ/∂b]`, given the value `v`.
    #[inline(always)]
    pub fn slopes<F: Real>(self, a: F, b: F, c: F, v: F) -> [F; 2] {
        use Operator::*;
        let one = F::ONE;
        let slope = match self {
            Product => return [b, a],
            Quotient => return [b.recip(), -v / b],
            Power => return [times(b, a.powf(b - one)), times(v, a.ln())],
            Atan2 => {
                let radius = a.hypot(b);
                return [b / radius / radius, -a / radius / radius];
            }
            Min | Max => return [indicator(v == a), indicator(v != a)],
            Remainder => return [one, ((v - a) / b).round()],
            Square => a + a,
            Reciprocal => -v * v,
            WholePower => c * a.powi(c.widen() as i32 - 1),
            RealPower => c * a.powf(c - one),
            Exponential => times(v, c.ln()),
            // The root of -0 is -0, but its slope is still +∞.
            Sqrt => F::of(0.5) / v.abs(),
            Exp => v,
            Log => a.recip(),
            Log10 => F::LOG10_E() / a,
            Sin => a.cos(),
            Cos => -a.sin(),
            Tan => one + v * v,
            Sinh => a.cosh(),
            Cosh => a.sinh(),
            // 1 - v² would lose every digit as v nears 1.
            Tanh => a.cosh().recip().powi(2),
            Asin => ((one - a) * (one + a)).sqrt().recip(),
            Acos => -((one - a) * (one + a)).sqrt().recip(),
            Atan => (one + a * a).recip(),
            Asinh => a.hypot(one).recip(),
            Acosh => ((a - one).sqrt() * (a + one).sqrt()).recip(),
            Atanh => ((one - a) * (one + a)).recip(),
            Abs if a < F::ZERO => -one,
            Abs => one,
            Sum | Select | Floor | Ceil | Round | Truncate | Precision | Less | LessOrEqual | Equal => F::ZERO,
        };
        [slope, F::ZERO]
    }

    /// `[∂²φ/∂a², ∂²φ/∂a∂b, ∂²φ/∂b²]`, given the value `v` and the slopes.
    #[inline(always)]
    pub fn curvatures<F: Real>(self, a: F, b: F, c: F, v: F, [da, db]: [F; 2]) -> [F; 3] {
        use Operator::*;
        let (zero, one, two) = (F::ZERO, F::ONE, F::of(2.0));
        let curvature = match self {
            Product => return [zero, one, zero],
            Quotient => return [zero, -da * da, -two * da * db],
            Power => {
                let mixed = times(a.powf(b - one), one + times(b, a.ln()));
                return [times(b * (b - one), a.powf(b - two)), mixed, times(db, a.ln())];
            }
            Atan2 => return [two * da * db, (db - da) * (db + da), -two * da * db],
            Square => two,
            Reciprocal => -two * v * da,
            WholePower => c * (c - one) * a.powi(c.widen() as i32 - 2),
            RealPower => c * (c - one) * a.powf(c - two),
            Exponential => times(da, c.ln()),
            Sqrt => -two * da * da * da,
            Exp | Sinh | Cosh => v,
            Log | Log10 => -da / a,
            Sin | Cos => -v,
            Tan => two * v * da,
            Tanh => -two * v * da,
            Asin | Acos => a * da * da * da,
            Atan => -two * a * da * da,
            Asinh | Acosh => -a * da * da * da,
            Atanh => two * a * da * da,
            _ => zero,
        };
        [curvature, zero, zero]
    }
}
