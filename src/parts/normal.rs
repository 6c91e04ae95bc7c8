//! The normal matrix `JᵀJ` of a sparse Jacobian.
//!
//! A long row would fill it, so such rows are kept apart as a border: eliminating the last block of
//!
//! ```text
//! [ JᵀJ of the short rows    Lᵀ ]
//! [ L                        −I ]
//! ```
//!
//! adds `LᵀL`.

use std::sync::Arc;

use crate::ad::Real;
use crate::ad::programme::{MOST_ENTRIES, TooManyEntries};
use crate::linalg::sparse::{NONE, Pattern};

/// Whether a row is long. Its square then far exceeds the Jacobian's entries, and so the long rows are few.
fn is_long(jacobian: &Pattern, row: usize) -> bool {
    let length = jacobian.range(row).len();
    length > 100 && length * length > 9 * jacobian.entries()
}

/// The structure of that matrix.
#[derive(Clone, Debug, Default)]
pub struct Normal {
    pub jacobian: Arc<Pattern>,
    /// The lower triangle. Each row ends with its diagonal.
    pub pattern: Pattern,
    /// The Jacobian's rows in the border.
    pub long: Vec<usize>,
    /// The short rows by columns: where an entry's row begins among the Jacobian's entries, and where the entry is.
    starts: Vec<usize>,
    entries: Vec<(u32, u32)>,
}

impl Normal {
    /// The multiplications that it takes to form the matrix, twice over.
    pub fn cost(jacobian: &Pattern) -> f64 {
        let short = (0..jacobian.rows()).filter(|&i| !is_long(jacobian, i));
        let (squares, long) = short
            .fold((0.0, jacobian.rows()), |(sum, long), i| (sum + (jacobian.range(i).len() as f64).powi(2), long - 1));
        squares + jacobian.columns() as f64 * (long as f64).powi(2)
    }

    pub fn new(jacobian: &Arc<Pattern>) -> Result<Self, TooManyEntries> {
        let (n, indices) = (jacobian.columns(), jacobian.indices());
        let short = || (0..jacobian.rows()).filter(|&i| !is_long(jacobian, i)).map(|i| jacobian.range(i));
        // Counts stand two places on, so that filling moves each start to its own place.
        let mut starts = vec![0; n + 2];
        short().flatten().for_each(|place| starts[indices[place] as usize + 2] += 1);
        (1..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let mut entries = vec![(0, 0); starts[n + 1]];
        for row in short() {
            for place in row.clone() {
                let next = &mut starts[indices[place] as usize + 1];
                entries[*next] = (row.start as u32, place as u32);
                *next += 1;
            }
        }
        let long: Vec<_> = (0..jacobian.rows()).filter(|&i| is_long(jacobian, i)).collect();
        let (mut pattern, mut marks, mut row) = (Pattern::new(n + long.len()), vec![NONE; n], Vec::new());
        for j in 0..n {
            for &(begin, place) in &entries[starts[j]..starts[j + 1]] {
                let before = &indices[begin as usize..place as usize];
                row.extend(before.iter().filter(|&&k| std::mem::replace(&mut marks[k as usize], j as u32) != j as u32));
            }
            row.sort_unstable();
            pattern.push_row(row.drain(..).chain([j as u32]));
            if pattern.entries() > MOST_ENTRIES {
                return Err(TooManyEntries(pattern.entries()));
            }
        }
        for (k, &i) in long.iter().enumerate() {
            pattern.push_row(jacobian.row(i).iter().copied().chain([(n + k) as u32]));
        }
        Ok(Self { jacobian: Arc::clone(jacobian), pattern, long, starts, entries })
    }

    /// Replaces `values` by the matrix's entries. `work` has one for each variable, and is zero before and after.
    pub fn assemble<F: Real>(&self, jacobian: &[F], work: &mut [F], values: &mut Vec<F>) {
        let indices = self.jacobian.indices();
        values.clear();
        for j in 0..self.jacobian.columns() {
            for &(begin, place) in &self.entries[self.starts[j]..self.starts[j + 1]] {
                let (row, entry) = (begin as usize..place as usize + 1, jacobian[place as usize]);
                for (&k, &other) in indices[row.clone()].iter().zip(&jacobian[row]) {
                    work[k as usize] += entry * other;
                }
            }
            values.extend(self.pattern.row(j).iter().map(|&k| std::mem::take(&mut work[k as usize])));
        }
        for &i in &self.long {
            values.extend_from_slice(&jacobian[self.jacobian.range(i)]);
            values.push(-F::ONE);
        }
    }
}
