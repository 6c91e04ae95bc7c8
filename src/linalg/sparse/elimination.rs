//! Sparse Gaussian elimination, in the stages of Suhl and Suhl (1990).
//!
//! Columns and rows with a single entry go first: they need no arithmetic, and they are most of a
//! simplex basis. What remains is the [kernel](super::kernel).

use super::compressed::Compressed;
use super::factors::{Ending, Factors, Pivoting, least_pivot};
use super::kernel::Kernel;
use crate::linalg::element::Element;
use crate::linalg::vector::refill;

/// The workspace of an elimination.
#[derive(Clone, Debug, Default)]
pub struct Elimination<F> {
    pub(super) factors: Factors<F>,
    pub(super) dependent: Vec<(u32, u32)>,
    columns: Compressed<F>,
    rows: Compressed<F>,
    /// The entries left in each line, or [`DONE`].
    column_counts: Vec<u32>,
    row_counts: Vec<u32>,
    singletons: Vec<u32>,
    kernel: Kernel<F>,
}

/// The count of a line that has had its pivot.
const DONE: u32 = u32::MAX;

impl<F: Element> Elimination<F> {
    /// Eliminates in the matrix of the `chosen` lines of `columns`. The factors may have `most_entries`.
    pub fn run(
        &mut self,
        columns: &Compressed<F>,
        chosen: &[u32],
        pivoting: Pivoting<F>,
        most_entries: usize,
    ) -> Ending {
        let order = chosen.len();
        self.dependent.clear();
        if !self.factors.may_hold(order, chosen.iter().map(|&j| columns.line(j as usize).len()).sum()) {
            return Ending::OutOfRoom;
        }
        self.columns.clear();
        chosen.iter().for_each(|&j| self.columns.push_line(columns.line(j as usize).iter().copied()));
        self.rows.transpose(&self.columns, order);
        for (counts, lines) in [(&mut self.column_counts, &self.columns), (&mut self.row_counts, &self.rows)] {
            counts.clear();
            counts.extend((0..order).map(|k| lines.line(k).len() as u32));
        }
        self.factors.pivots.clear();
        self.factors.lower.clear();
        self.factors.upper.clear();
        self.factors.work = 0;
        if pivoting != Pivoting::Diagonal {
            self.take_column_singletons();
            self.take_row_singletons();
        }
        let first = self.factors.pivots.len();
        if first < order {
            let (column_counts, row_counts) = (&self.column_counts, &self.row_counts);
            self.kernel.load(&self.columns, |i| row_counts[i] != DONE, |j| column_counts[j] != DONE);
            let ending = self.kernel.eliminate(pivoting, most_entries, &mut self.factors);
            if ending != Ending::Complete {
                return ending;
            }
        }
        if self.factors.pivots.len() < order {
            self.replace_dependent(first);
        }
        Ending::Complete
    }

    fn take_column_singletons(&mut self) {
        let Self { factors, columns, rows, column_counts, row_counts, singletons, .. } = self;
        find_singletons(column_counts, singletons);
        let mut next = 0;
        while let Some(&position) = singletons.get(next) {
            next += 1;
            let Some((row, pivot)) = last_entry(columns.line(position as usize), row_counts) else { continue };
            (row_counts[row], column_counts[position as usize]) = (DONE, DONE);
            strike(rows.line(row), F::ONE, column_counts, singletons, &mut factors.upper);
            factors.end_pivot(row, position as usize, pivot);
        }
    }

    fn take_row_singletons(&mut self) {
        let Self { factors, columns, rows, column_counts, row_counts, singletons, .. } = self;
        // A column singleton has no entry in a row that is left, so the rows' counts still hold.
        find_singletons(row_counts, singletons);
        while let Some(row) = singletons.pop() {
            let Some((position, pivot)) = last_entry(rows.line(row as usize), column_counts) else { continue };
            (row_counts[row as usize], column_counts[position]) = (DONE, DONE);
            strike(columns.line(position), pivot.recip(), row_counts, singletons, &mut factors.lower);
            factors.end_pivot(row as usize, position, pivot);
        }
    }

    /// Pairs the columns that got no pivot with the rows that got none. The kernel began at pivot `first`.
    fn replace_dependent(&mut self, first: usize) {
        let Self { factors, dependent, column_counts, row_counts, .. } = self;
        for &(row, position, _) in &factors.pivots[first..] {
            (row_counts[row as usize], column_counts[position as usize]) = (DONE, DONE);
        }
        factors.upper.erase(|position| column_counts[position] != DONE);
        let order = row_counts.len();
        let rows = (0..order).filter(|&i| row_counts[i] != DONE);
        for (position, row) in (0..order).filter(|&j| column_counts[j] != DONE).zip(rows) {
            dependent.push((position as u32, row as u32));
            factors.end_pivot(row, position, F::ONE);
        }
    }
}

fn find_singletons(counts: &[u32], singletons: &mut Vec<u32>) {
    // Without a branch, which would often be mispredicted.
    refill(singletons, counts.len() + 1, 0);
    let mut found = 0;
    for (k, &count) in counts.iter().enumerate() {
        singletons[found] = k as u32;
        found += usize::from(count == 1);
    }
    singletons.truncate(found);
}

/// The one entry of a singleton that is left, if it will do as a pivot.
fn last_entry<F: Element>(line: &[(u32, F)], counts: &[u32]) -> Option<(usize, F)> {
    let &(index, value) = line.iter().find(|entry| counts[entry.0 as usize] != DONE)?;
    (value.abs() > least_pivot()).then_some((index as usize, value))
}

/// Moves what is left of a line, times `scale`, into a factor, and notes the singletons that this makes.
#[inline]
fn strike<F: Element>(
    line: &[(u32, F)],
    scale: F,
    counts: &mut [u32],
    found: &mut Vec<u32>,
    factor: &mut Compressed<F>,
) {
    for &(index, value) in line {
        let count = &mut counts[index as usize];
        if *count != DONE {
            factor.push(index as usize, value * scale);
            *count -= 1;
            if *count == 1 {
                found.push(index);
            }
        }
    }
}
