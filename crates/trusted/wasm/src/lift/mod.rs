//! Lifts a function to IL/I.
//!
//! | Wasm | IL |
//! |---|---|
//! | local `i` | variable `i` |
//! | an operand | a new variable; a constant or a local's value is used in place |
//! | a label | a function of the values that branches pass to it |
//! | an instruction without an effect | an expression, which may read a region of the world |
//! | any other, and calls | a system call |
//! | a trap | stuck |

mod calls;
mod control;
mod exceptions;
mod lifted;
mod operands;
mod shortcuts;

use cranelift_entity::EntityRef;
use lockstep_il::{IntOp, Key, Op, Term, TermData, Token, Value, Var, Width};
use wasmparser::{BinaryReader, BlockType, FrameKind, Operator, ValType};

use self::control::Frame;
pub use self::lifted::{
    Clause, Cut, Label, Lifted, Origin, Scope, ScopeData, Storage, Try, TryData, TryForm, VarData,
};
use crate::opcode::*;
use crate::operation::{Effect, Operation};
use crate::{
    FEATURES, FuncIdx, GlobalIdx, InvalidModule, MemIdx, Param, Point, Signature, TableIdx, TagIdx, TypeIdx,
    View, decode,
};

type Result<T = ()> = std::result::Result<T, InvalidModule>;

struct Lifter<'a> {
    view: &'a View<'a>,
    function: FuncIdx,
    out: Lifted,
    /// The term that the next instruction fills in. `None` in unreachable code.
    tail: Option<Term>,
    /// The term before `tail`, if no path enters between them.
    previous: Option<Term>,
    stack: Vec<Token>,
    /// The operands below this height are variables of their own.
    settled: usize,
    frames: Vec<Frame>,
    scope: Scope,
    /// The exceptions that the enclosing legacy `catch` clauses hold.
    caught: Vec<Var>,
    /// The number and the offset of the current instruction.
    number: u32,
    offset: u32,
    /// The points to mark, in ascending order.
    wanted: &'a [Point],
}

/// Lifts a defined function. At each of the `cuts`, which are in ascending order, a term starts
/// and each operand has a variable; a point that is unreachable or does not exist is left out.
pub fn lift(view: &View<'_>, function: FuncIdx, cuts: &[Point]) -> Result<Lifted> {
    let Some(body) = view.module.body(function) else {
        return Err(InvalidModule {
            offset: 0,
            message: "an import has no body".to_owned(),
            functions: vec![function],
        });
    };
    let out = Lifted::with_capacity(body.as_bytes().len());
    let mut lifter = Lifter {
        view,
        function,
        tail: Some(out.program.root),
        out,
        previous: None,
        stack: Vec::with_capacity(16),
        settled: 0,
        frames: Vec::with_capacity(16),
        scope: Scope::FUNCTION,
        caught: Vec::new(),
        number: 0,
        offset: body.range().start as u32,
        wanted: cuts,
    };
    let mut reader = body.get_binary_reader();
    reader.set_features(FEATURES);
    lifter.locals(&mut reader)?;
    lifter.enter(FrameKind::Block, BlockType::Empty);
    let mut upcoming = cuts;
    while !lifter.frames.is_empty() {
        lifter.offset = reader.original_position() as u32;
        while let Some((&point, rest)) =
            upcoming.split_first().filter(|(point, _)| **point == Point::Before(lifter.number))
        {
            upcoming = rest;
            lifter.cut(point)?;
        }
        lifter.instruction(&mut reader)?;
        lifter.number += 1;
    }
    lifter.out.cuts.sort_by_key(|cut| cut.point);
    Ok(lifter.out)
}

