//! The types of a lifted function's variables, and what they forbid the passes.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_il::{IntOp, Key, Op, TermData, Token, Var, Width};
use lockstep_passes::{Form, Optimizer, Sort, Target};
use lockstep_wasm::lift::{Activation, Lifted, Origin, Scope, Storage};
use lockstep_wasm::{FuncIdx, GlobalIdx, InvalidModule, Module, type_of};
use rustc_hash::FxHashMap;
use wasmparser::{HeapType, RefType, UnpackedIndex, ValType, WasmFeatures};

use super::Context;
use super::results::{type_of_number, type_of_result};

/// By their sorts.
const NUMBERS: [ValType; 5] = [ValType::I32, ValType::I64, ValType::F32, ValType::F64, ValType::V128];
const NO_STORAGE: Sort = Sort(NUMBERS.len() as u32);

/// The type of each sort.
pub(super) struct Types {
    references: Vec<RefType>,
    sorts: FxHashMap<RefType, Sort>,
}

impl Types {
    pub fn infer(context: &Context<'_>, lifted: &Lifted) -> Result<(Self, Target), InvalidModule> {
        let mut known: PrimaryMap<Var, Option<ValType>> =
            Vec::from_iter(lifted.vars.values().map(|var| var.ty)).into();
        if !derive(context.view.module, lifted, &mut known) {
            for (function, wanted) in untyped_operands(lifted, &known) {
                ask_validator(context.view.module, function, wanted, &mut known)?;
            }
            derive(context.view.module, lifted, &mut known);
        }
        let mut types = Self { references: Vec::new(), sorts: FxHashMap::default() };
        let mut target = Target::new(Form::Bytecode);
        target.first_fleeting = Some(Var::from_u32(lifted.local_count));
        if context.folds_floats {
            target.fold = super::floats::fold;
        }
        target.sorts.resize(known.len());
        for (var, &ty) in &known {
            target.sorts[var] = ty.map_or(NO_STORAGE, |ty| types.sort(context, ty));
        }
        for data in lifted.tries.values() {
            target.pinned.extend(
                [data.entry, data.handler]
                    .into_iter()
                    .chain(data.clauses.iter().map(|clause| clause.landing)),
            );
        }
        let guarded = lifted.labels.iter().filter(|(_, label)| label.scope != Scope::FUNCTION);
        target.guarded.extend(guarded.map(|(fun, _)| fun));
        let leaves = |origin: &Origin| {
            matches!(origin, Origin::Throw(_) | Origin::TailCall { .. } | Origin::Rethrow(_))
        };
        target
            .leaving
            .extend(lifted.actions.iter().filter(|(_, origin)| leaves(origin)).map(|(action, _)| action));
        if types.lacks_defaults() || !lifted.tries.is_empty() {
            types.anchor(lifted, &mut target);
        }
        Ok((types, target))
    }

    pub fn of(&self, sort: Sort) -> Option<ValType> {
        match sort.0.checked_sub(NO_STORAGE.0 + 1) {
            Some(position) => Some(ValType::Ref(self.references[position as usize])),
            None => NUMBERS.get(sort.0 as usize).copied(),
        }
    }

    pub fn has_references(&self) -> bool {
        !self.references.is_empty()
    }

    pub fn lacks_defaults(&self) -> bool {
        self.references.iter().any(|ty| !ty.is_nullable())
    }

    #[inline]
    pub fn sort(&mut self, context: &Context<'_>, ty: ValType) -> Sort {
        match ty {
            ValType::I32 => Sort(0),
            ValType::I64 => Sort(1),
            ValType::F32 => Sort(2),
            ValType::F64 => Sort(3),
            ValType::V128 => Sort(4),
            ValType::Ref(ty) => self.sort_of_reference(context, ty),
        }
    }

    fn sort_of_reference(&mut self, context: &Context<'_>, ty: RefType) -> Sort {
        let ty = context.expressible(ty);
        *self.sorts.entry(ty).or_insert_with(|| {
            self.references.push(ty);
            Sort(NO_STORAGE.0 + self.references.len() as u32)
        })
    }

    /// A local without a default must be set before it is read, in the same or an enclosing block.
    /// Emission keeps that for a variable with one assignment, unless the end of a `try` is in
    /// the way. The others may owe it to an assignment that is dead.
    fn anchor(&self, lifted: &Lifted, target: &mut Target) {
        let mut is_assigned = vec![!lifted.tries.is_empty(); lifted.vars.len()];
        for term in lifted.program.terms.keys() {
            for &var in lifted.program.assigned(term) {
                let is_needy = self.of(target.sorts[var]).is_some_and(|ty| !ty.is_defaultable());
                if is_needy && std::mem::replace(&mut is_assigned[var.index()], true)
                    || matches!(lifted.vars[var].storage, Storage::Caught(_))
                {
                    target.anchored.insert(var);
                }
            }
        }
    }

    /// A label's parameter without a default must stay apart, to be passed on the stack.
    pub fn anchor_params(&self, optimizer: &mut Optimizer) {
        for fun in optimizer.program.funs.keys().filter(|_| self.lacks_defaults()) {
            for &param in optimizer.program.params(fun) {
                if self.of(optimizer.target.sorts[param]).is_some_and(|ty| !ty.is_defaultable()) {
                    optimizer.target.anchored.insert(param);
                }
            }
        }
    }
}

impl Context<'_> {
    /// `ref.func` and `catch_ref` give types that a module may lack the features to write.
    fn expressible(&self, ty: RefType) -> RefType {
        let typed = WasmFeatures::FUNCTION_REFERENCES | WasmFeatures::GC;
        let has_typed = || crate::needs(self.view.module, typed);
        match ty.heap_type() {
            HeapType::Abstract { .. } if ty.is_nullable() => ty,
            _ if *self.has_typed_references.get_or_init(has_typed) => ty,
            HeapType::Abstract { .. } => ty.nullable(),
            _ => RefType::FUNCREF,
        }
    }
}

