//! Draws a run's convergence as SVG: the objective above, and below it the violation and the
//! stationarity on a logarithmic scale.

use karush::{Progress, Real};

use crate::arguments::Arguments;
use crate::output::{about, printable, replace_file};
use crate::report::{effort, ending, figure};
use crate::solve::Solved;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 580.0;
const LEFT: f64 = 104.0;
const RIGHT: f64 = 730.0;
/// The bottom and the top of each panel.
const UPPER_PANEL: (f64, f64) = (270.0, 98.0);
const LOWER_PANEL: (f64, f64) = (526.0, 322.0);

/// More points than this could not be told apart, and more markers would hide the line.
const MOST_POINTS: usize = 2000;
const MOST_MARKERS: usize = 60;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const BLUE: &str = "#0072b2";
const VERMILION: &str = "#d55e00";
const GREEN: &str = "#009e73";

/// Labelled ticks, of which the first and the last are at the two pixels.
struct Axis {
    ticks: Vec<(f64, String)>,
    pixels: (f64, f64),
}

impl Axis {
    /// Up to about six round numbers that span the finite `values`, at least `least_step` apart.
    fn round_numbers(values: impl Iterator<Item = f64>, least_step: f64) -> Vec<f64> {
        // Clamped, so that the span cannot overflow.
        let finite = values.filter(|value| value.is_finite()).map(|value| value.clamp(-1e300, 1e300));
        let (low, high) = finite.map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let rough = ((high - low) / 5.0).max(1e-6 * low.abs()).max(least_step);
        let rough = if rough > 1e-300 { rough } else { 1.0 };
        let unit = 10.0_f64.powf(rough.log10().floor());
        let step = unit * [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * unit >= rough).unwrap_or(10.0);
        let (first, last) = ((low / step).floor() as i64, (high / step).ceil() as i64);
        (first..=last.max(first + 1)).map(|k| k as f64 * step).collect()
    }

    fn linear(values: impl Iterator<Item = f64>, least_step: f64, pixels: (f64, f64)) -> Self {
        Self {
            ticks: Self::round_numbers(values, least_step).into_iter().map(|tick| (tick, short(tick))).collect(),
            pixels,
        }
    }

    /// An axis of decimal logarithms. Exact zeros, at minus infinity, get a tick of their own below the rest.
    fn logarithmic(logarithms: impl Iterator<Item = f64> + Clone, pixels: (f64, f64)) -> Self {
        let powers = Self::round_numbers(logarithms.clone(), 1.0);
        let zero = logarithms
            .into_iter()
            .any(|value| value == f64::NEG_INFINITY)
            .then(|| (2.0 * powers[0] - powers[1], "0".into()));
        let label = |power: f64| if power == 0.0 { "1".into() } else { format!("1e{power:.0}") };
        Self { ticks: zero.into_iter().chain(powers.iter().map(|&power| (power, label(power)))).collect(), pixels }
    }

    fn pixel(&self, value: f64) -> f64 {
        let (low, high) = (self.ticks[0].0, self.ticks[self.ticks.len() - 1].0);
        self.pixels.0 + ((value - low) / (high - low)).clamp(0.0, 1.0) * (self.pixels.1 - self.pixels.0)
    }
}

