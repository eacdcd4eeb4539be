//! A module that has been validated, as tables over its bytes.

use std::ops::Range;

use lockstep_certificate::{BySpace, Param, Signature, Space};
use lockstep_il::Value;
use rustc_hash::FxHashMap;
use wasmparser::types::CoreTypeId;
use wasmparser::{
    BlockType, CompositeInnerType, ConstExpr, Data, Element, Export, ExternalKind, FuncToValidate, FuncType,
    FuncValidator, FunctionBody, GlobalType, Import, MemoryType, SubType, TableType, TypeRef, ValType,
    ValidatorId, ValidatorResources,
};

use crate::FEATURES;

/// The bytes in a page of memory.
pub const PAGE_SIZE: u32 = 1 << 16;

#[derive(Clone, Debug)]
pub struct Table<'a> {
    pub ty: TableType,
    pub init: Option<ConstExpr<'a>>,
}

#[derive(Clone, Debug)]
pub struct Global<'a> {
    pub ty: GlobalType,
    /// `None` for an import.
    pub init: Option<ConstExpr<'a>>,
    /// The number that an immutable global always has.
    pub constant: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Section<'a> {
    pub id: u8,
    /// The contents, without the id and the size.
    pub range: Range<usize>,
    /// A custom section's name, and the bytes after that.
    pub custom: Option<(&'a str, &'a [u8])>,
}

/// Made only by [`crate::TypeSpace::parse`]. Each index space lists its imports first.
#[derive(Default)]
pub struct Module<'a> {
    pub bytes: &'a [u8],
    pub sections: Vec<Section<'a>>,
    pub types: Vec<SubType>,
    pub rec_groups: Vec<Range<u32>>,
    pub imports: Vec<Import<'a>>,
    /// Each function's type.
    pub functions: Vec<u32>,
    pub tables: Vec<Table<'a>>,
    pub memories: Vec<MemoryType>,
    pub globals: Vec<Global<'a>>,
    /// Each tag's type.
    pub tags: Vec<u32>,
    pub exports: Vec<Export<'a>>,
    pub start: Option<u32>,
    pub elements: Vec<Element<'a>>,
    pub data: Vec<Data<'a>>,
    pub(crate) bodies: Vec<FunctionBody<'a>>,
    /// For each space, where its imports are in `imports`.
    pub(crate) imported: BySpace<Vec<usize>>,
    /// Equal for equivalent types, across all modules of `type_space`.
    pub(crate) type_ids: Vec<u32>,
    pub(crate) type_indices: FxHashMap<CoreTypeId, u32>,
    pub(crate) type_space: Option<ValidatorId>,
    pub(crate) resources: Option<ValidatorResources>,
}

impl<'a> Module<'a> {
    pub fn count(&self, space: Space) -> u32 {
        (match space {
            Space::Function => self.functions.len(),
            Space::Table => self.tables.len(),
            Space::Memory => self.memories.len(),
            Space::Global => self.globals.len(),
            Space::Tag => self.tags.len(),
            Space::Element => self.elements.len(),
            Space::Data => self.data.len(),
        }) as u32
    }

    pub fn import_count(&self, space: Space) -> u32 {
        self.imported[space].len() as u32
    }

