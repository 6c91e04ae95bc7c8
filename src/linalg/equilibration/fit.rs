//! Units that do not depend on the given ones.
//!
//! With `uⱼ` the logarithm of a variable's unit and `rᵢ` that of a form's, we minimise
//!
//! ```text
//! Σ weightᵢⱼ (log |aᵢⱼ| + uⱼ − rᵢ)²
//! ```
//!
//! by conjugate gradients (Curtis and Reid 1972). A change of the given units only shifts the solution. The sum is
//! reweighted towards Huber's (1964), lest a few entries that are really zeros decide everything.
//!
//! Some data are meant to range widely, like the tails of a kernel, and are best left in the user's units. So
//! the fitted ones are taken only if they *hide* far less: a term is hidden if it is tiny beside the largest
//! of its form, for then tolerances take it for a rounding error.

use super::forms::{Data, Term, Terms, Visitor, exponential, logarithm};
use crate::linalg::element::Element;
use crate::linalg::vector::{axpy, dot, scale};

/// A term begins to be hidden this many binary orders below the largest of its form, and is wholly so at the second.
fn hidden_orders<F: Element>() -> (f64, f64) {
    (F::by_precision(6.0, 10.0).widen(), F::by_precision(18.0, 30.0).widen())
}

/// The fitted units are taken if they hide less than this part of what the given ones do.
const IMPROVEMENT: f64 = 0.5;

/// A term that is further than this many binary orders from its form's size has its weight reduced.
const OUTLIER: f64 = 3.0;
const REWEIGHTINGS: usize = 4;

/// Conjugate gradients stop when no unit is likely to be wrong by this many binary orders, or after so many steps.
const ACCURACY: f64 = 0.02;
const MOST_STEPS: usize = 60;

/// Replaces the variables' `units` if the data are far out of scale in them, and says whether it has. Only then,
/// or if some data are hidden, does it allocate.
pub fn fit_units<F: Element>(data: Data<'_, F>, units: &mut [F]) -> bool {
    let given = Hidden::in_units(data, units);
    if given == 0.0 {
        return false;
    }
    let mut forms = Forms { terms: Vec::new(), starts: vec![0] };
    data.visit(&mut forms);
    let mut logarithms: Vec<_> = units.iter().map(|&unit| logarithm(unit)).chain([0.0]).collect();
    forms.fit(&mut logarithms);
    let of_constant = logarithms.pop().unwrap_or_default();
    let fitted: Vec<F> = logarithms.iter().map(|unit| exponential(unit - of_constant)).collect();
    let is_better = Hidden::in_units(data, &fitted) < IMPROVEMENT * given;
    if is_better {
        units.copy_from_slice(&fitted);
    }
    is_better
}

/// The weighted orders of magnitude by which terms are hidden.
struct Hidden<'a, F> {
    units: &'a [F],
    sum: f64,
}

impl<'a, F: Element> Hidden<'a, F> {
    fn in_units(data: Data<'_, F>, units: &'a [F]) -> f64 {
        let mut hidden = Self { units, sum: 0.0 };
        data.visit(&mut hidden);
        hidden.sum
    }
}

impl<F: Element> Visitor for Hidden<'_, F> {
    fn form(&mut self, terms: impl Terms) {
        let (first, whole) = hidden_orders::<F>();
        let depth = |orders: f64| (orders - first).clamp(0.0, whole - first);
        let size = |term: Term| Some(term.logarithm + logarithm(*self.units.get(term.variable)?));
        let (mut least, mut most, mut constant) = (f64::INFINITY, f64::NEG_INFINITY, None);
        terms.clone().for_each(|term| match size(term) {
            Some(size) => {
                (least, most) = (if size < least { size } else { least }, if size > most { size } else { most })
            }
            None => constant = Some(term),
        });
        let mut sum = 0.0;
        if most - least > first {
            sum += terms.filter_map(size).map(|size| depth(most - size)).sum::<f64>();
        }
        if let Some(constant) = constant.filter(|_| most.is_finite()) {
            sum += constant.weight * depth((constant.logarithm - most).abs());
        }
        self.sum += sum;
    }
}

/// The forms with more than one term.
struct Forms {
    terms: Vec<Term>,
    starts: Vec<usize>,
}

impl Visitor for Forms {
    fn form(&mut self, terms: impl Terms) {
        let start = self.terms.len();
        self.terms.extend(terms);
        if self.terms.len() > start + 1 { self.starts.push(self.terms.len()) } else { self.terms.truncate(start) }
    }
}

impl Forms {
    /// Improves the logarithms of the units.
    fn fit(&self, units: &mut [f64]) {
        let mut weights: Vec<_> = self.terms.iter().map(|term| term.weight).collect();
        self.minimise(&weights, units);
        for _ in 0..REWEIGHTINGS {
            let mut next = Vec::with_capacity(weights.len());
            let size = |term: &Term| term.logarithm + units[term.variable];
            self.deviations(&weights, size, |term, _, by| next.push(term.weight * (OUTLIER / by.abs()).min(1.0)));
            if next == weights {
                return;
            }
            weights = next;
            self.minimise(&weights, units);
        }
    }

    /// Calls `take` with each term, its weight, and how far its `size` is above the weighted mean in its form.
    fn deviations(&self, weights: &[f64], size: impl Fn(&Term) -> f64, mut take: impl FnMut(&Term, f64, f64)) {
        for ends in self.starts.windows(2) {
            let terms = self.terms[ends[0]..ends[1]].iter().zip(&weights[ends[0]..ends[1]]);
            let (sum, total) =
                terms.clone().fold((0.0, 0.0), |(sum, total), (term, w)| (sum + w * size(term), total + w));
            let mean = sum / total;
            terms.for_each(|(term, &weight)| take(term, weight, size(term) - mean));
        }
    }

    /// Conjugate gradients with a diagonal preconditioner. The forms' units are eliminated, for each is a mean.
    fn minimise(&self, weights: &[f64], units: &mut [f64]) {
        let [mut diagonal, mut descent, mut scaled, mut direction, mut product] =
            [0; 5].map(|_| vec![0.0; units.len()]);
        for ends in self.starts.windows(2) {
            let total: f64 = weights[ends[0]..ends[1]].iter().sum();
            (ends[0]..ends[1])
                .for_each(|k| diagonal[self.terms[k].variable] += weights[k] * (1.0 - weights[k] / total));
        }
        let size = |term: &Term| term.logarithm + units[term.variable];
        self.deviations(weights, size, |term, weight, by| descent[term.variable] -= weight * by);
        let mut last_square = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            (0..units.len()).for_each(|j| scaled[j] = if diagonal[j] > 0.0 { descent[j] / diagonal[j] } else { 0.0 });
            if scaled.iter().all(|change| change.abs() < ACCURACY) {
                return;
            }
            let square = dot(&descent, &scaled);
            scale(square / last_square, &mut direction);
            axpy(1.0, &scaled, &mut direction);
            product.fill(0.0);
            let size = |term: &Term| direction[term.variable];
            self.deviations(weights, size, |term, weight, by| product[term.variable] += weight * by);
            let length = square / dot(&direction, &product);
            if !length.is_normal() {
                return;
            }
            axpy(length, &direction, units);
            axpy(-length, &product, &mut descent);
            last_square = square;
        }
    }
}
