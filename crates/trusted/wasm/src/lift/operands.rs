//! The operand stack, and the terms that fill and empty it.

use lockstep_il::{ActionData, Exprs, Op, OpaqueData, Term, TermData, Token, Var};
use wasmparser::ValType;

use super::{Cut, Lifter, Origin, Result, Storage, VarData};
use crate::Point;
use crate::operation::{Effect, Operation};

/// Bounds the memory that cuts under a deep stack take.
const MAX_LISTED_VARS: usize = 1 << 27;
/// Bounds the operands that each `local.set` looks through.
const MAX_UNSETTLED: usize = 64;

impl Lifter<'_> {
    #[inline]
    pub(super) fn new_var(&mut self, storage: Storage, ty: Option<ValType>) -> Var {
        self.out.vars.push(VarData { storage, ty });
        self.out.program.new_var()
    }

    pub(super) fn new_operand(&mut self, height: usize, ty: Option<ValType>) -> Var {
        self.new_var(Storage::Operand { height: height as u32, offset: self.offset }, ty)
    }

    /// A term that is stuck until it is filled in.
    #[inline]
    pub(super) fn new_term(&mut self) -> Term {
        self.out.offsets.push(self.offset);
        self.out.program.terms.push(TermData::Stuck)
    }

    /// Fills in the tail with a term that does not go on.
    #[inline(always)]
    pub(super) fn finish(&mut self, data: TermData) {
        self.previous = None;
        if let Some(tail) = self.tail.take() {
            self.out.program.terms[tail] = data;
            self.out.offsets[tail] = self.offset;
        }
    }

    /// Fills in the tail with a term whose continuation is the new tail.
    #[inline(always)]
    pub(super) fn append(&mut self, data: impl FnOnce(Term) -> TermData) {
        let (current, next) = (self.tail, self.new_term());
        self.finish(data(next));
        (self.previous, self.tail) = (current, Some(next));
    }

    pub(super) fn assign(&mut self, var: Var, value: impl IntoIterator<Item = Token>) {
        let value = self.out.program.tokens.add(value);
        self.append(|next| TermData::Let { var, value, next });
    }

    pub(super) fn system_call(&mut self, action: ActionData, origin: Origin, args: Exprs, results: &[Var]) {
        self.out.actions.push(origin);
        let action = self.out.program.actions.push(action);
        let results = self.out.program.var_lists.copy(results);
        self.append(|next| TermData::Extern { results, action, args, next });
    }

    pub(super) fn opaque(&mut self, operation: Operation, origin: Origin) -> Op {
        let (can_fail, reads) = match operation.effect {
            Effect::Computes { can_fail, reads } => (can_fail, reads),
            Effect::Calls(_) => unreachable!("a system call is not an expression"),
        };
        self.out.opaques.push(origin);
        Op::Opaque(self.out.program.opaques.push(OpaqueData {
            key: operation.key,
            arity: operation.pops as u8,
            can_fail,
            reads,
            cell: operation.cell,
        }))
    }

    #[inline]
    pub(super) fn push(&mut self, token: Token) {
        self.stack.push(token);
    }

    #[inline]
    pub(super) fn push_new(&mut self, ty: Option<ValType>) -> Var {
        let var = self.new_operand(self.stack.len(), ty);
        self.stack.push(Token::Var(var));
        var
    }

    #[inline]
    pub(super) fn truncate(&mut self, height: usize) {
        self.stack.truncate(height);
        self.settled = self.settled.min(height);
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Token {
        let top = self.stack[self.stack.len() - 1];
        self.truncate(self.stack.len() - 1);
        top
    }

    /// Pops `count` operands into a list of expressions, or into one if they are those of `op`.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize, op: Option<Op>) -> Exprs {
        let (height, tokens) = (self.stack.len() - count, &mut self.out.program.tokens);
        let start = tokens.size();
        tokens.copy(&self.stack[height..]);
        tokens.copy(op.map(Token::Op).as_slice());
        self.truncate(height);
        self.out.program.tokens.since(start)
    }

    /// Replaces the top `arity` operands by the result of `op`.
    #[inline(always)]
    pub(super) fn compute(&mut self, op: Op, arity: usize, ty: Option<ValType>) {
        let value = self.take(arity, Some(op));
        let var = self.push_new(ty);
        self.out.computations.extend(self.tail.map(|term| (self.number, term)));
        self.append(|next| TermData::Let { var, value, next });
    }

    #[inline]
    pub(super) fn set_local(&mut self, local: Var) {
        let value = self.pop();
        // Operands that stand for the local's old value must take it now.
        if self.stack.len() - self.settled > MAX_UNSETTLED {
            self.settle();
        }
        for position in self.settled..self.stack.len() {
            if self.stack[position] == Token::Var(local) {
                self.settle_operand(position);
            }
        }
        // An operand is used once, so the term that has just made it can assign the local instead.
        if let Token::Var(operand) = value
            && !self.is_local(operand)
            && let Some(previous) = self.previous
        {
            let assigned = self.out.program.assigned_mut(previous);
            if *assigned == [operand] {
                return assigned[0] = local;
            }
        }
        self.assign(local, [value]);
    }

    pub(super) fn is_local(&self, var: Var) -> bool {
        var.as_u32() < self.out.local_count
    }

    /// Gives a constant or a local's value on the stack a variable of its own.
    fn settle_operand(&mut self, position: usize) {
        let token = self.stack[position];
        if token.as_var().is_some_and(|var| !self.is_local(var)) {
            return;
        }
        let var = self.new_operand(position, token.as_var().and_then(|local| self.out.vars[local].ty));
        self.stack[position] = Token::Var(var);
        self.assign(var, [token]);
    }

    /// Gives every operand a variable of its own, so that all paths from here agree on them.
    pub(super) fn settle(&mut self) {
        (self.settled..self.stack.len()).for_each(|position| self.settle_operand(position));
        self.settled = self.stack.len();
    }

    /// Marks the tail as `point`.
    pub(super) fn cut(&mut self, point: Point) -> Result {
        if self.tail.is_none() {
            return Ok(());
        }
        self.settle();
        let lists = &mut self.out.program.var_lists;
        let stack = lists.add(self.stack.iter().filter_map(|token| token.as_var()));
        let caught = lists.add(self.caught.iter().copied());
        if lists.size() > MAX_LISTED_VARS {
            return Err(self.error("too many operands stay on the stack across too many labels".to_owned()));
        }
        self.out.cuts.extend(self.tail.map(|term| Cut { point, term, stack, caught }));
        self.append(|next| TermData::Skip { next });
        Ok(())
    }
}
