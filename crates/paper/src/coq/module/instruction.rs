//! The instructions that hold no others, as values of `proofs/Wasm/Instructions.v`.

use lockstep_il::Value;
use lockstep_wasm::opcode::{FIRST_LOAD, FIRST_NUMERIC, FIRST_STORE, LAST_NUMERIC, SIMD_PREFIX};
use lockstep_wasm::{DataIdx, ElemIdx, MemIdx, Module, Space, TypeIdx, View, decode};
use wasmparser::{BinaryReader, ConstExpr, DataKind, ElementKind, MemArg, MemArgTarget, Operator, ValType};

use super::types::{function_type, null_type, operand_type};
use crate::coq::OutsideModel;

/// By opcode: the type, the bytes that are read, and whether they have a sign.
const LOADS: [(&str, u8, bool); 14] = [
    ("I32", 4, false),
    ("I64", 8, false),
    ("F32", 4, false),
    ("F64", 8, false),
    ("I32", 1, true),
    ("I32", 1, false),
    ("I32", 2, true),
    ("I32", 2, false),
    ("I64", 1, true),
    ("I64", 1, false),
    ("I64", 2, true),
    ("I64", 2, false),
    ("I64", 4, true),
    ("I64", 4, false),
];
/// By opcode: the bytes that are written.
const STORES: [u8; 9] = [4, 8, 4, 8, 1, 2, 1, 2, 4];
const SATURATING_TRUNCATIONS: std::ops::RangeInclusive<u32> = 0xfc_0000..=0xfc_0007;
const TRAPPING_TRUNCATIONS: [u32; 8] = [0xa8, 0xa9, 0xaa, 0xab, 0xae, 0xaf, 0xb0, 0xb1];

/// A value in the model is its bits.
pub fn bits(value: Value) -> u64 {
    match value {
        Value::I32(number) => u64::from(number as u32),
        Value::I64(number) => number as u64,
        Value::F32(bits) => bits.into(),
        Value::F64(bits) => bits,
    }
}

/// Coq reads a `nat` in unary, which is slow for a large one.
pub(super) fn natural(number: u32) -> String {
    if number < 16 { number.to_string() } else { format!("(N.to_nat {number})") }
}

/// An instruction, and the bytes that it was read from.
pub(super) struct Instruction<'a> {
    pub operator: Operator<'a>,
    opcode: u32,
    bytes: &'a [u8],
}

impl<'a> Instruction<'a> {
    pub fn read(reader: &mut BinaryReader<'a>) -> Result<Self, OutsideModel> {
        let mut start = reader.clone();
        let (opcode, operator) = (decode::opcode(start.clone())?, decode::operator(reader)?);
        let bytes = start.read_bytes(reader.current_position() - start.current_position())?;
        Ok(Self { operator, opcode, bytes })
    }

    /// `effect` is how many operands it takes and what it leaves, which arithmetic on floats and vectors needs.
    pub fn text(&self, view: &View<'_>, effect: Option<(u32, ValType)>) -> Result<String, OutsideModel> {
        use Operator::*;
        use Space::{Data, Element, Function, Global, Memory, Table, Tag};
        let on = |name: &str, space: Space, index| format!("{name} {}", view.name(space.entity(index)));
        let and = |text: String, space, index| on(&text, space, index);
        let indirect = |name: &str, table, ty| {
            function_type(view.module, TypeIdx(ty))
                .map(|ty| format!("{name} ({} {ty})", on("Indirect", Table, table)))
        };
        Ok(match self.operator {
            Unreachable | Nop | Drop | Select | Return | RefIsNull => format!("{:?}", self.operator),
            TypedSelect { .. } => "Select".to_owned(),
            ThrowRef => "ThrowRef".to_owned(),
            Throw { tag_index } => on("Throw", Tag, tag_index),
            Br { relative_depth } => format!("Br {relative_depth}"),
            BrIf { relative_depth } => format!("BrIf {relative_depth}"),
            BrTable { ref targets } => {
                let depths: Result<Vec<_>, _> =
                    targets.targets().map(|depth| depth.map(|at| at.to_string())).collect();
                format!("BrTable (map N.to_nat [{}]%N) {}", depths?.join("; "), natural(targets.default()))
            }
            Call { function_index } => format!("Call ({})", on("Direct", Function, function_index)),
            ReturnCall { function_index } => {
                format!("ReturnCall ({})", on("Direct", Function, function_index))
            }
            CallIndirect { type_index, table_index } => indirect("Call", table_index, type_index)?,
            ReturnCallIndirect { type_index, table_index } => {
                indirect("ReturnCall", table_index, type_index)?
            }
            LocalGet { local_index } => format!("LocalGet {}", natural(local_index)),
            LocalSet { local_index } => format!("LocalSet {}", natural(local_index)),
            LocalTee { local_index } => format!("LocalTee {}", natural(local_index)),
            GlobalGet { global_index } => on("GlobalGet", Global, global_index),
            GlobalSet { global_index } => on("GlobalSet", Global, global_index),
            MemorySize { mem } => on("MemorySize", Memory, mem),
            MemoryGrow { mem } => on("MemoryGrow", Memory, mem),
            MemoryFill { mem } => on("MemoryFill", Memory, mem),
            MemoryCopy { dst_mem, src_mem } => and(on("MemoryCopy", Memory, dst_mem), Memory, src_mem),
            MemoryInit { .. } | TableInit { .. } if self.can_see_undropped_segment(view.module) => {
                return Err(OutsideModel::new("reading of active segments after a failed instantiation"));
            }
            MemoryInit { mem, data_index } => and(on("MemoryInit", Memory, mem), Data, data_index),
            DataDrop { data_index } => on("DataDrop", Data, data_index),
            TableGet { table } => on("TableGet", Table, table),
            TableSet { table } => on("TableSet", Table, table),
            TableSize { table } => on("TableSize", Table, table),
            TableGrow { table } => on("TableGrow", Table, table),
            TableFill { table } => on("TableFill", Table, table),
            TableCopy { dst_table, src_table } => and(on("TableCopy", Table, dst_table), Table, src_table),
            TableInit { table, elem_index } => and(on("TableInit", Table, table), Element, elem_index),
            ElemDrop { elem_index } => on("ElemDrop", Element, elem_index),
            RefNull { hty } => format!("RefNull {}", null_type(hty)),
            RefFunc { function_index } => on("RefFunc", Function, function_index),
            V128Const { value } => format!("Const V128 {}", u128::from_le_bytes(*value.bytes())),
            V128Load { memarg } => self.access(view, "Load V128 16 false", memarg)?,
            V128Store { memarg } => self.access(view, "Store 16", memarg)?,
            _ if let Some(value) = decode::constant(&self.operator) => {
                format!("Const {} {}", &format!("{value:?}")[..3], bits(value))
            }
            _ if let Some(Some((op, width))) = decode::INT_OPS.get(self.opcode as usize) => {
                format!("Numeric {op:?} {width:?}")
            }
            _ => self.by_opcode(view, effect)?,
        })
    }

