//! The factorisation for short columns: row `k` of `L` solves a triangular system with the rows above it.
//!
//! The pattern of `L` is kept by rows as well as by columns, so the numerical phase walks no tree.

use super::analysis::{Analysis, Lines};
use super::pivots::Tally;
use crate::linalg::element::Element;
use crate::linalg::sparse::NONE;

#[derive(Clone, Debug, Default)]
pub(super) struct Simplicial<F> {
    matrix: Lines,
    /// `L` by columns, without its diagonal.
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
    pub values: Vec<F>,
    /// The columns of each row of `L`, children before parents, and where each row ends.
    columns: Vec<u32>,
    row_ends: Vec<u32>,
    pub inverse_pivots: Vec<F>,
    /// How far each column has been filled.
    filled: Vec<u32>,
}

impl<F: Element> Simplicial<F> {
    pub fn new(analysis: &Analysis) -> Self {
        let (n, entries, matrix) = (analysis.order.len(), analysis.entries(), analysis.columns.transposed());
        let mut starts = vec![0; n + 1];
        (0..n).for_each(|j| starts[j + 1] = starts[j] + analysis.counts[j]);
        let (mut filled, mut marks) = (starts[..n].to_vec(), vec![NONE; n]);
        let (mut rows, mut columns, mut row_ends) = (vec![0; entries], Vec::with_capacity(entries), vec![0; n]);
        for k in 0..n {
            let begin = columns.len();
            marks[k] = k as u32;
            for &(mut j, _) in matrix.line(k) {
                while std::mem::replace(&mut marks[j as usize], k as u32) != k as u32 {
                    columns.push(j);
                    rows[filled[j as usize] as usize] = k as u32;
                    filled[j as usize] += 1;
                    j = analysis.parents[j as usize];
                }
            }
            columns[begin..].sort_unstable();
            row_ends[k] = columns.len() as u32;
        }
        let (values, inverse_pivots) = (vec![F::ZERO; entries], vec![F::ZERO; n]);
        Self { matrix, starts, rows, values, columns, row_ends, inverse_pivots, filled }
    }

    /// `floors` are in the order of elimination, and `work` is zero before and after.
    pub fn factorise(&mut self, given: &[F], floors: &[F], work: &mut [F], tally: &mut Tally) {
        let n = work.len();
        let (starts, filled, inverse_pivots) =
            (&self.starts[..n], &mut self.filled[..n], &mut self.inverse_pivots[..n]);
        let (rows, values) = (&self.rows[..], &mut self.values[..self.rows.len()]);
        filled.copy_from_slice(starts);
        let mut begin = 0;
        for (k, &end) in self.row_ends.iter().enumerate() {
            self.matrix.line(k).iter().for_each(|&(j, place)| work[j as usize] = given[place as usize]);
            let mut pivot = std::mem::take(&mut work[k]);
            for &j in &self.columns[begin..end as usize] {
                let j = j as usize;
                let (entry, above) = (std::mem::take(&mut work[j]), starts[j] as usize..filled[j] as usize);
                for (&i, &value) in rows[above.clone()].iter().zip(&values[above.clone()]) {
                    work[i as usize] -= value * entry;
                }
                let multiplier = entry * inverse_pivots[j];
                values[above.end] = multiplier;
                filled[j] += 1;
                pivot -= multiplier * entry;
            }
            inverse_pivots[k] = tally.take(k as u32, pivot, floors[k]).recip();
            begin = end as usize;
        }
    }

    pub fn solve(&self, x: &mut [F]) {
        let column = |ends: &[u32]| {
            let range = ends[0] as usize..ends[1] as usize;
            self.rows[range.clone()].iter().zip(&self.values[range])
        };
        for (j, ends) in self.starts.windows(2).enumerate() {
            let known = x[j];
            column(ends).for_each(|(&i, &value)| x[i as usize] -= value * known);
        }
        for (j, (ends, &inverse)) in self.starts.windows(2).zip(&self.inverse_pivots).enumerate().rev() {
            // The nearest row was found last, so it comes last and the rest need not wait for it.
            x[j] = column(ends).rev().fold(x[j] * inverse, |sum, (&i, &value)| sum - value * x[i as usize]);
        }
    }
}
