//! Solves the model of an AMPL call, and gives the answer where the caller wants it.

use std::borrow::Cow;
use std::ffi::OsString;
use std::process::ExitCode;

use karush::formats::{Model, SolFile};
use karush::{Real, Solution, Status};

use super::call::{Call, USAGE};
use super::options::{self, Options};
use crate::arguments::{Arguments, Precision};
use crate::input::{crossed_bounds, read};
use crate::interrupt::Interrupt;
use crate::output::{BANNER, Refusal, about, complain, exit_code, print, printable, replace_file};
use crate::{methods, plot, report, solve};

/// The parts of `wantsol`.
const WRITE_SOL: u8 = 1;
const PRINT_VARIABLES: u8 = 2;
const PRINT_DUALS: u8 = 4;
const NO_MESSAGE: u8 = 8;

struct Answer<'a> {
    status: Status,
    /// For the terminal. The file holds the message too.
    text: String,
    file: SolFile<'a>,
}

pub fn run(words: &[OsString]) -> Result<ExitCode, Refusal> {
    let call = Call::parse(words)?;
    let lists = [
        call.wants_version.then(|| format!("{BANNER}\n")),
        call.wants_usage.then(|| USAGE.into()),
        call.wants_names.then(options::names),
    ];
    if lists.iter().any(Option::is_some) {
        return print(&lists.into_iter().flatten().collect::<String>()).map(|()| ExitCode::SUCCESS);
    }
    let ((model_path, answer_path), assignments) = (call.paths()?, options::assignments(&call.assignments)?);
    let echo: String = assignments.iter().map(|(name, value)| printable(&format!("{name}={value}")) + "\n").collect();
    let Options { arguments, wantsol } = Options::new(assignments, model_path)?;
    let wantsol = if call.is_from_ampl { WRITE_SOL } else { wantsol | u8::from(call.wants_sol) };
    if !call.hides_assignments && !arguments.quiet {
        print(&echo)?;
    }

    let interrupt = Interrupt::listen();
    let (model, _) = read(&arguments)?;
    let Answer { status, text, file } = match arguments.precision {
        Precision::F32 => answer::<f32>(&model, &arguments, &interrupt, wantsol),
        Precision::F64 => answer::<f64>(&model, &arguments, &interrupt, wantsol),
    }?;
    // Neither failure may cost the user the other form of the result.
    let written = (wantsol & WRITE_SOL != 0).then(|| replace_file(&answer_path, &file.to_string()));
    print(&text)?;
    match written {
        Some(Err(error)) => Err(about(&answer_path, error).into()),
        // The caller reads the ending from the file, and takes any other exit status for a crash.
        Some(Ok(())) => Ok(ExitCode::SUCCESS),
        None => Ok(exit_code(status)),
    }
}

fn answer<'a, F: Real>(
    model: &'a Model,
    arguments: &Arguments,
    interrupt: &Interrupt,
    wantsol: u8,
) -> Result<Answer<'a>, Refusal> {
    let shown = |text: String| if arguments.quiet || wantsol & NO_MESSAGE != 0 { String::new() } else { text };
    // To a modelling language, bounds that cross make an infeasible model, not a bad file.
    if let Some(cause) = crossed_bounds(model) {
        let (status, message) = (Status::Infeasible, format!("{BANNER}: infeasible; {}\n", printable(&cause)));
        return Ok(Answer { status, file: SolFile::without_point(model, &message, status), text: shown(message) });
    }
    let solved = solve::solve::<F>(model, arguments, interrupt)?;
    plot::draw(&solved, arguments).unwrap_or_else(|message| complain("warning", &message));
    let solution = solved.solution;
    let message = message(model, &solution);
    // Pyomo reads the count of iterations from this line of Ipopt's.
    let mut text = shown(format!("{message}\nNumber of Iterations....: {}\n", solution.iterations));
    if wantsol & PRINT_VARIABLES != 0 {
        text += &listing(["variable", "value"], |j| model.variable_name(j), &solution.x);
    }
    if wantsol & PRINT_DUALS != 0 {
        text += &listing(["constraint", "dual value"], |i| model.constraint_name(i), &solution.multipliers);
    }
    Ok(Answer {
        status: solution.status,
        text,
        file: SolFile::new(model, &message, &solution).with_bound_multipliers(&solution),
    })
}

fn message<F: Real>(model: &Model, solution: &Solution<F>) -> String {
    let (ending, objective) = (report::ending(solution), report::figure(solution.objective));
    let mut lines = vec![format!("{BANNER}: {ending}; objective {objective}"), report::effort(solution)];
    lines.extend(report::conflict(model, solution).map(|names| format!("In conflict: {names}")));
    lines.extend(solution.advice().map(methods::in_our_words));
    lines.join("\n")
}

/// Names and values in two columns, with every digit.
fn listing<'a, F: Real>([kind, title]: [&str; 2], name: impl Fn(usize) -> Cow<'a, str>, values: &[F]) -> String {
    let rows = values.iter().enumerate().map(|(k, value)| format!("{:<11} {value:?}\n", printable(&name(k))));
    format!("\n{kind:<11} {title}\n{}", rows.collect::<String>())
}
