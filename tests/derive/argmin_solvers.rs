//! argmin's own solvers on derived problems, through the key `argmin`.
//!
//! argmin-math inverts only nalgebra's matrices without LAPACK, so the other types take Newton's steps
//! by conjugate gradients, in a trust region.

use argmin::core::{CostFunction, Executor, Gradient, Hessian, Jacobian, Operator, State};
use argmin::solver::gaussnewton::GaussNewton;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::newton::Newton;
use argmin::solver::quasinewton::LBFGS;
use argmin::solver::trustregion::{Steihaug, TrustRegion};
use karush::{Parameter, Problem, Real, Scalar};
use nalgebra::{DVector, Vector2, dvector};

use crate::support::assert_close;

/// Rosenbrock's function as residuals, with this type of parameter.
macro_rules! valley {
    ($name:ident, $Param:ty) => {
        #[derive(Problem)]
        #[problem(least_squares = residuals, argmin = $Param)]
        struct $name;

        impl $name {
            fn residuals<T: Scalar>(&self, x: &[T]) -> [T; 3] {
                [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0], 0.5 * (x[1] - 1.0)]
            }
        }
    };
}

macro_rules! assert_reaches_the_bottom {
    ($problem:expr, $solver:expr, $start:expr, $tolerance:expr) => {
        let result = Executor::new($problem, $solver).configure(|state| state.param($start).max_iters(60)).run();
        let x: Vec<f64> = result.unwrap().state().get_param().unwrap().entries().map(Into::into).collect();
        assert_close(&x, &[1.0, 1.0], $tolerance, stringify!($solver));
    };
}

#[test]
fn over_vec() {
    valley!(Double, Vec<f64>);
    assert_reaches_the_bottom!(Double, LBFGS::new(MoreThuenteLineSearch::new(), 5), vec![-1.2, 1.0], 1e-6);
    assert_reaches_the_bottom!(Double, TrustRegion::new(Steihaug::new().with_max_iters(10)), vec![-1.2, 1.0], 1e-5);
    assert_eq!(Double.apply(&vec![2.0, 3.0]).unwrap(), [-10.0, -1.0, 1.0]);
    assert_eq!(Double.jacobian(&vec![2.0, 3.0]).unwrap(), [[-40.0, 10.0], [-1.0, 0.0], [0.0, 0.5]]);

    valley!(Single, Vec<f32>);
    assert_reaches_the_bottom!(Single, LBFGS::new(MoreThuenteLineSearch::new(), 5), vec![-1.2_f32, 1.0], 1e-2);
}

#[test]
fn over_nalgebra() {
    valley!(Dynamic, DVector<f64>);
    assert_reaches_the_bottom!(Dynamic, LBFGS::new(MoreThuenteLineSearch::new(), 5), dvector![-1.2, 1.0], 1e-6);
    assert_reaches_the_bottom!(Dynamic, Newton::<f64>::new(), dvector![-1.2, 1.0], 1e-9);
    assert_reaches_the_bottom!(Dynamic, GaussNewton::<f64>::new(), dvector![-1.2, 1.0], 1e-6);

    valley!(Fixed, Vector2<f32>);
    assert_reaches_the_bottom!(Fixed, Newton::<f32>::new(), Vector2::new(-1.2_f32, 1.0), 1e-4);
}

#[cfg(feature = "ndarray")]
#[test]
fn over_ndarray() {
    use ndarray::{Array1, array};

    valley!(Valley, Array1<f64>);
    assert_reaches_the_bottom!(Valley, LBFGS::new(MoreThuenteLineSearch::new(), 5), array![-1.2, 1.0], 1e-6);
    assert_reaches_the_bottom!(Valley, TrustRegion::new(Steihaug::new().with_max_iters(10)), array![-1.2, 1.0], 1e-5);
    assert_eq!(Valley.jacobian(&array![2.0, 3.0]).unwrap(), array![[-40.0, 10.0], [-1.0, 0.0], [0.0, 0.5]]);
}

#[test]
fn an_objective_to_maximise_becomes_a_negated_cost() {
    #[derive(Problem)]
    #[problem(maximize = height, argmin = Vec<F>)]
    struct Hill<F: Real>(F);

    impl<F: Real> Hill<F> {
        fn height<T: Scalar>(&self, x: &[T]) -> T {
            self.0.to_f64().unwrap() - x[0] * x[0]
        }
    }
    let (hill, x) = (Hill(5.0_f32), vec![3.0]);
    assert_eq!((hill.cost(&x).unwrap(), hill.gradient(&x).unwrap()), (4.0, vec![6.0]));
    assert_eq!(Hessian::hessian(&hill, &x).unwrap(), [[2.0]]);
}
