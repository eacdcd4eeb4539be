//! Names for a rewritten program: its own, wherever they still mean the right thing.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use lockstep_il::{Semantics, TermData};
use lockstep_source::il::{Name, Named, ScopeEvent, scoped};
use rustc_hash::{FxHashMap, FxHashSet};

/// Makes names that differ from a set of others and from each other.
pub(super) struct FreshNames {
    taken: FxHashSet<Name>,
    last_suffix: FxHashMap<String, u32>,
}

impl FreshNames {
    pub fn avoiding<'a>(taken: impl Iterator<Item = &'a Name>) -> Self {
        Self { taken: taken.cloned().collect(), last_suffix: FxHashMap::default() }
    }

    /// `x_1`, `x_2` and so on for `x`.
    pub fn like(&mut self, name: &str) -> Name {
        let stem = name.replace('$', "r");
        let suffix = self.last_suffix.entry(stem.clone()).or_default();
        loop {
            *suffix += 1;
            let candidate = Name::from(format!("{stem}_{suffix}"));
            if self.taken.insert(candidate.clone()) {
                return candidate;
            }
        }
    }
}

/// Names the variables that passes have made.
pub(super) fn name_new_variables(named: &mut Named) {
    let vars = &mut named.names.vars;
    if vars.len() < named.program.var_count() {
        let mut fresh = FreshNames::avoiding(vars.values());
        (vars.len()..named.program.var_count()).for_each(|_| _ = vars.push(fresh.like("t")));
    }
}

/// Renames each binder that stands between a use and an outer binder or an input of the same name.
pub(super) fn avoid_capture(named: &mut Named, semantics: Semantics) {
    let Named { program, names, .. } = named;
    let (mut vars, mut funs) = (Scopes::new(&mut names.vars), Scopes::new(&mut names.funs));
    let binds_variables = semantics == Semantics::Functional;
    for event in scoped(program) {
        match event {
            ScopeEvent::Bind(var) if binds_variables => vars.enter(var),
            ScopeEvent::Unbind(var) if binds_variables => vars.leave(var),
            ScopeEvent::Bind(_) | ScopeEvent::Unbind(_) => {}
            ScopeEvent::Define(fun) => funs.enter(fun),
            ScopeEvent::Undefine(fun) => funs.leave(fun),
            ScopeEvent::Term(term) => {
                program.reads(program.terms[term].exprs()).for_each(|var| vars.uncover(var));
                if let TermData::App { fun, .. } = program.terms[term] {
                    funs.uncover(fun);
                }
            }
        }
    }
}

struct Scopes<'a, Id: EntityRef> {
    names: &'a mut PrimaryMap<Id, Name>,
    /// The binders in scope that still have each name, innermost last.
    binders: FxHashMap<Name, Vec<Id>>,
    renamed: EntitySet<Id>,
    fresh: FreshNames,
}

impl<'a, Id: EntityRef> Scopes<'a, Id> {
    fn new(names: &'a mut PrimaryMap<Id, Name>) -> Self {
        let fresh = FreshNames::avoiding(names.values());
        Self { names, binders: FxHashMap::default(), renamed: EntitySet::new(), fresh }
    }

    fn enter(&mut self, id: Id) {
        self.binders.entry(self.names[id].clone()).or_default().push(id);
    }

    fn leave(&mut self, id: Id) {
        self.binders.get_mut(&self.names[id]).and_then(Vec::pop);
    }

    /// Renames whatever hides `id` here.
    fn uncover(&mut self, id: Id) {
        let Some(binders) = self.binders.get_mut(&self.names[id]).filter(|_| !self.renamed.contains(id))
        else {
            return;
        };
        while let Some(hiding) = binders.pop_if(|innermost| *innermost != id) {
            self.names[hiding] = self.fresh.like(&self.names[hiding]);
            self.renamed.insert(hiding);
        }
    }
}
