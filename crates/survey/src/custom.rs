//! The custom sections that Lockstep tells apart.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Custom {
    Names,
    ComponentNames,
    Dwarf,
    SourceMap,
    /// Such as branch hints, which hold offsets into the code.
    CodeMetadata,
    Producers,
    /// Only an object file has these.
    Relocations,
    Other,
}

impl Custom {
    pub fn of(name: &str) -> Self {
        match name {
            "name" => Self::Names,
            "component-name" => Self::ComponentNames,
            "external_debug_info" => Self::Dwarf,
            "sourceMappingURL" => Self::SourceMap,
            "branchHints" | "compilationHints" => Self::CodeMetadata,
            "producers" => Self::Producers,
            "linking" => Self::Relocations,
            _ if name.starts_with(".debug_") => Self::Dwarf,
            _ if name.starts_with("metadata.code.") => Self::CodeMetadata,
            _ if name.starts_with("reloc.") => Self::Relocations,
            _ => Self::Other,
        }
    }
}
