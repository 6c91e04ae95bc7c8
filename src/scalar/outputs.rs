//! What one call of a problem's functions returns.

use super::{Constraint, Scalar};

/// The longest list that a problem's method may return, so that an endless iterator is refused.
pub const LONGEST_LIST: usize = 1 << 24;

/// Why the functions are called.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Purpose {
    /// For the objective functions and the constraints' values.
    #[default]
    Functions,
    /// For the counts and the constraints' ranges. An objective known to be single is not evaluated.
    Shape,
    /// For the residuals of a least-squares problem themselves.
    Residuals,
}

/// A list that cannot be used.
#[derive(Clone, Copy)]
pub enum Fault {
    /// There are not as many functions as the caller has room for.
    Count { expected: usize, found: usize },
    /// A list is longer than [`LONGEST_LIST`].
    TooLong,
    /// A least-squares problem has no residuals.
    NoResiduals,
}

/// Collects the objective functions, then the constraints.
#[derive(Default)]
pub struct Outputs<T> {
    pub(crate) values: Vec<T>,
    /// The constraints' ranges, kept only for [`Purpose::Shape`].
    pub(crate) ranges: Vec<(f64, f64)>,
    pub(crate) purpose: Purpose,
    pub(crate) fault: Option<Fault>,
}

impl<T: Scalar> Outputs<T> {
    /// Takes the only objective.
    #[inline]
    pub fn objective(&mut self, objective: impl FnOnce() -> T) {
        self.values.push(if self.purpose == Purpose::Shape { T::zero() } else { objective() });
    }

    /// Takes the functions of a minimax problem.
    #[inline]
    pub fn objectives<L: IntoIterator<Item = T>>(&mut self, list: impl FnOnce() -> L) {
        take(&mut self.values, &mut self.fault, list().into_iter());
    }

    /// Takes half the sum of the squares as the only objective.
    #[inline]
    pub fn residuals<L: IntoIterator<Item = T>>(&mut self, list: impl FnOnce() -> L) {
        if self.purpose != Purpose::Shape {
            self.objectives(list);
            if self.values.is_empty() {
                self.fault.get_or_insert(Fault::NoResiduals);
            }
        }
        if self.purpose != Purpose::Residuals {
            let squares: T = self.values.iter().map(|residual| residual.powi(2)).sum();
            self.values.clear();
            self.values.push(squares * 0.5);
        }
    }

    /// Takes constraints.
    #[inline]
    pub fn constraints<L: IntoIterator<Item = Constraint<T>>>(&mut self, list: impl FnOnce() -> L) {
        let (ranges, keeps_ranges) = (&mut self.ranges, self.purpose == Purpose::Shape);
        let values = list().into_iter().map(|Constraint { value, lower, upper }| {
            if keeps_ranges {
                ranges.push((lower, upper));
            }
            value
        });
        take(&mut self.values, &mut self.fault, values);
    }
}

#[inline]
fn take<T>(values: &mut Vec<T>, fault: &mut Option<Fault>, list: impl Iterator<Item = T>) {
    let (before, is_endless) = (values.len(), list.size_hint().0 > LONGEST_LIST);
    if !is_endless {
        values.extend(list.take(LONGEST_LIST + 1));
    }
    if is_endless || values.len() - before > LONGEST_LIST {
        *fault = Some(Fault::TooLong);
    }
}
