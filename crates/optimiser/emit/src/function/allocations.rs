//! Folds the stores that fill a new object into its allocation.

use lockstep_analysis::zero;
use lockstep_il::{ActionData, Cell, Key, Op, OpaqueData, Program, Term, TermData, Token, Var};
use lockstep_passes::encoded_size;
use lockstep_wasm::lift::Origin;
use lockstep_wasm::opcode::{REF_NULL, STRUCT_NEW};
use lockstep_wasm::{Module, TypeIdx, decode};
use smallvec::SmallVec;
use wasmparser::{BinaryReader, CompositeInnerType, FieldType, Operator, ValType};

use super::Function;

/// The kernel takes more steps than this from an allocation to a store, and knows this many fields.
const MAX_BETWEEN: usize = 128;
const MAX_FIELDS: usize = 64;
/// The bytes of a `struct.set` and of the read of its object.
const STORE_SIZE: u32 = 7;

/// What follows an allocation, up to the last store that it can take in.
#[derive(Default)]
struct Filling {
    /// `None` for a field that keeps its default.
    fields: Vec<Option<Token>>,
    stores: SmallVec<[Term; 8]>,
    /// The terms that copy the object to another variable.
    copies: SmallVec<[Term; 4]>,
}

impl Function<'_> {
    /// It comes before all other passes, since the kernel follows the input from the allocation to the stores.
    pub fn fold_stores(&mut self) {
        if !self.types.has_references() || !self.optimizer.target.framed.is_empty() {
            return;
        }
        let mut changed = false;
        for term in self.optimizer.program.terms.keys() {
            changed |= self.fold_into(term).is_some();
        }
        if changed {
            self.optimizer.take_flow();
        }
    }

    fn fold_into(&mut self, allocation: Term) -> Option<()> {
        let program = &self.optimizer.program;
        let TermData::Extern { results, action, next, .. } = program.terms[allocation] else { return None };
        let (data, origin) = (program.actions[action], self.lifted.actions[action]);
        matches!(data.cell, Some(Cell::Object { .. })).then_some(())?;
        let types = field_types(self.context.view.module, origin.offset()?)?;
        let Filling { fields, stores, copies } = filling(program, allocation, types.len());
        let is_default = |field: &Option<Token>| match field {
            Some(Token::Const(value)) => value.as_bits().as_int() == Some(0),
            field => field.is_none(),
        };
        let &last = stores.last()?;
        if program.terms[allocation].exprs().is_empty() && fields.iter().all(is_default) {
            stores.into_iter().for_each(|store| _ = self.remove(store));
            return Some(());
        }
        let types = types.iter().map(|field| field.element_type.unpack());
        let defaults = types.clone().zip(&fields).filter(|(_, field)| field.is_none());
        let added: u32 = defaults.map(|(ty, _)| default_size(ty)).sum::<Option<_>>()?;
        (added <= stores.len() as u32 * STORE_SIZE).then_some(())?;

        // The allocation moves down to the last store, where all of its operands are known.
        stores.into_iter().for_each(|store| _ = self.remove(store));
        self.optimizer.program.terms[allocation] = TermData::Skip { next };
        let mut end = last;
        let operands: Vec<Token> = (types.zip(fields))
            .map(|(ty, field)| field.unwrap_or_else(|| self.default(ty, &mut end, allocation)))
            .collect();
        let program = &mut self.optimizer.program;
        let action = program.actions.push(ActionData { key: Key { code: STRUCT_NEW, ..data.key }, ..data });
        self.lifted.actions.push(origin);
        let args = program.tokens.add(operands);
        end = self.optimizer.insert_after(end, TermData::Extern { results, action, args, next }, allocation);
        for copy in copies {
            let data = self.remove(copy);
            end = self.optimizer.insert_after(end, data, copy);
        }
        Some(())
    }

    fn remove(&mut self, term: Term) -> TermData {
        let data = &mut self.optimizer.program.terms[term];
        std::mem::replace(data, data.next().map_or(*data, |next| TermData::Skip { next }))
    }

    /// A null takes a term of its own, which goes after `end`.
    fn default(&mut self, ty: ValType, end: &mut Term, allocation: Term) -> Token {
        if let Some(zero) = zero(ty) {
            return Token::Const(zero);
        }
        let (program, key) = (&mut self.optimizer.program, Key { code: REF_NULL, immediates: [0; 4] });
        let null =
            program.opaques.push(OpaqueData { key, arity: 0, can_fail: false, reads: None, cell: None });
        self.lifted.opaques.push(Origin::Default(ty));
        let (var, value) = (program.new_var(), program.tokens.add([Token::Op(Op::Opaque(null))]));
        self.optimizer.target.sorts[var] = self.types.sort(self.context, ty);
        *end = self.optimizer.insert_after(*end, TermData::Let { var, value, next: *end }, allocation);
        Token::Var(var)
    }
}

/// Follows the code after `allocation` for as long as nothing can see the object.
fn filling(program: &Program, allocation: Term, field_count: usize) -> Filling {
    let mut fields: Vec<_> =
        program.tokens[program.terms[allocation].exprs()].iter().copied().map(Some).collect();
    fields.resize(field_count, None);
    let (mut filling, mut stored) = (Filling { fields, ..Filling::default() }, 0u64);
    let mut holders = SmallVec::<[Var; 4]>::from(program.assigned(allocation));
    let mut copies = SmallVec::<[Term; 4]>::new();
    let following = std::iter::successors(Some(allocation), |&term| program.terms[term].next());
    for term in following.skip(1).take(MAX_BETWEEN) {
        let is_object = |token: &Token| token.as_var().is_some_and(|var| holders.contains(&var));
        match (program.terms[term], &program.tokens[program.terms[term].exprs()]) {
            (TermData::Skip { .. } | TermData::Fun { .. }, _) => {}
            (TermData::Let { var, .. }, _) if holders.contains(&var) => break,
            (TermData::Let { var, .. }, [source]) if is_object(source) => {
                holders.push(var);
                copies.push(term);
            }
            (TermData::Let { var, .. }, tokens)
                if !tokens.iter().any(is_object) && !filling.fields.contains(&Some(Token::Var(var))) => {}
            // The kernel stops once the fields agree, so none may change twice.
            (TermData::Extern { action, .. }, [object, value])
                if let Some(Cell::Slot(field)) = program.actions[action].cell
                    && is_object(object)
                    && !is_object(value)
                    && stored >> field & 1 == 0 =>
            {
                stored |= 1 << field;
                filling.fields[field as usize] = Some(*value);
                filling.stores.push(term);
                filling.copies.append(&mut copies);
            }
            _ => break,
        }
    }
    filling
}

fn field_types<'a>(module: &'a Module<'_>, offset: u32) -> Option<&'a [FieldType]> {
    let mut reader = BinaryReader::new(&module.bytes[offset as usize..], offset.into());
    let (Operator::StructNew { struct_type_index: ty }
    | Operator::StructNewDefault { struct_type_index: ty }) = decode::operator(&mut reader).ok()?
    else {
        return None;
    };
    let CompositeInnerType::Struct(ty) = &module.types[TypeIdx(ty)].composite_type.inner else { return None };
    (ty.fields.len() <= MAX_FIELDS).then_some(&ty.fields)
}

/// `None` for a vector, whose default the kernel does not know.
fn default_size(ty: ValType) -> Option<u32> {
    zero(ty).map(encoded_size).or(ty.is_reference_type().then_some(2))
}
