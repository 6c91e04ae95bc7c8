//! The kernels and updates against nalgebra, in both precisions, at lengths around every change of method.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::*;

type Dense = DMatrix<f64>;

fn lengths() -> impl Iterator<Item = usize> {
    (1..=34).chain([39, 40, 41, 47, 48, 49, 55, 56, 63, 64, 65, 79, 80, 81, 95, 96, 97, 129])
}

/// Runs a check at every length in both precisions.
macro_rules! everywhere {
    ($($check:ident),*) => {
        mod at_every_length {$(
            #[test]
            fn $check() {
                for n in super::lengths() {
                    super::$check::<f32>(n, &mut super::Rng::with_seed(n as u64));
                    super::$check::<f64>(n, &mut super::Rng::with_seed(n as u64));
                }
            }
        )*}
    };
}

everywhere!(vectors, packs, products, rows, cholesky, inverse, triangle_updates, conjugate_updates, panels);

fn vector<F: Element>(n: usize, random: &mut Rng) -> Vec<F> {
    (0..n).map(|_| F::of(2.0 * random.f64() - 1.0)).collect()
}

fn wide<F: Element>(x: &[F]) -> DVector<f64> {
    DVector::from_iterator(x.len(), x.iter().map(|v| v.widen()))
}

fn dense<F: Element>(a: &Matrix<F>) -> Dense {
    Dense::from_fn(a.rows(), a.columns(), |i, j| a[(i, j)].widen())
}

fn upper<F: Element>(r: &Triangle<F>) -> Dense {
    Dense::from_fn(r.order(), r.order(), |i, j| if j < i { 0.0 } else { r.row(i)[j - i].widen() })
}

#[track_caller]
fn assert_close<F: Element>(found: &[f64], expected: &[f64]) {
    let size = expected.iter().fold(1.0_f64, |most, v| most.max(v.abs()));
    assert_eq!(found.len(), expected.len());
    for (k, (a, b)) in found.iter().zip(expected).enumerate() {
        let allowed = 500.0 * F::EPSILON.widen() * size;
        assert!((a - b).abs() <= allowed, "{}: entry {k} of {} is {a}, not {b}", F::NAME, found.len());
    }
}

macro_rules! close {
    ($found:expr, $expected:expr) => {
        assert_close::<F>($found.as_slice(), $expected.as_slice())
    };
}

fn vectors<F: Element>(n: usize, random: &mut Rng) {
    let (mut x, mut y) = (vector::<F>(n, random), vector::<F>(n, random));
    let (a, b) = (wide(&x), wide(&y));
    close!(wide(&[dot(&x, &y), dot_abs(&x, &y), norm(&x)]), [a.dot(&b), a.abs().dot(&b.abs()), a.norm()]);
    assert_eq!(norm_max(&x).widen(), a.amax());
    Rotation { c: F::of(0.6), s: F::of(0.8) }.apply(&mut x, &mut y);
    close!(wide(&y), 0.6 * &b - 0.8 * &a);
    axpy(F::of(0.75), &x, &mut y);
    close!(wide(&y), 1.2 * &b - 0.35 * &a);
    for j in 0..n {
        let kept = std::mem::replace(&mut x[j], F::INFINITY);
        assert!(!all_finite(&x) && norm(&x) == F::INFINITY);
        x[j] = F::max_value();
        assert!(all_finite(&x) && norm(&x) == F::max_value());
        x[j] = kept;
    }
}

