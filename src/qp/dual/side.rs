//! The state of a constraint in the dual method.

use serde::{Deserialize, Serialize};

use crate::ad::Real;

/// Which bound of a constraint holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    #[default]
    Free,
    Lower,
    Upper,
    /// An equality: its multiplier may have either sign, and it never leaves.
    Both,
    /// Not active, but implied by the active constraints to within rounding.
    Implied,
}

impl Side {
    /// The side at which a multiplier of this sign holds.
    pub fn of<F: Real>(multiplier: F) -> Self {
        [Self::Free, Self::Lower, Self::Upper]
            [usize::from(multiplier > F::ZERO) + 2 * usize::from(multiplier < F::ZERO)]
    }

    /// The sign that its multiplier must have, or 0. A table needs no branch.
    #[inline]
    pub fn sign<F: Real>(self) -> F {
        [F::ZERO, F::ONE, -F::ONE, F::ZERO, F::ZERO][self as usize]
    }
}
