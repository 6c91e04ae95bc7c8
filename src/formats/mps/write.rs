//! Writes a linear or quadratic model as MPS text that reads back exactly.

use std::borrow::Cow;
use std::collections::HashSet;

use super::decimal;
use super::decimal::Decimal;
use super::layout::Layout;
use super::line::COLUMNS;
use crate::formats::error::{FileError, Result, quoted};
use crate::formats::model::Model;
use crate::formats::specs::Specs;
use crate::formats::text;

impl Model {
    /// The model as the text of an MPS file or, if the objective is quadratic, a QPS file. Its
    /// [`specs`](Self::specs), if there are any, come first.
    ///
    /// Every name and number reads back exactly. The format has no place for a start.
    ///
    /// # Errors
    /// If the model is not a linear or quadratic programme, or if the layout cannot hold one of its
    /// names or numbers exactly. [`Layout::Free`] holds every number.
    pub fn to_mps(&self, layout: Layout) -> Result<String> {
        let quadratic = self.require_quadratic()?;
        let columns: Vec<_> = (0..self.variables()).map(|j| self.variable_name(j)).collect();
        let mut rows: Vec<_> = (0..self.constraints()).map(|i| self.constraint_name(i)).collect();
        let unused =
            || (0..).map(|k| format!("COST{k}")).find(|name| !self.constraint_names.contains(name)).unwrap_or_default();
        let objective = if self.objective_name.is_empty() { unused() } else { self.objective_name.clone() };
        rows.push(Cow::from(&objective));
        check_names(&columns, layout).and(check_names(&rows, layout))?;
        if !self.name.chars().all(text::is_plain) {
            return Err(FileError::unsupported(format!("an MPS file cannot hold the name {}", quoted(&self.name))));
        }
        let sides = (0..self.constraints())
            .map(|i| Sides::of(self.bounds_on_terms(i), &rows[i], layout))
            .collect::<Result<Vec<_>>>()?;

        let text = if self.specs == Specs::default() { String::new() } else { self.specs.to_text()? };
        let mut file = Writer { text, layout, heading: None };
        file.text += format!("NAME          {}", self.name).trim_end();
        file.text += if self.is_maximized { "\nOBJSENSE\n    MAX\nROWS\n" } else { "\nROWS\n" };
        file.line(["N", &objective, "", ""]);
        sides.iter().zip(&rows).for_each(|(sides, name)| file.line([sides.code, name, "", ""]));

        file.text += "COLUMNS\n";
        let mut by_column = vec![Vec::new(); self.variables()];
        for (i, row) in self.rows.iter().enumerate() {
            row.terms.iter().for_each(|&(j, value)| by_column[j as usize].push((i, value)));
        }
        for ((name, entries), &cost) in columns.iter().zip(&by_column).zip(&quadratic.gradient) {
            // A column exists only through its entries.
            if cost != 0.0 || entries.is_empty() {
                file.entry("", name, &objective, text::finite(cost)?)?;
            }
            entries.iter().try_for_each(|&(i, value)| file.entry("", name, &rows[i], text::finite(value)?))?;
        }

        file.text += "RHS\n";
        if quadratic.constant != 0.0 {
            file.entry("", "RHS", &objective, -text::finite(quadratic.constant)?)?;
        }
        sides
            .iter()
            .zip(&rows)
            .filter(|(sides, _)| sides.rhs != "0")
            .for_each(|(sides, name)| file.line(["", "RHS", name, &sides.rhs]));
        file.heading = Some("RANGES\n");
        for (range, name) in sides.iter().zip(&rows).filter_map(|(sides, name)| Some((sides.range.as_ref()?, name))) {
            file.line(["", "RANGE", name, range]);
        }
        file.heading = Some("BOUNDS\n");
        columns.iter().zip(&self.bounds).try_for_each(|(name, &bounds)| file.bounds(name, bounds))?;
        file.heading = Some("QUADOBJ\n");
        for (j, name) in columns.iter().enumerate() {
            let mut below = quadratic.hessian.row(j).nonzeros().filter(|entry| entry.0 >= j);
            below.try_for_each(|(i, value)| file.entry("", name, &columns[i], text::finite(value)?))?;
        }
        Ok(file.text + "ENDATA\n")
    }
}

fn check_names(names: &[Cow<str>], layout: Layout) -> Result<()> {
    let mut seen = HashSet::with_capacity(names.len());
    for name in names {
        let cause = if !seen.insert(name) {
            "it is used twice"
        } else if !name.chars().all(text::is_plain)
            || name.split(' ').next() == Some("*")
            || name.eq_ignore_ascii_case("'MARKER'")
        {
            "it would be read as something else"
        } else if layout == Layout::Free && name.contains(' ') {
            "only the fixed layout allows spaces"
        } else if layout == Layout::Fixed && name.chars().count() > COLUMNS[1].len() {
            "only the free layout allows more than 8 characters"
        } else {
            continue;
        };
        return Err(FileError::unsupported(format!("the name {} cannot be written: {cause}", quoted(name))));
    }
    Ok(())
}

