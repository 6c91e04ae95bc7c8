//! The Gauss-Newton matrix in the general methods, which have only first derivatives here.

use karush::{Hessian, Sqp};

use crate::curves::{Curve, Shape, assert_digits, optimal, spaced};

#[test]
fn sqp_renews_its_matrix_from_the_residuals() {
    let truth = [1.0, -2.0, 3.0, -4.0, 5.0, -6.0];
    let curve = Curve::sampled(Shape::Polynomial, &truth, spaced(-1.0, 1.0, 40), 0.0);
    let solution = optimal(Sqp::new().hessian(Hessian::Bfgs).solve(&curve, &[0.0; 6]));
    assert_digits(&solution.x, &truth, 1e-7);
    assert!(solution.statistic("renewals") > Some(0), "{solution}");
}

/// A chain of 300 heights with measured differences, whose ends are tied. Its condition number is near 10⁵.
#[cfg(feature = "formats")]
#[test]
fn the_interior_point_method_needs_few_steps() {
    let n = 300;
    let header =
        format!("g3 1 1 0\n {n} 2 1 0 2\n 0 1\n 0 0\n 0 {n} 0\n 0 0 0 1\n 0 0 0 0 0\n 2 {n}\n 0 0\n 0 0 0 0 0");
    let lines = |count: usize, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    let squares = lines(n - 1, &|j| format!("o5\no1\nv{}\nv{j}\nn2\n", j + 1));
    let (bounds, counts) = (lines(n, &|_| "3\n".into()), lines(n - 1, &|_| "1\n".into()));
    let (last, gradient) = (n - 1, lines(n, &|j| format!("{j} 0\n")));
    let text = format!(
        "{header}\nC0\nn0\nC1\nn0\nO0 0\no54\n{n}\no5\nv0\nn2\n{squares}r\n4 1\n4 {n}\nb\n{bounds}k{last}\n{counts}\
         J0 1\n0 1\nJ1 1\n{last} 1\nG0 {n}\n{gradient}"
    );
    let model = karush::formats::parse(text.as_bytes()).unwrap();
    let problem = model.problem::<f64>().first_order();
    let solution = optimal(karush::InteriorPoint::new().solve(&problem, problem.start()));
    assert_digits(&solution.x, &spaced(1.0, n as f64, n).collect::<Vec<_>>(), 1e-6);
    assert!(solution.iterations < 30, "{solution}");
}
