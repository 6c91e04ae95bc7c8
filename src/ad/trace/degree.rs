//! Whether functions are polynomials of low degree, by their form. One run on traced numbers finds out, and builds
//! nothing: in place of its node, each number carries its degree.

use super::recorder::{CONSTANT, Recorder};
use super::traced::Traced;
use crate::ad::call::{Frame, Function};
use crate::ad::outputs::{Fault, Purpose};
use crate::linalg::Element;

/// Why functions are not all of some degree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excess {
    /// The one with this number is not.
    Function(usize),
    /// They look at the variables' values, so their form at one point says nothing of that at another.
    Branch,
}

/// What keeps the functions from being of this degree at most, if anything does.
pub fn excess<F: Element>(
    frame: &mut Frame<Traced<F>>,
    task: (&dyn Function<Traced<F>>, Purpose),
    (x, count): (&[F], usize),
    degree: u32,
) -> Result<Option<Excess>, Fault> {
    let mut first = None;
    let has_branched = Recorder::find_degrees(&mut |recording| {
        let results = frame.call(task, x.iter().map(|&value| Traced::variable(value, 1, recording)), Some(count))?;
        let mut expressions = results.iter().map(|result| result.0.expression());
        if expressions.clone().any(|expression| ![recording, CONSTANT].contains(&expression.recording)) {
            return Err(Fault::Stray);
        }
        first = expressions.position(|expression| expression.degree() > degree);
        Ok(())
    })?;
    Ok(first.map(Excess::Function).or(has_branched.then_some(Excess::Branch)))
}
