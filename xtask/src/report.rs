//! `cargo xtask report`: the HTML report in a real browser.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::lockstep::{self, exit};
use crate::shell;

/// A name that must stay text.
const MARKUP: &str = "</script><!--<script><img src=x onerror=alert(1)>&amp;";

#[derive(clap::Args)]
pub struct Args {
    /// A large module, to see that the page stays usable
    module: PathBuf,
    /// Chromium, or a browser made from it
    #[arg(long, value_name = "PATH", default_value = "chromium")]
    browser: PathBuf,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (lockstep, folder) = (args.lockstep.open()?, shell::scratch("report")?);
    let (program, markup) = (folder.join("program.il"), folder.join("markup.wat"));
    fs::write(&program, "let unused = x + 1 in let y = extern put(x) in y")?;
    let fields = format!(r#"(func $"{MARKUP}" (export "f") nop) (@custom ".debug_{MARKUP}" "")"#);
    let long = folder.join("long.wat");
    fs::write(&long, format!("(module (func $start{}end))", "_middle".repeat(100)))?;
    fs::write(&markup, format!("(module {fields})"))?;
    let example = Path::new("examples/gcd.wat");
    let large = std::path::absolute(&args.module)?;
    for (name, input) in
        [("module", example), ("program", &program), ("markup", &markup), ("long", &long), ("large", &large)]
    {
        let mut opt = lockstep.command("opt");
        opt.arg(input).arg("-o").arg(folder.join(name)).current_dir(shell::root());
        shell::output(opt.arg("--report").arg(folder.join(name).with_extension("html")))?;
    }
    let mut check = lockstep.command("check");
    check.arg(example).arg(example.with_extension("wrong.wat")).current_dir(shell::root());
    let status = check.arg("--report").arg(folder.join("check.html")).output()?.status;
    ensure!(matches!(status.code(), Some(exit::REFUTED | exit::UNKNOWN)), "{check:?} ended with {status}");
    print!("{}", shell::output(shell::node("report.mjs").arg(&args.browser).arg(&folder).arg(MARKUP))?);
    println!("The pages and their screenshots are in {}", folder.display());
    Ok(())
}
