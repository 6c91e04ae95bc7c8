//! `Fit`, against the textbook's formulas and tables.

use karush::{Error, Fit, Loss, ProblemBuilder};

use crate::common::assert_within;
use crate::curves::{Curve, FREE, Shape, assert_digits, optimal, regression, spaced};
use crate::losses::spoilt;

fn fit(curve: &Curve, start: &[f64]) -> Fit {
    Fit::at(curve, &optimal(karush::solve(curve, start))).unwrap()
}

fn line() -> Curve {
    Curve::sampled(Shape::Polynomial, &[1.0, 2.0], spaced(1.0, 5.0, 12), 0.3)
}

#[test]
fn a_line_has_the_textbook_errors_on_any_abscissa() {
    for origin in [0.0, 2000.0, 1.7e9] {
        let curve =
            Curve::through(Shape::Polynomial, 2, line().points.iter().map(|&(t, y)| (origin + (11.0 * t).round(), y)));
        let (fit, (x, errors, covariance)) = (fit(&curve, &[0.0, 0.0]), regression(&curve.points));
        assert_eq!((fit.rank, fit.degrees_of_freedom, fit.undetermined.len()), (2, 10, 0));
        assert_within(&fit.residuals, &curve.misfit(&x).collect::<Vec<_>>(), 1e-6);
        assert_digits(&fit.standard_errors().unwrap(), &errors, 1e-6);
        assert_digits(
            fit.covariance().unwrap().as_slice(),
            &[errors[0].powi(2), covariance, covariance, errors[1].powi(2)],
            1e-6,
        );
        let correlation = covariance / (errors[0] * errors[1]);
        assert_digits(fit.correlations().unwrap().as_slice(), &[1.0, correlation, correlation, 1.0], 1e-9);
    }
}

#[test]
fn single_precision_and_differences_agree() {
    let (curve, errors) = (line(), regression(&line().points).1);
    let single = Fit::at(&curve, &optimal(karush::solve(&curve, &[0.0_f32, 0.0]))).unwrap().standard_errors().unwrap();
    assert_digits(&[single[0].into(), single[1].into()], &errors, 1e-4);
    let closures = ProblemBuilder::least_squares(12, |p: &[f64], r| curve.write(p, r));
    let fit = Fit::at(&closures, &optimal(karush::solve(&closures, &[0.0, 0.0]))).unwrap();
    assert_digits(&fit.standard_errors().unwrap(), &errors, 1e-7);
}

#[test]
fn intervals_follow_students_table() {
    let table =
        [(1, 0.95, 12.706205), (2, 0.99, 9.924843), (10, 0.95, 2.228139), (30, 0.5, 0.682756), (1000, 0.999, 3.300283)];
    for (freedom, level, t) in table {
        let fit = fit(&Curve::sampled(Shape::Polynomial, &[3.0], spaced(0.0, 1.0, freedom + 1), 1.0), &[0.0]);
        let interval = &fit.confidence_intervals(level).unwrap()[0];
        assert_digits(&[(interval.end() - interval.start()) / 2.0 / fit.standard_errors().unwrap()[0]], &[t], 1e-6);
        assert!([0.0, 1.0, 95.0, f64::NAN].iter().all(|&level| fit.confidence_intervals(level).is_err()));
    }
}

#[test]
fn a_parameter_that_is_not_determined_is_named() {
    let curve = Curve::through(Shape::Product, 3, line().points);
    let fit = fit(&curve, &[1.0, 3.0, 0.0]);
    assert_eq!((fit.rank, fit.degrees_of_freedom, &fit.undetermined[..]), (2, 10, &[0, 1][..]));
    assert_digits(
        &fit.standard_errors().unwrap(),
        &[f64::INFINITY, f64::INFINITY, regression(&curve.points).1[0]],
        1e-8,
    );
    assert!(matches!(fit.covariance(), Err(Error::Undetermined { index: 0, count: 2, .. })));
    assert!(fit.to_string().lines().any(|line| line.starts_with("x[1]") && line.ends_with("not determined")), "{fit}");

    let closures = ProblemBuilder::least_squares(12, |p: &[f64], r| curve.write(p, r));
    let solution = karush::solve(&closures, &[1.0, 3.0, 0.0, 5.0]).unwrap();
    assert_eq!(Fit::at(&closures, &solution).unwrap().undetermined, [0, 1, 3]);
}

