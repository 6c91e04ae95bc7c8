//! Six families of problems, each written twice: once for the derive, and once with gradients by hand.

use std::ops::RangeInclusive;

use karush::{Constraint, Problem, Scalar};

type Ranges = Vec<RangeInclusive<f64>>;

/// A problem as the peers take it: `row(i) = 0` for the first `equalities` rows, `row(i) ≤ 0` for the rest.
pub trait Family: Problem<f64> {
    const NAME: &'static str;
    /// The member of the family with about `n` variables.
    fn new(n: usize) -> Self;
    fn start(&self) -> Vec<f64>;
    fn ranges(&self) -> Ranges;
    /// The numbers of equalities and of inequalities.
    fn counts(&self) -> (usize, usize);
    /// The size of the rows' bounds, to which violations are relative.
    fn size(&self) -> f64 {
        1.0
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64;
    /// `gradient` arrives as zeros.
    fn row(&self, i: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64;
}

fn random_rows(rows: usize, n: usize, range: RangeInclusive<f64>, seed: u64) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut entry = move || range.start() + (range.end() - range.start()) * random.f64();
    (0..rows).map(|_| (0..n).map(|_| entry()).collect()).collect()
}

fn dot<T: Scalar>(weights: &[f64], x: &[T]) -> T {
    weights.iter().zip(x).map(|(&w, &v)| v * w).sum()
}

/// The chained Rosenbrock function in a ball, with bounds.
#[derive(Problem)]
#[problem(minimize = cost, subject_to = ball, bounds = ranges)]
pub struct Rosenbrock {
    n: usize,
}

impl Rosenbrock {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x.windows(2).map(|w| 100.0 * (w[1] - w[0] * w[0]).powi(2) + (1.0 - w[0]).powi(2)).sum()
    }
    fn ball<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [x.iter().map(|&v| v * v).sum::<T>().at_most((self.n as f64).sqrt())]
    }
}

impl Family for Rosenbrock {
    const NAME: &'static str = "rosenbrock";
    fn new(n: usize) -> Self {
        Self { n }
    }
    fn start(&self) -> Vec<f64> {
        vec![0.1; self.n]
    }
    fn ranges(&self) -> Ranges {
        vec![0.0..=2.0; self.n]
    }
    fn counts(&self) -> (usize, usize) {
        (0, 1)
    }
    fn size(&self) -> f64 {
        (self.n as f64).sqrt()
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        if let Some(g) = gradient {
            g[0] = 0.0;
            for (j, w) in x.windows(2).enumerate() {
                g[j + 1] = 200.0 * (w[1] - w[0] * w[0]);
                g[j] -= 2.0 * (w[0] * g[j + 1] + 1.0 - w[0]);
            }
        }
        self.cost(x)
    }
    fn row(&self, _: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        gradient.into_iter().flatten().zip(x).for_each(|(g, v)| *g = 2.0 * v);
        dot(x, x) - (self.n as f64).sqrt()
    }
}

/// A chain of links of length 1 that hangs between two posts: the variables are its joints' coordinates.
#[derive(Problem)]
#[problem(minimize = energy, subject_to = links)]
pub struct Chain {
    joints: usize,
}

impl Chain {
    fn far_post(&self) -> [f64; 2] {
        [0.7, 0.1].map(|share| share * (self.joints + 1) as f64)
    }
    fn link<T: Scalar>(&self, i: usize, x: &[T]) -> [T; 2] {
        let from = if i == 0 { [T::zero(); 2] } else { [x[2 * i - 2], x[2 * i - 1]] };
        let to = if i == self.joints { self.far_post().map(T::constant) } else { [x[2 * i], x[2 * i + 1]] };
        [to[0] - from[0], to[1] - from[1]]
    }
    fn energy<T: Scalar>(&self, x: &[T]) -> T {
        x.chunks(2).map(|joint| joint[1]).sum::<T>() / self.joints as f64
    }
    fn links<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        (0..=self.joints).map(|i| self.link(i, x)).map(|[across, up]| (across * across + up * up).equals(1.0))
    }
}

impl Family for Chain {
    const NAME: &'static str = "chain";
    fn new(n: usize) -> Self {
        Self { joints: n.div_ceil(2) }
    }
    fn start(&self) -> Vec<f64> {
        let [across, up] = self.far_post();
        let shares = (1..=self.joints).map(|i| i as f64 / (self.joints + 1) as f64);
        shares.flat_map(|t| [t * across, t * up - across * t * (1.0 - t)]).collect()
    }
    fn ranges(&self) -> Ranges {
        vec![f64::NEG_INFINITY..=f64::INFINITY; 2 * self.joints]
    }
    fn counts(&self) -> (usize, usize) {
        (self.joints + 1, 0)
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        if let Some(g) = gradient {
            g.as_chunks_mut().0.fill([0.0, 1.0 / self.joints as f64]);
        }
        self.energy(x)
    }
    fn row(&self, i: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let [across, up] = self.link(i, x);
        if let Some(g) = gradient {
            if i > 0 {
                (g[2 * i - 2], g[2 * i - 1]) = (-2.0 * across, -2.0 * up);
            }
            if i < self.joints {
                (g[2 * i], g[2 * i + 1]) = (2.0 * across, 2.0 * up);
            }
        }
        across * across + up * up - 1.0
    }
}

