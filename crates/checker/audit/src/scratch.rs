//! The scratch folder, and a thread that looks after it while Lockstep is busy with a proof.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fs, io};

use crate::dumps;
use crate::interrupts::Deferral;
use crate::process::Group;

const POLL: Duration = Duration::from_millis(25);
/// A process that has been told to end may still add a file.
const MAX_REMOVALS: usize = 40;

/// Dropping it ends the group and removes the folder. So does an interrupt.
pub(crate) struct Scratch {
    pub path: PathBuf,
    keeper: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Scratch {
    /// Pauses `group` whenever more than `max_backlog` bytes of dumps wait.
    pub fn new(group: Group, max_backlog: u64) -> io::Result<Self> {
        let deferral = Deferral::new();
        let folder = tempfile::Builder::new().prefix("lockstep-audit-").tempdir()?;
        let (path, (in_use, users)) = (std::path::absolute(folder.path())?, mpsc::channel());
        let keeper = thread::Builder::new().spawn(move || {
            while users.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) && !deferral.is_due() {
                if dumps::in_folder(folder.path()).is_ok_and(|dumps| dumps::exceed(&dumps, max_backlog)) {
                    group.pause();
                }
            }
            group.end();
            remove(&folder.keep());
            drop(deferral);
        })?;
        Ok(Self { path, keeper: Some((in_use, keeper)) })
    }
}

fn remove(folder: &Path) {
    for _ in 0..MAX_REMOVALS {
        match fs::remove_dir_all(folder) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => thread::sleep(POLL),
            _ => return,
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some((in_use, keeper)) = self.keeper.take() {
            drop(in_use);
            let _ = keeper.join();
        }
    }
}
