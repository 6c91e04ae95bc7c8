//! Work on all cores, with the feature `rayon`.

/// Runs `worker` once on each thread of rayon's current pool, but at most `most` times, and waits for all. The
/// workers share out the work among themselves.
#[cfg(feature = "rayon")]
pub fn in_parallel(most: usize, worker: &(dyn Fn() + Sync)) {
    rayon::scope(|scope| (0..most.min(rayon::current_num_threads())).for_each(|_| scope.spawn(|_| worker())));
}

/// Without threads, one worker does all the work.
#[cfg(not(feature = "rayon"))]
pub fn in_parallel(_most: usize, worker: &(dyn Fn() + Sync)) {
    worker();
}
