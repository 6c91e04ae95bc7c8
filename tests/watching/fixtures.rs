//! One committed checkpoint for each solver, which every later release must resume.
//!
//! A fixture is never written again, and the problems here never change. To write those that are
//! missing, for a new solver or a new format:
//!
//! ```text
//! KARUSH_WRITE_FIXTURES=1 cargo test --features checkpoint --test watching fixtures
//! ```
//!
//! All data are exact in binary and answers are compared within a tolerance, so the processor that
//! wrote a fixture need not round like the one that resumes it.

use std::fs;
use std::path::Path;

use karush::qp::{self, Qp};
use karush::{Derivatives, Description, Goal, Halt, History, Method, Optimizer, Problem, Status};

use crate::problems::{START, VALLEY, Valley};

/// Where the fixtures of each format are. New ones go into the last.
const FOLDERS: [&str; 1] = ["tests/watching/checkpoints-1"];

/// How many iterations a fixture holds.
const SAVED: u64 = 2;

fn resumes<M: Method>(name: &str, solver: Optimizer<M>, problem: &impl Problem, start: &[f64], answer: &[f64]) {
    let fixture = |folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(name).with_extension("checkpoint");
    let newest = fixture(FOLDERS[FOLDERS.len() - 1]);
    if std::env::var_os("KARUSH_WRITE_FIXTURES").is_some() && !newest.exists() {
        let part = solver.clone().max_iterations(SAVED).checkpoint(&newest).solve(problem, start).unwrap();
        assert_eq!(part.status, Status::IterationLimit, "{name} must be caught in the middle of its run");
    }
    assert!(newest.exists(), "{newest:?} is missing: the top of this file says how to write it");

    for fixture in FOLDERS.map(fixture).into_iter().filter(|fixture| fixture.exists()) {
        let (folder, history) = (tempfile::tempdir().unwrap(), History::new());
        let copy = folder.path().join(name);
        fs::write(&copy, fs::read(&fixture).unwrap()).unwrap();
        let solution = solver.clone().observer(history.clone()).checkpoint(copy).solve(problem, start).unwrap();
        assert_eq!((history.entries()[0].iteration, solution.status), (SAVED, Status::Optimal), "{fixture:?}");
        assert!(solution.x.iter().zip(answer).all(|(x, answer)| (x - answer).abs() < 1e-5), "{fixture:?}\n{solution}");
    }
}

#[test]
fn smooth_solvers() {
    let problem = Valley { limit: 2.5, ..VALLEY };
    resumes("auto", karush::Auto::new(), &problem, &START, &[1.0, 1.0]);
    resumes("sqp", karush::Sqp::new(), &problem, &START, &[1.0, 1.0]);
    resumes("tolmin", karush::Tolmin::new(), &problem, &START, &[1.0, 1.0]);
}

/// The centre of the least circle about (0, 0), (4, 0) and (1, 3), which is (2, 1).
struct Circle;

const CORNERS: [[f64; 2]; 3] = [[0.0, 0.0], [4.0, 0.0], [1.0, 3.0]];

impl Problem for Circle {
    fn describe(&self, _: &[f64], description: &mut Description) -> Result<(), Halt> {
        description.goal(Goal::Minimax, 3).derivatives(Derivatives::First).linear(&[1.0, 1.0], 1.0..);
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        values.copy_from_slice(&CORNERS.map(|[a, b]| ((x[0] - a).powi(2) + (x[1] - b).powi(2)).powi(2)));
        Ok(())
    }

    fn gradients(&self, x: &[f64], gradients: &mut [f64]) -> Result<(), Halt> {
        let gradient = |d: [f64; 2]| d.map(|entry| 4.0 * entry * (d[0] * d[0] + d[1] * d[1]));
        gradients.copy_from_slice(CORNERS.map(|[a, b]| gradient([x[0] - a, x[1] - b])).as_flattened());
        Ok(())
    }
}

#[test]
fn minimax_solvers() {
    resumes("hald-madsen", karush::HaldMadsen::new(), &Circle, &[-9.0, 20.0], &[2.0, 1.0]);
    resumes("luksan", karush::Luksan::new(), &Circle, &[-9.0, 20.0], &[2.0, 1.0]);
}

#[test]
fn quadratic_solvers() {
    // The nearest point to one that lies beyond every row xⱼ + xⱼ₊₁ ≤ 2j + 3; each multiplier is −1.
    const N: usize = 12;
    let answer: Vec<f64> = (1..=N).map(|j| j as f64).collect();
    let rows_with = |j: usize| if j == 0 || j == N - 1 { 1.0 } else { 2.0 };
    let gradient: Vec<f64> = (0..N).map(|j| -answer[j] - rows_with(j)).collect();
    let identity: Vec<_> = (0..N).map(|j| (j, j, 1.0)).collect();
    let mut problem = Qp::from_triplets(&identity, &gradient).unwrap().with_bounds(vec![0.0..; N]).unwrap();
    for j in 0..N - 1 {
        problem.push_row(&[(j, 1.0), (j + 1, 1.0)], ..=answer[j] + answer[j + 1]).unwrap();
    }
    resumes("dual-active-set", qp::DualActiveSet::new(), &problem, &[0.0; N], &answer);
    resumes("fletcher", qp::Fletcher::new(), &problem, &[0.0; N], &answer);
    resumes("lemke", qp::Lemke::new(), &problem, &[0.0; N], &answer);
    resumes("reduced-gradient", qp::ReducedGradient::new(), &problem, &[0.0; N], &answer);
}
