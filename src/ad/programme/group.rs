//! The elements of one shape, evaluated a block at a time.

use std::ops::Range;
use std::sync::OnceLock;

use super::code::{Code, Load};
use super::shape::{Scale, Shape};
use super::symbolic;
use crate::linalg::{Element, instructions};

/// The elements in a block: enough to hide the cost of reading an instruction, and few enough that the registers of a
/// long shape stay in the cache.
const LANES: usize = 32;

/// Fewer elements than this are quicker one by one than in a block.
const FEWEST_IN_BLOCK: usize = 3;

/// A term of a row: a multiple of an output of an element.
#[derive(Clone, Copy, Debug, Default)]
pub struct Use<F> {
    pub element: u32,
    pub row: u32,
    pub coefficient: F,
}

/// The uses of one output, in the order of the elements.
#[derive(Clone, Debug)]
pub struct Uses<F> {
    /// Where those of each element begin, and where the last end.
    pub starts: Vec<u32>,
    pub list: Vec<Use<F>>,
    /// Whether each element has exactly one, as it has in most models.
    pub is_one_to_one: bool,
}

impl<F> Uses<F> {
    #[inline]
    fn of(&self, elements: &Range<usize>) -> Range<usize> {
        self.starts[elements.start] as usize..self.starts[elements.end] as usize
    }
}

/// What the elements are evaluated with.
pub struct Arguments<'a, F> {
    pub z: &'a [F],
    /// The rows' weights, for a Hessian.
    pub weights: &'a [F],
    /// Whether zero prevails over infinity in the chain rule, which is slower.
    pub is_careful: bool,
    pub registers: &'a mut Vec<F>,
}

/// The results of a block.
struct Block<'a, F> {
    elements: Range<usize>,
    code: &'a Code,
    registers: &'a [F],
    lanes: usize,
}

impl<F> Block<'_, F> {
    /// A result, for each of the elements.
    #[inline]
    fn result(&self, k: usize) -> &[F] {
        &self.registers[self.code.results[k] as usize * self.lanes..][..self.elements.len()]
    }
}

#[derive(Clone, Debug)]
pub struct Group<F> {
    shape: Shape,
    scales: Vec<Scale>,
    count: usize,
    /// The index in `z` of each element's first input, then of each one's second, and so on. Likewise the parameters.
    inputs: Vec<u32>,
    parameters: Vec<F>,
    /// One for each output.
    pub uses: Vec<Uses<F>>,
    slopes: Vec<[u16; 2]>,
    // Each code is written when it is first wanted.
    values: OnceLock<Code>,
    gradients: [OnceLock<Code>; 2],
    hessian: OnceLock<(Code, Vec<[u16; 2]>)>,
}

impl<F: Element> Group<F> {
    /// A group whose outputs have no uses yet.
    pub fn new(shape: Shape, scales: Vec<Scale>, count: usize, inputs: Vec<u32>, parameters: Vec<F>) -> Self {
        let uses =
            vec![Uses { starts: vec![0; count + 1], list: Vec::new(), is_one_to_one: false }; shape.outputs.len()];
        let (slopes, (values, gradients, hessian)) = (shape.slopes(), Default::default());
        Self { shape, scales, count, inputs, parameters, uses, slopes, values, gradients, hessian }
    }

    #[inline]
    fn input(&self, input: usize) -> &[u32] {
        &self.inputs[input * self.count..][..self.count]
    }

    fn hessian(&self) -> &(Code, Vec<[u16; 2]>) {
        self.hessian.get_or_init(|| symbolic::hessian(&self.shape, &self.scales))
    }

    /// Adds these elements' terms to the rows' sums.
    pub fn add_values(&self, elements: Range<usize>, arguments: &mut Arguments<'_, F>, sums: &mut [F]) {
        let code = self.values.get_or_init(|| symbolic::values(&self.shape, &self.scales));
        self.run(code, elements, arguments, &mut |block| {
            for (output, uses) in self.uses.iter().enumerate() {
                let values = block.result(output);
                for term in &uses.list[uses.of(&block.elements)] {
                    sums[term.row as usize] += term.coefficient * values[term.element as usize - block.elements.start];
                }
            }
        });
    }

    /// The number of contributions to the slopes.
    pub fn count_slopes(&self) -> usize {
        self.slopes.iter().map(|&[output, _]| self.uses[output as usize].list.len()).sum()
    }

    /// The number of contributions to the curvatures.
    pub fn count_curvatures(&self) -> usize {
        self.hessian().1.len() * self.count
    }

    /// Shows the row and column of each contribution that [`add_slopes`](Self::add_slopes) makes.
    pub fn visit_slopes(&self, visit: &mut impl FnMut(u32, u32)) {
        for &[output, input] in &self.slopes {
            let columns = self.input(input as usize);
            self.uses[output as usize].list.iter().for_each(|term| visit(term.row, columns[term.element as usize]));
        }
    }

