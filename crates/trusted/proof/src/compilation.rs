//! What it means for a module to be an IL program compiled: `main`, given the program's inputs, is related to
//! it, where each import stands for the system call of its name.

use std::collections::BTreeSet;

use lockstep_il::IntOp::{Mul, Neg};
use lockstep_il::{ActionData, Key, Op, Program, Semantics, TermData, Token, Value, Var, Width, Writes};
use lockstep_kernel::{Both, Claim, Equality, Operand, ProofRelation, Relation, Side, Unobserved};
use lockstep_source::il::{Name, Named};
use lockstep_wasm::lift::{Lifted, lift};
use lockstep_wasm::{FuncIdx, Guide, Module, Point, Space, View, opcode, type_of};

use crate::Rejection::{self, Incomparable};
use crate::{Modules, has_text_constants};

/// WebAssembly has no negation.
const NEGATION: [Token; 2] = [Token::Const(Value::I32(-1)), Token::Op(Op::Int(Mul, Width::W32))];

/// A certificate for a program and a module. Only `semantics` is part of the claim.
pub struct Compilation<'a> {
    pub semantics: Semantics,
    pub cuts: BTreeSet<Point>,
    /// The proof relation of [`Compilable::named`] and `main`. `None` if it names what they lack.
    pub relation: &'a dyn Fn(&Program, &Lifted) -> Option<ProofRelation>,
}

/// A program as the kernel compares it with `main`, and the interface that it gives a module.
pub struct Compilable {
    /// In IL/I, with WebAssembly's operators, and calls of the imports for its system calls.
    pub named: Named,
    /// The parameters of `main`: the inputs, by name.
    pub inputs: Vec<Var>,
    /// The imports from `env`: each system call with each number of arguments that it is given, in order.
    pub imports: Vec<(Name, usize)>,
}

impl Compilable {
    pub fn new(parsed: &Named, semantics: Semantics) -> Self {
        let mut named = parsed.as_imperative(semantics);
        let Named { program, names, .. } = &mut named;
        let mut inputs = inputs(parsed, program);
        inputs.sort_by_key(|&var| &names.vars[var]);
        let import = |term| {
            let TermData::Extern { action, args, .. } = parsed.program.terms[term] else { return None };
            Some((parsed.names.actions[action].clone(), parsed.program.split_reversed(args).count()))
        };
        let imports = Vec::from_iter(BTreeSet::from_iter(program.terms.keys().filter_map(import)));
        for (term, data) in &mut program.terms {
            if let (TermData::Extern { action, .. }, Some(import)) = (&mut *data, import(term)) {
                let index = imports.partition_point(|other| *other < import) as u32;
                let key = Key { code: opcode::CALL, immediates: [index, 0, 0, 0] };
                *action = program.actions.push(ActionData::new(key, Writes::Everything));
                names.actions.push(import.0);
            }
            if let Some(exprs) = data.exprs_mut() {
                let old = program.tokens[*exprs].to_vec();
                *exprs = program.tokens.add(old.iter().flat_map(without_negation).copied());
            }
        }
        Self { named, inputs, imports }
    }

    /// Whether `module` has these imports, and `main`, and nothing else that a host can see or that can run.
    fn is_interface_of(&self, module: &Module<'_>, main: FuncIdx) -> bool {
        let number = type_of(Value::I32(0));
        let takes = |function, count| {
            let ty = module.signature(function);
            ty.params() == vec![number; count] && ty.results() == [number]
        };
        let is_imported = |(function, (name, arity)): (FuncIdx, &(Name, usize))| {
            module.import(function).is_some_and(|import| (import.module, import.name) == ("env", &**name))
                && takes(function, *arity)
        };
        module.counts() == Space::ALL.map(|space| if space == Space::Function { main.0 + 1 } else { 0 })
            && module.rec_groups.iter().all(|group| group.len() == 1)
            && module.types.values().all(|ty| ty.is_final && ty.supertype_idxs.is_empty())
            && module.functions.keys().zip(&self.imports).all(is_imported)
            && Module::function_exports(&module.exports).eq([("main", main)])
            && module.body(main).is_some()
            && takes(main, self.inputs.len())
    }
}

