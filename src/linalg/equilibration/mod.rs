//! Units for the columns and rows of a matrix, in which its entries are of like size.
//!
//! | Module | Step |
//! |---|---|
//! | `forms` | the data that say something of the units |
//! | `fit` | units that do not depend on the given ones, for data that are far out of scale |
//! | `balance` | the few cheap passes that make each line's largest entry about 1 |
//!
//! All units are powers of 2, so scaling makes no rounding error.

mod balance;
mod fit;
mod forms;

pub use balance::{Equilibration, copy_scaled, tightening};
pub use fit::fit_units;
pub use forms::Data;
