//! Numbers that are sent to other threads, and ties in traced problems.

use karush::nalgebra::{RealField, UnitQuaternion, Vector3};
use karush::{Problem, Sensitivity};

use crate::support::{assert_close, gradients};

#[derive(Problem)]
#[problem(minimize = cost)]
struct Sends;

impl Sends {
    fn cost<T: RealField + Copy>(&self, x: &[T]) -> T {
        let product = std::thread::scope(|scope| scope.spawn(|| x[0] * x[1]).join().unwrap());
        x.iter().fold(product, |sum, &x| sum + x * x)
    }
}

#[test]
fn a_number_on_another_thread_gives_the_right_derivative_or_an_error() {
    assert_eq!(gradients::<f64>(&Sends, &[2.0, 3.0], 1), [7.0, 8.0]);
    assert!(Sends.hessian(&[2.0, 3.0], &[1.0], &mut [0.0; 4]).is_err());
    for n in [12, 40] {
        let message = karush::solve(&Sends, &vec![1.0; n]).unwrap_err().to_string();
        assert!(message.contains("thread"), "{message}");
    }
}

#[test]
fn a_trace_has_the_right_derivatives_at_the_zero_rotation() {
    /// Each rotation turns the x axis towards a target. The sensitivity needs its sparse gradient and Hessian.
    #[derive(Problem)]
    #[problem(minimize = miss)]
    struct Turns(f64);

    impl Turns {
        fn miss<T: RealField + Copy>(&self, x: &[T]) -> T {
            x.chunks(2).fold(T::zero(), |sum, turn| {
                let tip = UnitQuaternion::from_scaled_axis(Vector3::new(T::zero(), turn[0], turn[1])) * Vector3::x();
                sum + (tip - Vector3::new(1.0, self.0, 0.0).cast()).norm_squared()
            })
        }
    }
    let mut turns = Turns(0.0);
    let solution = karush::solve(&turns, &[0.0; 40]).unwrap();
    let rates = Sensitivity::at(&turns, &solution).unwrap().by(&mut turns, |turns| &mut turns.0).unwrap();
    assert_close(&rates.x, &[0.0, 1.0].repeat(20), 1e-6, "the rates");
}
