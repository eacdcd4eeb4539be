//! What the user and the compiler have said about inlining.

use cranelift_entity::EntitySet;
use lockstep_analysis::function_names;
use lockstep_wasm::{FuncIdx, Module};
use rustc_hash::FxHashMap;
use wasmparser::BinaryReader;
use wildmatch::WildMatch;

/// Both have the layout of code metadata.
const SECTIONS: [&str; 2] = ["binaryen.inline", "metadata.code.inline"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    Never,
    Always,
}

pub(crate) struct Hints {
    forbidden: EntitySet<FuncIdx>,
    /// By the offset of a call, or of a function's body.
    annotated: FxHashMap<u32, Hint>,
}

impl Hints {
    /// A pattern is matched with a function's name, the names that it is exported under, and its index.
    pub fn new(module: &Module<'_>, no_inline: &[String]) -> Self {
        let mut hints = Self { forbidden: EntitySet::new(), annotated: FxHashMap::default() };
        let globs: Vec<_> = no_inline.iter().map(|pattern| WildMatch::new(pattern)).collect();
        let matches = |name: &str| globs.iter().any(|glob| glob.matches(name));
        if !globs.is_empty() {
            let exported = Module::function_exports(&module.exports).map(|(name, function)| (function, name));
            let named = function_names(module)
                .chain(exported)
                .filter(|&(function, name)| module.functions.is_valid(function) && matches(name));
            hints.forbidden.extend(named.map(|(function, _)| function));
            hints.forbidden.extend(module.functions.keys().filter(|function| matches(&function.to_string())));
        }
        for (_, data) in module
            .sections
            .iter()
            .filter_map(|section| section.custom)
            .filter(|(name, _)| SECTIONS.contains(name))
        {
            // A damaged section counts as far as it can be read.
            _ = hints.read(module, BinaryReader::new(data, 0));
        }
        hints
    }

    fn read(&mut self, module: &Module<'_>, mut reader: BinaryReader<'_>) -> wasmparser::Result<()> {
        for _ in 0..reader.read_var_u32()? {
            let body = module.body(FuncIdx(reader.read_var_u32()?)).map(|body| body.range());
            for _ in 0..reader.read_var_u32()? {
                let (offset, size) = (u64::from(reader.read_var_u32()?), reader.read_var_u32()?);
                let hint = match reader.read_bytes(size as usize)? {
                    [0] => Hint::Never,
                    [127] => Hint::Always,
                    _ => continue,
                };
                let place = body
                    .clone()
                    .map(|body| (body.start + offset, body.end))
                    .filter(|(place, end)| place < end);
                self.annotated.extend(place.map(|(place, _)| (place as u32, hint)));
            }
        }
        Ok(())
    }

    /// For the call at `offset`. A ban outweighs a wish.
    pub fn at(&self, module: &Module<'_>, offset: u32, callee: FuncIdx) -> Option<Hint> {
        if self.annotated.is_empty() {
            return self.forbidden.contains(callee).then_some(Hint::Never);
        }
        let of_callee = module.body(callee).and_then(|body| self.annotated.get(&(body.range().start as u32)));
        match [of_callee, self.annotated.get(&offset)] {
            both if self.forbidden.contains(callee) || both.contains(&Some(&Hint::Never)) => {
                Some(Hint::Never)
            }
            [first, second] => first.or(second).copied(),
        }
    }
}
