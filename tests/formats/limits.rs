//! Files past a limit are refused, and those within it need no deep stack.

use karush::formats::{self, FileErrorKind, limits};
use karush::{Problem, qp};

use crate::{edited, gzip, nl_text, parse, refusal};

#[test]
fn a_header_cannot_claim_more_than_the_limits() {
    let cases = [
        (" 4 2 1", " 1000000000 2 1", "line 2: the model has at least 1000000000 variables; the limit is 1000000"),
        (" 4 2 1", " 4 9223372036854775807 1", "constraints; the limit is"),
        (" 8 4", " 9000000000 4", "coefficients; the limit is"),
        (" 0 0 0 0 0\t# defined", " 0 0 2000000000 0 0 #", "defined variables; the limit is"),
        ("o54\n4", "o54\n4000000000", "operands of one operator; the limit is"),
    ];
    for (old, new, cause) in cases {
        assert_eq!(refusal(&edited("hs71.nl", old, new), cause).kind(), FileErrorKind::TooLarge);
    }
    refusal(&edited("hs71.nl", " 4 2 1", " 900000 2 1"), "too short for its header's 900000 variables");
    refusal(&edited("hs71.nl", "J0 4", "J0 4000000000"), "lists 4000000000 variables");
}

#[test]
fn nesting_is_limited_by_a_count_and_not_by_the_stack() {
    let nested = |depth: usize| nl_text(&["3"], false, &("o15 ".repeat(depth) + "v0"), &[]);
    assert_eq!(refusal(&nested(1_000_000), "nested operators; the limit is").kind(), FileErrorKind::TooLarge);

    let model = parse(&nested(limits::NESTING));
    let (problem, mut gradient) = (model.problem(), [0.0]);
    problem.gradients(&[-2.0], &mut gradient).unwrap();
    problem.hessian(&[-2.0], &[1.0], &mut [0.0]).unwrap();
    assert_eq!(gradient, [-1.0]);
}

#[test]
fn defined_variables_that_double_at_each_step_cost_little() {
    // Written out, the objective would have 2^200 terms.
    let chain: String = (1..=200).map(|k| format!("V{k} 0 0\no0\no41\nv{0}\no46\nv{0}\n", k - 1)).collect();
    let text = nl_text(&["3"], false, "v200", &[]).replace("0 0 0 0 0\nO0", &format!("0 0 200 0 0\n{chain}O0"));
    let (model, mut value) = (parse(&text), [0.0]);
    model.problem().values(&[0.5], &mut value).unwrap();
    assert_eq!(value, [(0..200).fold(0.5, |x: f64, _| x.sin() + x.cos())]);
}

#[test]
fn a_file_past_the_limit_is_refused_even_if_it_is_compressed() {
    let packed = gzip(&vec![b' '; 1 << 20]).repeat(limits::FILE_BYTES >> 19);
    assert_eq!(formats::parse(&packed).unwrap_err().kind(), FileErrorKind::TooLarge);

    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(limits::FILE_BYTES as u64 + 1).unwrap();
    assert_eq!(formats::read(file.path()).unwrap_err().kind(), FileErrorKind::TooLarge);
}

#[test]
fn a_model_too_large_for_a_dense_method_is_an_error() {
    let columns: String = (0..100_000).map(|j| format!(" x{j} cost 1\n")).collect();
    let model = parse(&format!("ROWS\n N cost\nCOLUMNS\n{columns}ENDATA"));
    let problem = model.problem::<f64>();
    let error = qp::DualActiveSet::new().solve(&problem, problem.start()).unwrap_err();
    assert!(matches!(error, karush::Error::TooLarge { .. }), "{error}");
}
