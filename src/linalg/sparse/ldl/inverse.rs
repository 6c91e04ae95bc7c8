//! The diagonal of the inverse, without the rest of it.
//!
//! `Z = A⁻¹` satisfies `Z = D⁻¹L⁻¹ + (I − Lᵀ) Z`. Taken from the last column back, the entries of `Z` in the pattern of
//! `L` depend only on one another (Takahashi, Fagan and Chin 1973), and cost about two factorisations.

use super::analysis::Analysis;
use super::pivots::Tally;
use super::simplicial::Simplicial;
use crate::linalg::element::Element;
use crate::linalg::memory::{is_granted, total};

impl Analysis {
    /// The diagonal of the inverse of the matrix with these values, by fixed pivots with these floors, or the bytes
    /// that the system refused.
    pub fn inverse_diagonal<F: Element>(&self, values: &[F], floors: &[F]) -> Result<Vec<F>, usize> {
        let (n, bytes) = (self.order.len(), total([(self.entries(), 2 * size_of::<F>() + 8)]));
        if self.entries() >= u32::MAX as usize || !is_granted(bytes) {
            return Err(bytes);
        }
        let (mut factors, mut diagonal) = (Simplicial::new(self), vec![F::ZERO; n]);
        let floors: Vec<_> = self.order.iter().map(|&i| floors[i as usize]).collect();
        factors.factorise(values, &floors, &mut diagonal, &mut Tally::default());
        let Simplicial { starts, rows, values: lower, inverse_pivots, .. } = &factors;
        let (column, mut z) = (|j: usize| starts[j] as usize..starts[j + 1] as usize, vec![F::ZERO; lower.len()]);
        for j in (0..n).rev() {
            let own = column(j);
            for p in own.clone() {
                let k = rows[p] as usize;
                let (mut at, mut sum) = (column(k).start, diagonal[k] * lower[p]);
                // Column k has all the later rows of column j, and often no others.
                for q in p + 1..own.end {
                    if rows[at] != rows[q] {
                        at += rows[at..column(k).end].partition_point(|&row| row < rows[q]);
                    }
                    let entry = z[at];
                    sum += entry * lower[q];
                    z[q] -= entry * lower[p];
                    at += 1;
                }
                z[p] -= sum;
            }
            diagonal[j] = own.fold(inverse_pivots[j], |sum, p| sum - lower[p] * z[p]);
        }
        let mut unpermuted = floors;
        self.order.iter().zip(diagonal).for_each(|(&i, entry)| unpermuted[i as usize] = entry);
        Ok(unpermuted)
    }
}
