//! The progress bar, which only a terminal gets, and only for long work.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{env, thread};

use lockstep::Options;

/// Work that ends before this shows no bar.
const DELAY: Duration = Duration::from_millis(200);
const FRAME: Duration = Duration::from_millis(80);
/// The whole line fits a terminal of 50 columns.
const WIDTH: usize = 26;
const SLIDER: &str = "<=>";

#[derive(Clone, Copy)]
struct Reading {
    stage: &'static str,
    fraction: Option<f64>,
}

/// `None` if there is nobody to watch.
pub struct Meter(Option<Arc<Mutex<Reading>>>);

impl Meter {
    /// `stage` is shown until the work names its own.
    pub fn new(stage: &'static str) -> Self {
        let is_watched = io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb");
        Self(is_watched.then(|| Arc::new(Mutex::new(Reading { stage, fraction: None }))))
    }

    pub fn attach(&self, options: Options) -> Options {
        let Some(reading) = self.0.clone() else { return options };
        options.on_progress(move |progress| {
            *reading.lock().unwrap_or_else(PoisonError::into_inner) =
                Reading { stage: progress.stage(), fraction: progress.fraction() };
        })
    }

    pub fn show(&self, stage: &'static str, fraction: Option<f64>) {
        if let Some(reading) = &self.0 {
            *reading.lock().unwrap_or_else(PoisonError::into_inner) = Reading { stage, fraction };
        }
    }

    /// Shows the bar while `work` runs, and wipes it afterwards.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(reading) = &self.0 else { return work() };
        let (start, (working, finished)) = (Instant::now(), mpsc::channel::<()>());
        let animate = move || {
            let mut frames = 0;
            while finished.recv_timeout(if frames == 0 { DELAY } else { FRAME })
                == Err(RecvTimeoutError::Timeout)
            {
                let reading = *reading.lock().unwrap_or_else(PoisonError::into_inner);
                draw(&line(reading, frames, start.elapsed()));
                frames += 1;
            }
            if frames > 0 {
                draw("");
            }
        };
        thread::scope(|scope| {
            // Without a thread to spare, the work goes on with no bar.
            let _ = thread::Builder::new().spawn_scoped(scope, animate);
            let _working = working;
            work()
        })
    }
}

fn line(Reading { stage, fraction }: Reading, frame: usize, elapsed: Duration) -> String {
    let bar = match fraction {
        Some(fraction) => "=".repeat((fraction * WIDTH as f64) as usize),
        None => {
            let room = WIDTH - SLIDER.len();
            " ".repeat(room - room.abs_diff(frame % (2 * room))) + SLIDER
        }
    };
    format!("{stage:<10} [{bar:<WIDTH$}] {:>5.1} s", elapsed.as_secs_f64())
}

/// Overwrites the line with spaces, so that no escape sequence is needed.
fn draw(line: &str) {
    let _ = io::stderr().write_all(format!("\r{line:<48}\r").as_bytes());
}
