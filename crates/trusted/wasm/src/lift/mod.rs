//! Lifts a function to IL/I.
//!
//! | Wasm | IL |
//! |---|---|
//! | local `i` | variable `i` |
//! | an operand | a new variable; a constant or a local's value is used in place |
//! | a label | a function of the values that branches pass to it |
//! | an instruction without an effect | an expression, which may read a region of the world |
//! | any other, and calls | a system call |
//! | a call that is unfolded | a block, with the callee's locals as further variables |
//! | a trap | stuck |

mod calls;
mod control;
mod exceptions;
mod lifted;
mod operands;
mod shortcuts;
mod unfold;

use cranelift_entity::EntityRef;
use lockstep_il::{ActionData, IntOp, Key, Op, Term, TermData, Token, Value, Var, Width};
use wasmparser::{BinaryReader, BlockType, FrameKind, Operator};

use self::calls::Callee;
use self::control::Frame;
pub use self::lifted::{
    Activation, ActivationData, Clause, Cut, Label, Lifted, Origin, Scope, ScopeData, Storage, Try, TryData,
    TryForm, VarData,
};
pub use self::unfold::MAX_UNFOLDED;
use self::unfold::Running;
use crate::opcode::*;
use crate::operation::{Effect, Operation};
use crate::{
    CallSite, FuncIdx, GlobalIdx, Guide, InvalidModule, MemIdx, Param, Point, TableIdx, TagIdx, TypeIdx,
    View, decode,
};

type Result<T = ()> = std::result::Result<T, InvalidModule>;

struct Lifter<'a> {
    view: &'a View<'a>,
    /// The outermost function, or a variant of it.
    function: FuncIdx,
    running: Running<'a>,
    callers: Vec<Running<'a>>,
    /// How many calls have been unfolded, and the sites that are still to come.
    unfolded: u32,
    sites: &'a [CallSite],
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
    /// The number of the instruction after the last `br_if` that had a value to carry.
    after_carrying: Option<u32>,
    /// The points to mark, in ascending order.
    wanted: &'a [Point],
}

/// Lifts a defined function, or a variant of one. At each of the guide's cuts, which are in ascending
/// order, a term starts and each operand has a variable; a point that is unreachable or does not exist
/// is left out.
pub fn lift(view: &View<'_>, function: FuncIdx, guide: &Guide) -> Result<Lifted> {
    let (original, cuts) = (view.original(function).unwrap_or(function), &guide.cuts[..]);
    let out = Lifted::with_capacity(view.module.body_size(original));
    let mut lifter = Lifter {
        view,
        function,
        running: Running { activation: Activation::ROOT, first_local: 0, frame: 0, caller: None },
        callers: Vec::new(),
        unfolded: 0,
        sites: &guide.calls,
        tail: Some(out.program.root),
        out,
        previous: None,
        stack: Vec::with_capacity(16),
        settled: 0,
        frames: Vec::with_capacity(16),
        scope: Scope::FUNCTION,
        caught: Vec::new(),
        number: 0,
        offset: view.module.body(original).map_or(0, |body| body.range().start as u32),
        after_carrying: None,
        wanted: cuts,
    };
    lifter.declare_locals(original)?;
    for index in 0..view.module.signature(original).params().len() {
        if let Param::Constant(value) = view.signature(function).param(index) {
            lifter.assign(Var::new(index), [Token::Const(value)]);
        }
    }
    let mut reader = lifter.initialise_locals(Activation::ROOT)?;
    lifter.out.first_instruction = lifter.tail.unwrap_or(lifter.out.program.root);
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
    if !lifter.sites.is_empty() {
        return Err(lifter.error("the certificate names a call that the body lacks".to_owned()));
    }
    lifter.out.instruction_count = lifter.number;
    lifter.out.cuts.sort_by_key(|cut| cut.point);
    Ok(lifter.out)
}

impl<'a> Lifter<'a> {
    #[inline]
    fn local(&self, reader: &mut BinaryReader<'_>) -> Result<Var> {
        Ok(Var::from_u32(self.running.first_local + reader.read_var_u32()?))
    }

