//! What the instructions that IL does not interpret do: their identity, arity and effect.

use lockstep_il::{Cell, Key, Region, Writes};
use wasmparser::{HeapType, MemArg, MemArgTarget, Operator};

use crate::opcode::*;
use crate::view::{HEAP, MEMORIES, TABLES};
use crate::{DataIdx, ElemIdx, EntityIndex, FuncIdx, GlobalIdx, MemIdx, TableIdx, TypeIdx, View};

/// System calls that stand for no instruction of their own. Their codes follow all opcodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pseudo {
    /// Gives the results of the call that has just returned, within a `try`.
    Results,
    /// Tells whether the exception in flight has a tag.
    Matches,
    /// Gives the payload of the exception in flight, and then the exception.
    Caught,
    /// Lets the exception in flight leave the function.
    Propagate,
    /// The left side does what the certificate says that it never does. The right never matches it.
    BrokenClaim,
}

impl Pseudo {
    pub(crate) fn key(self, tag: Option<u32>) -> Key {
        Key { code: 1 << 24 | self as u32, immediates: [tag.is_some().into(), tag.unwrap_or(0), 0, 0] }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// An expression: the result depends on the operands and perhaps on a region.
    Computes {
        can_fail: bool,
        reads: Option<Region>,
    },
    Calls(Writes),
}

#[derive(Clone, Copy, Debug)]
pub struct Operation {
    pub key: Key,
    pub pops: usize,
    pub pushes: usize,
    pub effect: Effect,
    pub cell: Option<Cell>,
}

const PURE: Effect = Effect::Computes { can_fail: false, reads: None };
const PARTIAL: Effect = Effect::Computes { can_fail: true, reads: None };
const ANYTHING: Effect = Effect::Calls(Writes::Everything);

fn reads(region: Region, can_fail: bool) -> Effect {
    Effect::Computes { can_fail, reads: Some(region) }
}

fn writes(region: Region) -> Effect {
    Effect::Calls(Writes::Only(region))
}

/// Collects an instruction's immediates under their shared names.
struct Immediates<'a> {
    view: &'a View<'a>,
    words: smallvec::SmallVec<[u32; 4]>,
    memory: Option<MemIdx>,
    understood: bool,
}

impl Immediates<'_> {
    fn index(&mut self, index: impl EntityIndex) {
        self.words.push(self.view.name(index));
    }

    fn ty(&mut self, index: TypeIdx) {
        self.words.push(self.view.module.type_id(index).0);
    }

    /// The alignment is only a hint.
    fn memarg(&mut self, memarg: MemArg) {
        let (MemArgTarget::Memory(memory), None) = (memarg.target, memarg.ordering) else {
            return self.understood = false;
        };
        self.memory = Some(MemIdx(memory));
        self.index(MemIdx(memory));
        self.words.extend([memarg.offset as u32, (memarg.offset >> 32) as u32]);
    }

    fn bytes(&mut self, bytes: &[u8; 16]) {
        self.words.extend(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
    }
}

/// Adds one field of an instruction, by the name that the parser gives it.
#[rustfmt::skip]
macro_rules! immediate {
    ($to:ident V128Const value $value:ident) => { $to.bytes($value.bytes()) };
    ($to:ident $op:ident lanes $value:ident) => { $to.bytes($value) };
    ($to:ident $op:ident memarg $value:ident) => { $to.memarg(*$value) };
    ($to:ident $op:ident lane $value:ident) => { $to.words.push((*$value).into()) };
    ($to:ident $op:ident field_index $value:ident) => { $to.words.push(*$value) };
    ($to:ident $op:ident array_size $value:ident) => { $to.words.push(*$value) };
    ($to:ident $op:ident hty $value:ident) => { $to.words.extend($to.view.heap_type(*$value)) };
    ($to:ident AtomicFence ordering $value:ident) => { $to.words.push(*$value as u32) };
    ($to:ident RefFunc function_index $value:ident) => { $to.words.push($to.view.reference(FuncIdx(*$value))) };
    ($to:ident $op:ident global_index $value:ident) => { $to.index(GlobalIdx(*$value)) };
    ($to:ident $op:ident mem $value:ident) => { $to.index(MemIdx(*$value)) };
    ($to:ident $op:ident dst_mem $value:ident) => { $to.index(MemIdx(*$value)) };
    ($to:ident $op:ident src_mem $value:ident) => { $to.index(MemIdx(*$value)) };
    ($to:ident $op:ident table $value:ident) => { $to.index(TableIdx(*$value)) };
    ($to:ident $op:ident dst_table $value:ident) => { $to.index(TableIdx(*$value)) };
    ($to:ident $op:ident src_table $value:ident) => { $to.index(TableIdx(*$value)) };
    ($to:ident $op:ident data_index $value:ident) => { $to.index(DataIdx(*$value)) };
    ($to:ident $op:ident array_data_index $value:ident) => { $to.index(DataIdx(*$value)) };
    ($to:ident $op:ident elem_index $value:ident) => { $to.index(ElemIdx(*$value)) };
    ($to:ident $op:ident array_elem_index $value:ident) => { $to.index(ElemIdx(*$value)) };
    ($to:ident $op:ident struct_type_index $value:ident) => { $to.ty(TypeIdx(*$value)) };
    ($to:ident $op:ident array_type_index $value:ident) => { $to.ty(TypeIdx(*$value)) };
    ($to:ident $op:ident array_type_index_dst $value:ident) => { $to.ty(TypeIdx(*$value)) };
    ($to:ident $op:ident array_type_index_src $value:ident) => { $to.ty(TypeIdx(*$value)) };
    ($to:ident $op:ident $other:ident $value:ident) => {{ let _ = $value; $to.understood = false; }};
}

