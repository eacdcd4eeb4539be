//! The optimiser's process, with any that it starts.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// How long the last messages are waited for. A process that the command has left behind may hold the pipe.
const LAST_WORDS: Duration = Duration::from_secs(1);

pub(crate) struct Process {
    child: Child,
    messages: JoinHandle<()>,
    group: Group,
}

/// The number of the process's group, until the process has been waited for. No other group can have it till then.
#[derive(Clone, Default)]
pub(crate) struct Group(Arc<Mutex<Option<u32>>>);

#[derive(Clone, Copy)]
enum Signal {
    Pause,
    Resume,
    End,
}

impl Process {
    pub fn start(mut command: Command, group: Group, on_message: fn(&str)) -> io::Result<Self> {
        // Without Lockstep, the group ends at its next message, or at once if it is paused.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let (reader, writer) = io::pipe()?;
        let messages = thread::Builder::new().spawn(move || {
            for line in BufReader::new(reader).split(b'\n').map_while(Result::ok) {
                if !line.starts_with(b"[PassRunner]") {
                    on_message(String::from_utf8_lossy(&line).trim_end());
                }
            }
        })?;
        let mut number = group.number();
        let child = command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).spawn()?;
        *number = Some(child.id());
        drop(number);
        Ok(Self { child, messages, group })
    }

    /// `None` while it runs.
    pub fn status(&mut self) -> io::Result<Option<ExitStatus>> {
        let mut number = self.group.number();
        let status = self.child.try_wait()?;
        number.take_if(|_| status.is_some());
        drop(number);
        let start = Instant::now();
        while status.is_some() && !self.messages.is_finished() && start.elapsed() < LAST_WORDS {
            thread::sleep(Duration::from_millis(1));
        }
        Ok(status)
    }
}

impl Group {
    fn number(&self) -> MutexGuard<'_, Option<u32>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn end(&self) {
        self.send(Signal::End);
    }

    pub fn pause(&self) {
        self.send(Signal::Pause);
    }

    pub fn resume(&self) {
        self.send(Signal::Resume);
    }

    #[cfg(unix)]
    #[allow(unsafe_code)]
    fn send(&self, signal: Signal) {
        let signal = match signal {
            Signal::Pause => libc::SIGSTOP,
            Signal::Resume => libc::SIGCONT,
            Signal::End => libc::SIGKILL,
        };
        if let Some(number) = *self.number() {
            // SAFETY: the call takes two numbers, and touches no memory.
            unsafe { libc::killpg(number as libc::pid_t, signal) };
        }
    }

    /// Elsewhere the command cannot be paused, and its dumps go only as fast as they are checked.
    #[cfg(not(unix))]
    fn send(&self, _: Signal) {}
}

impl Drop for Process {
    fn drop(&mut self) {
        self.group.end();
        self.group.number().take();
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