fn without_negation(token: &Token) -> &[Token] {
    if let Token::Op(Op::Int(Neg, _)) = token { &NEGATION } else { std::slice::from_ref(token) }
}

/// The variables that some path through `program`, which is `parsed` as IL/I, reads before it assigns them.
/// A path passes a closed condition only as its value says. The search is for 64 free variables at a time.
fn inputs(parsed: &Named, program: &Program) -> Vec<Var> {
    let (apart, mut inputs) = (parsed.renamed_apart().program, Vec::new());
    let read = apart.terms.values().flat_map(|data| apart.reads(data.exprs()));
    let free = BTreeSet::from_iter(read.filter(|&var| parsed.names.vars.is_valid(var)));
    for group in Vec::from_iter(free).chunks(64) {
        let bit = |var: Var| group.binary_search(&var).map_or(0, |position| 1u64 << position);
        let bits = |vars: &[Var]| vars.iter().fold(0, |bits, &var| bits | bit(var));
        let (mut seen, mut found) = (vec![0; program.terms.len()], 0);
        let mut pending = vec![(program.root, bits(group))];
        while let Some((term, unbound)) = pending.pop() {
            let (data, seen) = (program.terms[term], &mut seen[term.as_u32() as usize]);
            let new = unbound & !std::mem::replace(seen, *seen | unbound);
            found |= program.reads(data.exprs()).fold(0, |bits, var| bits | bit(var)) & new;
            let mut go = |next, bound| pending.push((next, new & !bits(bound)));
            match data {
                _ if new == 0 => {}
                TermData::If { condition, then, otherwise } => match program.constant(condition) {
                    Some(value) => go(if value.is_true() { then } else { otherwise }, &[]),
                    None => [then, otherwise].into_iter().for_each(|arm| go(arm, &[])),
                },
                TermData::App { fun, .. } if let Some(body) = program.funs[fun].body => {
                    go(body, program.params(fun))
                }
                _ => data.next().into_iter().for_each(|next| go(next, program.assigned(term))),
            }
        }
        inputs.extend(group.iter().filter(|&&var| found & bit(var) != 0));
    }
    inputs
}

impl Compilation<'_> {
    pub(crate) fn check(&self, parsed: &Named, file: &Modules, relation: Relation) -> Result<(), Rejection> {
        let source = Compilable::new(parsed, self.semantics);
        let (program, main) = (&source.named.program, FuncIdx(source.imports.len() as u32));
        let fits = |module: &&Module| file.parts.is_plain_module() && source.is_interface_of(module, main);
        let view = View::plain(file.modules.first().filter(fits).ok_or(Incomparable)?, false);
        let guide = Guide { cuts: self.cuts.iter().copied().collect(), ..Guide::default() };
        let mut lifted = lift(&view, main, &guide).map_err(|_| Incomparable)?;
        // A definition does nothing. Each branch to a loop would otherwise pass all the labels at its start.
        for term in lifted.program.terms.keys().rev() {
            if let TermData::Fun { group, next } = lifted.program.terms[term]
                && let TermData::Fun { next, .. } = lifted.program.terms[next]
            {
                lifted.program.terms[term] = TermData::Fun { group, next };
            }
        }
        let proof = (self.relation)(program, &lifted).filter(has_text_constants).ok_or(Incomparable)?;
        let passed = source.inputs.iter().map(|&input| Operand::Var(Side::Left, input));
        let equality = |(index, equals)| Equality { side: Side::Right, var: Var::from_u32(index), equals };
        let inputs = &Vec::from_iter((0..).zip(passed).map(equality));
        let claim = Claim { programs: Both::new(program, &lifted.program), inputs, relation };
        lockstep_kernel::check(claim, &proof, &mut Unobserved).map(drop).map_err(Rejection::Programs)
    }
}
