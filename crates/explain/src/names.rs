//! What a module's functions are called, for people.

use lockstep_certificate::Space;
use lockstep_survey::function_names;
use lockstep_wasm::Module;

use crate::demangle::{Generics, demangle, path};
use crate::printable;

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

    /// The functions that `query` names. The first of these readings that fits any counts: a symbol; a
    /// demangled name; that without its parameters, or its generic arguments too; the end of such a
    /// path; an index.
    pub fn find(&self, query: &str) -> Vec<u32> {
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
        let by_index = || query.parse().ok().filter(|&index: &u32| (index as usize) < self.functions.len());
        by_name.find(|found| !found.is_empty()).unwrap_or_else(|| by_index().into_iter().collect())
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
