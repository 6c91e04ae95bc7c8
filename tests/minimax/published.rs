//! The published optima and evaluation counts.

use approx::assert_relative_eq;
use karush::minimax::LineSearch;
use karush::{HaldMadsen, History, Luksan, Solution, Status};

use crate::catalogue::*;
use crate::{assert_optimal_at, for_both};

#[track_caller]
fn assert_published(case: &Case, solution: &Solution) {
    assert_optimal_at(solution, &case.x, 2e-5);
    // Eight digits are published.
    assert!((solution.objective - case.optimum).abs() <= 5e-8 * case.optimum.abs(), "{}: {solution:?}", case.name);
}

#[test]
fn both_solve_all_the_published_problems() {
    for_both!(|solver| {
        for case in luksan_vlcek().iter().chain(&beale()).chain(&[centring()]) {
            assert_published(case, &case.solve(&solver));
        }
    });
}

#[test]
fn luksan_needs_no_more_evaluations_than_published() {
    let counts = luksan_vlcek().into_iter().map(|case| case.solve(&Luksan::new()).evaluations);
    let total: u64 = counts.sum();
    assert!(total <= 257, "{total}");
}

#[test]
fn every_line_search_works_with_and_without_scaling() {
    use LineSearch::*;
    let mut totals = Vec::new();
    for rule in [Bisection, TwoPointQuadratic, ThreePointQuadratic, ThreePointCubic] {
        for scaling in [true, false] {
            let solver = Luksan::new().line_search(rule).initial_scaling(scaling);
            let solutions = luksan_vlcek().into_iter().map(|case| {
                let solution = case.solve(&solver);
                assert_eq!(solution.status, Status::Optimal, "{} {rule:?} {scaling}", case.name);
                assert_relative_eq!(solution.objective, case.optimum, max_relative = 1e-7);
                solution
            });
            totals.push(solutions.map(|solution| solution.evaluations).sum::<u64>());
        }
    }
    assert!(totals[0] != totals[1] && totals[0] != totals[2], "the options change nothing: {totals:?}");
}

#[test]
fn hald_madsen_needs_no_more_evaluations_than_the_published_table() {
    let [third, fourth] = beale();
    let radii = [0.125, 0.25, 0.5, 1.0];
    for (case, radii, published) in [(hald(), &[0.1, 0.2, 0.4][..], 98), (third, &radii, 128), (fourth, &radii, 138)] {
        let mut total = 0;
        for (&radius, steps) in radii.iter().flat_map(|radius| [2, 3, 4].map(|steps| (radius, steps))) {
            let solution = case.solve(&HaldMadsen::new().initial_radius(radius).switch_after(steps));
            // The published runs asked for 1e-6 in x.
            assert_optimal_at(&solution, &case.x, 1e-7);
            assert_relative_eq!(solution.objective, case.optimum, epsilon = 1e-12);
            assert_eq!(solution.regular, Some(false));
            assert!(solution.statistic("switches") >= Some(1));
            total += solution.evaluations;
        }
        assert!(total <= published, "{}: {total}", case.name);
    }
}

#[test]
fn brents_equations_are_solved_from_infeasible_starts() {
    for_both!(|solver| {
        for start in [[2., 2.], [-2., -2.], [2., 0.], [2., 1.]] {
            let solution = brent(start).solve(&solver);
            assert_optimal_at(&solution, &[0., 0.], 1e-8);
            assert_eq!(solution.regular, Some(true));
        }
    });
}

#[test]
fn design_centring_follows_the_published_iterates() {
    let (history, case) = (History::new().with_x(), centring());
    let solution = case.solve(&HaldMadsen::new().initial_radius(1.0).switch_after(3).observer(history.clone()));
    let published = [
        [1.700389105058, 3.626459143969, 0.2996108949416, 0.0],
        [1.871126283894, 4.307257078478, 0.3627527318041, 0.7094900257014],
        [3.331240161110, 5.053505892104, 0.9618102856049, 1.685353858905],
        [3.664248088532, 5.102333540799, 1.238478618379, 1.749205399507],
        [3.670134774875, 5.094850908381, 1.252999111358, 1.739420418652],
    ];
    let entries = history.entries();
    for (k, x) in published.iter().enumerate() {
        assert_relative_eq!(entries[k].x[..], x[..], epsilon = 1e-11);
    }
    assert_optimal_at(&solution, &case.x, 1e-10);
    assert_eq!(solution.regular, Some(true));
    assert!(solution.evaluations <= 7);
}

#[test]
fn the_result_has_the_active_functions_and_multipliers() {
    for_both!(|solver| {
        let solution = luksan_vlcek()[1].solve(&solver);
        // Rosen and Suzuki's constraints have the multipliers 1, 0 and 2, and the penalty is 10.
        assert_relative_eq!(solution.weights[..], [0.7, 0.1, 0.0, 0.2][..], epsilon = 1e-6);
        assert_eq!(solution.active_functions().collect::<Vec<_>>(), [0, 1, 3]);
        assert_eq!(solution.regular, Some(false));
        // With the bound b, the optimum is 3 b² / 28 − 1.
        assert_relative_eq!(hald().solve(&solver).multipliers[0], 15.0 / 28.0, epsilon = 1e-6);
    });
}

#[test]
fn maximin_mirrors_minimax() {
    for_both!(|solver| {
        let (case, mirror) = (centring(), centring().solve(&solver));
        let solution = solver.solve(&LeastNegated(&case), &case.start).unwrap();
        assert_eq!((solution.status, &solution.x, solution.objective), (Status::Optimal, &mirror.x, -mirror.objective));
    });
}

#[test]
fn single_precision_reaches_the_optima() {
    for_both!(|solver| {
        for case in luksan_vlcek().iter().chain(&beale()).chain(&[centring(), brent([2., 1.])]) {
            let start: Vec<f32> = case.start.iter().map(|&x| x as f32).collect();
            let solution = case.with(|problem| solver.solve(&problem, &start)).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{}: {solution:?}", case.name);
            let error = (f64::from(solution.objective) - case.optimum).abs();
            assert!(error <= 1e-4 * case.optimum.abs().max(0.1), "{}: {solution:?}", case.name);
        }
    });
}

#[test]
fn ten_times_the_functions_need_hardly_more_pivots() {
    for_both!(|solver| {
        for (few, many) in fits(1000).iter().zip(&fits(10_000)) {
            let (small, large) = (few.solve(&solver), many.solve(&solver));
            assert_eq!((small.status, large.status), (Status::Optimal, Status::Optimal));
            assert_relative_eq!(large.objective, many.optimum, max_relative = 1e-5);
            // Each pivot, like each evaluation, is one pass over the functions.
            let passes = |solution: &Solution| solution.statistic("additions").unwrap() + solution.evaluations;
            assert!(2 * passes(&large) <= 3 * passes(&small), "{} against {}", passes(&large), passes(&small));

            let signs: Vec<_> = large.active_functions().map(|i| large.weights[i] > 0.0).collect();
            assert_eq!((large.weights.len(), signs.len()), (10_000, many.start.len() + 1));
            assert!(signs.windows(2).all(|pair| pair[0] != pair[1]), "the errors do not alternate");
        }
    });
}
