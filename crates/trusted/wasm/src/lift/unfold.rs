//! Locals, and calls that stand for their callee's body.
//!
//! An unfolded callee is a block with locals of its own, which get their first values on each entry.
//! One that is entered by a tail call returns to where its caller would, outside the caller's handlers.

use lockstep_il::{Key, Token, Value, Var};
use wasmparser::{BinaryReader, BlockType, FrameKind, ValType};

use super::{Activation, Lifter, Origin, Result, Scope, Storage};
use crate::opcode::V128_CONST;
use crate::operation::{Effect, Operation};
use crate::{FEATURES, FuncIdx, View};

/// Bounds the bytes and locals that a certificate can make one body stand for.
pub const MAX_UNFOLDED: usize = 1 << 24;

/// A function whose body is being lifted.
#[derive(Clone)]
pub(super) struct Running<'a> {
    pub activation: Activation,
    pub first_local: u32,
    /// The position of its own frame.
    pub frame: usize,
    /// Where its caller goes on. `None` for the outermost.
    pub caller: Option<(BinaryReader<'a>, Scope)>,
}

impl<'a> Lifter<'a> {
    fn code(&self, function: FuncIdx) -> Result<BinaryReader<'a>> {
        let body =
            self.view.module.body(function).ok_or_else(|| self.error("an import has no body".to_owned()))?;
        let mut reader = body.get_binary_reader();
        reader.set_features(FEATURES);
        Ok(reader)
    }

    /// Makes the variables for the locals of `root` and of each unfolded callee, in that order.
    pub(super) fn declare_locals(&mut self, root: FuncIdx) -> Result {
        let (view, mut size) = (self.view, 0);
        let unfolded = self.sites.iter().filter(|site| site.is_unfolded).map(|site| site.callee);
        for function in [root].into_iter().chain(unfolded) {
            let (mut reader, first_local) = (self.code(function)?, self.out.vars.len() as u32);
            view.module
                .signature(function)
                .params()
                .iter()
                .for_each(|&ty| _ = self.new_var(Storage::Local, Some(ty)));
            for _ in 0..reader.read_var_u32()? {
                let (count, ty) = (reader.read_var_u32()?, reader.read::<ValType>()?);
                (0..count).for_each(|_| _ = self.new_var(Storage::Local, Some(ty)));
            }
            size += view.module.body_size(function);
            if self.out.activations.push(super::ActivationData::new(function, first_local))
                != Activation::ROOT
                && size + self.out.vars.len() > MAX_UNFOLDED
            {
                return Err(self.error("too much is unfolded".to_owned()));
            }
        }
        self.out.local_count = self.out.vars.len() as u32;
        Ok(())
    }

    /// Gives the locals of `activation`, but for its parameters, their first values. Its
    /// instructions come next.
    pub(super) fn initialise_locals(&mut self, activation: Activation) -> Result<BinaryReader<'a>> {
        let (function, first_local) =
            (self.out.activations[activation].function, self.out.activations[activation].first_local);
        let mut reader = self.code(function)?;
        let mut locals =
            (first_local + self.view.module.signature(function).params().len() as u32..).map(Var::from_u32);
        for _ in 0..reader.read_var_u32()? {
            let (count, ty) = (reader.read_var_u32()?, reader.read::<ValType>()?);
            for local in locals.by_ref().take(if self.tail.is_some() { count as usize } else { 0 }) {
                let mut opaque = |key| {
                    let effect = Effect::Computes { can_fail: false, reads: None };
                    Token::Op(self.opaque(
                        Operation { key, pops: 0, pushes: 1, effect, cell: None },
                        Origin::Default(ty),
                    ))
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
        Ok(reader)
    }

    /// Goes on in the next unfolded callee, with `reader` in its body. In unreachable code that only
    /// counts its instructions.
    pub(super) fn unfold(&mut self, is_tail: bool, reader: &mut BinaryReader<'a>) -> Result {
        self.unfolded += 1;
        let activation = Activation::from_u32(self.unfolded);
        let (function, first_local) =
            (self.out.activations[activation].function, self.out.activations[activation].first_local);
        let params =
            if self.tail.is_some() { self.view.module.signature(function).params().len() } else { 0 };
        (first_local..first_local + params as u32)
            .rev()
            .for_each(|param| self.set_local(Var::from_u32(param)));
        let caller = Some((std::mem::replace(reader, self.initialise_locals(activation)?), self.scope));
        let (returns_to, frame) = (self.frames[self.running.frame].target, self.frames.len());
        if is_tail {
            self.scope = self.frames[returns_to].scope;
        }
        self.enter_with(FrameKind::Block, BlockType::FuncType(self.view.module.functions[function].0), 0);
        if is_tail {
            self.frames[frame].target = returns_to;
        }
        let (term, var) = (self.out.program.terms.len() as u32, self.out.vars.len() as u32);
        let data = &mut self.out.activations[activation];
        (data.call, data.height) = (Some((self.running.activation, self.offset)), self.stack.len() as u32);
        (data.terms.start, data.vars.start) = (self.tail.map_or(term, |tail| tail.as_u32()), var);
        self.callers
            .push(std::mem::replace(&mut self.running, Running { activation, first_local, frame, caller }));
        Ok(())
    }

    /// After an `end`: if that was the last of an unfolded callee, goes on in its caller.
    pub(super) fn resume_caller(&mut self, reader: &mut BinaryReader<'a>) {
        if self.frames.len() == self.running.frame {
            let (term, var) = (self.out.program.terms.len() as u32, self.out.vars.len() as u32);
            let data = &mut self.out.activations[self.running.activation];
            (data.terms.end, data.vars.end) = (self.tail.map_or(term, |tail| tail.as_u32()), var);
            if let Some((caller, resumed)) = self.callers.pop().zip(self.running.caller.take()) {
                (self.running, (*reader, self.scope)) = (caller, resumed);
            }
        }
    }
}
