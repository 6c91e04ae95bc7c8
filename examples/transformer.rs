//! Designs a three-section transmission-line transformer that matches a load of 10 to a source of 1 over a
//! band of 100%, and draws its response before and after. It is a problem of Lukšan and Vlček's (1997).
//!
//!     cargo run --example transformer [FILE.svg]

use std::error::Error;
use std::f64::consts::FRAC_PI_2;
use std::fmt::Write;

use karush::prelude::*;

/// The variables are the length, in quarter waves, and the impedance of each section.
#[derive(Problem)]
#[problem(minimax = reflections)]
struct Transformer {
    load: f64,
    /// Relative to the middle of the band.
    frequencies: Vec<f64>,
}

impl Transformer {
    fn reflections<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        self.frequencies.iter().map(|&frequency| self.reflection(x, frequency)).collect()
    }

    /// Carries the voltage and current from the load back to the source.
    fn reflection<T: Scalar>(&self, x: &[T], frequency: f64) -> T {
        let (mut voltage, mut current) = (Complex::from(T::constant(self.load)), Complex::from(T::one()));
        for section in x.chunks(2).rev() {
            let ((sin, cos), impedance) = ((FRAC_PI_2 * frequency * section[0]).sin_cos(), section[1]);
            let j_sin = Complex::i() * sin;
            (voltage, current) =
                (voltage * cos + j_sin * current * impedance, current * cos + j_sin * voltage / impedance);
        }
        ((voltage - current) / (voltage + current)).norm()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let frequencies = (50..=150).map(|percent| f64::from(percent) / 100.0).collect();
    let transformer = Transformer { load: 10.0, frequencies };
    let start = [0.8, 1.5, 1.2, 3.0, 0.8, 6.0];

    let solution = Luksan::new().solve(&transformer, &start)?;
    println!("{} after {} evaluations: reflection {:.5}", solution.status, solution.evaluations, solution.objective);
    for (k, section) in solution.x.chunks(2).enumerate() {
        println!("section {}: length {:.5}, impedance {:.5}", k + 1, section[0], section[1]);
    }

    let path = std::env::args().nth(1).unwrap_or_else(|| "transformer.svg".into());
    let picture = draw(&transformer, &start, &solution)?;
    std::fs::write(&path, picture).map_err(|error| format!("cannot write {path}: {error}"))?;
    println!("wrote {path}");
    Ok(())
}

/// The reflection against frequency, with a dot at each active function.
fn draw(transformer: &Transformer, start: &[f64], solution: &Solution) -> Result<String, std::fmt::Error> {
    let across = |frequency: f64| 64.0 + (frequency - 0.4) * 530.0;
    let up = |reflection: f64| 350.0 - reflection * 470.0;
    let (left, right, top, bottom) = (across(0.4), across(1.6), up(0.6), up(0.0));
    let mut svg = String::new();
    writeln!(svg, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 724 404" width="724" height="404""#)?;
    writeln!(svg, r##"  font-family="sans-serif" font-size="13" text-anchor="middle" fill="#333">"##)?;
    writeln!(svg, r#"<rect width="724" height="404" fill="white"/>"#)?;
    let (band, width, height) = (across(0.5), across(1.5) - across(0.5), bottom - top);
    writeln!(svg, r##"<rect x="{band:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" fill="#f0f4f8"/>"##)?;
    writeln!(svg, r#"<text x="382" y="30" font-size="17">Three-section 10:1 transformer</text>"#)?;
    writeln!(svg, r#"<text x="382" y="392">Relative frequency (the band is shaded)</text>"#)?;
    writeln!(svg, r#"<text transform="translate(20 209) rotate(-90)">Reflection coefficient</text>"#)?;
    for tick in (0..=6).map(f64::from) {
        let (reflection, frequency) = (tick / 10.0, 0.4 + tick / 5.0);
        let (x, y) = (across(frequency), up(reflection));
        writeln!(svg, r##"<path d="M{left:.1} {y:.1}H{right:.1}" stroke="#d5d9de"/>"##)?;
        writeln!(svg, r#"<text x="46" y="{:.1}">{reflection:.1}</text>"#, y + 4.0)?;
        writeln!(svg, r#"<text x="{x:.1}" y="369">{frequency:.1}</text>"#)?;
    }

    let curves = [("Before", start, "#c2571a", "6 4", 150.0), ("After", &solution.x, "#1764ab", "none", 400.0)];
    for (name, x, colour, dashes, key) in curves {
        let style = format!(r#"fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}""#);
        write!(svg, r#"<polyline {style} points=""#)?;
        for frequency in (0..=600).map(|k| 0.4 + f64::from(k) / 500.0) {
            write!(svg, "{:.1},{:.1} ", across(frequency), up(transformer.reflection(x, frequency)))?;
        }
        writeln!(svg, r#""/><path {style} d="M{key} 50h30"/>"#)?;
        let worst = transformer.reflections(x).into_iter().fold(0.0, f64::max);
        writeln!(svg, r#"<text x="{}" y="54" text-anchor="start">{name}: at most {worst:.3}</text>"#, key + 38.0)?;
    }
    for i in solution.active_functions() {
        let (x, y) = (across(transformer.frequencies[i]), up(solution.functions[i]));
        writeln!(svg, r##"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="#1764ab"/>"##)?;
    }
    writeln!(svg, "</svg>")?;
    Ok(svg)
}
