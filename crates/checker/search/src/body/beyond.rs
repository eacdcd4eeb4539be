//! The facts of a pair that go beyond equalities: what a variable was computed from, and which bits it can have.
//!
//! As with equalities, a pair starts with all that holds on the first path to it, and each further path
//! removes or widens what does not hold there.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_il::{Term, TermData, Token, Value, Var, Width};
use lockstep_kernel::{Both, Equality, Operand, Side, State};
use lockstep_wasm::lift::{Lifted, Storage};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::ValType;

/// How many operators deep a definition goes, and how many of a variable's assignments are tried.
const MAX_DEPTH: usize = 8;
const MAX_ASSIGNMENTS: usize = 16;
/// What a bound widens to once it has grown, so that a counter does not take a round for each bit.
const WIDE_BOUNDS: [u64; 4] = [1, 0xff, 0xffff, 0xffff_ffff];

/// What a certificate can say of a lifted function's variables.
pub(crate) struct Vocabulary<'a> {
    lifted: &'a Lifted,
    /// The copies, and the terms that apply an instruction's operator.
    assignments: SecondaryMap<Var, Vec<Term>>,
    /// Those that can be named where they are not live.
    lasting: EntitySet<Var>,
}

struct Bound {
    side: Side,
    var: Var,
    width: Width,
    mask: u64,
    has_grown: bool,
}

#[derive(Default)]
pub(super) struct Beyond {
    /// Each variable still has the value of the term that assigned it.
    definitions: Vec<(Side, Var, Term)>,
    bounds: Vec<Bound>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(lifted: &'a Lifted) -> Self {
        let program = &lifted.program;
        let (mut assignments, mut lasting) = (SecondaryMap::<Var, Vec<Term>>::new(), EntitySet::new());
        let computations: FxHashSet<Term> = lifted.computations.iter().map(|&(_, term)| term).collect();
        for (term, &data) in &program.terms {
            let TermData::Let { var, value, .. } = data else { continue };
            if computations.contains(&term) {
                lasting.insert(var);
            }
            if computations.contains(&term) || matches!(program.tokens[value], [Token::Var(_)]) {
                assignments[var].push(term);
            }
        }
        lifted
            .vars
            .iter()
            .filter(|(_, data)| data.storage == Storage::Local)
            .for_each(|(var, _)| _ = lasting.insert(var));
        Self { lifted, assignments, lasting }
    }

    fn width(&self, var: Var) -> Option<Width> {
        match self.lifted.vars.get(var)?.ty? {
            ValType::I32 => Some(Width::W32),
            ValType::I64 => Some(Width::W64),
            _ => None,
        }
    }
}

fn all_bits(width: Width) -> u64 {
    if width == Width::W32 { u32::MAX.into() } else { u64::MAX }
}

fn possible(state: &mut State<'_>, side: Side, var: Var, width: Width) -> u64 {
    let symbol = state.read(side, var);
    u64::MAX.unbounded_shr(state.symbols.possible(width, symbol).leading_zeros())
}

fn defines(state: &mut State<'_>, side: Side, var: Var, term: Term) -> bool {
    state.holds(&Equality { side, var, equals: Operand::Value(side, term) })
}

impl Beyond {
    /// All that holds of `vars` on one path. Adds the variables that the definitions read.
    pub fn observe(state: &mut State<'_>, words: &Both<Vocabulary<'_>>, vars: &mut Vec<(Side, Var)>) -> Self {
        let mut beyond = Self::default();
        let mut known: FxHashSet<(Side, Var)> = vars.iter().copied().collect();
        let mut pending: Vec<_> = vars.iter().map(|&(side, var)| (side, var, 0)).collect();
        while let Some((side, var, depth)) = pending.pop() {
            let (words, program) = (&words[side], state.programs()[side]);
            if let Some(width) = words.width(var) {
                let mask = possible(state, side, var, width);
                beyond.bounds.extend((mask != all_bits(width)).then_some(Bound {
                    side,
                    var,
                    width,
                    mask,
                    has_grown: false,
                }));
            }
            let reads = |term: Term| program.reads(program.terms[term].exprs());
            let can_be_stated = |&term: &Term| {
                depth < MAX_DEPTH && reads(term).all(|read| read != var && words.lasting.contains(read))
            };
            let mut terms =
                words.assignments[var].iter().copied().filter(can_be_stated).take(MAX_ASSIGNMENTS);
            let Some(term) = terms.find(|&term| defines(state, side, var, term)) else { continue };
            // The equalities take care of a copy.
            if !matches!(program.tokens[program.terms[term].exprs()], [Token::Var(_)]) {
                beyond.definitions.push((side, var, term));
            }
            for read in reads(term).filter(|&read| known.insert((side, read))) {
                vars.push((side, read));
                pending.push((side, read, depth + 1));
            }
        }
        // An operand is mostly computed earlier in the code than its use.
        beyond.definitions.sort_by_key(|&(side, _, term)| (side == Side::Right, term));
        beyond
    }

    /// Keeps what also holds on this path. Says whether anything was lost.
    pub fn meet(&mut self, state: &mut State<'_>) -> bool {
        let count = self.definitions.len();
        self.definitions.retain(|&(side, var, term)| defines(state, side, var, term));
        let mut is_changed = self.definitions.len() < count;
        self.bounds.retain_mut(|bound| {
            let mask = possible(state, bound.side, bound.var, bound.width);
            if mask > bound.mask {
                let wide = || WIDE_BOUNDS.into_iter().find(|&wide| wide >= mask).unwrap_or(u64::MAX);
                bound.mask = if std::mem::replace(&mut bound.has_grown, true) { wide() } else { mask };
                is_changed = true;
            }
            bound.mask < all_bits(bound.width)
        });
        is_changed
    }

    /// With `equalities`, in the order in which they are to be assumed. Each is stated of the first
    /// variable of its class, which the others then follow.
    pub fn stated(&self, equalities: &[Equality]) -> Vec<Equality> {
        let classes: FxHashMap<_, _> =
            equalities.iter().map(|fact| ((fact.side, fact.var), fact.equals)).collect();
        let bounds = self.bounds.iter().filter(|bound| !classes.contains_key(&(bound.side, bound.var)));
        let within = |&Bound { side, var, width, mask, .. }: &Bound| Equality {
            side,
            var,
            equals: Operand::Within(Value::int(width, mask as i64)),
        };
        let mut facts: Vec<_> = bounds.map(within).chain(equalities.iter().copied()).collect();
        let mut followers = FxHashMap::<_, Vec<Equality>>::default();
        for &fact in equalities.iter().filter(|_| !self.definitions.is_empty()) {
            if let Operand::Var(side, var) = fact.equals {
                followers.entry((side, var)).or_default().push(fact);
            }
        }
        let mut defined = FxHashSet::default();
        for &(evaluator, var, term) in &self.definitions {
            let (side, var) = match classes.get(&(evaluator, var)) {
                None => (evaluator, var),
                Some(&Operand::Var(side, var)) => (side, var),
                Some(_) => continue,
            };
            if defined.insert((side, var)) {
                facts.push(Equality { side, var, equals: Operand::Value(evaluator, term) });
                facts.extend(followers.get(&(side, var)).into_iter().flatten());
            }
        }
        facts
    }
}
