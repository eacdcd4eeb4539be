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

/// Namespaces that the standard libraries of C++ declare inline, and the one that has no name.
const UNWRITTEN_NAMESPACES: [&str; 7] =
    ["__1::", "__2::", "__Cr::", "__cxx11::", "__ndk1::", "_V2::", "(anonymous namespace)::"];
/// Operators that look like brackets, each before those that it starts with.
const OPERATORS: [&str; 12] = ["()", "<=>", "<<=", "<<", "<=", "<", ">>=", ">>", ">=", ">", "->*", "->"];

/// `name` without what no source spells out: inline namespaces and ABI tags.
pub(crate) fn as_written(name: &str) -> String {
    let (mut written, mut rest) = (String::new(), name);
    while let Some(c) = rest.chars().next() {
        let starts_word = !written.ends_with(is_in_word);
        let namespace =
            UNWRITTEN_NAMESPACES.iter().find_map(|it| rest.strip_prefix(it)).filter(|_| starts_word);
        rest =
            namespace.or_else(|| Some(rest.strip_prefix("[abi:")?.split_once(']')?.1)).unwrap_or_else(|| {
                written.push(c);
                &rest[c.len_utf8()..]
            });
    }
    written
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of what names the operator at the start of `rest`, which follows the word `operator`.
fn operator_length(rest: &str) -> usize {
    match OPERATORS.iter().find(|operator| rest.starts_with(**operator)) {
        Some(operator) => operator.len(),
        None => rest.find(['(', '<']).unwrap_or(rest.len()),
    }
}

/// `int a::f<int>(char) const` gives `a::f<int>`, or `a::f`.
pub(crate) fn path(name: &str, generics: Generics) -> String {
    let (mut path, mut depth) = (String::new(), 0usize);
    let mut rest = name;
    while let Some(c) = rest.chars().next() {
        let is_operator = path.strip_suffix("operator").is_some_and(|start| !start.ends_with(is_in_word));
        if depth == 0 && is_operator && !is_in_word(c) && c != ':' && operator_length(rest) > 0 {
            let (operator, after) = rest.split_at(operator_length(rest));
            path.push_str(operator.trim_end());
            rest = after.trim_start();
            continue;
        }
        rest = &rest[c.len_utf8()..];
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

    #[test]
    fn a_path_is_as_the_source_has_it() {
        for (name, short) in [
            ("void std::__2::sort[abi:ne190106]<int*>(int*)", "std::sort"),
            ("a::(anonymous namespace)::f(int)", "a::f"),
            ("my__2::f()", "my__2::f"),
            ("operator new[](unsigned long)", "operator new[]"),
            ("S& std::__1::operator<< <char>(S&)", "std::operator<<"),
            ("S& operator<<<char>(S&)", "operator<<"),
            ("F<int>::operator()(int) const", "F::operator()"),
            ("F::operator+=(F)", "F::operator+="),
            ("cooperator(int)", "cooperator"),
        ] {
            assert_eq!(path(&as_written(name), Generics::Dropped), short);
        }
    }
}
