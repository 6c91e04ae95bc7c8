//! Writes the code for a shape's values, gradients and Hessian, by differentiating it symbolically.
//!
//! Gradients come from a reverse sweep for each output, or from one forward sweep. For the Hessian, one reverse sweep
//! gives the derivative `v̄` of the weighted outputs by every step `v = φ(a, b)`, a forward sweep gives the steps'
//! gradients, and (Gay 1996)
//!
//! ```text
//! H = Σ v̄ (φ_aa ∇a ∇aᵀ + φ_ab (∇a ∇bᵀ + ∇b ∇aᵀ) + φ_bb ∇b ∇bᵀ).
//! ```
//!
//! A quantity is an [`Operand`] whose node is an instruction. So products with constants cost nothing until a sum
//! takes them up, and structural zeros cost nothing at all.

use super::code::{Code, Instruction, Load, Operation, Product};
use super::shape::{Scale, Shape, Source};
use crate::ad::graph::{Operand, Operator};
use crate::ad::rules::Curve;
use crate::linalg::sparse::NONE;

const ZERO: Operand = Operand::ZERO;
const ONE: Operand = Operand::ONE;

/// The code for the outputs' values.
pub fn values(shape: &Shape, scales: &[Scale]) -> Code {
    let sweep = Sweep::new(shape, scales, false);
    let results: Vec<_> = shape.outputs.iter().map(|&step| sweep.values[shape.inputs + step as usize]).collect();
    sweep.writer.finish(&results)
}

/// The code for the derivatives that [`Shape::slopes`] lists.
///
/// A careful one goes forwards: there an infinite slope meets its argument's whole gradient, whose terms may cancel.
pub fn gradients(shape: &Shape, scales: &[Scale], is_careful: bool) -> Code {
    let (mut sweep, slopes) = (Sweep::new(shape, scales, true), shape.slopes());
    let place = |output: u16| shape.inputs + shape.outputs[output as usize] as usize;
    let mut results = Vec::with_capacity(slopes.len());
    if is_careful || shape.outputs.len() > shape.inputs {
        let tangents = sweep.forward(|_, _, _| {});
        results.extend(slopes.iter().map(|&[output, input]| tangents[place(output) * shape.inputs + input as usize]));
    } else {
        for row in slopes.chunk_by(|a, b| a[0] == b[0]) {
            let adjoints = sweep.reverse([(place(row[0][0]), ONE)]);
            results.extend(row.iter().map(|&[_, input]| adjoints[input as usize]));
        }
    }
    sweep.writer.finish(&results)
}

/// The code for one triangle of the weighted outputs' Hessian, and the two inputs of each result.
pub fn hessian(shape: &Shape, scales: &[Scale]) -> (Code, Vec<[u16; 2]>) {
    let (mut sweep, n) = (Sweep::new(shape, scales, true), shape.inputs);
    let weight = |(k, &step): (u32, &u16)| (n + step as usize, sweep.writer.load(Load::Weight(k)));
    let weights: Vec<_> = (0..).zip(&shape.outputs).map(weight).collect();
    let adjoints = sweep.reverse(weights);
    let mut lower = vec![ZERO; n * n];
    sweep.forward(|sweep, step, tangents| {
        let operands = shape.operands(step);
        let (a, b) = (operands.start, operands.end - 1);
        for (k, [a, b]) in [[a, a], [a, b], [b, b]].into_iter().enumerate() {
            let (Some(a), Some(b)) = (sweep.place(a), sweep.place(b)) else { continue };
            let writer = &mut sweep.writer;
            let weight = writer.multiply(adjoints[n + step], sweep.curvatures[step][k], Product::Chain);
            for i in (0..n).filter(|_| weight != ZERO) {
                let multiple = writer.multiply(weight, tangents[a * n + i], Product::Chain);
                // The mixed term is a matrix plus its transpose, so all of it folds into the triangle.
                for j in (0..if k == 1 { n } else { i + 1 }).filter(|_| multiple != ZERO) {
                    let (entry, copies) =
                        (&mut lower[i.max(j) * n + i.min(j)], if k == 1 && i == j { 2.0 } else { 1.0 });
                    *entry = writer.multiply_add(multiple.scaled(copies), tangents[b * n + j], *entry, Product::Chain);
                }
            }
        }
    });
    let pairs = (0..n * n).filter(|&k| lower[k] != ZERO).map(|k| [(k / n) as u16, (k % n) as u16]).collect();
    lower.retain(|&entry| entry != ZERO);
    (sweep.writer.finish(&lower), pairs)
}

