//! What traced numbers write to while a user's function runs.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::ad::graph::{Builder, Operand};
use crate::ad::outputs::Fault;
use crate::ad::rules::{Curve, Surface};
use crate::linalg::memory::Growth;

/// The most operators and operands in a trace, and likewise guards. So many take several gigabytes.
const LARGEST_TRACE: usize = 1 << 28;

/// Compiling a graph takes up to as much memory again as building it.
const ROOM_TO_COMPILE: usize = 2;

/// In place of the number of a recording, for a quantity that does not depend on the variables.
pub const CONSTANT: u32 = 0;

static NEXT_RECORDING: AtomicU32 = AtomicU32::new(1);

/// The recordings whose numbers have been used where they could not be recorded: on another thread, or in another one.
static SPOILT: Mutex<Vec<u32>> = Mutex::new(Vec::new());

thread_local!(static CURRENT: RefCell<Recorder> = RefCell::default());

/// An expression, with the number of the recording that it belongs to.
#[derive(Clone, Copy)]
pub struct Expression {
    pub operand: Operand,
    pub recording: u32,
}

impl Expression {
    /// In a run that finds degrees: that as a polynomial, or 3 for anything beyond a quadratic.
    pub fn degree(self) -> u32 {
        if self.operand.is_constant() { 0 } else { self.operand.node }
    }
}

#[derive(Clone, Copy)]
pub enum Operation {
    Add,
    Multiply,
    Divide,
    Raise,
    /// Of the first argument alone.
    Curve(Curve),
    Surface(Surface),
}

impl Operation {
    /// The operand that stands for the result's degree.
    fn degree(self, a: Expression, b: Expression) -> Operand {
        let degree = match self {
            Self::Add => a.degree().max(b.degree()),
            Self::Multiply => a.degree() + b.degree(),
            Self::Divide if b.degree() == 0 => a.degree(),
            Self::Raise if b.recording == CONSTANT && b.operand.as_constant() == Some(2.0) => 2 * a.degree(),
            Self::Curve(_) => 3 * a.degree(),
            _ => 3 * a.degree().max(b.degree()),
        };
        Operand::node(degree.min(3))
    }
}

/// The graph and the guards of one run.
#[derive(Default)]
pub struct Recorder {
    number: u32,
    /// `None` in a run that is only for the guards.
    pub builder: Option<Builder>,
    pub guards: Vec<u64>,
    /// `Some` in a run that finds degrees, which keeps no guards: whether there has been one.
    has_branched: Option<bool>,
    growth: Growth,
    /// The memory that was wanted, if the trace has outgrown what there is.
    refused: Option<usize>,
}

impl Recorder {
    /// Records what `run` does with expressions of the recording whose number it is given. A recording under way is
    /// set aside meanwhile.
    pub fn record(builder: Option<Builder>, run: &mut dyn FnMut(u32) -> Result<(), Fault>) -> Result<Self, Fault> {
        Self { builder, ..Self::default() }.install(run)
    }

    /// As [`record`](Self::record), for expressions that carry their degrees. Says whether there was a guard.
    pub fn find_degrees(run: &mut dyn FnMut(u32) -> Result<(), Fault>) -> Result<bool, Fault> {
        Ok(Self { has_branched: Some(false), ..Self::default() }.install(run)?.has_branched == Some(true))
    }

    fn install(self, run: &mut dyn FnMut(u32) -> Result<(), Fault>) -> Result<Self, Fault> {
        /// Changes the recorders back, even if the user's function panics.
        struct Loan<'a>(&'a mut Recorder);

        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                CURRENT.with_borrow_mut(|current| std::mem::swap(current, self.0));
            }
        }

        let number = NEXT_RECORDING.fetch_add(1, Ordering::Relaxed).max(1);
        let mut recorder = CURRENT.replace(Self { number, ..self });
        let loan = Loan(&mut recorder);
        let outcome = run(number);
        drop(loan);

        let mut spoilt = SPOILT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(k) = spoilt.iter().position(|&other| other == number) {
            spoilt.swap_remove(k);
            return Err(Fault::Stray);
        }
        outcome?;
        recorder.refused.map_or(Ok(recorder), |bytes| Err(Fault::TooLarge { bytes }))
    }

    /// Whether a number belongs here. If not, neither its recording nor this one can be trusted.
    #[inline]
    fn accepts(&self, recording: u32) -> bool {
        #[cold]
        fn spoil(recordings: [u32; 2]) {
            let mut spoilt = SPOILT.lock().unwrap_or_else(PoisonError::into_inner);
            for recording in recordings {
                if recording != CONSTANT && !spoilt.contains(&recording) {
                    spoilt.push(recording);
                }
            }
        }

        let is_own = recording == self.number || recording == CONSTANT;
        if !is_own {
            spoil([recording, self.number]);
        }
        is_own
    }

    /// Stops recording if there is no room to go on.
    #[inline]
    fn check_room(&mut self) {
        let (size, bytes) = self.builder.as_ref().map_or((0, 0), |builder| (builder.graph().size(), builder.bytes()));
        let bytes = ROOM_TO_COMPILE * bytes + size_of_val(&self.guards[..]);
        if size.max(self.guards.len()) > LARGEST_TRACE || !self.growth.is_safe(bytes) {
            (self.builder, self.guards, self.refused) = (None, Vec::new(), Some(bytes));
        }
    }
}

/// Adds an operation to this thread's graph. At least one argument must belong to a recording.
#[inline(never)]
pub fn apply(operation: Operation, a: Expression, b: Expression) -> Expression {
    let recording = a.recording.max(b.recording);
    let operand = CURRENT.with_borrow_mut(|recorder| {
        let is_own = recorder.accepts(a.recording) && recorder.accepts(b.recording);
        if recorder.has_branched.is_some() {
            return operation.degree(a, b);
        }
        let Some(builder) = recorder.builder.as_mut().filter(|_| is_own) else { return Operand::ZERO };
        let (a, b) = (a.operand, b.operand);
        let operand = match operation {
            Operation::Add => builder.add(a, b),
            Operation::Multiply => builder.product(a, b),
            Operation::Divide => builder.quotient(a, b),
            Operation::Raise => builder.power(a, b),
            Operation::Curve(curve) => builder.curve(curve, a),
            Operation::Surface(surface) => builder.surface(surface, a, b),
        };
        recorder.check_room();
        operand
    });
    Expression { operand, recording }
}

/// Keeps what the function has learnt of a number of this recording.
#[inline(never)]
pub fn observe(recording: u32, answer: u64) {
    CURRENT.with_borrow_mut(|recorder| {
        let is_own = recorder.accepts(recording);
        if let Some(has_branched) = &mut recorder.has_branched {
            *has_branched = true;
        } else if is_own && recorder.refused.is_none() {
            recorder.guards.push(answer);
            recorder.check_room();
        }
    });
}
