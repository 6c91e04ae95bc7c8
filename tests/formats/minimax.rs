//! "Minimise z subject to f(x) <= z", in its variants, gives what the smooth form gives.

use karush::formats::Model;
use karush::{Problem, Solution, Sqp, Status};

use crate::{assert_near, nl_text, parse, sample, solve};

/// x² and (x - 3)², with x as variable 1, after z. They cross at 1.5, where both are 2.25.
const LEFT: &str = "o77 v1";
const RIGHT: &str = "o77 o1 v1 n3";

fn as_minimax(model: &Model) -> Solution {
    let problem = model.minimax_problem().unwrap();
    assert_eq!(problem.start().len(), model.variables() - 1);
    problem.restore(Sqp::new().solve(&problem, problem.start()).unwrap())
}

#[track_caller]
fn assert_forms_agree(text: &str, x: &[f64]) {
    let model = parse(text);
    let (minimax, smooth) = (as_minimax(&model), solve(&model));
    assert_eq!(minimax.status, Status::Optimal);
    assert_near(&minimax.x, x);
    assert_near(&[minimax.objective], &[smooth.objective]);
    assert_near(&minimax.constraints, &smooth.constraints);
    assert_near(&minimax.multipliers, &smooth.multipliers);
    assert_near(&minimax.bound_multipliers, &smooth.bound_multipliers);
}

#[test]
fn rows_may_have_either_sign_and_any_scale() {
    let (left, right) = (format!("o1 {LEFT} v0"), format!("o1 o2 n2 v0 o2 n2 o0 {RIGHT} n1"));
    let rows = [(left.as_str(), "1 0"), ("v1", "1 9"), (right.as_str(), "2 -2")];
    assert_forms_agree(&nl_text(&["3"; 2], false, "v0", &rows), &[2.25, 1.5]);
    assert_forms_agree(&nl_text(&["3"; 2], false, "o0 o2 n5 v0 n7", &rows), &[2.25, 1.5]);
    assert_forms_agree(&nl_text(&["3"; 2], true, "o2 n-2 v0", &rows), &[2.25, 1.5]);
    assert_forms_agree(&nl_text(&["3"; 2], false, "v0", &[rows[0], ("v1", "1 1"), rows[2]]), &[4.0, 1.0]);
}

#[test]
fn the_greatest_least_is_recognised() {
    let (left, right) = (format!("o0 {LEFT} v0"), format!("o0 {RIGHT} v0"));
    assert_forms_agree(&nl_text(&["3"; 2], true, "v0", &[(&left, "1 0"), (&right, "1 0")]), &[-2.25, 1.5]);
}

#[test]
fn pairs_become_sizes() {
    // The greater of |exp(x) - 1| and |x - 2| is least where exp(x) + x = 3.
    let rows = [("o1 o44 v0 v1", "1 1"), ("o0 v0 v1", "2 2"), ("o1 v0 v1", "1 2"), ("o1 o16 o44 v0 v1", "1 -1")];
    let text = nl_text(&["3", "2 0"], false, "v1", &rows);
    assert_forms_agree(&text, &[0.792_059_968, 1.207_940_032]);

    let model = parse(&text);
    let (problem, mut values) = (model.minimax_problem::<f64>().unwrap(), [0.0; 2]);
    problem.values(&[1.0], &mut values).unwrap();
    assert_near(&values.map(f64::abs), &[1.0_f64.exp() - 1.0, 1.0]);
}

#[test]
fn bounds_on_z_are_kept() {
    let (left, right) = (format!("o1 {LEFT} v0"), format!("o1 {RIGHT} v0"));
    let with = |bounds| as_minimax(&parse(&nl_text(&[bounds, "3"], false, "v0", &[(&left, "1 0"), (&right, "1 0")])));
    let (above, within, below) = (with("2 5"), with("0 1 3"), with("1 2"));
    assert_near(&[above.x[0], above.bound_multipliers[0], within.x[0]], &[5.0, 1.0, 2.25]);
    assert_eq!([above.status, within.status, below.status], [Status::Optimal, Status::Optimal, Status::Infeasible]);
    assert_near(&[below.x[0], below.violation], &[2.0, 0.25]);
}

#[test]
fn another_form_is_refused_with_the_reason() {
    let cause = |text: &str| parse(text).minimax_problem::<f64>().map(drop).unwrap_err().to_string();
    let with = |row| cause(&nl_text(&["3"; 2], false, "v0", &[row]));
    assert!(cause(&sample("hs71.nl")).contains("its objective is not one variable"));
    assert!(with(("o2 v0 v1", "1 0")).contains("occurs in a nonlinear term"));
    assert!(with(("o1 o77 v1 v0", "2 0")).contains("not of the form"));
    assert!(with(("o1 o77 v1 v0", "0 -1 0")).contains("not of the form"));
    assert!(with(("v1", "1 0")).contains("no constraint of the form"));
}
