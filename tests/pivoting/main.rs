//! Fletcher's and Lemke's methods, the generator, and the agreement of all four quadratic solvers.

mod agreement;
mod complementarity;
mod examples;
mod generator;
mod hard_cases;
mod indefinite;
mod modes;
mod problems;
mod resumption;
