//! What is written reads back exactly.

use karush::formats::{Layout, Model};
use karush::qp::Qp;

use crate::{exercise, nl_text, parse, sample};

fn random_qp(random: &mut fastrand::Rng, number: fn(&mut fastrand::Rng) -> f64) -> Qp {
    let range = |random: &mut fastrand::Rng| {
        let (a, b) = (number(random), number(random));
        let (low, high, infinity) = (a.min(b), a.max(b), f64::INFINITY);
        let ranges = [low..=high, low..=high, a..=a, a..=infinity, -infinity..=a, -infinity..=infinity, 0.0..=a.abs()];
        random.choice(ranges).unwrap()
    };
    let sparse = |random: &mut fastrand::Rng| if random.bool() { number(random) } else { 0.0 };
    let n = random.usize(1..7);
    let mut hessian = Vec::new();
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let entry = sparse(random);
        hessian.extend([(i, j, entry)].into_iter().chain((i != j).then_some((j, i, entry))));
    }
    let gradient: Vec<_> = (0..n).map(|_| sparse(random)).collect();
    let qp = Qp::from_triplets(&hessian, &gradient).unwrap().with_constant(sparse(random)).unwrap();
    let mut qp = qp.with_bounds((0..n).map(|_| range(random))).unwrap();
    for _ in 0..random.usize(..7) {
        let terms: Vec<_> = (0..n).map(|j| (j, sparse(random))).collect();
        qp.push_row(&terms, range(random)).unwrap();
    }
    if random.bool() { qp.maximize() } else { qp }
}

fn assert_reads_back(layout: Layout, number: fn(&mut fastrand::Rng) -> f64) {
    for seed in 0..500 {
        let qp = random_qp(&mut fastrand::Rng::with_seed(seed), number);
        let text = Model::from(&qp).to_mps(layout).unwrap();
        assert!(parse(&text).to_qp().unwrap() == qp, "seed {seed}:\n{text}");
    }
}

#[test]
fn the_free_layout_keeps_every_bit() {
    assert_reads_back(Layout::Free, |random| 2.0 * random.f64() - 1.0);
    assert_reads_back(Layout::Free, |random| (random.f64() - 0.5) * 10.0_f64.powi(random.i32(-40..20)));
}

#[test]
fn the_fixed_layout_keeps_every_bit_of_numbers_that_fit() {
    assert_reads_back(Layout::Fixed, |random| f64::from(random.i32(-99_999..99_999)) / 1000.0);
    assert_reads_back(Layout::Fixed, |random| random.i64(-9_999_999_999..9_999_999_999) as f64 / 1e10);
}

#[test]
fn the_fixed_layout_keeps_to_its_columns() {
    let text = parse(&sample("quadratic.qps")).to_mps(Layout::Fixed).unwrap();
    let expected =
        "NAME          QUAD\nROWS\n N  COST\n L  R1\nCOLUMNS\n    X1        COST      -3\n    X1        R1        1\n";
    assert!(text.starts_with(expected), "{text}");
}

#[test]
fn names_and_options_are_kept() {
    let text = parse(&sample("fixed.qps")).to_mps(Layout::Fixed).unwrap();
    assert_eq!(format!("{:?}", parse(&text)), format!("{:?}", parse(&sample("fixed.qps"))));
    assert!(["conventions.mps", "quadratic.qps"].iter().all(|name| exercise::model(sample(name).as_bytes())));
}

#[test]
fn what_would_not_read_back_is_refused() {
    let cause = |model: &Model, layout| model.to_mps(layout).unwrap_err().to_string();
    assert!(cause(&Model::from(&Qp::linear(&[1.0 / 3.0]).unwrap()), Layout::Fixed).contains("use the free layout"));
    assert!(cause(&parse(&sample("fixed.qps")), Layout::Free).contains("only the fixed layout allows spaces"));
    assert!(cause(&parse(&sample("quadratic.qps").replace("X1", "LONG_NAME")), Layout::Fixed).contains("8 characters"));
    assert!(cause(&parse(&sample("hs71.nl")), Layout::Free).contains("not a quadratic programme"));
    assert!(
        cause(&parse(&nl_text(&["3"], false, "v0", &[("v0", "0 2 1")])), Layout::Free).contains("no value between")
    );
}
