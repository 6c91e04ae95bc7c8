//! Keeps a function's compiled trace for as long as its guards hold.

use super::recorder::{CONSTANT, Recorder};
use super::traced::Traced;
use crate::ad::call::{Frame, Function};
use crate::ad::graph::{Builder, Operand};
use crate::ad::outputs::{Fault, Purpose};
use crate::ad::programme::Programme;
use crate::ad::ties;
use crate::linalg::{Element, assign};

/// Functions to trace, and which of their results are wanted.
type Task<'a, F> = (&'a dyn Function<Traced<F>>, Purpose);

/// The functions as expressions.
pub struct Recorded {
    pub builder: Builder,
    pub outputs: Vec<Operand>,
    /// What the functions observed. With none, the expressions hold at every point.
    pub guards: Vec<u64>,
}

impl Recorded {
    /// Traces the functions at `x`. There must be as many as are expected.
    pub fn at<F: Element>(task: Task<'_, F>, x: &[F], expected: Option<usize>) -> Result<Self, Fault> {
        let (Recorder { builder, guards, .. }, outputs) = run(task, x, expected, Some(Builder::new(x.len())))?;
        Ok(Self { builder: builder.expect("only a fault takes the builder away"), outputs, guards })
    }
}

fn run<F: Element>(
    task: Task<'_, F>,
    x: &[F],
    expected: Option<usize>,
    builder: Option<Builder>,
) -> Result<(Recorder, Vec<Operand>), Fault> {
    let mut outputs = Vec::new();
    let recorder = Recorder::record(builder, &mut |recording| {
        let (mut frame, variables) = (Frame::default(), (0..).zip(x));
        let results = frame.call(task, variables.map(|(j, &value)| Traced::variable(value, j, recording)), expected)?;
        let expressions = results.iter().map(|result| result.0.expression());
        if expressions.clone().any(|expression| ![recording, CONSTANT].contains(&expression.recording)) {
            return Err(Fault::Stray);
        }
        outputs.extend(expressions.map(|expression| expression.operand));
        Ok(())
    })?;
    Ok((recorder, outputs))
}

/// The latest trace of one problem's functions. Their data must not change while it is kept.
#[derive(Clone, Debug, Default)]
pub struct Trace<F> {
    programme: Option<Programme<F>>,
    guards: Vec<u64>,
    /// The point at which the guards last held.
    checked: Vec<F>,
    /// Whether they failed at the last new point. They are then likely to fail again, as those on a `value()` always
    /// do, and the run that checks them may as well build the graph.
    is_changing: bool,
    /// The number of [ties] that the functions met.
    ties: usize,
}

impl<F: Element> Trace<F> {
    /// The functions compiled, in a form that holds at `x`. There must be as many as are expected.
    pub fn update(&mut self, task: Task<'_, F>, x: &[F], expected: Option<usize>) -> Result<&mut Programme<F>, Fault> {
        let is_same = |(a, b): (&F, &F)| a.widen().to_bits() == b.widen().to_bits();
        let is_known = self.programme.is_some();
        if !(is_known && (self.guards.is_empty() || self.checked.iter().zip(x).all(is_same))) {
            if !is_known || self.is_changing || ties::count(|| run(task, x, expected, None)).0?.0.guards != self.guards
            {
                let (recorded, ties) = ties::count(|| Recorded::at(task, x, expected));
                let Recorded { builder, outputs, guards } = recorded?;
                self.ties = ties;
                self.is_changing = is_known && guards != self.guards;
                if self.is_changing || !is_known {
                    let list = |i: usize, operands: &mut Vec<Operand>| operands.push(outputs[i]);
                    (self.guards, self.programme) = (guards, None);
                    self.programme = Some(Programme::new(&builder.finish(), outputs.len(), &list, None));
                }
            }
            assign(&mut self.checked, if self.guards.is_empty() { &[] } else { x });
        }
        Ok(self.programme.as_mut().expect("it was known, or has been compiled"))
    }

    /// What the last [`update`](Self::update) gave.
    pub fn programme(&mut self) -> Option<&mut Programme<F>> {
        self.programme.as_mut()
    }

    /// The number of ties at the point of the last [`update`](Self::update).
    pub fn ties(&self) -> usize {
        self.ties
    }

    /// Whether another point may need another trace.
    pub fn has_guards(&self) -> bool {
        !self.guards.is_empty()
    }
}
