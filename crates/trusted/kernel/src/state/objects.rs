//! Store-Folding: an allocation takes in the stores that fill the object before anything can see it.

use lockstep_il::symbolic::{Head, Location, Symbol};
use lockstep_il::{Cell, Key, Term, Token};

use super::{State, Step};
use crate::{Both, Relation, Side};

/// How many steps may lie between an allocation and the last store that it takes in.
const MAX_BETWEEN: usize = 512;

/// What was allocated last, if nothing has been called or stored since.
pub(super) struct Object {
    address: Symbol,
    null: Key,
    /// `None` for a field that has its default.
    fields: [Option<Symbol>; 64],
}

impl State<'_> {
    /// For two sides that are about to allocate an object of one type. Takes the left side on until its
    /// object has the right side's fields, and gives where it is then.
    pub(super) fn allocate(&mut self, at: Both<Term>, null: u32, relation: Relation) -> Option<Term> {
        let (address, null) = (self.symbols.unknown(), Key { code: null, immediates: [0; 4] });
        let mut objects = Both::from_fn(|_| Object { address, null, fields: [None; 64] });
        for side in Side::BOTH {
            for (field, &value) in self.values[side].iter().enumerate() {
                *objects[side].fields.get_mut(field)? = self.unless_default(value, null);
            }
            self.write(side, *self.programs[side].assigned(at[side]).first()?, address);
        }
        let (program, mut term) = (self.programs.left, self.programs.left.terms[at.left].next()?);
        for _ in 0..MAX_BETWEEN {
            if objects.left.fields == objects.right.fields && self.failures_agree(relation).is_ok() {
                self.newest = Some(objects.left);
                return Some(term);
            }
            // If no operator is given the object, no other symbol can stand for it, and no load reads it.
            let exprs = program.terms[term].exprs();
            let computes = program.tokens[exprs].iter().any(|token| matches!(token, Token::Op(_)));
            if computes && program.reads(exprs).any(|var| self.read(Side::Left, var) == address) {
                return None;
            }
            term = match self.step(Side::Left, term) {
                Step::To(next) => next,
                Step::Ready => {
                    let (_, next, (_, location, value)) = self.store_at(Side::Left, term)?;
                    *objects.left.field(location)? = self.unless_default(value, null);
                    next
                }
                Step::Undecided(_) | Step::Stuck => return None,
            };
        }
        None
    }

    /// Whether the newest object has `value` at `location`.
    pub(super) fn is_in_newest(&mut self, location: Location, value: Symbol) -> Option<bool> {
        let value = self.unless_default(value, self.newest.as_ref()?.null);
        Some(*self.newest.as_mut()?.field(location)? == value)
    }

    fn unless_default(&self, value: Symbol, null: Key) -> Option<Symbol> {
        let is_zero =
            self.symbols.as_constant(value).is_some_and(|value| value.as_bits().as_int() == Some(0));
        let is_null = self.symbols.application(value).is_some_and(|it| it.head == Head::Opaque(null));
        (!is_zero && !is_null).then_some(value)
    }
}

impl Object {
    fn field(&mut self, location: Location) -> Option<&mut Option<Symbol>> {
        let (Cell::Slot(field), Some(address)) = location else { return None };
        self.fields.get_mut(field as usize).filter(|_| address == self.address)
    }
}
