//! Elimination with the pivots of Markowitz (1957).
//!
//! A pivot with `r` entries in its row and `c` in its column fills in at most `(r − 1)(c − 1)` others.
//! We take the least such product in a few of the shortest lines (Zlatev 1980), among entries that are
//! large enough in their columns. Once what is left is nearly full, it is finished as a dense matrix.

use super::NONE;
use super::compressed::Compressed;
use super::factors::{Ending, Factors, Pivoting, least_pivot};
use crate::linalg::element::Element;
use crate::linalg::matrix::Matrix;
use crate::linalg::vector::{axpy, refill};

/// Lines searched for a pivot. More hardly lessen the fill.
const SEARCHED: usize = 4;
/// Vector instructions win on a remainder of at least this order, with one nonzero in this many entries.
const DENSE_ORDER: usize = 24;
const DENSE_SHARE: usize = 3;

/// Lines in doubly linked lists by their number of entries.
#[derive(Clone, Debug, Default)]
struct ByCount {
    first: Vec<u32>,
    next: Vec<u32>,
    previous: Vec<u32>,
}

impl ByCount {
    fn reset(&mut self, order: usize) {
        refill(&mut self.first, order + 1, NONE);
        self.next.resize(order, NONE);
        self.previous.resize(order, NONE);
    }

    #[inline]
    fn insert(&mut self, line: usize, count: usize) {
        let next = std::mem::replace(&mut self.first[count], line as u32);
        (self.next[line], self.previous[line]) = (next, NONE);
        if next != NONE {
            self.previous[next as usize] = line as u32;
        }
    }

    #[inline]
    fn remove(&mut self, line: usize, count: usize) {
        let (next, previous) = (self.next[line], self.previous[line]);
        *(if previous == NONE { &mut self.first[count] } else { &mut self.next[previous as usize] }) = next;
        if next != NONE {
            self.previous[next as usize] = previous;
        }
    }

    fn with_count(&self, count: usize) -> impl Iterator<Item = usize> {
        let link = |line: u32| (line != NONE).then_some(line as usize);
        std::iter::successors(link(self.first[count]), move |&line| link(self.next[line]))
    }

    fn all(&self) -> impl Iterator<Item = usize> {
        (0..self.first.len()).flat_map(|count| self.with_count(count))
    }
}

/// The part of the matrix that has no pivots yet.
#[derive(Clone, Debug, Default)]
pub(super) struct Kernel<F> {
    columns: Vec<Vec<(u32, F)>>,
    rows: Vec<Vec<u32>>,
    /// The largest size in each column.
    largest: Vec<F>,
    columns_by_count: ByCount,
    rows_by_count: ByCount,
    order: usize,
    entries: usize,
    /// The pivot's column of `L`, as a list and spread out; and the update that last touched each row.
    multipliers: Vec<(u32, F)>,
    spread: Vec<F>,
    touched: Vec<usize>,
    /// The dense remainder, a column to each of its rows.
    dense: Matrix<F>,
    dense_rows: Vec<usize>,
    dense_columns: Vec<usize>,
}

impl<F: Element> Kernel<F> {
    /// Takes the rows and columns of `matrix` that are left.
    pub fn load(
        &mut self,
        matrix: &Compressed<F>,
        has_row: impl Fn(usize) -> bool,
        has_column: impl Fn(usize) -> bool,
    ) {
        let size = matrix.lines();
        self.columns.resize_with(size, Vec::new);
        self.rows.resize_with(size, Vec::new);
        self.rows.iter_mut().for_each(Vec::clear);
        self.largest.resize(size, F::ZERO);
        refill(&mut self.spread, size, F::ZERO);
        refill(&mut self.touched, size, 0);
        self.columns_by_count.reset(size);
        self.rows_by_count.reset(size);
        (self.order, self.entries) = (0, 0);
        for j in (0..size).filter(|&j| has_column(j)) {
            let column = &mut self.columns[j];
            column.clear();
            column.reserve(matrix.line(j).len());
            column.extend(matrix.line(j).iter().filter(|entry| has_row(entry.0 as usize)));
            column.iter().for_each(|&(i, _)| self.rows[i as usize].push(j as u32));
            self.largest[j] = column.iter().fold(F::ZERO, |most, entry| most.max(entry.1.abs()));
            self.columns_by_count.insert(j, column.len());
            self.order += 1;
            self.entries += column.len();
        }
        (0..size).filter(|&i| has_row(i)).for_each(|i| self.rows_by_count.insert(i, self.rows[i].len()));
    }

