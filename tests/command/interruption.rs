//! A run that is limited, interrupted or killed goes on from its checkpoint to the very same result.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use serde_json::Value;

use crate::{Folder, Ran};

const SOLVE: &str = "chain.nl --json --method tolmin --hessian bfgs";

/// Rosenbrock's chained function. The trace of its solve is longer than a pipe holds, so a child
/// whose trace is not read cannot finish, however fast the machine.
fn folder_with_long_run() -> Folder {
    let n = 250;
    let link = |j: usize| format!("o0\no2\nn100\no77\no1\nv{}\no77\nv{j}\no77\no1\nn1\nv{j}\n", j + 1);
    let links: String = (0..n - 1).map(link).collect();
    let start: String = (0..n).map(|j| format!("{j} {}\n", [-1.2, 1.0][j % 2])).collect();
    let header = format!("g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n");
    let folder = Folder::new();
    folder.write("chain.nl", &format!("{header}O0 0\no54\n{}\n{links}x{n}\n{start}b\n{}", n - 1, "3\n".repeat(n)));
    folder
}

fn without_time(mut result: Value) -> Value {
    result["solve_seconds"].take();
    result
}

/// Starts a traced run and waits for `rows` iterations. Returns the number of the first too.
fn start(folder: &Folder, arguments: &str, rows: usize) -> (Child, u64) {
    let mut command = folder.command(&format!("{SOLVE} --trace --checkpoint run {arguments}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::with_capacity(1, child.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
    let iterations: Vec<u64> =
        lines.filter_map(|line| line.split_whitespace().next()?.parse().ok()).take(rows).collect();
    (child, iterations[0])
}

#[test]
fn a_kill_at_any_moment_leaves_a_checkpoint_that_resumes() {
    let (folder, mut random, mut reached) = (folder_with_long_run(), fastrand::Rng::with_seed(1), None);
    for _ in 0..10 {
        // It saves at every iteration, so that most of its time is spent writing.
        let (mut child, first) = start(&folder, "--checkpoint-seconds 0", 3);
        assert!(Some(first) > reached, "the run went back to iteration {first}");
        reached = Some(first);
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..10_000)));
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
    }
    let resumed = folder.run(&format!("{SOLVE} --checkpoint run")).json();
    assert_eq!(resumed["status"], "optimal");
    assert_eq!(without_time(resumed), without_time(folder.run(SOLVE).json()));
}

#[test]
#[cfg(unix)]
fn ctrl_c_or_sigterm_reports_the_best_point_and_the_run_resumes() {
    ["INT", "TERM"].into_iter().for_each(stop_and_resume);
}

#[cfg(unix)]
fn stop_and_resume(signal: &str) {
    let folder = folder_with_long_run();
    let (child, _) = start(&folder, "--checkpoint-seconds 3600", 5);
    let signal = format!("kill -{signal} {}; sleep 1", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    let stopped = Ran::from(child.wait_with_output().unwrap());
    assert_eq!((stopped.code, stopped.json()["status"].as_str()), (Some(1), Some("stopped")));
    let limited = folder.run(&format!("{SOLVE} --max-iterations {}", stopped.json()["iterations"])).json();
    assert_eq!(stopped.json()["x"], limited["x"]);

    let (resumed, first) = start(&folder, "--quiet", 1);
    assert_eq!(stopped.json()["iterations"], first);
    let resumed = Ran::from(resumed.wait_with_output().unwrap());
    assert_eq!(without_time(resumed.json()), without_time(folder.run(SOLVE).json()));
}

#[test]
fn a_run_that_met_a_limit_resumes_with_every_method() {
    let folder = Folder::new();
    let quadratic = ["tolmin", "dual-active-set", "fletcher", "lemke", "reduced-gradient", "interior-point"]
        .map(|method| ("fixed.qps", method));
    let others = [("hs71.nl", "auto"), ("hs71.nl", "sqp"), ("minimax.nl", "hald-madsen"), ("minimax.nl", "luksan")];
    for (file, method) in quadratic.into_iter().chain(others) {
        let solve = format!("{file} --json --method {method}");
        assert_eq!(
            folder.run(&format!("{solve} --checkpoint {method} --max-iterations 0")).json()["status"],
            "iteration_limit"
        );
        assert_eq!(folder.run(&format!("{solve} --checkpoint {method} --max-iterations 1")).json()["iterations"], 1);
        let resumed = folder.run(&format!("{solve} --checkpoint {method}")).json();
        assert_eq!(without_time(resumed), without_time(folder.run(&solve).json()));
    }
}

#[test]
fn a_checkpoint_of_another_run_is_refused_and_kept() {
    let folder = Folder::new();
    folder.run("hs71.nl --method sqp --checkpoint run --max-iterations 2");
    let saved = std::fs::read(folder.path("run")).unwrap();
    folder.run("hs71.nl --method sqp --checkpoint run --precision f32").assert_refused("another precision");
    folder.run("quadratic.qps --method lemke --checkpoint run").assert_refused("another solver");
    folder.edit("hs71.nl", "v1\nn2", "v1\nn3");
    folder.run("hs71.nl --method sqp --checkpoint run").assert_refused("another problem");
    assert_eq!(std::fs::read(folder.path("run")).unwrap(), saved);
}

#[test]
fn a_checkpoint_keeps_the_files_warm_start() {
    let folder = Folder::new();
    folder.edit("hs71.nl", "C0", "d2\n0 0.55\n1 -0.16\nC0");
    let start = folder.run("hs71.nl --json --max-iterations 0 --checkpoint run").json();
    crate::assert_near(&start["multipliers"], &[0.55, -0.16], 1e-12);
    let resumed = folder.run("hs71.nl --json --checkpoint run").json();
    assert_eq!(without_time(resumed), without_time(folder.run("hs71.nl --json").json()));
}
