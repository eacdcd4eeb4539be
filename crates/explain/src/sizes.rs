//! What the bytes of a binary are spent on.

use lockstep_analysis::Custom;
use wasmparser::{BinaryReader, Result};

const HEADER_BYTES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Code,
    Data,
    /// The header, types, imports, exports, tables and the like, and a component's wiring.
    Declarations,
    Names,
    DebugInformation,
    OtherCustom,
}

impl Part {
    pub const ALL: [Self; 6] =
        [Self::Code, Self::Data, Self::Declarations, Self::Names, Self::DebugInformation, Self::OtherCustom];

    pub fn name(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::Data => "data",
            Self::Declarations => "declarations",
            Self::Names => "names",
            Self::DebugInformation => "debug information",
            Self::OtherCustom => "other custom sections",
        }
    }

    fn of_custom(name: &str) -> Self {
        match Custom::of(name) {
            Custom::Names | Custom::ComponentNames => Self::Names,
            Custom::Dwarf | Custom::ExternalDwarf | Custom::SourceMap => Self::DebugInformation,
            _ => Self::OtherCustom,
        }
    }
}

/// The size of each [`Part`] of a valid module or component. They add up to the whole.
pub fn part_sizes(binary: &[u8]) -> [usize; Part::ALL.len()] {
    let (mut sizes, mut pending) = ([0; Part::ALL.len()], vec![binary]);
    while let Some(binary) = pending.pop() {
        let is_component = wasmparser::Parser::is_component(binary);
        let mut reader = BinaryReader::new(binary.get(HEADER_BYTES..).unwrap_or_default(), 0);
        while let Ok((id, contents, size)) = section(&mut reader) {
            match (id, is_component) {
                (0, _) => {
                    let name = BinaryReader::new(contents, 0).read_unlimited_string().unwrap_or_default();
                    sizes[Part::of_custom(name) as usize] += size;
                }
                (1 | 4, true) => pending.push(contents),
                (10, false) => sizes[Part::Code as usize] += size,
                (11, false) => sizes[Part::Data as usize] += size,
                _ => {}
            }
        }
    }
    sizes[Part::Declarations as usize] = binary.len() - sizes.iter().sum::<usize>();
    sizes
}

/// A section's id, its contents, and its size with its heading.
fn section<'a>(reader: &mut BinaryReader<'a>) -> Result<(u8, &'a [u8], usize)> {
    let start = reader.current_position();
    let (id, length) = (reader.read_u8()?, reader.read_var_u32()?);
    Ok((id, reader.read_bytes(length as usize)?, reader.current_position() - start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_a_nested_module_count_for_its_component() {
        let fields =
            r#"(memory 1) (func) (data (i32.const 0) "abc") (@custom ".debug_x" "12") (@custom "y" "")"#;
        let module = wat::parse_str(format!("(module {fields})")).unwrap();
        assert_eq!(part_sizes(&module), [6, 11, 23, 0, 13, 4]);
        let component = wat::parse_str(format!("(component (component (core module {fields})))")).unwrap();
        assert_eq!(part_sizes(&component), [6, 11, 43, 0, 13, 4]);
    }
}
