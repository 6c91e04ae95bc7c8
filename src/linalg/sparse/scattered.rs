//! A vector that knows where its nonzeros may be.
//!
//! It is a dense array with one bit for each entry. The bits give the nonzeros in order, which is what
//! a triangular solve needs, at a cost of one word for 64 zeros and with no search of a graph.

use serde::{Deserialize, Serialize};

use crate::linalg::element::Element;
use crate::linalg::rows::Row;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{axpy, refill};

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

    /// Sets an entry that is zero, unless the value is no more than `noise`.
    #[inline]
    pub fn set_above(&mut self, noise: F, i: usize, value: F) {
        let is_noise = value.abs() <= noise;
        self.values[i] = if is_noise { F::ZERO } else { value };
        self.marks[i / WORD] |= u64::from(!is_noise) << (i % WORD);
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
        self.add(alpha, line.iter().copied());
    }

    /// Adds `alpha` times a vector given by (index, entry) pairs.
    #[inline]
    pub fn add(&mut self, alpha: F, entries: impl Iterator<Item = (u32, F)>) {
        let (values, marks) = (self.values.as_mut_slice(), self.marks.as_mut_slice());
        for (i, value) in entries {
            let i = i as usize;
            values[i] += alpha * value;
            marks[i / WORD] |= 1 << (i % WORD);
        }
    }

    /// Lets `edit` at the first `len` entries, and then marks them anew and drops those up to `noise`.
    /// For a change of most entries this is faster than marking them on the way.
    #[inline]
    pub fn change(&mut self, len: usize, noise: F, edit: impl FnOnce(&mut [F])) {
        edit(&mut self.values[..len]);
        mark_above(noise, &mut self.values[..len], &mut self.marks);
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
            Row::Sparse(at, row) => self.add(alpha, at.iter().copied().zip(row.iter().copied())),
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

    /// The number of marked entries.
    pub fn count(&self) -> usize {
        self.marks.iter().map(|marks| marks.count_ones() as usize).sum()
    }

    /// The number of marked entries whose bits are set in `mask`.
    pub(super) fn marks_among(&self, mask: &[u64]) -> usize {
        self.marks.iter().zip(mask).map(|(marks, mask)| (marks & mask).count_ones() as usize).sum()
    }

    /// Replaces each marked entry by what `map` makes of it.
    #[inline]
    pub(super) fn map(&mut self, mut map: impl FnMut(usize, F) -> F) {
        for (word, (&marks, values)) in self.marks.iter().zip(self.values.chunks_mut(WORD)).enumerate() {
            for_each_bit(marks, |bit| values[bit] = map(word * WORD + bit, values[bit]));
        }
    }

    /// Visits the marked entries whose bits are set in `mask`, going up or down. A visit may mark entries ahead.
    #[inline]
    pub(super) fn sweep<const UP: bool>(&mut self, mask: &[u64], mut visit: impl FnMut(&mut Self, usize)) {
        for step in 0..mask.len() {
            let word = if UP { step } else { mask.len() - 1 - step };
            let mut ahead = mask[word];
            while let marked @ 1.. = self.marks[word] & ahead {
                let bit = if UP { marked.trailing_zeros() } else { marked.ilog2() };
                visit(self, word * WORD + bit as usize);
                ahead &= if UP { !1 << bit } else { (1 << bit) - 1 };
            }
        }
    }
}

vectorised! {
    fn mark_above<'a, F>(_simd, noise: F, values: &'a mut [F], marks: &'a mut [u64]) -> () {
        for (values, marks) in values.chunks_mut(WORD).zip(marks) {
            let mut bits = 0;
            for (bit, value) in values.iter_mut().enumerate() {
                let is_noise = value.abs() <= noise;
                bits |= u64::from(!is_noise) << bit;
                *value = if is_noise { F::ZERO } else { *value };
            }
            *marks = bits | *marks & (!1 << (values.len() - 1));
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
