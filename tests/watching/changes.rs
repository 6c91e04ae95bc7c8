//! A checkpoint never gives one model's answer for another, and never holds a run back.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use ciborium::Value;
use karush::qp::Qp;
use karush::{Auto, CheckpointError, Derivatives, Description, Halt, History, Problem, Solution, Sqp, Status, Tolmin};

use crate::checkpoints::{assert_refused, begun, driven, scratch};
use crate::problems::{START, VALLEY, assert_same, executor};

/// `(x − 1)² + a y + b z + c w²`, with `y` and `z` from 0 to 1 and `w` from −1 to 1.
#[derive(Clone, Copy)]
struct Bowl([f64; 3]);

const BOWL: Bowl = Bowl([2.0, 3.0, 1.0]);
const RIM: [f64; 4] = [3.0, 0.5, 0.5, 0.0];

impl Problem for Bowl {
    fn describe(&self, _: &[f64], description: &mut Description) -> Result<(), Halt> {
        description.derivatives(Derivatives::First).bounds([-9.0..=9.0, 0.0..=1.0, 0.0..=1.0, -1.0..=1.0]);
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        let [a, b, c] = self.0;
        values[0] = (x[0] - 1.0).powi(2) + a * x[1] + b * x[2] + c * x[3] * x[3];
        Ok(())
    }

    fn gradients(&self, x: &[f64], gradient: &mut [f64]) -> Result<(), Halt> {
        let [a, b, c] = self.0;
        gradient.copy_from_slice(&[2.0 * (x[0] - 1.0), a, b, 2.0 * c * x[3]]);
        Ok(())
    }
}

#[test]
fn a_change_that_leaves_the_values_alone_is_refused() {
    let (_folder, path) = scratch();
    let solve = |bowl| Tolmin::new().checkpoint(&path).solve(&bowl, &RIM);
    assert_eq!(solve(BOWL).unwrap().x[1..], [0.0; 3]);
    assert_refused(&path, "other derivatives", || solve(Bowl([-2.0, 3.0, 1.0])));
    assert_refused(&path, "other derivatives", || solve(Bowl([3.0, 2.0, 1.0])));
    assert_refused(&path, "other values", || solve(Bowl([f64::NAN, 3.0, 1.0])));
}

#[test]
fn a_verdict_is_reached_again() {
    let (_folder, path) = scratch();
    let solve = |bowl| Tolmin::new().checkpoint(&path).solve(&bowl, &RIM).unwrap();
    let first = solve(BOWL);
    // The values and the gradients at the saved point are the same, but it has become a saddle.
    let second = solve(Bowl([2.0, 3.0, -1.0]));
    assert_eq!((second.status, second.x[3].abs()), (Status::Optimal, 1.0));
    assert!(second.iterations >= first.iterations && second.evaluations > first.evaluations);
}

#[test]
fn any_change_of_the_linear_data_is_refused() {
    let model = |row: &[(usize, f64)], limit: f64, cost: f64| {
        let identity: Vec<_> = (0..40).map(|j| (j, j, 1.0)).collect();
        let mut qp = Qp::from_triplets(&identity, &[cost; 40]).unwrap();
        qp.push_row(row, limit..).unwrap();
        qp
    };
    let ((_folder, path), row) = (scratch(), [(0, 1.0), (1, 1e-9)]);
    let solve = |qp: Qp| Auto::new().checkpoint(&path).solve(&qp, &[0.0; 40]);
    let first = solve(model(&row, 1e-9, 1e-9)).unwrap();
    for other in [
        model(&[(0, -1.0), (1, 1e-9)], 1e-9, 1e-9),
        model(&[(0, 1.0), (2, 1e-9)], 1e-9, 1e-9),
        model(&[(0, 1.0), (1, 1e-8)], 1e-9, 1e-9),
        model(&row, 1e-8, 1e-9),
        model(&row, 1e-9, 1e-8),
    ] {
        assert_refused(&path, "from another problem", || solve(other));
    }
    // The last bit may differ between processors.
    assert_same(&solve(model(&[(0, 1.0 + f64::EPSILON), (1, 1e-9)], 1e-9, 1e-9)).unwrap(), &first);
}

