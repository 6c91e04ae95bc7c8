//! The factorisation for long columns, and for pivoting: the multifrontal method of Duff and Reid (1983).
//!
//! Columns with nearly the same pattern form a supernode. Its *front* is a dense matrix that sums its columns and the
//! *updates* left by its children. Its rows are those that the children put off, then its own, then those below. A
//! child's update therefore keeps its order in the parent, and stays in the lower triangle.

use super::analysis::Analysis;
use super::front::{Front, WIDEST_PANEL};
use super::pivots::{Pivots, Tally};
use crate::linalg::element::Element;
use crate::linalg::simd::{axpy, dot, vectorised};
use crate::linalg::sparse::NONE;

/// A front accepts four delayed rows for each of its own, and as many more as would add this many entries to all fronts
/// together, or this few. Further pivots are taken as they come. Otherwise a dense row, or a chain with more rows than
/// variables, could gather the whole matrix into one front.
const DELAYED_ENTRIES: usize = 10_000_000;
const FEW_DELAYS: usize = 16;

#[derive(Clone, Copy, Debug)]
struct Supernode {
    /// One past its last column.
    end: u32,
    /// Where its rows below the diagonal block end in `below`.
    below_end: usize,
    parent: u32,
    children: u32,
    /// The order of its front if nothing is put off.
    order: u32,
}

/// The order of a front, and how many of its rows were eliminated or put off.
#[derive(Clone, Copy, Debug)]
struct Shape {
    order: usize,
    leading: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Multifrontal<F> {
    supernodes: Vec<Supernode>,
    below: Vec<u32>,
    /// The fronts of the factor, their rows, their columns of `L` without the diagonal, and `D⁻¹`.
    shapes: Vec<Shape>,
    rows: Vec<u32>,
    values: Vec<F>,
    inverse_pivots: Vec<[F; 2]>,
    /// The updates that wait for their parents: their shapes, where their rows begin in `rows`, and their triangles.
    waiting: Vec<(Shape, usize)>,
    stack: Vec<F>,
    /// How many rows have been put off to each supernode.
    delays: Vec<u32>,
    /// The place of each row in the present front, and those of an update's rows.
    places: Vec<u32>,
    targets: Vec<u32>,
    front: Vec<F>,
    scaled: Vec<F>,
}

fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

/// Where the supernodes end. One takes in its last child if that adds few zeros (Ashcraft and Grimes 1989): a narrow
/// front costs more in overhead than in arithmetic, so it may take more.
fn partition(Analysis { parents, counts, .. }: &Analysis) -> Vec<u32> {
    let (n, mut ends) = (parents.len(), Vec::new());
    let (mut begin, mut entries, mut j) = (0, 0, 0);
    while j < n {
        let first = j;
        while parents[j] as usize == j + 1 && counts[j] == counts[j + 1] + 1 {
            j += 1;
        }
        let stored = |width: usize| triangle(width) + width * counts[j] as usize;
        let (own, width) = (stored(j + 1 - first), j + 1 - begin);
        let allowed = [(4, 1.0), (16, 0.4), (48, 0.1)].iter().find(|rule| width <= rule.0).map_or(0.03, |rule| rule.1);
        let is_parent = first > 0 && parents[first - 1] as usize == first;
        if is_parent && (stored(width) - entries - own) as f64 <= allowed * stored(width) as f64 {
            ends.pop();
            entries += own;
        } else {
            (begin, entries) = (first, own);
        }
        j += 1;
        ends.push(j as u32);
    }
    ends
}

impl<F: Element> Multifrontal<F> {
    /// Finds the rows of each front, and makes room for a factorisation in which no pivot is put off.
    pub fn new(analysis: &Analysis) -> Self {
        let (n, ends) = (analysis.order.len(), partition(analysis));
        let mut new = Self { places: vec![NONE; n], delays: vec![0; ends.len()], ..Self::default() };
        let mut waiting: Vec<(u32, std::ops::Range<usize>)> = Vec::new();
        let (mut begin, mut values, mut stack, mut tallest, mut widest) = (0, 0, 0, 0, 0);
        for (s, &end) in (0..).zip(&ends) {
            let (first, mut children) = (new.below.len(), 0);
            let mut add = |below: &mut Vec<u32>, i: u32| {
                if i >= end && std::mem::replace(&mut new.places[i as usize], s) != s {
                    below.push(i);
                }
            };
            while let Some((_, rows)) = waiting.pop_if(|child| child.0 == s) {
                (stack, children) = (stack - triangle(rows.len()), children + 1);
                for k in rows {
                    let i = new.below[k];
                    add(&mut new.below, i);
                }
            }
            (begin..end).flat_map(|j| analysis.columns.line(j as usize)).for_each(|entry| add(&mut new.below, entry.0));
            new.below[first..].sort_unstable();
            let (width, height) = ((end - begin) as usize, new.below.len() - first);
            let parent = new.below.get(first).map_or(NONE, |&i| ends.partition_point(|&end| end <= i) as u32);
            if parent != NONE {
                waiting.push((parent, first..new.below.len()));
            }
            let order = (width + height) as u32;
            new.supernodes.push(Supernode { end, below_end: new.below.len(), parent, children, order });
            (values, stack) = (values + triangle(width - 1) + width * height, stack + triangle(height));
            (begin, tallest, widest) = (end, tallest.max(stack), widest.max(width + height));
        }
        new.shapes.reserve_exact(ends.len());
        new.waiting.reserve_exact(ends.len());
        new.rows.reserve_exact(n + new.below.len());
        new.values.reserve_exact(values);
        new.inverse_pivots.reserve_exact(n);
        new.stack.reserve_exact(tallest);
        new.targets.reserve_exact(widest);
        new.make_room(widest);
        new
    }

