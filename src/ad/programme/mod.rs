//! An expression graph compiled for evaluation with sparse derivatives.
//!
//! The graph is cut into *elements*, small expressions in a few inputs, and *intermediates* `u`, whose values are
//! stored because they are long sums or much shared. With `z = (x, u)`, every function and intermediate is a *row*
//!
//! ```text
//! constant + Σ coefficient × zⱼ + Σ coefficient × (an output of an element of z).
//! ```
//!
//! This is the partially separable form of Griewank and Toint (1982), found automatically as by Gay (1996). Elements
//! of one *shape* differ only in their inputs and constants. Each shape is differentiated once into straight-line
//! code, which runs on a block of elements at a time, as in ExaModels (Shin, Anitescu and Pacaud 2024), and adds its
//! results to their places in the rows' derivatives by `z`. Most models have no intermediates, and then these are the
//! Jacobian and Hessian. Otherwise the chain rule eliminates `u` from them.
//!
//! | File | Job |
//! |---|---|
//! | `partition`, `pieces` | cut the graph into rows and elements, and order them |
//! | `shape`, `gathering`, `group` | collect and hold the elements of one shape |
//! | `symbolic`, `code` | write a shape's code, and run it |
//! | `rows` | evaluates the rows and their derivatives by `z` |
//! | `accumulation`, `pushing` | eliminate the intermediates from the Jacobian and from the Hessian |
//! | `compiled` | puts these together |

mod accumulation;
mod code;
mod compiled;
mod gathering;
mod group;
mod partition;
mod patterns;
mod pieces;
mod pushing;
mod rows;
mod shape;
mod symbolic;

pub use compiled::Programme;
pub use patterns::{MOST_ENTRIES, TooManyEntries, assemble};
