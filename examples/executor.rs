//! `Sqp` run by argmin's executor, with argmin's own logger and checkpoint file.

use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::observers::ObserverMode;
use argmin::core::{Error, Executor};
use argmin_checkpointing_file::FileCheckpoint;
use argmin_observer_slog::SlogLogger;
use karush::prelude::*;

/// The can of a given volume that takes least metal. The variables are its radius and height.
#[derive(Problem)]
#[problem(minimize = surface, subject_to = holds, bounds = ranges)]
struct Can {
    volume: f64,
}

impl Can {
    fn surface<T: Scalar>(&self, x: &[T]) -> T {
        2.0 * T::PI() * x[0] * (x[0] + x[1])
    }
    fn holds<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [(T::PI() * x[0] * x[0] * x[1]).at_least(self.volume)]
    }
    fn ranges(&self) -> [std::ops::RangeFrom<f64>; 2] {
        [0.1.., 0.1..]
    }
}

fn main() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    let checkpoint = FileCheckpoint::new(&*folder.path().to_string_lossy(), "can", CheckpointingFrequency::Always);
    let result = Executor::new(Can { volume: 330.0 }, Sqp::new())
        .configure(|state| state.param(vec![2.0, 10.0]).max_iters(100))
        .add_observer(SlogLogger::term(), ObserverMode::Always)
        .checkpointing(checkpoint)
        .run()?;
    println!("{}", result.state.solution());
    Ok(())
}
