//! The Hessian by the variables, from that by the variables and the intermediates.
//!
//! This is the edge pushing of Gower and Mello (2012), applied to whole rows. Let the last intermediate have the
//! gradient `g` by the earlier entries of `z`, and let the Hessian's last row be `(w, d)`. Eliminating it adds
//!
//! ```text
//! g vᵀ + v gᵀ,    with v = w + ½ d g,
//! ```
//!
//! to the rest. As in a left-looking Cholesky factorisation, each row in turn collects the updates of the
//! intermediates that wait for it, so that no entry is ever searched for.

use super::accumulation::gather;
use super::patterns::{IndexSet, TooManyEntries};
use super::rows::Layout;
use crate::ad::rules::times;
use crate::linalg::Element;
use crate::linalg::memory::Growth;
use crate::linalg::sparse::{NONE, Pattern};

/// The intermediates whose updates are not finished, each listed under the last row that it still changes.
/// Here they are numbered from the last.
#[derive(Clone, Debug)]
struct Waiting {
    heads: Vec<u32>,
    next: Vec<u32>,
    /// How many entries of `g` and of `v` lie in the rows that are still to come.
    lengths: Vec<[u32; 2]>,
}

impl Waiting {
    /// Lists an intermediate with what is left of its `g` and `v`.
    #[inline]
    fn enter(&mut self, k: usize, g: &[u32], v: &[u32]) {
        if let (Some(&a), Some(&b)) = (g.last(), v.last()) {
            self.lengths[k] = [g.len() as u32, v.len() as u32];
            self.next[k] = std::mem::replace(&mut self.heads[a.max(b) as usize], k as u32);
        }
    }

    /// Shows `update` each intermediate that changes this row, with the columns left in its `g` and `v`, and whether
    /// each of them ends in the row.
    #[inline]
    fn visit<'a>(
        &mut self,
        row: usize,
        columns: impl Fn(usize) -> [&'a [u32]; 2],
        mut update: impl FnMut(usize, [&[u32]; 2], [bool; 2]),
    ) {
        let mut next = std::mem::replace(&mut self.heads[row], NONE);
        while next != NONE {
            let k = next as usize;
            next = self.next[k];
            let ([g, v], [in_g, in_v]) = (columns(k), self.lengths[k]);
            let (g, v) = (&g[..in_g as usize], &v[..in_v as usize]);
            let ends = [g[g.len() - 1] as usize == row, v[v.len() - 1] as usize == row];
            update(k, [g, v], ends);
            self.enter(k, &g[..g.len() - usize::from(ends[0])], &v[..v.len() - usize::from(ends[1])]);
        }
    }
}

#[derive(Clone, Debug)]
pub struct Pushing<F> {
    layout: Layout,
    /// The `v` of each intermediate, from the last to the first.
    pushed: Pattern,
    entries: Vec<F>,
    waiting: Waiting,
    /// One for each entry of `z`; all 0 between rows.
    work: Vec<F>,
}

impl<F: Element> Pushing<F> {
    /// Plans the work for slopes and curvatures with these patterns, and finds the Hessian's.
    pub fn new(
        layout: Layout,
        slopes: &Pattern,
        curvatures: &Pattern,
        most: usize,
    ) -> Result<(Self, Pattern), TooManyEntries> {
        let (n, size, count) = (layout.variables, layout.columns(), layout.intermediates);
        let mut waiting = Waiting { heads: vec![NONE; size], next: vec![NONE; count], lengths: vec![[0; 2]; count] };
        let (mut pushed, mut upside_down) = (Pattern::new(size), Pattern::new(n));
        let (mut set, mut growth) = (IndexSet::new(size), Growth::default());
        for row in (0..size).rev() {
            set.extend(curvatures.row(row));
            let columns = |k: usize| [slopes.row(layout.functions + k), pushed.row(k)];
            waiting.visit(row, columns, |_, [g, v], [is_in_g, is_in_v]| {
                set.extend(if is_in_g { v } else { &[] });
                set.extend(if is_in_v { g } else { &[] });
            });
            let mut foreseen = 0;
            if row < n {
                upside_down.push_row(set.drain());
            } else {
                let (k, g) = (pushed.rows(), slopes.row(layout.mirror(row)));
                if set.members().contains(&(row as u32)) {
                    set.extend(g);
                }
                pushed.push_row(set.drain().filter(|&column| column as usize != row));
                waiting.enter(k, g, pushed.row(k));
                // The square of a long sum is refused at once, and not after its entries have been listed.
                foreseen = g.len().saturating_mul(pushed.row(k).len()) / 2;
            }
            TooManyEntries::check((pushed.entries() + upside_down.entries()).max(foreseen), most, &mut growth)?;
        }
        let mut hessian = Pattern::new(n);
        (0..n).rev().for_each(|k| hessian.push_row(upside_down.row(k).iter().copied()));
        let (entries, work) = (vec![F::ZERO; pushed.entries()], vec![F::ZERO; size]);
        Ok((Self { layout, pushed, entries, waiting, work }, hessian))
    }

    /// Writes the entries of the Hessian's lower triangle.
    pub fn push(&mut self, slopes: (&Pattern, &[F]), curvatures: (&Pattern, &[F]), hessian: (&Pattern, &mut [F])) {
        let Self { layout, pushed, entries, waiting, work } = self;
        let gradient = |k: usize| (slopes.0.row(layout.functions + k), &slopes.1[slopes.0.range(layout.functions + k)]);
        for row in (0..layout.columns()).rev() {
            add(work, F::ONE, curvatures.0.row(row), &curvatures.1[curvatures.0.range(row)]);
            waiting.visit(
                row,
                |k| [gradient(k).0, pushed.row(k)],
                |k, [g, v], [is_in_g, is_in_v]| {
                    let (of_g, of_v) = (gradient(k).1, &entries[pushed.range(k)]);
                    if is_in_g {
                        add(work, of_g[g.len() - 1], v, of_v);
                    }
                    if is_in_v {
                        add(work, of_v[v.len() - 1], g, of_g);
                    }
                },
            );
            if row < layout.variables {
                gather(work, hessian.0.row(row), &mut hessian.1[hessian.0.range(row)]);
            } else {
                let k = layout.columns() - 1 - row;
                let ((g, of_g), diagonal) = (gradient(k), std::mem::take(&mut work[row]));
                add(work, F::of(0.5) * diagonal, g, of_g);
                gather(work, pushed.row(k), &mut entries[pushed.range(k)]);
                waiting.enter(k, g, pushed.row(k));
            }
        }
    }
}

/// Adds a multiple of a sparse vector to a dense one. A zero multiple leaves it untouched.
#[inline]
fn add<F: Element>(work: &mut [F], multiple: F, columns: &[u32], entries: &[F]) {
    let terms = columns.iter().zip(entries);
    if !multiple.is_finite() {
        terms.for_each(|(&j, &entry)| work[j as usize] += times(multiple, entry));
    } else if multiple != F::ZERO {
        terms.for_each(|(&j, &entry)| work[j as usize] += multiple * entry);
    }
}
