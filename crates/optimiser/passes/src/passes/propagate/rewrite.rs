//! Evaluates a term's operands on a path, and writes them again as that path allows.

use lockstep_il::symbolic::{Outcome, Symbol};
use lockstep_il::{Exprs, IntOp, Op, Program, Token, Value, Var, Width};

use super::path::Path;
use super::{Census, Rewrites};
use crate::{Form, Target, encoded_size};

/// An expression that has been rewritten.
#[derive(Clone, Copy)]
struct Operand {
    value: Symbol,
    /// Where its tokens start.
    start: usize,
    /// Such an expression must stay, even if its value is known.
    can_fail: bool,
}

pub(super) struct Rewriter<'a> {
    program: &'a Program,
    target: &'a Target,
    rewrites: Rewrites,
    census: &'a Census,
    operands: Vec<Operand>,
    tokens: Vec<Token>,
    /// Whether those may differ from the term's own.
    pub has_rewritten: bool,
    /// Whether the last store can go if nothing reads it back.
    pub awaits_store: bool,
}

impl<'a> Rewriter<'a> {
    pub fn new(program: &'a Program, target: &'a Target, rewrites: Rewrites, census: &'a Census) -> Self {
        Self {
            program,
            target,
            rewrites,
            census,
            operands: Vec::with_capacity(16),
            tokens: Vec::with_capacity(16),
            has_rewritten: false,
            awaits_store: false,
        }
    }

    pub fn tokens(&self) -> &[Token] {
        &self.tokens
    }

    pub fn value(&self, position: usize) -> Symbol {
        self.operands[position].value
    }

    pub fn values(&self) -> smallvec::SmallVec<[Symbol; 4]> {
        self.operands.iter().map(|operand| operand.value).collect()
    }

    /// `assigned` is the variable that takes the value, if there is one.
    pub fn rewrite(&mut self, exprs: Exprs, assigned: Option<Var>, path: &mut Path) {
        self.operands.clear();
        self.tokens.clear();
        self.has_rewritten = false;
        for &token in &self.program.tokens[exprs] {
            let start = self.tokens.len();
            let value = match token {
                Token::Const(value) => {
                    self.tokens.push(token);
                    path.symbols.constant(value)
                }
                Token::Var(var) => self.read(var, path),
                Token::Op(op) => {
                    self.apply(op, assigned, path);
                    continue;
                }
            };
            self.operands.push(Operand { value, start, can_fail: false });
        }
    }

    /// Writes a read of `var`, or of what is better read instead.
    #[inline]
    fn read(&mut self, var: Var, path: &mut Path) -> Symbol {
        let value = path.read(var);
        let stands_in = |&holder: &Var| {
            self.rewrites.copies
                && !self.census.nullary.contains(var)
                && self.target.interchangeable(holder, var)
        };
        match path.symbols.as_constant(value) {
            Some(constant) if self.rewrites.constants && self.is_cheap(constant, var) => {
                self.replace(self.tokens.len(), &[Token::Const(constant)])
            }
            _ if let Some(holder) = path.holder_besides(value, var).filter(stands_in) => {
                self.replace(self.tokens.len(), &[Token::Var(holder)])
            }
            _ => self.tokens.push(Token::Var(var)),
        }
        value
    }

    /// Whether writing `constant` for `var` costs no more than assigning it and reading it.
    fn is_cheap(&self, constant: Value, var: Var) -> bool {
        let (size, reads) = (u64::from(encoded_size(constant)), u64::from(self.census.accesses.reads(var)));
        let is_only_value = self.census.accesses.assignments(var) <= 1;
        self.target.form != Form::Bytecode || size <= 2 || is_only_value && (reads - 1) * size <= reads * 2
    }

