//! Chooses the conditionals that are written as `br_on_null`, `br_on_cast` or their opposites.
//!
//! Such an instruction lifts to a test, a conditional, and a cast at the start of an arm. So it can
//! stand for a conditional that still has those parts, if one of its arms does no more than branch.

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::Block;
use lockstep_il::{Op, Opaque, Term, TermData, Token, Var};
use lockstep_wasm::lift::Origin;
use lockstep_wasm::opcode::{REF_AS_NON_NULL, REF_CAST, REF_IS_NULL, REF_TEST};
use lockstep_wasm::{Module, TypeIdx, decode};
use wasmparser::{AbstractHeapType, BinaryReader, CompositeInnerType, HeapType, Operator, RefType, ValType};

use super::Finished;
use super::carry::Carried;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BranchOn {
    Null,
    NonNull,
    /// With the test, whose type is the one to cast to.
    Cast(Opaque),
    CastFail(Opaque),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub on: BranchOn,
    pub reference: Var,
    /// Whether only the test and the casts read the reference.
    pub consumes: bool,
    /// The arm that the branch stands for, and where that leads. The two are one for a dead end.
    pub taken: Block,
    pub to: Block,
    /// The arm that follows the instruction.
    pub next: Block,
}

/// What a branch on a reference leaves on the stack at the start of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    /// The value of the block's first term, which is a cast of this variable.
    Cast(Var),
    /// A reference that nothing needs.
    Unwanted,
}

#[derive(Default)]
pub(super) struct References {
    /// By the block that ends in it.
    pub branches: SecondaryMap<Block, Option<Branch>>,
    pub arrivals: SecondaryMap<Block, Option<Arrival>>,
    /// The dead ends that are written after all other code, so that values stay on the stack past a check.
    pub dead_ends: Vec<Block>,
}

/// A conditional on a test of a reference.
#[derive(Clone, Copy)]
struct Test {
    block: Block,
    opaque: Opaque,
    reference: Var,
    holds: Block,
    fails: Block,
}

struct Chooser<'a> {
    function: &'a Finished<'a>,
    carried: &'a Carried,

    is_plain: Vec<bool>,
    is_dead_end: SecondaryMap<Block, Option<bool>>,
}

pub(super) fn choose(function: &Finished<'_>, carried: &Carried) -> References {
    let (flow, mut out) = (function.flow, References::default());
    let blocks =
        flow.blocks().filter(|_| function.types.has_references() && function.target.framed.is_empty());
    let tests: Vec<Test> = blocks.filter_map(|block| test(function, block)).collect();
    if tests.is_empty() {
        return out;
    }
    let is_plain = function.target.plain_blocks(flow);
    let mut chooser = Chooser { function, carried, is_plain, is_dead_end: SecondaryMap::new() };
    let mut branches: Vec<_> =
        tests.into_iter().filter_map(|test| Some((test.block, chooser.branch(test)?))).collect();

    // A label takes a reference from all branches to it or from none.
    let mut failures = SecondaryMap::<Block, usize>::new();
    for (_, branch) in branches.iter().filter(|(_, branch)| matches!(branch.on, BranchOn::CastFail(_))) {
        failures[branch.to] += 1;
    }
    branches.retain(|(_, branch)| {
        !matches!(branch.on, BranchOn::CastFail(_))
            || failures[branch.to] == flow.predecessors(branch.to).len()
    });
    for (block, branch) in branches {
        out.branches[block] = Some(branch);
        for arm in [branch.taken, branch.next] {
            out.arrivals[arm] = chooser.cast_in(arm, branch).map(|_| Arrival::Cast(branch.reference));
        }
        match branch.on {
            BranchOn::Cast(_) => _ = out.arrivals[branch.next].get_or_insert(Arrival::Unwanted),
            BranchOn::CastFail(_) => _ = out.arrivals[branch.to].get_or_insert(Arrival::Unwanted),
            BranchOn::Null | BranchOn::NonNull => {}
        }
        if chooser.is_dead_end(branch.to) {
            out.dead_ends.push(branch.to);
        }
    }
    out.dead_ends.sort_unstable();
    out.dead_ends.dedup();
    out
}

