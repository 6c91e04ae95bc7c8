//! The reduced Hessian `ZᵀHZ`, or an estimate of it, kept positive definite as the superbasics change.

use serde::{Deserialize, Serialize};

use super::basis::Basis;
use super::kkt::Kkt;
use super::limited::Limited;
use super::model::Model;
use crate::ad::Real;
use crate::linalg::{Triangle, assign, dot, refill};

/// How the reduced Hessian is held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Form {
    /// Exactly, as `RᵀR`.
    #[default]
    Cholesky,
    /// Exactly, in the sparse factors of the [KKT matrix](super::kkt).
    Kkt,
    /// As a BFGS estimate `RᵀR`.
    Bfgs,
    /// As a BFGS estimate from [the last few steps](super::limited).
    Limited,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Curvature<F: Real> {
    pub form: Form,
    pub factor: Triangle<F>,
    pub kkt: Kkt<F>,
    limited: Limited<F>,
    /// An estimate's curvature along directions that it knows nothing of.
    typical: F,
    /// The updates of an estimate since it was cleared.
    pub updates: u64,
    #[serde(skip)]
    u: Vec<F>,
    #[serde(skip)]
    v: Vec<F>,
}

impl<F: Real> Curvature<F> {
    /// Becomes the exact reduced Hessian of no variables.
    pub fn clear(&mut self) {
        self.form = Form::Cholesky;
        self.factor.truncate(0);
    }

    /// Becomes the estimate `typical × I`, which is dense up to the order `dense_limit`.
    pub fn guess(&mut self, order: usize, typical: F, dense_limit: usize) {
        (self.typical, self.updates) = (typical, 0);
        self.form = if order <= dense_limit { Form::Bfgs } else { Form::Limited };
        self.limited.clear();
        self.factor.truncate(0);
        if self.form == Form::Bfgs {
            self.make_room(order);
            self.factor.set_identity(order, typical.sqrt());
        }
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.form, Form::Cholesky | Form::Kkt)
    }

    /// `vector = (ZᵀHZ)⁻¹ vector`, leaving `R⁻ᵀ vector` in `half` if there is an `R`. False if it is singular.
    pub fn solve(&mut self, model: &Model<F>, basis: &Basis<F>, vector: &mut [F], half: &mut Vec<F>) -> bool {
        match self.form {
            Form::Cholesky | Form::Bfgs => {
                self.factor.solve_transposed(vector);
                assign(half, vector);
                self.factor.solve(vector);
            }
            Form::Kkt => return self.kkt.solve(model, &basis.superbasic, vector),
            Form::Limited => self.limited.solve(self.typical, vector),
        }
        true
    }

    /// Gives an exact form one more variable, with its `coupling` and the curvature of its conjugate direction.
    pub fn push(&mut self, variable: usize, coupling: &[F], curvature: F) {
        if self.form == Form::Kkt {
            return self.kkt.toggle(variable);
        }
        self.make_room(coupling.len() + 1);
        self.factor.push_column(coupling, curvature.max(F::ZERO).sqrt());
    }

    /// Gives an estimate one more variable, which is coupled to no other.
    pub fn push_unknown(&mut self, dense_limit: usize) {
        let order = self.factor.order();
        if self.form == Form::Bfgs && order < dense_limit {
            self.make_room(order + 1);
            refill(&mut self.u, order, F::ZERO);
            self.factor.push_column(&self.u, self.typical.sqrt());
        } else {
            self.form = Form::Limited;
            self.limited.push();
        }
    }

    /// Drops superbasic number `k`, which is `variable`.
    pub fn remove(&mut self, k: usize, variable: usize) {
        match self.form {
            Form::Cholesky | Form::Bfgs if k + 1 == self.factor.order() => self.factor.truncate(k),
            Form::Cholesky | Form::Bfgs => self.factor.remove_column(k, |_, _| {}),
            Form::Kkt => self.kkt.toggle(variable),
            Form::Limited => self.limited.remove(k),
        }
    }

    /// Exchanges superbasic number `k` with the basic variable whose row of `B⁻¹S` is `row`, so that
    /// `Z ← Z (I + eₖvᵀ)`. If that variable is `about_to_go`, its own column is left unscaled.
    pub fn exchange(&mut self, k: usize, row: impl Iterator<Item = F>, about_to_go: bool) {
        if self.form == Form::Kkt {
            return;
        }
        self.v.clear();
        self.v.extend(row);
        let factor = -self.v[k].recip();
        self.v.iter_mut().for_each(|entry| *entry *= factor);
        self.v[k] = if about_to_go { F::ZERO } else { factor - F::ONE };
        if self.v.iter().all(|&entry| entry == F::ZERO) {
            return;
        }
        if self.form == Form::Limited {
            self.limited.exchange(k, &self.v);
        } else {
            self.u.clear();
            self.u.extend((0..=k).map(|i| self.factor.row(i)[k - i]));
            self.factor.add_outer(&mut self.u, &self.v, |_, _| {});
        }
    }

    /// The BFGS update of an estimate for a step and the change of the reduced gradient, which are overwritten.
    pub fn update(&mut self, step: &mut [F], change: &mut [F]) {
        let (curvature, square) = (dot(step, change), dot(change, change));
        let is_convex = curvature > F::EPSILON * square.sqrt() * dot(step, step).sqrt();
        if !(is_convex && (square / curvature).is_normal()) {
            return;
        }
        // The scaling of Shanno and Phua (1978).
        self.typical = square / curvature;
        if self.form == Form::Limited {
            self.limited.update(step, change);
        } else {
            if self.updates == 0 {
                self.factor.set_identity(step.len(), self.typical.sqrt());
            }
            self.factor.bfgs(step, change);
        }
        self.updates += 1;
    }

    fn make_room(&mut self, order: usize) {
        // A few sizes, each about 1½ times the last; odd multiples of 8 keep columns off one set of the cache.
        let mut capacity = 8;
        while capacity < order {
            capacity = (capacity * 3 / 2).next_multiple_of(16) + 8;
        }
        self.factor.reserve(capacity);
    }
}