impl<'a> Lifter<'a> {
    fn locals(&mut self, reader: &mut BinaryReader<'_>) -> Result {
        let params = self.view.module.signature(self.function).params();
        params.iter().for_each(|&ty| _ = self.new_var(Storage::Local, Some(ty)));
        if let Signature::Reduced { params, .. } = self.view.signature(self.function) {
            for (index, param) in params.iter().enumerate() {
                if let Param::Constant(value) = *param {
                    self.assign(Var::new(index), [Token::Const(value)]);
                }
            }
        }
        for _ in 0..reader.read_var_u32()? {
            let (count, ty) = (reader.read_var_u32()?, reader.read::<ValType>()?);
            for _ in 0..count {
                let local = self.new_var(Storage::Local, Some(ty));
                let mut opaque = |key| {
                    let effect = Effect::Computes { can_fail: false, reads: None };
                    Token::Op(self.opaque(Operation { key, pops: 0, pushes: 1, effect }, Origin::Default(ty)))
                };
                let default = match ty {
                    ValType::I32 => Token::Const(Value::I32(0)),
                    ValType::I64 => Token::Const(Value::I64(0)),
                    ValType::F32 => Token::Const(Value::F32(0)),
                    ValType::F64 => Token::Const(Value::F64(0)),
                    ValType::V128 => opaque(Key { code: V128_CONST, immediates: [0; 4] }),
                    ValType::Ref(ty) if ty.is_nullable() => opaque(View::NULL),
                    // Validation has seen that it is assigned before it is read.
                    ValType::Ref(_) => continue,
                };
                self.assign(local, [default]);
            }
        }
        self.out.local_count = self.out.vars.len() as u32;
        self.out.first_instruction = self.tail.unwrap_or(self.out.program.root);
        Ok(())
    }

    /// The commonest instructions are decoded here, which is faster than through [`Operator`].
    #[inline]
    fn instruction(&mut self, reader: &mut BinaryReader<'a>) -> Result {
        let start = reader.clone();
        match (u32::from(reader.read_u8()?), self.tail.is_some()) {
            (BLOCK, _) => self.enter(FrameKind::Block, block_type(reader)?),
            (LOOP, _) => self.enter_loop(block_type(reader)?),
            (IF, _) => self.enter_if(block_type(reader)?),
            (END, _) => self.end()?,
            (BR, true) => self.br(reader.read_var_u32()?),
            (BR_IF, true) => {
                let condition = self.pop();
                self.br_if(condition, reader.read_var_u32()?);
            }
            (CALL, true) => self.call(CALL, FuncIdx(reader.read_var_u32()?), false),
            (DROP, true) => {
                self.out.has_omissions |= self.pop().as_var().is_none_or(|var| self.is_local(var))
            }
            (SELECT, true) => self.compute(Op::Select, 3, None),
            (LOCAL_GET, true) => self.push(Token::Var(Var::from_u32(reader.read_var_u32()?))),
            (LOCAL_SET, true) => self.set_local(Var::from_u32(reader.read_var_u32()?)),
            (LOCAL_TEE, true) => {
                let local = Var::from_u32(reader.read_var_u32()?);
                self.set_local(local);
                self.out.tees.extend(self.previous);
                self.push(Token::Var(local));
            }
            (I32_CONST, true) => self.push(Token::Const(Value::I32(reader.read_var_i32()?))),
            (I64_CONST, true) => self.push(Token::Const(Value::I64(reader.read_var_i64()?))),
            (GLOBAL_GET, true) => match GlobalIdx(reader.read_var_u32()?) {
                global if let Some(value) = self.view.constant_global(global) => {
                    self.push(Token::Const(value))
                }
                global => self.operation(self.view.global_get(global)),
            },
            (GLOBAL_SET, true) => self.operation(self.view.global_set(GlobalIdx(reader.read_var_u32()?))),
            (opcode @ FIRST_LOAD..=LAST_STORE, true) => {
                let has_memory = reader.read_var_u32()? & EXPLICIT_MEMORY != 0;
                let memory = if has_memory { reader.read_var_u32()? } else { 0 };
                self.operation(self.view.load_or_store(opcode, MemIdx(memory), reader.read_var_u64()?));
            }
            (opcode, true) if let Some((op, width)) = decode::INT_OPS[opcode as usize] => {
                self.int_op(op, width)
            }
            _ => {
                *reader = start.clone();
                self.operator(decode::opcode(start)?, decode::operator(reader)?)?;
            }
        }
        Ok(())
    }

