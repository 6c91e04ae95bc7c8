//! The command as a modelling language calls it.

use crate::{Folder, Ran, assert_near};

fn last_line(folder: &Folder) -> String {
    folder.read("hs71.sol").lines().last().unwrap().into()
}

#[test]
fn the_answer_goes_beside_the_stub_with_or_without_its_extension() {
    for stub in ["hs71", "hs71.nl"] {
        let folder = Folder::new();
        let ran = folder.run(&format!("{stub} -AMPL"));
        assert!(ran.code == Some(0) && ran.out.contains(": optimal; objective 17.0140"), "{ran:?}");
        let answer = folder.read("hs71.sol");
        let numbers =
            answer.split_once("\n\nOptions\n3\n1\n1\n0\n2\n2\n4\n4\n").unwrap().1.strip_suffix("objno 0 0\n").unwrap();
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
        assert_eq!((run("hs71 -AMPL", options).code, last_line(&folder)), (Some(0), "objno 0 400".into()), "{options}");
    }
    run("hs71 -AMPL max_iter=50", "max_iter=1");
    assert_eq!(last_line(&folder), "objno 0 0");
    run("hs71 -AMPL max_wall_time=0", "");
    assert_eq!(last_line(&folder), "objno 0 401");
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
    assert_eq!(last_line(&folder), "objno 0 200");
}

#[test]
fn the_version_is_printed() {
    assert_eq!(Folder::new().run("-v").out.trim(), concat!("karush ", env!("CARGO_PKG_VERSION")));
}
