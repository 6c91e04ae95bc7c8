//! Exact sums of numbers as they are written.
//!
//! A ranged row's second bound is its right side plus its range. In floating point no range need
//! give a wanted bound exactly, so the sum is taken in decimal and rounded once.

/// `digits × 10^exponent`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    /// `None` for infinity, or for more digits than fit.
    pub fn parse(word: &str) -> Option<Self> {
        let (mantissa, exponent) = word.split_once(['e', 'E', 'd', 'D']).unwrap_or((word, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent = i32::from(exponent.parse::<i16>().ok()?) - i32::from(i16::try_from(fraction.len()).ok()?);
        Some(Self { digits: format!("{whole}{fraction}").parse().ok()?, exponent })
    }

    /// `self + sign × other`, unless it has more digits than fit: then the smaller term is below
    /// the rounding error of the larger.
    pub fn plus(self, sign: i128, other: Self) -> Option<Self> {
        let exponent = self.exponent.min(other.exponent);
        let aligned = |x: Self| x.digits.checked_mul(10_i128.checked_pow(x.exponent.abs_diff(exponent))?);
        Some(Self { digits: aligned(self)?.checked_add(aligned(other)?.checked_mul(sign)?)?, exponent })
    }

    pub fn text(self) -> String {
        format!("{}e{}", self.digits, self.exponent)
    }
}

/// The bound at `rhs + sign × range`, from the two numbers and their texts.
pub(super) fn offset(rhs: (f64, &str), sign: i8, range: (f64, &str)) -> f64 {
    let exact = || Decimal::parse(rhs.1)?.plus(sign.into(), Decimal::parse(range.1)?)?.text().parse().ok();
    exact().unwrap_or(rhs.0 + f64::from(sign) * range.0)
}
