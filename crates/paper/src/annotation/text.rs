//! Annotations as text: `{true}`, `{false}`, or a set of variables such as `{x, y}`.

use lockstep_il::Term;
use lockstep_source::il::{Name, Named, Names, TextError, parse_annotated};
use rustc_hash::FxHashMap;

use super::{Live, Reachable};

/// What an annotation speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Reachability,
    Liveness,
}

#[derive(Clone, Debug)]
pub enum Facts {
    Reachable(Reachable),
    Live(Live),
}

impl Facts {
    /// What stands in the braces before `term`.
    pub fn at(&self, term: Term, names: &Names) -> String {
        match self {
            Self::Reachable(reachable) => reachable[term].to_string(),
            Self::Live(live) => {
                let mut vars: Vec<&str> = live[term].iter().map(|&var| &*names.vars[var]).collect();
                vars.sort_unstable();
                vars.join(", ")
            }
        }
    }
}

/// Reads a program in which every term is annotated.
pub fn read(source: &str, subject: Subject) -> Result<(Named, Facts), TextError> {
    let (mut named, annotations) = parse_annotated(source)?;
    let mut vars: FxHashMap<Name, _> =
        named.names.vars.iter().map(|(var, name)| (name.clone(), var)).collect();
    let (mut reachable, mut live) = (Reachable::new(), Live::new());
    for term in named.program.terms.keys() {
        let Some(annotation) = &annotations[term] else {
            return Err(TextError::new(named.spans[term], "this term has no annotation in braces before it"));
        };
        match (subject, &annotation.words[..]) {
            (Subject::Reachability, [word @ ("true" | "false")]) => reachable[term] = *word == "true",
            (Subject::Reachability, _) => {
                return Err(TextError::new(annotation.span, "expected `{true}` or `{false}`"));
            }
            // A set may hold a variable that the program never mentions.
            (Subject::Liveness, words) => {
                let var =
                    |&word: &&str| *vars.entry(word.into()).or_insert_with(|| named.new_var(word.into()));
                live[term] = words.iter().map(var).collect();
                live[term].sort();
                live[term].dedup();
            }
        }
    }
    Ok((named, if subject == Subject::Liveness { Facts::Live(live) } else { Facts::Reachable(reachable) }))
}
