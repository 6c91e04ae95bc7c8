//! Units in which the variables and the functions of a nonlinear problem are all of about one size.
//!
//! A variable's *unit* is a change in it that matters, and a function's *size* is the most that it changes when one
//! variable moves by its unit. Methods divide by them, so that their tolerances, trust regions and first Hessian
//! estimates mean the same whatever units and origins the user has chosen.
//!
//! | Module | Step |
//! |---|---|
//! | [`screen`] | the cheap test by which a well-scaled problem keeps the user's units |
//! | [`evidence`] | what the slopes, the curvature, the values and the bounds say of the units |
//! | [`curvature`] | the Hessians from which that evidence is taken |
//! | [`fit`] | the units that agree best with all of that |
//! | [`units`] | the result, and the order of these steps |

mod curvature;
mod evidence;
mod fit;
mod screen;
mod units;

pub use units::Scaling;
