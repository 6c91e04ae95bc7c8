//! What one call of a problem's functions returns.

use super::constraint::Constraint;
use super::scalar::Scalar;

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
    /// For the constraints' values alone.
    Constraints,
}

/// A call whose results cannot be used.
#[derive(Clone, Copy)]
pub enum Fault {
    /// There are not as many functions as the caller has room for.
    Count { expected: usize, found: usize },
    /// A list is longer than [`LONGEST_LIST`].
    TooLong,
    /// A least-squares problem has no residuals.
    NoResiduals,
    /// A number that carries derivatives was used on another thread, or in another call.
    Stray,
    /// A trace needs more than this much memory, which is too much.
    TooLarge { bytes: usize },
}

/// Collects the objective functions, then the constraints.
#[derive(Default)]
pub struct Outputs<T> {
    pub(crate) values: Vec<T>,
    /// The constraints' ranges, kept only for [`Purpose::Shape`].
    pub(crate) ranges: Vec<(f64, f64)>,
    pub(crate) purpose: Purpose,
    /// The number of values that the caller has room for, if it knows.
    pub(crate) expected: Option<usize>,
    pub(crate) fault: Option<Fault>,
}

impl<T: Scalar> Outputs<T> {
    /// Takes the only objective.
    #[inline]
    pub fn objective(&mut self, objective: impl FnOnce() -> T) {
        if self.purpose != Purpose::Constraints {
            self.values.push(if self.purpose == Purpose::Shape { T::zero() } else { objective() });
        }
    }

    /// Takes the functions of a minimax problem.
    #[inline]
    pub fn objectives<L: IntoIterator<Item = T>>(&mut self, list: impl FnOnce() -> L) {
        if self.purpose != Purpose::Constraints {
            self.take(list().into_iter(), |_, value| value);
        }
    }

    /// Takes residuals, or as the only objective the total of `sum` over runs of `run` of them.
    #[inline]
    pub fn residuals<L: IntoIterator<Item = T>>(
        &mut self,
        list: impl FnOnce() -> L,
        run: usize,
        sum: impl Fn(&[T]) -> T,
    ) {
        if self.purpose == Purpose::Constraints {
            return;
        }
        let (mut total, mut count) = (T::zero(), 0);
        if self.purpose != Purpose::Shape {
            let (mut list, is_summed) = (list().into_iter(), self.purpose != Purpose::Residuals);
            let run = if is_summed { run } else { LONGEST_LIST + 1 };
            let mut has_more = list.size_hint().0 <= LONGEST_LIST;
            self.fault = Some(Fault::TooLong);
            while has_more && count <= LONGEST_LIST {
                self.values.extend(list.by_ref().take(run));
                (count, has_more) = (count + self.values.len(), self.values.len() == run);
                if !has_more && count <= LONGEST_LIST {
                    self.fault = (count == 0).then_some(Fault::NoResiduals);
                }
                if !is_summed {
                    return;
                }
                total += sum(&self.values);
                self.values.clear();
            }
        }
        self.values.push(total);
    }

    /// Takes constraints.
    #[inline]
    pub fn constraints<L: IntoIterator<Item = Constraint<T>>>(&mut self, list: impl FnOnce() -> L) {
        // A solver that has them as linear rows leaves no room for them.
        let is_full = self.purpose == Purpose::Functions && self.expected == Some(self.values.len());
        if is_full || self.purpose == Purpose::Residuals {
            return;
        }
        self.take(list().into_iter(), |outputs, Constraint { value, lower, upper, label }| {
            if outputs.purpose == Purpose::Shape {
                label.note_returned(outputs.ranges.len());
                outputs.ranges.push((lower, upper));
            }
            value
        });
    }

    #[inline(always)]
    fn take<I>(&mut self, list: impl Iterator<Item = I>, value_of: impl Fn(&mut Self, I) -> T) {
        let end = self.values.len() + if list.size_hint().0 > LONGEST_LIST { 0 } else { LONGEST_LIST };
        for item in list {
            if self.values.len() == end {
                self.fault = Some(Fault::TooLong);
                return;
            }
            let value = value_of(self, item);
            self.values.push(value);
        }
    }
}
