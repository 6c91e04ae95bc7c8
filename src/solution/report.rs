//! A [`Solution`] as a short report.

use std::fmt::{self, Display, Formatter};

use super::conflict::{Conflict, ConflictKind};
use super::result::Solution;
use crate::ad::Real;

/// The most entries of a list that the short form shows.
const MOST_SHOWN: usize = 8;

/// The significant digits of a residual, whose size is all that matters.
const RESIDUAL_DIGITS: usize = 2;

/// A short report, with a line for each fact that applies. `{:#}` shows long lists whole, and `{:.4}`
/// sets the number of significant digits. The layout is for people, and may change.
impl<F: Real> Display for Solution<F> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(F::by_precision(6.0, 10.0).widen() as usize);
        let most = if formatter.alternate() { usize::MAX } else { MOST_SHOWN };
        let active = |multipliers: &[F]| {
            let nonzero = multipliers.iter().enumerate().filter(|(_, m)| **m != F::ZERO && !m.is_nan());
            list(nonzero.map(|(i, &m)| format!("[{i}] {}", number(m, digits))), most)
        };
        let kind = |is_regular| if is_regular { "regular" } else { "singular" };
        let lines = [
            ("method", printable(&self.method)),
            ("objective", number(self.objective, digits)),
            ("x", list(self.x.iter().map(|&x| number(x, digits)), most)),
            ("weights", if self.weights.len() > 1 { active(&self.weights) } else { String::new() }),
            ("multipliers", active(&self.multipliers)),
            ("bound multipliers", active(&self.bound_multipliers)),
            ("solution", self.regular.map(kind).unwrap_or_default().into()),
            ("violation", number(self.violation, RESIDUAL_DIGITS)),
            ("stationarity", number(self.stationarity, RESIDUAL_DIGITS)),
            ("iterations", self.iterations.to_string()),
            ("evaluations", self.evaluations.to_string()),
            ("conflict", self.conflict.as_ref().map(|conflict| describe(conflict, most)).unwrap_or_default()),
            ("error", self.error.as_ref().map(|error| printable(&error.to_string())).unwrap_or_default()),
            ("advice", self.advice().unwrap_or_default().into()),
        ];
        write!(formatter, "{:19}{}", "status", self.status)?;
        let mut facts = lines.iter().filter(|(_, text)| !text.is_empty());
        facts.try_for_each(|(name, text)| write!(formatter, "\n{name:19}{text}"))
    }
}

/// `value` to this many significant digits, with no trailing zeros, and an exponent only if it helps.
fn number<F: Real>(value: F, digits: usize) -> String {
    let value = format!("{value:.*e}", digits.clamp(1, 17) - 1).parse().unwrap_or(f64::NAN);
    if value == 0.0 || (1e-4..1e10).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

fn list(mut entries: impl Iterator<Item = String>, most: usize) -> String {
    let shown = entries.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match entries.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn describe(conflict: &Conflict, most: usize) -> String {
    let kind = match conflict.kind {
        ConflictKind::Equalities => "the equalities contradict each other",
        ConflictKind::EqualitiesAndBounds => "the equalities cannot hold within the bounds",
        ConflictKind::All => "the constraints cannot all hold",
    };
    let parts = [("constraints", &conflict.constraints), ("bounds of variables", &conflict.bounds)];
    let named = parts.iter().filter(|(_, indices)| !indices.is_empty());
    named.fold(kind.into(), |text, (name, indices)| {
        format!("{text}; {name} {}", list(indices.iter().map(usize::to_string), most))
    })
}

/// `text` on one line, with nothing that a terminal would act on.
pub(crate) fn printable(text: &str) -> String {
    let escape = |c: char| if matches!(c, '\'' | '"' | '\\') { c.to_string() } else { c.escape_debug().to_string() };
    text.chars().map(escape).collect()
}
