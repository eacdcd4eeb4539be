//! Takes a test through many modules, on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Room for Wasmtime's compiler, and for WebAssembly that exhausts its own share of the stack.
const STACK_BYTES: usize = 16 << 20;

/// `work` applied to each item, in order.
///
/// These are plain threads: a `rayon` worker that waits for Lockstep's pool would start on the next
/// item meanwhile, on the same stack.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.map_while(|at| Some((at, work(items.get(at)?)))).collect::<Vec<_>>()
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let start = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker);
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|core| start(core).expect("a thread")).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("a worker panicked")).collect()
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
