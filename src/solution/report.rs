//! A [`Solution`] as a short report.

use std::fmt::{self, Display, Formatter};

use super::conflict::{Conflict, ConflictKind};
use super::result::Solution;
use crate::ad::Real;
use crate::problem::printable;

/// The most entries of a list that the short form shows.
const MOST_SHOWN: usize = 8;

/// The significant digits of a residual, whose size is all that matters.
const RESIDUAL_DIGITS: usize = 2;

/// A short report, with a line for each fact that applies. `{:#}` shows long lists whole, and `{:.4}`
/// sets the number of significant digits. The layout is for people, and may change.
impl<F: Real> Display for Solution<F> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(default_digits::<F>());
        let most = if formatter.alternate() { usize::MAX } else { MOST_SHOWN };
        let [variables, constraints] =
            [&self.names.variables, &self.names.constraints].map(|list| list.distinct(list.len()));
        let active = |multipliers: &[F], names: &[Option<String>]| {
            let nonzero = multipliers.iter().enumerate().filter(|(_, m)| **m != F::ZERO && !m.is_nan());
            list(nonzero.map(|(i, &m)| format!("[{}] {}", label(names, i), number(m, digits))), most)
        };
        let entry = |(j, &x): (usize, &F)| match variables.get(j) {
            Some(Some(name)) => format!("{} = {}", printable(name), number(x, digits)),
            _ => number(x, digits),
        };
        let conflict = self.conflict.as_ref().map(|conflict| describe(conflict, [&constraints, &variables], most));
        let kind = |is_regular| if is_regular { "regular" } else { "singular" };
        let lines = [
            ("method", printable(&self.method)),
            ("objective", number(self.objective, digits)),
            ("x", list(self.x.iter().enumerate().map(entry), most)),
            ("weights", if self.weights.len() > 1 { active(&self.weights, &[]) } else { String::new() }),
            ("multipliers", active(&self.multipliers, &constraints)),
            ("bound multipliers", active(&self.bound_multipliers, &variables)),
            ("solution", self.regular.map(kind).unwrap_or_default().into()),
            ("violation", number(self.violation, RESIDUAL_DIGITS)),
            ("stationarity", number(self.stationarity, RESIDUAL_DIGITS)),
            ("iterations", self.iterations.to_string()),
            ("evaluations", self.evaluations.to_string()),
            ("conflict", conflict.unwrap_or_default()),
            ("error", self.error.as_ref().map(|error| printable(&error.to_string())).unwrap_or_default()),
            ("advice", self.advice().unwrap_or_default().into()),
        ];
        write!(formatter, "{:19}{}", "status", self.status)?;
        let mut facts = lines.iter().filter(|(_, text)| !text.is_empty());
        facts.try_for_each(|(name, text)| write!(formatter, "\n{name:19}{text}"))
    }
}

/// The significant digits that a solve in this precision can be expected to get right.
pub(super) fn default_digits<F: Real>() -> usize {
    F::by_precision(6.0, 10.0).widen() as usize
}

/// An entry's name, or else its number.
fn label(names: &[Option<String>], index: usize) -> String {
    names.get(index).and_then(Option::as_deref).map_or_else(|| index.to_string(), printable)
}

/// `value` to this many significant digits, with no trailing zeros, and an exponent only if it helps.
pub(crate) fn number<F: Real>(value: F, digits: usize) -> String {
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

fn describe(conflict: &Conflict, names: [&[Option<String>]; 2], most: usize) -> String {
    let kind = match conflict.kind {
        ConflictKind::Equalities => "the equalities contradict each other",
        ConflictKind::EqualitiesAndBounds => "the equalities cannot hold within the bounds",
        ConflictKind::All => "the constraints cannot all hold",
    };
    let parts = [("constraints", &conflict.constraints), ("bounds of variables", &conflict.bounds)];
    let named = parts.iter().zip(names).filter(|((_, indices), _)| !indices.is_empty());
    named.fold(kind.into(), |text, ((name, indices), names)| {
        format!("{text}; {name} {}", list(indices.iter().map(|&i| label(names, i)), most))
    })
}
