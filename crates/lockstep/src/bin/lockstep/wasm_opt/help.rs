//! `wasm-opt --version` and `wasm-opt --help`.

use std::path::Path;

use super::NAME;
use super::binaryen::Binaryen;
use super::flags::{self, Role};

/// The release of Binaryen whose command line this is.
const RELEASE: u32 = 123;
const WIDTH: usize = 100;
const HEADINGS: [&str; 3] = [
    "Done by Lockstep",
    "Ignored with a warning, since a build can do without them",
    "Handed to Binaryen, like any flag that is not listed",
];

/// Build tools read the third word, and some hold it against the rest of their Binaryen.
pub fn version(link: &Path) -> String {
    let release = Binaryen::release_beside(link).unwrap_or(RELEASE);
    format!("wasm-opt version {release} ({NAME}, not Binaryen)\n")
}

pub fn help(link: &Path) -> String {
    let mut text = version(link) + include_str!("help.txt");
    for heading in HEADINGS {
        text += &format!("\n{heading}:");
        let mut column = WIDTH;
        for flag in flags::all().filter(|flag| heading_of(flag.role) == heading) {
            let word = format!(" {}{}", flag.spellings, if flag.needs_value { "=VALUE" } else { "" });
            if column + word.len() > WIDTH {
                text += "\n ";
                column = 1;
            }
            text += &word;
            column += word.len();
        }
        text += "\n";
    }
    text
}

fn heading_of(role: Role) -> &'static str {
    match role {
        Role::Own(_) => HEADINGS[0],
        Role::Optional(_) => HEADINGS[1],
        Role::Needed(_) => HEADINGS[2],
    }
}
