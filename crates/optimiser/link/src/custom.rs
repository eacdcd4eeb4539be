//! What becomes of custom sections.

use lockstep_analysis::Custom;
use lockstep_wasm::Module;

/// The custom sections that the user wants gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Strip {
    /// DWARF, source-map links and names.
    pub debug: bool,
    pub dwarf: bool,
    pub names: bool,
    pub producers: bool,
    pub target_features: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Kept,
    Renumbered,
    Stripped,
    /// It holds offsets into the code, or indices, that would be wrong.
    Stale,
}

impl Strip {
    /// Whether the user wants a section of this kind gone.
    pub fn removes(self, kind: Custom) -> bool {
        match kind {
            Custom::Names | Custom::ComponentNames => self.debug || self.names,
            Custom::SourceMap => self.debug,
            Custom::TargetFeatures => self.target_features,
            Custom::Dwarf => self.debug || self.dwarf,
            Custom::Producers => self.producers,
            Custom::CodeMetadata | Custom::Relocations | Custom::Other => false,
        }
    }

    pub(crate) fn fate(self, name: &str) -> Fate {
        match Custom::of(name) {
            kind if self.removes(kind) => Fate::Stripped,
            Custom::Dwarf | Custom::SourceMap | Custom::CodeMetadata => Fate::Stale,
            Custom::Names => Fate::Renumbered,
            _ => Fate::Kept,
        }
    }

    /// Whether this removes anything from `module`.
    pub fn affects(self, module: &Module<'_>) -> bool {
        kinds(module).any(|kind| self.removes(kind))
    }
}

/// Whether the module is an object file, whose relocations any change would break.
pub fn is_relocatable(module: &Module<'_>) -> bool {
    kinds(module).any(|kind| kind == Custom::Relocations)
}

fn kinds(module: &Module<'_>) -> impl Iterator<Item = Custom> {
    module.sections.iter().filter_map(|section| Some(Custom::of(section.custom?.0)))
}
