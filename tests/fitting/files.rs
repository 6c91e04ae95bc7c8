//! Sums of squares in .nl files.

use karush::{Fit, LevenbergMarquardt};

use crate::common::assert_near;
use crate::curves::optimal;

/// `(x² − 4)²` and `(x y − 6)²`, in prefix form.
const FIRST: &str = "o5 o0 o5 v0 n2 n-4 n2";
const SECOND: &str = "o5 o0 o2 v0 v1 n-6 n2";

/// A model in two variables, started at (1, 1).
fn model(is_maximized: bool, objective: &str) -> karush::formats::Model {
    let header = "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 2\n 0 0\n 0 0 0 0 0";
    let (sense, body) = (u8::from(is_maximized), objective.replace(' ', "\n"));
    let text = format!("{header}\nO0 {sense}\n{body}\nx2\n0 1\n1 1\nb\n3\n3\nk1\n0\nG0 2\n0 0\n1 0\n");
    karush::formats::parse(text.as_bytes()).unwrap()
}

#[test]
fn weights_constants_and_either_sense_are_recognised() {
    let sum = format!("o54 3 o2 n3 {FIRST} o3 {SECOND} n8 n5");
    for (is_maximized, objective, best) in [(false, sum.clone(), 5.0), (true, format!("o16 {sum}"), -5.0)] {
        let model = model(is_maximized, &objective);
        let problem = model.problem::<f64>();
        let solution = optimal(karush::solve(&problem, problem.start()));
        assert_eq!(solution.method, "levenberg-marquardt");
        assert_near(&[solution.x[0], solution.x[1], solution.objective], &[2.0, 3.0, best], 1e-7);
        assert_eq!(Fit::at(&problem, &solution).unwrap().rank, 2);
    }
}

#[test]
fn other_objectives_are_not() {
    let sum = format!("o0 {FIRST} {SECOND}");
    for (is_maximized, objective) in
        [(false, format!("o1 {FIRST} {SECOND}")), (false, format!("o0 {sum} v0")), (true, sum)]
    {
        let model = model(is_maximized, &objective);
        let error = LevenbergMarquardt::new().solve(&model.problem::<f64>(), &[1.0, 1.0]).unwrap_err();
        assert!(error.to_string().contains("not a sum of squares"));
    }
}
