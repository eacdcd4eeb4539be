//! A pass of your own, proved by Lockstep's kernel: `cargo run --example constant_parameters`.
//!
//! If every application of a function passes the same literal for a parameter, the pass removes
//! the parameter and binds it at the start of the body. It has a twin with a bug, which the kernel
//! rejects.

use std::collections::HashMap;
use std::error::Error;

use lockstep::il::{self, Builder, Expr, Operand, Part, Program, ProofRelation, Term};
use lockstep::{CheckOptions, Checked, Verdict};

/// The literal that a parameter always has, by the function's name and the parameter's position.
/// Functions that share a name share their entries, so shadowing needs no care.
pub type Literals = HashMap<(String, usize), Option<i32>>;

/// The function, position and value of each argument, with `None` for one that is no literal.
fn arguments(program: &Program) -> Vec<((String, usize), Option<i32>)> {
    let mut found = Vec::new();
    for id in program.terms() {
        let Term::App { function, arguments } = program.term(id) else { continue };
        for (position, argument) in arguments.iter().enumerate() {
            let literal = if let [Part::Constant(value)] = argument.parts() { Some(*value) } else { None };
            found.push(((function.clone(), position), literal));
        }
    }
    found
}

/// The analysis.
pub fn literals(program: &Program) -> Literals {
    let mut literals = Literals::new();
    for (parameter, literal) in arguments(program) {
        let known = literals.entry(parameter).or_insert(literal);
        if *known != literal {
            *known = None;
        }
    }
    literals
}

/// Its twin believes whichever application comes last.
pub fn literals_with_bug(program: &Program) -> Literals {
    arguments(program).into_iter().collect()
}

/// The transformation.
fn specialize(program: &Program, literals: &Literals) -> Result<Program, lockstep::Error> {
    let literal = |function: &str, position| *literals.get(&(function.to_owned(), position))?;
    let mut builder = Builder::from(program);
    for id in program.terms() {
        let mut term = program.term(id);
        match &mut term {
            Term::App { function, arguments } => {
                let mut positions = 0..;
                arguments.retain(|_| positions.next().and_then(|at| literal(function, at)).is_none());
            }
            Term::Fun { definitions, .. } => {
                for definition in definitions {
                    for position in (0..definition.parameters.len()).rev() {
                        let Some(value) = literal(&definition.name, position) else { continue };
                        let (variable, value) =
                            (definition.parameters.remove(position), Expr::constant(value));
                        definition.body = builder.add(Term::Let { variable, value, next: definition.body });
                    }
                }
            }
            _ => {}
        }
        *builder.term_mut(id) = term;
    }
    builder.finish(program.root())
}

/// Why it is right: on entry to a function, a removed parameter has its literal on the left, and
/// every other variable has the same value on both sides.
fn proof_relation(before: &Program, after: &Program, literals: &Literals) -> ProofRelation {
    let mut relation = ProofRelation::new();
    for (old, new) in before.definitions().zip(after.definitions()) {
        let equality = |variable: &str| {
            let position = old.parameters.iter().position(|parameter| parameter == variable);
            let literal = position.and_then(|position| *literals.get(&(old.name.clone(), position))?);
            (
                Operand::Left(variable.into()),
                literal.map_or(Operand::Right(variable.into()), Operand::Constant),
            )
        };
        relation.pair(old.body, new.body, after.variables().map(equality));
    }
    relation
}

/// Runs the pass, and has the kernel check this run.
pub fn run_pass(
    before: &Program,
    literals: &Literals,
    options: &CheckOptions,
) -> Result<(Program, Checked), lockstep::Error> {
    let after = specialize(before, literals)?;
    let checked = il::prove(before, &after, &proof_relation(before, &after, literals), options)?;
    Ok((after, checked))
}

pub fn main() -> Result<(), Box<dyn Error>> {
    let before = Program::parse(
        "fun count(i, step) =
           if i < n then let r = put(i) in count(i + step, 2) else i
         in count(0, 2)",
    )?;

    let (after, checked) = run_pass(&before, &literals(&before), &CheckOptions::new())?;
    println!("{after}{}\n", checked.verdict());
    assert_eq!(checked.verdict(), Verdict::Proved);

    let (after, checked) = run_pass(&before, &literals_with_bug(&before), &CheckOptions::new())?;
    println!("{after}{}\n{}", checked.verdict(), checked.failures()[0]);
    assert_eq!(checked.verdict(), Verdict::Unknown);
    Ok(())
}
