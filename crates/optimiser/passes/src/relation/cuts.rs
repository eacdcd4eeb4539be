//! The places where the proof is cut, kept up to date as passes change the program.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::{Fun, Program, Term, TermData, Var};
use lockstep_kernel::Operand;

use crate::passes::thread::Threaded;
use crate::{Form, Target};

/// A function of the original at which the proof is cut.
#[derive(Clone, Debug)]
pub struct Cut {
    pub original: Fun,
    pub original_body: Term,
    /// The function that its applications go to now.
    pub current: Fun,
    /// Whether it must stay a cut even with one application left.
    is_fixed: bool,
    /// Equalities among the original's variables, which passes have relied on.
    pub(super) assumed: Vec<(Var, Operand)>,
    /// Variables that the original lacks, each with the term of the original whose value it holds.
    pub(crate) computed: Vec<(Var, Term)>,
    /// Once variables are renamed: each live one of the original, and what now holds its value.
    pub(super) renamed: Option<Vec<(Var, Var)>>,
}

pub(crate) struct Cuts {
    /// In an order in which the kernel may pass from one to a later one on one side alone.
    cuts: Vec<Cut>,
    /// Where each function's body was in the original.
    blocks: SecondaryMap<Fun, Option<Block>>,
    /// Where the analyses stop: the cuts' current functions, and the exits.
    pub boundaries: EntitySet<Fun>,
    pub loop_headers: EntitySet<Fun>,
    /// Functions that only end the program. The kernel unfolds them, so passes may copy them.
    pub exits: EntitySet<Fun>,
    /// Whether paths meet at any other function that is no cut. The kernel would lose its way if a cut became one.
    pub has_open_joins: bool,
}

impl Cuts {
    /// Text is cut at every function, as in the paper. Bytecode is cut only where paths meet.
    pub fn new(program: &Program, flow: &Flow, target: &Target) -> Self {
        let (boundaries, loop_headers, exits) = (EntitySet::new(), EntitySet::new(), EntitySet::new());
        let mut result = Self {
            cuts: Vec::with_capacity(program.funs.len()),
            blocks: SecondaryMap::with_capacity(program.funs.len()),
            boundaries,
            loop_headers,
            exits,
            has_open_joins: false,
        };
        for block in flow.blocks() {
            let Some(fun) = flow.fun(block) else { continue };
            result.blocks[fun] = Some(block);
            let is_exit =
                matches!(program.terms[flow.terms(block)[0]], TermData::Return { .. } | TermData::Stuck);
            let is_fixed = target.form != Form::Bytecode || target.states.contains(fun) && !is_exit;
            if is_exit {
                result.exits.insert(fun);
            }
            if flow.is_loop_header(block) {
                result.loop_headers.insert(fun);
            }
            if is_fixed || flow.predecessors(block).len() > 1 {
                result.boundaries.insert(fun);
                if is_fixed || !is_exit {
                    let (original_body, assumed) = (flow.entry(block), Vec::new());
                    result.cuts.push(Cut {
                        original: fun,
                        original_body,
                        current: fun,
                        is_fixed,
                        assumed,
                        computed: Vec::new(),
                        renamed: None,
                    });
                }
            }
        }
        result
    }

    pub fn all(&self) -> &[Cut] {
        &self.cuts
    }

    pub fn all_mut(&mut self) -> &mut [Cut] {
        &mut self.cuts
    }

    /// Drops the cuts that are unreachable, or that no two paths ever met at.
    pub fn prune(&mut self, flow: &Flow) {
        self.cuts.retain(|cut| {
            let body = flow.body(cut.current).filter(|&body| flow.is_reachable(body));
            let stays = body.is_some_and(|body| cut.is_fixed || flow.predecessors(body).len() > 1);
            if !stays {
                self.boundaries.remove(cut.current);
            }
            stays
        });
        let joins = flow.blocks().filter(|&block| self.has_open_joins && flow.predecessors(block).len() > 1);
        self.boundaries.extend(joins.filter_map(|block| flow.fun(block)));
    }

    /// Takes the pairs from the joins that jumps now go past.
    pub fn open(&mut self, threaded: &Threaded) {
        threaded.joins.iter().for_each(|&join| _ = self.boundaries.remove(join));
        self.cuts.retain(|cut| self.boundaries.contains(cut.current));
        threaded.arms.iter().for_each(|&(fun, arm)| self.blocks[fun] = Some(arm));
        self.has_open_joins = true;
    }

    /// The functions that are cuts now.
    pub fn paired(&self) -> EntitySet<Fun> {
        let mut paired = EntitySet::new();
        paired.extend(self.cuts.iter().map(|cut| cut.current));
        paired
    }

    /// Keeps every cut, since paths of the original still meet where those of the program no longer do.
    pub fn fix(&mut self) {
        self.cuts.iter_mut().for_each(|cut| cut.is_fixed = true);
    }

    /// Notes that functions were bypassed.
    pub fn forward(&mut self, forwarded: &SecondaryMap<Fun, Option<Fun>>) {
        self.fix();
        for cut in &mut self.cuts {
            if let Some(current) = forwarded[cut.current] {
                cut.current = current;
                self.boundaries.insert(current);
                self.exits.remove(current);
            }
        }
        // A cut that only leads back to a loop's header goes before that header's own.
        self.cuts.sort_by_key(|cut| {
            let (own, current) = (self.blocks[cut.original], self.blocks[cut.current]);
            (own.min(current), own <= current, own)
        });
    }

    pub fn assume(&mut self, assumed: &SecondaryMap<Fun, Vec<(Var, Operand)>>) {
        self.cuts.iter_mut().for_each(|cut| cut.assumed.extend(&assumed[cut.current]));
    }

    /// Notes a renaming: `original` gives the old name of each variable that is live now.
    pub fn record_renaming(&mut self, liveness: &Liveness, original: impl Fn(Var) -> Var) {
        let mut live = Vec::with_capacity(32);
        for cut in &mut self.cuts {
            liveness.list(cut.current, &mut live);
            cut.renamed = Some(live.iter().map(|&var| (original(var), var)).collect());
        }
    }

    pub fn rename(&mut self, new_name: impl Fn(Var) -> Var) {
        for (_, var) in self.cuts.iter_mut().filter_map(|cut| cut.renamed.as_mut()).flatten() {
            *var = new_name(*var);
        }
    }
}
