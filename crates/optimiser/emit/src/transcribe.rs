//! Copies instructions of the input as they are, but in their shortest encodings.

use lockstep_il::Value;
use lockstep_wasm::opcode::*;
use lockstep_wasm::{
    DataIdx, ElemIdx, Entity, FEATURES, FuncIdx, GlobalIdx, MemIdx, Module, TableIdx, TagIdx, TypeIdx, decode,
};
use wasmparser::{BinaryReader, BrTable, Catch, MemArg, MemArgTarget, Operator, RefType, TryTable};

use crate::{Code, Reference};

/// Writes one field of an instruction, by the name that the parser gives it.
#[rustfmt::skip]
macro_rules! immediate {
    ($to:ident $module:ident V128Const value $value:ident) => { $to.bytes.extend($value.bytes()) };
    ($to:ident $module:ident RefFunc function_index $value:ident) => { $to.hole(Reference::FunctionValue(FuncIdx($value))) };
    ($to:ident $module:ident AtomicFence ordering $value:ident) => {{ let _ = $value; $to.byte(0) }};
    ($to:ident $module:ident $op:ident lanes $value:ident) => { $to.bytes.extend($value) };
    ($to:ident $module:ident $op:ident lane $value:ident) => { $to.byte($value) };
    ($to:ident $module:ident $op:ident memarg $value:ident) => { $to.memarg($module, $value) };
    ($to:ident $module:ident $op:ident blockty $value:ident) => { $to.block_type($value) };
    ($to:ident $module:ident $op:ident hty $value:ident) => { $to.heap_type($value) };
    ($to:ident $module:ident $op:ident ty $value:ident) => {{ $to.byte(1); $to.val_type($value) }};
    ($to:ident $module:ident $op:ident targets $value:ident) => { $to.br_table(&$value)? };
    ($to:ident $module:ident $op:ident try_table $value:ident) => { $to.try_table(&$value) };
    ($to:ident $module:ident $op:ident relative_depth $value:ident) => { $to.number($value) };
    ($to:ident $module:ident $op:ident local_index $value:ident) => { $to.number($value) };
    ($to:ident $module:ident $op:ident field_index $value:ident) => { $to.number($value) };
    ($to:ident $module:ident $op:ident array_size $value:ident) => { $to.number($value) };
    ($to:ident $module:ident $op:ident type_index $value:ident) => { $to.hole(Reference::Type(TypeIdx($value))) };
    ($to:ident $module:ident $op:ident struct_type_index $value:ident) => { $to.hole(Reference::Type(TypeIdx($value))) };
    ($to:ident $module:ident $op:ident array_type_index $value:ident) => { $to.hole(Reference::Type(TypeIdx($value))) };
    ($to:ident $module:ident $op:ident array_type_index_dst $value:ident) => { $to.hole(Reference::Type(TypeIdx($value))) };
    ($to:ident $module:ident $op:ident array_type_index_src $value:ident) => { $to.hole(Reference::Type(TypeIdx($value))) };
    ($to:ident $module:ident $op:ident function_index $value:ident) => { $to.entity(FuncIdx($value)) };
    ($to:ident $module:ident $op:ident global_index $value:ident) => { $to.entity(GlobalIdx($value)) };
    ($to:ident $module:ident $op:ident tag_index $value:ident) => { $to.entity(TagIdx($value)) };
    ($to:ident $module:ident $op:ident mem $value:ident) => { $to.entity(MemIdx($value)) };
    ($to:ident $module:ident $op:ident dst_mem $value:ident) => { $to.entity(MemIdx($value)) };
    ($to:ident $module:ident $op:ident src_mem $value:ident) => { $to.entity(MemIdx($value)) };
    ($to:ident $module:ident $op:ident table $value:ident) => { $to.entity(TableIdx($value)) };
    ($to:ident $module:ident $op:ident table_index $value:ident) => { $to.entity(TableIdx($value)) };
    ($to:ident $module:ident $op:ident dst_table $value:ident) => { $to.entity(TableIdx($value)) };
    ($to:ident $module:ident $op:ident src_table $value:ident) => { $to.entity(TableIdx($value)) };
    ($to:ident $module:ident $op:ident data_index $value:ident) => { $to.entity(DataIdx($value)) };
    ($to:ident $module:ident $op:ident array_data_index $value:ident) => { $to.entity(DataIdx($value)) };
    ($to:ident $module:ident $op:ident elem_index $value:ident) => { $to.entity(ElemIdx($value)) };
    ($to:ident $module:ident $op:ident array_elem_index $value:ident) => { $to.entity(ElemIdx($value)) };
    // The rest belong to instructions that are written apart, or that validation has refused.
    ($to:ident $module:ident $op:ident $other:ident $value:ident) => { _ = $value };
}

impl Code {
    /// A defined function's body, instruction for instruction.
    pub fn transcribe(module: &Module<'_>, function: FuncIdx) -> wasmparser::Result<Self> {
        let Some(body) = module.body(function) else { return Ok(Self::default()) };
        let size = module.body_size(function);
        let mut code =
            Self { bytes: Vec::with_capacity(size), holes: Vec::with_capacity(size / 16), ..Self::default() };
        let mut reader = body.get_binary_reader();
        let groups = reader.read_var_u32()?;
        code.number(groups);
        for _ in 0..groups {
            code.number(reader.read_var_u32()?);
            code.val_type(reader.read()?);
        }
        code.instructions(module, reader)?;
        code.shrink();
        Ok(code)
    }

