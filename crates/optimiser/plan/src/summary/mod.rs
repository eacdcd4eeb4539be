//! What the plan for a module needs to know of one function, from one scan of its bytes.
//!
//! The scan may take more to be reachable, live or unknown than the passes will, but never less.

mod calls;
mod control;
mod instructions;
mod locals;
mod slots;
mod uses;
mod values;

use cranelift_entity::EntitySet;
use lockstep_analysis::{MAX_UNFRAMED, zero};
use lockstep_emit::function::{Context, Function, Width};
use lockstep_emit::{Code, Reference};
use lockstep_il::Value;
use lockstep_kernel::Relation;
use lockstep_passes::Pass;
use lockstep_wasm::{Entity, FEATURES, FuncIdx, InvalidModule, Module, View};
use wasmparser::{BlockType, FrameKind, ValType};

use self::calls::CallLog;
pub(crate) use self::calls::{Calls, Constant, Shape, Site, Target};
use self::control::{Frame, Loops};
use self::locals::Local;
pub(crate) use self::slots::{Argument, Slot};
pub(crate) use self::uses::Use;
use self::values::{Node, Values};
use crate::goals::Goals;

#[derive(Debug, Default)]
pub(crate) struct Summary {
    pub width: Width,
    pub callees: Vec<FuncIdx>,
    /// The functions that must keep their signatures, because this one takes their reference.
    pub referenced: Vec<FuncIdx>,
    /// The functions whose results must all stay, for the sake of a tail call.
    pub tail_calls: Vec<FuncIdx>,
    /// The second slot is live if the first is, or if there is no first.
    pub needs: Vec<(Option<Slot>, Slot)>,
    /// What is passed for parameters of callees that may lose them.
    pub arguments: Vec<(Slot, Argument)>,
    /// `None` if the function stays as it is, or if no pass looks across calls.
    pub calls: Option<Calls>,
    pub uses: Vec<Use>,
}

impl Summary {
    /// For a function that stays as it is: it needs all that it names, unchanged.
    pub fn of_untouched(module: &Module<'_>, function: FuncIdx) -> Result<Self, InvalidModule> {
        let code = Code::transcribe(module, function)?;
        let uses = code.references().filter_map(|reference| match reference {
            Reference::Entity(entity @ (Entity::Global(_) | Entity::Table(_))) => {
                Some([Use::Reads(entity), Use::Writes(entity)])
            }
            _ => None,
        });
        let uses = uses.flatten().collect();
        let named = code.references().filter_map(|reference| match reference {
            Reference::Entity(Entity::Function(function)) | Reference::FunctionValue(function) => {
                Some(function)
            }
            _ => None,
        });
        Ok(Self { referenced: named.chain([function]).collect(), uses, ..Self::default() })
    }

    /// `fixed` are the functions that are already known to keep their signatures.
    pub fn of(
        context: &Context<'_>,
        index: FuncIdx,
        goals: &Goals,
        fixed: &EntitySet<FuncIdx>,
    ) -> Result<Self, InvalidModule> {
        let mut scanner = Scanner::new(context, index, goals, fixed);
        scanner.scan()?;
        if scanner.may_be_wide() {
            let width = Function::lift(context, index, Vec::new())?.frame();
            // The passes know little of a framed variable, so the plan must not count on them.
            if width != Width::Narrow {
                return Ok(Self { width, ..Self::of_untouched(context.view.module, index)? });
            }
        }
        Ok(scanner.finish())
    }
}

struct Scanner<'a> {
    view: &'a View<'a>,
    module: &'a Module<'a>,
    index: FuncIdx,
    fixed: &'a EntitySet<FuncIdx>,
    relation: Relation,
    /// Whether the passes will propagate constants. If not, only those from `first_literal` on count.
    follows_constants: bool,
    first_literal: Node,
    looks_across_calls: bool,
    /// How many instructions have begun, and how many had at the last constant.
    time: u32,
    last_literal: u32,
    is_reachable: bool,
    values: Values,
    stack: Vec<Node>,
    frames: Vec<Frame>,
    loops: Loops,
    locals: Vec<Local>,
    /// How many locals have been named.
    named: u32,
    /// Values that may lack a default. In a function with a `try`, the passes keep them all.
    references: Vec<Node>,
    calls: CallLog,
    has_tries: bool,
    labels: usize,
    conditionals: usize,
    deepest_stack: usize,
    likeness: u64,
    summary: Summary,
}

