//! `--multistart`.

use serde_json::Value;

use crate::Folder;

#[test]
fn many_starts_report_the_distinct_optima_best_first() {
    let folder = Folder::new();
    let search = |arguments: &str| serde_json::from_str::<Value>(&folder.run(arguments).out).unwrap();
    let result = search("hs71.nl --multistart 60 --seed 3 --json");
    let objectives: Vec<_> =
        result["optima"].as_array().unwrap().iter().map(|o| o["objective"].as_f64().unwrap()).collect();
    assert!(objectives.len() > 1 && objectives.is_sorted(), "{objectives:?}");
    assert!((objectives[0] - 17.014_017).abs() < 1e-5 && result["objective"] == objectives[0]);
    assert_eq!(result["optima"], search("hs71.nl --multistart 60 --seed 3 --json")["optima"]);
    assert!(folder.run("hs71.nl --multistart 5").out.contains("\nOptima "));

    assert_eq!(search("hs71.nl --multistart 3 --max-iterations 1 --json")["status"], "iteration_limit");
    for refused in ["hs71.nl --multistart 0", "hs71.nl --seed 1", "hs71.nl --multistart 2 --checkpoint run"] {
        assert_eq!(folder.run(refused).code, Some(2), "{refused}");
    }
}
