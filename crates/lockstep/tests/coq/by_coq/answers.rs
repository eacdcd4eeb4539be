//! What the kernel and its whole model answer, on the same lifted functions and certificates.

use lockstep::Relation;
use lockstep_certificate::Certificate;
use lockstep_il::{Cell, Key, Region, Value, Width, Writes};
use lockstep_kernel::{Both, Claim, Equality, Operand, ProofRelation, Reason, Side, Unobserved};
use lockstep_paper::coq::module::{PRELUDE, bits};
use lockstep_wasm::TypeSpace;
use lockstep_wasm::opcode::{GLOBAL_GET, GLOBAL_SET};
use lockstep_wasm::rule::{ModuleWitness, Pairing};

use super::agreement::{ANSWER, as_coq_prints};
use super::coqc::computed_lists;
use super::lifted::{Exported, HELPERS, list, point, program};

const KEYS: &str =
    "#[local] Instance numbers : keys := {| key := list Z; key_eq := list_eq_dec Z.eq_dec |}.\n";
/// Coq takes long to read a larger function.
const MAX_TERMS: usize = 400;

fn key(Key { code, immediates }: Key) -> String {
    format!("({} : list Z)", list([code].into_iter().chain(immediates).map(|number| number.to_string())))
}

fn region(region: Region) -> String {
    format!("{}%positive", region.as_u32() + 1)
}

fn spot(cell: Option<Cell>, key: Key) -> String {
    match cell {
        Some(Cell::Bytes { memory, offset, len, coding }) => {
            format!("(Some (Bytes ([{memory}] : list Z) {offset} {len} {coding}))")
        }
        Some(Cell::Slot(number)) => {
            format!("(Some (Slot ([{number}] : list Z) {}))", ![GLOBAL_GET, GLOBAL_SET].contains(&key.code))
        }
        _ => "None".to_owned(),
    }
}

fn width_of(mask: Value) -> Width {
    if matches!(mask, Value::I32(_)) { Width::W32 } else { Width::W64 }
}

fn opaque(side: &Exported<'_>, id: lockstep_il::Opaque) -> String {
    let data = side.lifted.program.opaques[id];
    let reads = data.reads.map_or("None".to_owned(), |read| format!("(Some {})", region(read)));
    format!(
        "(Opaque {} {} {} {reads} {})",
        key(data.key),
        data.arity,
        data.can_fail,
        spot(data.cell, data.key)
    )
}

fn definition(name: &str, side: &Exported<'_>) -> String {
    let rust = &side.lifted.program;
    let opaque = |id| opaque(side, id);
    let action = |id| {
        let data: lockstep_il::ActionData = rust.actions[id];
        let writes = if let Writes::Only(only) = data.writes {
            format!("(Only {})", region(only))
        } else {
            format!("{:?}", data.writes)
        };
        format!("(Action {} {writes} {})", key(data.key), spot(data.cell, data.key))
    };
    let nodes: Vec<_> =
        rust.terms.keys().map(|term| (point(term), side.node(term, &opaque, &action))).collect();
    program(name, &point(rust.root), &nodes)
}

fn equalities(sides: &Both<Exported<'_>>, equalities: &[Equality]) -> String {
    list(equalities.iter().map(|&Equality { side, var, equals }| {
        let equals = match equals {
            Operand::Var(side, var) => format!("OperandVar {side:?} {}", sides[side].variable(var)),
            Operand::Const(value) => format!("OperandConst {}", bits(value)),
            Operand::Within(mask) => format!("OperandWithin {:?} {}", width_of(mask), bits(mask)),
            Operand::Truth(truth) => format!("OperandTruth {truth}"),
            Operand::Value(side, term) => {
                let exprs = sides[side].lifted.program.terms[term].exprs();
                format!("OperandValue {side:?} {}", sides[side].tokens(exprs, &|id| opaque(&sides[side], id)))
            }
        };
        format!("Equality {side:?} {} ({equals})", sides[side].variable(var))
    }))
}

fn pairs(sides: &Both<Exported<'_>>, proof: &ProofRelation) -> String {
    let twins = |twins: &Both<_>| {
        format!("Both {} {}", sides.left.variable(twins.left), sides.right.variable(twins.right))
    };
    let pairs = list(proof.pairs.values().map(|pair| {
        let held = pair.held.map_or("None".to_owned(), |side| format!("(Some {side:?})"));
        format!(
            "Pair (Both {} {}) {held} {}\n",
            point(pair.terms.left),
            point(pair.terms.right),
            equalities(sides, &pair.equalities)
        )
    }));
    format!("(framed {} {pairs})", list(proof.frame.iter().map(twins)))
}