/// Blocks narrower than the matrix, so that a write beyond a row would show.
fn products<F: Element>(n: usize, random: &mut Rng) {
    for m in (0..=9).chain([n]) {
        let mut a = Matrix::<F>::default();
        if m % 2 == 0 {
            a.reset(m + 1, n + 1)
        } else {
            a.reset_aligned(m + 1, n + 1)
        }
        (0..=m).for_each(|i| a.row_mut(i).copy_from_slice(&vector(n + 1, random)));
        let (mut whole, mut x, mut y) = (dense(&a), vector::<F>(n, random), vector::<F>(m, random));
        let block = whole.view((1, 0), (m, n)).into_owned();
        a.multiply(1, &x, &mut y);
        close!(wide(&y), &block * wide(&x));
        y.iter_mut().take(m / 2).for_each(|y| *y = F::ZERO);
        let expected = wide(&x) + 0.5 * block.tr_mul(&wide(&y));
        a.add_transposed(1, F::of(0.5), &y, &mut x);
        close!(wide(&x), expected);
        a.add_outer(1, F::of(0.5), &y, &x);
        whole.view_mut((1, 0), (m, n)).ger(0.5, &wide(&y), &wide(&x), 1.0);
        close!(dense(&a), whole);
    }
}

fn rows<F: Element>(n: usize, random: &mut Rng) {
    let (mut a, mut copy, mut entries) = (RowMatrix::<F>::default(), RowMatrix::default(), Vec::new());
    a.reset(n);
    for nonzeros in [0, 1, n / 6, n / 2, n] {
        let mut row = vector::<F>(n, random);
        row[nonzeros..].fill(F::ZERO);
        random.shuffle(&mut row);
        a.push_dense(&row);
        a.push_sparse(row.iter().copied().enumerate());
        entries.extend(row.repeat(2).iter().map(|v| v.widen()));
    }
    // A change to a matrix must not reach the copy that shared its contents.
    a.share();
    copy.assign(&a);
    assert!(copy == a);
    a.values_mut().fill(F::nan());
    assert!(copy != a && copy.is_finite() && !a.is_finite());
    let (x, mut y) = (vector::<F>(n, random), vec![F::ZERO; 10]);
    copy.multiply(&x, &mut y);
    close!(wide(&y), Dense::from_row_slice(10, n, &entries) * wide(&x));
}

/// A well-conditioned positive definite matrix, and its factor.
fn factored<F: Element>(n: usize, random: &mut Rng) -> (Dense, Triangle<F>) {
    let root = Dense::from_fn(n, n, |_, _| 2.0 * random.f64() - 1.0);
    let (b, mut r) = (root.tr_mul(&root) / n as f64 + Dense::identity(n, n), Triangle::default());
    r.reset(n + 1);
    r.set_order(n);
    (0..n).for_each(|i| r.row_mut(i).iter_mut().zip(i..).for_each(|(entry, j)| *entry = F::of(b[(i, j)])));
    let mut indefinite = r.clone();
    indefinite.row_mut(n - 1)[0] = -F::ONE;
    assert!(r.factorise() && !indefinite.factorise());
    (b, r)
}

/// This processor's packs, and the single lanes that others use.
fn packs<F: Element>(n: usize, random: &mut Rng) {
    fn check<S: pulp::Simd, F: Element>(simd: S, x: &[F], y: &[F]) {
        let mut chosen = vec![F::ZERO; x.len()];
        let [sum, most] = in_packs!(simd, x.len(), |at, total: sum, most: largest| {
            let (x, y) = (at.get(x), at.get(y));
            at.set(&mut chosen, (x.is_below(y) | !x.is_finite()).select(y, x / F::of(2.0)));
            (total, most) = (total + y * y, most.max(x));
        });
        let expected = x.iter().zip(y).map(|(&x, &y)| if x >= y { x / F::of(2.0) } else { y });
        assert_eq!(chosen, expected.collect::<Vec<_>>());
        assert_eq!(most, x.iter().copied().fold(F::ZERO, F::max));
        close!([sum.widen()], [wide(y).norm_squared()]);
    }
    let (mut x, y) = (vector::<F>(n, random), vector::<F>(n, random));
    x[random.usize(..n)] = F::nan();
    with_packs!(|simd| check(simd, &x, &y));
    check(pulp::Scalar, &x, &y);
}

