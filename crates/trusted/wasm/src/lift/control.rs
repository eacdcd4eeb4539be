//! Blocks, loops and branches.

use lockstep_il::{Fun, FunData, List, SwitchData, Term, TermData, Token, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use wasmparser::{BlockType, BrTable, FrameKind, Operator, RefType, ValType};

use super::exceptions::OpenTry;
use super::{Activation, Label, Lifter, Origin, Result, Scope, Storage};
use crate::Point;
use crate::opcode::{REF_AS_NON_NULL, REF_IS_NULL};
use crate::operation::Operation;

pub(super) struct Frame {
    pub kind: FrameKind,
    ty: BlockType,
    /// The height of the stack under the parameters.
    pub height: usize,
    /// The scope around the frame.
    pub scope: Scope,
    /// The position of the frame that a branch to this one goes to: its own, but for a callee that
    /// a tail call has entered.
    pub target: usize,
    /// The term that defines the label. `None` if the whole frame is unreachable.
    definition: Option<Term>,
    /// Made by the first branch to it.
    label: Option<Fun>,
    /// An `if`'s other arm, until it is reached, and the parameters that it starts with.
    otherwise: Option<(Term, SmallVec<[Token; 1]>)>,
    pub open_try: Option<Box<OpenTry>>,
}

impl Lifter<'_> {
    pub(super) fn enter(&mut self, kind: FrameKind, ty: BlockType) {
        self.enter_with(kind, ty, self.view.module.block_type(&ty).0.len());
    }

    /// The frame starts with the top `operands` of the stack.
    pub(super) fn enter_with(&mut self, kind: FrameKind, ty: BlockType, operands: usize) {
        let (mut height, mut definition) = (self.stack.len(), None);
        if self.tail.is_some() {
            self.settle();
            height -= operands;
            definition = self.tail;
            self.append(|next| TermData::Skip { next });
        }
        self.out.has_omissions |= definition.is_none();
        self.frames.push(Frame {
            kind,
            ty,
            height,
            scope: self.scope,
            target: self.frames.len(),
            definition,
            label: None,
            otherwise: None,
            open_try: None,
        });
    }

    pub(super) fn enter_loop(&mut self, ty: BlockType) {
        self.enter(FrameKind::Loop, ty);
        if self.tail.is_some() {
            self.br(0);
            self.start_label(self.frames.len() - 1);
        }
    }

    pub(super) fn enter_if(&mut self, ty: BlockType) {
        let condition = self.tail.map(|_| self.pop());
        self.enter(FrameKind::If, ty);
        if let Some(condition) = condition {
            let (then, otherwise) = self.fork(condition);
            let top = self.frames.len() - 1;
            self.frames[top].otherwise = Some((otherwise, self.stack[self.frames[top].height..].into()));
            self.tail = Some(then);
        }
    }

    pub(super) fn enter_else(&mut self) {
        self.br(0);
        let top = self.frames.len() - 1;
        if let Some((otherwise, params)) = self.frames[top].otherwise.take() {
            self.truncate(self.frames[top].height);
            self.stack.extend(params);
            self.tail = Some(otherwise);
        }
    }

    pub(super) fn end(&mut self) -> Result {
        let top = self.frames.len() - 1;
        if self.frames[top].otherwise.is_some() {
            self.enter_else();
        }
        if self.frames[top].open_try.is_some() {
            self.end_try()?;
        }
        if top == 0 || self.frames[top].target != top {
            self.br(0);
        } else if self.frames[top].label.is_some() && self.frames[top].kind != FrameKind::Loop {
            self.br(0);
            self.start_label(top);
        }
        self.frames.pop();
        Ok(())
    }

    /// Ends the tail with a conditional, and gives its two arms.
    pub(super) fn fork(&mut self, condition: Token) -> (Term, Term) {
        let (condition, then, otherwise) =
            (self.out.program.tokens.add([condition]), self.new_term(), self.new_term());
        self.finish(TermData::If { condition, then, otherwise });
        (then, otherwise)
    }

    pub(super) fn new_fun(&mut self, params: List<Var>, scope: Scope) -> Fun {
        self.out.labels.push(Label { point: None, scope });
        self.out.program.funs.push(FunData { params, body: None })
    }

    /// Makes a new term the body of `fun`, and the tail.
    pub(super) fn start_body(&mut self, fun: Fun) {
        (self.tail, self.previous) = (Some(self.new_term()), None);
        self.out.program.funs[fun].body = self.tail;
    }

    /// Goes on in the body of a frame's label, which starts at the next instruction.
    fn start_label(&mut self, frame: usize) {
        let label = self.label(frame);
        self.truncate(self.frames[frame].height);
        for position in 0..self.out.program.params(label).len() {
            let param = self.out.program.params(label)[position];
            self.out.vars[param].storage =
                Storage::Operand { height: self.stack.len() as u32, offset: self.offset };
            self.stack.push(Token::Var(param));
        }
        self.out.labels[label].point = Some(Point::Before(self.number + 1));
        self.start_body(label);
    }

    fn label(&mut self, frame: usize) -> Fun {
        let Frame { kind, ty, scope, definition, label, .. } = self.frames[frame];
        if let Some(label) = label {
            return label;
        }
        let (params, results) = self.view.module.block_type(&ty);
        let types = if kind == FrameKind::Loop { params } else { results };
        let params: SmallVec<[Var; 2]> =
            types.iter().map(|&ty| self.new_var(Storage::Transient, Some(ty))).collect();
        let params = self.out.program.var_lists.add(params);
        let label = self.new_fun(params, scope);
        let program = &mut self.out.program;
        if let Some((definition, next)) =
            definition.and_then(|term| Some((term, program.terms[term].next()?)))
        {
            program.terms[definition] = TermData::Fun { group: program.groups.add([label]), next };
        }
        *self.frames[frame].label.insert(label)
    }

    /// The term that branches to the label at `depth` with the values on top of the stack.
    pub(super) fn branch(&mut self, depth: u32) -> TermData {
        let frame = self.frames[self.frames.len() - 1 - depth as usize].target;
        if frame > 0 {
            let fun = self.label(frame);
            let values = &self.stack[self.stack.len() - self.out.program.params(fun).len()..];
            return TermData::App { fun, args: self.out.program.tokens.copy(values) };
        }
        let values = &self.stack[self.stack.len()
            - self.view.module.signature(self.out.activations[Activation::ROOT].function).results().len()..];
        let signature = self.view.signature(self.function);
        let kept = values.iter().enumerate().filter(|&(position, _)| signature.keeps_result(position));
        TermData::Return { values: self.out.program.tokens.add(kept.map(|(_, &token)| token)) }
    }

    /// Does nothing in unreachable code.
    pub(super) fn br(&mut self, depth: u32) {
        if self.tail.is_some() {
            let branch = self.branch(depth);
            self.finish(branch);
        }
    }

    /// Returns from the function whose instructions are being lifted.
    pub(super) fn leave(&mut self) {
        self.br((self.frames.len() - 1 - self.running.frame) as u32);
    }

    pub(super) fn br_if(&mut self, condition: Token, depth: u32) {
        let (then, otherwise) = self.fork(condition);
        self.out.program.terms[then] = self.branch(depth);
        self.after_carrying = (!self.out.program.terms[then].exprs().is_empty()).then_some(self.number + 1);
        self.tail = Some(otherwise);
    }

    pub(super) fn br_table(&mut self, targets: &BrTable<'_>) -> Result {
        let index = self.take(1, None);
        let mut table =
            SwitchData { arms: Vec::new(), cases: Vec::with_capacity(targets.len() as usize + 1) };
        let mut by_depth = FxHashMap::default();
        for depth in targets.targets().chain([Ok(targets.default())]) {
            let depth = depth?;
            let position = *by_depth.entry(depth).or_insert_with(|| {
                let arm = self.new_term();
                self.out.program.terms[arm] = self.branch(depth);
                table.arms.push(arm);
                table.arms.len() as u32 - 1
            });
            table.cases.push(position);
        }
        self.out.has_omissions |= table.arms.len() == 1;
        let term = match table.arms[..] {
            [next] => TermData::Skip { next },
            _ => TermData::Switch { index, switch: self.out.program.switches.push(table) },
        };
        self.finish(term);
        Ok(())
    }

    /// Pops a reference, and splits on `test` of it. `arm` is given the test's outcome and the
    /// reference, and pushes what that outcome leaves. The outcome `branches_if` then branches.
    fn br_on(
        &mut self,
        depth: u32,
        test: (Operation, Origin),
        branches_if: bool,
        arm: impl Fn(&mut Self, bool, Token),
    ) {
        let (reference, height) = (self.pop(), self.stack.len());
        let (holds, op) = (self.new_var(Storage::Transient, Some(ValType::I32)), self.opaque(test.0, test.1));
        self.assign(holds, [reference, Token::Op(op)]);
        let (then, otherwise) = self.fork(Token::Var(holds));
        let (taken, not_taken) = if branches_if { (then, otherwise) } else { (otherwise, then) };
        self.tail = Some(taken);
        arm(self, branches_if, reference);
        self.br(depth);
        self.truncate(height);
        self.tail = Some(not_taken);
        arm(self, !branches_if, reference);
    }

    /// Pushes `reference` as a cast sees it. The cast cannot fail where it is used.
    fn refine(&mut self, reference: Token, cast: (Operation, Origin), ty: Option<RefType>) {
        let op = self.opaque(cast.0, cast.1);
        self.push(reference);
        self.compute(op, 1, ty.map(ValType::Ref));
    }

    pub(super) fn br_on_null(&mut self, depth: u32, branches_if: bool) -> Result {
        let test = (self.understand(REF_IS_NULL, &Operator::RefIsNull)?, Origin::IsNull);
        let cast = (self.understand(REF_AS_NON_NULL, &Operator::RefAsNonNull)?, Origin::AsNonNull);
        self.br_on(depth, test, branches_if, |lifter, is_null, reference| {
            if !is_null {
                lifter.refine(reference, cast, None);
            }
        });
        Ok(())
    }

    pub(super) fn br_on_cast(&mut self, depth: u32, from: RefType, to: RefType, branches_if: bool) -> Result {
        let test = (self.view.cast(true, to.is_nullable(), to.heap_type()), Origin::Test(to));
        let cast = (self.view.cast(false, to.is_nullable(), to.heap_type()), Origin::Cast(to));
        let non_null = (self.understand(REF_AS_NON_NULL, &Operator::RefAsNonNull)?, Origin::AsNonNull);
        self.br_on(depth, test, branches_if, |lifter, holds, reference| match holds {
            true => lifter.refine(reference, cast, Some(to)),
            false if from.is_nullable() && to.is_nullable() => {
                lifter.refine(reference, non_null, Some(from.as_non_null()))
            }
            false => lifter.push(reference),
        });
        Ok(())
    }
}