/// `(x − 60)²`, which is defined only beyond 50.
struct Distant;

impl Problem for Distant {
    fn describe(&self, _: &[f64], _: &mut Description) -> Result<(), Halt> {
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        values[0] = if (50.0..70.0).contains(&x[0]) { (x[0] - 60.0).powi(2) } else { f64::NAN };
        Ok(())
    }
}

#[test]
fn another_start_is_taken_when_it_was_advised() {
    let (_folder, path) = scratch();
    let solve = |start| Sqp::new().checkpoint(&path).solve(&Distant, &[start]).unwrap();
    assert_eq!(solve(-1e6).status, Status::NotFinite);
    assert_same(&solve(55.0), &Sqp::new().solve(&Distant, &[55.0]).unwrap());
}

#[test]
fn a_failed_save_need_not_cost_the_answer() {
    let ((_folder, blocker), failures) = (begun(), Arc::new(AtomicU32::new(0)));
    let file = || Tolmin::new().checkpoint(blocker.join("run"));
    assert!(matches!(file().solve(&VALLEY, &START), Err(CheckpointError::Io { .. })));
    let counted = Arc::clone(&failures);
    let file = file().interval(Duration::MAX).on_failed_save(move |_| _ = counted.fetch_add(1, Ordering::Relaxed));
    assert_same(&file.solve(&VALLEY, &START).unwrap(), &Tolmin::new().solve(&VALLEY, &START).unwrap());
    assert_eq!(failures.load(Ordering::Relaxed), 2, "at the start and at the end");
}

#[test]
fn a_finished_run_is_not_written_again() {
    let (_folder, path) = scratch();
    let first = Tolmin::new().checkpoint(&path).solve(&VALLEY, &START).unwrap();
    let long_ago = std::time::UNIX_EPOCH + Duration::from_secs(1 << 30);
    fs::File::options().write(true).open(&path).unwrap().set_modified(long_ago).unwrap();
    // Stating the default tolerance changes nothing.
    assert_same(&Tolmin::new().tolerance(9e-8).checkpoint(&path).solve(&VALLEY, &START).unwrap(), &first);
    assert_same(&driven(VALLEY, Tolmin::new(), &path).unwrap(), &first);
    assert_eq!(fs::metadata(&path).unwrap().modified().unwrap(), long_ago);
}

#[test]
fn a_warm_start_is_kept() {
    let (_folder, path) = scratch();
    let earlier = Sqp::new().max_iterations(8).solve(&VALLEY, &START).unwrap();
    let warm = Sqp::new().solve_from(&VALLEY, &earlier).unwrap();
    assert_same(&Sqp::new().checkpoint(&path).solve_from(&VALLEY, &earlier).unwrap(), &warm);
}

/// Resumes the valley, and gives the iteration at which it went on.
fn resumed(path: &Path) -> (u64, Solution) {
    let history = History::new();
    let solution = Tolmin::new().observer(history.clone()).checkpoint(path).solve(&VALLEY, &START).unwrap();
    (history.entries()[0].iteration, solution)
}

#[test]
fn an_ending_by_the_limit_on_evaluations_is_saved() {
    let ((_folder, path), whole) = (scratch(), Tolmin::new().solve(&VALLEY, &START).unwrap());
    let file = Tolmin::new().max_evaluations(whole.evaluations / 2).checkpoint(&path).interval(Duration::MAX);
    let part = file.solve(&VALLEY, &START).unwrap();
    let (first, solution) = resumed(&path);
    assert!(part.status == Status::EvaluationLimit && first > 2 && first + 1 >= part.iterations, "{first}\n{part}");
    assert_same(&solution, &whole);
}

