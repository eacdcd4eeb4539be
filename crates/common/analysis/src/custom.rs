//! The custom sections that Lockstep tells apart, and the names that one of them gives.

use lockstep_wasm::{FuncIdx, Module};
use wasmparser::{BinaryReader, Name, NameSectionReader};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Custom {
    Names,
    ComponentNames,
    Dwarf,
    /// Names a file of DWARF.
    ExternalDwarf,
    SourceMap,
    /// Such as branch hints: annotations of functions, and of offsets in them.
    CodeMetadata,
    /// The functions that have some attribute in the source.
    FunctionList,
    /// From a proposal that has since changed or ended. It holds indices or offsets.
    Obsolete,
    Producers,
    TargetFeatures,
    /// Only an object file has these.
    Relocations,
    Other,
}

impl Custom {
    pub const SOURCE_MAP_URL: &str = "sourceMappingURL";

    /// The kind of each custom section.
    pub fn all(module: &Module<'_>) -> impl Iterator<Item = Self> {
        module.sections.iter().filter_map(|section| Some(Self::of(section.custom?.0)))
    }

    pub fn of(name: &str) -> Self {
        match name {
            "name" => Self::Names,
            "component-name" => Self::ComponentNames,
            "external_debug_info" => Self::ExternalDwarf,
            Self::SOURCE_MAP_URL => Self::SourceMap,
            "branchHints" | "compilationHints" | "webidl-bindings" | "wasm-interface-types" => Self::Obsolete,
            "producers" => Self::Producers,
            "target_features" => Self::TargetFeatures,
            "linking" => Self::Relocations,
            _ if name.starts_with(".debug_") => Self::Dwarf,
            _ if name.starts_with("metadata.code.") || name.starts_with("binaryen.") => Self::CodeMetadata,
            _ if name.starts_with("llvm.func_attr.") => Self::FunctionList,
            _ if name.starts_with("reloc.") => Self::Relocations,
            _ => Self::Other,
        }
    }
}

/// A damaged section counts as far as it can be read, and may name functions that do not exist.
pub fn function_names<'a>(module: &Module<'a>) -> impl Iterator<Item = (FuncIdx, &'a str)> {
    let sections = module.sections.iter().filter_map(|section| section.custom);
    sections
        .filter(|&(name, _)| Custom::of(name) == Custom::Names)
        .flat_map(|(_, bytes)| NameSectionReader::new(BinaryReader::new(bytes, 0)).map_while(Result::ok))
        .filter_map(|subsection| if let Name::Function(names) = subsection { Some(names) } else { None })
        .flat_map(|names| names.map_while(Result::ok))
        .map(|naming| (FuncIdx(naming.index), naming.name))
}
