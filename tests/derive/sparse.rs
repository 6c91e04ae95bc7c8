//! Sparse derivatives that are written by hand, and patterns that differences fill.

use std::cell::Cell;

use karush::{
    Derivatives, Description, Halt, Hessian, History, Loss, Problem, ProblemBuilder, Solution, Sqp, Status,
    check_derivatives,
};

use crate::support::assert_close;

/// Minimises `Σ (xⱼ − 2)² + (x₀ − 1)² Σ xⱼ²` with `xⱼ xⱼ₊₁ ≤ 1`. With `x₀ = 1` held, the optimum is at all ones.
struct Chain {
    derivatives: Derivatives,
    /// An entry of the Jacobian's pattern to leave out, and one of the Hessian's.
    omitted: [Option<(usize, usize)>; 2],
    calls: Cell<usize>,
}

impl Chain {
    fn new(derivatives: Derivatives) -> Self {
        Self { derivatives, omitted: [None; 2], calls: Cell::new(0) }
    }

    fn jacobian(&self, x: &[f64]) -> Vec<((usize, usize), f64)> {
        let objective = (0..x.len()).flat_map(|j| {
            [
                ((0, j), 2.0 * (x[j] - 2.0) + 2.0 * (x[0] - 1.0).powi(2) * x[j]),
                ((0, 0), 2.0 * (x[0] - 1.0) * x[j] * x[j]),
            ]
        });
        let constraints = (1..x.len()).flat_map(|j| [((j, j), x[j - 1]), ((j, j - 1), x[j])]);
        constraints.chain(objective).filter(|entry| Some(entry.0) != self.omitted[0]).collect()
    }

    fn triangle(&self, x: &[f64], weights: &[f64]) -> Vec<((usize, usize), f64)> {
        let objective = (0..x.len()).flat_map(|j| {
            let mixed = 4.0 * (x[0] - 1.0) * x[j] * if j == 0 { 2.0 } else { 1.0 };
            [((j, j), 2.0 + 2.0 * (x[0] - 1.0).powi(2)), ((j, 0), mixed), ((0, 0), 2.0 * x[j] * x[j])]
        });
        let objective = objective.map(|(place, entry)| (place, weights[0] * entry));
        let constraints = (1..x.len()).map(|j| ((j, j - 1), weights[j]));
        objective.chain(constraints).filter(|entry| Some(entry.0) != self.omitted[1]).collect()
    }
}

impl Problem for Chain {
    fn describe(&self, x: &[f64], description: &mut Description) -> Result<(), Halt> {
        description.derivatives(self.derivatives).sparse_linear(&[(0, 1.0)], 1.0..=1.0);
        description.jacobian_pattern(self.jacobian(x).iter().map(|entry| entry.0));
        description.hessian_pattern(self.triangle(x, x).iter().map(|entry| entry.0));
        for _ in 1..x.len() {
            description.constraint(..=1.0);
        }
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        values[0] = x.iter().map(|v| (v - 2.0).powi(2) + (x[0] - 1.0).powi(2) * v * v).sum();
        (1..x.len()).for_each(|j| values[j] = x[j - 1] * x[j]);
        Ok(())
    }

    fn sparse_jacobian(&self, x: &[f64], entries: &mut [f64]) -> Result<(), Halt> {
        self.calls.set(self.calls.get() + 1);
        entries.iter_mut().zip(self.jacobian(x)).for_each(|(entry, given)| *entry = given.1);
        Ok(())
    }

    fn sparse_hessian(&self, x: &[f64], weights: &[f64], entries: &mut [f64]) -> Result<(), Halt> {
        entries.iter_mut().zip(self.triangle(x, weights)).for_each(|(entry, given)| *entry = given.1);
        Ok(())
    }
}

fn uneven(n: usize) -> Vec<f64> {
    (0..n).map(|j| 0.7 + 0.1 * (j as f64).sin()).collect()
}