impl<'a> Scanner<'a> {
    fn new(context: &'a Context<'a>, index: FuncIdx, goals: &Goals, fixed: &'a EntitySet<FuncIdx>) -> Self {
        let module = context.view.module;
        Self {
            view: &context.view,
            module,
            index,
            fixed,
            relation: goals.relation,
            follows_constants: goals.runs(Pass::Sccp),
            first_literal: Node::NOTHING,
            looks_across_calls: goals.looks_across_calls(),
            time: 0,
            last_literal: 0,
            is_reachable: true,
            values: Values::with_capacity(module.body_size(index) / 4 + 16),
            stack: Vec::with_capacity(16),
            frames: Vec::with_capacity(8),
            loops: Loops::default(),
            locals: Vec::with_capacity(16),
            named: 0,
            references: Vec::new(),
            calls: CallLog::with_capacity(module.body_size(index) / 32 + 2),
            has_tries: false,
            labels: 0,
            conditionals: 0,
            deepest_stack: 0,
            likeness: 0,
            summary: Summary::default(),
        }
    }

    fn scan(&mut self) -> wasmparser::Result<()> {
        let Some(body) = self.module.body(self.index) else { return Ok(()) };
        let mut reader = body.get_binary_reader();
        reader.set_features(FEATURES);
        for (position, &ty) in (0..).zip(self.module.signature(self.index).params()) {
            let is_open = !self.fixed.contains(self.index);
            let first =
                if is_open { self.values.source(Slot::Param(self.index, position)) } else { Node::UNKNOWN };
            self.locals.push(Local::new(first, ty));
        }
        self.references.extend(self.locals.iter().filter(|param| !param.has_default).map(Local::first_value));
        for _ in 0..reader.read_var_u32()? {
            let (count, ty) = (reader.read_var_u32()? as usize, reader.read::<ValType>()?);
            let first = zero(ty).map_or(Node::UNKNOWN, |zero| self.values.constant(zero));
            self.locals.extend(std::iter::repeat_n(Local::new(first, ty), count));
        }
        self.enter(FrameKind::Block, BlockType::FuncType(self.module.functions[self.index].0));
        while !self.frames.is_empty() {
            self.time += 1;
            self.instruction(&mut reader)?;
        }
        Ok(())
    }

    #[inline]
    fn as_constant(&self, node: Node) -> Option<Value> {
        self.values.as_constant(node).filter(|_| node >= self.first_literal)
    }

    /// The lifter may give the constants on the stack variables here.
    #[inline]
    fn forget_literals(&mut self) {
        if !self.follows_constants {
            self.first_literal = self.values.next();
        }
    }

    #[inline]
    fn note_likeness(&mut self, word: u64) {
        self.likeness = (self.likeness.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn may_be_wide(&self) -> bool {
        (self.named as usize + self.deepest_stack) * (self.labels + self.conditionals / 16) > MAX_UNFRAMED
    }

    fn finish(mut self) -> Summary {
        for &reference in self.references.iter().filter(|_| self.has_tries) {
            self.values.need(reference);
        }
        let (callees, calls) = (self.callees(), self.looks_across_calls.then(|| self.sites()));
        let arguments = if self.follows_constants { self.arguments() } else { Vec::new() };
        let mut summary = Summary { callees, calls, arguments, needs: self.values.needs(), ..self.summary };
        summary.uses.sort_unstable();
        summary.uses.dedup();
        summary.uses.shrink_to_fit();
        summary
    }
}
