//! Design centring, after Bandler and Zuberek (1982): choose the nominal values of two components so that
//! they can have the widest relative tolerances, and every circuit built from them still meets its
//! specifications.
//!
//!     cargo run --example design_centring

use karush::prelude::*;

/// The variables are the two nominal values, then their tolerances.
#[derive(Problem)]
#[problem(maximin = relative_tolerances, linear = worst_cases, bounds = ranges)]
struct Centring {
    /// Each `(a, b)` asks that `a · values ≥ b`.
    specifications: Vec<([f64; 2], f64)>,
}

impl Centring {
    fn relative_tolerances<T: Scalar>(&self, x: &[T]) -> [T; 2] {
        [x[2] / x[0], x[3] / x[1]]
    }

    /// Each specification must hold at the corner of the tolerance box that is worst for it.
    fn worst_cases<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        let worst = |a: [f64; 2]| a[0] * x[0] + a[1] * x[1] - a[0].abs() * x[2] - a[1].abs() * x[3];
        self.specifications.iter().map(|&(a, b)| worst(a).at_least(b)).collect()
    }

    fn ranges(&self) -> [std::ops::RangeFrom<f64>; 4] {
        [0.0.., 0.0.., 0.0.., 0.0..]
    }
}

fn main() -> Result<(), karush::Error> {
    let specifications = vec![([2.0, -1.0], -2.0), ([-11.0, -13.0], -143.0), ([4.0, 15.0], 60.0)];
    // The start need not meet the specifications.
    let solution = HaldMadsen::new().solve(&Centring { specifications }, &[1.0_f64; 4])?;

    println!("{} after {} evaluations", solution.status, solution.evaluations);
    for k in 0..2 {
        let (nominal, tolerance, percent) = (solution.x[k], solution.x[k + 2], 100.0 * solution.functions[k]);
        println!("component {}: {nominal:.4} ± {tolerance:.4} ({percent:.1}%)", k + 1);
    }
    for i in solution.active_constraints() {
        let points = -100.0 * solution.multipliers[i];
        println!("easing specification {} by 1 would widen the tolerances by about {points:.2} points", i + 1);
    }
    Ok(())
}
