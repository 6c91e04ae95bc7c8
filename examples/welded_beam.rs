//! The cheapest welded cantilever that carries a load (Ragsdell and Phillips, 1976), in pounds and inches: its table,
//! and what each requirement costs.
//!
//! Run it with `cargo run --release --example welded_beam`.

use std::f64::consts::SQRT_2;
use std::ops::RangeInclusive;

use karush::{Constraint, Error, Problem, Scalar, Sensitivity, Variables};

const YOUNG: f64 = 30e6;
const SHEAR_MODULUS: f64 = 12e6;

#[derive(Variables)]
struct Weld<T> {
    throat: T,
    length: T,
}

#[derive(Variables)]
struct Design<T> {
    weld: Weld<T>,
    depth: T,
    width: T,
}

#[derive(Problem)]
#[problem(variables = Design, minimize = cost, subject_to = strength, linear = fit, bounds = ranges)]
struct Bracket {
    load: f64,
    overhang: f64,
    allowed_shear: f64,
    allowed_bending: f64,
}

impl Bracket {
    fn cost<T: Scalar>(&self, Design { weld, depth, width }: &Design<T>) -> T {
        1.10471 * weld.throat.powi(2) * weld.length + 0.04811 * *depth * *width * (self.overhang + weld.length)
    }

    /// The weld's direct shear and its shear from torsion, added as vectors.
    fn shear<T: Scalar>(&self, Design { weld, depth, .. }: &Design<T>) -> T {
        let (area, arm) = (SQRT_2 * weld.throat * weld.length, (weld.throat + *depth) / 2.0);
        let (radius, polar_moment) =
            (arm.hypot(weld.length / 2.0), 2.0 * area * (weld.length.powi(2) / 12.0 + arm * arm));
        let (direct, torsion) =
            (self.load / area, self.load * (self.overhang + weld.length / 2.0) * radius / polar_moment);
        (direct * direct + direct * torsion * weld.length / radius + torsion * torsion).sqrt()
    }

    fn strength<T: Scalar>(&self, design: &Design<T>) -> [Constraint<T>; 4] {
        let (Design { depth, width, .. }, Self { load, overhang, .. }) = (design, self);
        let reduction = 1.0 - *depth / (2.0 * overhang) * (YOUNG / (4.0 * SHEAR_MODULUS)).sqrt();
        let buckling = 4.013 * YOUNG * *depth * width.powi(3) / (6.0 * overhang * overhang) * reduction;
        [
            self.shear(design).at_most(self.allowed_shear).named("weld shear"),
            (6.0 * load * overhang / (*width * depth.powi(2))).at_most(self.allowed_bending).named("bending stress"),
            (4.0 * load * overhang.powi(3) / (YOUNG * *width * depth.powi(3))).at_most(0.25).named("deflection"),
            buckling.at_least(*load).named("buckling load"),
        ]
    }

    fn fit<T: Scalar>(&self, design: &Design<T>) -> [Constraint<T>; 1] {
        [design.weld.throat.at_most(design.width).named("weld within bar")]
    }

    fn ranges(&self) -> Design<RangeInclusive<f64>> {
        Design { weld: Weld { throat: 0.125..=2.0, length: 0.1..=10.0 }, depth: 0.1..=10.0, width: 0.1..=2.0 }
    }
}

/// Picks a number out of the bracket's data.
type Field = fn(&mut Bracket) -> &mut f64;

fn main() -> Result<(), Error> {
    let mut bracket = Bracket { load: 6000.0, overhang: 14.0, allowed_shear: 13_600.0, allowed_bending: 30_000.0 };
    let start = Design { weld: Weld { throat: 0.5, length: 5.0 }, depth: 5.0, width: 1.0_f64 };
    let solution = karush::solve(&bracket, &start.to_vec())?;
    println!("{:.5}", solution.table());

    let sensitivity = Sensitivity::at(&bracket, &solution)?;
    let fields: [(&str, Field); 4] = [
        ("load", |bracket| &mut bracket.load),
        ("overhang", |bracket| &mut bracket.overhang),
        ("allowed shear", |bracket| &mut bracket.allowed_shear),
        ("allowed bending", |bracket| &mut bracket.allowed_bending),
    ];
    println!("\n{:16}{:>10}{:>13}{:>10}", "1% more", "cost", "weld length", "depth");
    for (name, field) in fields {
        let (change, rates) = (0.01 * *field(&mut bracket), sensitivity.by(&mut bracket, field)?);
        let moves = Design::from_slice(&rates.x);
        let [cost, length, depth] = [rates.objective, moves.weld.length, moves.depth].map(|rate| rate * change);
        println!("{name:16}{cost:>+10.4}{length:>+13.4}{depth:>+10.4}");
    }
    Ok(())
}
