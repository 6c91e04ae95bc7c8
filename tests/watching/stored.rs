//! A saved solution reads back whole.

use karush::{ConflictKind, Real, Solution, Sqp, Status, Tolmin};

use crate::problems::{START, VALLEY, Valley, assert_same};

fn through_json<F: Real>(solution: &Solution<F>) -> Solution<F> {
    serde_json::from_str(&serde_json::to_string(solution).unwrap()).unwrap()
}

#[test]
fn json_keeps_every_bit() {
    let double = Tolmin::new().solve(&VALLEY, &START).unwrap();
    assert_same(&through_json(&double), &double);
    let single = Sqp::new().solve(&VALLEY, &START.map(|x| x as f32)).unwrap();
    assert_same(&through_json(&single), &single);

    let mut odd = double.clone();
    odd.gradient = vec![f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -0.0, 5e-324, f64::MAX];
    assert_same(&through_json(&odd), &odd);

    let moved = Valley { limit: 1.4, ..VALLEY };
    let [direct, read] = [&double, &through_json(&double)].map(|from| Tolmin::new().solve_from(&moved, from).unwrap());
    assert_same(&read, &direct);
}

#[test]
fn a_functions_error_keeps_its_message() {
    let failed = Tolmin::new().solve(&Valley { edge: 0.0, ..VALLEY }, &START).unwrap();
    assert_eq!(through_json(&failed).to_string(), failed.to_string());
}

/// As release 0.1 wrote it. Every later release must read it.
const FORMAT_1: &str = r#"{"format":1,"status":"infeasible","method":"tolmin","x":[1.5,-2.0],"objective":"nan",
    "gradient":["inf","-inf"],"functions":["nan"],"weights":[1.0],"constraints":[0.1],"multipliers":[-3.0],
    "bound_multipliers":[0.0,4.0],"violation":0.5,"stationarity":"inf","iterations":7,"evaluations":9,"regular":true,
    "conflict":{"kind":"equalities_and_bounds","constraints":[0],"bounds":[1]},"error":"no licence",
    "statistics":[["restarts",2]],"is_hand_written":true,"metric":[[1.0,0.0],[0.5,2.0]]}"#;

#[test]
fn format_1_reads_whole() {
    let solution: Solution = serde_json::from_str(FORMAT_1).unwrap();
    assert_eq!((solution.status, &solution.x[..]), (Status::Infeasible, &[1.5, -2.0][..]));
    assert_eq!((solution.gradient[1], solution.statistic("restarts")), (f64::NEG_INFINITY, Some(2)));
    assert_eq!(solution.conflict.as_ref().unwrap().kind, ConflictKind::EqualitiesAndBounds);
    let (written, given) = (serde_json::to_value(&solution).unwrap(), serde_json::from_str(FORMAT_1).unwrap());
    let serde_json::Value::Object(given) = given else { panic!("the sample is an object") };
    given.iter().filter(|(name, _)| *name != "format").for_each(|(name, value)| assert_eq!(&written[name], value));
}

#[test]
fn what_cannot_be_a_solution_is_refused() {
    for (good, bad, message) in [
        (r#""format":1"#, r#""format":999"#, "in format 999"),
        ("[0.5,2.0]", "[0.5]", "as long as `x`"),
        (r#""violation":0.5"#, r#""violation":null"#, "expected a number"),
        ("infeasible", "splendid", "unknown variant"),
    ] {
        let error = serde_json::from_str::<Solution>(&FORMAT_1.replace(good, bad)).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