#[test]
fn a_bound_holds_its_parameter() {
    let curve = Curve { ranges: vec![FREE, 0.0..=1.5], ..line() };
    let fit = fit(&curve, &[0.0, 0.0]);
    // What is left is the mean of y − 1.5 t.
    let variance = fit.residuals.iter().map(|r| r * r).sum::<f64>() / 11.0;
    assert_eq!((fit.rank, fit.degrees_of_freedom), (1, 11));
    assert_digits(&fit.standard_errors().unwrap(), &[(variance / 12.0).sqrt(), 0.0], 1e-10);
    assert_digits(fit.covariance().unwrap().as_slice(), &[variance / 12.0, 0.0, 0.0, 0.0], 1e-10);
    assert!(fit.to_string().contains("held by a bound"));
}

#[test]
fn active_constraints_tie_the_parameters() {
    // The line must pass through (2, 4), which leaves one slope to fit. The other constraints are slack, or repeat that.
    let curve = line();
    let closures = || ProblemBuilder::least_squares(12, |p: &[f64], r| curve.write(p, r)).linear(&[1.0, 0.0], ..=50.0);
    let linear = closures().linear(&[1.0, 2.0], 4.0..=4.0).linear(&[2.0, 4.0], 8.0..=8.0);
    for problem in [linear, closures().subject_to(|p| (p[0] + 2.0 * p[1]).powi(3), ..=64.0)] {
        let fit = Fit::at(&problem, &optimal(karush::solve(&problem, &[1.0, 1.0]))).unwrap();
        let variance = fit.residuals.iter().map(|r| r * r).sum::<f64>() / 11.0;
        let error = (variance / curve.points.iter().map(|point| (point.0 - 2.0).powi(2)).sum::<f64>()).sqrt();
        assert_eq!(fit.degrees_of_freedom, 11);
        assert_digits(&fit.standard_errors().unwrap(), &[2.0 * error, error], 1e-7);
        assert_digits(&[fit.correlations().unwrap()[(0, 1)]], &[-1.0], 1e-9);
    }
}

#[test]
fn outliers_do_not_inflate_the_errors_of_a_robust_fit() {
    let (start, mut clean) = ([5.0, 0.7, 1.5], spoilt(Loss::Squared));
    clean.points.retain(|&(t, y)| (clean.shape.at(&start, t) - y).abs() < 1.0);
    let expected = fit(&clean, &start).standard_errors().unwrap();
    assert_digits(&fit(&spoilt(Loss::Tukey(1.0)), &start).standard_errors().unwrap(), &expected, 0.03);
    let wide = Curve { loss: Loss::Huber(1.0), ..clean };
    assert_digits(&fit(&wide, &start).standard_errors().unwrap(), &expected, 1e-8);
}

#[test]
fn an_exact_interpolation_has_no_errors_to_give() {
    let fit = fit(&Curve::through(Shape::Polynomial, 2, [(0.0, 1.0), (1.0, 3.0)]), &[0.0, 0.0]);
    assert!(fit.degrees_of_freedom == 0 && matches!(fit.standard_errors(), Err(Error::NoVariance { .. })));
    assert!(fit.to_string().contains("cannot be estimated"));
}

#[test]
fn the_table() {
    let curve = Curve::through(Shape::Polynomial, 2, [(-1.0, 1.0), (-1.0, 3.0), (1.0, 5.0), (1.0, 7.0)]);
    let expected = "\
parameter  estimate  standard error  95% interval
x[0]              4           0.707  0.958 to 7.04
x[1]              2           0.707  -1.04 to 5.04
residuals 4, rank 2, degrees of freedom 2, residual deviation 1.41";
    assert_eq!(format!("{:.3}", fit(&curve, &[0.0, 0.0])), expected);
}

#[test]
fn another_problem_is_refused() {
    let solution = optimal(karush::solve(&line(), &[0.0, 0.0]));
    let summed = ProblemBuilder::minimize(|x: &[f64]| x[0] * x[1]);
    assert!(matches!(Fit::at(&summed, &solution), Err(Error::Unsuitable { .. })));
    assert!(Fit::at(&spoilt(Loss::Squared), &solution).is_err());
    assert!(matches!(
        Fit::at(&Curve { ranges: vec![FREE, 5.0..=6.0], ..line() }, &solution),
        Err(Error::OtherProblem { .. })
    ));
    let mut curve = line();
    curve.points[4].0 = f64::NAN;
    assert!(Fit::at(&curve, &solution).unwrap_err().to_string().contains("residual 4 is NaN"));
}
