//! What each instruction does to the scan.

use lockstep_il::{IntOp, Value, Width};
use lockstep_kernel::Relation;
use lockstep_wasm::opcode::*;
use lockstep_wasm::{Effect, FuncIdx, GlobalIdx, MemIdx, Operation, TableIdx, TagIdx, TypeIdx, decode};
use wasmparser::{BinaryReader, Catch, FrameKind, Operator, Result};

use super::calls::Callee;
use super::values::Node;
use super::{Scanner, Use};

impl<'a> Scanner<'a> {
    /// The commonest instructions are decoded here, which is faster than through [`Operator`].
    #[inline]
    pub(super) fn instruction(&mut self, reader: &mut BinaryReader<'a>) -> Result<()> {
        let start = reader.clone();
        let opcode = u32::from(reader.read_u8()?);
        self.note_likeness(opcode.into());
        match (opcode, self.is_reachable) {
            (BLOCK, _) => self.enter(FrameKind::Block, decode::block_type(reader)?),
            (LOOP, _) => self.enter(FrameKind::Loop, decode::block_type(reader)?),
            (IF, _) => self.enter_if(decode::block_type(reader)?),
            (END, _) => self.end(),
            (BR, _) => self.br(reader.read_var_u32()?),
            (BR_IF, true) => self.br_if(reader.read_var_u32()?),
            (CALL, true) => self.call(Callee::Function(FuncIdx(reader.read_var_u32()?)), false, &start),
            (DROP, true) => _ = self.pop(),
            (SELECT, true) => self.compute(3),
            (LOCAL_GET..=LOCAL_TEE, true) => {
                let index = reader.read_var_u32()? as usize;
                self.note_likeness(index as u64);
                let value = if opcode == LOCAL_GET { self.read(index) } else { self.pop() };
                if opcode != LOCAL_GET {
                    self.assign(index, value);
                }
                self.stack.extend((opcode != LOCAL_SET).then_some(value));
            }
            (I32_CONST, true) => self.push_literal(Value::I32(reader.read_var_i32()?)),
            (I64_CONST, true) => self.push_literal(Value::I64(reader.read_var_i64()?)),
            (GLOBAL_GET, true) => self.global_get(GlobalIdx(reader.read_var_u32()?)),
            (GLOBAL_SET, true) => self.global_set(GlobalIdx(reader.read_var_u32()?)),
            (FIRST_LOAD..=LAST_STORE, true) => {
                let has_memory = reader.read_var_u32()? & EXPLICIT_MEMORY != 0;
                let memory = MemIdx(if has_memory { reader.read_var_u32()? } else { 0 });
                let (offset, is_store) = (reader.read_var_u64()?, opcode >= FIRST_STORE);
                self.note_likeness(if is_store { 0 } else { offset });
                match is_store || self.relation == Relation::Bisim {
                    true => self.observe(1 + usize::from(is_store), usize::from(!is_store)),
                    false => self.operation(self.view.load_or_store(opcode, memory, offset)),
                }
            }
            (_, true) if let Some((op, width)) = decode::INT_OPS[opcode as usize] => self.int_op(op, width),
            _ => {
                *reader = start.clone();
                self.operator(decode::opcode(start.clone())?, decode::operator(reader)?, &start)?;
            }
        }
        Ok(())
    }

