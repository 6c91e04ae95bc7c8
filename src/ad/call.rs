//! Calls of a problem's functions.
//!
//! They arrive as a trait object, so a user's crate compiles them once for each kind of number, and
//! all the rest is compiled here, once for each precision.

use super::kind::Kind;
use super::number::Number;
use super::outputs::{Fault, Outputs, Purpose};

/// Functions of numbers of the kind `K`.
pub trait Function<K> {
    /// Evaluates them at `x`.
    fn call(&self, x: &[Number<K>], outputs: &mut Outputs<Number<K>>);
}

/// The arguments and results of a call.
pub struct Frame<K> {
    x: Vec<Number<K>>,
    pub outputs: Outputs<Number<K>>,
}

impl<K: Kind> Default for Frame<K> {
    fn default() -> Self {
        Self { x: Vec::new(), outputs: Outputs::default() }
    }
}

impl<K: Kind> Frame<K> {
    /// Calls the functions at `x`, and returns their results, of which there must be as many as are expected.
    #[inline]
    pub fn call(
        &mut self,
        (functions, purpose): (&(impl Function<K> + ?Sized), Purpose),
        x: impl Iterator<Item = K>,
        expected: Option<usize>,
    ) -> Result<&[Number<K>], Fault> {
        self.x.clear();
        self.x.extend(x.map(Number));
        self.outputs.values.clear();
        self.outputs.ranges.clear();
        (self.outputs.purpose, self.outputs.expected, self.outputs.fault) = (purpose, expected, None);
        functions.call(&self.x, &mut self.outputs);

        let found = self.outputs.values.len();
        match (self.outputs.fault, expected) {
            (Some(fault), _) => Err(fault),
            (_, Some(expected)) if found != expected => Err(Fault::Count { expected, found }),
            _ => Ok(&self.outputs.values),
        }
    }
}
