//! Other crates' traits for our numbers, so that code written for nalgebra or num-dual runs on them unchanged.
//!
//! Every method is written in terms of the operators and of `Float`, so all kinds of number share the one table of
//! derivative rules.

mod dual_num;
mod real_field;
mod series;
