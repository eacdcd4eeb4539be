//! What becomes of custom sections.

use lockstep_wasm::Module;

/// The custom sections that the user wants gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Strip {
    /// DWARF, source-map links and names.
    pub debug: bool,
    pub dwarf: bool,
    pub producers: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    Renumbered,
    Stripped,
    /// It holds offsets into the code, or indices, that would be wrong.
    Stale,
}

impl Strip {
    pub(super) fn fate(self, name: &str) -> Fate {
        let is_dwarf = name.starts_with(".debug_") || name == "external_debug_info";
        let is_debug = is_dwarf || name == "sourceMappingURL";
        if self.debug && (is_debug || name == "name")
            || self.dwarf && is_dwarf
            || self.producers && name == "producers"
        {
            Fate::Stripped
        } else if is_debug
            || name.starts_with("metadata.code.")
            || name == "branchHints"
            || name == "compilationHints"
        {
            Fate::Stale
        } else if name == "name" {
            Fate::Renumbered
        } else {
            Fate::Kept
        }
    }

    /// Whether this removes anything from `module`.
    pub fn affects(self, module: &Module<'_>) -> bool {
        module
            .sections
            .iter()
            .filter_map(|section| section.custom)
            .any(|(name, _)| self.fate(name) == Fate::Stripped)
    }
}

/// Whether the module is an object file, whose relocations any change would break.
pub fn is_relocatable(module: &Module<'_>) -> bool {
    module
        .sections
        .iter()
        .filter_map(|section| section.custom)
        .any(|(name, _)| name == "linking" || name.starts_with("reloc."))
}
