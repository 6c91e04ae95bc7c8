//! The Jacobian of a long list, a block of rows at a time, by dual numbers.
//!
//! One pass through the list gives [`DIRECTIONS`] columns. The passes for all the columns are opened together, each
//! inside the one before, and are read in step. So neither the list nor its Jacobian is ever stored.

use super::dual::{DIRECTIONS, Forward};
use super::kind::Kind;
use super::number::Number;

/// The most variables. Each pass computes the values again, so the tape is quicker for more.
pub const MOST_STREAMED: usize = 16 * DIRECTIONS;

/// Writes the slopes of the list's next items into every `step`-th place of a block, and returns how many it wrote.
pub type Reader<'a, F> = &'a mut dyn FnMut(&mut [[F; DIRECTIONS]], usize) -> usize;

/// Opens the list at a point, and lends its reader to a function.
pub type Opener<'a, K> = &'a dyn Fn(&[Number<K>], &mut dyn FnMut(Reader<'_, <K as Kind>::Float>));

/// The work of a [`Reader`].
#[inline]
pub fn read<K: Forward>(
    list: &mut impl Iterator<Item = Number<K>>,
    block: &mut [[K::Float; DIRECTIONS]],
    step: usize,
) -> usize {
    let mut count = 0;
    for (place, item) in block.iter_mut().step_by(step).zip(list) {
        (*place, count) = (item.0.slopes(), count + 1);
    }
    count
}

/// Passes the Jacobian at `x` to `sink`: some rows each time, and the distance from one row to the next.
pub fn stream<K: Forward>(
    open: Opener<'_, K>,
    x: &[K::Float],
    room: &mut [K::Float],
    sink: &mut dyn FnMut(&[K::Float], usize),
) {
    let (passes, places) = (x.len().div_ceil(DIRECTIONS), room.as_chunks_mut::<DIRECTIONS>().0);
    let most = places.len() / passes;
    let block = &mut places[..most * passes];
    open_from(0, (open, x), &mut |_, _| most, &mut |all| {
        loop {
            let rows = all(block, passes);
            if rows > 0 {
                sink(block[..rows * passes].as_flattened(), passes * DIRECTIONS);
            }
            if rows < most {
                return;
            }
        }
    });
}

/// Opens this pass and the later ones, and lends `finish` a reader of them and of the `earlier` ones.
fn open_from<K: Forward>(
    pass: usize,
    (open, x): (Opener<'_, K>, &[K::Float]),
    earlier: Reader<'_, K::Float>,
    finish: &mut dyn FnMut(Reader<'_, K::Float>),
) {
    if pass * DIRECTIONS >= x.len() {
        return finish(earlier);
    }
    let mut seeds = [Number(K::constant(x[0])); MOST_STREAMED];
    for (j, (seed, &value)) in seeds.iter_mut().zip(x).enumerate() {
        *seed = Number(K::seeded(value, j.wrapping_sub(pass * DIRECTIONS)));
    }
    open(&seeds[..x.len()], &mut |own| {
        let mut both = |block: &mut [_], step| earlier(block, step).min(own(&mut block[pass..], step));
        open_from(pass + 1, (open, x), &mut both, finish);
    });
}
