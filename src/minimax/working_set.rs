//! The functions and constraints that a step holds active, and their factorisation.
//!
//! One active function, the *reference* `r`, stands for the maximum, which removes the extra variable
//! of the constrained form. Each other member `i` then asks `nᵢᵀd = bᵢ`, where
//!
//! ```text
//! nᵢ = aᵢ − aᵣ,  bᵢ = fᵣ − fᵢ   for a function;        nᵢ = aᵢ,  bᵢ = −fᵢ   for a constraint.
//! ```
//!
//! The normals `N` are held in a [`Conjugate`] for the metric `G`, so that `RᵀR = NᵀG⁻¹N` is the
//! range-space matrix. Let `c = Zᵀaᵣ`. The step that minimises `aᵣᵀd + ½ σ dᵀGd` on the working set is
//! `d = Z w`, with multipliers `u`:
//!
//! ```text
//! w₁ = R⁻ᵀb,      w₂ = −c₂/σ,      u = −R⁻¹(σ w₁ + c₁),      uᵣ = 1 − Σ uᵢ over the functions.
//! ```

use serde::{Deserialize, Serialize};

use super::model::{Kind, Member, Model, ROUNDING};
use crate::ad::Real;
use crate::linalg::{Conjugate, Row, assign, dot_abs, norm, refill, scale};
use crate::solution::Solution;

/// The working set, and the step on it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct WorkingSet<F: Real> {
    pub factor: Conjugate<F>,
    pub reference: Member,
    /// The members other than the reference, in the order of the factor's columns.
    pub members: Vec<Member>,
    /// `u`, one for each of `members`.
    pub multipliers: Vec<F>,
    /// `d`.
    pub step: Vec<F>,
    /// `w`, whose length is that of the step in the metric.
    pub coordinates: Vec<F>,
    /// `Zᵀn` for the candidate last examined.
    pub image: Vec<F>,
    /// `√(G⁻¹)ⱼⱼ`: how far a unit step can move each variable. It sets the scale of rounding errors.
    pub extents: Vec<F>,
    pub additions: u64,
    pub removals: u64,
    work: Vec<F>,
    earlier: Vec<Member>,
}

impl<F: Real> WorkingSet<F> {
    /// Becomes empty, in the diagonal metric in which `lengths` are unit steps.
    pub fn reset(&mut self, lengths: impl ExactSizeIterator<Item = F>) {
        let n = lengths.len();
        self.factor.reset(lengths, n);
        for vector in [&mut self.step, &mut self.coordinates, &mut self.image, &mut self.extents, &mut self.work] {
            refill(vector, n, F::ZERO);
        }
        self.members.clear();
        self.members.reserve(n + 2);
        self.earlier.clear();
        self.earlier.reserve(n + 2);
        self.multipliers.clear();
        self.multipliers.reserve(n + 1);
        self.reference = Member::default();
    }

    /// Factorises anew, for a new model or metric, with those members that `keep` and are independent.
    pub fn rebuild(&mut self, model: &Model<F>, reference: Member, keep: impl Fn(Member) -> bool) {
        let n = self.step.len();
        self.extents.fill(F::ZERO);
        for k in 0..n {
            self.extents.iter_mut().zip(self.factor.z.row(k)).for_each(|(sum, &z)| *sum += z * z);
        }
        self.extents.iter_mut().for_each(|sum| *sum = sum.sqrt());

        std::mem::swap(&mut self.members, &mut self.earlier);
        self.earlier.push(self.reference);
        self.members.clear();
        self.multipliers.clear();
        self.factor.clear(n);
        self.reference = reference;
        let earlier = std::mem::take(&mut self.earlier);
        self.extend(model, earlier.iter().copied().filter(|&member| keep(member)));
        self.earlier = earlier;
    }

    /// [`rebuild`](Self::rebuild) with all members. The function with the largest multiplier becomes the
    /// reference, whose own multiplier is found by subtraction.
    pub fn refresh(&mut self, model: &Model<F>) {
        let functions = self.iter().filter(|(member, _)| member.is_function());
        let heaviest = functions.reduce(|best, other| if other.1 > best.1 { other } else { best });
        self.rebuild(model, heaviest.map_or(self.reference, |(member, _)| member), |_| true);
    }

