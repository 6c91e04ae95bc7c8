//! A cone of moves, with a quadratic form on it, which constraints cut down one at a time.
//!
//! It is held by its generators, as in the double description method of Motzkin, Raiffa, Thompson and Thrall
//! (1953). Their number can explode, so some may be dropped: what is left can still hold a way down, but
//! can no longer show that there is none.

use super::copositive::{Copositivity, Finding};
use crate::ad::Real;
use crate::linalg::{Matrix, axpy, dot, dot_abs, norm_max, refill, scale};

/// The most generators that cuts may add.
const MOST_ADDED: usize = 200;

/// A move, which may be taken in any positive amount, or in any amount if it is free.
#[derive(Clone, Debug)]
struct Generator<F> {
    moves: Vec<F>,
    is_free: bool,
    /// A bit for each constraint that it leaves; constraints beyond the width of the word share bits.
    leaves: u128,
    /// The rate at which it leaves the constraint in hand.
    rate: F,
}

#[derive(Clone, Debug, Default)]
pub struct Cone<F> {
    form: Matrix<F>,
    /// The sign that each move must have, or 0.
    signs: Vec<F>,
    /// Meaningless until the first cut, which only a degenerate saddle needs.
    generators: Vec<Generator<F>>,
    is_cut: bool,
    constraints: u32,
    is_whole: bool,
    test: Copositivity<F>,
    work: Vec<F>,
    way: Vec<F>,
}

impl<F: Real> Cone<F> {
    /// An orthant of this order. It `is_whole` unless moves that could matter after a cut are left out.
    pub fn reset(&mut self, order: usize, is_whole: bool) {
        self.form.reset(order, order);
        refill(&mut self.signs, order, F::ZERO);
        (self.is_cut, self.is_whole) = (false, is_whole);
    }

    pub fn set_row(&mut self, k: usize, row: &[F], sign: F) {
        self.form.row_mut(k).copy_from_slice(row);
        self.signs[k] = sign;
    }

    /// The moves of negative curvature that [`examine`](Self::examine) found.
    pub fn way(&self) -> &[F] {
        &self.way
    }

    pub fn examine(&mut self) -> Finding {
        let Self { form, signs, generators, test, work, way, .. } = self;
        refill(way, signs.len(), F::ZERO);
        if !self.is_cut {
            test.reset(signs.len());
            signs.iter().enumerate().for_each(|(k, &sign)| test.set_row(k, form.row(k), sign));
            let finding = test.examine();
            way.iter_mut().zip(test.way()).for_each(|(to, from)| *to = from);
            return finding;
        }
        test.reset(generators.len());
        for (k, generator) in generators.iter().enumerate() {
            form.multiply(0, &generator.moves, way);
            work.clear();
            work.extend(generators.iter().map(|other| dot(&other.moves, way)));
            test.set_row(k, work, if generator.is_free { F::ZERO } else { F::ONE });
        }
        let finding = test.examine();
        way.fill(F::ZERO);
        generators.iter().zip(test.way()).for_each(|(generator, amount)| axpy(amount, &generator.moves, way));
        if finding == Finding::Copositive && !self.is_whole { Finding::Undecided } else { finding }
    }

    /// Keeps the moves whose product with `normal` is at least zero.
    pub fn cut(&mut self, normal: &[F]) {
        if !std::mem::replace(&mut self.is_cut, true) {
            self.list_axes();
        }
        let bit = self.next_bit();
        for generator in &mut self.generators {
            let (rate, terms) = (dot(normal, &generator.moves), dot_abs(normal, &generator.moves));
            generator.rate = if rate.abs() > F::by_precision(1e-5, 1e-12) * terms { rate } else { F::ZERO };
        }
        let free =
            (0..self.generators.len()).filter(|&k| self.generators[k].is_free && self.generators[k].rate != F::ZERO);
        match free.reduce(|a, b| if self.generators[b].rate.abs() > self.generators[a].rate.abs() { b } else { a }) {
            Some(k) => self.spend_free(k),
            None => self.join_neighbours(),
        }
        self.generators.retain(|generator| generator.rate >= F::ZERO);
        self.generators.iter_mut().filter(|generator| generator.rate > F::ZERO).for_each(|g| g.leaves |= bit);
    }

    fn list_axes(&mut self) {
        self.generators.clear();
        self.constraints = 0;
        for k in 0..self.signs.len() {
            let (mut moves, is_free) = (vec![F::ZERO; self.signs.len()], self.signs[k] == F::ZERO);
            moves[k] = self.signs[k].signum();
            let leaves = if is_free { 0 } else { self.next_bit() };
            self.generators.push(Generator { moves, is_free, leaves, rate: F::ZERO });
        }
    }

    fn next_bit(&mut self) -> u128 {
        self.constraints += 1;
        self.is_whole &= self.constraints <= u128::BITS;
        1_u128.rotate_left(self.constraints)
    }

    /// A free generator puts all the others on the constraint, and is then free no more.
    fn spend_free(&mut self, k: usize) {
        let mut pivot = self.generators.swap_remove(k);
        for generator in &mut self.generators {
            axpy(-std::mem::take(&mut generator.rate) / pivot.rate, &pivot.moves, &mut generator.moves);
        }
        scale(pivot.rate.signum(), &mut pivot.moves);
        self.generators.push(Generator { is_free: false, rate: F::ONE, ..pivot });
    }

    /// Adds the move on the constraint between each two neighbours on opposite sides of it. Two generators
    /// are neighbours if every other leaves some constraint that both keep.
    fn join_neighbours(&mut self) {
        let count = self.generators.len();
        let mut room = self.signs.len() + MOST_ADDED - self.generators.iter().filter(|g| g.rate >= F::ZERO).count();
        // Pairs go round by round, so that each generator has its share of the room.
        for (inside, outside) in (0..count).flat_map(|round| (0..count).map(move |k| ((k + round) % count, k))) {
            let (inside, outside) = (&self.generators[inside], &self.generators[outside]);
            let leaves = inside.leaves | outside.leaves;
            let within = self.generators[..count].iter().filter(|other| !other.is_free && other.leaves & !leaves == 0);
            if inside.rate > F::ZERO && outside.rate < F::ZERO && within.count() == 2 {
                if room == 0 {
                    self.is_whole = false;
                    return;
                }
                room -= 1;
                let mut moves = outside.moves.clone();
                axpy(-outside.rate / inside.rate, &inside.moves, &mut moves);
                scale(norm_max(&moves).recip(), &mut moves);
                self.generators.push(Generator { moves, is_free: false, leaves, rate: F::ZERO });
            }
        }
    }
}

/// The workspace of the search for a way off a [saddle](super::saddle).
#[derive(Clone, Debug, Default)]
pub struct Saddle<F> {
    pub(super) weak: Vec<u32>,
    pub(super) column: Vec<F>,
    /// The weak variables' moves on a way down.
    pub(super) leaders: Vec<(u32, F)>,
    pub(super) cone: Cone<F>,
}
