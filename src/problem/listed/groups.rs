//! Differences in groups of columns (Curtis, Powell and Reid 1974).
//!
//! Variables of which no function depends on two can be moved together, so a Jacobian with short rows takes a few
//! evaluations however many columns it has. Each column joins the first group that it does not clash with. A Hessian is
//! the Jacobian of a gradient. Its dense rows would keep all columns apart, so by symmetry they are read from their
//! own columns instead (Powell and Toint 1979).

use crate::ad::Real;
use crate::linalg::sparse::{NONE, Pattern};
use crate::linalg::{assign, refill};
use crate::problem::description::Description;
use crate::problem::halt::Halt;

/// A step is too short if no function changes, relatively, by this part of the relative step.
const FAINT: f64 = 1e-3;

/// Writes the functions' values at a point.
pub type Evaluate<'a, F> = &'a mut dyn FnMut(&[F], &mut [F]) -> Result<(), Halt>;

/// An entry that is the change of a row as a column moves.
#[derive(Clone, Copy, Debug)]
struct Reading {
    column: u32,
    row: u32,
    position: u32,
}

/// Where and how to take differences.
pub struct Stencil<'a, F> {
    pub description: &'a Description<F>,
    pub x: &'a [F],
    pub values: &'a [F],
    /// The variables' sizes, or none. The problem's own scales come first.
    pub sizes: &'a [F],
    /// Whether to take two points for each group, not one.
    pub is_central: bool,
    /// The step for a variable of size 1.
    pub relative_step: F,
}

#[derive(Clone, Debug, Default)]
pub struct Groups<F> {
    /// In order of group, then of column.
    readings: Vec<Reading>,
    ends: Vec<usize>,
    x: Vec<F>,
    /// The length of step wanted for each variable.
    wanted: Vec<F>,
    /// The steps as they were rounded, and the values, at the first point and at the second.
    steps: [Vec<F>; 2],
    moved: [Vec<F>; 2],
}

impl<F: Real> Groups<F> {
    /// For the rows of a Jacobian that are wanted.
    pub fn of_jacobian(pattern: &Pattern, is_wanted: impl Fn(usize) -> bool) -> Self {
        let readings = entries(pattern, (0..pattern.rows()).filter(|&i| is_wanted(i)));
        let clashes = readings.iter().map(|reading| (reading.row, reading.column)).collect();
        Self::new(readings, clashes, &vec![false; pattern.columns()])
    }

    /// For the lower triangle of a Hessian.
    pub fn of_hessian(pattern: &Pattern) -> Self {
        let mut readings = entries(pattern, 0..pattern.rows());
        let mut clashes: Vec<_> = readings.iter().map(|entry| (entry.row, entry.column)).collect();
        clashes
            .extend(readings.iter().filter(|entry| entry.row != entry.column).map(|entry| (entry.column, entry.row)));
        let mut lengths = vec![0_usize; pattern.rows()];
        clashes.iter().for_each(|clash| lengths[clash.0 as usize] += 1);
        // Fewer rows than this are longer than this, so setting them apart cannot cost more groups than it saves.
        let is_dense: Vec<_> = lengths.iter().map(|&length| length > clashes.len().isqrt()).collect();
        clashes.retain(|clash| !is_dense[clash.0 as usize]);
        for entry in readings.iter_mut().filter(|entry| is_dense[entry.row as usize]) {
            (entry.row, entry.column) = (entry.column, entry.row);
        }
        Self::new(readings, clashes, &is_dense)
    }

    /// Groups columns that share no row among the `clashes`, which are pairs of a row and a column.
    fn new(mut readings: Vec<Reading>, mut clashes: Vec<(u32, u32)>, is_alone: &[bool]) -> Self {
        clashes.sort_unstable_by_key(|&(row, column)| (column, row));
        let rows = clashes.iter().map(|clash| clash.0 as usize + 1).max().unwrap_or(0);
        // Each row's groups so far: all below a number, and a list of others. A dense row's list thus stays empty.
        let mut taken = vec![(0, Vec::new()); rows];
        let (mut group_of, mut barred_for) = (vec![0; is_alone.len()], vec![NONE; is_alone.len()]);
        for own in clashes.chunk_by(|a, b| a.1 == b.1).filter(|own| !is_alone[own[0].1 as usize]) {
            let (column, mut group) = (own[0].1, 0);
            for (below, others) in own.iter().map(|clash| &taken[clash.0 as usize]) {
                group = group.max(*below);
                others.iter().for_each(|&other: &usize| barred_for[other] = column);
            }
            while barred_for[group] == column {
                group += 1;
            }
            group_of[column as usize] = group;
            for &(row, _) in own {
                let (below, others) = &mut taken[row as usize];
                if group == *below { *below += 1 } else { others.push(group) }
            }
        }
        let group = |reading: &Reading| match reading.column as usize {
            column if is_alone[column] => is_alone.len() + column,
            column => group_of[column],
        };
        readings.sort_unstable_by_key(|reading| (group(reading), reading.column, reading.row));
        let lengths = readings.chunk_by(|a, b| group(a) == group(b)).map(<[_]>::len);
        let ends = lengths.scan(0, |end, length| Some(*end + length).inspect(|&next| *end = next)).collect();
        Self { readings, ends, ..Self::default() }
    }

