//! Problems written with `#[derive(Problem)]`, and their derivatives.

mod keys;
