//! The ten lines of counts that begin an .nl file.

use super::source::{Encoding, Source};
use crate::formats::echo::Echo;
use crate::formats::error::{FileError, Place, Result};
use crate::formats::limits;

pub(super) struct Header {
    pub echo: Echo,
    pub variables: usize,
    pub constraints: usize,
    pub objectives: usize,
    pub defined: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
    /// The first integer or binary variable, and how many there are.
    pub discrete: Option<(usize, usize)>,
}

/// A line of counts, of which old writers leave out all but the first `required`.
fn counts<const N: usize>(source: &mut Source, required: usize) -> Result<[usize; N]> {
    source.new_line()?;
    let mut counts = [0; N];
    for k in 0.. {
        if k >= required && source.is_at_line_end() {
            break;
        }
        // Small enough that a few can be added without overflow, and far above every limit.
        let count = source.count()?.min(usize::MAX / 8);
        if let Some(entry) = counts.get_mut(k) {
            *entry = count;
        }
    }
    Ok(counts)
}

fn echo(source: &mut Source) -> Result<Echo> {
    const MOST_OPTIONS: usize = 9;
    let count = if source.is_at_line_end() { 0 } else { source.count()? };
    if count > MOST_OPTIONS {
        return Err(FileError::malformed(format!(
            "the header has {count} options, but the format allows {MOST_OPTIONS}"
        )));
    }
    let options = (0..count).map(|_| source.integer()).collect::<Result<Vec<_>>>()?;
    let has_tolerance = options.get(1) == Some(&3) && !source.is_at_line_end();
    let bound_tolerance = has_tolerance.then(|| source.real()).transpose()?;
    while !source.is_at_line_end() {
        source.word()?;
    }
    Ok(Echo { options, bound_tolerance })
}

impl Header {
    /// Reads the header, and leaves `source` in the encoding that it declares.
    pub fn read(source: &mut Source) -> Result<Self> {
        source.next_line();
        let is_binary = source.key()?.eq_ignore_ascii_case(&b'b');
        let echo = echo(source)?;

        let [variables, constraints, objectives, _, _, logical] = counts(source, 3)?;
        let sizes = source.place();
        limits::check(variables, limits::DIMENSION, "variables")?;
        limits::check(constraints, limits::DIMENSION, "constraints")?;
        limits::check(objectives, limits::DIMENSION, "objectives")?;
        if logical > 0 {
            return Err(FileError::unsupported(format!(
                "logical constraints are not supported; the model has {logical}"
            )));
        }
        counts::<2>(source, 2)?;
        counts::<2>(source, 2)?;
        let [in_constraints, in_objectives, in_both] = counts(source, 2)?;
        let [_, _, arithmetic] = counts(source, 2)?;
        let encoding = match arithmetic {
            _ if !is_binary => Encoding::Text,
            0 if cfg!(target_endian = "big") => Encoding::BigEndian,
            0 | 1 => Encoding::LittleEndian,
            2 => Encoding::BigEndian,
            _ => return Err(FileError::unsupported("the binary numbers are not IEEE numbers; write the file as text")),
        };
        // The variables come in groups, and the discrete ones are the last of each.
        let [binary, integer, of_both, of_constraints, of_objectives] = counts(source, 2)?;
        let groups = [
            (in_both, of_both),
            (in_constraints, of_constraints),
            (in_objectives, of_objectives),
            (variables, binary + integer),
        ];
        let first = groups.iter().find(|group| group.1 > 0).map(|(end, count)| end.saturating_sub(*count));
        let discrete = first.map(|first| (first, groups.iter().map(|group| group.1).sum()));

        let [jacobian_entries, gradient_entries] = counts(source, 2)?;
        limits::check(jacobian_entries + gradient_entries, limits::TERMS, "coefficients")?;
        counts::<2>(source, 2)?;
        let defined = counts::<5>(source, 3)?.iter().sum();
        limits::check(defined, limits::DIMENSION, "defined variables")?;
        if is_binary {
            source.switch_to(encoding);
        }
        Self { echo, variables, constraints, objectives, defined, jacobian_entries, gradient_entries, discrete }
            .fitting(source.remaining(), sizes)
    }

    /// Each variable and function takes at least a byte, so a small file cannot claim much memory.
    fn fitting(self, bytes: usize, place: Place) -> Result<Self> {
        let Self { variables, constraints, objectives, defined, .. } = self;
        if variables + constraints + objectives + defined <= bytes {
            return Ok(self);
        }
        let claim = format!("{variables} variables and {constraints} constraints");
        Err(FileError::malformed(format!("the file is too short for its header's {claim}; it seems to be truncated"))
            .at(place))
    }
}
