//! Calls. Each is a system call whose arguments and results are those that survive.

use lockstep_il::{Exprs, IntOp, Key, Op, TermData, Token, Value, Var, Width, Writes};
use smallvec::SmallVec;
use wasmparser::ValType;

use super::{Lifter, Origin, Storage};
use crate::{FuncIdx, Param, Pseudo, Signature, TableIdx, TypeIdx};

impl Lifter<'_> {
    pub(super) fn call(&mut self, code: u32, function: FuncIdx, is_tail: bool) {
        let ty = self.view.module.signature(function);
        let key = Key { code, immediates: [self.view.name(function), 0, 0, 0] };
        let (args, kept_results) = match self.view.signature(function) {
            Signature::Shared => (self.take(ty.params().len(), None), None),
            Signature::Reduced { params, kept_results } => (self.take_kept(params), Some(&kept_results[..])),
        };
        self.finish_call(key, Some(function), args, ty.results(), kept_results, is_tail);
    }

    /// A call through a table, or else through a reference.
    pub(super) fn call_dynamic(
        &mut self,
        code: u32,
        type_index: TypeIdx,
        table: Option<TableIdx>,
        is_tail: bool,
    ) {
        let (ty, type_id) = (self.view.module.func_type(type_index), self.view.module.type_id(type_index));
        let key = Key { code, immediates: [type_id.0, table.map_or(0, |table| self.view.name(table)), 0, 0] };
        let args = self.take(ty.params().len() + 1, None);
        self.finish_call(key, None, args, ty.results(), None, is_tail);
    }

    fn take_kept(&mut self, params: &[Param]) -> Exprs {
        let height = self.stack.len() - params.len();
        let mut kept: SmallVec<[Token; 8]> = SmallVec::new();
        for (position, param) in (height..).zip(params) {
            match *param {
                Param::Kept => kept.push(self.stack[position]),
                Param::Constant(value) if self.stack[position] != Token::Const(value) => {
                    self.demand(self.stack[position], value);
                }
                Param::Constant(_) | Param::Dead => {}
            }
        }
        self.truncate(height);
        self.out.program.tokens.add(kept)
    }

    /// Goes on only if `arg` is `value`. For a float, only the very same constant passes.
    fn demand(&mut self, arg: Token, value: Value) {
        let width = if matches!(value, Value::I32(_) | Value::F32(_)) { Width::W32 } else { Width::W64 };
        let holds = self.new_var(Storage::Transient, Some(ValType::I32));
        self.assign(holds, [arg, Token::Const(value), Token::Op(Op::Int(IntOp::Eq, width))]);
        let (then, otherwise) = self.fork(Token::Var(holds));
        self.tail = Some(otherwise);
        self.pseudo(Pseudo::WrongConstant, None, &[]);
        self.finish(TermData::Stuck);
        self.tail = Some(then);
    }

    fn finish_call(
        &mut self,
        mut key: Key,
        callee: Option<FuncIdx>,
        args: Exprs,
        types: &[ValType],
        kept_results: Option<&[bool]>,
        is_tail: bool,
    ) {
        // The kernel pairs results by position, so those that only this side has come last.
        let (mut results, mut dropped): (SmallVec<[Var; 2]>, SmallVec<[Var; 2]>) = Default::default();
        for (position, &ty) in types.iter().enumerate() {
            let list =
                if kept_results.is_none_or(|kept| kept[position]) { &mut results } else { &mut dropped };
            list.push(self.push_new(Some(ty)));
        }
        results.extend(dropped);
        let offset = self.offset;
        match self.out.scopes[self.scope].guard {
            _ if is_tail => {
                self.system_call(
                    key,
                    Writes::Everything,
                    Origin::TailCall { offset, callee },
                    args,
                    &results,
                );
                self.br(self.frames.len() as u32 - 1);
            }
            None => self.system_call(
                key,
                Writes::Everything,
                Origin::Call { offset, callee, guarded: false },
                args,
                &results,
            ),
            guard => {
                // An unguarded call leaves the function if it throws, so it is another action.
                key.immediates[3] = 1;
                let threw = self.new_var(Storage::Transient, Some(ValType::I32));
                self.system_call(
                    key,
                    Writes::Everything,
                    Origin::Call { offset, callee, guarded: true },
                    args,
                    &[threw],
                );
                let (then, otherwise) = self.fork(Token::Var(threw));
                self.tail = Some(then);
                self.unwind(guard);
                self.tail = Some(otherwise);
                self.pseudo(Pseudo::Results, None, &results);
            }
        }
    }
}
