//! The rows' values, and their first and second derivatives by `z = (x, u)`.

use std::ops::Range;

use super::group::{Arguments, Group};
use super::patterns::{TooManyEntries, assemble};
use crate::linalg::sparse::Pattern;
use crate::linalg::{Element, all_finite};

/// How rows and entries of `z` are numbered.
///
/// The rows are the functions, then the intermediates from the last to the first. So a row depends only on later rows,
/// and an entry of `z` only on earlier entries.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub variables: usize,
    pub functions: usize,
    pub intermediates: usize,
}

impl Layout {
    pub fn rows(self) -> usize {
        self.functions + self.intermediates
    }

    /// The length of `z`.
    pub fn columns(self) -> usize {
        self.variables + self.intermediates
    }

    /// The row of the intermediate with this index in `z`, and likewise the index of the one with this row.
    #[inline]
    pub fn mirror(self, index: usize) -> usize {
        self.variables + self.functions + self.intermediates - 1 - index
    }
}

/// A part of an evaluation.
#[derive(Clone, Debug)]
pub enum Task {
    /// Add the terms of these elements of a group to their rows.
    Elements(u32, Range<u32>),
    /// Complete the intermediate with this row.
    Intermediate(u32),
}

#[derive(Clone, Debug)]
pub struct Rows<F> {
    pub layout: Layout,
    pub constants: Vec<F>,
    /// Where each row's linear terms begin, and where the last end.
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub coefficients: Vec<F>,
    pub groups: Vec<Group<F>>,
    /// In an order of evaluation. The first `preparation` tasks give all the intermediates that elements read.
    pub tasks: Vec<Task>,
    pub preparation: usize,
}

impl<F: Element> Rows<F> {
    #[inline]
    fn linear(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The value of a row whose elements' terms add up to `sum`.
    #[inline]
    pub fn complete(&self, row: usize, z: &[F], sum: F) -> F {
        let terms = self.columns[self.linear(row)].iter().zip(&self.coefficients[self.linear(row)]);
        terms.fold(F::ZERO, |sum, (&j, &coefficient)| sum + coefficient * z[j as usize]) + sum + self.constants[row]
    }

    /// Does the first `count` tasks, which fill in the intermediates and the sums of the rows' elements.
    pub fn evaluate(&self, count: usize, z: &mut [F], sums: &mut [F], registers: &mut Vec<F>) {
        sums.fill(F::ZERO);
        for task in &self.tasks[..count] {
            match *task {
                Task::Elements(group, Range { start, end }) => {
                    let mut arguments = Arguments { z, weights: &[], is_careful: false, registers };
                    self.groups[group as usize].add_values(start as usize..end as usize, &mut arguments, sums);
                }
                Task::Intermediate(row) => {
                    z[self.layout.mirror(row as usize)] = self.complete(row as usize, z, sums[row as usize]);
                }
            }
        }
    }

    /// The pattern of the rows' slopes, and the positions that [`slopes`](Self::slopes) needs.
    pub fn slope_pattern(&self) -> Result<(Pattern, Vec<u32>), TooManyEntries> {
        TooManyEntries::check_contributions(
            self.groups.iter().map(Group::count_slopes).sum::<usize>() + self.columns.len(),
        )?;
        Ok(assemble(self.layout.rows(), self.layout.columns(), |mut visit| {
            for row in 0..self.layout.rows() {
                self.columns[self.linear(row)].iter().for_each(|&column| visit(row as u32, column));
            }
            self.groups.iter().for_each(|group| group.visit_slopes(&mut visit));
        }))
    }

    /// Writes the rows' derivatives by `z`.
    pub fn slopes(&self, z: &[F], registers: &mut Vec<F>, positions: &[u32], entries: &mut [F]) {
        with_care_if_needed(entries, |is_careful, entries| {
            let (linear, mut positions) = positions.split_at(self.coefficients.len());
            linear.iter().zip(&self.coefficients).for_each(|(&at, &coefficient)| entries[at as usize] += coefficient);
            let mut arguments = Arguments { z, weights: &[], is_careful, registers };
            for group in &self.groups {
                positions = group.add_slopes(&mut arguments, positions, entries);
            }
        });
    }

    /// The pattern of the lower triangle of the rows' Hessians, and the positions that
    /// [`curvatures`](Self::curvatures) needs.
    pub fn curvature_pattern(&self) -> Result<(Pattern, Vec<u32>), TooManyEntries> {
        TooManyEntries::check_contributions(self.groups.iter().map(Group::count_curvatures).sum())?;
        Ok(assemble(self.layout.columns(), self.layout.columns(), |mut visit| {
            self.groups.iter().for_each(|group| group.visit_curvatures(&mut visit));
        }))
    }

    /// Writes the second derivatives by `z` of the rows' weighted sum.
    pub fn curvatures(&self, (z, weights): (&[F], &[F]), registers: &mut Vec<F>, positions: &[u32], entries: &mut [F]) {
        with_care_if_needed(entries, |is_careful, entries| {
            let (mut arguments, mut positions) = (Arguments { z, weights, is_careful, registers }, positions);
            for group in &self.groups {
                positions = group.add_curvatures(&mut arguments, positions, entries);
            }
        });
    }
}

/// Adds up the entries with ordinary products, and again with care for `0 × ∞` unless all are finite.
fn with_care_if_needed<F: Element>(entries: &mut [F], mut add: impl FnMut(bool, &mut [F])) {
    for is_careful in [false, true] {
        entries.fill(F::ZERO);
        add(is_careful, entries);
        if all_finite(entries) {
            return;
        }
    }
}
