//! Tools for finding where a sparse matrix has entries, in time proportional to their number.

use crate::linalg::memory::Growth;
use crate::linalg::sparse::{NONE, Pattern};

/// The most entries that a Jacobian or Hessian may have, with those of the intermediates. They take 800 MB.
pub const MOST_ENTRIES: usize = 1 << 26;

/// An index and a value in `f64`.
const BYTES_PER_ENTRY: usize = 12;

/// A derivative has at least this many entries, which is past the limit or more than the system has memory for.
#[derive(Clone, Copy, Debug)]
pub struct TooManyEntries(pub usize);

impl TooManyEntries {
    pub fn bytes(self) -> usize {
        self.0.saturating_mul(BYTES_PER_ENTRY)
    }

    /// An error unless there is room to assemble so many contributions, several of which make an entry.
    pub(super) fn check_contributions(count: usize) -> Result<(), Self> {
        Self::check(count, 8 * MOST_ENTRIES, &mut Growth::default())
    }

    /// An error unless a growing pattern may have this many entries.
    pub(super) fn check(entries: usize, most: usize, growth: &mut Growth) -> Result<(), Self> {
        if entries <= most && growth.is_safe(Self(entries).bytes()) { Ok(()) } else { Err(Self(entries)) }
    }
}

/// A set of indices that is emptied in time proportional to its size.
pub(super) struct IndexSet {
    is_member: Vec<bool>,
    members: Vec<u32>,
}

impl IndexSet {
    pub fn new(bound: usize) -> Self {
        Self { is_member: vec![false; bound], members: Vec::new() }
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    #[inline]
    pub fn insert(&mut self, index: u32) {
        if !std::mem::replace(&mut self.is_member[index as usize], true) {
            self.members.push(index);
        }
    }

    #[inline]
    pub fn extend(&mut self, indices: &[u32]) {
        indices.iter().for_each(|&index| self.insert(index));
    }

    /// Takes out the members, in increasing order.
    pub fn drain(&mut self) -> std::vec::Drain<'_, u32> {
        self.members.iter().for_each(|&index| self.is_member[index as usize] = false);
        self.members.sort_unstable();
        self.members.drain(..)
    }
}

/// The pattern of a matrix that is a sum of contributions, and the position of each among its entries.
///
/// `contributions` must show the row and column of each, in the same order whenever it is called.
pub fn assemble(rows: usize, columns: usize, contributions: impl Fn(&mut dyn FnMut(u32, u32))) -> (Pattern, Vec<u32>) {
    // Sort the contributions by row. Until their positions are known, that list holds their columns.
    let mut next = vec![0_u32; rows + 1];
    contributions(&mut |row, _| next[row as usize + 1] += 1);
    (0..rows).for_each(|row| next[row + 1] += next[row]);
    let (mut sorted, mut positions) = (vec![0; next[rows] as usize], Vec::with_capacity(next[rows] as usize));
    contributions(&mut |row, column| {
        sorted[next[row as usize] as usize] = positions.len() as u32;
        next[row as usize] += 1;
        positions.push(column);
    });

    let (mut pattern, mut set, mut places) = (Pattern::new(columns), IndexSet::new(columns), vec![NONE; columns]);
    let mut start = 0;
    for (row, &end) in next[..rows].iter().enumerate() {
        let own = &sorted[std::mem::replace(&mut start, end as usize)..end as usize];
        own.iter().for_each(|&k| set.insert(positions[k as usize]));
        pattern.push_row(set.drain());
        pattern.row(row).iter().zip(pattern.range(row)).for_each(|(&column, at)| places[column as usize] = at as u32);
        own.iter().for_each(|&k| positions[k as usize] = places[positions[k as usize] as usize]);
    }
    (pattern, positions)
}
