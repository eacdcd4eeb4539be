//! What a certificate can say of a lifted function's variables.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_il::IntOp::{And, Extend8S, Extend16S, Extend32S};
use lockstep_il::{Op, Term, TermData, Token, Value, Var, Width};
use lockstep_wasm::lift::{Lifted, Storage};
use rustc_hash::FxHashSet;
use wasmparser::ValType;

/// How many of a variable's assignments are tried at a pair, and how many of the computations that read it.
const MAX_ASSIGNMENTS: usize = 16;
const MAX_READERS: usize = 8;
/// Among how many readers those are looked for.
const READERS_IN_SIGHT: usize = 64;

pub(crate) struct Vocabulary<'a> {
    lifted: &'a Lifted,
    /// The copies, and the terms that apply an instruction's operator.
    assignments: SecondaryMap<Var, Vec<Term>>,
    /// The terms that apply an operator which cannot fail, in order.
    readers: SecondaryMap<Var, Vec<Term>>,
    /// One reader for each way in which a variable is cut short. An optimiser knows such things of a
    /// local throughout the function.
    narrowings: SecondaryMap<Var, Vec<Term>>,
    /// Those that can be named where they are not live.
    lasting: EntitySet<Var>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(lifted: &'a Lifted) -> Self {
        let program = &lifted.program;
        let mut words = Self {
            lifted,
            assignments: SecondaryMap::new(),
            readers: SecondaryMap::new(),
            narrowings: SecondaryMap::new(),
            lasting: EntitySet::new(),
        };
        let computations: FxHashSet<Term> = lifted.computations.iter().map(|&(_, term)| term).collect();
        for (term, &data) in &program.terms {
            let TermData::Let { var, value, .. } = data else { continue };
            let is_computation = computations.contains(&term);
            words.lasting.extend(is_computation.then_some(var));
            if is_computation && !program.can_fail(value) {
                program.reads(value).for_each(|read| words.readers[read].push(term));
                if let [Token::Var(read), Token::Op(Op::Int(Extend8S | Extend16S | Extend32S, _))]
                | [Token::Var(read), Token::Const(Value::I32(0xff | 0xffff)), Token::Op(Op::Int(And, _))] =
                    program.tokens[value]
                    && words.narrowings[read]
                        .iter()
                        .all(|&known| program.tokens[program.terms[known].exprs()] != program.tokens[value])
                {
                    words.narrowings[read].push(term);
                }
            }
            if is_computation || matches!(program.tokens[value], [Token::Var(_)]) {
                words.assignments[var].push(term);
            }
        }
        words.lasting.extend(
            lifted.vars.iter().filter(|(_, data)| data.storage == Storage::Local).map(|(var, _)| var),
        );
        words
    }

    pub fn width(&self, var: Var) -> Option<Width> {
        match self.lifted.vars.get(var)?.ty? {
            ValType::I32 => Some(Width::W32),
            ValType::I64 => Some(Width::W64),
            _ => None,
        }
    }

    /// Some of those whose operands are still there afterwards, and `latest` first.
    pub fn assignments(&self, var: Var, latest: Option<Term>) -> impl Iterator<Item = Term> + '_ {
        let (program, all) = (&self.lifted.program, &self.assignments[var]);
        let can_be_stated = move |&term: &Term| {
            program.reads(program.terms[term].exprs()).all(|read| read != var && self.lasting.contains(read))
        };
        let latest = latest.filter(|term| all.binary_search(term).is_ok());
        latest.into_iter().chain(all.iter().copied()).filter(can_be_stated).take(MAX_ASSIGNMENTS)
    }

    /// The narrowings of `var`, and the next few other computations on it: from `at` on, and then from the start.
    pub fn readers(&self, var: Var, at: Term) -> impl Iterator<Item = Term> + '_ {
        let (program, readers) = (&self.lifted.program, &self.readers[var]);
        let (earlier, later) = readers
            .split_at(readers.partition_point(|&term| self.lifted.offsets[term] < self.lifted.offsets[at]));
        let mut seen = Vec::new();
        let is_new = move |&term: &Term| {
            let tokens = &program.tokens[program.terms[term].exprs()];
            let is_new = !seen.contains(&tokens);
            seen.extend(is_new.then_some(tokens));
            is_new
        };
        self.narrowings[var]
            .iter()
            .chain(later)
            .chain(earlier)
            .copied()
            .take(READERS_IN_SIGHT)
            .filter(is_new)
            .take(MAX_READERS)
    }
}
