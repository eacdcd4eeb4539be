//! What a module's functions are called, for people.

use cranelift_entity::PrimaryMap;
use lockstep_analysis::function_names;
use lockstep_wasm::{FuncIdx, Module};

use crate::demangle::{Generics, demangle, path};
use crate::printable;

/// The names of one module's functions.
pub struct Names<'a> {
    /// Each one's name in the `name` section, then those it is exported or imported under.
    functions: PrimaryMap<FuncIdx, Vec<&'a str>>,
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
        Self { functions }
    }

    /// The function's first name, demangled and [`printable`].
    pub fn function(&self, function: FuncIdx) -> Option<String> {
        let symbol = self.functions.get(function)?.first()?;
        Some(printable(&demangle(symbol)).into_owned())
    }

    /// The functions that `query` names. The first of these readings that fits any counts: a symbol; a
    /// demangled name; that without its parameters, or its generic arguments too; the end of such a
    /// path; an index.
    pub fn find(&self, query: &str) -> Vec<FuncIdx> {
        let exact = |symbol: &str| symbol == query || Some(symbol) == query.strip_prefix('$');
        let demangled = |symbol: &str| printable(&demangle(symbol)) == query;
        let paths = |symbol: &str| {
            [Generics::Kept, Generics::Dropped].map(|generics| path(&demangle(symbol), generics))
        };
        let whole = |symbol: &str| paths(symbol).iter().any(|path| path == query);
        let is_end = |path: &String| path.strip_suffix(query).is_some_and(|start| start.ends_with("::"));
        let end = |symbol: &str| paths(symbol).iter().any(is_end);
        let tests: [&dyn Fn(&str) -> bool; 4] = [&exact, &demangled, &whole, &end];
        let mut by_name = tests.into_iter().map(|test| self.select(test).collect::<Vec<_>>());
        let by_index = || query.parse().ok().map(FuncIdx).filter(|&index| self.functions.is_valid(index));
        by_name.find(|found| !found.is_empty()).unwrap_or_else(|| by_index().into_iter().collect())
    }

    /// The functions whose names contain `query`, in any letter case.
    pub fn resembling(&self, query: &str) -> impl Iterator<Item = FuncIdx> {
        let query = query.to_lowercase();
        self.select(move |symbol| demangle(symbol).to_lowercase().contains(&query))
    }

    fn select(&self, test: impl Fn(&str) -> bool) -> impl Iterator<Item = FuncIdx> {
        let functions = self.functions.iter();
        functions.filter(move |(_, names)| names.iter().any(|name| test(name))).map(|(function, _)| function)
    }
}