    fn apply(&mut self, op: Op, assigned: Option<Var>, path: &mut Path) {
        let base = self.operands.len() - self.program.arity(op);
        let operands = &self.operands[base..];
        let start = operands.first().map_or(self.tokens.len(), |first| first.start);
        let (mut args, mut operands_can_fail) = ([path.filler; 3], false);
        for (arg, operand) in args.iter_mut().zip(operands) {
            *arg = operand.value;
            operands_can_fail |= operand.can_fail;
        }
        let args = &args[..operands.len()];
        let outcome = if self.rewrites.constants
            || self.rewrites.expressions
            || self.rewrites.loads
            || self.rewrites.floats
        {
            match op {
                Op::Select if let Some(truth) = path.truth(args[2]) => {
                    Outcome::Total(args[usize::from(!truth)])
                }
                _ if let Some(value) = self.fold(op, args, path) => {
                    Outcome::Total(path.symbols.constant(value))
                }
                _ => path.symbols.apply(self.program, op, args, &path.world),
            }
        } else {
            Outcome::Fails
        };
        let (value, can_fail) = match outcome {
            Outcome::Total(value) => (value, operands_can_fail),
            Outcome::Partial(value) => (value, true),
            Outcome::Fails => (path.symbols.unknown(), true),
        };
        self.tokens.push(Token::Op(op));
        let mut result = Operand { value, start, can_fail };
        // A float takes many more bytes than the reads that it would replace.
        let is_short = |&constant: &Value| {
            let size = |token: &Token| if let Token::Const(value) = *token { encoded_size(value) } else { 2 };
            op == Op::Select
                || constant.as_int().is_some()
                || encoded_size(constant) <= self.tokens[start..].iter().map(size).sum()
        };
        if let Some(constant) = path
            .symbols
            .as_constant(value)
            .filter(|_| !can_fail)
            .filter(|constant| self.is_load(op) || is_short(constant))
        {
            self.replace(start, &[Token::Const(constant)]);
        } else if (self.rewrites.expressions || self.rewrites.loads && self.is_load(op)) && !operands_can_fail
        {
            if let Some(holder) = self.reusable(op, value, assigned, path) {
                // Whoever holds the value has evaluated it, so it does not fail.
                self.replace(start, &[Token::Var(holder)]);
                result.can_fail = false;
            } else if let Op::Int(op, _) = op {
                self.shorten(op, result, path);
            }
        }
        self.operands.truncate(base);
        self.operands.push(result);
    }

    fn fold(&self, op: Op, args: &[Symbol], path: &Path) -> Option<Value> {
        let (Op::Opaque(opaque), true) = (op, self.rewrites.floats) else { return None };
        let first = path.symbols.as_constant(*args.first()?)?;
        let values = [first, path.symbols.as_constant(*args.last()?)?];
        (self.target.fold)(self.program.opaques[opaque].key, values.get(..args.len())?)
    }

    fn is_load(&self, op: Op) -> bool {
        matches!(op, Op::Opaque(opaque) if self.program.opaques[opaque].cell.is_some())
    }

    #[inline]
    fn replace(&mut self, start: usize, tokens: &[Token]) {
        self.tokens.truncate(start);
        tokens.iter().for_each(|&token| self.tokens.push(token));
        self.has_rewritten = true;
    }

    /// A variable to read instead of applying `op`.
    fn reusable(&self, op: Op, value: Symbol, assigned: Option<Var>, path: &Path) -> Option<Var> {
        let holder = path.holder(value)?;
        // In bytecode, a second read of a value costs its first variable a tee.
        let is_free = self.target.form != Form::Bytecode || self.census.accesses.reads(holder) > 1;
        let is_worthwhile = match (op, self.program.arity(op)) {
            (_, 0) => self.awaits_store,
            (Op::Opaque(opaque), 1) => {
                let data = &self.program.opaques[opaque];
                is_free || data.can_fail || data.reads.is_some()
            }
            // An operator that undoes another frees that one's operand for this read.
            (Op::Int(op, _), 1) => {
                is_free || path.symbols.as_int_op(value).is_none_or(|(normal, ..)| normal != op)
            }
            (_, 1) => is_free,
            _ => true,
        };
        (is_worthwhile && self.target.interchangeable(holder, assigned.unwrap_or(holder))).then_some(holder)
    }

