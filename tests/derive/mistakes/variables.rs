use std::ops::RangeFrom;

use karush::nalgebra::RealField;
use karush::{Problem, Scalar, Variables};

#[derive(Variables)]
struct NotGeneric {
    radius: f64,
}

#[derive(Variables)]
struct TwoParameters<T, U> {
    radius: T,
    height: U,
}

#[derive(Variables)]
struct HoldsData<T> {
    radius: T,
    density: f64,
}

#[derive(Variables)]
struct HoldsVec<T> {
    radii: Vec<T>,
}

#[derive(Variables)]
enum Either<T> {
    Radius(T),
}

struct Underived<T>(T);

#[derive(Variables)]
struct HoldsUnderived<T> {
    part: Underived<T>,
}

#[derive(Variables)]
struct Size<T> {
    radius: T,
}

#[derive(Variables)]
struct Other<T> {
    height: T,
}

#[derive(Problem)]
#[problem(variables = Underived, minimize = cost)]
struct NotVariables;

impl NotVariables {
    fn cost<T: Scalar>(&self, x: &Underived<T>) -> T {
        x.0
    }
}

#[derive(Problem)]
#[problem(variables = Size, minimize = cost, bounds = ranges)]
struct WrongShapes;

impl WrongShapes {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0]
    }
    fn ranges(&self) -> Other<RangeFrom<f64>> {
        Other { height: 0.0.. }
    }
}

trait Mine: Copy {}

#[derive(Problem)]
#[problem(minimize = cost)]
struct OtherBound;

impl OtherBound {
    fn cost<T: Mine>(&self, x: &[T]) -> T {
        x[0]
    }
}

fn _root_of_a_field<T: RealField + Copy>(x: T) -> T {
    karush::root(1.0, |a: T| a - x)
}

fn main() {}