/// A shape's steps with their own derivatives. A *place* is the number of an input, or of a step after the inputs.
struct Sweep<'a> {
    shape: &'a Shape,
    writer: Writer,
    /// One for each place.
    values: Vec<Operand>,
    /// The derivative of a step by the source of each of its operands.
    slopes: Vec<Operand>,
    /// `φ_aa`, `φ_ab` and `φ_bb` of each step, by the sources.
    curvatures: Vec<[Operand; 3]>,
}

impl<'a> Sweep<'a> {
    fn new(shape: &'a Shape, scales: &[Scale], has_derivatives: bool) -> Self {
        let mut writer = Writer::default();
        let values = (0..shape.inputs as u32).map(|input| writer.load(Load::Input(input))).collect();
        let mut sweep = Self { shape, writer, values, slopes: Vec::new(), curvatures: Vec::new() };
        (0..shape.steps.len()).for_each(|step| sweep.push(step, scales, has_derivatives));
        sweep
    }

    /// The place of an operand's source, unless it is constant.
    fn place(&self, operand: usize) -> Option<usize> {
        match self.shape.sources[operand] {
            Source::Unit => None,
            Source::Input(input) => Some(input as usize),
            Source::Step(step) => Some(self.shape.inputs + step as usize),
        }
    }

    fn push(&mut self, step: usize, scales: &[Scale], has_derivatives: bool) {
        let (operator, operands) = (self.shape.steps[step].0, self.shape.operands(step));
        let (mut sum, mut arguments) = (ZERO, [ZERO; 3]);
        for (k, operand) in operands.clone().enumerate() {
            let source = self.place(operand).map_or(ONE, |place| self.values[place]);
            let scale = match scales[operand] {
                Scale::Literal(scale) => Operand::constant(scale),
                Scale::Parameter(parameter) => self.writer.load(Load::Parameter(parameter)),
            };
            self.slopes.push(scale);
            match operator {
                Operator::Sum => sum = self.writer.multiply_add(scale, source, sum, Product::Value),
                _ => arguments[k] = self.writer.multiply(scale, source, Product::Value),
            }
        }
        let (writer, scales) = (&mut self.writer, &mut self.slopes[operands]);
        let value = if operator == Operator::Sum { sum } else { writer.apply(operator, &mut arguments) };
        self.values.push(value);
        let mut curvatures = [ZERO; 3];
        if has_derivatives && operator != Operator::Sum {
            let slopes;
            (slopes, curvatures) = writer.derivatives(operator, arguments, value);
            let (a, b) = (scales[0], scales[scales.len() - 1]);
            for (curvature, factors) in curvatures.iter_mut().zip([[a, a], [a, b], [b, b]]) {
                *curvature = factors.into_iter().fold(*curvature, |c, scale| writer.multiply(c, scale, Product::Chain));
            }
            scales.iter_mut().zip(slopes).for_each(|(s, slope)| *s = writer.multiply(slope, *s, Product::Chain));
        }
        self.curvatures.push(curvatures);
    }

