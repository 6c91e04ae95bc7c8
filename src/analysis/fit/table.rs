//! A [`Fit`] as a table.

use std::fmt::{self, Display, Formatter};

use super::statistics::Fit;
use crate::ad::Real;
use crate::problem::printable;
use crate::solution::{Status, number};

/// The most parameters that the short form shows.
const MOST_SHOWN: usize = 40;

/// The significant digits of an error.
const ERROR_DIGITS: usize = 4;

/// A row for each parameter, with its standard error and its 95% confidence interval. `{:#}` shows a long table whole,
/// and `{:.4}` sets the number of significant digits. The layout is for people, and may change.
impl<F: Real> Display for Fit<F> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let (n, digits) = (self.x.len(), formatter.precision().unwrap_or(6));
        let shown = if formatter.alternate() { n } else { n.min(MOST_SHOWN) };
        let errors = self.standard_errors().ok().zip(self.confidence_intervals(0.95).ok());
        let names = self.names.variables.or_numbered(n, "x");
        let row = |j: usize| {
            let (error, interval) = match &errors {
                _ if self.undetermined.binary_search(&j).is_ok() => ("not determined".into(), String::new()),
                _ if self.held[j] => ("held by a bound".into(), String::new()),
                None => ("unknown".into(), String::new()),
                Some((errors, intervals)) => {
                    let [from, to] = [intervals[j].start(), intervals[j].end()].map(|&end| number(end, digits));
                    (number(errors[j], digits.min(ERROR_DIGITS)), format!("{from} to {to}"))
                }
            };
            [printable(&names[j]), number(self.x[j], digits), error, interval]
        };
        let heading = ["parameter", "estimate", "standard error", "95% interval"].map(String::from);
        let rows: Vec<_> = [heading].into_iter().chain((0..shown).map(row)).collect();
        let [a, b, c] = [0, 1, 2].map(|k| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0));
        for [name, estimate, error, interval] in &rows {
            writeln!(formatter, "{}", format!("{name:a$}  {estimate:>b$}  {error:>c$}  {interval}").trim_end())?;
        }
        if shown < n {
            writeln!(formatter, "and {} more", n - shown)?;
        }
        let (m, rank, freedom) = (self.residuals.len(), self.rank, self.degrees_of_freedom);
        write!(formatter, "residuals {m}, rank {rank}, degrees of freedom {freedom}")?;
        match self.residual_deviation() {
            Ok(deviation) => write!(formatter, ", residual deviation {}", number(deviation, digits.min(ERROR_DIGITS)))?,
            Err(error) => write!(formatter, "\n{error}")?,
        }
        if let Some(&first) = self.undetermined.first() {
            let count = self.undetermined.len();
            write!(
                formatter,
                "\nthe data do not determine {count} of the parameters, of which the first is {}",
                printable(&names[first])
            )?;
        }
        if self.status != Status::Optimal {
            write!(formatter, "\nthe solve ended {}, so these figures may not be those of the best fit", self.status)?;
        }
        Ok(())
    }
}