    fn make_room(&mut self, order: usize) {
        if self.scaled.len() < order * WIDEST_PANEL {
            self.front.resize(order * order, F::ZERO);
            self.scaled.resize(order * WIDEST_PANEL, F::ZERO);
        }
    }

    /// Appends the rows of a supernode's front to `rows`, sums the front, and returns its shape.
    #[inline]
    fn assemble(&mut self, s: usize, analysis: &Analysis, given: &[F]) -> Shape {
        let (node, first_row) = (self.supernodes[s], self.rows.len());
        let (begin, below) =
            s.checked_sub(1).map_or((0, 0), |s| (self.supernodes[s].end, self.supernodes[s].below_end));
        let children = self.waiting.len() - node.children as usize;
        for &(shape, rows) in self.waiting[children..].iter().filter(|child| child.0.leading > 0) {
            self.rows.extend_from_within(rows..rows + shape.leading);
        }
        self.rows.extend(begin..node.end);
        let leading = self.rows.len() - first_row;
        self.rows.extend_from_slice(&self.below[below..node.below_end]);
        let m = self.rows.len() - first_row;
        self.make_room(m);
        let front = &mut self.front[..m * m];
        (0..).zip(&self.rows[first_row..]).for_each(|(place, &i)| self.places[i as usize] = place);
        if m <= 16 {
            front.fill(F::ZERO);
        } else {
            front.chunks_exact_mut(m).enumerate().for_each(|(j, column)| column[j..].fill(F::ZERO));
        }
        for j in begin as usize..node.end as usize {
            let column = &mut front[self.places[j] as usize * m..][..m];
            for &(i, place) in analysis.columns.line(j) {
                column[self.places[i as usize] as usize] = given[place as usize];
            }
        }
        for (shape, rows) in self.waiting.drain(children..).rev() {
            self.targets.clear();
            self.targets.extend(self.rows[rows..rows + shape.order].iter().map(|&i| self.places[i as usize]));
            let bottom = self.stack.len() - triangle(shape.order);
            let mut update = &self.stack[bottom..];
            for (k, &j) in self.targets.iter().enumerate() {
                let (column, (added, rest)) = (&mut front[j as usize * m..][..m], update.split_at(shape.order - k));
                self.targets[k..].iter().zip(added).for_each(|(&i, &value)| column[i as usize] += value);
                update = rest;
            }
            self.stack.truncate(bottom);
        }
        Shape { order: m, leading }
    }

    /// Keeps the first `done` columns of the front in the factor, and the rest as an update for the parent.
    #[inline]
    fn store(&mut self, parent: u32, Shape { order: m, leading }: Shape, done: usize) {
        let mut columns = self.front[..m * m].chunks_exact(m).enumerate();
        columns.by_ref().take(done).for_each(|(j, column)| self.values.extend_from_slice(&column[j + 1..]));
        columns.for_each(|(j, column)| self.stack.extend_from_slice(&column[j..]));
        self.shapes.push(Shape { order: m, leading: done });
        if parent != NONE {
            self.waiting.push((Shape { order: m - done, leading: leading - done }, self.rows.len() - (m - done)));
            self.delays[parent as usize] += (leading - done) as u32;
        }
    }