    /// The derivative by each place of a weighted sum of places.
    fn reverse(&mut self, seeds: impl IntoIterator<Item = (usize, Operand)>) -> Vec<Operand> {
        let mut adjoints = vec![ZERO; self.values.len()];
        seeds.into_iter().for_each(|(place, weight)| adjoints[place] = weight);
        for step in (0..self.shape.steps.len()).rev() {
            let adjoint = adjoints[self.shape.inputs + step];
            for operand in self.shape.operands(step).filter(|_| adjoint != ZERO) {
                if let Some(place) = self.place(operand) {
                    let slope = self.slopes[operand];
                    adjoints[place] = self.writer.multiply_add(adjoint, slope, adjoints[place], Product::Chain);
                }
            }
        }
        adjoints
    }

    /// The gradient of each place, one after another. `visit` sees each step, and those found before its own.
    fn forward(&mut self, mut visit: impl FnMut(&mut Self, usize, &[Operand])) -> Vec<Operand> {
        let n = self.shape.inputs;
        let mut tangents = vec![ZERO; self.values.len() * n];
        (0..n).for_each(|input| tangents[input * n + input] = ONE);
        for step in 0..self.shape.steps.len() {
            let (earlier, own) = tangents.split_at_mut((n + step) * n);
            visit(self, step, earlier);
            for operand in self.shape.operands(step) {
                let Some(place) = self.place(operand) else { continue };
                for (sum, &tangent) in own.iter_mut().zip(&earlier[place * n..][..n]) {
                    *sum = self.writer.multiply_add(self.slopes[operand], tangent, *sum, Product::Chain);
                }
            }
        }
        tangents
    }
}

/// Collects instructions, and leaves out those whose result is known.
#[derive(Default)]
struct Writer {
    instructions: Vec<Instruction>,
    /// Angles with their sines and cosines. Each is the other's slope, and they are most of the cost of many models.
    angles: Vec<[Operand; 3]>,
}

impl Writer {
    fn finish(mut self, results: &[Operand]) -> Code {
        let results = results.iter().map(|&result| self.settle(result).node).collect();
        Code::new(self.instructions, results)
    }

    fn emit(&mut self, operation: Operation, operands: &[Operand], constants: [f64; 2]) -> Operand {
        let from = std::array::from_fn(|k| operands.get(k).map_or(NONE, |operand| operand.node));
        self.instructions.push(Instruction { operation, to: NONE, from, constants });
        Operand::node(self.instructions.len() as u32 - 1)
    }

    fn load(&mut self, what: Load) -> Operand {
        self.emit(Operation::Load(what), &[], [0.0; 2])
    }

    /// The same quantity in a register of its own.
    fn settle(&mut self, a: Operand) -> Operand {
        match a.as_constant() {
            Some(value) => self.emit(Operation::Literal, &[], [value, 0.0]),
            None if a.scale == 1.0 => a,
            // Adding -0 changes no number, not even a zero.
            None => self.emit(Operation::Line, &[a], [a.scale, -0.0]),
        }
    }

    fn add(&mut self, a: Operand, b: Operand) -> Operand {
        let (low, high) = if a.node < b.node { (a, b) } else { (b, a) };
        match high.as_constant() {
            _ if a.node == b.node => Operand::node(a.node).scaled(a.scale + b.scale),
            Some(0.0) => low,
            Some(constant) => self.emit(Operation::Line, &[low], [low.scale, constant]),
            None => self.emit(Operation::Combine, &[a, b], [a.scale, b.scale]),
        }
    }

    fn multiply(&mut self, a: Operand, b: Operand, product: Product) -> Operand {
        self.multiply_add(a, b, ZERO, product)
    }

    /// `a b + c`.
    fn multiply_add(&mut self, a: Operand, b: Operand, c: Operand, product: Product) -> Operand {
        if a.is_constant() || b.is_constant() {
            return self.add(if a.is_constant() { b.scaled(a.scale) } else { a.scaled(b.scale) }, c);
        }
        let [a, b] = [a, b].map(|factor| if factor.has_moderate_scale() { factor } else { self.settle(factor) });
        if c.is_constant() {
            let product = self.emit(Operation::Multiply(product), &[a, b], [0.0; 2]).scaled(a.scale * b.scale);
            return self.add(product, c);
        }
        self.emit(Operation::MultiplyAdd(product), &[a, b, c], [a.scale * b.scale, c.scale])
    }