fn inverse<F: Element>(n: usize, random: &mut Rng) {
    let full = factored::<F>(n, random).0;
    let banded = Dense::from_fn(n, n, |i, j| [4.0, -1.0, 0.0][i.abs_diff(j).min(2)]);
    let (mut inverter, mut directions) = (Inverter::<F>::default(), Matrix::default());
    for a in [full, banded] {
        let mut invert = |last: f64, directions: &mut Matrix<F>| {
            let blank = inverter.blank(n);
            (0..n * n).for_each(|k| blank[(k / n, k % n)] = F::of(a[(k / n, k % n)]));
            blank[(n - 1, n - 1)] *= F::of(last);
            inverter.invert(F::EPSILON, directions)
        };
        assert!(invert(1.0, &mut directions) && !invert(-1.0, &mut directions));
        close!(dense(&directions) * &a * dense(&directions).transpose(), Dense::identity(n, n));
    }
}

fn cholesky<F: Element>(n: usize, random: &mut Rng) {
    let ((b, r), mut inverse) = (factored::<F>(n, random), Matrix::default());
    let expected = b.cholesky().unwrap().l().transpose();
    close!(upper(&r), expected);
    r.invert_transposed(&mut inverse);
    close!(dense(&inverse).transpose() * &expected, Dense::identity(n, n));
    for zeros in [0, n / 2] {
        let mut x = vector::<F>(n, random);
        x[..zeros].fill(F::ZERO);
        let changed = |change: fn(&Triangle<F>, &mut [F])| {
            let mut y = x.clone();
            change(&r, &mut y);
            wide(&y)
        };
        close!(changed(Triangle::multiply), &expected * wide(&x));
        close!(changed(Triangle::multiply_transposed), expected.tr_mul(&wide(&x)));
        close!(&expected * changed(Triangle::solve), wide(&x));
        close!(expected.tr_mul(&changed(Triangle::solve_transposed)), wide(&x));
    }
}

/// A change of gradient for the step `s`, and `b` after the BFGS update for them.
fn secant<F: Element>(b: &Dense, s: &[F], random: &mut Rng) -> (Vec<F>, Dense) {
    let y: Vec<F> = s.iter().map(|&s| s * F::of(1.0 + random.f64())).collect();
    let (s, change) = (wide(s), wide(&y));
    let bs = b * &s;
    (y, b - &bs * bs.transpose() / s.dot(&bs) + &change * change.transpose() / s.dot(&change))
}

fn triangle_updates<F: Element>(n: usize, random: &mut Rng) {
    let (b, mut r) = factored::<F>(n, random);
    let square = |r: &Triangle<F>| upper(r).tr_mul(&upper(r));
    let mut s = vector::<F>(n, random);
    let (mut y, updated) = secant(&b, &s, random);
    r.bfgs(&mut s, &mut y);
    close!(square(&r), updated);
    for (zeros, nonzeros) in [(0, n), (n / 2, n), (n / 2, n / 3), (n, n)] {
        let (mut u, mut v) = (vector::<F>(n, random), vector::<F>(n, random));
        v[..zeros].fill(F::ZERO);
        u[nonzeros..].fill(F::ZERO);
        let sum = upper(&r) + wide(&u) * wide(&v).transpose();
        r.add_outer(&mut u, &v, |_, _| {});
        close!(square(&r), sum.tr_mul(&sum));
    }
    for k in [n - 1, 0, n / 4].into_iter().take(n) {
        let expected = square(&r).remove_row(k).remove_column(k);
        r.remove_column(k, |_, _| {});
        close!(square(&r), expected);
    }
}

/// Checks the equations that define the factorisation.
#[track_caller]
fn assert_factors<F: Element>(factor: &Conjugate<F>, b: &Dense, normals: &[Vec<F>]) {
    let (z, n, q) = (dense(&factor.z), b.nrows(), normals.len());
    assert_eq!(factor.len(), q);
    close!(&z * b * z.transpose(), Dense::identity(n, n));
    close!(z * Dense::from_fn(n, q, |j, k| normals[k][j].widen()), upper(&factor.r).resize(n, q, 0.0));
}