    /// `floors` are in the order of the analysis. Returns `None` if told to stop.
    pub fn factorise(&mut self, task: Task<'_, F>) -> Option<()> {
        self.shapes.clear();
        self.rows.clear();
        self.values.clear();
        self.inverse_pivots.clear();
        self.waiting.clear();
        self.stack.clear();
        self.delays.fill(0);
        factorise(self, Task { should_stop: &mut || (task.should_stop)(), tally: &mut *task.tally, ..task })
    }

    pub fn solve(&mut self, x: &mut [F]) {
        solve(self, x);
    }
}

/// What a factorisation reads and reports to.
pub(super) struct Task<'a, F> {
    pub analysis: &'a Analysis,
    pub given: &'a [F],
    pub floors: &'a [F],
    pub pivots: Pivots<F>,
    pub tally: &'a mut Tally,
    pub should_stop: &'a mut dyn FnMut() -> bool,
}

vectorised! {
    fn factorise<'a, F>(simd = 32 / size_of::<F>(), factor: &'a mut Multifrontal<F>, task: Task<'a, F>) -> Option<()> {
        let most_delays = (DELAYED_ENTRIES / factor.supernodes.len().max(1)).isqrt().max(FEW_DELAYS);
        for s in 0..factor.supernodes.len() {
            let (shape, parent) = (factor.assemble(s, task.analysis, task.given), factor.supernodes[s].parent);
            let room = factor.supernodes.get(parent as usize).map_or(0, |node| {
                (most_delays + 4 * node.order as usize).saturating_sub(factor.delays[parent as usize] as usize)
            });
            let first_row = factor.rows.len() - shape.order;
            let mut front = Front {
                entries: &mut factor.front,
                rows: &mut factor.rows[first_row..],
                scaled: &mut factor.scaled,
                inverse_pivots: &mut factor.inverse_pivots,
                floors: task.floors,
                tally: &mut *task.tally,
            };
            let counts = (shape.leading.saturating_sub(room), shape.leading);
            let done = front.eliminate(simd, counts, task.pivots, &mut *task.should_stop)?;
            factor.store(parent, shape, done);
        }
        Some(())
    }
}

vectorised! {
    fn solve<'a, F>(simd = 32 / size_of::<F>(), factor: &'a mut Multifrontal<F>, x: &'a mut [F]) -> () {
        let (mut row, mut value, mut pivot) = (0, 0, 0);
        for &Shape { order: m, leading } in &factor.shapes {
            let (rows, local) = (&factor.rows[row..row + m], &mut factor.scaled[..m]);
            local.iter_mut().zip(rows).for_each(|(local, &i)| *local = x[i as usize]);
            for j in 0..leading {
                axpy(simd, -local[j], &factor.values[value..value + m - j - 1], &mut local[j + 1..]);
                value += m - j - 1;
            }
            let mut carried = F::ZERO;
            for (j, &[diagonal, off]) in factor.inverse_pivots[pivot..pivot + leading].iter().enumerate() {
                let ahead = if off == F::ZERO { F::ZERO } else { off * local[j + 1] };
                (local[j], carried) = (diagonal * local[j] + ahead + carried, off * local[j]);
            }
            local.iter().zip(rows).for_each(|(&local, &i)| x[i as usize] = local);
            (row, pivot) = (row + m, pivot + leading);
        }
        for &Shape { order: m, leading } in factor.shapes.iter().rev() {
            row -= m;
            let (rows, local) = (&factor.rows[row..row + m], &mut factor.scaled[..m]);
            local.iter_mut().zip(rows).for_each(|(local, &i)| *local = x[i as usize]);
            for j in (0..leading).rev() {
                value -= m - j - 1;
                let sum = dot::<_, F, false>(simd, &local[j + 1..], &factor.values[value..value + m - j - 1]);
                local[j] -= sum;
            }
            local[..leading].iter().zip(rows).for_each(|(&local, &i)| x[i as usize] = local);
        }
    }
}
