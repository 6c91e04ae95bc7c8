//! What the method needs of a problem and of its start.

use crate::ad::Real;
use crate::problem::{Description, Error, Loss, Sample, Squares};

/// Tukey's loss has too little to go on when less than this part of the points lie within its scale.
const FEW_INLIERS: f64 = 0.1;

/// The form of the objective, or an error if the method does not take the problem.
pub fn squares<F: Real>(description: &Description<F>) -> Result<Squares, Error> {
    let unsuitable = |cause| Error::Unsuitable { solver: "LevenbergMarquardt", cause, instead: "Sqp", detail: None };
    let squares = description.squares.ok_or(unsuitable("an objective that is not a sum of squares"))?;
    if description.constraints() > 0 { Err(unsuitable("constraints other than bounds")) } else { Ok(squares) }
}

/// The loss to minimise first. Far from the data Tukey's is flat, or fits the few points that happen to be near, so
/// Huber's leads the way there. A start that already fits a fair part of the points is respected.
pub fn first_loss<F: Real>(loss: Loss, start: &Sample<F>) -> Loss {
    let Loss::Tukey(scale) = loss else { return loss };
    let (m, n) = (start.residuals.len(), start.x.len());
    let inliers = start.residuals.iter().filter(|residual| residual.abs() < F::of(scale)).count();
    if inliers < m && (inliers <= n || (inliers as f64) < FEW_INLIERS * m as f64) { Loss::Huber(scale) } else { loss }
}
