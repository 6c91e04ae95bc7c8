//! A unit triangular factor, applied in whichever of two ways has lately been the faster.
//!
//! For a sparse solution we visit only the lines of its nonzeros. That costs a mispredicted branch for each
//! line, so once about a tenth of the lines take part it is faster to run through all the entries.

use serde::{Deserialize, Serialize};

use super::compressed::Compressed;
use super::scattered::Scattered;
use crate::linalg::element::Element;
use crate::linalg::vector::refill;

/// Cycles, as measured: for a line and an entry that are visited, and for an entry or a slot in a run.
const VISITED_LINE: usize = 30;
const VISITED_ENTRY: usize = 4;
const RUN: usize = 2;

/// The step `x[target] −= value × x[line]`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Entry<F> {
    target: u32,
    line: u32,
    value: F,
}

/// Right sides that are alike in their sparsity.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    General,
    /// An entering column, or the unit vector of a leaving one.
    Pivot,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sweep<F> {
    starts: Vec<usize>,
    entries: Vec<Entry<F>>,
    /// One bit for each line that has entries, and their number.
    occupied: Vec<u64>,
    occupancy: usize,
    /// For each kind, a running mean of the lines that took part.
    recent: [usize; 2],
}

impl<F: Element> Sweep<F> {
    /// Forgets the history of solves, so that a run does not depend on earlier ones.
    pub fn forget(&mut self) {
        self.recent = [0; 2];
    }

    /// Takes the lines of `matrix`, each times its `scale`, with room for lines up to `slots`.
    pub fn load(&mut self, matrix: &Compressed<F>, scale: impl Fn(usize) -> F, slots: usize) {
        refill(&mut self.starts, 1, 0);
        refill(&mut self.occupied, slots.div_ceil(64), 0);
        self.entries.clear();
        self.entries.reserve(matrix.nonzeros());
        self.occupancy = 0;
        (0..matrix.lines()).for_each(|k| self.push(matrix.line(k), scale(k)));
    }

    #[inline]
    pub fn push(&mut self, entries: &[(u32, F)], scale: F) {
        let line = self.starts.len() - 1;
        self.entries.extend(entries.iter().map(|&(target, a)| Entry { target, line: line as u32, value: a * scale }));
        self.starts.push(self.entries.len());
        self.occupied[line / 64] |= u64::from(!entries.is_empty()) << (line % 64);
        self.occupancy += usize::from(!entries.is_empty());
    }

    /// Makes a line zero, if there is such a line.
    pub fn erase(&mut self, line: usize) {
        if let Some(&[start, end]) = self.starts.get(line..line + 2) {
            self.entries[start..end].iter_mut().for_each(|entry| entry.value = F::ZERO);
            self.occupied[line / 64] &= !(1 << (line % 64));
        }
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    /// The product of a line with `x`.
    #[inline]
    pub fn dot(&self, line: usize, x: &[F]) -> F {
        self.line(line).iter().fold(F::ZERO, |sum, entry| sum + entry.value * x[entry.target as usize])
    }

    /// Solves, from the first line up or from the last down. Entries below `noise` may be dropped.
    #[inline]
    pub fn apply<const UP: bool>(&mut self, x: &mut Scattered<F>, kind: Kind, noise: F) {
        let per_line = VISITED_LINE + VISITED_ENTRY * self.entries.len() / self.occupancy.max(1);
        if self.recent[kind as usize] * per_line > RUN * (self.entries.len() + self.starts.len()) {
            x.change(self.starts.len() - 1, noise, |x| {
                let step = |entry: &Entry<F>| x[entry.target as usize] -= entry.value * x[entry.line as usize];
                if UP { self.entries.iter().for_each(step) } else { self.entries.iter().rev().for_each(step) }
            });
        } else {
            x.sweep::<UP>(&self.occupied, |x, line| {
                let value = x.values()[line];
                if value.abs() > noise {
                    x.add(-value, self.line(line).iter().map(|entry| (entry.target, entry.value)));
                } else {
                    x.take(line);
                }
            });
        }
        let recent = &mut self.recent[kind as usize];
        *recent = (3 * *recent + x.marks_among(&self.occupied)) / 4;
    }

    #[inline]
    fn line(&self, k: usize) -> &[Entry<F>] {
        &self.entries[self.starts[k]..self.starts[k + 1]]
    }
}