    /// The sine and cosine of an angle.
    fn sin_cos(&mut self, angle: Operand) -> [Operand; 2] {
        if let Some(&[_, sin, cos]) = self.angles.iter().rfind(|known| known[0] == angle) {
            return [sin, cos];
        }
        let settled = self.settle(angle);
        let [sin, cos] = [Curve::Sin, Curve::Cos].map(|curve| self.emit(Operation::Curve(curve), &[settled], [0.0; 2]));
        self.angles.push([angle, sin, cos]);
        [sin, cos]
    }

    /// The value of an operation other than a sum. Arguments that it needs in registers are put there.
    fn apply(&mut self, operator: Operator, arguments: &mut [Operand; 3]) -> Operand {
        let [a, b, _] = *arguments;
        let (operation, count) = match operator {
            Operator::Sum => unreachable!("a sum has no fixed number of arguments"),
            Operator::Product => return self.multiply(a, b, Product::Value),
            Operator::Square => return self.multiply(a, a, Product::Value),
            Operator::Curve(Curve::Sin) => return self.sin_cos(a)[0],
            Operator::Curve(Curve::Cos) => return self.sin_cos(a)[1],
            Operator::Curve(curve) => (Operation::Curve(curve), 1),
            Operator::Surface(surface) => (Operation::Surface(surface), 2),
            Operator::Select => (Operation::Select, 3),
        };
        arguments[..count].iter_mut().for_each(|argument| *argument = self.settle(*argument));
        self.emit(operation, &arguments[..count], [0.0; 2])
    }

    /// The slopes and curvatures of an operation that has been applied.
    fn derivatives(
        &mut self,
        operator: Operator,
        [a, b, _]: [Operand; 3],
        value: Operand,
    ) -> ([Operand; 3], [Operand; 3]) {
        let alone = |derivative| [derivative, ZERO, ZERO];
        match operator {
            Operator::Sum => unreachable!("a sum's slopes are its scales"),
            Operator::Product => ([b, a, ZERO], [ZERO, ONE, ZERO]),
            Operator::Square => (alone(a.scaled(2.0)), alone(Operand::constant(2.0))),
            Operator::Select => {
                let [then, otherwise] = [[ONE, ZERO], [ZERO, ONE]].map(|[b, c]| self.apply(operator, &mut [a, b, c]));
                ([ZERO, then, otherwise], [ZERO; 3])
            }
            Operator::Curve(Curve::Sin) => (alone(self.sin_cos(a)[1]), alone(value.scaled(-1.0))),
            Operator::Curve(Curve::Cos) => (alone(self.sin_cos(a)[0].scaled(-1.0)), alone(value.scaled(-1.0))),
            Operator::Curve(curve) => {
                let rule = self.emit(Operation::CurveRule(curve), &[a, value], [0.0; 2]);
                let [slope, curvature] = self.take(rule, [!curve.is_step(), curve.is_curved()]);
                (alone(slope), alone(curvature))
            }
            Operator::Surface(surface) => {
                let rule = self.emit(Operation::SurfaceRule(surface), &[a, b, value], [0.0; 2]);
                let ([by_a, by_b], [aa, ab, bb]) = (surface.slopes(), surface.curvatures());
                let [by_a, by_b, aa, ab, bb] = self.take(rule, [by_a, by_b, aa, ab, bb]);
                ([by_a, by_b, ZERO], [aa, ab, bb])
            }
        }
    }

    /// Those of a rule's derivatives that can be other than 0.
    fn take<const N: usize>(&mut self, rule: Operand, exists: [bool; N]) -> [Operand; N] {
        std::array::from_fn(|k| if exists[k] { self.emit(Operation::Take(k as u8), &[rule], [0.0; 2]) } else { ZERO })
    }
}
