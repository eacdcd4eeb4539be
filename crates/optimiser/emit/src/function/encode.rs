//! Writes the items as bytes, and notes where the cuts are.

use cranelift_entity::SecondaryMap;
use lockstep_analysis::Block;
use lockstep_il::{Action, IntOp, List, Opaque, Pool, Token, Var, Width};
use lockstep_wasm::decode::INT_OPS;
use lockstep_wasm::lift::{Origin, Scope, Try, TryForm};
use lockstep_wasm::opcode::*;
use wasmparser::{RefType, ValType};

use super::item::{Frame, FrameKind, Item, Structured};
use super::locals::Locals;
use super::references::{BranchOn, is_internal, tested_type};
use super::{Finished, NotEmitted};
use crate::Code;

/// Where a cut is in the written code.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub instruction: u32,
    /// What is on the stack, from the bottom.
    pub held: List<Token>,
}

#[derive(Default)]
pub(super) struct Marks {
    pub at: SecondaryMap<Block, Mark>,
    pub values: Pool<Token>,
    /// If the function is traced: for each item and the last `end`, how many instructions come before it.
    pub numbers: Vec<u32>,
}

/// By operator and then by width.
const INT_OPCODES: [[u8; 2]; IntOp::ExtendU as usize + 1] = {
    let mut table = [[0; 2]; IntOp::ExtendU as usize + 1];
    let mut opcode = 0;
    while opcode < INT_OPS.len() {
        if let Some((op, width)) = INT_OPS[opcode] {
            table[op as usize][matches!(width, Width::W64) as usize] = opcode as u8;
        }
        opcode += 1;
    }
    table
};

struct Encoder<'a> {
    function: &'a Finished<'a>,
    body: &'a Structured,
    locals: &'a Locals,
    code: Code,
    open: Vec<Frame>,
    levels: SecondaryMap<Frame, u32>,
    frame_of_try: SecondaryMap<Try, Option<Frame>>,
    frame_of_clause: SecondaryMap<Scope, Option<Frame>>,
}

pub(super) fn encode(
    function: &Finished<'_>,
    body: &Structured,
    locals: &Locals,
) -> Result<(Code, Marks), NotEmitted> {
    let mut encoder = Encoder {
        function,
        body,
        locals,
        code: Code {
            bytes: Vec::with_capacity(body.items.len() * 2),
            holes: Vec::with_capacity(body.items.len() / 8 + 2),
            ..Code::default()
        },
        open: Vec::with_capacity(16),
        levels: SecondaryMap::with_capacity(body.frames.len()),
        frame_of_try: SecondaryMap::new(),
        frame_of_clause: SecondaryMap::new(),
    };
    encoder.open.push(Frame::FUNCTION);
    encoder.declare_locals();
    let (mut marks, mut held, mut count) = (Marks::default(), Vec::new(), 0);
    let mut marked = None;
    let mut rest = &body.items[..];
    while let Some((&item, later)) = rest.split_first() {
        rest = later;
        if function.is_traced() {
            marks.numbers.resize(body.items.len() - later.len(), count);
        }
        match item {
            Item::Mark(block) => {
                let is_state =
                    function.flow.fun(block).is_some_and(|fun| function.target.states.contains(fun));
                if is_state && marked == Some(count) {
                    encoder.code.opcode(NOP);
                    count += 1;
                }
                marked = Some(count);
                marks.at[block] = Mark { instruction: count, held: marks.values.add(held.iter().copied()) }
            }
            Item::Hold(value) => held.push(body.held[value]),
            Item::Release(value) => {
                let value = body.held[value];
                held.iter().rposition(|&other| other == value).into_iter().for_each(|at| _ = held.remove(at))
            }
            Item::Nothing | Item::Arrive(_) => {}
            // A copy between two variables that have ended up in one local.
            Item::Get(source)
                if let [Item::Set(var), ..] = *later
                    && locals.index(var) == locals.index(source) =>
            {
                rest = &later[1..];
            }
            Item::Tee(var)
                if let [.., Item::Get(source), _] = body.items[..body.items.len() - later.len()]
                    && locals.index(var) == locals.index(source) => {}
            _ => {
                encoder.instruction(item)?;
                count += 1;
            }
        }
    }
    if function.is_traced() {
        marks.numbers.resize(body.items.len() + 1, count);
    }
    encoder.code.opcode(END);
    encoder.code.shrink();
    Ok((encoder.code, marks))
}