    /// Adds the terms' derivatives to the entries with these positions, and returns the positions left over.
    pub fn add_slopes<'a>(
        &self,
        arguments: &mut Arguments<'_, F>,
        positions: &'a [u32],
        entries: &mut [F],
    ) -> &'a [u32] {
        let is_careful = arguments.is_careful;
        let code = &self.gradients[usize::from(is_careful)];
        let code = code.get_or_init(|| symbolic::gradients(&self.shape, &self.scales, is_careful));
        let mut rest = positions;
        self.run(code, 0..self.count, arguments, &mut |block| {
            rest = positions;
            for (k, &[output, _]) in self.slopes.iter().enumerate() {
                let (uses, slopes, own);
                (uses, slopes) = (&self.uses[output as usize], block.result(k));
                (own, rest) = rest.split_at(uses.list.len());
                let range = uses.of(&block.elements);
                let terms = uses.list[range.clone()].iter().zip(&own[range]);
                if uses.is_one_to_one {
                    terms
                        .zip(slopes)
                        .for_each(|((term, &at), &slope)| entries[at as usize] += term.coefficient * slope);
                } else {
                    let slope = |term: &Use<F>| slopes[term.element as usize - block.elements.start];
                    terms.for_each(|(term, &at)| entries[at as usize] += term.coefficient * slope(term));
                }
            }
        });
        rest
    }

    /// Shows the row and column, in the lower triangle, of each contribution that
    /// [`add_curvatures`](Self::add_curvatures) makes.
    pub fn visit_curvatures(&self, visit: &mut impl FnMut(u32, u32)) {
        for &[a, b] in &self.hessian().1 {
            self.input(a as usize).iter().zip(self.input(b as usize)).for_each(|(&i, &j)| visit(i.max(j), i.min(j)));
        }
    }

    /// Adds the weighted terms' second derivatives to the entries with these positions, and returns those left over.
    pub fn add_curvatures<'a>(
        &self,
        arguments: &mut Arguments<'_, F>,
        positions: &'a [u32],
        entries: &mut [F],
    ) -> &'a [u32] {
        let code = &self.hessian().0;
        let (own, rest) = positions.split_at(code.results.len() * self.count);
        self.run(code, 0..self.count, arguments, &mut |block| {
            for (k, own) in own.chunks_exact(self.count).enumerate() {
                for (&curvature, &position) in block.result(k).iter().zip(&own[block.elements.start..]) {
                    entries[position as usize] += curvature;
                }
            }
        });
        rest
    }

    /// Runs the code on these elements, and gives `consume` the results of each block.
    fn run(
        &self,
        code: &Code,
        Range { mut start, end }: Range<usize>,
        arguments: &mut Arguments<'_, F>,
        consume: &mut dyn FnMut(&Block<'_, F>),
    ) {
        while start < end && !code.results.is_empty() {
            let lanes = if end - start < FEWEST_IN_BLOCK { 1 } else { LANES };
            let elements = start..end.min(start + lanes);
            if arguments.registers.len() < code.registers * lanes {
                arguments.registers.resize(code.registers * lanes, F::ZERO);
            }
            if lanes == 1 {
                self.execute::<1>(code, &elements, arguments);
            } else {
                instructions::<F>(LANES).dispatch(
                    #[inline(always)]
                    || self.execute::<LANES>(code, &elements, arguments),
                );
            }
            start = elements.end;
            consume(&Block { elements, code, registers: arguments.registers, lanes });
        }
    }

    #[inline(always)]
    fn execute<const WIDTH: usize>(&self, code: &Code, elements: &Range<usize>, arguments: &mut Arguments<'_, F>) {
        let Arguments { z, weights, is_careful, .. } = *arguments;
        let registers = arguments.registers.as_chunks_mut::<WIDTH>().0;
        let count = if WIDTH == 1 { 1 } else { elements.len() };
        code.execute(registers, (count, is_careful), |what, lanes| match what {
            Load::Input(input) => {
                let columns = &self.inputs[input as usize * self.count + elements.start..];
                lanes.iter_mut().zip(columns).for_each(|(lane, &j)| *lane = z[j as usize]);
            }
            Load::Parameter(parameter) => {
                lanes.copy_from_slice(&self.parameters[parameter as usize * self.count + elements.start..][..count]);
            }
            Load::Weight(output) => {
                let uses = &self.uses[output as usize];
                lanes.fill(F::ZERO);
                for term in &uses.list[uses.of(elements)] {
                    lanes[term.element as usize - elements.start] += term.coefficient * weights[term.row as usize];
                }
            }
        });
    }
}
