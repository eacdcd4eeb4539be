//! A lifted function, and where its parts came from.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use lockstep_il::{Action, Fun, List, Opaque, Pool, Program, Term, TermData, Var};
use wasmparser::{RefType, ValType};

use crate::{FuncIdx, Point, Pseudo, TagIdx};

/// A proof needs only the program, the cuts and the computations. The rest is for writing code and for reports.
#[derive(Clone, Debug)]
pub struct Lifted {
    pub program: Program,
    /// In the order of their points.
    pub cuts: Vec<Cut>,
    /// The number of each instruction that applies an operator, and the term that does so. In order.
    pub computations: Vec<(u32, Term)>,
    pub activations: PrimaryMap<Activation, ActivationData>,
    /// Those of unfolded callees included.
    pub instruction_count: u32,
    /// The variables below this are the parameters and the locals, of all activations.
    pub local_count: u32,
    /// The terms before this one give the locals their first values.
    pub first_instruction: Term,
    /// The assignments that `local.tee` made. Its result is a read of the local.
    pub tees: Vec<Term>,
    /// Whether some instruction left no trace: it is unreachable, or does nothing.
    pub has_omissions: bool,
    pub vars: PrimaryMap<Var, VarData>,
    pub labels: PrimaryMap<Fun, Label>,
    /// The offset of the instruction that each term is part of.
    pub offsets: PrimaryMap<Term, u32>,
    pub opaques: PrimaryMap<Opaque, Origin>,
    pub actions: PrimaryMap<Action, Origin>,
    pub scopes: PrimaryMap<Scope, ScopeData>,
    pub tries: PrimaryMap<Try, TryData>,
}

/// The function itself, or a call in it that is unfolded. They are numbered in the order of the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Activation(u32);
entity_impl!(Activation);

impl Activation {
    pub const ROOT: Self = Self(0);
}

#[derive(Clone, Debug)]
pub struct ActivationData {
    pub function: FuncIdx,
    /// The variable of its local 0.
    pub first_local: u32,
    /// Its caller, and the offset of the call.
    pub call: Option<(Activation, u32)>,
    /// The height of the stack under its operands.
    pub height: u32,
    /// The numbers of the terms and variables that its instructions made, and those of its callees.
    pub terms: Range<u32>,
    pub vars: Range<u32>,
}

impl ActivationData {
    pub(super) fn new(function: FuncIdx, first_local: u32) -> Self {
        Self { function, first_local, call: None, height: 0, terms: 0..0, vars: 0..0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub point: Point,
    pub term: Term,
    pub stack: List<Var>,
    pub caught: List<Var>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Local,
    /// At this height of the stack, once the instruction at `offset` has run.
    Operand {
        height: u32,
        offset: u32,
    },
    /// The exception of a legacy `catch` that is within this many others.
    Caught(u32),
    /// Passes from one part of an instruction to the next.
    Transient,
}

#[derive(Clone, Copy, Debug)]
pub struct VarData {
    pub storage: Storage,
    /// Given where it is at hand.
    pub ty: Option<ValType>,
}

#[derive(Clone, Copy, Debug)]
pub struct Label {
    /// Where the body starts, if that can be a cut.
    pub point: Option<Point>,
    pub scope: Scope,
}

/// What an opaque operator or a system call was lifted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The instruction at this offset.
    Instruction(u32),
    /// A call at `offset`, which is instruction `number`. One that is `guarded` by a handler only says whether it threw.
    Call {
        offset: u32,
        number: u32,
        callee: Option<FuncIdx>,
        guarded: bool,
    },
    /// A tail call. The rest of its block stands for the return.
    TailCall {
        offset: u32,
        number: u32,
        callee: Option<FuncIdx>,
    },
    /// `throw` or `throw_ref` at this offset. The rest of its block stands for the unwinding.
    Throw(u32),
    Rethrow(Scope),
    Pseudo(Pseudo),
    /// A local's first value.
    Default(ValType),
    // The parts of `br_on_null`, `br_on_cast` and their opposites.
    IsNull,
    AsNonNull,
    Test(RefType),
    Cast(RefType),
}

impl Origin {
    /// Where the instruction is, if this stands for a whole one.
    pub fn offset(self) -> Option<u32> {
        match self {
            Self::Instruction(offset)
            | Self::Throw(offset)
            | Self::Call { offset, .. }
            | Self::TailCall { offset, .. } => Some(offset),
            _ => None,
        }
    }

    /// The function that this is a direct call of.
    pub fn callee(self) -> Option<FuncIdx> {
        match self {
            Self::Call { callee, .. } | Self::TailCall { callee, .. } => callee,
            _ => None,
        }
    }
}

/// The body of the function or of a `try`, or one legacy `catch` clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scope(u32);
entity_impl!(Scope);

impl Scope {
    pub const FUNCTION: Self = Self(0);
}

#[derive(Clone, Copy, Debug)]
pub struct ScopeData {
    /// The `try` that an exception raised here goes to.
    pub guard: Option<Try>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Try(u32);
entity_impl!(Try);

#[derive(Clone, Debug)]
pub struct TryData {
    pub form: TryForm,
    /// The body, which is applied once.
    pub entry: Fun,
    /// Applied when the body throws. Tests the clauses in order, then passes the exception on.
    pub handler: Fun,
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryForm {
    Table,
    Legacy,
    /// To this `try`, or out of the function.
    Delegate(Option<Try>),
}

#[derive(Clone, Copy, Debug)]
pub struct Clause {
    /// `None` catches all.
    pub tag: Option<TagIdx>,
    pub with_ref: bool,
    /// Starts with [`Pseudo::Caught`].
    pub landing: Fun,
}

impl Lifted {
    pub(super) fn with_capacity(code_size: usize) -> Self {
        let mut program = Program::default();
        // Room for most compiled code, since growing these tables costs more than filling them.
        let (terms, labels, operations) = (code_size / 2 + 8, code_size / 32 + 2, code_size / 16 + 2);
        program.terms.reserve(terms);
        program.funs.reserve(labels);
        program.opaques.reserve(operations);
        program.actions.reserve(operations);
        program.tokens = Pool::with_capacity(code_size * 2 / 3 + 8);
        program.groups = Pool::with_capacity(labels);
        program.var_lists = Pool::with_capacity(operations);
        let mut offsets = PrimaryMap::with_capacity(terms);
        offsets.push(0);
        Self {
            first_instruction: program.root,
            program,
            cuts: Vec::new(),
            computations: Vec::with_capacity(code_size / 8),
            activations: PrimaryMap::new(),
            instruction_count: 0,
            local_count: 0,
            tees: Vec::with_capacity(operations),
            has_omissions: false,
            vars: PrimaryMap::with_capacity(code_size / 6 + 8),
            labels: PrimaryMap::with_capacity(labels),
            offsets,
            opaques: PrimaryMap::with_capacity(operations),
            actions: PrimaryMap::with_capacity(operations),
            scopes: [ScopeData { guard: None }].into_iter().collect(),
            tries: PrimaryMap::new(),
        }
    }

    /// What a term was lifted from, if it is a system call.
    pub fn origin_of_call(&self, term: TermData) -> Option<Origin> {
        if let TermData::Extern { action, .. } = term { Some(self.actions[action]) } else { None }
    }
}
