//! Problem 71 of Hock and Schittkowski, written once and solved in both precisions.

use karush::prelude::*;

#[derive(Problem)]
#[problem(minimize = cost, subject_to = limits, bounds = ranges)]
struct Hs71 {
    radius_squared: f64,
}

impl Hs71 {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
        let length_squared: T = x.iter().map(|&v| v * v).sum();
        [(x[0] * x[1] * x[2] * x[3]).at_least(25.0), length_squared.equals(self.radius_squared)]
    }
    fn ranges(&self) -> Vec<std::ops::RangeInclusive<f64>> {
        vec![1.0..=5.0; 4]
    }
}

fn main() -> Result<(), karush::Error> {
    let problem = Hs71 { radius_squared: 40.0 };
    let double = karush::solve(&problem, &[1.0, 5.0, 5.0, 1.0])?;
    println!("In f64:\n{double}\n");
    let single = Sqp::new().solve(&problem, &[1.0_f32, 5.0, 5.0, 1.0])?;
    println!("In f32:\n{single}");
    Ok(())
}