    /// The model drops such segments at once. A host sees that only through a table that it supplied.
    fn can_see_undropped_segment(&self, module: &Module<'_>) -> bool {
        let is_passive = match self.operator {
            Operator::MemoryInit { data_index, .. } => {
                matches!(module.data[DataIdx(data_index)].kind, DataKind::Passive)
            }
            Operator::TableInit { elem_index, .. } => {
                matches!(module.elements[ElemIdx(elem_index)].kind, ElementKind::Passive)
            }
            _ => true,
        };
        !is_passive && module.import_count(Space::Table) > 0
    }

    fn by_opcode(&self, view: &View<'_>, effect: Option<(u32, ValType)>) -> Result<String, OutsideModel> {
        let at = |first: u32| self.opcode.wrapping_sub(first) as usize;
        let is_arithmetic = (FIRST_NUMERIC..=LAST_NUMERIC).contains(&self.opcode)
            || SATURATING_TRUNCATIONS.contains(&self.opcode)
            || self.opcode >> 16 == SIMD_PREFIX;
        match (self.memarg(), effect) {
            (Some(memarg), _) if let Some((ty, count, has_sign)) = LOADS.get(at(FIRST_LOAD)) => {
                self.access(view, &format!("Load {ty} {count} {has_sign}"), memarg)
            }
            (Some(memarg), _) if let Some(count) = STORES.get(at(FIRST_STORE)) => {
                self.access(view, &format!("Store {count}"), memarg)
            }
            (None, Some((operands, ty))) if is_arithmetic => {
                let bytes: Vec<_> = self.bytes.iter().map(u8::to_string).collect();
                let may_trap = TRAPPING_TRUNCATIONS.contains(&self.opcode);
                Ok(format!("Arithmetic [{}] {operands} {} {may_trap}", bytes.join("; "), operand_type(ty)))
            }
            _ => Err(self.refusal()),
        }
    }

    fn memarg(&self) -> Option<MemArg> {
        macro_rules! field {
            (memarg $value:ident) => {
                Some(*$value)
            };
            ($other:ident $value:ident) => {{
                let _ = $value;
                None
            }};
        }
        macro_rules! find {
            ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
                match &self.operator {
                    $(Operator::$op $({ $($field),* })? => None $($(.or(field!($field $field)))*)?,)*
                    _ => None,
                }
            };
        }
        wasmparser::for_each_operator!(find)
    }

    fn access(&self, view: &View<'_>, head: &str, memarg: MemArg) -> Result<String, OutsideModel> {
        let (MemArgTarget::Memory(memory), None) = (memarg.target, memarg.ordering) else {
            return Err(self.refusal());
        };
        Ok(format!("{head} {} {}", view.name(MemIdx(memory)), memarg.offset))
    }

    fn refusal(&self) -> OutsideModel {
        let described = format!("{:?}", self.operator);
        OutsideModel::new(format!("instruction `{}`", described.split(' ').next().unwrap_or_default()))
    }
}

/// The instructions of a constant expression.
pub(super) fn constant_expression(
    view: &View<'_>,
    expr: &ConstExpr<'_>,
) -> Result<Vec<String>, OutsideModel> {
    let (mut reader, mut texts) = (expr.get_binary_reader(), Vec::new());
    loop {
        match Instruction::read(&mut reader)? {
            Instruction { operator: Operator::End, .. } => return Ok(texts),
            instruction => texts.push(instruction.text(view, None)?),
        }
    }
}
