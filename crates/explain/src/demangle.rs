//! Rust's and C++'s symbols as people write them.

use std::borrow::Cow;

/// Substitutions let a short symbol stand for an enormous name.
const MAX_DEMANGLED_BYTES: usize = 4096;

pub(crate) fn demangle(symbol: &str) -> Cow<'_, str> {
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Generics {
    Kept,
    Dropped,
}

/// `int a::f<int>(char) const` gives `a::f<int>`, or `a::f`.
pub(crate) fn path(name: &str, generics: Generics) -> String {
    let (mut path, mut depth) = (String::new(), 0usize);
    for c in name.chars() {
        depth += usize::from(c == '<');
        match c {
            '(' if depth == 0 && !path.is_empty() => break,
            // What came before was the type of the result.
            ' ' if depth == 0 => path.clear(),
            _ if depth == 0 || generics == Generics::Kept => path.push(c),
            _ => {}
        }
        depth = depth.saturating_sub(usize::from(c == '>'));
    }
    path.trim_end_matches("::").to_owned()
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
            assert_eq!(path(name, Generics::Dropped), short);
        }
    }
}