    fn operator(&mut self, code: u32, operator: Operator<'a>) -> Result {
        use Operator::*;
        match operator {
            Else => self.enter_else(),
            Try { blockty } => self.enter_try(blockty, None),
            TryTable { try_table } => self.enter_try(try_table.ty, Some(try_table.catches)),
            Catch { tag_index } => self.enter_catch(Some(TagIdx(tag_index)))?,
            CatchAll => self.enter_catch(None)?,
            Delegate { relative_depth } => self.delegate(relative_depth)?,
            Unreachable => self.finish(TermData::Stuck),
            _ if self.tail.is_none() || matches!(operator, Nop) => self.out.has_omissions = true,
            TypedSelect { ty } => self.compute(Op::Select, 3, Some(ty)),
            Return => self.br(self.frames.len() as u32 - 1),
            BrTable { targets } => self.br_table(&targets)?,
            BrOnNull { relative_depth } => self.br_on_null(relative_depth, true)?,
            BrOnNonNull { relative_depth } => self.br_on_null(relative_depth, false)?,
            BrOnCast { relative_depth, from_ref_type, to_ref_type } => {
                self.br_on_cast(relative_depth, from_ref_type, to_ref_type, true)?;
            }
            BrOnCastFail { relative_depth, from_ref_type, to_ref_type } => {
                self.br_on_cast(relative_depth, from_ref_type, to_ref_type, false)?;
            }
            ReturnCall { function_index } => self.call(code, FuncIdx(function_index), true),
            CallIndirect { type_index, table_index } => {
                self.call_dynamic(code, TypeIdx(type_index), Some(TableIdx(table_index)), false)
            }
            ReturnCallIndirect { type_index, table_index } => {
                self.call_dynamic(code, TypeIdx(type_index), Some(TableIdx(table_index)), true)
            }
            CallRef { type_index } => self.call_dynamic(code, TypeIdx(type_index), None, false),
            ReturnCallRef { type_index } => self.call_dynamic(code, TypeIdx(type_index), None, true),
            Throw { tag_index } => self.throw(code, TagIdx(tag_index)),
            ThrowRef => self.raise(Key { code, immediates: [0; 4] }, 1),
            Rethrow { relative_depth } => self.rethrow(code, relative_depth),
            _ if let Some(value) = decode::constant(&operator) => self.push(Token::Const(value)),
            _ => self.operation(self.understand(code, &operator)?),
        }
        Ok(())
    }

    fn understand(&self, code: u32, operator: &Operator<'_>) -> Result<Operation> {
        self.view
            .operation(code, operator)
            .ok_or_else(|| self.error(format!("{operator:?} is not supported")))
    }

    fn error(&self, message: String) -> InvalidModule {
        InvalidModule { offset: self.offset.into(), message, functions: vec![self.function] }
    }

    #[inline]
    fn int_op(&mut self, op: IntOp, width: Width) {
        let operands = &self.stack[self.stack.len() - op.arity()..];
        if let (Token::Const(a), Token::Const(b)) = (operands[0], operands[operands.len() - 1])
            && let Some(value) = a.as_int().zip(b.as_int()).and_then(|(a, b)| op.evaluate(width, a, b))
        {
            self.truncate(self.stack.len() - op.arity());
            return self.push(Token::Const(value));
        }
        self.compute(Op::Int(op, width), op.arity(), None);
    }

    #[inline]
    fn operation(&mut self, operation: Operation) {
        match operation.effect {
            Effect::Computes { .. } => {
                let op = self.opaque(operation, Origin::Instruction(self.offset));
                self.compute(op, operation.pops, None);
            }
            Effect::Calls(writes) => {
                let args = self.take(operation.pops, None);
                let results: smallvec::SmallVec<[Var; 1]> =
                    (0..operation.pushes).map(|_| self.push_new(None)).collect();
                self.system_call(operation.key, writes, Origin::Instruction(self.offset), args, &results);
            }
        }
    }
}

#[inline]
fn block_type(reader: &mut BinaryReader<'_>) -> Result<BlockType> {
    let start = reader.clone();
    Ok(match reader.read_u8()? {
        0x40 => BlockType::Empty,
        // The other negative numbers of one byte start a value type.
        0x41..0x80 => {
            *reader = start;
            BlockType::Type(reader.read()?)
        }
        _ => {
            *reader = start;
            BlockType::FuncType(reader.read_var_s33()? as u32)
        }
    })
}