macro_rules! arity {
    (arity $(memarg)? $pops:literal -> $pushes:literal) => {
        Some(($pops, $pushes))
    };
    (arity custom) => {
        None
    };
}

impl View<'_> {
    /// For an instruction with opcode `code` that neither branches nor calls nor names a local.
    /// `None` if it is not understood.
    pub fn operation(&self, code: u32, operator: &Operator<'_>) -> Option<Operation> {
        let mut immediates =
            Immediates { view: self, words: Default::default(), memory: None, understood: true };
        macro_rules! read {
            ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
                match operator {
                    $(Operator::$op $({ $($field),* })? => {
                        $($(immediate!(immediates $op $field $field);)*)?
                        arity!($($ann)*)
                    })*
                    _ => None,
                }
            };
        }
        let arity: Option<(usize, usize)> = wasmparser::for_each_operator!(read);
        let (pops, pushes) = match *operator {
            Operator::StructNew { struct_type_index } => {
                (self.module.field_count(TypeIdx(struct_type_index)), 1)
            }
            Operator::ArrayNewFixed { array_size, .. } => (array_size as usize, 1),
            _ => arity?,
        };
        let mut key = Key { code, immediates: [0; 4] };
        key.immediates.get_mut(..immediates.words.len())?.copy_from_slice(&immediates.words);
        if let Operator::RefNull { .. } = operator {
            key = Self::NULL;
        }
        let effect = match immediates.memory {
            _ if code >> 16 == ATOMIC_PREFIX => ANYTHING,
            Some(memory) => self.access(memory, pushes == 0),
            None => self.effect(code, operator),
        };
        let cell = match *operator {
            Operator::StructGet { field_index, .. } | Operator::StructSet { field_index, .. } => {
                Some(Cell::Slot(field_index))
            }
            Operator::StructNew { .. } | Operator::StructNewDefault { .. } => {
                Some(Cell::Object { ty: key.immediates[0], null: REF_NULL })
            }
            _ => None,
        };
        immediates.understood.then_some(Operation { key, pops, pushes, effect, cell })
    }

    /// All nulls are one value: validation keeps those of different hierarchies apart.
    pub(crate) const NULL: Key = Key { code: REF_NULL, immediates: [0; 4] };

    /// A plain load or store, without going through [`Operator`].
    #[inline(always)]
    pub fn load_or_store(&self, code: u32, memory: MemIdx, offset: u64) -> Operation {
        let is_store = code >= FIRST_STORE;
        let immediates = [self.name(memory), offset as u32, (offset >> 32) as u32, 0];
        let (pops, pushes) = if is_store { (2, 0) } else { (1, 1) };
        let key = Key { code, immediates };
        let cell = bytes_of(key).filter(|_| !self.module.memories[memory].shared);
        Operation { key, pops, pushes, effect: self.access(memory, is_store), cell }
    }

    /// Two imported globals may be one, so they have none.
    fn global_cell(&self, global: GlobalIdx) -> Option<Cell> {
        self.module.import(global).is_none().then(|| Cell::Slot(self.name(global)))
    }

    pub(crate) fn global_get(&self, global: GlobalIdx) -> Operation {
        let key = Key { code: GLOBAL_GET, immediates: [self.name(global), 0, 0, 0] };
        let is_mutable = self.module.globals[global].ty.mutable;
        let effect = if is_mutable { reads(self.global_region(global), false) } else { PURE };
        Operation { key, pops: 0, pushes: 1, effect, cell: self.global_cell(global) }
    }

    pub(crate) fn global_set(&self, global: GlobalIdx) -> Operation {
        let key = Key { code: GLOBAL_SET, immediates: [self.name(global), 0, 0, 0] };
        Operation {
            key,
            pops: 1,
            pushes: 0,
            effect: writes(self.global_region(global)),
            cell: self.global_cell(global),
        }
    }

    /// What `br_on_cast` tests, or the cast that it makes when the test holds.
    pub(crate) fn cast(&self, is_test: bool, nullable: bool, hty: HeapType) -> Operation {
        let [kind, id] = self.heap_type(hty);
        let code = if is_test { REF_TEST } else { REF_CAST } + u32::from(nullable);
        Operation {
            key: Key { code, immediates: [kind, id, 0, 0] },
            pops: 1,
            pushes: 1,
            effect: if is_test { PURE } else { PARTIAL },
            cell: None,
        }
    }

    fn access(&self, memory: MemIdx, is_store: bool) -> Effect {
        match (self.module.memories[memory].shared, is_store) {
            // Another thread can change it at any time, and can see the order of accesses.
            (true, _) => ANYTHING,
            (false, true) => writes(MEMORIES),
            (false, false) => reads(MEMORIES, true),
        }
    }

    fn effect(&self, code: u32, operator: &Operator<'_>) -> Effect {
        use Operator::*;
        match *operator {
            MemorySize { mem } if !self.module.memories[MemIdx(mem)].shared => reads(MEMORIES, false),
            MemoryGrow { .. } | MemoryFill { .. } | MemoryCopy { .. } | MemoryInit { .. } => writes(MEMORIES),
            TableGet { .. } => reads(TABLES, true),
            TableSize { .. } => reads(TABLES, false),
            TableSet { .. } | TableGrow { .. } | TableFill { .. } | TableCopy { .. } | TableInit { .. } => {
                writes(TABLES)
            }
            StructGet { .. } | StructGetS { .. } | StructGetU { .. } => reads(HEAP, true),
            ArrayGet { .. } | ArrayGetS { .. } | ArrayGetU { .. } => reads(HEAP, true),
            StructSet { .. } | ArraySet { .. } | ArrayFill { .. } | ArrayCopy { .. } => writes(HEAP),
            ArrayInitData { .. } | ArrayInitElem { .. } => writes(HEAP),
            // Each allocation gives a new identity, and only system calls see a dropped segment.
            StructNew { .. }
            | StructNewDefault { .. }
            | ArrayNew { .. }
            | ArrayNewDefault { .. }
            | ArrayNewFixed { .. }
            | ArrayNewData { .. }
            | ArrayNewElem { .. }
            | DataDrop { .. }
            | ElemDrop { .. } => Effect::Calls(Writes::Nothing),
            // An expression has one result, and these have two.
            I64Add128 | I64Sub128 | I64MulWideS | I64MulWideU => Effect::Calls(Writes::Nothing),
            I32TruncF32S
            | I32TruncF32U
            | I32TruncF64S
            | I32TruncF64U
            | I64TruncF32S
            | I64TruncF32U
            | I64TruncF64S
            | I64TruncF64U
            | RefAsNonNull
            | RefCastNonNull { .. }
            | RefCastNullable { .. }
            | I31GetS
            | I31GetU
            | ArrayLen => PARTIAL,
            RefNull { .. }
            | RefIsNull
            | RefFunc { .. }
            | RefEq
            | RefTestNonNull { .. }
            | RefTestNullable { .. }
            | RefI31
            | AnyConvertExtern
            | ExternConvertAny => PURE,
            _ if FLOAT_OPCODES.iter().any(|range| range.contains(&code)) || code >> 16 == SIMD_PREFIX => PURE,
            _ => ANYTHING,
        }
    }
}

/// The cell of a plain load or store. A store of a whole value has the coding of the load of one.
pub(crate) fn bytes_of(Key { code, immediates: [memory, offset, high, _] }: Key) -> Option<Cell> {
    const LENGTHS: [u8; 23] = [4, 8, 4, 8, 1, 1, 2, 2, 1, 1, 2, 2, 4, 4, 4, 8, 4, 8, 1, 2, 1, 2, 4];
    let len = *LENGTHS.get(code.checked_sub(FIRST_LOAD)? as usize)?;
    let coding =
        if (FIRST_STORE..I32_STORE8).contains(&code) { code - FIRST_STORE + FIRST_LOAD } else { code };
    (high == 0).then_some(Cell::Bytes { memory, offset, len, coding: coding as u8 })
}

/// Comparisons, arithmetic, conversions, and saturating truncations.
const FLOAT_OPCODES: [std::ops::RangeInclusive<u32>; 4] =
    [0x5b..=0x66, 0x8b..=0xa6, 0xb2..=0xbf, 0xfc_0000..=0xfc_0007];
