//! Swings a pole upright on a cart, with the least effort, by trapezoidal collocation. It has 2,005 variables and
//! 1,600 nonlinear constraints, and says nothing of their sparsity.
//!
//! `cargo run --release --example swing_up [PICTURE.svg]`

use std::f64::consts::PI;
use std::fmt::Write;
use std::ops::RangeInclusive;

use karush::prelude::*;

/// Each node has the cart's position, the pole's angle from hanging, their rates, and the force on the cart.
const NODE: usize = 5;

/// In kilograms, metres and seconds.
const CART: f64 = 1.0;
const BOB: f64 = 0.3;
const POLE: f64 = 0.5;
const GRAVITY: f64 = 9.81;

#[derive(Problem)]
#[problem(minimize = effort, subject_to = motion, bounds = ranges)]
struct SwingUp {
    intervals: usize,
    duration: f64,
    /// How far the cart may go from its start, and the most force.
    track: f64,
    force: f64,
}

/// The rates of change of a node's four states.
fn rates<T: Scalar>(node: &[T]) -> [T; 4] {
    let ((sin, cos), spin, force) = (node[1].sin_cos(), node[3], node[4]);
    let acceleration = (force + BOB * sin * (POLE * spin * spin + GRAVITY * cos)) / (CART + BOB * sin * sin);
    [node[2], spin, acceleration, -(acceleration * cos + GRAVITY * sin) / POLE]
}

impl SwingUp {
    fn step(&self) -> f64 {
        self.duration / self.intervals as f64
    }

    /// Each interval's first node, followed by its second.
    fn intervals<'x, T>(&self, x: &'x [T]) -> impl Iterator<Item = (&'x [T], &'x [T])> {
        x.chunks(NODE).zip(x.chunks(NODE).skip(1))
    }

    fn effort<T: Scalar>(&self, x: &[T]) -> T {
        self.intervals(x).map(|(from, to)| 0.5 * self.step() * (from[4] * from[4] + to[4] * to[4])).sum()
    }

    fn motion<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        self.intervals(x).flat_map(|(from, to)| {
            let (before, after) = (rates(from), rates(to));
            [0, 1, 2, 3].map(|i| (to[i] - from[i] - 0.5 * self.step() * (before[i] + after[i])).equals(0.0))
        })
    }

    /// It begins at rest and hanging, and ends at rest and upright in the same place.
    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        let (free, force) = (f64::NEG_INFINITY..=f64::INFINITY, -self.force..=self.force);
        let at_rest = |angle: f64| [0.0..=0.0, angle..=angle, 0.0..=0.0, 0.0..=0.0, force.clone()];
        let moving = [-self.track..=self.track, free.clone(), free.clone(), free, force.clone()];
        at_rest(0.0).into_iter().chain((1..self.intervals).flat_map(|_| moving.clone())).chain(at_rest(PI)).collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let swing = SwingUp { intervals: 400, duration: 2.0, track: 0.5, force: 12.0 };
    let angles = (0..=swing.intervals).map(|k| PI * k as f64 / swing.intervals as f64);
    let start: Vec<f64> = angles.flat_map(|angle| [0.0, angle, 0.0, 0.0, 0.0]).collect();
    let solution = karush::solve(&swing, &start)?;
    let Solution { status, method, iterations, objective, .. } = &solution;
    println!("{status} by {method} in {iterations} iterations, with an effort of {objective:.3} N²s");

    let path = std::env::args().nth(1).unwrap_or_else(|| "swing_up.svg".into());
    std::fs::write(&path, draw(&swing, &solution.x)?).map_err(|error| format!("cannot write {path}: {error}"))?;
    println!("wrote {path}");
    Ok(())
}

/// The cart and pole at equal intervals of time, darkening as they go, and the force beside them.
fn draw(swing: &SwingUp, x: &[f64]) -> Result<String, std::fmt::Error> {
    let mut svg = String::new();
    writeln!(svg, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 320" width="760" height="320""#)?;
    writeln!(svg, r##"  font-family="sans-serif" font-size="13" text-anchor="middle" fill="#333">"##)?;
    writeln!(svg, r#"<rect width="760" height="320" fill="white"/>"#)?;
    writeln!(svg, r#"<text x="210" y="30" font-size="16">The cart and pole, every 0.05 s</text>"#)?;
    writeln!(svg, r#"<text x="590" y="30" font-size="16">Force on the cart (N)</text>"#)?;

    let across = |metres: f64| 210.0 + 200.0 * metres;
    let (left, right) = (across(-swing.track), across(swing.track));
    writeln!(svg, r##"<path d="M{left} 160v20m0 -10H{right}m0 -10v20" fill="none" stroke="#888"/>"##)?;
    for (k, node) in x.chunks(NODE).enumerate().step_by(swing.intervals / 40) {
        let (cart, opacity) = (across(node[0]), 0.15 + 0.85 * k as f64 / swing.intervals as f64);
        let (bob, height) = (across(node[0] + POLE * node[1].sin()), 170.0 + 200.0 * POLE * node[1].cos());
        write!(svg, r##"<g opacity="{opacity:.2}" fill="#1764ab">"##)?;
        write!(svg, r##"<path d="M{cart:.1} 170L{bob:.1} {height:.1}" stroke="#1764ab"/>"##)?;
        writeln!(svg, r#"<circle cx="{bob:.1}" cy="{height:.1}" r="5"/></g>"#)?;
    }

    let up = |force: f64| 170.0 - 100.0 * force / swing.force;
    for force in [-swing.force, 0.0, swing.force] {
        writeln!(svg, r##"<path d="M450 {}h280" stroke="#d5d9de"/>"##, up(force))?;
        writeln!(svg, r#"<text x="432" y="{}">{force}</text>"#, up(force) + 4.0)?;
    }
    for part in [0.0, 0.5, 1.0] {
        writeln!(svg, r#"<text x="{}" y="296">{} s</text>"#, 450.0 + 280.0 * part, swing.duration * part)?;
    }
    write!(svg, r##"<polyline fill="none" stroke="#c2571a" stroke-width="2" points=""##)?;
    for (k, node) in x.chunks(NODE).enumerate() {
        write!(svg, "{:.1},{:.1} ", 450.0 + 280.0 * k as f64 / swing.intervals as f64, up(node[4]))?;
    }
    writeln!(svg, "\"/>\n</svg>")?;
    Ok(svg)
}