fn test(function: &Finished<'_>, block: Block) -> Option<Test> {
    let Finished { program, flow, .. } = *function;
    let (&[.., test, last], &[holds, fails]) = (flow.terms(block), flow.successors(block)) else {
        return None;
    };
    let (outcome, opaque, reference) = unary(function, test)?;
    let is_test = matches!(program.opaques[opaque].key.code, REF_IS_NULL | REF_TEST..REF_CAST)
        && matches!(program.terms[last], TermData::If { condition, .. } if program.tokens[condition] == [Token::Var(outcome)])
        && !function.liveness.crosses(outcome);
    is_test.then_some(Test { block, opaque, reference, holds, fails })
}

/// The parts of a term that applies an opaque operator to a variable, with the assigned one first.
fn unary(function: &Finished<'_>, term: Term) -> Option<(Var, Opaque, Var)> {
    let TermData::Let { var, value, .. } = function.program.terms[term] else { return None };
    match function.program.tokens[value] {
        [Token::Var(operand), Token::Op(Op::Opaque(opaque))] => Some((var, opaque, operand)),
        _ => None,
    }
}

impl Chooser<'_> {
    fn branch(&mut self, test: Test) -> Option<Branch> {
        let Test { opaque, reference, holds, fails, .. } = test;
        let branch = |on, taken, next| Branch { on, reference, consumes: false, taken, to: taken, next };
        let is_null_test = self.function.program.opaques[opaque].key.code == REF_IS_NULL;
        let (to_label, to_dead_end) = match is_null_test {
            true => (branch(BranchOn::NonNull, fails, holds), branch(BranchOn::Null, holds, fails)),
            false => (
                branch(BranchOn::Cast(opaque), holds, fails),
                branch(BranchOn::CastFail(opaque), fails, holds),
            ),
        };
        let cast = self.cast_in(to_label.taken, to_label)?;
        let remainder = self.cast_in(to_label.next, to_label);
        if !is_null_test {
            // Where the test admits null, the instruction casts the failure too.
            let to = tested_type(self.function, opaque)
                .filter(|&to| is_internal(self.function.context.view.module, to))?;
            if to.is_nullable() != remainder.is_some()
                || remainder.is_some_and(|var| self.function.accesses.reads(var) > 0)
            {
                return None;
            }
        }
        let consumes = self.function.accesses.reads(reference) == 2 + u32::from(remainder.is_some());
        if let Some(to) = self.label_for(to_label.taken, cast) {
            return Some(Branch { to, consumes, ..to_label });
        }
        let (arm, casts) = (to_dead_end.taken, usize::from(remainder.is_some()));
        let to = self.jump_after(arm, casts).unwrap_or(arm);
        let is_label = is_null_test && self.label_after(arm, casts).is_some() && self.carried[to].is_empty();
        (is_label || self.is_dead_end(to)).then_some(Branch { to, consumes, ..to_dead_end })
    }

    /// The variable that the first term of `arm` assigns, if that is the cast which `branch` makes there.
    fn cast_in(&self, arm: Block, branch: Branch) -> Option<Var> {
        let Finished { program, flow, .. } = *self.function;
        let (var, cast, operand) = unary(self.function, flow.terms(arm)[0])?;
        let (cast, is_taken) = (program.opaques[cast].key, arm == branch.taken);
        let is_made = match (branch.on, is_taken) {
            (BranchOn::Null, true) | (BranchOn::NonNull, false) => false,
            (BranchOn::Null, false) | (BranchOn::NonNull, true) => cast.code == REF_AS_NON_NULL,
            (BranchOn::Cast(test), true) | (BranchOn::CastFail(test), false) => {
                let test = program.opaques[test].key;
                (cast.code, cast.immediates) == (test.code - REF_TEST + REF_CAST, test.immediates)
            }
            (BranchOn::Cast(test), false) | (BranchOn::CastFail(test), true) => {
                cast.code == REF_AS_NON_NULL && program.opaques[test].key.code != REF_TEST
            }
        };
        (is_made && operand == branch.reference).then_some(var)
    }

    /// Where `arm` jumps, if it has only `casts` terms before that.
    fn jump_after(&self, arm: Block, casts: usize) -> Option<Block> {
        let Finished { program, flow, .. } = *self.function;
        let jumps =
            matches!(flow.terms(arm)[casts..], [last] if matches!(program.terms[last], TermData::App { .. }));
        flow.successors(arm).first().copied().filter(|_| jumps)
    }

    /// As [`Self::jump_after`], for a jump that is a branch however the code is laid out.
    fn label_after(&self, arm: Block, casts: usize) -> Option<Block> {
        let Finished { flow, target, .. } = *self.function;
        let to = self
            .jump_after(arm, casts)
            .filter(|&to| flow.fun(to).is_some_and(|fun| !target.pinned.contains(fun)))?;
        (to <= arm || flow.predecessors(to).get(1).is_some_and(|&second| second < to)).then_some(to)
    }

    /// The label that `arm` does no more than hand `cast` to, on the stack.
    fn label_for(&self, arm: Block, cast: Var) -> Option<Block> {
        let Finished { program, flow, .. } = *self.function;
        let (count, handed) = match program.terms[flow.terms(arm)[1]] {
            TermData::Let { var, value, .. }
                if program.tokens[value] == [Token::Var(cast)] && self.function.accesses.reads(cast) == 1 =>
            {
                (2, var)
            }
            _ => (1, cast),
        };
        self.label_after(arm, count).filter(|&to| self.carried[to] == [handed])
    }

    /// Whether `block` traps or throws, and could do so from any place outside a `try`.
    fn is_dead_end(&mut self, block: Block) -> bool {
        let Finished { program, flow, liveness, lifted, .. } = *self.function;
        let throws =
            |&term: &Term| matches!(lifted.origin_of_call(program.terms[term]), Some(Origin::Throw(_)));
        *self.is_dead_end[block].get_or_insert_with(|| {
            self.is_plain[block.index()]
                && flow.successors(block).is_empty()
                && (program.terms[flow.last(block)] == TermData::Stuck
                    || flow.terms(block).iter().any(throws))
                && self.carried[block].is_empty()
                && liveness
                    .at(block)
                    .all(|var| self.function.has_default(var) || self.function.params.contains(&var))
        })
    }
}

