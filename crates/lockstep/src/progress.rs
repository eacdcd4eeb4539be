//! Telling a caller how far the work has come.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

/// How far the work on a module has come. See [`Options::on_progress`](crate::Options::on_progress).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    stage: &'static str,
    done: u64,
    total: u64,
}

impl Progress {
    /// The name of the stage, for people to read.
    pub fn stage(self) -> &'static str {
        self.stage
    }

    /// The share of the stage that is done, from 0 to 1, if the stage can tell.
    pub fn fraction(self) -> Option<f64> {
        (self.total > 0).then(|| (self.done as f64 / self.total as f64).min(1.0))
    }
}

#[derive(Clone)]
pub(crate) struct Listener(Arc<dyn Fn(Progress) + Send + Sync>);

impl Listener {
    pub fn new(listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self(Arc::new(listener))
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

/// Adds up one run's steps for its listener, which hears of them in order.
pub(crate) struct Tracker<'a> {
    listener: Option<&'a Listener>,
    progress: Mutex<Progress>,
}

impl<'a> Tracker<'a> {
    pub fn new(listener: Option<&'a Listener>) -> Self {
        Self { listener, progress: Mutex::default() }
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(Listener(listener)) = self.listener {
            let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
            change(&mut progress);
            listener(*progress);
        }
    }
}

impl lockstep_driver::Progress for Tracker<'_> {
    fn stage(&self, stage: &'static str, total: u64) {
        self.update(|progress| *progress = Progress { stage, done: 0, total });
    }

    fn advance(&self, bytes: u64) {
        self.update(|progress| progress.done += bytes);
    }
}
