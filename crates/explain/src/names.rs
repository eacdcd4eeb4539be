//! What a module's functions are called, for people.

use cranelift_entity::PrimaryMap;
use lockstep_analysis::function_names;
use lockstep_wasm::{FuncIdx, Module};

use crate::demangle::{Generics, as_written, demangle, path};
use crate::printable;

/// The most letters that a suggestion may have added, dropped, changed or swapped.
const MAX_SLIPS: usize = 3;

/// The names of one module's functions.
pub struct Names<'a> {
    /// Each one's name in the `name` section, then those it is exported or imported under.
    functions: PrimaryMap<FuncIdx, Vec<&'a str>>,
    has_symbols: bool,
}

impl<'a> Names<'a> {
    pub fn of(module: &Module<'a>) -> Self {
        let mut functions: PrimaryMap<FuncIdx, _> = module.functions.keys().map(|_| Vec::new()).collect();
        let mut add = |function: FuncIdx, name: &'a str| {
            if let Some(names) = functions.get_mut(function).filter(|_| !name.is_empty()) {
                names.push(name);
            }
        };
        function_names(module).for_each(|(function, name)| add(function, name));
        Module::function_exports(&module.exports).for_each(|(name, function)| add(function, name));
        for function in module.functions.keys() {
            module.import(function).into_iter().for_each(|import| add(function, import.name));
        }
        Self { functions, has_symbols: function_names(module).next().is_some() }
    }

    /// The function's first name, demangled and [`printable`].
    pub fn function(&self, function: FuncIdx) -> Option<String> {
        let symbol = self.functions.get(function)?.first()?;
        Some(printable(&demangle(symbol)).into_owned())
    }

    /// Whether the `name` section names any function.
    pub fn has_symbols(&self) -> bool {
        self.has_symbols
    }

    /// The functions that `query` names. The first of these readings that fits any counts: a symbol; a
    /// demangled name; that without its parameters, or its generic arguments too; the end of such a
    /// path; an index. Inline namespaces and ABI tags may be left out.
    pub fn find(&self, query: &str) -> Vec<FuncIdx> {
        let exact = |symbol: &str| symbol == query || Some(symbol) == query.strip_prefix('$');
        let demangled = |symbol: &str| printable(&demangle(symbol)) == query;
        let query = &as_written(query);
        let written = |symbol: &str| as_written(&demangle(symbol)) == *query;
        let paths = |symbol: &str| {
            let name = as_written(&demangle(symbol));
            [Generics::Kept, Generics::Dropped].map(|generics| path(&name, generics))
        };
        let whole = |symbol: &str| paths(symbol).contains(query);
        let is_end = |path: &String| path.strip_suffix(query).is_some_and(|start| start.ends_with("::"));
        let end = |symbol: &str| paths(symbol).iter().any(is_end);
        let tests: [&dyn Fn(&str) -> bool; 5] = [&exact, &demangled, &written, &whole, &end];
        let mut by_name = tests.into_iter().map(|test| self.select(test).collect::<Vec<_>>());
        let by_index = || query.parse().ok().map(FuncIdx).filter(|&index| self.functions.is_valid(index));
        by_name.find(|found| !found.is_empty()).unwrap_or_else(|| by_index().into_iter().collect())
    }

    /// The names that `query` may have been meant for, each with its distance: those that are a few
    /// slips of the hand away, and then those that contain it. Letter case does not count.
    pub fn resembling(&self, query: &str) -> impl Iterator<Item = (usize, String)> {
        let query = as_written(query).to_lowercase();
        let wanted = path(&query, Generics::Dropped);
        let (segments, length) = (wanted.split("::").count(), wanted.chars().count());
        let slips = (length / 3).min(MAX_SLIPS);
        self.functions.values().flatten().filter_map(move |symbol| {
            let name = demangle(symbol);
            let written = as_written(&name).to_lowercase();
            let whole = path(&written, Generics::Dropped);
            let end =
                whole.rmatch_indices("::").nth(segments - 1).map_or(&*whole, |(at, _)| &whole[at + 2..]);
            let is_in_reach = end.chars().count().abs_diff(length) <= slips;
            let near = is_in_reach.then(|| strsim::osa_distance(end, &wanted)).filter(|&it| it <= slips);
            let distance = near.or_else(|| written.contains(&query).then_some(MAX_SLIPS + written.len()))?;
            Some((distance, printable(&name).into_owned()))
        })
    }

    fn select(&self, test: impl Fn(&str) -> bool) -> impl Iterator<Item = FuncIdx> {
        let functions = self.functions.iter();
        functions.filter(move |(_, names)| names.iter().any(|name| test(name))).map(|(function, _)| function)
    }
}
