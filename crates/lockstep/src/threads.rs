//! The threads that work on a module.

use std::error::Error as _;

use rayon::ThreadPoolBuilder;

use crate::Error;

/// More than any machine gains from, and few enough for any to start.
const MAX_THREADS: usize = 256;

/// Runs `work` in a pool of `jobs` threads, or with 0 in the caller's pool.
pub(crate) fn run<T: Send>(jobs: usize, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    let refused = |error| Error::usage(format!("cannot start the threads: {error}"));
    if jobs > 0 {
        return ThreadPoolBuilder::new()
            .num_threads(jobs.min(MAX_THREADS))
            .build()
            .map_err(refused)?
            .install(work);
    }
    // Rayon would start its global pool on first use, and panic if the system refused. An error
    // without a source only says that the pool is there already.
    if rayon::current_thread_index().is_none()
        && let Err(error) = ThreadPoolBuilder::new().build_global()
        && error.source().is_some()
    {
        return Err(refused(error));
    }
    // On one of the pool's threads, so that each parallel step has one thread less to wake and to wait for.
    rayon::scope(|_| work())
}
