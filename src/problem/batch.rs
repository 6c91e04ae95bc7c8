//! Evaluations that can be made ahead of need, many at once.

use super::interrupt::Interrupt;

/// A store of evaluations that can be filled in parallel.
pub trait Batch<F> {
    /// Whether the point has been evaluated.
    fn knows(&self, x: &[F]) -> bool;

    /// Evaluates all the points, and keeps the results. None is begun once `interrupt` is due.
    fn prepare(&self, points: &[Vec<F>], interrupt: &Interrupt);
}
