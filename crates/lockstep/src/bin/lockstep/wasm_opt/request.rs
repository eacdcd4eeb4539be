//! Reads a `wasm-opt` command line.

use std::ffi::OsString;
use std::iter::Peekable;
use std::path::{Path, PathBuf};

use lockstep::{Level, Relation};

use super::flags::{self, Needed, Optional, Own, Role};
use crate::exit::{Abort, Outcome};

/// One flag as it was given.
#[derive(Clone, Debug)]
pub struct Given {
    /// `None` for a flag that Binaryen 123 lacks.
    pub role: Option<Role>,
    /// With its dashes.
    pub flag: String,
    pub value: Option<OsString>,
}

impl Given {
    pub fn name(&self) -> &str {
        self.flag.trim_start_matches('-')
    }

    pub fn text(&self) -> String {
        self.value.as_deref().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn word(&self) -> OsString {
        let mut word = OsString::from(&self.flag);
        word.extend(self.value.iter().flat_map(|value| ["=".as_ref(), value.as_os_str()]));
        word
    }

    /// For `--pass-arg=KEY@VALUE`.
    pub fn pass_argument(&self) -> Option<(String, String)> {
        let text = (self.role == Some(Role::Optional(Optional::PassArgument))).then(|| self.text())?;
        let (key, value) = text.split_once('@').unwrap_or((&text, ""));
        Some((key.to_owned(), value.to_owned()))
    }
}

#[derive(Default)]
pub struct Request {
    pub inputs: Vec<PathBuf>,
    /// In their order.
    pub flags: Vec<Given>,
}

impl Request {
    pub fn parse(arguments: &[OsString]) -> Outcome<Self> {
        let (mut request, mut rest) = (Self::default(), arguments.iter().peekable());
        while let Some(argument) = rest.next() {
            if is_flag(argument) {
                request.flags.push(read_flag(argument, &mut rest)?);
            } else {
                request.inputs.push(argument.into());
            }
        }
        Ok(request)
    }

    pub fn with_role(&self, role: Role) -> impl DoubleEndedIterator<Item = &Given> {
        self.flags.iter().filter(move |given| given.role == Some(role))
    }

    pub fn has(&self, own: Own) -> bool {
        self.with_role(Role::Own(own)).next().is_some()
    }

    pub fn needs(&self, needed: Needed) -> bool {
        self.with_role(Role::Needed(needed)).next().is_some()
    }

    /// The last one holds.
    pub fn value(&self, own: Own) -> Option<&OsString> {
        self.with_role(Role::Own(own)).next_back()?.value.as_ref()
    }

    pub fn path(&self, own: Own) -> Option<&Path> {
        self.value(own).map(Path::new)
    }

    pub fn relation(&self) -> Relation {
        if self.has(Own::TrapsNeverHappen) { Relation::Sim } else { Relation::Bisim }
    }

    /// The later flag wins: Emscripten asks for names without DWARF by `--strip-debug ... -g`.
    pub fn keeps_names(&self) -> bool {
        let is_decisive = |role: &Role| matches!(role, Role::Own(Own::DebugInfo | Own::StripDebug));
        self.flags.iter().filter_map(|given| given.role).rfind(is_decisive) == Some(Role::Own(Own::DebugInfo))
    }

    pub fn strips_dwarf(&self) -> bool {
        self.has(Own::StripDebug) || self.has(Own::StripDwarf)
    }

    pub fn skips(&self, pass: &str) -> bool {
        self.with_role(Role::Own(Own::SkipPass)).any(|given| given.text() == pass)
    }

    /// Patterns for the functions that must not be inlined.
    pub fn no_inline(&self) -> Vec<String> {
        let attached = self.with_role(Role::Own(Own::NoInline)).filter(|given| given.value.is_some());
        let arguments = self.flags.iter().filter_map(Given::pass_argument);
        let is_no_inline =
            |key: &str| flags::find(key).is_some_and(|flag| flag.role == Role::Own(Own::NoInline));
        let apart = arguments.filter(|(key, _)| is_no_inline(key)).map(|(_, pattern)| pattern);
        let every = (self.skips("inlining") || self.skips("inlining-optimizing")).then(|| "*".to_owned());
        attached.map(Given::text).chain(apart).chain(every).collect()
    }

    /// Binaryen's optimise level and shrink level, which passes such as Asyncify go by.
    pub fn binaryen_levels(&self) -> (u8, u8) {
        let number = |given: &Given| given.text().parse().unwrap_or(0);
        self.flags.iter().fold((0, 0), |(optimize, shrink), given| match given.role {
            Some(Role::Own(Own::Level(_, optimize, shrink))) => (optimize, shrink),
            Some(Role::Own(Own::OptimizeLevel)) => (number(given), shrink),
            Some(Role::Own(Own::ShrinkLevel)) => (optimize, number(given)),
            _ => (optimize, shrink),
        })
    }

    /// The level for a step that names none.
    pub fn implied_level(&self) -> Level {
        match self.binaryen_levels() {
            (_, 2..) => Level::Oz,
            (3.., 0) => Level::O3,
            (1, 0) => Level::O1,
            _ => Level::Os,
        }
    }
}

fn is_flag(word: &OsString) -> bool {
    word != "-" && word.as_encoded_bytes().starts_with(b"-")
}

fn read_flag<'a>(word: &OsString, rest: &mut Peekable<impl Iterator<Item = &'a OsString>>) -> Outcome<Given> {
    let not_unicode = || Abort::bad(format!("{word:?} is not Unicode: give the value as a word of its own"));
    let text = word.to_str().ok_or_else(not_unicode)?;
    let (flag, attached) = text.split_once('=').map_or((text, None), |(flag, value)| (flag, Some(value)));
    let known = flags::find(flag.trim_start_matches('-'));
    let value = match (attached, known) {
        (Some(value), _) => Some(value.into()),
        (None, Some(known)) if known.needs_value => {
            Some(rest.next().ok_or_else(|| Abort::bad(format!("{flag} needs a value")))?.clone())
        }
        (None, Some(_)) => None,
        // Another release's flag may have a value, and a word that names no file cannot be the input.
        (None, None) => {
            rest.next_if(|next| !is_flag(next) && *next != "-" && !Path::new(next).exists()).cloned()
        }
    };
    Ok(Given { role: known.map(|known| known.role), flag: flag.to_owned(), value })
}
