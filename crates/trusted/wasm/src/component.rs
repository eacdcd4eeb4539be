//! A component as the core modules inside it, and the wiring around them.
//!
//! Two valid components are related if they have the same wiring, and their core modules are
//! related in order with no export dropped: the wiring sees a module only as a host would.

use wasmparser::{Encoding, Parser, Payload, Validator, WasmFeatures};

use crate::InvalidModule;

/// One step through a component's binary, nested components included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// A component starts, with these bytes for its magic number and version.
    Open(&'a [u8]),
    Close,
    /// A section's id, and its contents.
    Section(u8, &'a [u8]),
    /// The next of [`Component::modules`].
    Module,
}

#[derive(Clone, Copy, Debug)]
pub struct CoreModule<'a> {
    /// Where it starts in the component.
    pub offset: u64,
    pub bytes: &'a [u8],
}

#[derive(Clone, Debug, Default)]
pub struct Component<'a> {
    pub pieces: Vec<Piece<'a>>,
    pub modules: Vec<CoreModule<'a>>,
}

impl<'a> Component<'a> {
    /// Validates the wiring. Function bodies and features are for whoever parses each module.
    fn parse(bytes: &'a [u8]) -> Result<Self, InvalidModule> {
        let (mut component, mut is_in_module) = (Self::default(), false);
        let (mut parser, mut validator) = (Parser::new(0), Validator::new_with_features(WasmFeatures::all()));
        parser.set_features(WasmFeatures::all());
        let mut module_start = 0;
        let slice = |range: std::ops::Range<u64>| &bytes[range.start as usize..range.end as usize];
        for payload in parser.parse_all(bytes) {
            let payload = payload?;
            validator.payload(&payload)?;
            match payload {
                Payload::Version { encoding: Encoding::Module, range, .. } => {
                    (is_in_module, module_start) = (true, range.start)
                }
                Payload::End(end) if is_in_module => {
                    is_in_module = false;
                    component.pieces.push(Piece::Module);
                    component
                        .modules
                        .push(CoreModule { offset: module_start, bytes: slice(module_start..end) });
                }
                _ if is_in_module => {}
                Payload::Version { range, .. } => component.pieces.push(Piece::Open(slice(range))),
                Payload::End(_) => component.pieces.push(Piece::Close),
                Payload::ModuleSection { .. } | Payload::ComponentSection { .. } => {}
                other => component
                    .pieces
                    .extend(other.as_section().map(|(id, range)| Piece::Section(id, slice(range)))),
            }
        }
        Ok(component)
    }

    /// A plain module is the only one, and has no wiring.
    pub fn or_module(bytes: &'a [u8]) -> Result<Self, InvalidModule> {
        if Parser::is_component(bytes) {
            return Self::parse(bytes);
        }
        Ok(Self { pieces: Vec::new(), modules: vec![CoreModule { offset: 0, bytes }] })
    }

    pub fn is_plain_module(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Whether all but the core modules and the custom sections is the same.
    pub fn is_wired_as(&self, other: &Self) -> bool {
        let is_wiring = |piece: &&Piece<'_>| !matches!(piece, Piece::Section(0, _));
        self.pieces.iter().filter(is_wiring).eq(other.pieces.iter().filter(is_wiring))
    }
}

impl CoreModule<'_> {
    /// Makes the offset of an error in this module count from the start of the component.
    pub fn place(&self, error: InvalidModule) -> InvalidModule {
        InvalidModule { offset: self.offset + error.offset, ..error }
    }
}
