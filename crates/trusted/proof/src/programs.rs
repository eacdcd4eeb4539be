//! What it means for two IL texts to be related, as a [`Claim`].

use lockstep_il::{ActionData, Key, List, Semantics, TermData, Value, Writes};
use lockstep_kernel::{
    Both, Claim, Equality, Observer, Operand, ProofRelation, Proved, Reason, Rejection, Relation, Rule, Side,
};
use lockstep_source::il::{Name, Named};
use rustc_hash::FxHashMap;

const SYSTEM_CALL: u32 = 0;
const FREE_FUNCTION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// Whole programs, each under its own semantics. Applying an undefined function is stuck.
    Closed(Both<Semantics>),
    /// IL/F terms, in every context. IL/I has no such notion: its contexts see every assignment.
    Contextual,
}

/// Two parsed programs behave alike from every environment that gives each name a value.
#[derive(Clone, Debug)]
pub struct TextClaim {
    programs: Both<Named>,
    inputs: Vec<Equality>,
    /// The right side's variables from this one on are binders of IL/F.
    first_binder: usize,
    relation: Relation,
}

impl TextClaim {
    /// `parsed` come from the parser, so each has one variable for each name.
    pub fn new(parsed: Both<&Named>, setting: Setting, relation: Relation) -> Self {
        let mut programs = Both::from_fn(|side| match setting {
            Setting::Closed(semantics) => parsed[side].as_imperative(semantics[side]),
            Setting::Contextual => parsed[side].renamed_apart(),
        });
        let mut numbers: FxHashMap<Name, u32> = FxHashMap::default();
        let mut action = |code: u32, name: &Name| {
            let unused = numbers.len() as u32;
            let number = *numbers.entry(name.clone()).or_insert(unused);
            ActionData::new(Key { code, immediates: [number, 0, 0, 0] }, Writes::Nothing)
        };
        for side in Side::BOTH {
            let Named { program, names, .. } = &mut programs[side];
            for (id, name) in &names.actions {
                program.actions[id] = action(SYSTEM_CALL, name);
            }
            if setting == Setting::Contextual {
                expose_free_applications(&mut programs[side], |name| action(FREE_FUNCTION, name));
            }
        }
        let left_vars: FxHashMap<_, _> =
            parsed.left.names.vars.iter().map(|(var, name)| (name, var)).collect();
        let inputs = parsed.right.names.vars.iter().filter_map(|(var, name)| {
            Some(Equality { side: Side::Right, var, equals: Operand::Var(Side::Left, *left_vars.get(name)?) })
        });
        Self { inputs: inputs.collect(), first_binder: parsed.right.program.var_count(), programs, relation }
    }

    /// The programs as the kernel sees them. A proof relation speaks of their terms and variables.
    pub fn programs(&self) -> Both<&Named> {
        self.programs.as_ref()
    }

    pub fn claim(&self) -> Claim<'_> {
        let programs = Both::from_fn(|side| &self.programs[side].program);
        Claim { programs, inputs: &self.inputs, relation: self.relation }
    }

    pub fn check(&self, proof: &ProofRelation, observer: &mut impl Observer) -> Result<Proved, Rejection> {
        if !has_text_constants(proof) {
            let at = Both::from_fn(|side| self.programs[side].program.root);
            return Err(Rejection { rule: Rule::Extension(None), at, reason: Reason::Malformed });
        }
        // Nothing reads a binder's variable before it is bound, so it may as well start out as its twin.
        let binders = self.first_binder..self.programs.right.program.var_count();
        let unbound = proof.frame.iter().filter(|twins| binders.contains(&(twins.right.as_u32() as usize)));
        let inputs: Vec<_> =
            self.inputs.iter().copied().chain(unbound.copied().map(Equality::of_twins)).collect();
        lockstep_kernel::check(Claim { inputs: &inputs, ..self.claim() }, proof, observer)
    }
}

/// Whether `proof` speaks only of variables, and of constants of 32 bits, as all values of IL text are.
pub fn has_text_constants(proof: &ProofRelation) -> bool {
    let mut equalities = proof.pairs.values().flat_map(|pair| &pair.equalities);
    equalities.all(|equality| matches!(equality.equals, Operand::Var(..) | Operand::Const(Value::I32(_))))
}

/// Turns each application of an undefined function into a last system call. Control never comes
/// back from the context's function, and the arguments are all that it learns of the term.
fn expose_free_applications(named: &mut Named, mut action_for: impl FnMut(&Name) -> ActionData) {
    let Named { program, names, spans } = named;
    for term in program.terms.keys() {
        if let TermData::App { fun, args } = program.terms[term]
            && program.funs[fun].body.is_none()
        {
            let action = program.actions.push(action_for(&names.funs[fun]));
            names.actions.push(names.funs[fun].clone());
            let next = program.terms.push(TermData::Stuck);
            spans[next] = spans[term];
            program.terms[term] = TermData::Extern { results: List::EMPTY, action, args, next };
        }
    }
}
