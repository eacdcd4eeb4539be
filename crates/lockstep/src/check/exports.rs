//! Which exports a proof may leave out.

use lockstep_kernel::Both;
use lockstep_proof::Modules;
use lockstep_wasm::Module;
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use crate::{CheckOptions, Error};

/// The patterns of the exports that must be kept.
pub(super) struct Kept(Vec<WildMatch>);

impl Kept {
    /// A pattern that matches nothing is refused, as a slip of the pen would let every export go.
    pub fn new(options: &CheckOptions, left: &Modules<'_>) -> Result<Self, Error> {
        let patterns = &options.keep_exports;
        let globs: Vec<_> = patterns.iter().map(|pattern| WildMatch::new(pattern)).collect();
        for (pattern, glob) in patterns.iter().zip(&globs).filter(|_| !options.is_later_link) {
            if !left.parts.is_plain_module() {
                return Err(Error::usage("a component keeps all of its exports, so none can be selected"));
            }
            if !left.modules.iter().flat_map(|module| &module.exports).any(|export| glob.matches(export.name))
            {
                return Err(Error::usage(format!("no export of the left module matches {pattern:?}")));
            }
        }
        Ok(Self(globs))
    }

    pub fn includes(&self, name: &str) -> bool {
        self.0.iter().any(|glob| glob.matches(name))
    }

    /// The function exports that the right side lacks, and that the patterns, if there are any, let go.
    pub fn excused(&self, modules: Both<&Module<'_>>) -> Vec<String> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let present: FxHashSet<&str> = modules.right.exports.iter().map(|export| export.name).collect();
        let names = Module::function_exports(&modules.left.exports).map(|(name, _)| name);
        names.filter(|name| !present.contains(name) && !self.includes(name)).map(str::to_owned).collect()
    }
}
