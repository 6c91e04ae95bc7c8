//! Objectives that are sums of squares: `constant + Σ wᵢ eᵢ(x)²` with positive weights, or the negative of that to be
//! maximised. Their residuals are `√(2wᵢ) eᵢ`.

use std::cell::{OnceCell, RefCell, RefMut};
use std::collections::BTreeMap;

use crate::ad::Real;
use crate::ad::Trace;
use crate::ad::graph::{Graph, Operand, Operator};
use crate::ad::programme::Programme;
use crate::linalg::sparse::SparseMatrix;
use crate::linalg::{refill, scale};
use crate::problem::dense::{spread, spread_symmetric};
use crate::problem::{Halt, Loss, Residuals, Squares, write_hessian, write_jacobian};

/// The residuals of such an objective.
#[derive(Clone, Debug)]
pub struct SumOfSquares<'a, F> {
    graph: &'a Graph,
    constant: f64,
    /// Each `e`, and its factor. That is applied last, so that a difference within `e` keeps its digits.
    expressions: Vec<Operand>,
    factors: Vec<F>,
    /// Compiled when first wanted, since only some methods use it.
    programme: OnceCell<RefCell<Programme<F>>>,
    weights: RefCell<Vec<F>>,
    sparse: RefCell<SparseMatrix<F>>,
}

impl<'a, F: Real> SumOfSquares<'a, F> {
    /// The residuals of `constant + body`, if it has that form.
    pub fn recognise(graph: &'a Graph, mut constant: f64, body: Operand) -> Option<Self> {
        let (mut expressions, mut factors) = (Vec::new(), Vec::new());
        let mut pending = BTreeMap::from([(body.node, body.scale)]);
        // The latest node first, so that each is met once, with its whole weight.
        while let Some((node, weight)) = pending.pop_last() {
            match graph.operator(node) {
                None if Operand::node(node).is_constant() => constant += weight,
                Some(Operator::Sum) => {
                    let terms = graph.operands(node).iter();
                    terms.for_each(|term| *pending.entry(term.node).or_default() += weight * term.scale);
                }
                Some(Operator::Square) if weight > 0.0 => {
                    let root = graph.operands(node)[0];
                    expressions.push(Operand::node(root.node));
                    factors.push(F::of((2.0 * weight).sqrt() * root.scale));
                }
                _ => return None,
            }
        }
        expressions.reverse();
        factors.reverse();
        let (programme, weights, sparse) = Default::default();
        (!factors.is_empty()).then_some(Self { graph, constant, expressions, factors, programme, weights, sparse })
    }

    fn programme(&self) -> RefMut<'_, Programme<F>> {
        let list = |i: usize, operands: &mut Vec<Operand>| operands.push(self.expressions[i]);
        let compile = || RefCell::new(Programme::new(self.graph, self.expressions.len(), &list, None));
        self.programme.get_or_init(compile).borrow_mut()
    }
}

impl<F: Real> Residuals<F> for SumOfSquares<'_, F> {
    fn squares(&self) -> Squares {
        Squares { loss: Loss::Squared, constant: self.constant }
    }

    fn values(&self, x: &[F], values: &mut Vec<F>) -> Result<(), Halt> {
        refill(values, self.factors.len(), F::ZERO);
        self.programme().values(x, values);
        values.iter_mut().zip(&self.factors).for_each(|(value, &factor)| *value *= factor);
        Ok(())
    }

    fn jacobian(&self, x: &[F], jacobian: &mut [F]) -> Result<(), Halt> {
        let sparse = &mut *self.sparse.borrow_mut();
        self.sparse_jacobian(x, &mut Trace::default(), sparse)?;
        spread(&sparse.pattern, &sparse.values, jacobian);
        Ok(())
    }

    fn hessian(&self, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
        let sparse = &mut *self.sparse.borrow_mut();
        self.sparse_hessian((x, weights), &mut Trace::default(), sparse)?;
        spread_symmetric(&sparse.pattern, &sparse.values, hessian);
        Ok(())
    }

    fn sparse_jacobian(&self, x: &[F], _: &mut Trace<F>, jacobian: &mut SparseMatrix<F>) -> Result<bool, Halt> {
        write_jacobian(&mut self.programme(), x, jacobian)?;
        let SparseMatrix { pattern, values } = jacobian;
        self.factors.iter().enumerate().for_each(|(i, &factor)| scale(factor, &mut values[pattern.range(i)]));
        Ok(true)
    }

    fn sparse_hessian(
        &self,
        (x, weights): (&[F], &[F]),
        _: &mut Trace<F>,
        hessian: &mut SparseMatrix<F>,
    ) -> Result<bool, Halt> {
        let own = &mut *self.weights.borrow_mut();
        own.clear();
        own.extend(weights.iter().zip(&self.factors).map(|(&weight, &factor)| weight * factor));
        Ok(write_hessian(&mut self.programme(), (x, own), hessian))
    }
}