/// Whether each equality is between values of one width. The Rust kernel has no types, and the model's
/// variables do, so the two may differ on any other.
fn is_well_typed(sides: &Both<Exported<'_>>, proof: &ProofRelation) -> bool {
    proof.pairs.values().flat_map(|pair| &pair.equalities).all(|&Equality { side, var, equals }| {
        let (ty, width) = (sides[side].type_of(var), sides[side].widths[var]);
        match equals {
            Operand::Var(side, var) => ty.is_some() && sides[side].type_of(var) == ty,
            Operand::Const(value) => {
                ty.is_some_and(|ty| format!("{value:?}").starts_with(&format!("{ty:?}")))
            }
            Operand::Truth(_) => true,
            Operand::Value(side, term) => {
                width.is_some() && sides[side].widths[sides[side].lifted.program.assigned(term)[0]] == width
            }
            Operand::Within(mask) => width == Some(width_of(mask)),
        }
    })
}

/// Compares the answers on each pair of functions: for its proof under both relations, and for the `variants` of that
/// under `relation`. Gives each proof with its answer.
pub fn compare(
    name: &str,
    files: Both<&[u8]>,
    certificate: &[u8],
    relation: Relation,
    mut variants: impl FnMut(&Both<Exported<'_>>, &ProofRelation) -> Vec<ProofRelation>,
) -> Vec<(ProofRelation, String)> {
    let mut types = TypeSpace::default();
    let modules = Both::from_fn(|side| types.parse(files[side]).unwrap());
    let certificate = Certificate::from_bytes(certificate).unwrap();
    let witness = &certificate.modules()[0];
    let pairing = Pairing::new(modules.as_ref(), witness).unwrap();
    let (mut script, mut expected) = (format!("{PRELUDE}{HELPERS}{KEYS}{ANSWER}"), Vec::new());
    for functions in witness.function_pairs().filter(|pair| modules.left.body(pair.left).is_some()) {
        let mut lifted = pairing.lift(functions, witness).unwrap();
        // The model does not know what a new object holds.
        for action in
            lifted.left.program.actions.values_mut().chain(lifted.right.program.actions.values_mut())
        {
            action.cell.take_if(|cell| matches!(cell, Cell::Object { .. }));
        }
        let (programs, inputs) =
            (Both::from_fn(|side| &lifted[side].program), &pairing.inputs(functions.left));
        if programs.left.terms.len() > MAX_TERMS {
            continue;
        }
        let sides = Both::from_fn(|side| Exported::new(&modules[side], functions[side], &lifted[side]));
        let proof = witness.relation(functions.left, &lifted).unwrap();
        let mutants = variants(&sides, &proof);
        let mut checks = Vec::new();
        for (position, proof) in [&proof, &proof].into_iter().chain(&mutants).enumerate() {
            let relation = if position < 2 { [Relation::Bisim, Relation::Sim][position] } else { relation };
            let answer = lockstep_kernel::check(Claim { programs, inputs, relation }, proof, &mut Unobserved);
            // The model does not look for the first, and takes seconds to spend a budget.
            let is_left_out = matches!(answer, Err(rejection) if matches!(rejection.reason, Reason::Malformed | Reason::OutOfBudget));
            if !is_left_out && (position < 2 || is_well_typed(&sides, proof)) {
                expected.push((functions.left, position, as_coq_prints(answer), proof.clone()));
                checks.push(format!(
                    "check (Both left right) {} {relation:?} {}",
                    equalities(&sides, inputs),
                    pairs(&sides, proof)
                ));
            }
        }
        if !checks.is_empty() {
            let [left, right] = Side::BOTH.map(|side| definition(side.name(), &sides[side]));
            script += &format!(
                "Module Pair{0}.\n{left}{right}Compute map answer {1}.\nEnd Pair{0}.\n",
                functions.left,
                list(checks)
            );
        }
    }
    let answers = computed_lists(&script);
    assert_eq!(answers.len(), expected.len());
    for ((function, position, kernel, proof), model) in expected.iter().zip(&answers) {
        assert_eq!(kernel, model, "{name}, function {function}, certificate {position}: {proof:?}");
    }
    expected.into_iter().map(|(.., proof)| proof).zip(answers).collect()
}