impl Encoder<'_> {
    fn declare_locals(&mut self) {
        let runs = || self.locals.declared.chunk_by(|a, b| a == b);
        self.code.number(runs().count() as u64);
        for run in runs() {
            self.code.number(run.len() as u64);
            self.code.val_type(run[0]);
        }
    }

    #[inline]
    fn instruction(&mut self, item: Item) -> Result<(), NotEmitted> {
        let lifted = self.function.lifted;
        match item {
            Item::Get(var) => self.local(LOCAL_GET, var),
            Item::Set(var) => self.local(LOCAL_SET, var),
            Item::Tee(var) => self.local(LOCAL_TEE, var),
            Item::Drop => self.code.opcode(DROP),
            Item::Const(value) => self.code.constant(value),
            Item::Int(op, width) => {
                self.code.byte(INT_OPCODES[op as usize][usize::from(width == Width::W64)])
            }
            Item::Select(var) => match self.function.type_of(var) {
                Some(ty @ ValType::Ref(_)) => {
                    self.code.opcode(TYPED_SELECT);
                    self.code.number(1u8);
                    self.code.val_type(ty);
                }
                _ => self.code.opcode(SELECT),
            },
            Item::Opaque(opaque) if self.is_internal_null(opaque) => {
                self.code.opcode(REF_NULL);
                self.code.heap_type(RefType::NULLREF.heap_type());
            }
            Item::Opaque(opaque) => self.operation(lifted.opaques[opaque])?,
            Item::Action { action, .. } => self.action(action)?,
            Item::Rethrow(scope) => {
                self.branch(RETHROW, self.frame_of_clause[scope].ok_or(NotEmitted::PlanBroken)?)
            }
            Item::Open(frame) => self.open(frame),
            Item::Else => self.code.opcode(ELSE),
            Item::Catch(position) => self.catch(position as usize),
            Item::Close => self.close(),
            Item::Br(frame) => self.branch(BR, frame),
            Item::BrIf(frame) => self.branch(BR_IF, frame),
            Item::BrOn(on, frame) => self.branch_on(on, frame)?,
            Item::BrTable(table) => {
                self.code.opcode(BR_TABLE);
                self.code.number(table.len() as u64 - 1);
                self.body.labels[table].iter().for_each(|&frame| self.code.number(self.depth(frame)));
            }
            Item::Return => self.code.opcode(RETURN),
            Item::Unreachable => self.code.opcode(UNREACHABLE),
            Item::Mark(_) | Item::Hold(_) | Item::Release(_) | Item::Arrive(_) | Item::Nothing => {}
        }
        Ok(())
    }

    #[inline]
    fn local(&mut self, opcode: u32, var: Var) {
        self.code.opcode(opcode);
        self.code.number(self.locals.index(var).expect("every variable that is accessed has a local"));
    }

    /// The null of the least type is the shortest, and stands for that of any type above it.
    fn is_internal_null(&self, opaque: Opaque) -> bool {
        let Finished { program, context, .. } = *self.function;
        program.opaques[opaque].key.code == REF_NULL
            && tested_type(self.function, opaque).is_some_and(|ty| is_internal(context.view.module, ty))
    }

    /// A call is written as it was lifted: it may have become direct, or be a tail call no more.
    /// So is an allocation, which may have been given operands.
    fn action(&mut self, action: Action) -> Result<(), NotEmitted> {
        let (origin, code) =
            (self.function.lifted.actions[action], self.function.program.actions[action].key.code);
        let start = self.code.bytes.len();
        match origin {
            Origin::Call { callee: Some(callee), .. } | Origin::TailCall { callee: Some(callee), .. } => {
                self.code.opcode(code);
                self.code.entity(callee);
            }
            Origin::Call { .. } | Origin::TailCall { .. } => {
                self.operation(origin)?;
                self.code.bytes[start] = code as u8;
            }
            Origin::Instruction(_) if code == STRUCT_NEW => {
                self.operation(origin)?;
                self.code.bytes[start + 1] = code as u8;
            }
            _ => self.operation(origin)?,
        }
        Ok(())
    }

    fn operation(&mut self, origin: Origin) -> Result<(), NotEmitted> {
        let cast = |code: &mut Code, opcode: u32, ty: RefType| {
            code.opcode(opcode + u32::from(ty.is_nullable()));
            code.heap_type(ty.heap_type());
        };
        match origin {
            Origin::Instruction(offset)
            | Origin::Throw(offset)
            | Origin::Call { offset, .. }
            | Origin::TailCall { offset, .. } => {
                self.code.instruction_at(self.function.context.view.module, offset)?;
            }
            Origin::IsNull => self.code.opcode(REF_IS_NULL),
            Origin::AsNonNull => self.code.opcode(REF_AS_NON_NULL),
            Origin::Test(ty) => cast(&mut self.code, REF_TEST, ty),
            Origin::Cast(ty) => cast(&mut self.code, REF_CAST, ty),
            Origin::Default(ValType::Ref(ty)) => {
                self.code.opcode(REF_NULL);
                self.code.heap_type(ty.heap_type());
            }
            Origin::Default(_) => {
                self.code.opcode(V128_CONST);
                self.code.bytes.extend([0; 16]);
            }
            Origin::Rethrow(_) | Origin::Pseudo(_) => return Err(NotEmitted::PlanBroken),
        }
        Ok(())
    }

    fn depth(&self, frame: Frame) -> u32 {
        self.open.len() as u32 - 1 - self.levels[frame]
    }

    fn branch(&mut self, opcode: u32, frame: Frame) {
        self.code.opcode(opcode);
        self.code.number(self.depth(frame));
    }

    fn branch_on(&mut self, on: BranchOn, frame: Frame) -> Result<(), NotEmitted> {
        match on {
            BranchOn::Null => self.branch(BR_ON_NULL, frame),
            BranchOn::NonNull => self.branch(BR_ON_NON_NULL, frame),
            BranchOn::Cast(test) | BranchOn::CastFail(test) => {
                let to = tested_type(self.function, test).ok_or(NotEmitted::PlanBroken)?;
                self.code.opcode(if on == BranchOn::Cast(test) { BR_ON_CAST } else { BR_ON_CAST_FAIL });
                self.code.cast_branch(self.depth(frame), RefType::ANYREF, to);
            }
        }
        Ok(())
    }

    fn open(&mut self, frame: Frame) {
        let (data, tries) = (&self.body.frames[frame], &self.function.lifted.tries);
        self.code.opcode(match data.kind {
            FrameKind::Block | FrameKind::Function => BLOCK,
            FrameKind::Loop => LOOP,
            FrameKind::If => IF,
            FrameKind::Try(id) if tries[id].form == TryForm::Table => TRY_TABLE,
            FrameKind::Try(_) => TRY,
        });
        self.code.results(&data.results);
        if let FrameKind::Try(id) = data.kind {
            self.frame_of_try[id] = Some(frame);
            if tries[id].form == TryForm::Table {
                self.code.number(data.catches.len() as u64);
                for (clause, &label) in tries[id].clauses.iter().zip(&self.body.labels[data.catches]) {
                    self.code.catch_clause(clause.tag, clause.with_ref, self.depth(label));
                }
            }
        }
        self.levels[frame] = self.open.len() as u32;
        self.open.push(frame);
    }

    fn innermost_try(&self) -> Option<(Frame, Try)> {
        let frame = *self.open.last()?;
        if let FrameKind::Try(id) = self.body.frames[frame].kind { Some((frame, id)) } else { None }
    }

    fn catch(&mut self, position: usize) {
        let Some((frame, id)) = self.innermost_try() else { return };
        let clause = self.function.lifted.tries[id].clauses[position];
        self.frame_of_clause[self.function.lifted.labels[clause.landing].scope] = Some(frame);
        self.code.opcode(if clause.tag.is_some() { CATCH } else { CATCH_ALL });
        clause.tag.into_iter().for_each(|tag| self.code.entity(tag));
    }

    fn close(&mut self) {
        let form = self.innermost_try().map(|(_, id)| self.function.lifted.tries[id].form);
        self.open.pop();
        match form {
            Some(TryForm::Delegate(to)) => {
                self.branch(DELEGATE, to.and_then(|to| self.frame_of_try[to]).unwrap_or(Frame::FUNCTION))
            }
            _ => self.code.opcode(END),
        }
    }
}
