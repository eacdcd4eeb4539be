//! Running Coq on a file, as a user would.

use std::process::Command;

use crate::shared::checkout;
use crate::shared::folder::Folder;

/// What `coqc` prints if it accepts `script`, or else its error.
pub fn coqc(script: &str) -> Result<String, String> {
    let proofs = checkout().join("proofs");
    assert!(proofs.join("Checker/Exported.vo").exists(), "run `make -C proofs` first");
    let folder = Folder::with("Run.v", script);
    let mut command = Command::new("coqc");
    command.arg("-Q").arg(proofs).args(["Lockstep", "-noglob", "Run.v"]).current_dir(folder.path("."));
    let output = command.output().expect("Coq is installed");
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

/// The elements of all the lists that the `Compute` commands of `script` give, in order.
pub fn computed_lists(script: &str) -> Vec<String> {
    let printed = coqc(&format!("Set Printing Depth 1000000.\n{script}")).unwrap();
    let lists = printed.split('[').skip(1).map(|list| list.split_once(']').unwrap().0);
    let words = |element: &str| element.split_whitespace().collect::<Vec<_>>().join(" ");
    lists.flat_map(|list| list.split(';')).map(words).collect()
}
