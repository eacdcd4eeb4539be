//! LVC's example programs. They are not in this repository: `LOCKSTEP_LVC_EXAMPLES` names their folder.

use std::path::PathBuf;
use std::{env, fs};

/// The one example that is ill formed: it applies a function to too many arguments.
pub const WRONG_ARITY: &str = "overview-pre.il";

fn folder() -> PathBuf {
    env::var_os("LOCKSTEP_LVC_EXAMPLES").expect("LOCKSTEP_LVC_EXAMPLES names LVC's examples").into()
}

/// The text in the file `name`.
pub fn example(name: &str) -> String {
    fs::read_to_string(folder().join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// The file name and the text of each example but [`WRONG_ARITY`], by name.
pub fn well_formed() -> Vec<(String, String)> {
    let entries = fs::read_dir(folder()).expect("LOCKSTEP_LVC_EXAMPLES is a folder");
    let mut examples: Vec<_> = entries
        .map(|entry| entry.expect("the folder can be listed").file_name().display().to_string())
        .filter(|name| name.ends_with(".il") && name != WRONG_ARITY)
        .map(|name| (name.clone(), example(&name)))
        .collect();
    examples.sort();
    assert_eq!(examples.len(), 35, "LVC has 35 well-formed examples");
    examples
}