    /// The commonest instructions are decoded here, which is faster than through [`Operator`].
    #[inline]
    fn instruction(&mut self, reader: &mut BinaryReader<'a>) -> Result {
        let start = reader.clone();
        match (u32::from(reader.read_u8()?), self.tail.is_some()) {
            (BLOCK, _) => self.enter(FrameKind::Block, decode::block_type(reader)?),
            (LOOP, _) => self.enter_loop(decode::block_type(reader)?),
            (IF, _) => self.enter_if(decode::block_type(reader)?),
            (END, _) => {
                self.end()?;
                self.resume_caller(reader);
            }
            (BR, true) => self.br(reader.read_var_u32()?),
            (BR_IF, true) => {
                let condition = self.pop();
                self.br_if(condition, reader.read_var_u32()?);
            }
            (CALL, _) => self.call(Callee::Function(FuncIdx(reader.read_var_u32()?)), false, reader)?,
            (DROP, true) => {
                let is_idle = self.pop().as_var().is_none_or(|var| self.is_local(var));
                self.out.has_omissions |= is_idle && self.after_carrying != Some(self.number);
            }
            (SELECT, true) => self.compute(Op::Select, 3, None),
            (LOCAL_GET, true) => self.push(Token::Var(self.local(reader)?)),
            (LOCAL_SET, true) => self.set_local(self.local(reader)?),
            (LOCAL_TEE, true) => {
                let local = self.local(reader)?;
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
                global if self.view.facts.unread.contains(&global) => self.break_claim(),
                global => self.operation(self.view.global_get(global)),
            },
            (GLOBAL_SET, true) => match GlobalIdx(reader.read_var_u32()?) {
                global if let Some(value) = self.view.constant_global(global) => {
                    let operand = self.pop();
                    self.demand(operand, value);
                }
                global if self.view.facts.unread.contains(&global) => _ = self.pop(),
                global => self.operation(self.view.global_set(global)),
            },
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
                self.operator(decode::opcode(start)?, decode::operator(reader)?, reader)?;
            }
        }
        Ok(())
    }

    fn operator(&mut self, code: u32, operator: Operator<'a>, reader: &mut BinaryReader<'a>) -> Result {
        use Operator::*;
        let in_table = |ty, table| Callee::InTable(TypeIdx(ty), TableIdx(table));
        match operator {
            Else => self.enter_else(),
            Try { blockty } => self.enter_try(blockty, None),
            TryTable { try_table } => self.enter_try(try_table.ty, Some(try_table.catches)),
            Catch { tag_index } => self.enter_catch(Some(TagIdx(tag_index)))?,
            CatchAll => self.enter_catch(None)?,
            Delegate { relative_depth } => self.delegate(relative_depth)?,
            Unreachable => self.finish(TermData::Stuck),
            ReturnCall { function_index } => {
                self.call(Callee::Function(FuncIdx(function_index)), true, reader)?
            }
            CallIndirect { type_index, table_index } => {
                self.call(in_table(type_index, table_index), false, reader)?
            }
            ReturnCallIndirect { type_index, table_index } => {
                self.call(in_table(type_index, table_index), true, reader)?
            }
            CallRef { type_index } => self.call(Callee::Reference(TypeIdx(type_index)), false, reader)?,
            ReturnCallRef { type_index } => {
                self.call(Callee::Reference(TypeIdx(type_index)), true, reader)?
            }
            _ if self.tail.is_none() || matches!(operator, Nop) => self.out.has_omissions = true,
            _ if self.view.facts.forbid(&operator) => self.break_claim(),
            TypedSelect { ty } => self.compute(Op::Select, 3, Some(ty)),
            Return => self.leave(),
            BrTable { targets } => self.br_table(&targets)?,
            BrOnNull { relative_depth } => self.br_on_null(relative_depth, true)?,
            BrOnNonNull { relative_depth } => self.br_on_null(relative_depth, false)?,
            BrOnCast { relative_depth, from_ref_type, to_ref_type } => {
                self.br_on_cast(relative_depth, from_ref_type, to_ref_type, true)?;
            }
            BrOnCastFail { relative_depth, from_ref_type, to_ref_type } => {
                self.br_on_cast(relative_depth, from_ref_type, to_ref_type, false)?;
            }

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

    #[inline(always)]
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

    #[inline(always)]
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
                let action = ActionData { key: operation.key, writes, cell: operation.cell };
                self.system_call(action, Origin::Instruction(self.offset), args, &results);
            }
        }
    }
}
