//! Reports, observers, limits, checkpoints and stored solutions.

#[cfg(feature = "checkpoint")]
mod checkpoints;
mod limits;
mod observers;
mod problems;
mod report;
mod stored;
