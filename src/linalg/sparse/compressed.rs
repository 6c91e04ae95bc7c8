//! A sparse matrix as a list of lines, which are its rows or its columns.

use serde::{Deserialize, Serialize};

use crate::linalg::element::Element;
use crate::linalg::vector::refill;

/// Lines of (index, value) pairs in any order, stored one after another.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Compressed<F> {
    /// Line `k` is `entries[starts[k]..starts[k + 1]]`.
    starts: Vec<usize>,
    entries: Vec<(u32, F)>,
}

impl<F: Element> Compressed<F> {
    /// Drops all lines and keeps the memory. A new matrix needs this before its first line.
    pub fn clear(&mut self) {
        refill(&mut self.starts, 1, 0);
        self.entries.clear();
    }

    /// Makes room for just this many entries in all.
    pub fn reserve(&mut self, entries: usize) {
        self.entries.reserve_exact(entries.saturating_sub(self.entries.len()));
    }

    pub fn lines(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn line(&self, k: usize) -> &[(u32, F)] {
        &self.entries[self.starts[k]..self.starts[k + 1]]
    }

    #[inline]
    pub fn line_mut(&mut self, k: usize) -> &mut [(u32, F)] {
        &mut self.entries[self.starts[k]..self.starts[k + 1]]
    }

    /// The product of line `k` with `x`.
    #[inline]
    pub fn dot(&self, k: usize, x: &[F]) -> F {
        self.line(k).iter().fold(F::ZERO, |sum, &(i, value)| sum + value * x[i as usize])
    }

    /// Adds an entry to the line that is being built.
    #[inline]
    pub fn push(&mut self, index: usize, value: F) {
        self.entries.push((index as u32, value));
    }

    /// Adds entries to the line that is being built, and ends it.
    #[inline]
    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (u32, F)>) {
        self.entries.extend(entries);
        self.end_line();
    }

    #[inline]
    pub fn end_line(&mut self) {
        self.starts.push(self.entries.len());
    }

    /// Replaces each index `i` by `labels[i]`.
    pub fn relabel(&mut self, labels: &[u32]) {
        self.entries.iter_mut().for_each(|entry| entry.0 = labels[entry.0 as usize]);
    }

    /// Makes zero the entries whose index is `unwanted`.
    pub fn erase(&mut self, unwanted: impl Fn(usize) -> bool) {
        self.entries.iter_mut().filter(|entry| unwanted(entry.0 as usize)).for_each(|entry| entry.1 = F::ZERO);
    }

    /// Becomes the transpose of `other`, whose indices are below `lines`. Each line comes out in order.
    pub fn transpose(&mut self, other: &Self, lines: usize) {
        // Counts stand two places on, so that filling moves each start to its own place.
        refill(&mut self.starts, lines + 2, 0);
        other.entries.iter().for_each(|&(i, _)| self.starts[i as usize + 2] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.entries.resize(total, (0, F::ZERO));
        for (k, ends) in other.starts.windows(2).enumerate() {
            for &(i, value) in &other.entries[ends[0]..ends[1]] {
                let next = &mut self.starts[i as usize + 1];
                self.entries[*next] = (k as u32, value);
                *next += 1;
            }
        }
        self.starts.pop();
    }
}