/// The lightest stepped cantilever, after Vanderplaats: each segment has a breadth and a height, with
/// limits on its stress and its proportions, and there is a limit on the deflection of the tip.
#[derive(Problem)]
#[problem(minimize = volume, subject_to = strength, linear = proportions, bounds = ranges)]
pub struct Beam {
    /// For each segment, the bending moment and the share of the deflection, for unit breadth and height.
    loads: Vec<(f64, f64)>,
}

impl Beam {
    fn volume<T: Scalar>(&self, x: &[T]) -> T {
        x.chunks(2).map(|s| s[0] * s[1]).sum()
    }
    fn deflection<T: Scalar>(&self, x: &[T]) -> T {
        x.chunks(2).zip(&self.loads).map(|(s, load)| load.1 / (s[0] * s[1].powi(3))).sum()
    }
    fn strength<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        let stresses = x.chunks(2).zip(&self.loads).map(|(s, load)| load.0 / (s[0] * s[1] * s[1]));
        stresses.chain([self.deflection(x)]).map(|value| value.at_most(1.0))
    }
    fn proportions<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        x.chunks(2).map(|s| (s[1] - 2.0 * s[0]).at_most(0.0))
    }
}

impl Family for Beam {
    const NAME: &'static str = "beam";
    fn new(n: usize) -> Self {
        let segments = n.div_ceil(2);
        let arm = |i: usize| (segments - i) as f64 / segments as f64;
        Self { loads: (0..segments).map(|i| (107.0 * arm(i), 463.0 * (arm(i).powi(3) - arm(i + 1).powi(3)))).collect() }
    }
    fn start(&self) -> Vec<f64> {
        [5.0, 4.0].repeat(self.loads.len())
    }
    fn ranges(&self) -> Ranges {
        self.loads.iter().flat_map(|_| [1.0..=10.0, 0.5..=10.0]).collect()
    }
    fn counts(&self) -> (usize, usize) {
        (0, 2 * self.loads.len() + 1)
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        gradient.into_iter().flatten().enumerate().for_each(|(j, g)| *g = x[j ^ 1]);
        self.volume(x)
    }
    fn row(&self, i: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        if i == x.len() {
            for ((g, s), load) in gradient.unwrap_or_default().chunks_mut(2).zip(x.chunks(2)).zip(&self.loads) {
                let share = load.1 / (s[0] * s[1].powi(3));
                (g[0], g[1]) = (-share / s[0], -3.0 * share / s[1]);
            }
            return self.deflection(x) - 1.0;
        }
        let j = i & !1;
        let (breadth, height) = (x[j], x[j + 1]);
        let (value, slopes) = if i == j {
            let stress = self.loads[i / 2].0 / (breadth * height * height);
            (stress - 1.0, [-stress / breadth, -2.0 * stress / height])
        } else {
            (height - 2.0 * breadth, [-2.0, 1.0])
        };
        if let Some(g) = gradient {
            g[j..j + 2].copy_from_slice(&slopes);
        }
        value
    }
}

/// A linear objective over an intersection of ellipsoids: the Jacobian is dense.
#[derive(Problem)]
#[problem(minimize = cost, subject_to = inside)]
pub struct Ellipsoids {
    prices: Vec<f64>,
    weights: Vec<Vec<f64>>,
    centres: Vec<Vec<f64>>,
}

impl Ellipsoids {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        dot(&self.prices, x)
    }
    fn distance<T: Scalar>(&self, i: usize, x: &[T]) -> T {
        x.iter().zip(&self.centres[i]).zip(&self.weights[i]).map(|((&v, &c), &w)| w * (v - c).powi(2)).sum()
    }
    fn inside<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        (0..self.weights.len()).map(|i| self.distance(i, x).at_most(x.len() as f64))
    }
}

impl Family for Ellipsoids {
    const NAME: &'static str = "ellipsoids";
    fn new(n: usize) -> Self {
        let rows = 2 + n / 5;
        Self {
            prices: random_rows(1, n, -1.0..=1.0, 1).concat(),
            weights: random_rows(rows, n, 0.1..=2.0, 2),
            centres: random_rows(rows, n, -1.0..=1.0, 3),
        }
    }
    fn start(&self) -> Vec<f64> {
        vec![0.0; self.prices.len()]
    }
    fn ranges(&self) -> Ranges {
        vec![f64::NEG_INFINITY..=f64::INFINITY; self.prices.len()]
    }
    fn counts(&self) -> (usize, usize) {
        (0, self.weights.len())
    }
    fn size(&self) -> f64 {
        self.prices.len() as f64
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        if let Some(g) = gradient {
            g.copy_from_slice(&self.prices);
        }
        self.cost(x)
    }
    fn row(&self, i: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        if let Some(g) = gradient {
            for (((g, v), c), w) in g.iter_mut().zip(x).zip(&self.centres[i]).zip(&self.weights[i]) {
                *g = 2.0 * w * (v - c);
            }
        }
        self.distance(i, x) - x.len() as f64
    }
}

