//! Runs passes on one program, and keeps the proof relation up to date.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use lockstep_analysis::{Accesses, DefUse, Flow, Liveness, MAX_UNFRAMED, Marks};
use lockstep_il::{Fun, Program, Semantics, Term, TermData, Var};
use lockstep_kernel::{Both, Pair, ProofRelation, Relation};
use rustc_hash::FxHashMap;

use crate::passes::dispatch::dispatch;
use crate::passes::dve::{TrulyLive, dve, true_liveness};
use crate::passes::hoist::{self, Invariants};
use crate::passes::jumps::{Permissions, jumps};
use crate::passes::propagate::{Rewrites, propagate};
use crate::passes::select::select;
use crate::passes::sink::sink;
use crate::passes::straighten::straighten;
use crate::passes::tails::tails;
use crate::passes::thread::thread;
use crate::passes::uce::uce;
use crate::relation::Cuts;
use crate::{Cut, Equalities, Form, Needed, Pass, Target, held_pairs, lower};

/// How often dead conditionals and the assignments that they read are peeled off in turn.
const CLEANING_ROUNDS: usize = 4;

pub struct Optimizer {
    pub program: Program,
    pub target: Target,
    relation: Relation,
    /// Of the program as it is, or `None` if that has changed since.
    flow: Option<Flow>,
    cuts: Cuts,
    /// A bound on what is live where paths meet, if one is at hand.
    live_at_joins: Option<Liveness>,
    /// For the variables that were split off others. Empty until then.
    originals: PrimaryMap<Var, Var>,
    /// What the loops of the original compute alike in each round.
    invariants: FxHashMap<Fun, Invariants>,
    /// Whether no pass has run yet.
    is_original: bool,
}

impl Optimizer {
    /// `program` is IL/I, or IL/F renamed apart, and has no application with the wrong arity.
    pub fn new(program: Program, target: Target, relation: Relation) -> Self {
        let flow = Flow::new(&program);
        let cuts = Cuts::new(&program, &flow, &target);
        Self {
            program,
            target,
            relation,
            flow: Some(flow),
            cuts,
            live_at_joins: None,
            originals: PrimaryMap::new(),
            invariants: FxHashMap::default(),
            is_original: true,
        }
    }

    /// If the program is too wide to list what is live at each cut: frames its widest variables, of
    /// those that `may_be_framed`. It comes before any pass. Returns whether it was too wide.
    pub fn frame(&mut self, may_be_framed: impl Fn(Var) -> bool) -> bool {
        if self.program.var_count().saturating_mul(self.program.terms.len()) <= MAX_UNFRAMED {
            return false;
        }
        let flow = match self.target.form {
            Form::Text(_) => Flow::with_unreachable(&self.program),
            Form::Bytecode => Flow::new(&self.program),
        };
        let is_too_wide = Liveness::needs_frame(&self.program, &flow);
        if is_too_wide {
            self.target.framed = Liveness::widest(&self.program, &flow, may_be_framed);
        }
        is_too_wide
    }

    /// Runs `passes` in order. Neighbours among those from `sccp` to `memory` run as one.
    pub fn run(&mut self, passes: &[Pass]) {
        let mut later = passes;
        for group in passes.chunk_by(|a, b| a.propagates() && b.propagates()) {
            later = &later[group.len()..];
            match group[0] {
                Pass::Dispatch => {
                    self.dispatch();
                    continue;
                }
                Pass::Hoist if self.is_original && self.target.form == Form::Bytecode => {
                    let flow = self.take_flow();
                    self.invariants = hoist::find(&self.program, &flow, &self.target);
                    self.flow = Some(flow);
                    continue;
                }
                Pass::Thread => {
                    self.thread();
                    continue;
                }
                Pass::Uce => self.uce(),
                Pass::Dve => {
                    let is_last = !later.iter().any(|pass| pass.needs_original_names());
                    self.dve(is_last && later.contains(&Pass::Lower) && self.target.form == Form::Bytecode);
                }
                Pass::Jumps => {
                    for _ in 0..CLEANING_ROUNDS {
                        if !(self.jumps() && passes.contains(&Pass::Dve) && self.dve(false)) {
                            break;
                        }
                    }
                }
                pass if pass.propagates() => self.propagate(Rewrites {
                    copies: group.contains(&Pass::Copy),
                    constants: group.contains(&Pass::Sccp) || group.contains(&Pass::Simplify),
                    expressions: group.contains(&Pass::Simplify),
                    floats: group.contains(&Pass::Floats),
                    loads: group.contains(&Pass::Memory),
                    // The kernel looks for the later store in the original, and stops where that may fail or branch.
                    overwritten: group.contains(&Pass::Memory) && self.is_original,
                }),
                // The others are for whoever writes the program, or work on a whole module.
                _ => continue,
            }
            self.is_original = false;
        }
    }

