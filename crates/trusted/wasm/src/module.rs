//! A module that has been validated, as tables over its bytes.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use lockstep_il::Value;
use rustc_hash::FxHashMap;
use wasmparser::types::CoreTypeId;
use wasmparser::{
    BlockType, CompositeInnerType, ConstExpr, Data, Element, ElementKind, Export, FuncToValidate, FuncType,
    FuncValidator, FunctionBody, GlobalType, Import, MemoryType, SubType, TableType, ValType, ValidatorId,
    ValidatorResources,
};

use crate::{
    ByEntity, BySpace, DataIdx, ElemIdx, Entity, FEATURES, FuncIdx, GlobalIdx, MemIdx, Param, Signature,
    Space, TableIdx, TagIdx, TypeIdx,
};

/// All that a host's answer to an import may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Request<'a> {
    pub module: &'a str,
    pub name: &'a str,
    /// How many earlier imports, of any kind, have these two names.
    pub turn: u32,
}

/// Equal for equivalent types, across all modules of a [`crate::TypeSpace`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(pub u32);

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
    pub types: PrimaryMap<TypeIdx, SubType>,
    pub rec_groups: Vec<Range<u32>>,
    pub imports: Vec<Import<'a>>,
    /// For each of `imports`.
    pub requests: Vec<Request<'a>>,
    /// Each function's type.
    pub functions: PrimaryMap<FuncIdx, TypeIdx>,
    pub tables: PrimaryMap<TableIdx, Table<'a>>,
    pub memories: PrimaryMap<MemIdx, MemoryType>,
    pub globals: PrimaryMap<GlobalIdx, Global<'a>>,
    /// Each tag's type.
    pub tags: PrimaryMap<TagIdx, TypeIdx>,
    pub exports: Vec<Export<'a>>,
    pub start: Option<FuncIdx>,
    pub elements: PrimaryMap<ElemIdx, Element<'a>>,
    pub data: PrimaryMap<DataIdx, Data<'a>>,
    pub(crate) bodies: Vec<FunctionBody<'a>>,
    /// For each space, where its imports are in `imports`.
    pub(crate) imported: ByEntity<usize>,
    /// By element segment. See `rule::exposures`.
    pub(crate) exposures: PrimaryMap<ElemIdx, u32>,
    pub(crate) type_ids: PrimaryMap<TypeIdx, TypeId>,
    pub(crate) type_indices: FxHashMap<CoreTypeId, TypeIdx>,
    pub(crate) type_space: Option<ValidatorId>,
    pub(crate) resources: Option<ValidatorResources>,
}

