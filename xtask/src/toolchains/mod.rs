//! `cargo xtask toolchains`: builds a C++ program with real compilers that call the link, runs it
//! under Node, and prints its sizes beside those from Binaryen's wasm-opt.

pub mod emscripten;

use std::path::Path;
use std::process::Command;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};

use self::emscripten::Emscripten;
use crate::sizes::Download;
use crate::table::Table;
use crate::{corpus, lockstep, shell};

const LEVELS: [&str; 3] = ["-O2", "-O3", "-Oz"];
const CLANG_BUILDS: [&str; 5] = ["-Og", "-O2", "-O2 -g", "-O3", "-Oz"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

#[derive(Clone, Copy)]
enum Compiler<'a> {
    Emscripten(&'a Emscripten),
    Clang,
}

struct Build<'a> {
    compiler: Compiler<'a>,
    flags: String,
    /// The folders whose `bin` has the link, and Binaryen's wasm-opt.
    roots: [&'a Path; 2],
}

pub fn run(args: &Args) -> Result<()> {
    let (lockstep, corpus) = (args.lockstep.open()?, args.corpus.open()?);
    let (emscripten, folder) = (Emscripten::fetch(&corpus)?, shell::scratch("toolchains")?);
    let (for_emscripten, for_clang) = (folder.join("for-emscripten"), folder.join("for-clang"));
    let (binaryen, peer) = (emscripten.binaryen(), corpus.peer()?);
    let peer_root = peer.ancestors().nth(2).context("the peer is in a `bin` folder")?;
    let mut link = lockstep.command("link");
    shell::output(link.arg(for_emscripten.join("bin")).arg("--binaryen").arg(binaryen.join("bin")))?;
    shell::output(lockstep.command("link").arg(for_clang.join("bin")))?;

    let mut builds = Vec::new();
    for level in LEVELS {
        builds.extend(["", " -g", " -sASYNCIFY", " -g -sASYNCIFY"].map(|rest| Build {
            compiler: Compiler::Emscripten(&emscripten),
            flags: format!("{level}{rest}"),
            roots: [&for_emscripten, &binaryen],
        }));
    }
    builds.push(Build {
        compiler: Compiler::Emscripten(&emscripten),
        flags: "-O2 -gsource-map -sASYNCIFY".into(),
        roots: [&for_emscripten, &binaryen],
    });
    let roots = [&for_clang, peer_root];
    builds.extend(CLANG_BUILDS.map(|flags| Build { compiler: Compiler::Clang, flags: flags.into(), roots }));
    let mut table = Table::new(["Build", "Code, Lockstep", "Binaryen", "Gzipped, Lockstep", "Binaryen"]);
    for build in &builds {
        let name = build.name();
        let cells = build.compare(&folder.join(name.replace(' ', ""))).with_context(|| name.clone())?;
        table.row(&format!("`{name}`"), cells);
    }
    print!("{table}");
    Ok(())
}

impl Build<'_> {
    fn name(&self) -> String {
        let compiler = if matches!(self.compiler, Compiler::Clang) { "clang++" } else { "em++" };
        format!("{compiler} {}", self.flags)
    }

    fn compare(&self, folder: &Path) -> Result<Vec<String>> {
        let folder = shell::fresh_folder(folder.to_owned())?;
        let source = shell::root().join("xtask/toolchains/words.cpp");
        let mut compile = self.compiler(self.roots[1])?;
        compile.args(self.flags.contains("ASYNCIFY").then_some("-DSLEEPS")).arg("-c").arg(source);
        shell::output(compile.current_dir(&folder))?;
        let (ours, theirs) = thread::scope(|scope| {
            // Binaryen refuses the -Og that clang passes on.
            let theirs = (self.flags != "-Og")
                .then(|| scope.spawn(|| self.link_and_run(self.roots[1], &folder, "binaryen")));
            let ours = self.link_and_run(self.roots[0], &folder, "lockstep");
            (ours, theirs.map(|thread| thread.join().expect("a build does not panic")).transpose())
        });
        let (ours, theirs) = (ours?, theirs?);
        let log = fs::read_to_string(folder.join("lockstep.log")).context("the link was not called")?;
        ensure!(
            log.contains("proved bisimilar") && !log.contains("left as they were"),
            "the log says:\n{log}"
        );
        let is_said = log.contains("--asyncify is outside the proof");
        ensure!(is_said == self.flags.contains("ASYNCIFY"), "the log says:\n{log}");
        let cells = |size: fn(Download) -> usize| {
            [size(ours).to_string(), theirs.map_or("fails".into(), |theirs| size(theirs).to_string())]
        };
        Ok([cells(|it| it.code), cells(|it| it.gzipped)].concat())
    }

    fn link_and_run(&self, root: &Path, folder: &Path, name: &str) -> Result<Download> {
        let [wasm, script, log] =
            ["wasm", "cjs", "log"].map(|extension| folder.join(name).with_extension(extension));
        let mut link = self.compiler(root)?;
        link.arg(folder.join("words.o")).env("LOCKSTEP_LOG", log).arg("-o");
        let printed = match self.compiler {
            Compiler::Clang => {
                shell::output(link.arg(&wasm))?;
                shell::output(shell::node("wasi.mjs").arg(&wasm))?
            }
            Compiler::Emscripten(_) => {
                shell::output(link.arg(&script))?;
                shell::output(shell::node("emscripten.mjs").arg(&script))?
            }
        };
        ensure!(printed == include_str!("../../toolchains/words.txt"), "{name}'s module printed:\n{printed}");
        Download::of(&shell::read(&wasm)?)
    }

    /// As `docs/toolchains.md` has it, with the wasm-opt in `root`.
    fn compiler(&self, root: &Path) -> Result<Command> {
        let mut command = match self.compiler {
            Compiler::Emscripten(emscripten) => emscripten.command("em++", root)?,
            Compiler::Clang => {
                let mut clang = Command::new("clang++");
                clang.args(["--target=wasm32-wasi", "-fno-exceptions", "-B"]).arg(root.join("bin"));
                clang
            }
        };
        command.args(self.flags.split(' ')).env_remove("LOCKSTEP_WASM_OPT");
        Ok(command)
    }
}
