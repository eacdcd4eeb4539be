//! A Python wheel that holds the binary as a script, and no Python.

use std::env::consts::{ARCH, OS};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, bail};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use flate2::Compression;
use flate2::write::DeflateEncoder;
use rawzip::{CompressionMethod, ZipArchiveWriter};
use sha2::{Digest, Sha256};

use super::trial::Installed;
use super::{LICENSE, LICENSE_FILES, Package, SUMMARY, VERSION, program};
use crate::lockstep::Lockstep;
use crate::shell;

pub(super) const PACKAGE: Package = Package { make, install };

/// The oldest glibc that Rust supports.
const OLDEST_GLIBC: u32 = 17;

fn make(lockstep: &Lockstep, into: &Path) -> Result<PathBuf> {
    let binary = shell::read(lockstep.path())?;
    let (name, tag) = (format!("lockstep-{VERSION}"), format!("py3-none-{}", platform(OS, ARCH, &binary)?));
    let info = |file: &str| format!("{name}.dist-info/{file}");
    let licenses: String = LICENSE_FILES.map(|file| format!("License-File: {file}\n")).concat();
    let metadata = format!(
        "Metadata-Version: 2.4\nName: lockstep\nVersion: {VERSION}\nSummary: {SUMMARY}\n\
         License-Expression: {LICENSE}\n{licenses}Description-Content-Type: text/markdown\n\n"
    );
    let wheel = format!("Wheel-Version: 1.0\nGenerator: xtask\nRoot-Is-Purelib: false\nTag: {tag}\n");
    let mut files = vec![
        (format!("{name}.data/scripts/{}", program()), binary),
        (info("METADATA"), [metadata.into_bytes(), shell::read(&shell::root().join("README.md"))?].concat()),
        (info("WHEEL"), wheel.into_bytes()),
    ];
    for file in LICENSE_FILES {
        files.push((info(&format!("licenses/{file}")), shell::read(&shell::root().join(file))?));
    }
    let record: String = files.iter().map(|(path, contents)| record_line(path, contents)).collect();
    files.push((info("RECORD"), format!("{record}{},,\n", info("RECORD")).into_bytes()));

    let file = into.join(format!("{name}-{tag}.whl"));
    write_zip(&file, &files)?;
    Ok(file)
}

fn write_zip(file: &Path, files: &[(String, Vec<u8>)]) -> Result<()> {
    let mut zip = ZipArchiveWriter::new(File::create(file)?);
    for (path, contents) in files {
        let mode = if path.contains("/scripts/") { 0o100_755 } else { 0o100_644 };
        let header = zip.new_file(path.as_str()).compression_method(CompressionMethod::DEFLATE);
        let (mut entry, counter) = header.unix_permissions(mode).start()?;
        let mut writer = counter.wrap(DeflateEncoder::new(&mut entry, Compression::default()));
        writer.write_all(contents)?;
        let (encoder, descriptor) = writer.finish()?;
        encoder.finish()?;
        entry.finish(descriptor)?;
    }
    zip.finish()?;
    Ok(())
}

fn record_line(path: &str, contents: &[u8]) -> String {
    let digest = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(contents));
    format!("{path},sha256={digest},{}\n", contents.len())
}

/// The tag by which pip refuses a wheel on a system where `binary` cannot run.
fn platform(os: &str, arch: &str, binary: &[u8]) -> Result<String> {
    Ok(match (os, arch) {
        ("linux", _) if cfg!(target_env = "musl") => format!("musllinux_1_2_{arch}"),
        ("linux", "x86_64" | "aarch64") => format!("manylinux_2_{}_{arch}", newest_glibc(binary)),
        ("macos", "x86_64") => "macosx_10_12_x86_64".into(),
        ("macos", "aarch64") => "macosx_11_0_arm64".into(),
        ("windows", "x86_64") => "win_amd64".into(),
        ("windows", "aarch64") => "win_arm64".into(),
        _ => bail!("no wheel tag is known for {arch} {os}"),
    })
}

/// The greatest N among the symbol versions `GLIBC_2.N` that `binary` names.
fn newest_glibc(binary: &[u8]) -> u32 {
    let versions = binary.split(|&byte| byte == 0).filter_map(|text| text.strip_prefix(b"GLIBC_2."));
    let minor = |version| str::from_utf8(version).ok()?.split('.').next()?.parse().ok();
    versions.filter_map(minor).fold(OLDEST_GLIBC, u32::max)
}

fn install(wheel: &Path, project: &Path) -> Result<Installed> {
    let environment = project.join("environment");
    let bin = environment.join(if cfg!(windows) { "Scripts" } else { "bin" });
    shell::output(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
    shell::output(Command::new(bin.join("pip")).args(["install", "--no-index"]).arg(wheel))?;
    Ok(Installed { command: vec![bin.join(program()).into()], bin, example: Installed::example(project)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tag_names_the_newest_glibc_that_the_binary_asks_for() {
        assert_eq!(newest_glibc(b"\0GLIBC_2.3.4\0GLIBC_2.34\0GLIBC_2.9\0GLIBC_PRIVATE\0"), 34);
        assert_eq!(newest_glibc(b"\0GLIBC_2.2.5\0"), OLDEST_GLIBC);
    }

    /// pip installs a wheel without looking at its digests.
    #[test]
    fn the_record_has_the_digest_and_the_size() {
        assert_eq!(record_line("f", b"abc"), "f,sha256=ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0,3\n");
    }
}
