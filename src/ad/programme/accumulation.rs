//! The functions' Jacobian, from the rows' slopes by the variables and the intermediates.
//!
//! Neither direction of the chain rule is cheap for every model. When a state is rolled forward through a horizon, its
//! gradients have quadratically many entries in all, though one reverse sweep gives an objective's. When a few
//! parameters drive a long simulation that is compared with data at each step, the reverse sweeps are quadratic and
//! the gradients short. So *narrow* intermediates, which depend on few variables, have their gradients formed, and
//! each function sweeps back through the *wide* ones that it depends on. The width that counts as narrow is raised
//! until the sweeps cost no more than such gradients could, which is within a constant factor of the better direction.

use super::patterns::{IndexSet, MOST_ENTRIES, TooManyEntries};
use super::rows::Layout;
use crate::ad::rules::times;
use crate::linalg::Element;
use crate::linalg::memory::Growth;
use crate::linalg::sparse::Pattern;

const FIRST_WIDTH: usize = 16;

#[derive(Clone, Debug)]
pub struct Accumulation<F> {
    layout: Layout,
    /// For each intermediate, in the order of `z`.
    is_narrow: Vec<bool>,
    /// The narrow intermediates' gradients. The wide ones' rows are empty.
    gradients: Pattern,
    entries: Vec<F>,
    /// For each function, the indices in `z` of the wide intermediates on which it depends.
    sweeps: Pattern,
    /// One for each entry of `z`; all 0 between rows.
    work: Vec<F>,
}

impl<F: Element> Accumulation<F> {
    /// Plans the work for slopes with this pattern, and finds the Jacobian's.
    pub fn new(layout: Layout, slopes: &Pattern) -> Result<(Self, Pattern), TooManyEntries> {
        let mut width = FIRST_WIDTH;
        loop {
            let mut plan = Self::with_gradients(layout, slopes, width)?;
            if let Some(jacobian) = plan.find_sweeps(slopes, width.saturating_mul(slopes.entries()))? {
                (plan.entries, plan.work) = (vec![F::ZERO; plan.gradients.entries()], vec![F::ZERO; layout.columns()]);
                return Ok((plan, jacobian));
            }
            width = width.saturating_mul(4);
        }
    }

    fn with_gradients(layout: Layout, slopes: &Pattern, width: usize) -> Result<Self, TooManyEntries> {
        let (n, (is_narrow, entries, work)) = (layout.variables, Default::default());
        let (gradients, sweeps) = (Pattern::new(n), Pattern::new(layout.columns()));
        let mut plan = Self { layout, is_narrow, gradients, entries, sweeps, work };
        let (mut variables, mut wide) = (IndexSet::new(n), IndexSet::new(layout.columns()));
        let mut growth = Growth::default();
        for index in n..layout.columns() {
            plan.reach(slopes.row(layout.mirror(index)), &mut variables, &mut wide);
            let is_narrow = wide.drain().len() == 0 && variables.members().len() <= width;
            plan.is_narrow.push(is_narrow);
            plan.gradients.push_row(variables.drain().filter(|_| is_narrow));
            TooManyEntries::check(plan.gradients.entries(), MOST_ENTRIES, &mut growth)?;
        }
        Ok(plan)
    }

    /// The Jacobian's pattern, unless the sweeps take more operations than the budget.
    fn find_sweeps(&mut self, slopes: &Pattern, budget: usize) -> Result<Option<Pattern>, TooManyEntries> {
        let layout = self.layout;
        let (mut variables, mut wide) = (IndexSet::new(layout.variables), IndexSet::new(layout.columns()));
        let (mut jacobian, mut cost, mut growth) = (Pattern::new(layout.variables), 0, Growth::default());
        for function in 0..layout.functions {
            cost += self.reach(slopes.row(function), &mut variables, &mut wide);
            let mut visited = 0;
            while let Some(&index) = wide.members().get(visited) {
                cost += self.reach(slopes.row(layout.mirror(index as usize)), &mut variables, &mut wide);
                visited += 1;
            }
            if cost > budget {
                return Ok(None);
            }
            jacobian.push_row(variables.drain());
            self.sweeps.push_row(wide.drain());
            TooManyEntries::check(jacobian.entries().max(self.sweeps.entries()), MOST_ENTRIES, &mut growth)?;
        }
        Ok(Some(jacobian))
    }

    /// Adds what a row with these columns depends on to the two sets, and returns the cost of [`add`](Self::add).
    fn reach(&self, columns: &[u32], variables: &mut IndexSet, wide: &mut IndexSet) -> usize {
        let mut cost = 0;
        for &column in columns {
            match (column as usize).checked_sub(self.layout.variables) {
                None => variables.insert(column),
                Some(k) if self.is_narrow[k] => {
                    variables.extend(self.gradients.row(k));
                    cost += self.gradients.row(k).len().saturating_sub(1);
                }
                Some(_) => wide.insert(column),
            }
        }
        cost + columns.len()
    }

    /// Writes the Jacobian's entries.
    pub fn accumulate(&mut self, slopes: (&Pattern, &[F]), jacobian: &Pattern, entries: &mut [F]) {
        let layout = self.layout;
        for k in 0..layout.intermediates {
            if self.is_narrow[k] {
                self.add(slopes, layout.mirror(layout.variables + k), F::ONE);
                gather(&mut self.work, self.gradients.row(k), &mut self.entries[self.gradients.range(k)]);
            }
        }
        for function in 0..layout.functions {
            self.add(slopes, function, F::ONE);
            for k in (0..self.sweeps.row(function).len()).rev() {
                let index = self.sweeps.row(function)[k] as usize;
                let adjoint = std::mem::take(&mut self.work[index]);
                self.add(slopes, layout.mirror(index), adjoint);
            }
            gather(&mut self.work, jacobian.row(function), &mut entries[jacobian.range(function)]);
        }
    }

    /// Adds a multiple of a row's derivatives by the variables and the wide intermediates to the work vector.
    #[inline]
    fn add(&mut self, (pattern, slopes): (&Pattern, &[F]), row: usize, weight: F) {
        for (&column, &slope) in pattern.row(row).iter().zip(&slopes[pattern.range(row)]) {
            let share = times(weight, slope);
            match (column as usize).checked_sub(self.layout.variables) {
                Some(k) if self.is_narrow[k] => {
                    for (&j, &entry) in self.gradients.row(k).iter().zip(&self.entries[self.gradients.range(k)]) {
                        self.work[j as usize] += times(share, entry);
                    }
                }
                _ => self.work[column as usize] += share,
            }
        }
    }
}

/// Moves these columns out of a dense vector.
#[inline]
pub fn gather<F: Element>(work: &mut [F], columns: &[u32], entries: &mut [F]) {
    entries.iter_mut().zip(columns).for_each(|(entry, &j)| *entry = std::mem::take(&mut work[j as usize]));
}
