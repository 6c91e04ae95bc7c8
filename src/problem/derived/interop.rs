//! The bodies of argmin's traits, for the key `argmin`.
//!
//! argmin only minimises, so the cost of a problem to maximise is the objective negated.

use std::convert::identity;

pub use argmin::core::{CostFunction, Error, Gradient, Hessian, Jacobian, Operator};
use nalgebra::{DMatrix, DVector, SMatrix, SVector};

use super::glue::{Model, Nonlinear, explain, hessian_of, jacobian_of};
use crate::ad::outputs::Purpose;
use crate::ad::{Precision, Real, Workspace};
use crate::linalg::{Element, scale};
use crate::problem::parameter::Parameter;

/// A parameter type, with the types that argmin-math pairs with it. Matrices arrive row after row.
#[diagnostic::on_unimplemented(
    message = "`argmin` takes a `Vec`, a `DVector`, an `SVector` or an `Array1` of `f32` or `f64`, not `{Self}`",
    label = "write a type such as `Vec<f64>`",
    note = "`Array1` needs karush's feature `ndarray`"
)]
pub trait Vector: Parameter {
    type Residuals;
    type Hessian;
    type Jacobian;

    fn residuals(entries: Vec<Self::Real>) -> Self::Residuals;
    fn hessian(n: usize, entries: Vec<Self::Real>) -> Self::Hessian;
    fn jacobian(rows: usize, columns: usize, entries: Vec<Self::Real>) -> Self::Jacobian;
}

macro_rules! vector {
    ([$($generics:tt)*] $Vector:ty, $Residuals:ty, $Hessian:ty, $Jacobian:ty,
     |$rows:ident, $columns:ident, $entries:ident| $jacobian:expr, $hessian:expr) => {
        #[diagnostic::do_not_recommend]
        impl<F: Real, $($generics)*> Vector for $Vector {
            type Residuals = $Residuals;
            type Hessian = $Hessian;
            type Jacobian = $Jacobian;

            fn residuals(entries: Vec<F>) -> $Residuals {
                entries.into()
            }
            fn hessian(n: usize, entries: Vec<F>) -> $Hessian {
                $hessian(Self::jacobian(n, n, entries))
            }
            fn jacobian($rows: usize, $columns: usize, $entries: Vec<F>) -> $Jacobian {
                $jacobian
            }
        }
    };
}

vector!([] Vec<F>, Self, Vec<Self>, Vec<Self>,
    |rows, columns, entries| (0..rows).map(|i| entries[i * columns..][..columns].to_vec()).collect(), identity);
vector!([] DVector<F>, Self, DMatrix<F>, DMatrix<F>,
    |rows, columns, entries| DMatrix::from_row_slice(rows, columns, &entries), identity);
vector!([const N: usize] SVector<F, N>, DVector<F>, SMatrix<F, N, N>, DMatrix<F>,
    |rows, columns, entries| DMatrix::from_row_slice(rows, columns, &entries),
    |matrix: DMatrix<F>| SMatrix::from_column_slice(matrix.as_slice()));
#[cfg(feature = "ndarray")]
vector!([] ndarray::Array1<F>, Self, ndarray::Array2<F>, ndarray::Array2<F>,
    |rows, columns, entries| ndarray::Array2::from_shape_fn((rows, columns), |(i, j)| entries[i * columns + j]), identity);

/// Compiles only for a type that the key accepts.
pub fn accept<P: Vector>() {}

fn sign<F: Element, M: Model + ?Sized>() -> F {
    M::GOAL.sign::<F>()
}

pub fn cost<P: Vector, M: Model + ?Sized>(model: &M, x: &P) -> Result<P::Real, Error> {
    let (x, mut value): (Vec<_>, _) = (x.entries().collect(), [P::Real::ZERO]);
    model.__loss().validate::<P::Real>()?;
    P::Real::values_of((&Nonlinear(model), Purpose::Functions), &x, &mut value).map_err(explain::<M>)?;
    Ok(sign::<P::Real, M>() * value[0])
}

pub fn gradient<P: Vector, M: Model + ?Sized>(model: &M, x: &P) -> Result<P, Error> {
    let x: Vec<_> = x.entries().collect();
    let mut gradient = vec![P::Real::ZERO; x.len()];
    jacobian_of(model, Purpose::Functions, &x, &mut gradient).map_err(explain::<M>)?;
    scale(sign::<_, M>(), &mut gradient);
    Ok(P::from_entries(&gradient))
}

pub fn hessian<P: Vector, M: Model + ?Sized>(model: &M, x: &P) -> Result<P::Hessian, Error> {
    let x: Vec<_> = x.entries().collect();
    let (mut hessian, weights) = (vec![P::Real::ZERO; x.len() * x.len()], [sign::<_, M>()]);
    hessian_of(model, Purpose::Functions, &x, &weights, &mut hessian).map_err(explain::<M>)?;
    Ok(P::hessian(x.len(), hessian))
}

pub fn apply<P: Vector, M: Model + ?Sized>(model: &M, x: &P) -> Result<P::Residuals, Error> {
    residuals(model, &x.entries().collect::<Vec<_>>()).map(P::residuals)
}

pub fn jacobian<P: Vector, M: Model + ?Sized>(model: &M, x: &P) -> Result<P::Jacobian, Error> {
    let x: Vec<_> = x.entries().collect();
    let rows = residuals(model, &x)?.len();
    let mut jacobian = vec![P::Real::ZERO; rows * x.len()];
    jacobian_of(model, Purpose::Residuals, &x, &mut jacobian).map_err(explain::<M>)?;
    Ok(P::jacobian(rows, x.len(), jacobian))
}

fn residuals<F: Real, M: Model + ?Sized>(model: &M, x: &[F]) -> Result<Vec<F>, Error> {
    Workspace::with(|workspace| {
        let outputs = workspace.outputs((&Nonlinear(model), Purpose::Residuals), x).map_err(explain::<M>)?;
        Ok(outputs.values.iter().map(|residual| residual.get()).collect())
    })
}