    fn operator(&mut self, code: u32, operator: Operator<'a>, at: &BinaryReader<'a>) -> Result<()> {
        use Operator::*;
        let in_table = |ty, table| Callee::InTable(TypeIdx(ty), TableIdx(table));
        match operator {
            Else | CatchAll => self.next_arm(0),
            Operator::Catch { tag_index } => self.next_arm(self.module.payload(TagIdx(tag_index)).len()),
            Try { blockty } => self.enter(FrameKind::LegacyTry, blockty),
            TryTable { try_table } => {
                let catches = if self.is_reachable { &try_table.catches[..] } else { &[] };
                catches.iter().for_each(|&catch| self.catch(label_of(catch)));
                self.enter(FrameKind::TryTable, try_table.ty);
            }
            Delegate { .. } => self.end(),
            _ if !self.is_reachable => {}
            Nop => {}
            Unreachable => {
                self.calls.note_trap();
                self.stop();
            }
            Return => self.br(self.frames.len() as u32 - 1),
            BrTable { targets } => self.br_table(&targets)?,
            ReturnCall { function_index } => self.call(Callee::Function(FuncIdx(function_index)), true, at),
            CallIndirect { type_index, table_index } => {
                self.call(in_table(type_index, table_index), false, at)
            }
            ReturnCallIndirect { type_index, table_index } => {
                self.call(in_table(type_index, table_index), true, at)
            }
            CallRef { type_index } => self.call(Callee::Reference(TypeIdx(type_index)), false, at),
            ReturnCallRef { type_index } => self.call(Callee::Reference(TypeIdx(type_index)), true, at),
            TypedSelect { .. } => self.compute_reference(3),
            BrOnNull { relative_depth } => self.br_on(relative_depth, false, true),
            BrOnNonNull { relative_depth } => self.br_on(relative_depth, true, false),
            BrOnCast { relative_depth, .. } | BrOnCastFail { relative_depth, .. } => {
                self.br_on(relative_depth, true, true)
            }
            Throw { tag_index } => self.throw(self.module.payload(TagIdx(tag_index)).len()),
            ThrowRef => self.throw(1),
            Rethrow { .. } => self.throw(0),
            _ if let Some(value) = decode::constant(&operator) => self.push_constant(value),
            _ => {
                self.note_mentions(code, &operator);
                // The lifter refuses such a body, and says why.
                match self.view.operation(code, &operator) {
                    Some(operation) => self.operation(operation),
                    None => self.stop(),
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Node {
        self.stack.pop().unwrap_or(Node::UNKNOWN)
    }

    #[inline]
    fn push_constant(&mut self, value: Value) {
        self.stack.push(self.values.constant(value));
    }

    #[inline]
    fn push_literal(&mut self, value: Value) {
        self.last_literal = self.time;
        self.push_constant(value);
    }

    /// For an instruction that stays even if its results are dead.
    #[inline]
    pub(super) fn observe(&mut self, pops: usize, pushes: usize) {
        for _ in 0..pops {
            let operand = self.pop();
            self.values.need(operand);
        }
        (0..pushes).for_each(|_| self.stack.push(Node::UNKNOWN));
    }

    #[inline]
    fn compute(&mut self, pops: usize) {
        let mut result = Node::UNKNOWN;
        for _ in 0..pops {
            let operand = self.pop();
            result = self.values.computed(result, operand);
        }
        self.stack.push(result);
    }

    fn compute_reference(&mut self, pops: usize) {
        self.compute(pops);
        self.references.extend(self.stack.last());
    }

    #[inline]
    fn int_op(&mut self, op: IntOp, width: Width) {
        let b = self.pop();
        let a = if op.arity() == 2 { self.pop() } else { b };
        let int = |node| self.as_constant(node)?.as_int();
        if let Some(value) = int(b).and_then(|second| op.evaluate(width, int(a)?, second)) {
            return self.push_constant(value);
        }
        if op.can_fail(None) && self.relation == Relation::Bisim {
            // The passes may leave a constant divisor in a variable, where it counts as unknown.
            let is_literal = self.last_literal == self.time - 1;
            if op.can_fail(int(b).filter(|_| is_literal)) {
                [a, b].into_iter().for_each(|operand| self.values.need(operand));
            }
        }
        self.stack.push(self.values.computed(a, b));
    }

    fn operation(&mut self, Operation { key, pops, pushes, effect, .. }: Operation) {
        key.immediates
            .into_iter()
            .for_each(|word| self.note_likeness(u64::from(word) << 32 | u64::from(key.code)));
        match effect {
            Effect::Computes { can_fail, .. } if !can_fail || self.relation != Relation::Bisim => {
                match key.code {
                    FIRST_LOAD..=LAST_NUMERIC => self.compute(pops),
                    _ => self.compute_reference(pops),
                }
            }
            _ => self.observe(pops, pushes),
        }
    }

    fn global_get(&mut self, global: GlobalIdx) {
        match self.module.globals[global].constant.filter(|_| self.follows_constants) {
            Some(value) => self.push_constant(value),
            None => {
                self.note_likeness(global.0.into());
                self.note_use(Use::Reads(global.into()));
                self.stack.push(Node::UNKNOWN);
            }
        }
    }

    fn global_set(&mut self, global: GlobalIdx) {
        let value = self.pop();
        self.values.need(value);
        let first = || self.module.constant(self.module.globals[global].init.as_ref()?);
        let is_reset = self.as_constant(value).is_some_and(|value| first() == Some(value));
        self.note_use(if is_reset { Use::Resets } else { Use::Writes }(global.into()));
    }

    /// Tests a reference, which may go with the branch, and may stay if it is not taken.
    fn br_on(&mut self, depth: u32, goes: bool, stays: bool) {
        self.observe(1, usize::from(goes));
        self.conditionals += 1;
        self.calls.end_straight_code();
        self.branch(depth);
        self.observe(usize::from(goes), usize::from(stays));
    }

    fn throw(&mut self, pops: usize) {
        self.observe(pops, 0);
        self.calls.note_trap();
        self.stop();
    }
}

fn label_of(catch: Catch) -> u32 {
    let (Catch::One { label, .. }
    | Catch::OneRef { label, .. }
    | Catch::All { label }
    | Catch::AllRef { label }) = catch;
    label
}