/// The type that a test asks for, or that a null has.
pub(super) fn tested_type(function: &Finished<'_>, test: Opaque) -> Option<RefType> {
    let offset = match function.lifted.opaques[test] {
        Origin::Test(ty) | Origin::Default(ValType::Ref(ty)) => return Some(ty),
        origin => origin.offset()?,
    };
    let mut reader = BinaryReader::new(&function.context.view.module.bytes[offset as usize..], offset.into());
    match decode::operator(&mut reader).ok()? {
        Operator::RefTestNonNull { hty } => RefType::new(false, hty),
        Operator::RefTestNullable { hty } | Operator::RefNull { hty } => RefType::new(true, hty),
        _ => None,
    }
}

/// Whether `ty` is below `anyref`.
pub(super) fn is_internal(module: &Module<'_>, ty: RefType) -> bool {
    use AbstractHeapType::{Any, Array, Eq, I31, Struct};
    match ty.heap_type() {
        HeapType::Abstract { ty, .. } => {
            matches!(ty, Any | Eq | I31 | Struct | Array | AbstractHeapType::None)
        }
        HeapType::Concrete(index) | HeapType::Exact(index) => index.as_module_index().is_some_and(|index| {
            !matches!(module.types[TypeIdx(index)].composite_type.inner, CompositeInnerType::Func(_))
        }),
    }
}
