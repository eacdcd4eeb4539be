//! What a module's functions are called, for people.

use std::borrow::Cow;

use lockstep_certificate::Space;
use lockstep_survey::function_names;
use lockstep_wasm::Module;

/// Substitutions let a short symbol stand for an enormous name.
const MAX_DEMANGLED_BYTES: usize = 4096;

/// The names of one module's functions.
pub struct Names<'a> {
    /// By function: its name in the `name` section, then those it is exported or imported under.
    functions: Vec<Vec<&'a str>>,
}

impl<'a> Names<'a> {
    pub fn of(module: &Module<'a>) -> Self {
        let mut functions = vec![Vec::new(); module.functions.len()];
        let mut add = |function: u32, name: &'a str| {
            if let Some(names) = functions.get_mut(function as usize).filter(|_| !name.is_empty()) {
                names.push(name);
            }
        };
        function_names(module).for_each(|naming| add(naming.index, naming.name));
        for export in Module::function_exports(&module.exports) {
            add(export.index, export.name);
        }
        for function in 0..module.import_count(Space::Function) {
            module
                .import(Space::Function, function)
                .into_iter()
                .for_each(|import| add(function, import.name));
        }
        Self { functions }
    }

    /// The function's first name, demangled and [`printable`].
    pub fn function(&self, function: u32) -> Option<String> {
        let symbol = self.functions.get(function as usize)?.first()?;
        Some(printable(&demangle(symbol)).into_owned())
    }

    /// The functions that `query` names: by symbol, or failing that by demangled name, or by
    /// that name without its parameters and generic arguments, or by index.
    pub fn find(&self, query: &str) -> Vec<u32> {
        let exact = |symbol: &str| symbol == query || Some(symbol) == query.strip_prefix('$');
        let demangled = |symbol: &str| printable(&demangle(symbol)) == query;
        let short = |symbol: &str| without_details(&demangle(symbol)) == query;
        let tests: [&dyn Fn(&str) -> bool; 3] = [&exact, &demangled, &short];
        let by_name = tests.into_iter().map(|test| self.select(test).collect::<Vec<_>>());
        by_name.into_iter().find(|found| !found.is_empty()).unwrap_or_else(|| {
            query
                .parse()
                .ok()
                .filter(|&index: &u32| (index as usize) < self.functions.len())
                .into_iter()
                .collect()
        })
    }

    /// The functions whose names contain `query`, in any letter case.
    pub fn resembling(&self, query: &str) -> impl Iterator<Item = u32> {
        let query = query.to_lowercase();
        self.select(move |symbol| demangle(symbol).to_lowercase().contains(&query))
    }

    fn select(&self, test: impl Fn(&str) -> bool) -> impl Iterator<Item = u32> {
        let functions = (0..).zip(&self.functions);
        functions.filter(move |(_, names)| names.iter().any(|name| test(name))).map(|(function, _)| function)
    }
}

fn demangle(symbol: &str) -> Cow<'_, str> {
    use std::fmt::Write;
    let mut name = Bounded(String::new());
    // Rust's older symbols are valid C++ too, so Rust goes first.
    let written = if let Ok(rust) = rustc_demangle::try_demangle(symbol) {
        write!(name, "{rust:#}").is_ok()
    } else if symbol.starts_with("_Z") {
        let cpp = cpp_demangle::Symbol::new(symbol.as_bytes());
        cpp.is_ok_and(|cpp| cpp.structured_demangle(&mut name, &Default::default()).is_ok())
    } else {
        false
    };
    if written { name.0.into() } else { without_hash(symbol).into() }
}

struct Bounded(String);

impl std::fmt::Write for Bounded {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.0.push_str(text);
        if self.0.len() > MAX_DEMANGLED_BYTES { Err(std::fmt::Error) } else { Ok(()) }
    }
}

/// Linkers demangle Rust's older symbols halfway, as `path::h0123456789abcdef`.
fn without_hash(name: &str) -> &str {
    match name.rsplit_once("::h") {
        Some((path, hash)) if hash.len() == 16 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()) => path,
        _ => name,
    }
}

/// `int a::f<int>(char) const` gives `a::f`.
fn without_details(name: &str) -> String {
    let (mut plain, mut depth) = (String::new(), 0usize);
    for c in name.chars() {
        match c {
            '<' => depth += 1,
            '>' if depth > 0 => depth -= 1,
            '(' if depth == 0 && !plain.is_empty() => break,
            _ if depth == 0 => plain.push(c),
            _ => {}
        }
    }
    plain.rsplit(' ').next().unwrap_or_default().trim_end_matches("::").to_owned()
}

/// Whether `c` would steer a terminal, break a line or reorder it.
pub fn is_steering(c: char) -> bool {
    let is_direction_mark = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}');
    c.is_control() || is_direction_mark || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with escapes for the characters that [steer](is_steering).
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_steering) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    text.chars()
        .for_each(|c| if is_steering(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) });
    escaped.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_are_demangled_and_other_names_stay() {
        for (symbol, name, short) in [
            ("_ZN4core3fmt5write17h0123456789abcdefE", "core::fmt::write", "core::fmt::write"),
            ("core::fmt::write::h0123456789abcdef", "core::fmt::write", "core::fmt::write"),
            ("_RINvCs1234_5crate4sortlE", "crate::sort::<i32>", "crate::sort"),
            ("_ZNK5shape4Ring4areaEi", "shape::Ring::area(int) const", "shape::Ring::area"),
            ("_Z3maxIiET_S0_S0_", "int max<int>(int, int)", "max"),
            ("f", "f", "f"),
            ("_Znot", "_Znot", "_Znot"),
        ] {
            assert_eq!(demangle(symbol), name);
            assert_eq!(without_details(name), short);
        }
    }

    #[test]
    fn only_steering_characters_are_escaped() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}é<b>\"\\"), "a\\u{1b}[2J\\n\\u{202e}é<b>\"\\");
    }
}
