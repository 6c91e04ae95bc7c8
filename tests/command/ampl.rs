//! The command as a modelling language calls it.

use crate::{Folder, Ran, assert_near};

/// The line that gives the result code.
fn ending(folder: &Folder) -> String {
    folder.read("hs71.sol").lines().find(|line| line.starts_with("objno")).unwrap().into()
}

#[test]
fn the_answer_goes_beside_the_stub_with_or_without_its_extension() {
    for stub in ["hs71", "hs71.nl"] {
        let folder = Folder::new();
        let ran = folder.run(&format!("{stub} -AMPL"));
        assert!(ran.code == Some(0) && ran.out.contains(": optimal; objective 17.0140"), "{ran:?}");
        let answer = folder.read("hs71.sol");
        let (numbers, suffixes) =
            answer.split_once("\n\nOptions\n3\n1\n1\n0\n2\n2\n4\n4\n").unwrap().1.split_once("objno 0 0\n").unwrap();
        assert!(suffixes.starts_with("suffix 4 4 13 0 0\nipopt_zL_out\n0 1.08787"), "{suffixes}");
        assert!(
            suffixes.ends_with("\n1 0\n2 0\n3 0\nsuffix 4 4 13 0 0\nipopt_zU_out\n0 0\n1 0\n2 0\n3 0\n"),
            "{suffixes}"
        );
        let numbers = numbers.lines().map(|line| line.parse::<f64>().unwrap()).collect();
        assert_near(&numbers, &[0.552_293_7, -0.161_468_6, 1.0, 4.742_999_6, 3.821_150_0, 1.379_408_3], 1e-5);
    }
}

#[test]
fn options_come_from_the_environment_and_then_from_the_arguments() {
    let folder = Folder::new();
    let run =
        |arguments, options| Ran::from(folder.command(arguments).env("karush_options", options).output().unwrap());
    for options in ["max_iter=1", "tol = 1e-6  MAX_ITER 1", "method='sqp' max_iterations=\"1\""] {
        assert_eq!((run("hs71 -AMPL", options).code, ending(&folder)), (Some(0), "objno 0 400".into()), "{options}");
    }
    run("hs71 -AMPL max_iter=50", "max_iter=1");
    assert_eq!(ending(&folder), "objno 0 0");
    run("hs71 -AMPL max_wall_time=0", "");
    assert_eq!(ending(&folder), "objno 0 401");
}

#[test]
fn the_print_level_goes_from_silence_to_a_trace() {
    let folder = Folder::new();
    let (silent, traced) = (folder.run("hs71 -AMPL print_level=0"), folder.run("hs71 -AMPL print_level=5"));
    assert!(silent.out.is_empty() && silent.err.is_empty() && traced.err.contains("stationarity"));
}

#[test]
fn an_unknown_option_is_a_warning_and_a_bad_value_an_error() {
    let folder = Folder::new();
    folder.run("hs71 -AMPL max_iter=many").assert_refused("max_iter: invalid value 'many'");
    folder.run("hs71 -AMPL tol").assert_refused("the option `tol` has no value");
    assert!(!folder.path("hs71.sol").exists());
    let ran = folder.run("hs71 -AMPL mu_strategy=adaptive");
    assert!(ran.code == Some(0) && ran.err.contains("`mu_strategy` is not known"));
}

#[test]
fn bounds_that_cross_are_an_infeasible_model() {
    let folder = Folder::new();
    folder.edit("hs71.nl", "0 1 5", "0 6 5");
    assert!(folder.run("hs71 -AMPL").out.contains("`x[1]` has the lower bound 6"));
    assert_eq!(ending(&folder), "objno 0 200");
}