    /// Pivots until only dependent columns are left.
    pub fn eliminate(&mut self, pivoting: Pivoting<F>, most_entries: usize, factors: &mut Factors<F>) -> Ending {
        while self.order > 0 {
            let is_dense = self.order >= DENSE_ORDER && DENSE_SHARE * self.entries > self.order * self.order;
            let to_come = if is_dense { self.order * self.order } else { self.entries };
            let entries = factors.lower.nonzeros() + factors.upper.nonzeros() + to_come;
            if entries > most_entries || !factors.may_hold(self.columns.len(), entries) {
                return Ending::OutOfRoom;
            }
            if is_dense {
                return self.eliminate_dense(pivoting, factors);
            }
            let pivot = match pivoting {
                Pivoting::Threshold(share) => self.markowitz_pivot(share),
                Pivoting::Diagonal => self.diagonal_pivot(),
            };
            let Some((row, column)) = pivot else {
                return if pivoting == Pivoting::Diagonal { Ending::NotDefinite } else { Ending::Complete };
            };
            self.pivot_on(row, column, factors);
        }
        Ending::Complete
    }

    fn entry(&self, row: usize, column: usize) -> F {
        self.columns[column].iter().find(|entry| entry.0 as usize == row).map_or(F::ZERO, |entry| entry.1)
    }

    fn diagonal_pivot(&self) -> Option<(usize, usize)> {
        self.columns_by_count.all().next().filter(|&j| self.entry(j, j) > F::ZERO).map(|j| (j, j))
    }

    fn markowitz_pivot(&self, share: F) -> Option<(usize, usize)> {
        let is_stable = |value: F, j: usize| value.abs() >= share * self.largest[j] && value.abs() > least_pivot();
        let (mut best, mut least, mut searched) = (None, usize::MAX, 0);
        for count in 1..self.columns_by_count.first.len() {
            let is_settled =
                |least, searched| least <= (count - 1) * (count - 1) || least < usize::MAX && searched >= SEARCHED;
            for j in self.columns_by_count.with_count(count) {
                let mut size = F::INFINITY;
                for &(i, value) in &self.columns[j] {
                    let fill = (count - 1) * (self.rows[i as usize].len() - 1);
                    if (fill < least || fill == least && value.abs() > size) && is_stable(value, j) {
                        (best, least, size) = (Some((i as usize, j)), fill, value.abs());
                    }
                }
                searched += 1;
                if is_settled(least, searched) {
                    return best;
                }
            }
            for i in self.rows_by_count.with_count(count) {
                for j in self.rows[i].iter().map(|&j| j as usize) {
                    let fill = (count - 1) * (self.columns[j].len() - 1);
                    if fill < least && is_stable(self.entry(i, j), j) {
                        (best, least) = (Some((i, j)), fill);
                    }
                }
                searched += 1;
                if is_settled(least, searched) {
                    return best;
                }
            }
        }
        best
    }

    fn pivot_on(&mut self, row: usize, column: usize, factors: &mut Factors<F>) {
        let pivot = self.entry(row, column);
        self.columns_by_count.remove(column, self.columns[column].len());
        self.multipliers.clear();
        for &(i, value) in &self.columns[column] {
            let line = &mut self.rows[i as usize];
            self.rows_by_count.remove(i as usize, line.len());
            delete(line, column);
            if i as usize != row && value != F::ZERO {
                self.multipliers.push((i, value / pivot));
                self.spread[i as usize] = value / pivot;
                factors.lower.push(i as usize, value / pivot);
            }
        }
        for k in 0..self.rows[row].len() {
            let j = self.rows[row][k] as usize;
            factors.work += self.columns[j].len() + self.multipliers.len() + 1;
            let value = self.update_column(j, row, factors.work);
            if value != F::ZERO {
                factors.upper.push(j, value);
            }
        }
        for i in self.columns[column].iter().map(|entry| entry.0 as usize).filter(|&i| i != row) {
            self.spread[i] = F::ZERO;
            self.rows_by_count.insert(i, self.rows[i].len());
        }
        self.entries -= self.columns[column].len();
        self.order -= 1;
        factors.end_pivot(row, column, pivot);
    }