    /// Writes `result` as its normal form, where that skips a step.
    fn shorten(&mut self, op: IntOp, result: Operand, path: &Path) {
        let Some((normal, width, a, b)) = path.symbols.as_int_op(result.value) else { return };
        let Some(base) = path.holder(a).map(Token::Var) else { return };
        match (op, normal, path.symbols.as_int(b)) {
            (IntOp::Eq | IntOp::Eqz | IntOp::Xor, IntOp::Eqz, _) => {
                self.replace(result.start, &[base, Token::Op(Op::Int(IntOp::Eqz, width))]);
            }
            (IntOp::Add | IntOp::Sub | IntOp::Wrap, IntOp::Add, Some(offset)) => {
                let written = &self.tokens[result.start..];
                let size = |number| encoded_size(Value::int(width, number));
                let (op, number) = match self.target.form {
                    Form::Bytecode if size(offset.wrapping_neg()) < size(offset) => {
                        (IntOp::Sub, offset.wrapping_neg())
                    }
                    Form::Text(_) if offset < 0 => (IntOp::Sub, offset.wrapping_neg()),
                    _ => (IntOp::Add, offset),
                };
                if self.is_shorter(written, base, size(number)) {
                    self.replace(
                        result.start,
                        &[base, Token::Const(Value::int(width, number)), Token::Op(Op::Int(op, width))],
                    );
                }
            }
            _ => {}
        }
    }

    /// Whether `base` plus a constant of `size` bytes beats `written`.
    fn is_shorter(&self, written: &[Token], base: Token, size: u32) -> bool {
        // A variable that only this reads goes with it.
        let goes = |var: Var| Token::Var(var) != base && self.census.accesses.reads(var) == 1;
        match *written {
            [Token::Var(var), Token::Const(old), _] | [Token::Const(old), Token::Var(var), _] => {
                goes(var) || size < encoded_size(old)
            }
            [Token::Var(var), _] => goes(var),
            _ => self.target.form != Form::Bytecode && written.len() > 3,
        }
    }

    /// The truth of the condition that was rewritten, if that can now be written as a constant.
    pub fn decide_condition(&mut self, path: &Path) -> Option<bool> {
        let condition = self.operands[0];
        let truth = path.truth(condition.value).filter(|_| self.rewrites.constants && !condition.can_fail);
        if let Some(truth) = truth.filter(|_| !matches!(self.tokens[..], [Token::Const(_)])) {
            self.replace(0, &[Token::Const(Value::I32(truth.into()))]);
        }
        match self.tokens[..] {
            [Token::Const(value)] => Some(value.is_true()),
            _ => None,
        }
    }

    /// As [`Self::decide_condition`], for the index of a many-way conditional.
    pub fn decide_index(&mut self, path: &Path) -> Option<Value> {
        let index = path.symbols.as_constant(self.value(0)).filter(|_| self.rewrites.constants)?;
        self.replace(0, &[Token::Const(index)]);
        Some(index)
    }

    /// Tests what a negation negates. Returns whether the arms must change places.
    pub fn shorten_condition(&mut self, path: &Path) -> bool {
        let (mut condition, mut opposite, mut swap_arms) = (self.value(0), false, false);
        if self.rewrites.expressions && !self.operands[0].can_fail {
            while let Some((IntOp::Eqz, Width::W32, operand, _)) = path.symbols.as_int_op(condition) {
                (condition, opposite) = (operand, !opposite);
                if let Some(holder) = path.holder(condition) {
                    self.replace(0, &[Token::Var(holder)]);
                    swap_arms = opposite;
                }
            }
        }
        swap_arms
    }

    /// Whether the value that was rewritten is cheaper to compute again than to keep.
    pub fn is_computed_anew(&self) -> bool {
        self.target.form == Form::Bytecode && matches!(self.tokens[..], [Token::Op(_)])
    }

    /// Whether assigning the value that was rewritten would leave `var` as it is.
    pub fn is_redundant_for(&self, var: Var, path: &Path) -> bool {
        let Operand { value, can_fail, .. } = self.operands[0];
        self.rewrites.copies
            && !can_fail
            && path.peek(var) == Some(value)
            && !self.target.anchored.contains(var)
    }
}