#[test]
fn an_ending_by_argmins_timeout_is_saved() {
    let (_folder, path) = begun();
    let file = Tolmin::new().checkpoint(&path).every(1000);
    let part = executor(VALLEY, Tolmin::new()).timeout(Duration::ZERO).checkpointing(file).run().unwrap().state;
    assert_eq!((part.solution().status, part.solution().iterations), (Status::TimeLimit, 4));
    let (first, solution) = resumed(&path);
    assert_eq!(first, 4);
    assert_same(&solution, &Tolmin::new().solve(&VALLEY, &START).unwrap());
}

fn field<'a>(value: &'a mut Value, path: &str) -> &'a mut Value {
    path.split('.').fold(value, |value, name| {
        &mut value.as_map_mut().unwrap().iter_mut().find(|(key, _)| key.as_text() == Some(name)).expect(name).1
    })
}

/// Changes the contents of a checkpoint, as another release might have written them.
fn rewrite(path: &Path, change: impl FnOnce(&mut Value)) {
    let old = fs::read(path).unwrap();
    let (line, mut rest) = old.split_at(b"karush checkpoint 2\n".len());
    let [label, mut contents] = [(); 2].map(|()| ciborium::from_reader::<Value, _>(&mut rest).unwrap());
    change(&mut contents);
    let mut new = line.to_vec();
    [label, contents].iter().for_each(|value| ciborium::into_writer(value, &mut new).unwrap());
    new.extend(crc32fast::hash(&new).to_le_bytes());
    fs::write(path, new).unwrap();
}

fn change_memory(contents: &mut Value, change: fn(&mut Vec<(Value, Value)>)) {
    let bytes = field(contents, "solver.run.memory.bytes").as_bytes_mut().unwrap();
    let mut block: Value = ciborium::from_reader(&bytes[..]).unwrap();
    change(field(&mut block, "memory").as_map_mut().unwrap());
    bytes.clear();
    ciborium::into_writer(&block, bytes).unwrap();
}

#[test]
fn memory_with_an_unknown_tag_gives_way_to_the_stable_part() {
    let changes: [fn(&mut Value); 5] = [
        |contents| *field(contents, "solver.run.memory") = Value::Null,
        |contents| *field(contents, "solver.run.memory.release") = "99.0.0".into(),
        |contents| change_memory(contents, |fields| fields.push(("novelty".into(), 1.into()))),
        |contents| change_memory(contents, |fields| drop(fields.pop())),
        |contents| change_memory(contents, |fields| fields.swap(0, 1)),
    ];
    let results = changes.map(|change| {
        let (_folder, path) = begun();
        rewrite(&path, change);
        resumed(&path)
    });
    let whole = Tolmin::new().solve(&VALLEY, &START).unwrap();
    for (first, solution) in &results {
        assert!(*first == 3 && solution.status == Status::Optimal && (solution.x[0] - whole.x[0]).abs() < 1e-6);
        assert_same(solution, &results[0].1);
    }
}

#[test]
fn fields_can_be_added_to_the_stable_part() {
    let (_folder, path) = begun();
    rewrite(&path, |contents| {
        for part in ["solution", "progress", "solver.settings", "solver.method", "solver.run.stable"] {
            field(contents, part).as_map_mut().unwrap().push(("novelty".into(), 1.into()));
        }
        field(contents, "solver.settings").as_map_mut().unwrap().remove(0);
    });
    assert_same(&resumed(&path).1, &Tolmin::new().solve(&VALLEY, &START).unwrap());
}

#[test]
fn a_run_can_be_stored_as_text() {
    let part = executor(VALLEY, Tolmin::new().stop_when(|progress| progress.iteration == 5)).run().unwrap();
    let solver: Tolmin = serde_json::from_str(&serde_json::to_string(&part.solver).unwrap()).unwrap();
    let (_folder, path) = scratch();
    argmin::core::checkpointing::Checkpoint::save(&Tolmin::new().checkpoint(&path), &solver, &part.state).unwrap();
    let (first, solution) = resumed(&path);
    assert_eq!(first, 5);
    assert_same(&solution, &Tolmin::new().solve(&VALLEY, &START).unwrap());
}
