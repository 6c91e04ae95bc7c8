//! `Multistart`.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::time::Duration;

use karush::{Multistart, Problem, ProblemBuilder, Scalar, Solution, Sqp};

use crate::support::assert_close;

/// Himmelblau's function, tilted so that its four minima differ, and turned over.
#[derive(Problem)]
#[problem(maximize = height, bounds = ranges)]
struct Hills(f64);

impl Hills {
    fn height<T: Scalar>(&self, x: &[T]) -> T {
        1e-3 * x[0] - (x[0] * x[0] + x[1] - 11.0).powi(2) - (x[0] + x[1] * x[1] - 7.0).powi(2)
    }
    fn ranges(&self) -> [RangeInclusive<f64>; 2] {
        [-self.0..=self.0, -self.0..=self.0]
    }
}

const SUMMITS: [f64; 8] = [3.584_428, -1.848_126, 3.0, 2.0, -2.805_118, 3.131_312, -3.779_310, -3.283_186];

fn summary(optima: &[Solution]) -> (Vec<f64>, Vec<u64>) {
    (optima.iter().flat_map(|s| s.x.clone()).collect(), optima.iter().filter_map(|s| s.statistic("found")).collect())
}

#[test]
fn all_optima_are_found_best_first_with_or_without_bounds() {
    for reach in [5.0, f64::INFINITY] {
        let (points, counts) = summary(&Multistart::new(40).seed(1).solve(&Hills(reach), &[0.0, 0.0]).unwrap());
        assert_close(&points, &SUMMITS, 1e-4, "the summits");
        assert_eq!(counts.iter().sum::<u64>(), 40);
    }
    assert_eq!(Multistart::new(40).solver(Sqp::new()).solve(&Hills(5.0), &[0.0_f32, 0.0]).unwrap().len(), 4);
}

#[cfg(feature = "rayon")]
#[test]
fn threads_share_the_work_and_change_nothing() {
    use std::collections::HashSet;
    use std::sync::Mutex;

    #[derive(Problem)]
    #[problem(maximize = height)]
    struct Watched(Mutex<HashSet<Option<usize>>>);

    impl Watched {
        fn height<T: Scalar>(&self, x: &[T]) -> T {
            self.0.lock().unwrap().insert(rayon::current_thread_index());
            Hills(5.0).height(x)
        }
    }
    let search = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| summary(&Multistart::new(60).solve_with(|| Hills(5.0), &[0.0, 0.0]).unwrap()))
    };
    assert_eq!(search(1), search(4));

    let watched = Watched(Mutex::default());
    Multistart::new(8).solve(&watched, &[0.0, 0.0]).unwrap();
    assert!(watched.0.into_inner().unwrap().iter().any(Option::is_some), "no start was solved in rayon's pool");
}

#[test]
fn each_stratum_of_each_variable_has_one_start() {
    let starts = |seed: u64| {
        let seen = RefCell::new(Vec::new());
        let problem = ProblemBuilder::minimize(|x: &[f64]| {
            seen.borrow_mut().push([x[0], x[1].log10()]);
            Err::<f64, _>(karush::Halt::stop())
        });
        let optima = Multistart::new(11).seed(seed).solve(&problem.bounds([0.0..=10.0, 1.0..=1e10]), &[3.0, 1.0]);
        assert!(optima.unwrap().is_empty());
        seen.into_inner()
    };
    let first = starts(7);
    assert_eq!(first[0], [3.0, 0.0]);
    for j in 0..2 {
        let mut strata: Vec<_> = first[1..].iter().map(|x| x[j] as usize).collect();
        strata.sort_unstable();
        assert!(strata.into_iter().eq(0..10), "{first:?}");
    }
    assert_eq!(first, starts(7));
    assert_ne!(first, starts(8));
}

#[test]
fn bad_input_is_refused_and_a_time_limit_ends_the_search() {
    assert!(Multistart::new(0).solve(&Hills(5.0), &[0.0, 0.0]).is_err());
    assert!(Multistart::new(5).spread(f64::NAN).solve(&Hills(5.0), &[0.0, 0.0]).is_err());
    assert!(Multistart::new(5).solve(&Hills(5.0), &[0.0, f64::NAN]).is_err());
    assert!(Multistart::new(5).solve(&Hills(5.0), &[0.0]).is_err());
    assert!(Multistart::new(5).solver(karush::qp::Lemke::new()).solve(&Hills(5.0), &[0.0, 0.0]).is_err());
    let endless = Multistart::new(u32::MAX as usize).solver(Sqp::new().max_time(Duration::from_millis(20)));
    assert!(endless.solve(&Hills(5.0), &[0.0, 0.0]).unwrap().len() <= 4);
}
