//! The derivatives of many quantities by one parameter whose unit is not known.
//!
//! Central differences are taken with ever shorter steps, and each is extrapolated with the one before (Richardson).
//! Every quantity keeps the estimate whose error, of truncation and of rounding together, is least (Ridders, 1982).

/// The first step, relative to the parameter. Fourth-order estimates from it are good to about ten digits.
const FIRST_STEP: f64 = 1.0 / 512.0;
const SHRINKING: f64 = 4.0;
/// So many steps reach the rounding of the parameter itself.
const MOST_STEPS: usize = 22;
/// A quantity is settled once its error is this part of its derivative, or all rounding.
const SETTLED: f64 = 1e-7;
/// Changes count as seen if they are this many times the rounding error.
const SEEN: f64 = 1e3;

/// A number, and how wrong it may be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uncertain {
    pub value: f64,
    pub error: f64,
}

/// The quantities at a value of the parameter, or `None` if they cannot be had there.
pub type Quantities<'a> = &'a mut dyn FnMut(f64) -> Option<Vec<Uncertain>>;

/// What one step gives for one quantity.
#[derive(Clone, Copy)]
struct Quotient {
    slope: f64,
    /// The difference between the forward and the backward slope.
    bend: f64,
    rounding: f64,
}

/// The derivatives at `p`, where the quantities are `centre`. `None` if they cannot be evaluated on both sides of it.
pub fn derivatives(quantities: Quantities<'_>, p: f64, centre: &[Uncertain]) -> Option<Vec<Uncertain>> {
    let relative = (p != 0.0).then(|| descend(quantities, p, FIRST_STEP * p.abs(), centre)).flatten();
    // A parameter near zero may be added to something far larger, which swallows a step relative to itself.
    let is_seen = |slopes: &Vec<Uncertain>| slopes.iter().any(|slope| slope.value.abs() > SEEN * slope.error);
    if p.abs() >= 1.0 || relative.as_ref().is_some_and(is_seen) {
        return relative;
    }
    descend(quantities, p, FIRST_STEP, centre).or(relative)
}

fn descend(quantities: Quantities<'_>, p: f64, first: f64, centre: &[Uncertain]) -> Option<Vec<Uncertain>> {
    let mut best = vec![Uncertain { value: 0.0, error: f64::INFINITY }; centre.len()];
    let mut is_settled = vec![false; centre.len()];
    let mut earlier: Option<Vec<Quotient>> = None;
    for step in std::iter::successors(Some(first), |step| Some(step / SHRINKING)).take(MOST_STEPS) {
        let latest = quotients(quantities, p, step, centre);
        for (k, (now, before)) in latest.iter().flatten().zip(earlier.iter().flatten()).enumerate() {
            let change = now.slope - before.slope;
            // The bend of a smooth quantity shrinks with the step. One that does not is a kink, or a step too long.
            let is_smooth = now.bend.abs() <= 0.5 * before.bend.abs() + 4.0 * now.rounding;
            let error = change.abs() + now.rounding + if is_smooth { 0.0 } else { now.bend.abs() };
            if error < best[k].error && !is_settled[k] {
                best[k] = Uncertain { value: now.slope + change / (SHRINKING * SHRINKING - 1.0), error };
            }
            is_settled[k] |= best[k].error <= SETTLED * best[k].value.abs() || is_smooth && error <= 4.0 * now.rounding;
        }
        if is_settled.iter().all(|&is_settled| is_settled) {
            break;
        }
        earlier = latest;
    }
    best.iter().all(|slope| slope.error.is_finite()).then_some(best)
}

fn quotients(quantities: Quantities<'_>, p: f64, step: f64, centre: &[Uncertain]) -> Option<Vec<Quotient>> {
    let step = Some((p + step) - p).filter(|&step| step > 0.0)?;
    let (above, below) = (quantities(p + step)?, quantities(p - step)?);
    let quotient = |((above, below), centre): ((&Uncertain, &Uncertain), &Uncertain)| {
        let (up, down) = ((above.value - centre.value) / step, (centre.value - below.value) / step);
        Quotient { slope: 0.5 * (up + down), bend: up - down, rounding: (above.error + below.error) / step }
    };
    Some(above.iter().zip(&below).zip(centre).map(quotient).collect())
}
