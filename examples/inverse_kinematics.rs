//! Inverse kinematics: a seven-jointed arm reaches a pose around an obstacle, and moves as little as it can.
//!
//! The kinematics are ordinary nalgebra code for any `RealField`, which knows nothing of karush.
//!
//! Run it with `cargo run --release --example inverse_kinematics`.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use karush::nalgebra::{Isometry3, Point3, RealField, Translation3, UnitQuaternion, Vector3};
use karush::{Constraint, Error, FieldScalar, Multistart, Problem, Scalar};

const JOINTS: usize = 7;

/// The length of the link after each joint, in metres. The joints turn about z and y in alternation.
const LINKS: [f64; JOINTS] = [0.34, 0.2, 0.2, 0.2, 0.2, 0.08, 0.05];

/// The frame at the end of each link.
fn frames<T: RealField + Copy>(angles: &[T]) -> [Isometry3<T>; JOINTS] {
    let mut frame = Isometry3::identity();
    std::array::from_fn(|k| {
        let axis = if k % 2 == 0 { Vector3::z_axis() } else { Vector3::y_axis() };
        frame *= UnitQuaternion::from_axis_angle(&axis, angles[k]);
        frame *= Translation3::new(0.0, 0.0, LINKS[k]).cast::<T>();
        frame
    })
}

#[derive(Problem)]
#[problem(minimize = motion, subject_to = reaches, bounds = travel)]
struct Reach {
    rest: [f64; JOINTS],
    target: Isometry3<f64>,
    /// The centre of a ball, and how far from it the arm's axis must stay.
    obstacle: Point3<f64>,
    clearance: f64,
}

impl Reach {
    fn motion<T: Scalar>(&self, angles: &[T]) -> T {
        angles.iter().zip(self.rest).map(|(&angle, rest)| (angle - rest).powi(2)).sum()
    }

    fn reaches<T: FieldScalar>(&self, angles: &[T]) -> Vec<Constraint<T>> {
        let frames = frames(angles);
        let miss = self.target.cast::<T>().inv_mul(&frames[JOINTS - 1]);
        let (shift, turn) = (miss.translation.vector, miss.rotation.imag());
        let position = shift.iter().map(|error| error.equals(0.0).named("position"));
        let attitude = turn.iter().map(|error| error.equals(0.0).named("attitude"));
        let distances = frames[1..5].iter().map(|frame| (frame * Point3::origin() - self.obstacle.cast::<T>()).norm());
        let clear = distances.map(|distance| distance.at_least(self.clearance).named("clearance"));
        position.chain(attitude).chain(clear).collect()
    }

    fn travel(&self) -> [RangeInclusive<f64>; JOINTS] {
        [170.0, 120.0, 170.0, 120.0, 170.0, 120.0, 175.0].map(f64::to_radians).map(|limit| -limit..=limit)
    }
}

fn main() -> Result<(), Error> {
    let reach = Reach {
        rest: [0.1, 0.5, 0.0, 1.2, 0.0, 1.0, 0.0],
        target: Isometry3::new(Vector3::new(0.55, 0.1, 0.3), Vector3::y() * PI),
        obstacle: Point3::new(0.3, 0.0, 0.68),
        clearance: 0.15,
    };
    let solution = karush::solve(&reach, &reach.rest)?;
    println!("{:.4}", solution.table());

    println!("\nThe postures that reach the pose:");
    for posture in Multistart::new(100).solve(&reach, &reach.rest)? {
        let degrees: Vec<_> = posture.x.iter().map(|angle| angle.to_degrees().round() as i32).collect();
        let found = posture.statistic("found").unwrap_or(0);
        println!("motion {:7.3}, from {found:2} starts: {degrees:?}", posture.objective);
    }
    Ok(())
}
