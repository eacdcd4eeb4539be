//! Two listings side by side.
//!
//! A row is a line of text that starts with its kind:
//!
//! | Row | Meaning |
//! |---|---|
//! | `=TEXT` | the same on both sides |
//! | `~LEFT⇥RIGHT` | the same instruction, with another index or label |
//! | `!LEFT⇥RIGHT` | the left was removed and the right added; either may be empty |

use imara_diff::{Algorithm, Diff, InternedInput};
use lockstep_kernel::{Both, Side};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    Il,
    Wasm,
}

impl Language {
    /// What must be equal for two lines to stand side by side.
    fn key(self, line: &str) -> &str {
        let mnemonic = line.split(' ').next().unwrap_or(line);
        let has_data =
            || ["const", "load", "store", "lane", "shuffle"].iter().any(|word| mnemonic.contains(word));
        match self {
            Self::Il => line.trim_start(),
            Self::Wasm if has_data() || line.starts_with("call $") => line,
            Self::Wasm => mnemonic,
        }
    }
}

pub(super) struct Rows {
    pub text: String,
    /// By line: its row.
    pub positions: Both<Vec<u32>>,
}

pub(super) fn align(lines: Both<Vec<&str>>, language: Language) -> Rows {
    let mut keys = InternedInput::default();
    keys.update_before(lines.left.iter().map(|line| language.key(line)));
    keys.update_after(lines.right.iter().map(|line| language.key(line)));
    let diff = Diff::compute(Algorithm::Myers, &keys);
    let mut rows = Rows { text: String::new(), positions: Both::default() };
    for row in 0.. {
        let next = Both::from_fn(|side| rows.positions[side].len());
        let line = Both::from_fn(|side| lines[side].get(next[side]).copied());
        let removed = line.left.filter(|_| diff.is_removed(next.left as u32));
        let added = line.right.filter(|_| diff.is_added(next.right as u32));
        let is_changed = removed.is_some() || added.is_some();
        let shown = if is_changed { Both::new(removed, added) } else { line };
        match (shown.left, shown.right) {
            (None, None) => break,
            (Some(left), Some(right)) if left == right && !is_changed => rows.text.extend(["=", left, "\n"]),
            (left, right) => {
                let kind = if is_changed { "!" } else { "~" };
                rows.text.extend([kind, left.unwrap_or(""), "\t", right.unwrap_or(""), "\n"]);
            }
        }
        for side in Side::BOTH {
            rows.positions[side].extend(shown[side].map(|_| row));
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removed_and_added_lines_are_marked_and_renumbered_ones_are_paired() {
        let left = vec!["local.get 3", "i32.const 1", "drop", "i32.eqz", "i32.const 2", "return"];
        let right = vec!["local.get 0", "i32.eqz", "i32.const 5", "return", "end"];
        let rows = align(Both::new(left, right), Language::Wasm);
        let expected = "~local.get 3\tlocal.get 0\n!i32.const 1\t\n!drop\t\n=i32.eqz\n\
                        !i32.const 2\ti32.const 5\n=return\n!\tend\n";
        assert_eq!(rows.text, expected);
        assert_eq!(rows.positions, Both::new(vec![0, 1, 2, 3, 4, 5], vec![0, 3, 4, 5, 6]));
    }
}
