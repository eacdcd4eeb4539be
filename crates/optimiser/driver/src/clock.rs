//! Announces the stages, and times them.

use std::time::{Duration, Instant};

/// Is told when a stage starts, and when it has finished a function.
pub trait Progress: Sync {
    /// `total` is the size in bytes of the code that the stage will go through, or 0.
    fn stage(&self, _name: &'static str, _total: u64) {}
    fn advance(&self, _bytes: u64) {}
}

impl Progress for () {}

pub(crate) struct Clock<'a> {
    pub progress: &'a dyn Progress,
    timings: Vec<(&'static str, Duration)>,
    current: Option<(&'static str, Instant)>,
}

impl<'a> Clock<'a> {
    pub fn new(progress: &'a dyn Progress) -> Self {
        Self { progress, timings: Vec::new(), current: None }
    }

    /// Ends the stage before it.
    pub fn start(&mut self, name: &'static str, total: u64) {
        self.stop();
        self.progress.stage(name, total);
        self.current = Some((name, Instant::now()));
    }

    fn stop(&mut self) {
        let Some((name, start)) = self.current.take() else { return };
        match self.timings.iter_mut().find(|(other, _)| *other == name) {
            Some((_, time)) => *time += start.elapsed(),
            None => self.timings.push((name, start.elapsed())),
        }
    }

    /// The wall time of each stage.
    pub fn finish(mut self) -> Vec<(&'static str, Duration)> {
        self.stop();
        self.timings
    }
}
