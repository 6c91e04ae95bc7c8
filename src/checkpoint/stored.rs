//! The stored form of a solver: its options and, if it holds a run, the run's stable part and memory.
//!
//! The memory is all of the driver and the method, as one block of CBOR in which every field has its name. The block is
//! used only by the release that wrote it, and only if what is read from it encodes to the same bytes again. That
//! fails whenever a field has been added, removed, renamed or moved, so the block is its own tag, and the solvers'
//! structs can change with no new format.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::migration;
use crate::ad::Real;
use crate::problem::printable;
use crate::run::{Instance, Method, Optimizer, Session, Settings, Stable, Underway};
use crate::solution::{Bytes, Format, Stored, decode, encode, open, seal};

/// The format of what a checkpoint stores.
pub const FORMAT: u32 = 2;

pub const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// A solver, by the names of its fields, in any format so far.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", rename = "Optimizer")]
pub struct StoredSolver<M: Method> {
    format: Format<FORMAT>,
    /// The method's name. Format 1 had none.
    #[serde(default)]
    name: Option<String>,
    pub method: M,
    pub settings: Settings,
    #[serde(default, with = "packed_in_text")]
    run: Option<StoredRun>,
    /// The run, in format 1.
    #[serde(default, skip_serializing)]
    underway: migration::Underway,
}

#[derive(Serialize, Deserialize)]
struct StoredRun {
    precision: String,
    stable: Stable,
    memory: Option<Block>,
}

#[derive(Serialize, Deserialize)]
struct Block {
    release: String,
    bytes: Bytes,
}

impl Block {
    /// The memory, if this build lays it out as the one that wrote it did.
    fn read<M: Method, F: Real>(&self) -> Option<Instance<M, F>> {
        let instance = (self.release == RELEASE).then(|| decode(&self.bytes.0))?.ok()?;
        encode(&instance).is_ok_and(|bytes| bytes == self.bytes.0).then_some(instance)
    }
}

impl<M: Method> StoredSolver<M> {
    /// The options of `solver`, with this run.
    pub fn new<F: Real>(solver: &Optimizer<M>, session: Option<&Session<M, F>>) -> Result<Self, String> {
        let run = session.map(|session| {
            let (stable, memory) = session.to_save();
            let memory =
                memory.map(encode).transpose()?.map(|bytes| Block { release: RELEASE.into(), bytes: Bytes(bytes) });
            Ok::<_, String>(StoredRun { precision: F::NAME.into(), stable, memory })
        });
        Ok(Self {
            format: Format::default(),
            name: Some(M::NAME.into()),
            method: solver.method.clone(),
            settings: solver.settings.clone(),
            run: run.transpose()?,
            underway: migration::Underway::default(),
        })
    }

    /// The run, if there is one in the precision `F`.
    pub fn take_session<F: Real>(&mut self) -> Result<Option<Session<M, F>>, &'static str> {
        if let Some(run) = self.run.take_if(|run| run.precision == F::NAME) {
            return Ok(Some(Session::load(run.stable, run.memory.and_then(|block| block.read()))));
        }
        Ok(self.underway.stable_part::<F>()?.map(|stable| Session::load(stable, None)))
    }
}

impl<M: Method> Stored for Optimizer<M> {
    const NAME: &'static str = "Optimizer";
    const METHOD: &'static str = M::NAME;

    fn write_fields<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = match self.underway.session::<f32>() {
            Some(single) => StoredSolver::new(self, Some(&single)),
            None => StoredSolver::new(self, self.underway.session::<f64>().as_deref()),
        };
        stored.map_err(ser::Error::custom)?.serialize(serializer)
    }

    fn read_fields<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut stored = StoredSolver::<M>::deserialize(deserializer)?;
        if let Some(name) = stored.name.as_ref().filter(|name| *name != M::NAME) {
            return Err(de::Error::custom(format_args!(
                "it was saved by {}, and this is {}",
                printable(name),
                M::NAME
            )));
        }
        let single = stored.take_session::<f32>().map_err(de::Error::custom)?.map(Underway::new);
        let double = stored.take_session::<f64>().map_err(de::Error::custom)?.map(Underway::new);
        Ok(Self { method: stored.method, settings: stored.settings, underway: single.or(double).unwrap_or_default() })
    }
}

impl<M: Method> Serialize for Optimizer<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        seal(self, serializer)
    }
}

impl<'de, M: Method> Deserialize<'de> for Optimizer<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        open(deserializer)
    }
}

/// Text formats have no infinity, so there a run is a block of CBOR too.
mod packed_in_text {
    use super::*;

    pub fn serialize<S: Serializer>(run: &Option<StoredRun>, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return run.serialize(serializer);
        }
        run.as_ref().map(encode).transpose().map_err(ser::Error::custom)?.map(Bytes).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<StoredRun>, D::Error> {
        if !deserializer.is_human_readable() {
            return Option::deserialize(deserializer);
        }
        Option::<Bytes>::deserialize(deserializer)?.map(|bytes| decode(&bytes.0)).transpose().map_err(de::Error::custom)
    }
}