    /// The program's blocks. Whoever keeps the control flow as it is may give them back.
    pub fn take_flow(&mut self) -> Flow {
        self.flow.take().unwrap_or_else(|| {
            let flow = Flow::new(&self.program);
            self.cuts.prune(&flow);
            flow
        })
    }

    pub fn give_back(&mut self, flow: Flow) {
        self.flow = Some(flow);
    }

    /// It comes first or not at all, because the proof is cut where the paths meet that it leaves.
    fn dispatch(&mut self) {
        if !self.is_original || self.target.form != Form::Bytecode || self.cuts.has_open_joins {
            return;
        }
        let mut flow = self.take_flow();
        let states = dispatch(&mut self.program, &flow, &self.target);
        if !states.is_empty() {
            self.target.states.extend(states);
            flow = Flow::new(&self.program);
            self.cuts = Cuts::new(&self.program, &flow, &self.target);
        }
        self.flow = Some(flow);
    }

    /// It comes first or not at all, because the other passes keep values for the pairs that it takes away.
    fn thread(&mut self) {
        if !self.is_original || self.target.form != Form::Bytecode {
            return;
        }
        let flow = self.take_flow();
        let threaded = thread(&mut self.program, &flow, &mut self.target);
        match threaded.joins.is_empty() {
            true => self.flow = Some(flow),
            false => self.cuts.open(&threaded),
        }
    }

    pub fn straighten(&mut self) {
        self.live_at_joins = None;
        let flow = self.take_flow();
        if !straighten(&mut self.program, &flow, &self.target, &self.cuts.paired()) {
            self.flow = Some(flow);
        }
    }

    /// Moves what [`Pass::Hoist`] has found out of its loops.
    /// Needs [`Self::remove_params`]. Only [`Self::select`] and [`Self::share_tails`] may follow.
    pub fn hoist(&mut self) {
        if !self.invariants.is_empty() {
            let flow = self.take_flow();
            let changed = hoist::hoist(
                &mut self.program,
                &flow,
                &mut self.target,
                &self.invariants,
                self.cuts.all_mut(),
            );
            self.flow = (!changed).then_some(flow);
        }
    }

    /// As for [`Self::hoist`].
    pub fn sink(&mut self) {
        self.reshape(sink);
    }

    /// Adds a term that goes on where `previous` did, and stands for `original`. Discard the flow afterwards.
    pub fn insert_after(&mut self, previous: Term, mut data: TermData, original: Term) -> Term {
        let term = self.program.terms.next_key();
        if let (Some(link), Some(next)) = (self.program.terms[previous].next_mut(), data.next_mut()) {
            *next = std::mem::replace(link, term);
        }
        self.target.stands_for[term] = Some(original);
        self.program.terms.push(data)
    }

    /// Needs [`Self::remove_params`]. Only [`Self::share_tails`] may follow.
    pub fn select(&mut self) {
        self.reshape(|program, flow, target| select(program, flow, target));
    }

    /// Needs [`Self::remove_params`], and comes last.
    pub fn share_tails(&mut self) {
        self.reshape(tails);
    }

    fn reshape(&mut self, pass: impl Fn(&mut Program, &Flow, &mut Target) -> bool) {
        let flow = self.take_flow();
        match pass(&mut self.program, &flow, &mut self.target) {
            true => self.cuts.fix(),
            false => self.flow = Some(flow),
        }
    }

    fn uce(&mut self) {
        let flow = self.take_flow();
        let has_decided = uce(&mut self.program, &flow, |fun| flow.body(fun).is_some());
        self.flow = (!has_decided).then_some(flow);
    }

    /// UCE under an annotation that satisfies `reach`, which need not be the least.
    pub fn uce_keeping(&mut self, reachable: impl Fn(Fun) -> bool) {
        let flow = Flow::with_unreachable(&self.program);
        uce(&mut self.program, &flow, reachable);
        self.flow = None;
    }

    /// Returns whether anything was dead. If it `splits` variables too, that saves [`Self::coalesce`] an analysis.
    fn dve(&mut self, splits: bool) -> bool {
        // In text, `tlive` also speaks of the functions that nothing applies.
        let flow = match self.target.form {
            Form::Text(_) => Flow::with_unreachable(&self.program),
            Form::Bytecode => self.take_flow(),
        };
        let graph = match self.target.form {
            Form::Text(Semantics::Functional) => DefUse::by_binder(&self.program, &flow),
            _ => self.def_use(&flow),
        };
        let marks = self.true_liveness(&flow, &graph);
        if splits && self.originals.is_empty() {
            let matters = |definition| marks.contains(definition);
            self.originals = lower::split_webs(&mut self.program, &flow, &graph, &mut self.target, matters);
        }
        let changed = dve(&mut self.program, &flow, &mut self.target, &TrulyLive { graph: &graph, marks });
        self.flow = if self.target.form == Form::Bytecode { flow.updated(&self.program) } else { None };
        changed
    }