    /// Takes the members from an earlier result, given its multipliers in the solvers' signs.
    /// They have yet to be factorised.
    pub fn recall(&mut self, model: &Model<F>, multipliers: &[F], earlier: &Solution<F>) {
        let functions = model.description.objectives;
        let entries = multipliers.iter().enumerate().map(|(index, &multiplier)| {
            if index < functions { (Kind::Function, index, multiplier) } else { (Kind::Linear, index, -multiplier) }
        });
        let sign = -model.description.goal.sign::<F>();
        let bounds = earlier.bound_multipliers.iter().enumerate().map(|(j, &m)| (Kind::Bound, j, sign * m));
        let members = entries.chain(bounds).filter(|row| row.2 != F::ZERO);
        let members = members.map(|(kind, index, m)| Member { kind, index, is_negated: m < F::ZERO });
        self.members.clear();
        self.members.extend(members.filter(|&member| model.has(member)).take(self.step.len() + 1));
        self.reference = match self.members.first() {
            Some(first) if first.is_function() => self.members.remove(0),
            _ => model.highest(),
        };
        refill(&mut self.multipliers, self.members.len(), F::ZERO);
    }

    /// Every member with its multiplier, the reference first.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (Member, F)> + Clone {
        let others = self.members.iter().copied().zip(self.multipliers.iter().copied());
        std::iter::once((self.reference, self.reference_multiplier())).chain(others)
    }

    #[inline]
    pub fn holds(&self, member: Member) -> bool {
        member == self.reference || self.members.contains(&member)
    }

    /// Writes the members, the reference among them.
    pub fn list(&self, members: &mut Vec<Member>) {
        assign(members, &self.members);
        members.push(self.reference);
    }

    /// Whether the set consists of these members.
    pub fn is_just(&self, members: &[Member]) -> bool {
        members.len() == self.members.len() + 1 && members.iter().all(|&member| self.holds(member))
    }

    /// Adds each of the candidates that is independent, with no multiplier.
    pub fn extend(&mut self, model: &Model<F>, candidates: impl Iterator<Item = Member>) {
        for candidate in candidates {
            if !self.is_vertex() && !self.holds(candidate) && self.examine(model, candidate) > F::ZERO {
                self.append(candidate, F::ZERO);
            }
        }
    }

    /// Whether the members leave no direction free.
    #[inline]
    pub fn is_vertex(&self) -> bool {
        self.members.len() == self.step.len()
    }

    /// The sum of those `entries`, one for each member, that belong to functions.
    #[inline]
    pub fn sum_over_functions(&self, entries: &[F]) -> F {
        self.members.iter().zip(entries).filter(|(member, _)| member.is_function()).map(|(_, &entry)| entry).sum()
    }

    #[inline]
    pub fn reference_multiplier(&self) -> F {
        F::ONE - self.sum_over_functions(&self.multipliers)
    }

    /// Sets `image` for a candidate. Returns the length of its part outside the span of the members,
    /// or zero if rounding could account for that.
    pub fn examine(&mut self, model: &Model<F>, candidate: Member) -> F {
        let size = if candidate.kind == Kind::Bound {
            let (j, sign) = (candidate.index, candidate.sign::<F>());
            self.image.iter_mut().enumerate().for_each(|(k, entry)| *entry = sign * self.factor.z[(k, j)]);
            self.extents[j]
        } else {
            self.work.fill(F::ZERO);
            model.add_gradient(candidate, F::ONE, &mut self.work);
            if candidate.is_function() {
                model.add_gradient(self.reference, -F::ONE, &mut self.work);
            }
            self.factor.image(Row::Dense(&self.work), &mut self.image);
            dot_abs(&self.work, &self.extents)
        };
        let outside = norm(&self.image[self.members.len()..]);
        if outside > F::of(ROUNDING) * F::EPSILON * size { outside } else { F::ZERO }
    }

    /// Adds the candidate last examined, which must be independent.
    pub fn add(&mut self, member: Member, multiplier: F) {
        self.append(member, multiplier);
        self.additions += 1;
    }

    fn append(&mut self, member: Member, multiplier: F) {
        self.factor.free_direction(&self.image, &mut self.work);
        self.factor.push(&mut self.image, &self.work);
        self.members.push(member);
        self.multipliers.push(multiplier);
    }

    /// Removes member `k`.
    pub fn remove(&mut self, k: usize) {
        self.factor.remove(k, &mut []);
        self.members.remove(k);
        self.multipliers.remove(k);
        self.removals += 1;
    }

    /// Removes the reference, in favour of the function with the largest multiplier. False, with nothing
    /// changed, if there is no other function.
    pub fn remove_reference(&mut self) -> bool {
        let functions = (0..self.members.len()).filter(|&k| self.members[k].is_function());
        let Some(k) = functions.reduce(|best, k| if self.multipliers[k] > self.multipliers[best] { k } else { best })
        else {
            return false;
        };
        // The heir's normal is subtracted from that of every other function: a change of rank one.
        let Self { factor, image: column, work: is_function, members, .. } = self;
        column.fill(F::ZERO);
        (0..=k).for_each(|i| column[i] = -factor.r.row(i)[k - i]);
        factor.remove(k, column);
        self.reference = members.remove(k);
        members.iter().zip(&mut *is_function).for_each(|(m, e)| *e = if m.is_function() { F::ONE } else { F::ZERO });
        let (q, Conjugate { z, r, .. }) = (members.len(), factor);
        r.add_outer(&mut column[..=q], &is_function[..q], |i, rotation| z.rotate_rows(i, i + 1, rotation));
        self.multipliers.remove(k);
        self.removals += 1;
        true
    }

    /// Replaces a reference that is the only function, which leaves the normals as they are.
    pub fn replace_reference(&mut self, function: Member) {
        debug_assert!(self.members.iter().all(|member| !member.is_function()));
        self.reference = function;
        self.additions += 1;
        self.removals += 1;
    }

    /// Removes a member whose multiplier has the wrong sign, if there is one: the worst constraint, or
    /// else the worst function. (The multipliers of the two kinds have different units.)
    pub fn remove_negative(&mut self, model: &Model<F>) -> bool {
        let (mut constraint, mut function) = ((None, F::ZERO), (None, F::ZERO));
        for (k, (&member, &multiplier)) in self.members.iter().zip(&self.multipliers).enumerate() {
            if multiplier < F::ZERO && !model.is_equality(member) {
                let (worst, pull) = match member.kind {
                    Kind::Function => (&mut function, multiplier),
                    _ => (&mut constraint, multiplier * model.size(member, &self.extents)),
                };
                if pull < worst.1 {
                    *worst = (Some(k), pull);
                }
            }
        }
        if constraint.0.is_none() && self.reference_multiplier() < function.1 {
            return self.remove_reference();
        }
        constraint.0.or(function.0).map(|k| self.remove(k)).is_some()
    }

    /// Sets `coordinates` to `−c`.
    #[inline]
    fn descend(&mut self, model: &Model<F>) {
        self.factor.image(Row::Dense(model.gradients.row(self.reference.index)), &mut self.coordinates);
        scale(-self.reference.sign::<F>(), &mut self.coordinates);
    }

    /// Sets the least-squares multipliers, and the direction of steepest descent that keeps all members
    /// active, with its coordinates.
    pub fn fit(&mut self, model: &Model<F>) {
        let q = self.members.len();
        self.descend(model);
        self.multipliers.copy_from_slice(&self.coordinates[..q]);
        self.factor.r.solve(&mut self.multipliers);
        self.coordinates[..q].fill(F::ZERO);
        self.factor.free_direction(&self.coordinates, &mut self.step);
    }

    /// Sets the step and its multipliers, where `σ = weight`.
    pub fn solve(&mut self, model: &Model<F>, weight: F) {
        let q = self.members.len();
        self.descend(model);
        self.multipliers.copy_from_slice(&self.coordinates[..q]);
        let (range, free) = self.coordinates.split_at_mut(q);
        let level = model.value(self.reference);
        self.members.iter().zip(&mut *range).for_each(|(&member, b)| *b = model.slack(member, level));
        self.factor.r.solve_transposed(range);
        self.multipliers.iter_mut().zip(&*range).for_each(|(u, &w)| *u -= weight * w);
        self.factor.r.solve(&mut self.multipliers);
        scale(weight.recip(), free);
        self.step.fill(F::ZERO);
        self.factor.z.add_transposed(0, F::ONE, &self.coordinates, &mut self.step);
    }

    /// The first multiple of the step, up to `longest`, at which another row becomes active, and that row.
    /// The step has these `slopes`, and length 1 in the metric.
    pub fn first_blocker(&self, model: &Model<F>, slopes: &[F], longest: F) -> (F, Option<Member>) {
        // A row that depends on the members approaches only by rounding.
        let noise = |member| F::of(ROUNDING) * F::EPSILON * model.size(member, &self.extents);
        model.first_blocker((&self.step, slopes), self.reference, longest, |member, rate| {
            !self.holds(member)
                && rate > noise(member) + if member.is_function() { noise(self.reference) } else { F::ZERO }
        })
    }

    /// The value of the linearised active functions after the step.
    #[inline]
    pub fn level(&self, model: &Model<F>) -> F {
        model.value(self.reference) + model.slope(self.reference, &self.step)
    }

    /// `√(dᵀGd)`.
    #[inline]
    pub fn length(&self) -> F {
        norm(&self.coordinates)
    }

    /// `gradient += Σ uᵢ aᵢ`: the gradient of the Lagrangian at the model's point.
    pub fn add_lagrangian(&self, model: &Model<F>, gradient: &mut [F]) {
        self.iter().for_each(|(member, multiplier)| model.add_gradient(member, multiplier, gradient));
    }
}
