//! For each function of a sample, Coq's checker proves the Rust lifter's IL bisimilar to the verified lifter's.
//!
//! The two differ in their variables and terms, and in how they speak of outcomes. Each opaque operator and
//! system call keeps the class that Rust gave it, and is named after the first instruction with its key.

use std::cell::RefCell;
use std::collections::HashMap;

use lockstep_certificate::Place;
use lockstep_il::{Key, Region, Term, TermData, Var, Writes};
use lockstep_paper::coq::module::{Body, Layout, PRELUDE, outline};
use lockstep_wasm::lift::{Origin, lift};
use lockstep_wasm::{FuncIdx, Guide, Module, Pseudo, Space, TypeSpace, View};
use rayon::prelude::*;

use super::coqc::computed_lists;
use super::lifted::{Exported, HELPERS, list, point, program};
use super::samples;

/// Coq takes long to read a larger function.
const MAX_BYTES: usize = 1500;

struct Comparison<'a> {
    module: &'a Module<'a>,
    function: FuncIdx,
    body: &'a Body,
    layout: Layout<'a>,
    rust: Exported<'a>,
    instructions: RefCell<HashMap<Key, String>>,
}

impl Comparison<'_> {
    /// The model's name for `key`, given an instruction that has it.
    fn name(&self, key: Key, origin: Origin) -> String {
        let tag = if key.immediates[0] == 0 {
            "None".to_owned()
        } else {
            format!("(Some {}%N)", key.immediates[1])
        };
        let instruction = match origin {
            Origin::Pseudo(Pseudo::Matches) => return format!("(key_of (Exception HasTag {tag}))"),
            Origin::Pseudo(Pseudo::Caught) => return tag,
            _ => self
                .body
                .steps
                .iter()
                .find(|step| Some(step.offset) == origin.offset())
                .and_then(|step| step.text.clone()),
        };
        format!(
            "(key_of ({}))",
            self.instructions.borrow_mut().entry(key).or_insert_with(|| instruction.unwrap())
        )
    }

    fn region(&self, region: Region) -> String {
        let location = match region.as_u32() {
            0 => "Own Memories 1".to_owned(),
            1 => "Own Tables 1".to_owned(),
            3 => "Imported Globals (Name EmptyString EmptyString 0)".to_owned(),
            own => format!("Own Globals {}", own - 4 + self.module.import_count(Space::Global) + 1),
        };
        format!("(region_of ({location}))")
    }

    /// The variable for position `index` of a call's outcome, before the results are taken.
    fn outcome(&self, index: usize) -> String {
        format!("({} {})", if index == 0 { "V32" } else { "VAny" }, self.rust.lifted.vars.len() + 1 + index)
    }

    /// The terms for `term`. `extra` numbers one that follows it.
    fn nodes(&self, term: Term, extra: &str, thrown: &str) -> Vec<String> {
        let (lifted, program) = (self.rust.lifted, &self.rust.lifted.program);
        let opaque = |id| {
            let data: lockstep_il::OpaqueData = program.opaques[id];
            let reads =
                data.reads.map_or("None".to_owned(), |region| format!("(Some {})", self.region(region)));
            format!(
                "(Opaque {0} {1} {2} {reads} (spot_of {0}))",
                self.name(data.key, lifted.opaques[id]),
                data.arity,
                data.can_fail
            )
        };
        let (data, results) = (program.terms[term], program.assigned(term));
        let TermData::Extern { action, args, next, .. } = data else {
            return vec![match data {
                TermData::Return { values } => {
                    format!("NReturn (TConst 0 :: {})", self.rust.tokens(values, &opaque))
                }
                // The model's null and zero vector are plain constants.
                TermData::Let { var, next, .. } if let Some(value) = self.plain_constant(term) => {
                    format!("NAssign [{}] [TConst {value}] {}", self.rust.variable(var), point(next))
                }
                _ => self.rust.node(term, &opaque, &|_| unreachable!()),
            }];
        };
        let (origin, key, operands, next) = (
            lifted.actions[action],
            program.actions[action].key,
            self.rust.tokens(args, &opaque),
            point(next),
        );
        let call = |name: String, results: Vec<String>, next: &str| {
            let writes = match program.actions[action].writes {
                Writes::Everything => "Everything".to_owned(),
                Writes::Only(region) => format!("(Only {})", self.region(region)),
                Writes::Nothing => format!("(unread {name})"),
            };
            let results = list(
                results.iter().enumerate().map(|(position, result)| format!("({result}, {position}%nat)")),
            );
            format!("NExtern {results} (Action {name} {writes} (spot_of {name})) {operands} {next}")
        };
        let last_first: Vec<_> = results.iter().rev().map(|&var| self.rust.variable(var)).collect();
        match origin {
            Origin::Call { guarded: true, .. } => {
                let most = self.module.types.keys().map(|ty| self.module.func_type(ty).results().len());
                let outcome = last_first
                    .into_iter()
                    .chain((1..=most.max().unwrap_or(0)).map(|index| self.outcome(index)));
                vec![call(self.name(key, origin), outcome.collect(), &next)]
            }
            Origin::Call { .. } | Origin::TailCall { .. } => {
                let outcome = [self.outcome(0)].into_iter().chain(last_first).collect();
                vec![
                    call(self.name(key, origin), outcome, extra),
                    format!("NIf [TVar {}] {thrown} {next}", self.outcome(0)),
                ]
            }
            Origin::Pseudo(Pseudo::Results) => {
                let values = list((1..=results.len()).map(|index| format!("TVar {}", self.outcome(index))));
                vec![format!("NAssign {} {values} {next}", list(last_first))]
            }
            Origin::Pseudo(Pseudo::Propagate) => vec![format!("NAssign [] [] {thrown}")],
            Origin::Pseudo(Pseudo::Caught) => {
                let payload = if key.immediates[0] == 0 {
                    0
                } else {
                    self.module.payload(lockstep_wasm::TagIdx(key.immediates[1])).len()
                };
                let name = format!(
                    "(key_of (Exception (Unpack {}) {}))",
                    results.len() > payload,
                    self.name(key, origin)
                );
                vec![call(name, last_first, &next)]
            }
            _ => vec![call(self.name(key, origin), last_first, &next)],
        }
    }

    fn plain_constant(&self, term: Term) -> Option<u128> {
        let program = &self.rust.lifted.program;
        let &[lockstep_il::Token::Op(lockstep_il::Op::Opaque(id))] =
            &program.tokens[program.terms[term].exprs()]
        else {
            return None;
        };
        let Key { code, immediates } = program.opaques[id].key;
        let is_constant =
            [lockstep_wasm::opcode::REF_NULL, lockstep_wasm::opcode::V128_CONST].contains(&code);
        is_constant.then(|| immediates.iter().rev().fold(0, |value, &word| value << 32 | u128::from(word)))
    }

    /// Computes the checker's answer, with each cut paired with the model's term for it.
    fn script(&self) -> String {
        let (function, lifted) = (self.function, self.rust.lifted);
        let count = lifted.program.terms.len();
        let (thrown, results) =
            (format!("{}%positive", 2 * count + 1), self.module.signature(function).results().len());
        let mut nodes = vec![(thrown.clone(), format!("NReturn (map TConst (threw {results}))"))];
        for term in lifted.program.terms.keys() {
            let points = [point(term), point(Term::from_u32(term.as_u32() + count as u32))];
            nodes.extend(points.clone().into_iter().zip(self.nodes(term, &points[1], &thrown)));
        }
        let equalities = |point, places: &mut dyn Iterator<Item = (Place, Var)>| {
            list(places.map(|(place, var)| {
                format!(
                    "Equality Right {} (OperandVar Left {})",
                    self.rust.variable(var),
                    self.layout.variable(point, place).unwrap()
                )
            }))
        };
        let locals =
            |count: usize| (0..count as u32).map(|index| (Place::Variable(index), Var::from_u32(index)));
        let pairs = list(lifted.cuts.iter().map(|cut| {
            let stack = (0..).map(Place::Stack).zip(lifted.program.var_lists[cut.stack].iter().copied());
            let equalities = equalities(cut.point, &mut locals(self.body.locals.len()).chain(stack));
            format!(
                "Pair (Both {} {}) None {equalities}\n",
                self.layout.term(cut.point).unwrap(),
                point(cut.term)
            )
        }));
        let inputs = equalities(
            lockstep_wasm::Point::Before(0),
            &mut locals(self.module.signature(function).params().len()),
        );
        let rust = program("rust", &point(lifted.program.root), &nodes);
        format!(
            "Module Function{function}.\n{rust}Compute [compare {function} code_{function} rust {inputs} {pairs}].\nEnd Function{function}.\n"
        )
    }
}

