//! Certificates that the release wrote. `certificates/index.txt` lists them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use lockstep::{CheckOptions, Verdict};

use crate::folder::{Folder, LOCKSTEP, Run};
use crate::kinds;

struct Fixture {
    name: &'static str,
    extension: &'static str,
    flags: Vec<&'static str>,
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/certificates")
}

fn fixtures() -> impl Iterator<Item = Fixture> {
    include_str!("certificates/index.txt").lines().filter(|line| !line.starts_with('#')).map(|line| {
        let mut words = line.split('#').next().unwrap().split_whitespace();
        let (name, extension) = words.next().unwrap().split_once('.').unwrap();
        Fixture { name, extension, flags: words.collect() }
    })
}

impl Fixture {
    /// The left program, the right one, and the certificate.
    fn files(&self) -> [PathBuf; 3] {
        let Self { name, extension, .. } = self;
        [format!("{name}.{extension}"), format!("{name}.right.{extension}"), format!("{name}.proof")]
            .map(|file| folder().join(file))
    }

    fn check(&self, flags: &[&str]) -> Run {
        let ([left, right, proof], folder) = (self.files(), Folder::empty());
        let mut command = folder.command(LOCKSTEP, "check --json --effort 0 --certificate");
        Run::of(command.args([proof, left, right]).args(flags))
    }
}

#[test]
fn each_is_proved() {
    let unproved: Vec<_> = fixtures()
        .map(|fixture| (fixture.name, fixture.check(&fixture.flags)))
        .filter(|(_, run)| run.code != Some(0) || run.json()["verdict"] != "proved")
        .collect();
    assert!(unproved.is_empty(), "{unproved:#?}");
}

#[test]
fn one_for_bisimilarity_proves_similarity_too() {
    for fixture in fixtures() {
        fixture.check(&[&fixture.flags[..], &["--relation=sim"]].concat()).exits(0);
    }
}

#[test]
fn one_for_similarity_alone_does_not_prove_bisimilarity() {
    let similar: Vec<_> = fixtures().filter(|fixture| fixture.flags == ["--relation=sim"]).collect();
    assert_eq!(similar.len(), 3);
    similar.iter().for_each(|fixture| _ = fixture.check(&[]).exits(3));
}

#[test]
fn the_library_takes_them_too() {
    for fixture in fixtures().filter(|fixture| fixture.flags.is_empty()) {
        let [left, right, proof] = fixture.files().map(|file| fs::read(file).unwrap());
        let checked = lockstep::check(&left, &right, &CheckOptions::new().certificate(proof)).unwrap();
        assert_eq!(checked.verdict(), Verdict::Proved, "{}", fixture.name);
    }
}

#[test]
fn together_they_hold_every_kind_that_the_format_has() {
    let kinds_of = |fixture: Fixture| kinds::of(&fs::read(&fixture.files()[2]).unwrap());
    let seen: BTreeSet<_> = fixtures().flat_map(kinds_of).collect();
    assert_eq!(kinds::all().difference(&seen).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_index_lists_every_file() {
    let present: BTreeSet<_> = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path()).collect();
    let listed = fixtures().flat_map(|fixture| fixture.files()).chain([folder().join("index.txt")]);
    assert_eq!(present, listed.collect());
}
