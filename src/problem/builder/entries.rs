//! Lists and evaluates the sparse derivatives of a group of functions.

use super::group::Group;
use super::returned::Flow;
use super::sparse::{Listed, products};
use crate::ad::Real;
use crate::ad::programme::MOST_ENTRIES;
use crate::linalg::refill;
use crate::problem::description::Description;
use crate::problem::error::Error;

type Places<'g> = Box<dyn Iterator<Item = (usize, usize)> + 'g>;

impl<'a, F: Real> Group<'a, F> {
    /// Checks the patterns for `n` variables.
    fn validate_patterns(&self, n: usize) -> Result<(), Error> {
        self.listed_jacobian.iter().try_for_each(|listed| listed.listing.validate_jacobian(self.count, n))?;
        self.listed_hessian.iter().try_for_each(|listed| listed.listing.validate_hessian(n))
    }

    /// The Jacobian's pattern, if the functions' own entries follow it. That of residuals does so only with a closure.
    fn followed_jacobian(&self) -> Option<&Listed<'a, F>> {
        let is_picked = |listed: &Listed<'a, F>| listed.closure.is_none() && self.gradients.is_some();
        self.listed_jacobian.as_ref().filter(|listed| self.loss.is_none() || !is_picked(listed))
    }

    /// The function and the variable of each entry that [`jacobian_entries`](Self::jacobian_entries) writes.
    fn jacobian_places(&self, n: usize) -> Places<'_> {
        let last = self.functions().saturating_sub(1);
        match self.followed_jacobian() {
            Some(listed) => Box::new(listed.places().iter().map(move |&(i, j)| (i.min(last), j))),
            None => Box::new((0..self.functions().saturating_mul(n)).map(move |k| (k / n, k % n))),
        }
    }

    /// Writes the gradients into the first of the zeroed `entries`, if there is a closure, and returns the others.
    pub fn jacobian_entries<'e>(&mut self, x: &[F], room: &mut Vec<F>, entries: &'e mut [F]) -> Flow<&'e mut [F]> {
        let Some(listed) = self.followed_jacobian() else {
            let (own, rest) = entries.split_at_mut(self.functions() * x.len());
            return self.gradients(x, own).map(|()| rest);
        };
        let (listing, (own, rest)) = (listed.listing.clone(), entries.split_at_mut(listed.places().len()));
        if let Some(closure) = listed.closure.clone() {
            closure.borrow_mut()(x, &[], own)?;
            if let Some(loss) = self.loss {
                let residuals = self.residuals_at(x)?;
                own.iter_mut().zip(&listing.0).for_each(|(entry, &(i, _))| *entry *= loss.slope(residuals[i]));
            }
        } else if self.gradients.is_some() {
            refill(room, self.count * x.len(), F::ZERO);
            self.gradients(x, room)?;
            own.iter_mut().zip(&listing.0).for_each(|(entry, &(i, j))| *entry = room[i * x.len() + j]);
        }
        Ok(rest)
    }

    /// The Hessian's pattern, if the functions' own entries follow it. That of residuals is only a part of theirs, and
    /// the rest is sparse if both derivatives are written in sparse form, or the Hessian is left to differences.
    fn followed_hessian(&self) -> Option<&Listed<'a, F>> {
        let listed = self.listed_hessian.as_ref()?;
        let is_sparse =
            |jacobian: &Listed<'a, F>| self.hessian.is_none() || jacobian.closure.is_some() && listed.closure.is_some();
        (self.loss.is_none() || self.listed_jacobian.as_ref().is_some_and(is_sparse)).then_some(listed)
    }

    /// The two variables of each entry that [`hessian_entries`](Self::hessian_entries) writes.
    fn hessian_places(&self, n: usize) -> Places<'_> {
        let Some(listed) = self.followed_hessian() else { return Box::new(triangle(n)) };
        let residuals = self.listed_jacobian.as_ref().filter(|_| self.loss.is_some()).map_or(&[][..], Listed::places);
        let pairs = self.products.get_or_init(|| products(residuals));
        Box::new(listed.places().iter().copied().chain(pairs.iter().map(|&[a, b]| (residuals[a].1, residuals[b].1))))
    }

    /// Writes the weighted Hessians into the first of the zeroed `entries`, and returns the others.
    pub fn hessian_entries<'e>(
        &mut self,
        (x, weights): (&[F], &[F]),
        room: &mut Vec<F>,
        entries: &'e mut [F],
    ) -> Flow<&'e mut [F]> {
        let (n, listed) = (x.len(), self.followed_hessian());
        let count = listed.map_or(n * (n + 1) / 2, |_| self.hessian_places(n).size_hint().0);
        let (own, rest) = entries.split_at_mut(count);
        if weights.iter().all(|&weight| weight == F::ZERO) {
            return Ok(rest);
        }
        let Some(closure) = listed.and_then(|listed| listed.closure.clone()) else {
            refill(room, n * n, F::ZERO);
            self.hessian(x, weights, room)?;
            own.iter_mut().zip(self.hessian_places(n)).for_each(|(entry, (i, j))| *entry = room[i * n + j]);
            return Ok(rest);
        };
        let (Some(loss), Some(Listed { listing, closure: Some(jacobian), .. })) = (self.loss, &self.listed_jacobian)
        else {
            return closure.borrow_mut()(x, weights, own).map(|()| rest);
        };
        let (listing, jacobian) = (listing.clone(), jacobian.clone());
        self.residuals_at(x)?;
        let (residuals, pairs) = (self.latest_residuals(), self.products.get().map_or(&[][..], Vec::as_slice));
        let (second, first) = own.split_at_mut(count - pairs.len());
        room.clear();
        room.extend(residuals.iter().map(|&residual| weights[0] * loss.slope(residual)));
        closure.borrow_mut()(x, room, second)?;
        refill(room, listing.0.len(), F::ZERO);
        jacobian.borrow_mut()(x, &[], room)?;
        for (entry, &[a, b]) in first.iter_mut().zip(pairs) {
            *entry = weights[0] * loss.weight_and_curvature(residuals[listing.0[a].0]).1 * room[a] * room[b];
        }
        Ok(rest)
    }
}

/// States the whole problem's patterns, if any of its groups has one.
pub fn describe_patterns<F: Real>(groups: &[Group<'_, F>], description: &mut Description<F>) -> Result<(), Error> {
    let n = description.variables();
    groups.iter().try_for_each(|group| group.validate_patterns(n))?;
    if groups.iter().any(|group| group.listed_jacobian.is_some()) {
        let places = |group| Group::jacobian_places(group, n);
        description.jacobian_pattern(groups.iter().flat_map(|group| places(group).map(|(i, j)| (group.first + i, j))));
    }
    let is_listed = |group: &Group<'_, F>| group.listed_hessian.is_some();
    if groups.iter().any(is_listed) && groups.iter().all(|group| is_listed(group) || group.hessian.is_some()) {
        if !groups.iter().all(is_listed) && n.saturating_mul(n) / 2 > MOST_ENTRIES {
            return Err(Error::TooLong { what: "a Hessian that has no pattern", limit: MOST_ENTRIES });
        }
        description.hessian_pattern(groups.iter().flat_map(|group| group.hessian_places(n)));
    }
    Ok(())
}

fn triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)))
}
