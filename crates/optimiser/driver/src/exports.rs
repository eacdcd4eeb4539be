//! Selects the exports that stay.

use lockstep_wasm::Module;
use wasmparser::{Export, ExternalKind};
use wildmatch::WildMatch;

use crate::error::Error;

/// Splits the exports into those that stay and those that go. In a pattern, `*` stands for any
/// characters and `?` for one. With no patterns, all stay.
pub(crate) fn select<'a>(
    module: &Module<'a>,
    patterns: &[String],
) -> Result<(Vec<Export<'a>>, Vec<Export<'a>>), Error> {
    let globs: Vec<_> = patterns.iter().map(|pattern| WildMatch::new(pattern)).collect();
    let is_function = |export: &Export<'_>| export.kind == ExternalKind::Func;
    for (pattern, glob) in patterns.iter().zip(&globs) {
        if !module.exports.iter().any(|export| is_function(export) && glob.matches(export.name)) {
            return Err(Error::NoSuchExport(pattern.clone()));
        }
    }
    let stays = |export: &Export<'_>| {
        globs.is_empty() || !is_function(export) || globs.iter().any(|glob| glob.matches(export.name))
    };
    Ok(module.exports.iter().copied().partition(stays))
}
