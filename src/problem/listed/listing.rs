//! The places of a derivative's entries, in the order in which the user lists them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::ad::programme::{MOST_ENTRIES, assemble};
use crate::linalg::Element;
use crate::linalg::sparse::Pattern;
use crate::problem::error::Error;

/// Pairs of a row and a column. One that is listed several times stands for a sum.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listing(pub Vec<(usize, usize)>);

impl Listing {
    pub const JACOBIAN: &str = "the Jacobian's pattern";
    pub const HESSIAN: &str = "the Hessian's pattern";

    /// An error if there are too many, as from an endless iterator.
    pub fn new(what: &'static str, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let mut entries = entries.into_iter();
        let most = if entries.size_hint().0 > MOST_ENTRIES { 0 } else { MOST_ENTRIES };
        let listing = Self(entries.by_ref().take(most).collect());
        if entries.next().is_some() { Err(Error::TooLong { what, limit: MOST_ENTRIES }) } else { Ok(listing) }
    }

    /// An error unless the entries are those of a Jacobian of this size.
    pub fn validate_jacobian(&self, functions: usize, variables: usize) -> Result<(), Error> {
        self.validate(Self::JACOBIAN, variables, |row, _| (row >= functions).then_some("there is no such function"))
    }

    /// An error unless the entries lie in the lower triangle of a Hessian of this size.
    pub fn validate_hessian(&self, variables: usize) -> Result<(), Error> {
        self.validate(Self::HESSIAN, variables, |row, column| match row {
            _ if row >= variables => Some("there is no such variable"),
            _ => (row < column).then_some("it is above the diagonal; list only the lower triangle"),
        })
    }

    fn validate(
        &self,
        what: &'static str,
        variables: usize,
        fault: impl Fn(usize, usize) -> Option<&'static str>,
    ) -> Result<(), Error> {
        self.0.iter().try_for_each(|&(row, column)| {
            let cause = if column >= variables { Some("there is no such variable") } else { fault(row, column) };
            cause.map_or(Ok(()), |cause| Err(Error::Pattern { what, row, column, cause }))
        })
    }

    /// Puts valid entries in order.
    pub fn sorted(&self, rows: usize, columns: usize) -> Sorted {
        let list = |visit: &mut dyn FnMut(u32, u32)| self.0.iter().for_each(|&(i, j)| visit(i as u32, j as u32));
        let (pattern, positions) = assemble(rows, columns, list);
        Sorted { pattern: Arc::new(pattern), positions }
    }
}

/// A listing's pattern, and the position in it of each listed entry.
#[derive(Clone, Debug)]
pub struct Sorted {
    pub pattern: Arc<Pattern>,
    pub positions: Vec<u32>,
}

impl Sorted {
    /// Adds what `write` lists in zeroed `room` to the pattern's entries.
    pub fn add<F: Element, E>(
        &self,
        room: &mut Vec<F>,
        entries: &mut [F],
        write: impl FnOnce(&mut [F]) -> Result<(), E>,
    ) -> Result<(), E> {
        room.clear();
        room.resize(self.positions.len(), F::ZERO);
        write(room)?;
        self.positions.iter().zip(room).for_each(|(&position, value)| entries[position as usize] += *value);
        Ok(())
    }
}

/// The patterns that a problem has stated.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listings {
    pub jacobian: Option<Listing>,
    pub hessian: Option<Listing>,
    /// Whether the Hessian's entries come from differences of the gradients. Solvers see second derivatives even so.
    pub is_hessian_differenced: bool,
}
