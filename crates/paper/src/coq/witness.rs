//! What the kernel is given, as values of `proofs/Checker/Graph.v` and `Certificate.v`.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_il::{Action, Program, Term, TermData, Var};
use lockstep_kernel::{Equality, Operand, ProofRelation};
use lockstep_proof::Setting;
use lockstep_source::il::{Name, Named};

use super::OutsideModel;
use super::script::{Code, Script};
use super::source::{Alphabet, expressions, integer, only};

/// Coq's maps have positive keys.
pub(crate) fn id(entity: impl EntityRef) -> Code {
    Code::atom(entity.index() + 1)
}

fn ids(script: &mut Script, entities: &[impl EntityRef]) -> Code {
    script.list("positive", entities.iter().copied().map(id).collect())
}

type Actions = PrimaryMap<Action, Code>;

/// The actions of `seen`, the kernel's view of `parsed`. Those that it adds stand for free functions.
pub(crate) fn actions(parsed: &Named, seen: &Named, setting: Setting) -> Actions {
    let code = |(action, name): (Action, &Name)| match setting {
        Setting::Closed(_) => Alphabet::Action.code(name),
        Setting::Contextual if parsed.names.actions.is_valid(action) => {
            Code::apply("system_call", [Alphabet::Action.code(name)])
        }
        Setting::Contextual => Code::apply("free_function", [Alphabet::Function.code(name)]),
    };
    seen.names.actions.iter().map(code).collect()
}

fn node(script: &mut Script, program: &Program, actions: &Actions, term: Term) -> Result<Code, OutsideModel> {
    let data = program.terms[term];
    let operands = expressions(script, program, data.exprs(), id)?;
    Ok(match data {
        TermData::Let { var, next, .. } => Code::apply("NLet", [id(var), only(operands)?, id(next)]),
        TermData::Extern { action, next, .. } => {
            // The call for a free function has no result. The model gives it one that nothing reads.
            let result = match program.assigned(term) {
                [] => id(Var::new(program.var_count())),
                results => id(only(results.to_vec())?),
            };
            let action = actions[action].clone();
            Code::apply("NExtern", [result, action, script.list("expression", operands), id(next)])
        }
        TermData::If { then, otherwise, .. } => {
            Code::apply("NIf", [only(operands)?, id(then), id(otherwise)])
        }
        TermData::Return { .. } => Code::apply("NReturn", [only(operands)?]),
        TermData::Fun { group, next } => Code::apply("NFun", [ids(script, &program.groups[group]), id(next)]),
        TermData::App { fun, .. } => Code::apply("NApp", [id(fun), script.list("expression", operands)]),
        TermData::Stuck => Code::atom("(NReturn failing)"),
        TermData::Switch { .. } | TermData::Skip { .. } => {
            return Err(OutsideModel::new("terms other than those of IL text"));
        }
    })
}

pub(crate) fn graph(script: &mut Script, program: &Program, actions: &Actions) -> Result<Code, OutsideModel> {
    let (mut nodes, mut functions) = (Vec::new(), Vec::new());
    for term in program.terms.keys() {
        nodes.push(node(script, program, actions, term)?.on_new_line());
    }
    for (fun, data) in &program.funs {
        // A free function has no body, and no application is left of it.
        let body = data.body.unwrap_or(program.root);
        functions.push(Code::apply("Function", [ids(script, program.params(fun)), id(body)]));
    }
    let (nodes, functions) = (script.list("node", nodes), script.list("function", functions));
    Ok(Code::apply("Graph", [id(program.root), Code::atom(program.var_count()), nodes, functions])
        .on_new_line())
}

/// The parser's variable for each name. Renaming apart leaves these to the inputs.
pub(crate) fn names(script: &mut Script, parsed: &Named) -> Code {
    let pairs = parsed.names.vars.iter();
    let pairs = pairs.map(|(var, name)| Code::apply("Name", [Alphabet::Variable.code(name), id(var)]));
    script.list("(var * var)", pairs.collect())
}

pub(crate) fn equalities(script: &mut Script, equalities: &[Equality]) -> Result<Code, OutsideModel> {
    let mut written = Vec::new();
    for &Equality { side, var, equals } in equalities {
        let equals = match equals {
            Operand::Var(side, var) => Code::apply(&format!("OperandVar {side:?}"), [id(var)]),
            Operand::Const(value) => Code::apply("OperandInt", [integer(value)?]),
            Operand::Truth(_) | Operand::Value(..) | Operand::Within(_) => {
                return Err(OutsideModel::new("facts but equalities"));
            }
        };
        written.push(Code::apply(&format!("Equality {side:?}"), [id(var), equals]));
    }
    Ok(script.list("equality", written))
}

/// A frame becomes equalities in front of each pair's own, which are defined as `name_frame`.
pub(crate) fn proof_relation(
    script: &mut Script,
    name: &str,
    proof: &ProofRelation,
) -> Result<Code, OutsideModel> {
    let frame = format!("{name}_frame");
    if !proof.frame.is_empty() {
        let twins = equalities(script, &Vec::from_iter(proof.frame.iter().copied().map(Equality::of_twins)))?;
        script.define(&frame, &twins);
    }
    let mut pairs = Vec::new();
    for pair in proof.pairs.values() {
        let terms = Code::apply("Both", [id(pair.terms.left), id(pair.terms.right)]);
        let held = pair.held.map_or(Code::atom("None"), |side| Code::atom(format!("(Some {side:?})")));
        let own = equalities(script, &pair.equalities)?;
        let all =
            if proof.frame.is_empty() { own } else { Code::apply("List.app", [Code::atom(&frame), own]) };
        pairs.push(Code::apply("Pair", [terms, held, all]).on_new_line());
    }
    Ok(script.list("paired", pairs))
}
