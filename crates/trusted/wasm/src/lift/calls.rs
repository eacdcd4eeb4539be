//! Calls. Each is unfolded, or is a system call whose arguments and results are those that survive.

use lockstep_il::{ActionData, Exprs, IntOp, Key, Op, TermData, Token, Value, Var, Width, Writes};
use smallvec::SmallVec;
use wasmparser::{BinaryReader, ValType};

use super::{Lifter, Origin, Result, Storage};
use crate::opcode::{CALL, CALL_INDIRECT, CALL_REF, RETURN_CALL, RETURN_CALL_INDIRECT, RETURN_CALL_REF};
use crate::{CallSite, FuncIdx, Param, Pseudo, Signature, TableIdx, TypeIdx};

/// What a call instruction names.
#[derive(Clone, Copy)]
pub(super) enum Callee {
    Function(FuncIdx),
    InTable(TypeIdx, TableIdx),
    Reference(TypeIdx),
}

impl<'a> Lifter<'a> {
    /// Also for unreachable code. `reader` is after the instruction.
    pub(super) fn call(
        &mut self,
        mut callee: Callee,
        is_tail: bool,
        reader: &mut BinaryReader<'a>,
    ) -> Result {
        if let Some((&site, later)) =
            self.sites.split_first().filter(|(site, _)| site.instruction == self.number)
        {
            self.sites = later;
            self.check_site(site, callee)?;
            if site.is_unfolded {
                return self.unfold(is_tail, reader);
            }
            callee = Callee::Function(site.callee);
        }
        match callee {
            _ if self.tail.is_none() => self.out.has_omissions = true,
            Callee::Function(function) => self.call_function(function, is_tail),
            Callee::InTable(ty, table) => self.call_dynamic(ty, Some(table), is_tail),
            Callee::Reference(ty) => self.call_dynamic(ty, None, is_tail),
        }
        Ok(())
    }

    /// Sees to it that the instruction calls the site's function, and takes its index off the stack.
    fn check_site(&mut self, site: CallSite, named: Callee) -> Result {
        let (view, module) = (self.view, self.view.module);
        let called = match (named, site.slot) {
            (Callee::Function(function), None) => Some(function),
            (Callee::InTable(ty, table), Some(slot)) => {
                if self.tail.is_some() {
                    let index = self.pop();
                    let width = if module.tables[table].ty.table64 { Width::W64 } else { Width::W32 };
                    self.demand(index, Value::int(width, slot.into()));
                }
                let function =
                    view.facts.fixed.get(&table).and_then(|image| image.get(&slot.into())).copied();
                function.filter(|&function| module.type_id(module.functions[function]) == module.type_id(ty))
            }
            _ => None,
        };
        match called.is_some() && called == view.original(site.callee) {
            true => Ok(()),
            false => Err(self.error("the certificate has another function for this call".to_owned())),
        }
    }

    /// `function` may be a variant.
    fn call_function(&mut self, function: FuncIdx, is_tail: bool) {
        let ty = self.view.module.signature(self.view.original(function).unwrap_or(function));
        let (args, kept_results) = match self.view.signature(function) {
            Signature::Shared => (self.take(ty.params().len(), None), None),
            Signature::Reduced { params, kept_results, added } => {
                (self.take_kept(params, added), Some(&kept_results[..]))
            }
        };
        let code = if self.leaves(is_tail) { RETURN_CALL } else { CALL };
        let key = Key { code, immediates: [self.view.name(function), 0, 0, 0] };
        self.finish_call(key, Some(function), args, ty.results(), kept_results, is_tail);
    }

    /// A call through a table, or else through a reference.
    fn call_dynamic(&mut self, type_index: TypeIdx, table: Option<TableIdx>, is_tail: bool) {
        let (ty, type_id) = (self.view.module.func_type(type_index), self.view.module.type_id(type_index));
        if table
            .and_then(|table| self.view.facts.called_as.get(&table))
            .is_some_and(|types| !types.contains(&type_id))
        {
            return self.break_claim();
        }
        let codes =
            if table.is_some() { [CALL_INDIRECT, RETURN_CALL_INDIRECT] } else { [CALL_REF, RETURN_CALL_REF] };
        let code = codes[usize::from(self.leaves(is_tail))];
        let key = Key { code, immediates: [type_id.0, table.map_or(0, |table| self.view.name(table)), 0, 0] };
        let args = self.take(ty.params().len() + 1, None);
        self.finish_call(key, None, args, ty.results(), None, is_tail);
    }

    /// Whether a call leaves the outermost function. Any other tail call leaves only an unfolded one.
    fn leaves(&self, is_tail: bool) -> bool {
        is_tail && self.frames[self.running.frame].target == 0
    }

    fn take_kept(&mut self, params: &[Param], added: &[Value]) -> Exprs {
        let height = self.stack.len() - params.len();
        let mut kept: SmallVec<[Token; 8]> = SmallVec::new();
        for (position, param) in (height..).zip(params) {
            match *param {
                Param::Kept => kept.push(self.stack[position]),
                Param::Constant(value) => self.demand(self.stack[position], value),
                Param::Dead => {}
            }
        }
        self.truncate(height);
        added.iter().for_each(|&value| kept.push(Token::Const(value)));
        self.out.program.tokens.copy(&kept)
    }

    /// Goes on only if `operand` is `value`. For a float, only the very same constant passes.
    pub(super) fn demand(&mut self, operand: Token, value: Value) {
        if operand == Token::Const(value) {
            return;
        }
        let width = if matches!(value, Value::I32(_) | Value::F32(_)) { Width::W32 } else { Width::W64 };
        let holds = self.new_var(Storage::Transient, Some(ValType::I32));
        self.assign(holds, [operand, Token::Const(value), Token::Op(Op::Int(IntOp::Eq, width))]);
        let (then, otherwise) = self.fork(Token::Var(holds));
        self.tail = Some(otherwise);
        self.break_claim();
        self.tail = Some(then);
    }

    /// Ends the tail in a way that no proof gets past.
    pub(super) fn break_claim(&mut self) {
        self.pseudo(Pseudo::BrokenClaim, None, &[]);
        self.finish(TermData::Stuck);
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
        let (offset, number) = (self.offset, self.number);
        let scope =
            if is_tail { self.frames[self.frames[self.running.frame].target].scope } else { self.scope };
        match self.out.scopes[scope].guard {
            _ if self.leaves(is_tail) => {
                self.system_call(
                    ActionData::new(key, Writes::Everything),
                    Origin::TailCall { offset, number, callee },
                    args,
                    &results,
                );
            }
            None => {
                self.system_call(
                    ActionData::new(key, Writes::Everything),
                    Origin::Call { offset, number, callee, guarded: false },
                    args,
                    &results,
                );
            }
            guard => {
                // An unguarded call leaves the function if it throws, so it is another action.
                key.immediates[3] = 1;
                let threw = self.new_var(Storage::Transient, Some(ValType::I32));
                self.system_call(
                    ActionData::new(key, Writes::Everything),
                    Origin::Call { offset, number, callee, guarded: true },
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
        if is_tail {
            self.leave();
        }
    }
}
