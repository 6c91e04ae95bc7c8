//! The form of an element, without its inputs and constants.

use crate::ad::graph::{Operator, mix};

/// What an operand of a step is a multiple of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The number 1.
    Unit,
    Input(u16),
    Step(u16),
}

/// The scale of an operand in the elements of one shape.
#[derive(Clone, Copy, Debug)]
pub enum Scale {
    /// The same in all.
    Literal(f64),
    /// The parameter with this number, of which each element has its own value.
    Parameter(u32),
}

/// Steps in an order of evaluation. There are at most 64 inputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub inputs: usize,
    /// Each step's operator, and where its operands end in `sources`.
    pub steps: Vec<(Operator, u32)>,
    pub sources: Vec<Source>,
    /// The steps whose values the rows use.
    pub outputs: Vec<u16>,
}

impl Shape {
    /// Where a step's operands lie in `sources`.
    pub fn operands(&self, step: usize) -> std::ops::Range<usize> {
        step.checked_sub(1).map_or(0, |before| self.steps[before].1 as usize)..self.steps[step].1 as usize
    }

    pub fn hash(&self) -> u64 {
        let hash = self.steps.iter().fold(0, |hash, &(operator, end)| mix(hash, operator.code() << 32 | end as u64));
        let hash = self.sources.iter().fold(hash, |hash, source| match *source {
            Source::Unit => mix(hash, 0),
            Source::Input(input) => mix(hash, 1 << 16 | input as u64),
            Source::Step(step) => mix(hash, 2 << 16 | step as u64),
        });
        self.outputs.iter().fold(hash, |hash, &output| mix(hash, output.into()))
    }

    /// The pairs of an output and an input by which it has a slope, in order.
    pub fn slopes(&self) -> Vec<[u16; 2]> {
        let mut masks: Vec<u64> = Vec::with_capacity(self.steps.len());
        for (step, (operator, _)) in self.steps.iter().enumerate() {
            let sources = self.sources[self.operands(step)].iter().enumerate();
            masks.push(sources.filter(|(k, _)| operator.has_slope(*k)).fold(0, |mask, (_, source)| match *source {
                Source::Unit => mask,
                Source::Input(input) => mask | 1 << input,
                Source::Step(earlier) => mask | masks[earlier as usize],
            }));
        }
        let inputs = |mask: u64| (0..self.inputs as u16).filter(move |input| mask >> input & 1 == 1);
        (0..).zip(&self.outputs).flat_map(|(k, &step)| inputs(masks[step as usize]).map(move |j| [k, j])).collect()
    }
}
