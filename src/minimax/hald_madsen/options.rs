//! The public face of the method.

use serde::{Deserialize, Serialize};

use crate::run::Optimizer;

/// Hald and Madsen's two-stage method for minimax problems with bounds and linear constraints.
///
/// It takes `minimax`, `minimax_abs` and `maximin` problems from any start, and all its iterates are
/// feasible. Its [statistics](crate::Solution::statistics) are `switches` to stage 2, `returns` to stage 1,
/// `rejections` of a step, and the `additions` and `removals` in its subproblems. Observers also see
/// the `stage`, the trust region's `radius`, and `active`, the size of the working set.
///
/// ```
/// use karush::prelude::*;
///
/// #[derive(Problem)]
/// #[problem(minimax = squared_distances)]
/// struct Circle([[f64; 2]; 3]);
///
/// impl Circle {
///     fn squared_distances<T: Scalar>(&self, x: &[T]) -> [T; 3] {
///         self.0.map(|p| (x[0] - p[0]).powi(2) + (x[1] - p[1]).powi(2))
///     }
/// }
///
/// // The smallest circle round an obtuse triangle touches only two corners.
/// let solution = HaldMadsen::new().solve(&Circle([[0.0, 0.0], [4.0, 0.0], [1.0, 1.0]]), &[3.0_f64, 3.0])?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert_eq!(solution.active_functions().collect::<Vec<_>>(), [0, 1]);
/// assert_eq!(solution.regular, Some(false));
/// # Ok::<(), karush::Error>(())
/// ```
pub type HaldMadsen = Optimizer<Options>;

/// The options of [`HaldMadsen`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub(super) initial_radius: Option<f64>,
    pub(super) switch_after: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self { initial_radius: None, switch_after: 2 }
    }
}

impl HaldMadsen {
    /// The trust region's first radius. The default is half of the start's length, or of 1 if that is
    /// more. For nearly linear functions, the distance to the solution is better.
    #[must_use]
    pub fn initial_radius(mut self, radius: f64) -> Self {
        self.method.initial_radius = Some(radius);
        self
    }

    /// The number of accepted steps with one active set after which stage 2 begins. The default is 2;
    /// `u32::MAX` keeps to stage 1.
    #[must_use]
    pub fn switch_after(mut self, steps: u32) -> Self {
        self.method.switch_after = steps;
        self
    }
}
