//! The threads that work on a module.

use crate::Error;

/// More than any machine gains from, and few enough for any to start.
const MAX_THREADS: usize = 256;

/// Runs `work` in a pool of `jobs` threads, or with 0 in the caller's pool.
pub(crate) fn run<T: Send>(jobs: usize, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    if jobs == 0 {
        return work();
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.min(MAX_THREADS)).build();
    pool.map_err(|error| Error::usage(format!("cannot start {jobs} threads: {error}")))?.install(work)
}