    fn def_use(&mut self, flow: &Flow) -> DefUse {
        let known = self.live_at_joins.take().filter(|_| self.target.form == Form::Bytecode);
        DefUse::by_flow(
            &self.program,
            flow,
            &known.unwrap_or_else(|| self.target.liveness(&self.program, flow)),
        )
    }

    /// DVE under an annotation that satisfies `tlive`, which need not be the least.
    pub fn dve_keeping(&mut self, needed: &impl Needed) {
        let flow = Flow::with_unreachable(&self.program);
        dve(&mut self.program, &flow, &mut self.target, needed);
        self.flow = None;
    }

    /// The definitions that behaviour depends on.
    pub fn true_liveness<'a>(&self, flow: &Flow, graph: &'a DefUse) -> Marks<'a> {
        true_liveness(&self.program, flow, graph, &self.target, self.relation)
    }

    fn propagate(&mut self, rewrites: Rewrites) {
        let flow = self.take_flow();
        let mut assumed = SecondaryMap::new();
        let is_cut = |fun| self.cuts.boundaries.contains(fun);
        let record = |fun, equalities| assumed[fun] = equalities;
        self.live_at_joins =
            Some(propagate(&mut self.program, &flow, &self.target, rewrites, &is_cut, record));
        self.cuts.assume(&assumed);
        self.flow = flow.updated(&self.program);
    }

    /// Returns whether assignments may have become dead.
    pub fn jumps(&mut self) -> bool {
        self.live_at_joins = None;
        let flow = self.take_flow();
        let (cuts, paired) = (&self.cuts, self.cuts.has_open_joins.then(|| self.cuts.paired()));
        let permissions = Permissions {
            target: &self.target,
            fixed: &cuts.loop_headers,
            exits: &cuts.exits,
            paired: paired.as_ref(),
        };
        let shortened = jumps(&mut self.program, &flow, &permissions);
        if shortened.changed {
            self.cuts.forward(&shortened.forwarded);
            if self.target.form != Form::Bytecode {
                self.uce();
            }
        } else {
            self.flow = Some(flow);
        }
        shortened.dropped_reads
    }

    /// Turns parameters into assignments. The program is IL/I from here on.
    pub fn remove_params(&mut self) {
        let flow = self.take_flow();
        self.live_at_joins = None;
        self.target.anchored.extend(self.target.framed.iter().copied());
        let changed = lower::remove_params(&mut self.program, &flow, &mut self.target);
        self.flow = if changed { flow.updated(&self.program) } else { Some(flow) };
    }

    /// Gives unrelated uses of a variable their own variables, then merges those that are copies
    /// of each other. Needs [`Self::remove_params`]; of the passes, only [`Self::jumps`] may follow.
    pub fn coalesce(&mut self) {
        let flow = self.take_flow();
        if self.originals.is_empty() {
            let graph = self.def_use(&flow);
            self.originals = lower::split_webs(&mut self.program, &flow, &graph, &mut self.target, |_| true);
        }
        let accesses = Accesses::of(&self.program, &flow);
        let liveness = Liveness::of(&self.program, &flow, &accesses, &self.target.framed);
        self.cuts.record_renaming(&liveness, |var| self.originals.get(var).copied().unwrap_or(var));
        match lower::coalesce(&mut self.program, &flow, &accesses, &liveness, &self.target) {
            Some(new_names) => {
                self.cuts.rename(|var| new_names[var]);
                self.flow = flow.updated(&self.program);
            }
            None => self.flow = Some(flow),
        }
    }

    /// A variable of the original program whose values `var` holds.
    pub fn original(&self, var: Var) -> Var {
        self.originals.get(var).copied().unwrap_or(var)
    }

    /// The cuts, in the order that their pairs must have. Call [`Self::take_flow`] first.
    pub fn cuts(&self) -> &[Cut] {
        self.cuts.all()
    }

    /// Relates the program that this started with, on the left, to the current one.
    pub fn proof_relation(&mut self) -> ProofRelation {
        let flow = self.take_flow();
        let liveness = self.target.liveness(&self.program, &flow);
        let mut equalities = Equalities::new(&self.program, &flow, &liveness);
        let frame = self.target.framed.iter().map(|&var| Both::new(var, var)).collect();
        let mut proof = ProofRelation { frame, ..ProofRelation::default() };
        for cut in self.cuts() {
            if let Some((body, equalities)) = equalities.at(cut) {
                let terms = Both::new(cut.original_body, flow.entry(body));
                proof.pairs.push(Pair { terms, held: None, equalities: equalities.to_vec() });
            }
        }
        let held = held_pairs(proof.pairs.values().map(|pair| pair.terms.right));
        proof.pairs.values_mut().zip(held).for_each(|(pair, held)| pair.held = held);
        proof
    }
}