/// Text that fits the layout and reads back as exactly `value`.
fn number(value: f64, layout: Layout) -> Result<String> {
    let usual = text::shortest(value);
    let fits = |text: &String| layout == Layout::Free || text.len() <= COLUMNS[3].len();
    if fits(&usual) {
        return Ok(usual);
    }
    // Save a character: the 0 before the point, or the point itself.
    let plain = value.to_string();
    let bare = if value.abs() < 1.0 { plain.replacen("0.", ".", 1) } else { plain };
    let scientific = format!("{value:e}");
    let whole = Decimal::parse(&scientific).map(Decimal::text);
    [bare, scientific].into_iter().chain(whole).find(fits).ok_or_else(|| too_long(&usual))
}

fn too_long(number: &str) -> FileError {
    FileError::unsupported(format!("{number} does not fit the 12 characters of the fixed layout; use the free layout"))
}

/// A row's type, right side and range.
struct Sides {
    code: &'static str,
    rhs: String,
    range: Option<String>,
}

impl Sides {
    fn of((lower, upper): (f64, f64), name: &str, layout: Layout) -> Result<Self> {
        let (code, rhs) = match (lower == f64::NEG_INFINITY, upper == f64::INFINITY) {
            _ if lower == upper => ("E", lower),
            (true, true) => ("N", 0.0),
            (true, false) => ("L", upper),
            (false, true) => ("G", lower),
            _ if lower < upper => {
                // From the smaller bound first, which would be lost in a sum with the larger.
                let ways = [("G", lower, 1, upper), ("L", upper, -1, lower)];
                let [first, second] = if lower.abs() <= upper.abs() { ways } else { [ways[1], ways[0]] };
                return Self::ranged(first, layout).or_else(|_| Self::ranged(second, layout));
            }
            _ => {
                return Err(FileError::unsupported(format!(
                    "the row {} has no value between its bounds",
                    quoted(name)
                )));
            }
        };
        Ok(Self { code, rhs: number(rhs, layout)?, range: None })
    }

    /// The row with the right side `from`, whose range leads exactly to `to`.
    fn ranged((code, from, sign, to): (&'static str, f64, i8, f64), layout: Layout) -> Result<Self> {
        let rhs = number(from, layout)?;
        let [lower, upper] = [from.min(to), from.max(to)].map(|bound| Decimal::parse(&format!("{bound:e}")));
        let exact = upper.zip(lower).and_then(|(upper, lower)| upper.plus(-1, lower)).map(Decimal::text);
        let rounded = exact.as_ref().and_then(|text| text.parse().ok()).unwrap_or((to - from).abs());
        let serves = |range: &String| {
            (layout == Layout::Free || range.len() <= COLUMNS[3].len())
                && decimal::offset((from, &rhs), sign, (rounded, range)) == to
        };
        let range = number(rounded, layout)
            .into_iter()
            .chain(exact)
            .find(serves)
            .ok_or_else(|| too_long(&text::shortest(rounded)))?;
        Ok(Self { code, rhs, range: Some(range) })
    }
}

struct Writer {
    text: String,
    layout: Layout,
    /// The heading of an optional section, to be written if it gets a line.
    heading: Option<&'static str>,
}

impl Writer {
    fn line(&mut self, fields: [&str; 4]) {
        self.text += self.heading.take().unwrap_or_default();
        let mut column = 0;
        for (field, columns) in fields.iter().zip(COLUMNS).filter(|(field, _)| !field.is_empty()) {
            // A free file keeps to the fixed columns where it can, which is easier to read.
            let gap = columns.start.saturating_sub(column).max(1);
            self.text.extend(std::iter::repeat_n(' ', gap));
            self.text += field;
            column += gap + field.chars().count();
        }
        self.text.push('\n');
    }

    fn entry(&mut self, code: &str, first: &str, second: &str, value: f64) -> Result<()> {
        number(value, self.layout).map(|value| self.line([code, first, second, &value]))
    }

    fn bounds(&mut self, name: &str, (lower, upper): (f64, f64)) -> Result<()> {
        if lower == upper {
            return self.entry("FX", "BOUND", name, lower);
        }
        if lower == f64::NEG_INFINITY {
            self.line([if upper == f64::INFINITY { "FR" } else { "MI" }, "BOUND", name, ""]);
        } else if lower != 0.0 || upper < 0.0 {
            self.entry("LO", "BOUND", name, lower)?;
        }
        if upper == f64::INFINITY { Ok(()) } else { self.entry("UP", "BOUND", name, upper) }
    }
}
