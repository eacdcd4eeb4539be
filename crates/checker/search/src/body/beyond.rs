//! The facts of a pair that go beyond equalities: which computation gives a variable's value, which bits it can have,
//! and whether it is true.
//!
//! As with equalities, a pair starts with all that holds on the first path to it, and each further path
//! removes or widens what does not hold there.

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Term, Token, Value, Var, Width};
use lockstep_kernel::{Both, Equality, Operand, Side, State};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::vocabulary::Vocabulary;

/// How many operators deep a definition goes.
const MAX_DEPTH: usize = 8;
/// What a bound widens to once it has grown, so that a counter does not take a round for each bit.
const WIDE_BOUNDS: [u64; 4] = [1, 0xff, 0xffff, 0xffff_ffff];

type Holder = (Side, Var);
/// Gives a variable's latest assignment on the path.
pub(super) type Origins<'a> = &'a dyn Fn(Side, Var) -> Option<Term>;

/// `holder` has the value that `term` would give now. That may be the term that assigned it, or one
/// that either side has yet to reach.
struct Definition {
    holder: Holder,
    evaluator: Side,
    term: Term,
    reads: SmallVec<[Var; 3]>,
}

/// The variables that the equalities make equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Constant(Value),
    Led(Holder),
}

struct Classes(FxHashMap<Holder, Class>);

struct Bound {
    side: Side,
    var: Var,
    width: Width,
    mask: u64,
    has_grown: bool,
}

#[derive(Default)]
pub(super) struct Beyond {
    /// The preferred come first.
    definitions: Vec<Definition>,
    bounds: Vec<Bound>,
    /// The variables that the paths have found true, or false.
    truths: Vec<(Holder, bool)>,
    /// The assignment that gave each variable its value on the first path.
    pub origins: FxHashMap<Holder, Term>,
}

fn all_bits(width: Width) -> u64 {
    if width == Width::W32 { u32::MAX.into() } else { u64::MAX }
}

fn possible(state: &mut State<'_>, side: Side, var: Var, width: Width) -> u64 {
    let symbol = state.read(side, var);
    u64::MAX.unbounded_shr(state.symbols.possible(width, symbol).leading_zeros())
}

fn truth_fact(&((side, var), truth): &(Holder, bool)) -> Equality {
    Equality { side, var, equals: Operand::Truth(truth) }
}

impl Definition {
    fn new(state: &State<'_>, holder: Holder, evaluator: Side, term: Term) -> Self {
        let program = state.programs()[evaluator];
        Self { holder, evaluator, term, reads: program.reads(program.terms[term].exprs()).collect() }
    }

    fn of(&self, (side, var): Holder) -> Equality {
        Equality { side, var, equals: Operand::Value(self.evaluator, self.term) }
    }

    fn holds(&self, state: &mut State<'_>) -> bool {
        state.holds(&self.of(self.holder))
    }
}

/// Only to be compared with symbols that exist by now.
fn value_of(state: &mut State<'_>, side: Side, term: Term) -> Option<Symbol> {
    let mark = state.mark();
    state.step(side, term);
    state.restore(mark);
    state.values(side).first().copied()
}

impl Classes {
    fn new(equalities: &[Equality]) -> Self {
        let member = |fact: &Equality| match fact.equals {
            Operand::Const(value) => Some(((fact.side, fact.var), Class::Constant(value))),
            Operand::Var(side, var) => Some(((fact.side, fact.var), Class::Led((side, var)))),
            _ => None,
        };
        Self(equalities.iter().filter_map(member).collect())
    }

    fn of(&self, holder: Holder) -> Class {
        self.0.get(&holder).copied().unwrap_or(Class::Led(holder))
    }
}

impl Beyond {
    /// All that holds of `vars` on one path to `at`, which has these `origins`. Adds the variables that the definitions read.
    pub fn observe(
        state: &mut State<'_>,
        words: &Both<Vocabulary<'_>>,
        at: Both<Term>,
        origins: Origins<'_>,
        vars: &mut Vec<Holder>,
    ) -> Self {
        let mut beyond = Self::default();
        let needed: FxHashSet<Holder> = vars.iter().copied().collect();
        beyond.look_back(state, words, origins, vars, needed.clone());
        let mut holders = FxHashMap::default();
        for &(side, var) in vars.iter() {
            holders.entry(state.read(side, var)).or_insert((side, var));
        }
        let mut seen = FxHashSet::default();
        for &(side, var) in &vars[..needed.len()] {
            let symbol = state.read(side, var);
            let truth = state.truth(symbol).filter(|_| state.symbols.as_constant(symbol).is_none());
            beyond.truths.extend(truth.map(|truth| ((side, var), truth)));
            for term in words[side].readers(var, at[side]).filter(|&term| seen.insert((side, term))) {
                let program = state.programs()[side];
                if program.reads(program.terms[term].exprs()).all(|read| needed.contains(&(side, read)))
                    && let Some(&holder) = value_of(state, side, term).and_then(|value| holders.get(&value))
                {
                    let definition = Definition::new(state, holder, side, term);
                    beyond.definitions.extend(definition.holds(state).then_some(definition));
                }
            }
        }
        beyond
    }

