//! `lockstep link`.

use std::env::consts::{EXE_EXTENSION, EXE_SUFFIX};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use clap::Args;

use super::binaryen::{self, DISPLACED};
use crate::exit::{Abort, Exit, Outcome, note};

/// Make a link named wasm-opt in a folder, through which build tools call Lockstep
#[derive(Args)]
pub struct Link {
    /// Where to make it; the folder is created if need be
    folder: PathBuf,
    /// Also link the tools in this `bin` folder of Binaryen's, so that FOLDER can take its place
    #[arg(long, value_name = "BIN")]
    binaryen: Option<PathBuf>,
}

impl Link {
    pub fn run(self) -> Outcome {
        let this = env::current_exe().and_then(fs::canonicalize);
        let this = this.map_err(|error| Abort::bad(format!("cannot find Lockstep's own file: {error}")))?;
        let link = self.place("wasm-opt");
        let mut links =
            self.binaryen.as_deref().map(|bin| self.links_to(bin)).transpose()?.unwrap_or_default();
        if link.exists() && !binaryen::is_lockstep(&link) {
            let abort = Abort::bad(format!("{} is already there, and is not Lockstep", link.display()));
            return Err(abort.with_note(&format!(
                "if it is Binaryen's, rename it to {DISPLACED}: the link looks for that"
            )));
        }
        if let Some((_, taken)) = links.iter().find(|(_, place)| place.exists() && !place.is_symlink()) {
            return Err(Abort::bad(format!("{} is already there, and is not a link", taken.display())));
        }
        links.push((this.clone(), link.clone()));
        fs::create_dir_all(&self.folder).map_err(|error| Abort::writing(self.folder.display(), &error))?;
        for (target, place) in links.iter().filter(|(target, place)| !is_itself(target, place)) {
            replace(target, place).map_err(|error| Abort::writing(place.display(), &error))?;
        }
        note(format!("{} now leads to {}", link.display(), this.display()));
        Ok(Exit::Done)
    }

    fn place(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}{EXE_SUFFIX}"))
    }

    /// Each of Binaryen's tools, and the place of its link.
    fn links_to(&self, bin: &Path) -> Outcome<Vec<(PathBuf, PathBuf)>> {
        let unreadable = |error| Abort::bad(format!("cannot read {}: {error}", bin.display()));
        let bin = fs::canonicalize(bin).map_err(unreadable)?;
        let wasm_opt = bin.join("wasm-opt").with_extension(EXE_EXTENSION);
        if !binaryen::is_binaryen(&wasm_opt) {
            return Err(Abort::bad(format!("{} has no wasm-opt of Binaryen's", bin.display())));
        }
        let mut links = vec![(wasm_opt.clone(), self.place(DISPLACED))];
        for entry in fs::read_dir(&bin).map_err(unreadable)? {
            let name = entry.map_err(unreadable)?.file_name();
            let is_tool =
                name.to_str().is_some_and(|name| name.starts_with("wasm") && !name.starts_with("wasm-opt"));
            links.extend(is_tool.then(|| (bin.join(&name), self.folder.join(&name))));
        }
        Ok(links)
    }
}

/// Whether `place` is the very file, which a link must not replace.
fn is_itself(target: &Path, place: &Path) -> bool {
    !place.is_symlink() && fs::canonicalize(place).is_ok_and(|place| place == target)
}

fn replace(target: &Path, place: &Path) -> io::Result<()> {
    if place.symlink_metadata().is_ok() {
        fs::remove_file(place)?;
    }
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, place);
    // On Windows a symbolic link needs a privilege.
    #[cfg(not(unix))]
    return fs::copy(target, place).map(drop);
}
