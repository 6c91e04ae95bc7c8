//! The tape is kept by each thread, and must survive nesting and panics.

use std::any::Any;
use std::cell::Cell;
use std::panic::catch_unwind;

use karush::Status;

use crate::support::{assert_close, gradients, hessian, problem};

problem!(Valley, |x| x.windows(2).map(|w| 4.0 * (w[1] - w[0] * w[0]).powi(2) + (1.0 - w[0]).powi(2)).sum());

#[test]
fn threads_do_not_disturb_each_other() {
    let solve = |n: usize| karush::solve(&Valley, &vec![0.5; n]).unwrap().x;
    let together = std::thread::scope(|scope| {
        [10, 20, 30, 40].map(|n| scope.spawn(move || solve(n))).map(|thread| thread.join().unwrap())
    });
    for x in together {
        assert_close(&x, &vec![1.0; x.len()], 1e-5, "the minimum");
        assert_eq!(x, solve(x.len()));
    }
}

#[test]
fn a_solve_may_be_nested_in_a_function() {
    problem!(Outer, |x| {
        let before: T = x[..6].iter().map(|&v| v * v * x[11]).sum();
        let inner = karush::solve(&Valley, &[0.5_f64; 12]).unwrap();
        assert_eq!(inner.status, Status::Optimal);
        before + x[6..].iter().map(|&v| (v - inner.x[0].round()).powi(2) * x[0]).sum::<T>()
    });
    problem!(Flat, |x| {
        x[..6].iter().map(|&v| v * v * x[11]).sum::<T>() + x[6..].iter().map(|&v| (v - 1.0).powi(2) * x[0]).sum::<T>()
    });
    let x: Vec<_> = (0..12).map(f64::from).collect();
    assert_eq!(gradients::<f64>(&Outer, &x, 1), gradients::<f64>(&Flat, &x, 1));
    assert_eq!(hessian::<f64>(&Outer, &x, &[1.0]), hessian::<f64>(&Flat, &x, &[1.0]));
}

#[test]
fn a_panic_in_a_nested_function_leaves_the_outer_tape_whole() {
    problem!(Broken(derivatives = tape), |x| x[0] * x[1] + x[2]);
    problem!(Outer(derivatives = tape), |x| {
        let product = x[0] * x[1];
        assert!(catch_unwind(|| gradients::<f64>(&Broken, &[1.0, 2.0], 1)).is_err());
        product * x[2]
    });
    assert_eq!(gradients::<f64>(&Outer, &[2.0, 3.0, 5.0], 1), [15.0, 10.0, 6.0]);
}

#[test]
fn a_panic_leaves_the_tape_usable() {
    problem!(Fragile(derivatives = tape), |x| x[0] * x[1] * x[2] + x[3]);
    for _ in 0..2 {
        assert!(catch_unwind(|| gradients::<f64>(&Fragile, &[1.0; 3], 1)).is_err());
        assert_eq!(gradients::<f64>(&Fragile, &[2.0, 3.0, 5.0, 7.0], 1), [15.0, 10.0, 6.0, 1.0]);
    }
}

#[test]
fn a_number_kept_from_another_evaluation_spoils_no_later_one() {
    thread_local!(static KEPT: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) });
    problem!(Keeps, |x| {
        let product: T = x.iter().product();
        KEPT.set(Some(Box::new(product)));
        product
    });
    problem!(Uses, |x| {
        let kept = KEPT.take().and_then(|kept| kept.downcast::<T>().ok());
        x[0] * kept.map_or(T::one(), |kept| *kept)
    });
    let x = [1.0; 20];
    gradients::<f64>(&Keeps, &x, 1);
    // The slopes that come of this mean nothing.
    gradients::<f64>(&Uses, &x, 1);
    assert_eq!(gradients::<f64>(&Keeps, &x, 1), x);
}