pub fn type_of(value: Value) -> ValType {
    match value {
        Value::I32(_) => ValType::I32,
        Value::I64(_) => ValType::I64,
        Value::F32(_) => ValType::F32,
        Value::F64(_) => ValType::F64,
    }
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

    pub fn entities(&self, space: Space) -> impl Iterator<Item = Entity> + use<> {
        (0..self.count(space)).map(move |number| space.entity(number))
    }

    /// A table with `value` for each entity.
    pub fn by_entity<T: Clone>(&self, value: T) -> ByEntity<T> {
        ByEntity(self.counts().map(|count| vec![value.clone(); count as usize]))
    }

    pub fn counts(&self) -> BySpace<u32> {
        Space::ALL.map(|space| self.count(space))
    }

    pub fn import_count(&self, space: Space) -> u32 {
        self.imported.0[space].len() as u32
    }

    pub fn import(&self, entity: impl Into<Entity>) -> Option<&Import<'a>> {
        self.imported.get(entity).map(|&position| &self.imports[position])
    }

    pub fn request(&self, entity: impl Into<Entity>) -> Option<Request<'a>> {
        self.imported.get(entity).map(|&position| self.requests[position])
    }

    /// Whether the segment only declares functions, and is dropped before any code can run.
    pub fn only_declares(&self, element: ElemIdx) -> bool {
        matches!(self.elements[element].kind, ElementKind::Declared) && self.exposures[element] == 0
    }

    /// The least size that the memory can have.
    pub fn memory_bytes(&self, memory: MemIdx) -> u128 {
        u128::from(self.memories[memory].initial) * u128::from(self.memories[memory].page_size())
    }

    pub fn imported_entities(&self) -> impl Iterator<Item = Entity> + '_ {
        Space::ALL.into_iter().flat_map(|space| self.entities(space).take(self.import_count(space) as usize))
    }

    pub fn defined_functions(&self) -> Vec<FuncIdx> {
        (self.import_count(Space::Function)..self.count(Space::Function)).map(FuncIdx).collect()
    }

    /// `None` for an import.
    pub fn body(&self, function: FuncIdx) -> Option<&FunctionBody<'a>> {
        self.bodies.get(function.0.checked_sub(self.import_count(Space::Function))? as usize)
    }

    /// The bytes of a function's locals and instructions. An import has none.
    pub fn body_size(&self, function: FuncIdx) -> usize {
        self.body(function).map_or(0, |body| body.as_bytes().len())
    }

    pub fn type_id(&self, index: TypeIdx) -> TypeId {
        self.type_ids[index]
    }

    /// The first index of a type that [`Self::validator`] names.
    pub fn type_index(&self, id: CoreTypeId) -> Option<TypeIdx> {
        self.type_indices.get(&id).copied()
    }

    /// `index` is one that validation has found to be a function type.
    pub fn func_type(&self, index: TypeIdx) -> &FuncType {
        self.types[index].unwrap_func()
    }

    pub fn signature(&self, function: FuncIdx) -> &FuncType {
        self.func_type(self.functions[function])
    }

    /// The type that `signature` gives `function`.
    pub fn reduced_type(&self, function: FuncIdx, signature: &Signature) -> FuncType {
        let ty = self.signature(function);
        let params = ty.params().iter().enumerate().filter(|&(at, _)| signature.param(at) == Param::Kept);
        let results = ty.results().iter().enumerate().filter(|&(at, _)| signature.keeps_result(at));
        let added = signature.added().iter().map(|&value| type_of(value));
        FuncType::new(params.map(|(_, &ty)| ty).chain(added), results.map(|(_, &ty)| ty))
    }

    pub fn payload(&self, tag: TagIdx) -> &[ValType] {
        self.func_type(self.tags[tag]).params()
    }

    /// A block's parameters and results.
    pub fn block_type<'t>(&'t self, ty: &'t BlockType) -> (&'t [ValType], &'t [ValType]) {
        match ty {
            BlockType::Empty => (&[], &[]),
            BlockType::Type(result) => (&[], std::slice::from_ref(result)),
            &BlockType::FuncType(index) => {
                (self.func_type(TypeIdx(index)).params(), self.func_type(TypeIdx(index)).results())
            }
        }
    }

    pub fn field_count(&self, index: TypeIdx) -> usize {
        match &self.types[index].composite_type.inner {
            CompositeInnerType::Struct(ty) => ty.fields.len(),
            _ => 0,
        }
    }

    /// A validator at the start of a defined function, to ask for the types of operands.
    pub fn validator(&self, function: FuncIdx) -> Option<FuncValidator<&ValidatorResources>> {
        let (resources, ty) = (self.resources.as_ref()?, self.functions[function].0);
        Some(
            FuncToValidate { resources, index: function.0, ty, features: FEATURES }
                .into_validator(Default::default()),
        )
    }

    /// Those of `exports` that are functions, with their names.
    pub fn function_exports<'e>(exports: &'e [Export<'a>]) -> impl Iterator<Item = (&'a str, FuncIdx)> + 'e {
        exports.iter().filter_map(|export| Some((export.name, Entity::exported(export).as_function()?)))
    }

    /// The number that a constant expression is, if it is just a number or such a global.
    pub fn constant(&self, expr: &ConstExpr<'_>) -> Option<Value> {
        let mut reader = expr.get_binary_reader();
        let value = match crate::decode::operator(&mut reader).ok()? {
            wasmparser::Operator::GlobalGet { global_index } => {
                self.globals.get(GlobalIdx(global_index))?.constant
            }
            operator => crate::decode::constant(&operator),
        };
        // Its `end` takes one byte.
        value.filter(|_| reader.bytes_remaining() == 1)
    }
}
