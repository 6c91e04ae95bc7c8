//! Asks the system for memory before it is needed, so that a refusal is an error and not an abort.
//!
//! The memory is given back at once and never touched, so to ask costs a few microseconds. Only a limit on
//! address space, or a request beyond all that the machine has, is refused so: a system that promises more
//! than it has may still kill the process later.

/// Smaller requests are not tried, and every larger one leaves this much over for them.
const SMALL: usize = 16 << 20;

/// Whether the system would now grant this many more bytes.
#[inline]
pub fn is_granted(bytes: usize) -> bool {
    bytes <= SMALL || std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes.saturating_add(SMALL)).is_ok()
}

/// The bytes that these counts of things take, at so many bytes each.
#[inline]
pub fn total<const N: usize>(parts: [(usize, usize); N]) -> usize {
    parts.iter().fold(0, |sum, &(count, each)| sum.saturating_add(count.saturating_mul(each)))
}

/// Watches lists whose final size is not known, and asks again whenever they have grown by a quarter.
#[derive(Clone, Debug, Default)]
pub struct Growth {
    cleared: usize,
}

impl Growth {
    /// Whether lists whose entries now take `bytes` may go on growing.
    #[inline]
    pub fn is_safe(&mut self, bytes: usize) -> bool {
        // A list doubles when it is full, so before the next question it may come to take 2.5 times `bytes`.
        if bytes > self.cleared && is_granted(bytes.saturating_add(bytes / 2)) {
            self.cleared = bytes.saturating_add(bytes / 4);
        }
        bytes <= self.cleared
    }
}