#[track_caller]
fn optimal(solution: Result<Solution, karush::Error>) -> Solution {
    let solution = solution.unwrap();
    assert_eq!(solution.status, Status::Optimal);
    solution
}

#[test]
fn a_dense_solver_takes_sparse_derivatives_or_their_patterns() {
    for derivatives in [Derivatives::None, Derivatives::First, Derivatives::Second] {
        let solution = optimal(karush::solve(&Chain::new(derivatives), &uneven(2)));
        assert_close(&solution.x, &[1.0, 1.0], 1e-6, "the optimum");
        // The linear row was stated first, and is still listed last.
        assert_close(&solution.multipliers, &[-2.0, 0.0], 1e-5, "the multipliers");
    }
}

#[test]
fn a_hessian_by_differences_gives_newtons_iterates_for_few_gradients() {
    let (exact, differenced) = (Chain::new(Derivatives::Second), Chain::new(Derivatives::First));
    let [a, b] = [&exact, &differenced].map(|chain| {
        let history = History::new();
        Sqp::new()
            .hessian(Hessian::Exact)
            .max_iterations(3)
            .observer(history.clone())
            .solve(chain, &uneven(120))
            .unwrap();
        history.entries().iter().map(|entry| entry.objective).collect::<Vec<_>>()
    });
    assert!(a.len() > 2 && (a[2] - a[0]).abs() > 1.0, "{a:?}");
    assert_close(&b, &a, 1e-8, "the objective at each iterate");
    // One Hessian by single columns would take 240, and its first row is dense.
    assert!(differenced.calls.get() < 100, "{}", differenced.calls.get());
}

fn links(x: &[f64], values: &mut [f64]) {
    values.iter_mut().enumerate().for_each(|(i, value)| *value = x[i] * x[i] + x[i + 1] * x[i + 1]);
}

fn link_pattern(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n - 1).flat_map(|i| [(i, i), (i, i + 1)])
}

/// Maximises a sum with `xᵢ² + xᵢ₊₁² ≤ 2`. For even `n` the optimum is at all ones.
fn discs<'a>(n: usize) -> ProblemBuilder<'a> {
    ProblemBuilder::maximize(|x: &[f64]| x.iter().sum::<f64>())
        .gradient(|_, gradient| gradient.fill(1.0))
        .sparse_hessian([], |_, _, _| ())
        .subject_to_all(links, vec![..=2.0; n - 1])
}

#[test]
fn a_pattern_alone_is_filled_in_groups_of_columns() {
    let n = 100;
    let solution = optimal(karush::solve(&discs(n).jacobian_pattern(link_pattern(n)), &uneven(n)));
    assert_close(&solution.x, &vec![1.0; n], 1e-5, "the optimum");
    let by_columns = optimal(karush::solve(&discs(n), &uneven(n)));
    assert!(10 * solution.evaluations < by_columns.evaluations, "{}", solution.evaluations);
}

#[test]
fn the_builder_joins_sparse_and_dense_derivatives() {
    let n = 6;
    let problem = discs(n)
        .sparse_jacobian(link_pattern(n), |x, entries| {
            entries.iter_mut().zip(link_pattern(n)).for_each(|(entry, (_, j))| *entry = 2.0 * x[j]);
        })
        .sparse_hessian(link_pattern(n).map(|(_, j)| (j, j)), |_, weights, entries| {
            entries.iter_mut().zip(link_pattern(n)).for_each(|(entry, (i, _))| *entry = 2.0 * weights[i]);
        })
        .subject_to(|x| x[1] * x[4], ..=5.0)
        .gradient(|x, gradient| (gradient[1], gradient[4]) = (x[4], x[1]))
        .hessian(|_, hessian| (hessian[n + 4], hessian[4 * n + 1]) = (1.0, 1.0))
        .subject_to(|x| x[2].powi(3), ..=5.0)
        .gradient(|x, gradient| gradient[2] = 3.0 * x[2] * x[2])
        .jacobian_pattern([(0, 2), (0, 2)])
        .hessian(|x, hessian| hessian[2 * n + 2] = 6.0 * x[2])
        .hessian_pattern([(2, 2)]);
    let check = check_derivatives(&problem, &uneven(n)).unwrap();
    assert!(check.passed() && check.checked > 8 * n, "{check}");
    let solution = optimal(Sqp::new().hessian(Hessian::Exact).solve(&problem, &uneven(n)));
    assert_close(&solution.x, &vec![1.0; n], 1e-6, "the optimum");
}

