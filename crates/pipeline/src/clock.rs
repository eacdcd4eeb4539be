//! Announces the stages, and times them.

use std::time::{Duration, Instant};

use crate::Progress;

pub(crate) struct Clock<'a> {
    pub progress: &'a dyn Progress,
    pub timings: Vec<(&'static str, Duration)>,
}

impl Clock<'_> {
    pub(crate) fn stage<T>(&mut self, name: &'static str, total: u64, work: impl FnOnce() -> T) -> T {
        self.progress.stage(name, total);
        let start = Instant::now();
        let result = work();
        match self.timings.iter_mut().find(|(other, _)| *other == name) {
            Some((_, time)) => *time += start.elapsed(),
            None => self.timings.push((name, start.elapsed())),
        }
        result
    }
}