/// The picture of `history`, under a title and a line of facts.
fn svg(title: &str, facts: &str, history: &[Progress]) -> String {
    let stride = history.len().div_ceil(MOST_POINTS).max(1);
    let is_drawn = |k: &usize| k.is_multiple_of(stride) || k + 1 == history.len();
    let drawn: Vec<_> = (0..history.len()).filter(is_drawn).map(|k| &history[k]).collect();
    let series = |value: fn(&Progress) -> f64| drawn.iter().map(|p| (p.iteration as f64, value(p))).collect::<Vec<_>>();
    let objective = series(|p| if p.objective.is_finite() { p.objective } else { f64::NAN });
    let (violation, stationarity) = (series(|p| p.violation.log10()), series(|p| p.stationarity.log10()));

    let across = Axis::linear(objective.iter().map(|point| point.0), 1.0, (LEFT, RIGHT));
    let upper = Axis::linear(objective.iter().map(|point| point.1), 0.0, UPPER_PANEL);
    let lower = Axis::logarithmic(violation.iter().chain(&stationarity).map(|point| point.1), LOWER_PANEL);
    let parts = [
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}""#
        ),
        format!(
            r##"font-family="sans-serif" font-size="13" fill="#222" role="img"><title>{}</title>"##,
            escaped(title)
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        text((LEFT, 30.0), r#"font-size="18" font-weight="bold""#, title),
        text((LEFT, 52.0), r##"fill="#555""##, facts),
        grid(&across, &upper),
        curve(("objective", LEFT, BLUE), &objective, &across, &upper),
        grid(&across, &lower),
        curve(("violation", LEFT, VERMILION), &violation, &across, &lower),
        curve(("stationarity", LEFT + 90.0, GREEN), &stationarity, &across, &lower),
        text((LEFT.midpoint(RIGHT), HEIGHT - 14.0), r#"text-anchor="middle""#, "iteration"),
        "</svg>\n".into(),
    ];
    parts.join("\n")
}

/// A round number, with an exponent if that saves counting zeros.
fn short(value: f64) -> String {
    let plain = figure(value);
    let scientific = format!("{:e}", plain.parse().unwrap_or(value));
    if plain.len() > 6 && scientific.len() < plain.len() { scientific } else { plain }
}

fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn text((x, y): (f64, f64), style: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#, escaped(content))
}

fn grid(across: &Axis, up: &Axis) -> String {
    let (bottom, top) = up.pixels;
    let rule = |path: String| format!(r##"<path d="{path}" stroke="#e2e2e2"/>"##);
    let rows = up.ticks.iter().map(|(value, label)| (up.pixel(*value), label));
    let rows = rows.map(|(y, label)| {
        rule(format!("M{LEFT} {y:.1}H{RIGHT}")) + &text((LEFT - 8.0, y + 4.0), r#"text-anchor="end""#, label)
    });
    let columns = across.ticks.iter().map(|(value, label)| (across.pixel(*value), label));
    let columns = columns.map(|(x, label)| {
        rule(format!("M{x:.1} {top}V{bottom}")) + &text((x, bottom + 18.0), r#"text-anchor="middle""#, label)
    });
    rows.chain(columns).collect::<Vec<_>>().join("\n")
}

/// A line with a gap wherever the value is NaN, and its name above the panel.
fn curve((name, left, colour): (&str, f64, &str), points: &[(f64, f64)], across: &Axis, up: &Axis) -> String {
    let mut parts = vec![text((left, up.pixels.1 - 12.0), &format!(r#"fill="{colour}" font-weight="bold""#), name)];
    for stretch in points.split(|point| point.1.is_nan()).filter(|stretch| !stretch.is_empty()) {
        let pixels = stretch.iter().map(|&(x, y)| (across.pixel(x), up.pixel(y)));
        let line: String = pixels.clone().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        parts.push(format!(
            r#"<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2" stroke-linejoin="round"/>"#
        ));
        let marked = pixels.skip(if points.len() <= MOST_MARKERS { 0 } else { stretch.len() - 1 });
        parts.extend(marked.map(|(x, y)| format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)));
    }
    parts.join("\n")
}

/// Writes the plot, if one was asked for.
pub fn draw<F: Real>(Solved { solution, history, .. }: &Solved<F>, arguments: &Arguments) -> Result<(), String> {
    let Some(path) = &arguments.plot else { return Ok(()) };
    let title = format!("{}: {}", arguments.file.file_name().unwrap_or_default().display(), ending(solution));
    let facts = format!("objective {}; {}", figure(solution.objective), effort(solution));
    replace_file(path, &svg(&title, &facts, history)).map_err(|error| about(path, error))
}