/// Fills in the types that follow from the IL. Returns whether that is all of them.
fn derive(module: &Module<'_>, lifted: &Lifted, known: &mut PrimaryMap<Var, Option<ValType>>) -> bool {
    let program = &lifted.program;
    let mut is_complete = true;
    for &data in program.terms.values() {
        if let TermData::Let { var, value, .. } = data
            && known[var].is_none()
        {
            let tokens = &program.tokens[value];
            let first = || match tokens[0] {
                Token::Var(var) => known[var],
                Token::Const(value) => Some(type_of(value)),
                Token::Op(_) => None,
            };
            known[var] = match tokens[tokens.len() - 1] {
                Token::Op(Op::Int(op, width)) => Some(type_of_int_op(op, width)),
                Token::Op(Op::Opaque(opaque)) if lifted.opaques[opaque] == Origin::AsNonNull => {
                    first().and_then(|ty| ty.as_reference_type()).map(|ty| ValType::Ref(ty.as_non_null()))
                }
                Token::Op(Op::Opaque(opaque)) => type_of_opaque(module, program.opaques[opaque].key)
                    .or_else(|| type_of_result(module, lifted.opaques[opaque].offset()?, first())),
                _ => first(),
            };
        } else if let TermData::Extern { action, results, .. } = data
            && let (&[var], Origin::Instruction(offset)) =
                (&program.var_lists[results], lifted.actions[action])
            && known[var].is_none()
        {
            known[var] = type_of_result(module, offset, None);
        }
        let is_typed =
            |var: &Var| known[*var].is_some() || matches!(lifted.vars[*var].storage, Storage::Caught(_));
        match data {
            TermData::Let { var, .. } => is_complete &= is_typed(&var),
            TermData::Extern { results, .. } => {
                is_complete &= program.var_lists[results].iter().all(is_typed)
            }
            _ => {}
        }
    }
    is_complete
}

fn type_of_int_op(op: IntOp, width: Width) -> ValType {
    use IntOp::*;
    match (op, width) {
        (ExtendS | ExtendU, _) => ValType::I64,
        (_, Width::W32) | (Eq | Ne | LtS | LtU | GtS | GtU | LeS | LeU | GeS | GeU | Eqz | Wrap, _) => {
            ValType::I32
        }
        _ => ValType::I64,
    }
}

/// For the commonest instructions.
fn type_of_opaque(module: &Module<'_>, key: Key) -> Option<ValType> {
    match key.code {
        lockstep_wasm::opcode::GLOBAL_GET => {
            Some(module.globals[GlobalIdx(key.immediates[0])].ty.content_type)
        }
        code => type_of_number(code),
    }
}

/// An operand's offset, its height on its own function's stack, and its variable.
type Operand = (u32, u32, Var);

/// By the function whose instructions made them.
fn untyped_operands(
    lifted: &Lifted,
    known: &PrimaryMap<Var, Option<ValType>>,
) -> FxHashMap<FuncIdx, Vec<Operand>> {
    let mut wanted = FxHashMap::<_, Vec<_>>::default();
    let (mut current, mut upcoming) = (Activation::ROOT, lifted.activations.iter().skip(1).peekable());
    for (var, data) in &lifted.vars {
        while let Some((next, _)) = upcoming.next_if(|(_, next)| next.vars.start <= var.as_u32()) {
            current = next;
        }
        while let Some((caller, _)) =
            lifted.activations[current].call.filter(|_| lifted.activations[current].vars.end <= var.as_u32())
        {
            current = caller;
        }
        if let (Storage::Operand { height, offset }, None) = (data.storage, known[var]) {
            let activation = &lifted.activations[current];
            wanted.entry(activation.function).or_default().push((offset, height - activation.height, var));
        }
    }
    wanted
}

/// Validates the function again, and reads the missing types off the validator's stack.
fn ask_validator(
    module: &Module<'_>,
    function: FuncIdx,
    mut wanted: Vec<Operand>,
    known: &mut PrimaryMap<Var, Option<ValType>>,
) -> Result<(), InvalidModule> {
    let (Some(mut validator), Some(body)) = (module.validator(function), module.body(function)) else {
        return Ok(());
    };
    wanted.sort_by_key(|&(offset, ..)| std::cmp::Reverse(offset));
    let mut reader = body.get_binary_reader();
    validator.read_locals(&mut reader)?;
    while !wanted.is_empty() && !reader.eof() {
        let offset = reader.original_position();
        reader.visit_operator(&mut validator.visitor(offset))??;
        while let Some((_, height, var)) = wanted.pop_if(|next| u64::from(next.0) <= offset) {
            let depth = validator.operand_stack_height().checked_sub(height + 1);
            known[var] =
                depth.and_then(|depth| by_index(module, validator.get_operand_type(depth as usize)??));
        }
    }
    Ok(())
}

/// The validator names types by id.
fn by_index(module: &Module<'_>, ty: ValType) -> Option<ValType> {
    match ty.as_reference_type().map(|ty| (ty.is_nullable(), ty.heap_type())) {
        Some((
            nullable,
            HeapType::Concrete(UnpackedIndex::Id(id)) | HeapType::Exact(UnpackedIndex::Id(id)),
        )) => RefType::new(nullable, HeapType::Concrete(UnpackedIndex::Module(module.type_index(id)?.0)))
            .map(ValType::Ref),
        _ => Some(ty),
    }
}
