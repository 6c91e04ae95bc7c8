use karush::{Problem, Scalar};

#[derive(Problem)]
#[problem(minimize = cost)]
struct Missing;

#[derive(Problem)]
#[problem(minimize = cost)]
struct NotGeneric;

impl NotGeneric {
    fn cost(&self, x: &[f64]) -> f64 {
        x[0]
    }
}

#[derive(Problem)]
#[problem(minimize = cost)]
struct NoSelf;

impl NoSelf {
    fn cost<T: Scalar>(x: &[T]) -> T {
        x[0]
    }
}

#[derive(Problem)]
#[problem(minimize = cost)]
struct TakesVec;

impl TakesVec {
    fn cost<T: Scalar>(&self, x: Vec<T>) -> T {
        x[0]
    }
}

#[derive(Problem)]
#[problem(minimax = cost)]
struct NotAList;

impl NotAList {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0]
    }
}

#[derive(Problem)]
#[problem(minimize = cost, subject_to = limits, bounds = ranges)]
struct WrongItems;

impl WrongItems {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0]
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        x.to_vec()
    }
    fn ranges(&self) -> Vec<(f64, f64)> {
        vec![(0.0, 1.0)]
    }
}

#[derive(Problem)]
#[problem(minimize = cost, argmin = Vec<i32>)]
struct WrongParameter;

impl WrongParameter {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0]
    }
}

fn main() {}