#[test]
fn sparse_residuals_give_the_derivatives_of_their_sum() {
    let n = 7;
    // The first entry is listed twice, in two halves.
    let pattern = || link_pattern(n).chain([(0, 0)]);
    let problem = ProblemBuilder::least_squares(n - 1, links)
        .loss(Loss::Cauchy(0.8))
        .sparse_jacobian(pattern(), |x, entries| {
            entries
                .iter_mut()
                .zip(pattern())
                .for_each(|(entry, (_, j))| *entry = if j == 0 { x[j] } else { 2.0 * x[j] });
        })
        .sparse_hessian(link_pattern(n).map(|(_, j)| (j, j)), |_, weights, entries| {
            entries.iter_mut().zip(link_pattern(n)).for_each(|(entry, (i, _))| *entry = 2.0 * weights[i]);
        });
    let check = check_derivatives(&problem, &uneven(n)).unwrap();
    assert!(check.passed() && check.checked == n + n * n, "{check}");
}

#[test]
fn the_check_finds_an_entry_that_a_pattern_lacks() {
    let wrong = |derivatives, omitted| {
        let check = check_derivatives(&Chain { omitted, ..Chain::new(derivatives) }, &uneven(40)).unwrap();
        check.wrong.iter().map(|wrong| (wrong.function, wrong.variable, wrong.second_variable)).collect::<Vec<_>>()
    };
    for derivatives in [Derivatives::None, Derivatives::First, Derivatives::Second] {
        assert_eq!(wrong(derivatives, [None; 2]), []);
        assert_eq!(wrong(derivatives, [Some((7, 6)), None]), [(7, 6, None)]);
    }
    for derivatives in [Derivatives::First, Derivatives::Second] {
        assert_eq!(wrong(derivatives, [None, Some((9, 8))]), [(9, 8, Some(9)), (9, 9, Some(8))]);
    }
}

#[test]
fn a_bad_pattern_or_scale_is_an_error_that_names_it() {
    let cases = [
        (
            discs(4).jacobian_pattern([(3, 0)]),
            "the Jacobian's pattern has the entry (3, 0), but there is no such function",
        ),
        (discs(4).jacobian_pattern([(0, 4)]), "(0, 4), but there is no such variable"),
        (discs(4).hessian_pattern([(1, 2)]), "(1, 2), but it is above the diagonal"),
        (discs(4).sparse_hessian([(4, 2)], |_, _, _| ()), "(4, 2), but there is no such variable"),
        (discs(4).jacobian_pattern(std::iter::repeat((0, 0))), "the Jacobian's pattern has more than"),
        (discs(4).scales([1.0; 3]), "the list of scales has length 3, but must have length 4"),
        (discs(4).scales([1.0, 0.0, 1.0, 1.0]), "the scale of variable 1 is 0"),
        (discs(4).scales([1.0, 1.0, f64::NAN, 1.0]), "the scale of variable 2 is NaN"),
        (discs(4).scales([1.0, 1.0, 1.0, f64::INFINITY]), "the scale of variable 3 is inf"),
    ];
    for (problem, cause) in cases {
        let error = karush::solve(&problem, &uneven(4)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    optimal(karush::solve(&discs(4).scales([0.5, 1.0, 2.0, 1.0]), &uneven(4)));
}
