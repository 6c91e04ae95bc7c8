//! A vector that knows where its nonzeros may be.
//!
//! It is a dense array with one bit for each entry. The bits give the nonzeros in order, which is what
//! a triangular solve needs, at a cost of one word for 64 zeros and with no search of a graph.

use serde::{Deserialize, Serialize};

use crate::linalg::{Element, Row, axpy, refill};

const WORD: usize = u64::BITS as usize;

/// A vector in which every nonzero is marked. Some zeros may be marked too.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Scattered<F> {
    values: Vec<F>,
    marks: Vec<u64>,
}

impl<F: Element> Scattered<F> {
    /// Becomes the zero vector of this length.
    pub fn reset(&mut self, len: usize) {
        refill(&mut self.values, len, F::ZERO);
        refill(&mut self.marks, len.div_ceil(WORD), 0);
    }

    /// Becomes zero.
    #[inline]
    pub fn clear(&mut self) {
        for (marks, values) in self.marks.iter_mut().zip(self.values.chunks_mut(WORD)) {
            if std::mem::take(marks) != 0 {
                values.fill(F::ZERO);
            }
        }
    }

    #[inline]
    pub fn values(&self) -> &[F] {
        &self.values
    }

    /// Whether no entry is marked.
    pub fn is_clear(&self) -> bool {
        self.marks.iter().all(|&marks| marks == 0)
    }

    #[inline]
    pub fn set(&mut self, i: usize, value: F) {
        self.values[i] = value;
        self.marks[i / WORD] |= 1 << (i % WORD);
    }

    /// Makes entry `i` zero, and returns what it was.
    #[inline]
    pub fn take(&mut self, i: usize) -> F {
        self.marks[i / WORD] &= !(1 << (i % WORD));
        std::mem::take(&mut self.values[i])
    }

    /// Adds `alpha` times a line of a [`Compressed`](super::Compressed) matrix.
    #[inline]
    pub fn add_line(&mut self, alpha: F, line: &[(u32, F)]) {
        let (values, marks) = (self.values.as_mut_slice(), self.marks.as_mut_slice());
        for &(i, value) in line {
            let i = i as usize;
            values[i] += alpha * value;
            marks[i / WORD] |= 1 << (i % WORD);
        }
    }

    /// Adds `alpha` times a row, which may be shorter than the vector.
    #[inline]
    pub fn add_row(&mut self, alpha: F, row: Row<'_, F>) {
        let (values, marks) = (self.values.as_mut_slice(), self.marks.as_mut_slice());
        match row {
            Row::Dense(row) => {
                axpy(alpha, row, &mut values[..row.len()]);
                marks[..row.len() / WORD].fill(u64::MAX);
                if row.len() % WORD != 0 {
                    marks[row.len() / WORD] |= (1 << (row.len() % WORD)) - 1;
                }
            }
            Row::Sparse(at, row) => {
                for (&i, &value) in at.iter().zip(row) {
                    let i = i as usize;
                    values[i] += alpha * value;
                    marks[i / WORD] |= 1 << (i % WORD);
                }
            }
        }
    }

    /// Visits the marked entries in order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, F)) {
        for (word, &marks) in self.marks.iter().enumerate() {
            for_each_bit(marks, |bit| visit(word * WORD + bit, self.values[word * WORD + bit]));
        }
    }

    /// Visits the marked entries in order, and becomes zero.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, F)) {
        for (word, marks) in self.marks.iter_mut().enumerate() {
            for_each_bit(std::mem::take(marks), |bit| {
                visit(word * WORD + bit, std::mem::take(&mut self.values[word * WORD + bit]));
            });
        }
    }

    /// The largest size of an entry.
    pub fn norm_max(&self) -> F {
        let mut most = F::ZERO;
        self.for_each(|_, value| most = if value.abs() > most { value.abs() } else { most });
        most
    }

    /// The product with a dense vector.
    pub fn dot(&self, x: &[F]) -> F {
        let mut sum = F::ZERO;
        self.for_each(|i, value| sum += value * x[i]);
        sum
    }

    /// Visits the marked entries in order. A visit may mark later ones.
    #[inline]
    pub(super) fn sweep_up(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for word in 0..self.marks.len() {
            let mut ahead = self.marks[word];
            while ahead != 0 {
                let bit = ahead.trailing_zeros();
                visit(self, word * WORD + bit as usize);
                ahead = self.marks[word] & (!1 << bit);
            }
        }
    }

    /// Visits the marked entries from the last to the first. A visit may mark earlier ones.
    #[inline]
    pub(super) fn sweep_down(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for word in (0..self.marks.len()).rev() {
            let mut ahead = self.marks[word];
            while ahead != 0 {
                let bit = ahead.ilog2();
                visit(self, word * WORD + bit as usize);
                ahead = self.marks[word] & ((1 << bit) - 1);
            }
        }
    }
}

#[inline(always)]
fn for_each_bit(mut marks: u64, mut visit: impl FnMut(usize)) {
    while marks != 0 {
        visit(marks.trailing_zeros() as usize);
        marks &= marks - 1;
    }
}