    pub fn import(&self, space: Space, index: u32) -> Option<&Import<'a>> {
        self.imported[space].get(index as usize).map(|&position| &self.imports[position])
    }

    /// The space and the index of each import.
    pub fn imported_entities(&self) -> impl Iterator<Item = (Space, u32)> + '_ {
        Space::ALL
            .into_iter()
            .flat_map(|space| (0..self.import_count(space)).map(move |index| (space, index)))
    }

    pub fn defined_functions(&self) -> Range<u32> {
        self.import_count(Space::Function)..self.count(Space::Function)
    }

    /// `None` for an import.
    pub fn body(&self, function: u32) -> Option<&FunctionBody<'a>> {
        self.bodies.get(function.checked_sub(self.import_count(Space::Function))? as usize)
    }

    /// The bytes of a function's locals and instructions. An import has none.
    pub fn body_size(&self, function: u32) -> usize {
        self.body(function).map_or(0, |body| body.as_bytes().len())
    }

    pub fn type_id(&self, index: u32) -> u32 {
        self.type_ids[index as usize]
    }

    /// The first index of a type that [`Self::validator`] names.
    pub fn type_index(&self, id: CoreTypeId) -> Option<u32> {
        self.type_indices.get(&id).copied()
    }

    /// `index` is one that validation has found to be a function type.
    pub fn func_type(&self, index: u32) -> &FuncType {
        self.types[index as usize].unwrap_func()
    }

    pub fn signature(&self, function: u32) -> &FuncType {
        self.func_type(self.functions[function as usize])
    }

    /// The parameters and the results of `function` that `signature` keeps.
    pub fn reduced_type(&self, function: u32, signature: &Signature) -> FuncType {
        let ty = self.signature(function);
        let params = ty.params().iter().enumerate().filter(|&(at, _)| signature.param(at) == Param::Kept);
        let results = ty.results().iter().enumerate().filter(|&(at, _)| signature.keeps_result(at));
        FuncType::new(params.map(|(_, &ty)| ty), results.map(|(_, &ty)| ty))
    }

    pub fn payload(&self, tag: u32) -> &[ValType] {
        self.func_type(self.tags[tag as usize]).params()
    }

    /// A block's parameters and results.
    pub fn block_type<'t>(&'t self, ty: &'t BlockType) -> (&'t [ValType], &'t [ValType]) {
        match ty {
            BlockType::Empty => (&[], &[]),
            BlockType::Type(result) => (&[], std::slice::from_ref(result)),
            BlockType::FuncType(index) => (self.func_type(*index).params(), self.func_type(*index).results()),
        }
    }

    pub fn field_count(&self, index: u32) -> usize {
        match &self.types[index as usize].composite_type.inner {
            CompositeInnerType::Struct(ty) => ty.fields.len(),
            _ => 0,
        }
    }

    /// A validator at the start of a defined function, to ask for the types of operands.
    pub fn validator(&self, function: u32) -> Option<FuncValidator<&ValidatorResources>> {
        let (resources, ty) = (self.resources.as_ref()?, self.functions[function as usize]);
        Some(
            FuncToValidate { resources, index: function, ty, features: FEATURES }
                .into_validator(Default::default()),
        )
    }

    pub fn import_space(ty: TypeRef) -> Space {
        match ty {
            TypeRef::Func(_) | TypeRef::FuncExact(_) => Space::Function,
            TypeRef::Table(_) => Space::Table,
            TypeRef::Memory(_) => Space::Memory,
            TypeRef::Global(_) => Space::Global,
            TypeRef::Tag(_) => Space::Tag,
        }
    }

    pub fn export_space(kind: ExternalKind) -> Space {
        match kind {
            ExternalKind::Func | ExternalKind::FuncExact => Space::Function,
            ExternalKind::Table => Space::Table,
            ExternalKind::Memory => Space::Memory,
            ExternalKind::Global => Space::Global,
            ExternalKind::Tag => Space::Tag,
        }
    }

    /// Those of `exports` that are functions.
    pub fn function_exports<'e>(exports: &'e [Export<'a>]) -> impl Iterator<Item = &'e Export<'a>> {
        exports.iter().filter(|export| Self::export_space(export.kind) == Space::Function)
    }

    /// The number that a constant expression is, if it is just a number or such a global.
    pub fn constant(&self, expr: &ConstExpr<'_>) -> Option<Value> {
        use wasmparser::Operator;
        let mut reader = expr.get_operators_reader();
        let value = match reader.read().ok()? {
            Operator::GlobalGet { global_index } => self.globals.get(global_index as usize)?.constant,
            operator => crate::decode::constant(&operator),
        };
        value.filter(|_| reader.is_end_then_eof())
    }
}
