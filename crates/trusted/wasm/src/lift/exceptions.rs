//! Exceptions, in both forms.
//!
//! The exception in flight is part of the world: system calls raise it, ask for its tag and take
//! its payload. Both sides make the same system calls, so they have the same one.

use lockstep_il::{ActionData, Exprs, Fun, Key, List, Term, TermData, Token, Var, Writes};
use smallvec::SmallVec;
use wasmparser::{BlockType, Catch, FrameKind, RefType, ValType};

use super::{Clause, Lifter, Origin, Result, Scope, ScopeData, Storage, Try, TryData, TryForm};
use crate::{Point, Pseudo, TagIdx};

pub(super) struct OpenTry {
    id: Try,
    point: Point,
    /// Those of a `try_table`.
    catches: Vec<Catch>,
    /// Whether the body has ended.
    is_past_body: bool,
    /// Where the handler goes on if no clause so far has matched. `None` if nothing gets there.
    unmatched: Option<Term>,
    /// The legacy clause that is open, and its exception.
    clause: Option<(Scope, Var)>,
}

impl Lifter<'_> {
    pub(super) fn pseudo(&mut self, pseudo: Pseudo, tag: Option<TagIdx>, results: &[Var]) {
        let key = pseudo.key(tag.map(|tag| self.view.name(tag)));
        self.system_call(
            ActionData::new(key, Writes::Nothing),
            Origin::Pseudo(pseudo),
            Exprs::EMPTY,
            results,
        );
    }

    /// Ends the tail by passing the exception in flight to `guard`, or out of the function.
    pub(super) fn unwind(&mut self, guard: Option<Try>) {
        let Some(guard) = guard else {
            self.pseudo(Pseudo::Propagate, None, &[]);
            return self.finish(TermData::Stuck);
        };
        let fun = self.out.tries[guard].handler;
        if self.out.program.funs[fun].body.is_none() {
            // Only marks the handler as reachable: the end of the `try`'s body gives the real one.
            self.out.program.funs[fun].body = self.tail;
        }
        self.finish(TermData::App { fun, args: Exprs::EMPTY });
    }

    /// An instruction that pops `count` operands and always throws.
    pub(super) fn raise(&mut self, key: Key, count: usize) {
        let args = self.take(count, None);
        self.raise_with(key, Origin::Throw(self.offset), args);
    }

    fn raise_with(&mut self, key: Key, origin: Origin, args: Exprs) {
        self.system_call(ActionData::new(key, Writes::Nothing), origin, args, &[]);
        self.unwind(self.out.scopes[self.scope].guard);
    }

    pub(super) fn throw(&mut self, code: u32, tag: TagIdx) {
        let key = Key { code, immediates: [self.view.name(tag), 0, 0, 0] };
        self.raise(key, self.view.module.payload(tag).len());
    }

    pub(super) fn rethrow(&mut self, code: u32, depth: u32) {
        let frame = &self.frames[self.frames.len() - 1 - depth as usize];
        if let Some((scope, exception)) = frame.open_try.as_ref().and_then(|open| open.clause) {
            let args = self.out.program.tokens.add([Token::Var(exception)]);
            self.raise_with(Key { code, immediates: [0; 4] }, Origin::Rethrow(scope), args);
        }
    }

    /// Defines a function without parameters, for the rest of the tail.
    fn define(&mut self, scope: Scope) -> Fun {
        let fun = self.new_fun(List::EMPTY, scope);
        let group = self.out.program.groups.add([fun]);
        self.append(|next| TermData::Fun { group, next });
        fun
    }

    pub(super) fn enter_try(&mut self, ty: BlockType, catches: Option<Vec<Catch>>) {
        self.enter(if catches.is_some() { FrameKind::TryTable } else { FrameKind::LegacyTry }, ty);
        if self.tail.is_none() {
            return;
        }
        let id = self.out.tries.next_key();
        self.scope = self.out.scopes.push(ScopeData { guard: Some(id) });
        let (handler, entry, point) =
            (self.define(self.scope), self.define(self.scope), Point::Handler(self.number));
        self.out.labels[handler].point = Some(point);
        let form = if catches.is_some() { TryForm::Table } else { TryForm::Legacy };
        self.out.tries.push(TryData { form, entry, handler, clauses: Vec::new() });
        let open = OpenTry {
            id,
            point,
            catches: catches.unwrap_or_default(),
            is_past_body: false,
            unmatched: None,
            clause: None,
        };
        let top = self.frames.len() - 1;
        self.frames[top].open_try = Some(Box::new(open));
        self.finish(TermData::App { fun: entry, args: Exprs::EMPTY });
        self.start_body(entry);
    }

    /// Ends the body or the open clause of the innermost frame, if that is a reachable `try`.
    /// The tail is then the handler, past the clauses so far.
    fn leave_part(&mut self) -> Result<Option<Box<OpenTry>>> {
        let top = self.frames.len() - 1;
        let Some(mut open) = self.frames[top].open_try.take() else { return Ok(None) };
        self.br(0);
        self.truncate(self.frames[top].height);
        self.scope = self.frames[top].scope;
        if open.clause.take().is_some() {
            self.caught.pop();
        }
        self.tail = open.unmatched.take();
        let handler = self.out.tries[open.id].handler;
        if !std::mem::replace(&mut open.is_past_body, true) && self.out.program.funs[handler].body.is_some() {
            self.start_body(handler);
            if self.wanted.binary_search(&open.point).is_ok() {
                self.cut(open.point)?;
            }
        }
        Ok(Some(open))
    }

    /// From the handler, goes on in a clause's landing with the payload on the stack. Gives the
    /// term where the handler goes on instead if the tag is another.
    fn land(
        &mut self,
        id: Try,
        tag: Option<TagIdx>,
        scope: Scope,
        exception: Option<Var>,
        with_ref: bool,
    ) -> Option<Term> {
        let unmatched = tag.map(|tag| {
            let matches = self.new_var(Storage::Transient, Some(ValType::I32));
            self.pseudo(Pseudo::Matches, Some(tag), &[matches]);
            let (then, otherwise) = self.fork(Token::Var(matches));
            self.tail = Some(then);
            otherwise
        });
        let landing = self.define(scope);
        self.out.tries[id].clauses.push(Clause { tag, with_ref, landing });
        self.finish(TermData::App { fun: landing, args: Exprs::EMPTY });
        self.start_body(landing);
        let payload = tag.map_or(&[][..], |tag| self.view.module.payload(tag));
        let reference = with_ref.then_some(ValType::Ref(RefType::EXN));
        let types = payload.iter().copied().chain(reference);
        let results: SmallVec<[Var; 2]> = types.map(|ty| self.push_new(Some(ty))).chain(exception).collect();
        self.pseudo(Pseudo::Caught, tag, &results);
        unmatched
    }

    pub(super) fn enter_catch(&mut self, tag: Option<TagIdx>) -> Result {
        let Some(mut open) = self.leave_part()? else { return Ok(()) };
        if self.tail.is_some() {
            self.scope = self.out.scopes.push(self.out.scopes[self.scope]);
            let exception = self.new_var(Storage::Caught(self.caught.len() as u32), None);
            self.caught.push(exception);
            open.clause = Some((self.scope, exception));
            open.unmatched = self.land(open.id, tag, self.scope, Some(exception), false);
        }
        let top = self.frames.len() - 1;
        (self.frames[top].kind, self.frames[top].open_try) = (FrameKind::LegacyCatch, Some(open));
        Ok(())
    }

    /// Leaves the tail unreachable. Whatever gets past the `try` does so through its label.
    pub(super) fn end_try(&mut self) -> Result {
        let Some(open) = self.leave_part()? else { return Ok(()) };
        let height = self.stack.len();
        for &catch in &open.catches {
            let (tag, with_ref, depth) = match catch {
                Catch::One { tag, label } => (Some(TagIdx(tag)), false, label),
                Catch::OneRef { tag, label } => (Some(TagIdx(tag)), true, label),
                Catch::All { label } => (None, false, label),
                Catch::AllRef { label } => (None, true, label),
            };
            if self.tail.is_some() {
                let unmatched = self.land(open.id, tag, self.scope, None, with_ref);
                // A clause counts its label from outside the `try_table`.
                self.br(depth + 1);
                self.truncate(height);
                self.tail = unmatched;
            }
        }
        if self.tail.is_some() {
            self.unwind(self.out.scopes[self.scope].guard);
        }
        Ok(())
    }

    pub(super) fn delegate(&mut self, depth: u32) -> Result {
        if let Some(open) = self.leave_part()? {
            // As if thrown directly inside the frame at `depth`, counted from outside the `try`.
            let scope = self.frames[self.frames.len() - 1 - depth as usize].scope;
            let guard = self.out.scopes[scope].guard;
            self.out.tries[open.id].form = TryForm::Delegate(guard);
            if self.tail.is_some() {
                self.unwind(guard);
            }
        }
        self.end()
    }
}
