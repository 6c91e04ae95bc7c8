//! The `karush` command: solves a model file, for a person, a script or a modelling language.

mod ampl;
mod arguments;
mod interrupt;
mod json;
mod live;
mod methods;
mod plot;
mod report;
mod solve;

use std::io::Write;
use std::process::ExitCode;

use arguments::{Arguments, Precision};
use clap::Parser;
use interrupt::Interrupt;
use karush::formats::{Model, Reader, Specs};
use karush::{Real, Status};

/// Why there is no result: a message for the user.
type Refusal = Box<dyn std::error::Error>;

const OTHER_ENDING: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    // A process asks the processor for its features once, which in a virtual machine takes longer than
    // a small solve. That belongs to starting up, so it is done before any clock starts.
    pulp::Arch::new();
    let words: Vec<_> = std::env::args_os().collect();
    let wants_json = words.iter().any(|word| word == "--json");
    let outcome = if words.iter().any(|word| word == "-AMPL") {
        ampl::run(&words[1..])
    } else {
        match Arguments::try_parse_from(words) {
            Ok(arguments) => run(&arguments),
            Err(error) if wants_json && error.use_stderr() => Err(arguments::cause(&error).into()),
            Err(error) => error.exit(),
        }
    };
    outcome.unwrap_or_else(|refusal| {
        if wants_json {
            // The message goes to standard error too, so a failure here loses nothing.
            let _ = print(&json::refusal(&refusal.to_string()));
        }
        complain("error", &refusal.to_string());
        ExitCode::from(BAD_INPUT)
    })
}

fn run(arguments: &Arguments) -> Result<ExitCode, Refusal> {
    match arguments.precision {
        Precision::F32 => run_in::<f32>(arguments),
        Precision::F64 => run_in::<f64>(arguments),
    }
}

fn run_in<F: Real>(arguments: &Arguments) -> Result<ExitCode, Refusal> {
    let interrupt = Interrupt::listen();
    let (model, mut warnings) = read(arguments)?;
    let solved = solve::solve::<F>(&model, arguments, &interrupt)?;
    warnings.extend(solved.failed_save.clone());
    print(&if arguments.json {
        json::result(&solved, &warnings)
    } else {
        report::report(&model, &solved, arguments.all)
    })?;
    // After the result, which a plot that cannot be written must not cost the user.
    if let Err(message) = solved.draw(arguments) {
        complain("error", &message);
        return Ok(ExitCode::from(BAD_INPUT));
    }
    Ok(if solved.solution.status == Status::Optimal { ExitCode::SUCCESS } else { ExitCode::from(OTHER_ENDING) })
}

/// Reads the model, and prints its warnings.
fn read(arguments: &Arguments) -> Result<(Model, Vec<String>), Refusal> {
    let (mut reader, mut warnings) = (Reader::new(), Vec::new());
    if let Some(path) = &arguments.specs {
        let (specs, doubts) = Specs::read(path).map_err(|error| about(path, error))?;
        warnings.extend(doubts.iter().map(|doubt| about(path, doubt)));
        reader = reader.specs(specs);
    }
    if let Some(number) = arguments.objective {
        reader = reader.objective(number);
    }
    let model = reader.read(&arguments.file).map_err(|error| about(&arguments.file, error))?;
    warnings.extend(model.warnings().iter().map(|doubt| about(&arguments.file, doubt)));
    warnings.iter().for_each(|warning| complain("warning", warning));
    Ok((model, warnings))
}

/// A message about a file.
fn about(path: &std::path::Path, message: impl std::fmt::Display) -> String {
    format!("{}: {message}", path.display())
}

/// Writes to standard output. A reader that stops early, such as `head`, is no error.
fn print(text: &str) -> Result<(), Refusal> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(format!("cannot print: {error}").into()),
        _ => Ok(()),
    }
}

fn complain(kind: &str, message: &str) {
    // If standard error is closed, there is nowhere left to say so.
    let _ = writeln!(std::io::stderr(), "karush: {kind}: {}", report::printable(message));
}