/// The distribution of greatest entropy that has given moments: dense linear equalities, and bounds.
#[derive(Problem)]
#[problem(minimize = negentropy, linear = moments, bounds = ranges)]
pub struct Entropy {
    features: Vec<Vec<f64>>,
    targets: Vec<f64>,
}

impl Entropy {
    fn negentropy<T: Scalar>(&self, x: &[T]) -> T {
        x.iter().map(|&v| v * v.ln()).sum()
    }
    fn moments<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        self.features.iter().zip(&self.targets).map(|(feature, &target)| dot(feature, x).equals(target))
    }
}

impl Family for Entropy {
    const NAME: &'static str = "entropy";
    fn new(n: usize) -> Self {
        let mut features = random_rows(1 + n / 5, n, -1.0..=1.0, 4);
        features[0].fill(1.0);
        let sample: Vec<f64> = random_rows(1, n, -2.0..=2.0, 5)[0].iter().map(|v| v.exp()).collect();
        Self { targets: features.iter().map(|feature| dot(feature, &sample)).collect(), features }
    }
    fn start(&self) -> Vec<f64> {
        vec![1.0; self.features[0].len()]
    }
    fn ranges(&self) -> Ranges {
        vec![1e-6..=f64::INFINITY; self.features[0].len()]
    }
    fn counts(&self) -> (usize, usize) {
        (self.targets.len(), 0)
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let Some(g) = gradient else { return self.negentropy(x) };
        let terms = g.iter_mut().zip(x).map(|(g, v)| {
            let logarithm = v.ln();
            *g = logarithm + 1.0;
            v * logarithm
        });
        terms.sum()
    }
    fn row(&self, i: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        if let Some(g) = gradient {
            g.copy_from_slice(&self.features[i]);
        }
        dot(&self.features[i], x) - self.targets[i]
    }
}

/// Bringing a Duffing oscillator to its centre with a bounded force, by single shooting: the Hessian is dense.
#[derive(Problem)]
#[problem(minimize = cost, subject_to = arrival, bounds = ranges)]
pub struct Control {
    steps: usize,
}

impl Control {
    const HORIZON: f64 = 2.0;
    const EFFORT: f64 = 0.1;
    const MOST_STEPS: usize = 256;

    /// The cost and the last position, by the semi-implicit Euler method. `visit` sees each new state.
    fn simulate<T: Scalar>(&self, forces: &[T], mut visit: impl FnMut(usize, T, T)) -> (T, T) {
        let h = Self::HORIZON / self.steps as f64;
        let (mut position, mut speed, mut cost) = (T::one(), T::zero(), T::zero());
        for (k, &force) in forces.iter().enumerate() {
            speed += h * (force - position - position.powi(3));
            position += h * speed;
            cost += position * position + speed * speed + Self::EFFORT * force * force;
            visit(k, position, speed);
        }
        (cost, position)
    }
    fn cost<T: Scalar>(&self, forces: &[T]) -> T {
        self.simulate(forces, |_, _, _| ()).0
    }
    fn arrival<T: Scalar>(&self, forces: &[T]) -> [Constraint<T>; 1] {
        [self.simulate(forces, |_, _, _| ()).1.equals(0.0)]
    }
    /// `running` times the cost plus `last` times the last position, with its gradient by the adjoint method.
    fn blend(&self, running: f64, last: f64, forces: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let weigh = |(cost, position): (f64, f64)| running * cost + last * position;
        let Some(g) = gradient else { return weigh(self.simulate(forces, |_, _, _| ())) };
        let h = Self::HORIZON / self.steps as f64;
        // The speeds wait in the gradient's places.
        let mut positions = [0.0; Self::MOST_STEPS];
        let value = weigh(self.simulate(forces, |k, position, speed| (positions[k], g[k]) = (position, speed)));
        let (mut by_position, mut by_speed) = (last, 0.0);
        for k in (0..self.steps).rev() {
            by_position += 2.0 * running * positions[k] - h * by_speed * (1.0 + 3.0 * positions[k].powi(2));
            by_speed += 2.0 * running * g[k] + h * by_position;
            g[k] = h * by_speed + 2.0 * running * Self::EFFORT * forces[k];
        }
        value
    }
}

impl Family for Control {
    const NAME: &'static str = "control";
    fn new(n: usize) -> Self {
        Self { steps: n.min(Self::MOST_STEPS) }
    }
    fn start(&self) -> Vec<f64> {
        vec![0.0; self.steps]
    }
    fn ranges(&self) -> Ranges {
        vec![-1.0..=1.0; self.steps]
    }
    fn counts(&self) -> (usize, usize) {
        (1, 0)
    }
    fn objective(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        self.blend(1.0, 0.0, x, gradient)
    }
    fn row(&self, _: usize, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        self.blend(0.0, 1.0, x, gradient)
    }
}
