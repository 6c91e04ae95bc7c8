//! Constrained optimisation: write the functions once, derive the rest.

// The derive's output names this crate by its public path, also where the crate uses the derive itself.
extern crate self as karush;

mod auto;
#[cfg(feature = "formats")]
pub mod formats;
mod linalg;
pub mod minimax;
mod problem;
pub mod qp;
mod run;
mod scalar;
mod sqp;
mod tolmin;

pub use auto::{Auto, solve};
pub use minimax::{HaldMadsen, Luksan};
pub use problem::*;
pub use run::*;
pub use scalar::*;
pub use sqp::*;
pub use tolmin::*;

/// All that most programs need: `use karush::prelude::*;`.
pub mod prelude {
    pub use crate::{
        Auto, Complex, Constraint, HaldMadsen, Hessian, Luksan, Problem, ProblemBuilder, Real, Scalar, Solution, Sqp,
        Status, Tolmin,
    };
}
