//! Sparse derivatives written out in full, for the dense methods.

use crate::linalg::Element;
use crate::linalg::sparse::Pattern;

/// Writes a sparse matrix's entries into a dense one, row after row.
pub fn spread<F: Element>(pattern: &Pattern, entries: &[F], dense: &mut [F]) {
    for (i, row) in dense.chunks_exact_mut(pattern.columns().max(1)).enumerate() {
        pattern.row(i).iter().zip(&entries[pattern.range(i)]).for_each(|(&j, &entry)| row[j as usize] = entry);
    }
}

/// As [`spread`], for the symmetric matrix of which the entries are the lower triangle.
pub fn spread_symmetric<F: Element>(pattern: &Pattern, entries: &[F], dense: &mut [F]) {
    let n = pattern.columns();
    for i in 0..n {
        for (&j, &entry) in pattern.row(i).iter().zip(&entries[pattern.range(i)]) {
            (dense[i * n + j as usize], dense[j as usize * n + i]) = (entry, entry);
        }
    }
}