    /// Takes the entry in the pivot's `row` out of column `j`, subtracts that multiple of the multipliers,
    /// and returns it. `stamp` differs from call to call.
    #[inline]
    fn update_column(&mut self, j: usize, row: usize, stamp: usize) -> F {
        let column = &mut self.columns[j];
        self.columns_by_count.remove(j, column.len());
        self.entries -= column.len();
        let value =
            column.iter().position(|entry| entry.0 as usize == row).map_or(F::ZERO, |k| column.swap_remove(k).1);
        let mut largest = F::ZERO;
        for (i, entry) in column.iter_mut() {
            *entry -= value * self.spread[*i as usize];
            self.touched[*i as usize] = stamp;
            largest = if entry.abs() > largest { entry.abs() } else { largest };
        }
        for &(i, multiplier) in &self.multipliers {
            if self.touched[i as usize] != stamp && value != F::ZERO {
                column.push((i, -value * multiplier));
                self.rows[i as usize].push(j as u32);
                largest = largest.max((value * multiplier).abs());
            }
        }
        self.largest[j] = largest;
        self.entries += column.len();
        self.columns_by_count.insert(j, column.len());
        value
    }

    /// Elimination with partial pivoting, column by column.
    fn eliminate_dense(&mut self, pivoting: Pivoting<F>, factors: &mut Factors<F>) -> Ending {
        let Self { dense, dense_rows: rows, dense_columns: columns, touched: place, order, .. } = self;
        let order = *order;
        columns.clear();
        columns.extend(self.columns_by_count.all());
        rows.clear();
        if pivoting == Pivoting::Diagonal {
            rows.extend(&*columns)
        } else {
            rows.extend(self.rows_by_count.all())
        }
        rows.iter().enumerate().for_each(|(k, &i)| place[i] = k);
        dense.reset(order, order);
        for (k, &j) in columns.iter().enumerate() {
            self.columns[j].iter().for_each(|&(i, value)| dense[(k, place[i as usize])] = value);
        }
        let mut done = 0;
        for (k, &column) in columns.iter().enumerate() {
            if pivoting != Pivoting::Diagonal {
                let size = |i: usize| dense[(k, i)].abs();
                let best = (done..order).fold(done, |best, i| if size(i) > size(best) { i } else { best });
                if size(best) <= least_pivot() {
                    continue;
                }
                rows.swap(done, best);
                (k..order).for_each(|later| dense.row_mut(later).swap(done, best));
            } else if dense[(k, k)] <= F::ZERO {
                return Ending::NotDefinite;
            }
            let pivot = dense[(k, done)];
            for (entry, &i) in dense.row_mut(k).iter_mut().zip(&*rows).skip(done + 1).filter(|(v, _)| **v != F::ZERO) {
                *entry /= pivot;
                factors.lower.push(i, *entry);
            }
            for (later, &j) in columns.iter().enumerate().skip(k + 1) {
                let (multipliers, target) = dense.two_rows(k, later);
                if target[done] != F::ZERO {
                    factors.upper.push(j, target[done]);
                    axpy(-target[done], &multipliers[done + 1..], &mut target[done + 1..]);
                }
            }
            factors.end_pivot(rows[done], column, pivot);
            done += 1;
        }
        factors.work += order * order * order / 16;
        Ending::Complete
    }
}

#[inline]
fn delete(line: &mut Vec<u32>, index: usize) {
    if let Some(k) = line.iter().position(|&j| j as usize == index) {
        line.swap_remove(k);
    }
}
