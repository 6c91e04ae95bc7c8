//! What a .sol file repeats of its .nl file.

/// The options on the .nl file's first line, which the .sol file must repeat.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Echo {
    pub options: Vec<i64>,
    /// AMPL's `vbtol`, which follows when the second option is 3.
    pub bound_tolerance: Option<f64>,
}
