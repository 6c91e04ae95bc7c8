//! Under a cap on memory, a model within the limits is solved or refused. The command never aborts.

use std::process::Command;

use crate::{Folder, Ran};

/// Runs the command under ever higher caps, until one is enough. Some lower one must be too little.
fn assert_refused_until_it_fits(model: &str, method: &str) {
    let folder = Folder::new();
    folder.write("model", model);
    let mut caps = (100..1000).step_by(20).enumerate();
    let fitting = caps.find(|(_, megabytes)| {
        let script = format!("ulimit -v {megabytes}000 && exec \"$0\" model --max-iterations 2 --method {method}");
        let mut shell = Command::new("sh");
        shell.current_dir(folder.path(".")).args(["-c", &script, env!("CARGO_BIN_EXE_karush")]);
        let ran = Ran::from(shell.output().unwrap());
        let fits = matches!(ran.code, Some(0 | 1));
        if !fits {
            ran.assert_refused("the system refused");
        }
        fits
    });
    assert!(matches!(fitting, Some((1.., _))), "{fitting:?}");
}

/// A linear programme with two entries in each row.
fn chain(columns: usize, rows: usize) -> String {
    let names: String = (0..rows).map(|i| format!(" L r{i}\n")).collect();
    let costs: String = (0..columns).map(|j| format!(" x{j} c -1\n")).collect();
    let entries: String =
        (0..rows).map(|i| format!(" x{} r{i} 1\n x{} r{i} 2\n", i % columns, (i + 1) % columns)).collect();
    format!("ROWS\n N c\n{names}COLUMNS\n{costs}{entries}RHS\n b r0 1\nENDATA\n")
}

#[test]
fn a_large_sparse_programme() {
    assert_refused_until_it_fits(&chain(100_000, 100_000), "reduced-gradient");
}

#[test]
fn many_rows_for_a_dense_method() {
    for method in ["lemke", "tolmin"] {
        assert_refused_until_it_fits(&chain(20, 150_000), method);
    }
}

#[test]
fn a_checkpoint_of_large_matrices() {
    assert_refused_until_it_fits(&chain(1500, 2), "tolmin --checkpoint saved");
}

#[test]
fn a_large_expression() {
    let header = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n";
    let terms: String = (0..10).map(|k| format!("{}o0\nv0\nn{k}\n", "o41\n".repeat(80_000))).collect();
    assert_refused_until_it_fits(&format!("{header}O0 0\no54\n10\n{terms}b\n3\n"), "sqp");
}
