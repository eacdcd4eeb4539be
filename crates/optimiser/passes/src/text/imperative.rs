//! IL/F to IL/I, by parallel moves and register assignment.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::{Program, Semantics, Var};
use lockstep_kernel::{Operand, Relation, Side};
use lockstep_source::il::Named;
use rustc_hash::FxHashSet;

use super::Rewritten;
use super::names::{FreshNames, avoid_capture, name_new_variables};
use crate::lower::{Lifetimes, Register, Registers, rename};
use crate::{Form, Optimizer, Pass, Sort, Target};

/// Converts a parsed IL/F program to one without parameters. Unreachable code has no lifetimes to
/// assign registers by, and goes.
pub fn to_imperative(parsed: &Named) -> Rewritten {
    let mut named = parsed.renamed_apart();
    let target = Target::new(Form::Text(Semantics::Imperative));
    let mut optimizer = Optimizer::new(named.program, target, Relation::Bisim);
    optimizer.run(&[Pass::Uce]);
    optimizer.remove_params();
    optimizer.coalesce();
    let mut proof = optimizer.proof_relation();
    named.program = optimizer.program;
    let named_vars = named.names.vars.len();
    name_new_variables(&mut named);
    // A temporary that has merged with a parameter reads better under the parameter's name.
    for equality in proof.pairs.values().flat_map(|pair| &pair.equalities) {
        if let Operand::Var(_, original) = equality.equals
            && equality.var.index() >= named_vars
        {
            named.names.vars[equality.var] = named.names.vars[original].clone();
        }
    }

    let flow = Flow::new(&named.program);
    let (owners, owner_of) = assign_registers(&named.program, &flow);
    let storage = |var: Var| owner_of[var].unwrap_or(var);
    rename(&mut named.program, &flow, storage);
    let equalities = proof.pairs.values_mut().flat_map(|pair| &mut pair.equalities);
    equalities
        .filter(|equality| equality.side == Side::Right)
        .for_each(|equality| equality.var = storage(equality.var));

    let names = &mut named.names.vars;
    let (mut fresh, mut taken) = (FreshNames::avoiding(names.values()), FxHashSet::default());
    for &owner in owners.values() {
        if !taken.insert(names[owner].clone()) {
            names[owner] = fresh.like(&names[owner]);
        }
    }
    avoid_capture(&mut named, Semantics::Imperative);
    Rewritten { named, proof }
}

/// The first variable of each register, inputs before all others, and that of each variable's.
fn assign_registers(
    program: &Program,
    flow: &Flow,
) -> (PrimaryMap<Register, Var>, SecondaryMap<Var, Option<Var>>) {
    let liveness = Liveness::new(program, flow);
    let lifetimes = Lifetimes::of_terms(program, flow, &liveness);
    let (mut registers, mut owners) = (Registers::default(), PrimaryMap::new());
    let mut owner_of: SecondaryMap<Var, Option<Var>> = SecondaryMap::new();
    // In the order of time, so that each register's spans are only ever appended to.
    let mut vars: Vec<_> =
        (0..program.var_count()).map(Var::new).filter(|&var| !lifetimes.of(var).is_empty()).collect();
    vars.sort_by_key(|&var| lifetimes.of(var)[0].start);
    for input in liveness.at(Block::ENTRY) {
        registers.add(Sort::default(), lifetimes.of(input));
        owners.push(input);
        owner_of[input] = Some(input);
    }
    let inputs = owners.len();
    let mut assigned = Vec::new();
    for var in vars.into_iter().filter(|&var| owner_of[var].is_none()) {
        let register = registers.assign(Sort::default(), lifetimes.of(var));
        match owners.get_mut(register) {
            Some(owner) if register.index() >= inputs => *owner = var.min(*owner),
            Some(_) => {}
            None => _ = owners.push(var),
        }
        assigned.push((var, register));
    }
    assigned.into_iter().for_each(|(var, register)| owner_of[var] = Some(owners[register]));
    (owners, owner_of)
}