fn conjugate<F: Element>(n: usize, random: &mut Rng) -> (Dense, Conjugate<F>) {
    let ((b, r), mut factor) = (factored::<F>(n, random), Conjugate::default());
    r.invert_transposed(&mut factor.z);
    factor.clear(n);
    (b, factor)
}

fn conjugate_updates<F: Element>(n: usize, random: &mut Rng) {
    let (mut b, mut factor) = conjugate::<F>(n, random);
    let (mut image, mut direction) = (vec![F::ZERO; n], vec![F::ZERO; n]);
    let mut normals: Vec<_> = (0..if n < 20 { n } else { n / 2 }).map(|_| vector::<F>(n, random)).collect();
    for normal in &normals {
        factor.image(Row::Dense(normal), &mut image);
        factor.free_direction(&image, &mut direction);
        factor.push(&mut image, &direction);
    }
    assert_factors(&factor, &b, &normals);
    // Steps that leave all the normals, some of them, and none.
    for kept in [0, n / 4, n / 2] {
        let (mut u, mut s) = (vector::<F>(n, random), vec![F::ZERO; n]);
        u[..kept].fill(F::ZERO);
        factor.z.add_transposed(0, F::ONE, &u, &mut s);
        let y;
        (y, b) = secant(&b, &s, random);
        factor.image(Row::Dense(&y), &mut image);
        factor.bfgs(&s, &mut u, &mut image);
        assert_factors(&factor, &b, &normals);
    }
    let (followed, k) = (vector::<F>(n, random), random.usize(..normals.len()));
    factor.image(Row::Dense(&followed), &mut image);
    factor.remove(k, &mut image);
    normals.remove(k);
    assert_factors(&factor, &b, &normals);
    close!(wide(&image), dense(&factor.z) * wide(&followed));
}

/// Sparse normals in a diagonal metric, then a mixture in a dense one; one of each panel is a repetition.
fn panels<F: Element>(n: usize, random: &mut Rng) {
    for is_dense in [false, true].into_iter().filter(|_| Panel::<F>::suits(PANEL, n)) {
        let (mut b, mut factor) = conjugate::<F>(n, random);
        if !is_dense {
            b.fill_with_identity();
            factor.reset(std::iter::repeat_n(F::ONE, n), n);
        }
        let (mut panel, mut normals, mut all) = (Panel::default(), Vec::new(), RowMatrix::default());
        all.reset(n);
        for first in [0, PANEL] {
            let mut given: Vec<_> = (0..PANEL).map(|_| vector::<F>(n, random)).collect();
            for (k, normal) in given.iter_mut().enumerate().filter(|(k, _)| !is_dense || k % 8 < 4) {
                normal.fill(F::ZERO);
                (normal[first + k], normal[(first + k) | 1]) = (F::of(0.5), F::ONE);
            }
            given[7] = given[5].clone();
            panel.reset(n);
            for normal in &given {
                all.push_dense(normal);
                panel.push(&factor, all.row(all.rows() - 1));
            }
            let mut appended = Vec::new();
            panel.append_to(&mut factor, F::by_precision(1e-4, 1e-10), |k| appended.push(k));
            assert_eq!(appended, Vec::from_iter((0..PANEL).filter(|&k| k != 7)));
            normals.extend(appended.iter().map(|&k| given[k].clone()));
            assert_factors(&factor, &b, &normals);
        }
    }
}

#[test]
fn a_saved_matrix_does_not_depend_on_its_layout() {
    let (mut aligned, mut compact) = (Matrix::<f64>::default(), Matrix::default());
    aligned.reset_aligned(2, 3);
    aligned[(1, 2)] = 5.0;
    compact.assign(&aligned);
    let text = serde_json::to_string(&aligned).unwrap();
    assert_eq!(text, serde_json::to_string(&compact).unwrap());
    assert_eq!(serde_json::from_str::<Matrix<f64>>(&text).unwrap(), aligned);
    assert!(serde_json::from_str::<Matrix<f64>>(&text.replace(",5.0", "")).is_err());
}
