//! The sparse gradients of those slots that are arguments of a curved step, by a forward sweep.

use super::Tape;
use crate::ad::Real;
use crate::formats::expression::times;

/// Beyond this many entries the gradients are not stored, so that memory stays linear in the file's size.
const MOST_ENTRIES: usize = 1 << 23;

#[derive(Clone, Debug)]
pub(super) struct Tangents<F> {
    /// Slot `s` has `entries[starts[s]..starts[s + 1]]`: none if its gradient is not needed.
    starts: Vec<u32>,
    entries: Vec<(u32, F)>,
    /// One for each variable; all 0 between steps.
    dense: Vec<F>,
}

impl<F: Real> Tangents<F> {
    /// Finds on which variables each slot depends, unless there are too many.
    pub fn new(tape: &Tape<F>) -> Option<Self> {
        let n = tape.variables;
        let mut is_needed = vec![false; tape.values.len()];
        for (k, step) in tape.steps.iter().enumerate().rev() {
            if is_needed[n + k] || step.operator.is_curved() {
                tape.edges[step.edges()].iter().for_each(|edge| is_needed[edge.slot as usize] = true);
            }
        }
        let mut entries: Vec<(u32, F)> = (0..n as u32).map(|j| (j, F::ONE)).collect();
        let mut starts = Vec::with_capacity(is_needed.len() + 1);
        starts.extend(0..=n as u32);
        let mut last_seen_in = vec![u32::MAX; n];
        for (k, step) in tape.steps.iter().enumerate() {
            for edge in tape.edges[step.edges()].iter().take_while(|_| is_needed[n + k]) {
                for at in starts[edge.slot as usize]..starts[edge.slot as usize + 1] {
                    let variable = entries[at as usize].0;
                    if std::mem::replace(&mut last_seen_in[variable as usize], k as u32) != k as u32 {
                        entries.push((variable, F::ZERO));
                    }
                }
            }
            if entries.len() > MOST_ENTRIES {
                return None;
            }
            starts.push(entries.len() as u32);
        }
        Some(Self { starts, entries, dense: vec![F::ZERO; n] })
    }

    /// The gradient of a slot, as (variable, derivative) pairs in no particular order.
    #[inline]
    pub fn of(&self, slot: u32) -> &[(u32, F)] {
        &self.entries[self.starts[slot as usize] as usize..self.starts[slot as usize + 1] as usize]
    }

    /// Computes the gradients from the tape's partial derivatives.
    pub fn update(&mut self, tape: &Tape<F>) {
        let Self { starts, entries, dense } = self;
        for (step, span) in tape.steps.iter().zip(starts[tape.variables..].windows(2)).filter(|(_, s)| s[0] < s[1]) {
            let (earlier, own) = entries[..span[1] as usize].split_at_mut(span[0] as usize);
            let of = |slot: u32| &earlier[starts[slot as usize] as usize..starts[slot as usize + 1] as usize];
            match &tape.edges[step.edges()] {
                [edge] => own.iter_mut().zip(of(edge.slot)).for_each(|(own, a)| own.1 = times(edge.partial, a.1)),
                edges => {
                    for edge in edges {
                        of(edge.slot).iter().for_each(|&(j, a)| dense[j as usize] += times(edge.partial, a));
                    }
                    own.iter_mut().for_each(|(j, own)| *own = std::mem::take(&mut dense[*j as usize]));
                }
            }
        }
    }
}