#[test]
fn the_version_is_printed() {
    assert_eq!(Folder::new().run("-v").out.trim(), concat!("karush ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn an_option_file_overrides_the_arguments() {
    let folder = Folder::new();
    folder.write("ipopt.opt", "\u{feff}# Few.\r\nmax_iter 1 # This one holds.\r\nmax_iter 50\r\ntol 1D-6\r\n");
    folder.run("hs71 -AMPL max_iter=50");
    assert_eq!(ending(&folder), "objno 0 400");
    folder.write("other.opt", "max_wall_time 0\n");
    folder.run("hs71 -AMPL option_file_name=other.opt max_cpu_time=100");
    assert_eq!(ending(&folder), "objno 0 401");
    assert!(folder.run("hs71 -AMPL option_file_name=none.opt tol=1").err.contains("none.opt: there is no such"));
    assert_eq!(ending(&folder), "objno 0 0");
    folder.write("other.opt", "max_iter\n");
    folder.run("hs71 -AMPL option_file_name=other.opt").assert_refused("other.opt: the option `max_iter` has no value");
}

#[test]
fn the_conventions_of_an_ampl_solver_hold() {
    let folder = Folder::new();
    let run = |arguments| {
        let ran = folder.run(arguments);
        assert_eq!(ran.code, Some(0), "{ran:?}");
        (ran.out, std::fs::remove_file(folder.path("hs71.sol")).is_ok())
    };
    assert!(matches!(run("hs71"), (out, false) if out.contains(": optimal; objective 17.0140")));
    assert!(matches!(run("-s hs71 maxit=99"), (out, true) if out.starts_with("maxit=99\n")));
    assert!(matches!(run("-e hs71.nl wantsol=1"), (out, true) if out.starts_with("karush ")));
    assert!(matches!(run("-e hs71 wantsol=8"), (out, false) if out.is_empty()));
    assert!(matches!(run("hs71 wantsol=2"), (out, false) if out.contains("x[2]        4.74299")));
    assert!(matches!(run("hs71 wantsol=4"), (out, false) if out.contains("dual value") && out.contains(" 0.55229")));
    assert!(matches!(run("hs71 -AMPL wantsol=0"), (_, true)));
    assert!(matches!(run("hs71 --json"), (out, false) if out.starts_with('{')));
    assert!(run("-?").0.starts_with("usage: "));
    assert!(["wantsol", "max_iter ", "feasibility_tolerance"].iter().all(|name| run("-=").0.contains(name)));
    assert_eq!(folder.run("hs71 max_iter=1").code, Some(1));
    folder.run("-s -x hs71").assert_refused("the flag `-x` is not known");
}

#[test]
fn empty_files_of_names_need_no_warning() {
    let folder = Folder::new();
    folder.write("hs71.col", "");
    folder.write("hs71.row", "");
    assert_eq!(folder.run("hs71 -AMPL").err, "");
}

#[test]
fn incoming_bound_multipliers_join_the_warm_start() {
    let folder = Folder::new();
    folder.edit("hs71.nl", "C0", "S4 2 ipopt_zL_in\n0 1.5\n2 1e-9\nS4 1 ipopt_zU_in\n1 -2\nC0");
    let model = karush::formats::read(folder.path("hs71.nl")).unwrap();
    assert_eq!(model.problem::<f64>().warm_start().unwrap().bound_multipliers, [1.5, -2.0, 0.0, 0.0]);
    folder.run("hs71 -AMPL");
    assert_eq!(ending(&folder), "objno 0 0");
}

#[test]
#[cfg(unix)]
fn a_failed_write_keeps_the_old_answer_and_prints_the_new() {
    let folder = Folder::new();
    folder.run("hs71 -AMPL");
    let (old, files) = (folder.read("hs71.sol"), || folder.path("").read_dir().unwrap().count());
    let before = files();
    // With no room for files, as on a full disk.
    let run = |arguments: &str| {
        let script = format!("trap '' XFSZ; ulimit -f 0; exec \"$0\" {arguments}");
        let mut shell = std::process::Command::new("sh");
        Ran::from(
            shell.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_karush")]).output().unwrap(),
        )
    };
    let ran = run("hs71 -AMPL max_iter=1");
    ran.assert_refused("hs71.sol: ");
    assert!(ran.out.contains("iteration limit") && folder.read("hs71.sol") == old, "{ran:?}");

    let ran = run("hs71.nl --json --checkpoint run");
    assert!(ran.code == Some(0) && ran.err.matches("cannot write the checkpoint").count() == 1, "{ran:?}");
    assert_eq!((ran.json()["status"].as_str(), files()), (Some("optimal"), before));
}