    /// Writes the entries. No step leaves the bounds; a fixed variable is not moved, and its derivatives are zero.
    pub fn estimate(&mut self, at: &Stencil<'_, F>, entries: &mut [F], evaluate: Evaluate<'_, F>) -> Result<(), Halt> {
        let Self { readings, ends, x, wanted, steps, moved } = self;
        let relative = at.relative_step;
        assign(x, at.x);
        wanted.clear();
        wanted.extend(x.iter().enumerate().map(|(j, &x)| {
            let size = at.sizes.get(j).map_or(x.abs(), |&size| size.max(x.abs()));
            let step = relative * at.description.scales.get(j).copied().unwrap_or(size);
            if step.is_normal() { step.max(F::of(4.0) * F::EPSILON * x.abs()) } else { relative }
        }));
        steps.iter_mut().for_each(|steps| refill(steps, x.len(), F::ZERO));
        moved.iter_mut().for_each(|moved| refill(moved, at.values.len(), F::ZERO));

        let mut start = 0;
        for &end in ends.iter() {
            let group = &readings[std::mem::replace(&mut start, end)..end];
            let columns = || group.chunk_by(|a, b| a.column == b.column).map(|own| (own[0].column as usize, own));
            let mut probe = |side: usize, wanted: &[F], moved: &mut [F]| {
                for (j, _) in columns() {
                    x[j] = at.beside(j, wanted[j], side);
                    steps[side][j] = x[j] - at.x[j];
                }
                let outcome = evaluate(x, moved);
                columns().for_each(|(j, _)| x[j] = at.x[j]);
                outcome
            };
            let mut is_faint = true;
            while std::mem::take(&mut is_faint) {
                probe(0, wanted, &mut moved[0])?;
                // A variable that is small only by chance needs a longer step for its effect to show.
                let is_unseen = |reading: &Reading| {
                    let value = at.values[reading.row as usize];
                    (moved[0][reading.row as usize] - value).abs() <= F::of(FAINT) * relative * value.abs()
                };
                for (j, own) in columns() {
                    if wanted[j] < relative && own.iter().all(is_unseen) {
                        (wanted[j], is_faint) = ((wanted[j] / F::of(FAINT * FAINT)).min(relative), true);
                    }
                }
            }
            let has_second = at.is_central || group.iter().any(|reading| !moved[0][reading.row as usize].is_finite());
            if has_second {
                probe(1, wanted, &mut moved[1])?;
            }
            for &Reading { column, row, position } in group {
                let (j, i) = (column as usize, row as usize);
                let slope = |side: usize| (steps[side][j], (moved[side][i] - at.values[i]) / steps[side][j]);
                let usable = |side| Some(slope(side)).filter(|slope| slope.1.is_finite());
                entries[position as usize] = match (usable(0), has_second.then(|| usable(1)).flatten()) {
                    (Some((a, first)), Some((b, second))) if a != b => (b * first - a * second) / (b - a),
                    (Some((_, slope)), _) | (_, Some((_, slope))) => slope,
                    _ if steps[0][j] == F::ZERO => F::ZERO,
                    _ => F::nan(),
                };
            }
        }
        Ok(())
    }
}

impl<F: Real> Stencil<'_, F> {
    /// Where a variable goes for the first point or the second: one step each way, or two inwards beside a bound.
    fn beside(&self, j: usize, wanted: F, side: usize) -> F {
        let (x, lower, upper, two) = (self.x[j], self.description.lower[j], self.description.upper[j], F::of(2.0));
        let (below, above) = (x - lower, upper - x);
        let inwards = if above >= two * wanted || above >= below { F::ONE } else { -F::ONE };
        let step = inwards * wanted.min(below.max(above) / two);
        let multiple = [F::ONE, if below.min(above) < wanted { two } else { -F::ONE }][side];
        (x + multiple * step).max(lower).min(upper)
    }
}

fn entries(pattern: &Pattern, rows: impl Iterator<Item = usize>) -> Vec<Reading> {
    let of_row = |i: usize| {
        let places = pattern.row(i).iter().zip(pattern.range(i));
        places.map(move |(&column, position)| Reading { column, row: i as u32, position: position as u32 })
    };
    rows.flat_map(of_row).collect()
}