/// Gives how many functions were compared.
fn compare(name: &str, bytes: &[u8], at_most: usize) -> usize {
    let module = TypeSpace::default().parse(bytes).unwrap();
    let mut functions = module.defined_functions();
    functions.retain(|&function| module.body_size(function) <= MAX_BYTES);
    let sample: Vec<_> =
        functions.iter().copied().step_by(functions.len().div_ceil(at_most).max(1)).collect();
    let (definitions, bodies) = outline(&module, &sample).unwrap();
    let mut script = format!("{PRELUDE}{definitions}{HELPERS}{}", include_str!("lifter.v"));
    for (function, body) in &bodies {
        let (function, view) = (*function, View::plain(&module, true));
        let mut cuts: Vec<_> = lift(&view, function, &Guide::default())
            .unwrap()
            .labels
            .values()
            .filter_map(|label| label.point)
            .collect();
        cuts.sort_unstable();
        let lifted = lift(&view, function, &Guide { cuts, calls: Vec::new() }).unwrap().with_shortcuts();
        let rust = Exported::new(&module, function, &lifted);
        script += &Comparison {
            module: &module,
            function,
            body,
            layout: Layout::new(&module, &bodies, function, &[]).unwrap(),
            rust,
            instructions: RefCell::default(),
        }
        .script();
    }
    let answers = computed_lists(&script);
    assert_eq!(answers.len(), bodies.len());
    for ((function, _), answer) in bodies.iter().zip(answers) {
        assert_eq!(answer, "Accepted 0", "{name}, function {function}");
    }
    bodies.len()
}

#[test]
#[ignore = "needs Coq"]
fn the_two_lifters_agree_on_generated_modules() {
    let compared: usize = samples::modules(4).par_iter().map(|(name, bytes)| compare(name, bytes, 20)).sum();
    println!("{compared} functions");
    assert!(compared >= 20);
}

#[test]
#[ignore = "needs Coq, and the corpus"]
fn the_two_lifters_agree_on_the_corpus() {
    let corpus = std::path::PathBuf::from(
        std::env::var_os("LOCKSTEP_CORPUS").expect("LOCKSTEP_CORPUS names the corpus"),
    );
    let compare =
        |name: &&str| compare(name, &std::fs::read(corpus.join(format!("{name}.wasm"))).unwrap(), 15);
    let compared: usize = ["treesitter", "sqlite-O2", "quickjs", "resvg"].par_iter().map(compare).sum();
    println!("{compared} functions");
    assert!(compared >= 50);
}
