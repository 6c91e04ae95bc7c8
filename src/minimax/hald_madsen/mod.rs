//! Hald and Madsen's two-stage method (Mathematical Programming 20, 1981), with the linear constraints
//! and switching rules of Bandler and Zuberek's MMLC (1982).
//!
//! Stage 1 is a trust-region method on the linearised functions. It converges from anywhere, and
//! quadratically to a regular solution. Along the valley of a singular one it crawls, so once the
//! active set has settled, stage 2 solves that set's optimality conditions by a quasi-Newton method.

mod hessian;
mod iteration;
mod linear;
mod options;
mod quasi_newton;
mod trust_region;

pub use options::HaldMadsen;
