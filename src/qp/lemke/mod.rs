//! Lemke's complementary pivoting, for linear complementarity problems and quadratic ones.
//!
//! The problem is scaled and put in complementarity [form]. The [path] is followed to its
//! end, and the [ending] is judged for what it proves.

mod ending;
mod form;
mod iteration;
mod lcp;
mod options;
mod path;
mod ratio;
mod ties;

pub use self::lcp::Lcp;
pub use options::Lemke;