    /// Notes the bounds of `vars`, and what they were computed from.
    fn look_back(
        &mut self,
        state: &mut State<'_>,
        words: &Both<Vocabulary<'_>>,
        origins: Origins<'_>,
        vars: &mut Vec<Holder>,
        mut known: FxHashSet<Holder>,
    ) {
        let mut pending: Vec<_> = vars.iter().map(|&(side, var)| (side, var, 0)).collect();
        while let Some((side, var, depth)) = pending.pop() {
            let (words, program) = (&words[side], state.programs()[side]);
            if let Some(width) = words.width(var) {
                let bound =
                    Bound { side, var, width, mask: possible(state, side, var, width), has_grown: false };
                self.bounds.extend((bound.mask != all_bits(width)).then_some(bound));
            }
            let mut terms = words.assignments(var, origins(side, var)).filter(|_| depth < MAX_DEPTH);
            let defines =
                |&term: &Term| state.holds(&Equality { side, var, equals: Operand::Value(side, term) });
            let Some(term) = terms.find(defines) else { continue };
            self.origins.insert((side, var), term);
            let definition = Definition::new(state, (side, var), side, term);
            for &read in definition.reads.iter().filter(|&&read| known.insert((side, read))) {
                vars.push((side, read));
                pending.push((side, read, depth + 1));
            }
            // The equalities take care of a copy.
            if !matches!(program.tokens[program.terms[term].exprs()], [Token::Var(_)]) {
                self.definitions.push(definition);
            }
        }
        self.definitions.sort_by_key(|definition| (definition.evaluator == Side::Right, definition.term));
    }

    /// Keeps what also holds on this path, as `equalities` are about to. Says whether anything was lost.
    pub fn meet(&mut self, state: &mut State<'_>, equalities: &[Equality]) -> bool {
        let (mut is_changed, mut heirs) = (false, None);
        self.definitions.retain_mut(|definition| {
            if definition.holds(state) {
                return true;
            }
            is_changed = true;
            // If its holder's class splits, it may go with another part.
            let (classes, heirs) = heirs.get_or_insert_with(|| {
                let (classes, mut heirs) = (Classes::new(equalities), FxHashMap::default());
                for &Equality { side, var, .. } in equalities {
                    heirs.entry((classes.of((side, var)), state.read(side, var))).or_insert((side, var));
                }
                (classes, heirs)
            });
            let class = classes.of(definition.holder);
            let heir = value_of(state, definition.evaluator, definition.term)
                .and_then(|value| heirs.get(&(class, value)));
            let leader = if let Class::Led(leader) = class { Some(leader) } else { None };
            leader.into_iter().chain(heir.copied()).any(|holder| {
                definition.holder = holder;
                definition.holds(state)
            })
        });
        self.bounds.retain_mut(|bound| {
            let mask = possible(state, bound.side, bound.var, bound.width);
            if mask > bound.mask {
                let wide = || WIDE_BOUNDS.into_iter().find(|&wide| wide >= mask).unwrap_or(u64::MAX);
                bound.mask = if std::mem::replace(&mut bound.has_grown, true) { wide() } else { mask };
                is_changed = true;
            }
            bound.mask < all_bits(bound.width)
        });
        let count = self.truths.len();
        self.truths.retain(|truth| state.holds(&truth_fact(truth)));
        is_changed || self.truths.len() < count
    }

    /// With `equalities`, in the order in which they are to be assumed. Each is stated of the first
    /// variable of its class, which the others then follow.
    pub fn stated(&self, equalities: &[Equality]) -> Vec<Equality> {
        let classes = Classes::new(equalities);
        let bounds = self.bounds.iter().filter(|bound| !classes.0.contains_key(&(bound.side, bound.var)));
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
        for (leader, definition) in self.in_order(&classes) {
            facts.push(definition.of(leader));
            facts.extend(followers.get(&leader).into_iter().flatten());
        }
        let is_constant = |holder: Holder| matches!(classes.of(holder), Class::Constant(_));
        facts.extend(self.truths.iter().filter(|truth| !is_constant(truth.0)).map(truth_fact));
        facts
    }

    /// One definition for a class, after those of the classes that it reads, as far as no cycle prevents that.
    fn in_order(&self, classes: &Classes) -> Vec<(Holder, &Definition)> {
        let mut waiting = FxHashMap::default();
        // What ties a value of one side to the other side matters most.
        let mut shared = FxHashSet::default();
        shared
            .extend(classes.0.iter().filter(|(holder, _)| holder.0 == Side::Right).map(|(_, &class)| class));
        let is_tie = |definition: &&Definition| match classes.of(definition.holder) {
            class @ Class::Led((side, _)) => {
                side != definition.evaluator && (side == Side::Right || !shared.contains(&class))
            }
            Class::Constant(_) => false,
        };
        for definition in self.definitions.iter().filter(is_tie).chain(&self.definitions) {
            waiting.entry(classes.of(definition.holder)).or_insert(definition);
        }
        let (mut ordered, mut path) = (Vec::new(), Vec::new());
        for first in &self.definitions {
            let mut next = Some(first.holder);
            loop {
                if let Some(class @ Class::Led(leader)) = next.map(|holder| classes.of(holder)) {
                    path.extend(
                        waiting
                            .remove(&class)
                            .map(|definition| (leader, definition, definition.reads.iter())),
                    );
                }
                let Some((leader, definition, reads)) = path.last_mut() else { break };
                next = reads.next().map(|&read| (definition.evaluator, read));
                if next.is_none() {
                    ordered.push((*leader, *definition));
                    path.pop();
                }
            }
        }
        ordered
    }
}
