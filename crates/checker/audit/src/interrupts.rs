//! Puts off the signals that end Lockstep, so that a run can first clean up.
#![allow(unsafe_code, reason = "signal handlers have no safe interface")]

use std::sync::atomic::{AtomicI32, Ordering};

static RECEIVED: AtomicI32 = AtomicI32::new(0);

/// While this lives, such a signal is only noted. When it is dropped, the signal takes effect.
pub(crate) struct Deferral {
    /// One that is ignored, as under `nohup`, stays so and is not among these.
    #[cfg(unix)]
    caught: Vec<libc::c_int>,
}

impl Deferral {
    #[cfg(unix)]
    pub fn new() -> Self {
        extern "C" fn note(signal: libc::c_int) {
            RECEIVED.store(signal, Ordering::SeqCst);
        }
        // SAFETY: a `sigaction` of zeros is valid and is only written to, and the handler only stores a number.
        let catch = |&signal: &libc::c_int| unsafe {
            let mut present: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut present) == 0
                && present.sa_sigaction == libc::SIG_DFL
                && libc::signal(signal, note as extern "C" fn(libc::c_int) as libc::sighandler_t)
                    != libc::SIG_ERR
        };
        Self { caught: [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].into_iter().filter(catch).collect() }
    }

    #[cfg(not(unix))]
    pub fn new() -> Self {
        Self {}
    }

    pub fn is_due(&self) -> bool {
        RECEIVED.load(Ordering::SeqCst) != 0
    }
}

#[cfg(unix)]
impl Drop for Deferral {
    fn drop(&mut self) {
        // SAFETY: the calls take numbers, and touch no memory.
        unsafe {
            self.caught.iter().for_each(|&signal| _ = libc::signal(signal, libc::SIG_DFL));
            if self.is_due() {
                libc::raise(RECEIVED.load(Ordering::SeqCst));
            }
        }
    }
}