    /// Adds all that `reader` has left.
    pub fn instructions(
        &mut self,
        module: &Module<'_>,
        mut reader: BinaryReader<'_>,
    ) -> wasmparser::Result<()> {
        while !reader.eof() {
            self.next_instruction(module, &mut reader)?;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn instruction_at(&mut self, module: &Module<'_>, offset: u32) -> wasmparser::Result<()> {
        self.next_instruction(
            module,
            &mut BinaryReader::new_features(&module.bytes[offset as usize..], offset.into(), FEATURES),
        )
    }

    #[inline]
    pub(crate) fn next_instruction(
        &mut self,
        module: &Module<'_>,
        reader: &mut BinaryReader<'_>,
    ) -> wasmparser::Result<()> {
        let start = reader.clone();
        let opcode = reader.read_u8()?;
        match u32::from(opcode) {
            END | ELSE | RETURN | DROP | SELECT | FIRST_NUMERIC..=LAST_NUMERIC => self.byte(opcode),
            BLOCK | LOOP | IF => {
                self.byte(opcode);
                self.block_type(decode::block_type(reader)?);
            }
            CALL => {
                self.byte(opcode);
                self.entity(FuncIdx(reader.read_var_u32()?));
            }
            GLOBAL_GET | GLOBAL_SET => {
                self.byte(opcode);
                self.entity(GlobalIdx(reader.read_var_u32()?));
            }
            I32_CONST => self.constant(Value::I32(reader.read_var_i32()?)),
            I64_CONST => self.constant(Value::I64(reader.read_var_i64()?)),
            BR | BR_IF | LOCAL_GET | LOCAL_SET | LOCAL_TEE => {
                self.byte(opcode);
                self.number(reader.read_var_u32()?);
            }
            FIRST_LOAD..=LAST_STORE
                if module.memories.len() == 1
                    && let align @ ..EXPLICIT_MEMORY = reader.read_var_u32()? =>
            {
                self.bytes.extend([opcode, align as u8]);
                self.number(reader.read_var_u64()?);
                self.uses_only_memory = true;
            }
            _ => {
                *reader = start.clone();
                self.operator(module, decode::opcode(start)?, decode::operator(reader)?)?;
            }
        }
        Ok(())
    }

    fn operator(&mut self, module: &Module<'_>, code: u32, operator: Operator<'_>) -> wasmparser::Result<()> {
        if let Some(value) = decode::constant(&operator) {
            self.constant(value);
            return Ok(());
        }
        self.opcode(code);
        if let Operator::BrOnCast { relative_depth, from_ref_type, to_ref_type }
        | Operator::BrOnCastFail { relative_depth, from_ref_type, to_ref_type } = operator
        {
            self.cast_branch(relative_depth, from_ref_type, to_ref_type);
            return Ok(());
        }
        let to = self;
        macro_rules! write {
            ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
                match operator {
                    $(Operator::$op $({ $($field),* })? => { $($(immediate!(to module $op $field $field);)*)? })*
                    _ => {}
                }
            };
        }
        wasmparser::for_each_operator!(write);
        Ok(())
    }

    pub(crate) fn entity(&mut self, entity: impl Into<Entity>) {
        self.hole(Reference::Entity(entity.into()));
    }

    fn memarg(&mut self, module: &Module<'_>, memarg: MemArg) {
        match memarg.target {
            MemArgTarget::Memory(memory) if module.memories.len() > 1 => {
                self.hole(Reference::Access { align: memarg.align, memory: MemIdx(memory) })
            }
            _ => {
                self.byte(memarg.align);
                self.uses_only_memory = true;
            }
        }
        self.number(memarg.offset);
    }

    fn br_table(&mut self, table: &BrTable<'_>) -> wasmparser::Result<()> {
        self.number(table.len());
        for depth in table.targets() {
            self.number(depth?);
        }
        self.number(table.default());
        Ok(())
    }

    fn try_table(&mut self, table: &TryTable) {
        self.block_type(table.ty);
        self.number(table.catches.len() as u64);
        for &catch in &table.catches {
            match catch {
                Catch::One { tag, label } => self.catch_clause(Some(TagIdx(tag)), false, label),
                Catch::OneRef { tag, label } => self.catch_clause(Some(TagIdx(tag)), true, label),
                Catch::All { label } => self.catch_clause(None, false, label),
                Catch::AllRef { label } => self.catch_clause(None, true, label),
            }
        }
    }

    pub(crate) fn catch_clause(&mut self, tag: Option<TagIdx>, with_ref: bool, depth: u32) {
        self.byte(u8::from(tag.is_none()) << 1 | u8::from(with_ref));
        tag.into_iter().for_each(|tag| self.entity(tag));
        self.number(depth);
    }

    pub(crate) fn cast_branch(&mut self, depth: u32, from: RefType, to: RefType) {
        self.byte(u8::from(to.is_nullable()) << 1 | u8::from(from.is_nullable()));
        self.number(depth);
        self.heap_type(from.heap_type());
        self.heap_type(to.heap_type());
    }
}
