//! Writes one core module, again and again if need be, without the functions that were set back.

use std::collections::BTreeSet;

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_analysis::largest_first;
use lockstep_debug::{Attached, Information};
use lockstep_emit::{Compiled, Reference, identity_proof};
use lockstep_link::{Linked, Unlinked, is_relocatable, link, prepare};
use lockstep_passes::{Level, Pass};
use lockstep_plan::{Goals, Planner};
use lockstep_share::{Sharing, share};
use lockstep_wasm::{FuncIdx, Module};
use wasmparser::Export;

use crate::clock::Clock;
use crate::compile::{self, Passes};
use crate::download::grows_after_gzip;
use crate::error::Error;
use crate::options::Options;
use crate::setback::{self, Setback, Setbacks};
use crate::{debug, exports};

/// After this many attempts, every function stays as it is.
const MAX_ATTEMPTS: usize = 4;

pub(crate) struct Builder<'a> {
    pub module: &'a Module<'a>,
    exports: Vec<Export<'a>>,
    dropped_exports: Vec<String>,
    options: &'a Options,
    passes: Passes<'a>,
    setbacks: Setbacks,
    attempts: usize,
    /// Whether the level or an annotation asks for speed before size.
    may_grow: bool,
    folds_floats: bool,
    too_large: BTreeSet<FuncIdx>,
    information: Information<'a>,
    /// To what was built last.
    pub attached: Attached,
}

impl<'a> Builder<'a> {
    pub fn new(module: &'a Module<'a>, options: &'a Options, passes: Passes<'a>) -> Result<Self, Error> {
        if is_relocatable(module) {
            return Err(Error::Relocatable);
        }
        let (exports, dropped) = exports::select(module, &options.keep_exports)?;
        let dropped_exports = dropped.iter().map(|export| export.name.to_owned()).collect();
        let (setbacks, too_large) = (Setbacks::new(), BTreeSet::new());
        let (information, attached) = (debug::read(module, options)?, Attached::default());
        Ok(Self {
            module,
            exports,
            dropped_exports,
            options,
            passes,
            setbacks,
            attempts: 0,
            folds_floats: options.goals.runs(Pass::Floats),
            may_grow: options.goals.level == Level::O3,
            too_large,
            information,
            attached,
        })
    }

    pub fn build(&mut self, clock: &mut Clock<'_>) -> Result<Linked, Error> {
        loop {
            let mut untouched = EntitySet::new();
            untouched.extend(self.setbacks.keys().copied());
            match self.attempt(&self.options.goals, &untouched, clock)? {
                Ok(linked) if !self.may_grow && self.grows(&linked.bytes) => return self.unchanged(clock),
                Ok(linked) => return self.finish(linked, clock),
                Err(setbacks) => self.set_back(setbacks)?,
            }
        }
    }

    fn grows(&self, linked: &[u8]) -> bool {
        let goals = &self.options.goals;
        let is_for_download = goals.level == Level::Os && goals.passes == Pass::of_level(Level::Os);
        self.options.strip.grows(self.module, linked)
            || is_for_download && grows_after_gzip(self.module, linked)
    }

    /// Leaves these functions as they are from now on.
    pub fn set_back(&mut self, new: Setbacks) -> Result<(), Error> {
        // A folded float takes the kernel's other normal form, which can miss what the first one sees.
        let is_rejected = new.values().any(|setback| matches!(setback, Setback::Unproved(_)));
        if is_rejected && std::mem::take(&mut self.folds_floats) {
            return Ok(());
        }
        if let Some((function, setback)) =
            new.iter().find(|(function, _)| self.setbacks.contains_key(function))
        {
            let reason = if let Setback::Unproved(reason) = setback { reason } else { "it is not valid" };
            return Err(Error::Unproved(format!("function {function}, even unchanged: {reason}")));
        }
        let Some(first) = new.values().next() else {
            return Err(Error::Unproved("no function is to blame".to_owned()));
        };
        self.attempts += 1;
        if self.attempts >= MAX_ATTEMPTS {
            self.setbacks.extend(
                self.module.defined_functions().into_iter().map(|function| (function, first.clone())),
            );
        }
        self.setbacks.extend(new);
        Ok(())
    }

    /// Adds what the user should hear of `linked`, and gives those of its functions that were not proved.
    pub fn warn(&self, linked: &Linked, warnings: &mut Vec<String>) -> Vec<setback::LeftUnproved> {
        let unproved = setback::left_unproved(&self.setbacks, &linked.certificate);
        warnings.extend(unproved.iter().map(|left| left.warning.clone()));
        warnings.extend(self.too_large.iter().copied().map(setback::too_large));
        warnings.extend_from_slice(&self.attached.warnings);
        if !linked.dropped_sections.is_empty() {
            let names = linked.dropped_sections.join(", ");
            warnings.push(format!("dropped the custom sections that would be out of date: {names}"));
        }
        unproved
    }

    /// For a module that optimising makes larger: the least that the options ask for.
    fn unchanged(&mut self, clock: &mut Clock<'_>) -> Result<Linked, Error> {
        let (module, strip) = (self.module, self.options.strip);
        let removes = self.options.goals.runs(Pass::Uce) && !self.dropped_exports.is_empty();
        let goals =
            Goals { passes: Vec::from_iter(removes.then_some(Pass::Uce)), ..self.options.goals.clone() };
        let mut all = EntitySet::new();
        all.extend(self.module.functions.keys());
        let failed = |_| Error::Unproved("the module is not related to itself".to_owned());
        let mut linked = self.attempt(&goals, &all, clock)?.map_err(failed)?;
        if self.dropped_exports.is_empty() && !strip.affects(module) && !strip.source_map_url {
            (linked.bytes, linked.dropped_sections) = (module.bytes.to_vec(), Vec::new());
            self.attached = Attached::default();
            return Ok(linked);
        }
        if self.dropped_exports.is_empty() {
            (linked.bytes, linked.dropped_sections) = strip.copy(module);
        }
        self.finish(linked, clock)
    }

    fn finish(&mut self, mut linked: Linked, clock: &mut Clock<'_>) -> Result<Linked, Error> {
        if !self.information.is_empty() {
            clock.start("debug", 0);
        }
        self.attached = debug::attach(&self.information, &mut linked, self.options)?;
        Ok(linked)
    }

    fn attempt(
        &mut self,
        goals: &Goals,
        untouched: &EntitySet<FuncIdx>,
        clock: &mut Clock<'_>,
    ) -> Result<Result<Linked, Setbacks>, Error> {
        let (module, progress, passes) = (self.module, clock.progress, self.passes);
        let size = |function| module.body_size(function);
        let total = |functions: &[FuncIdx]| functions.iter().map(|&function| size(function) as u64).sum();
        clock.start("plan", total(&module.defined_functions()));
        let planner = Planner {
            module,
            exports: &self.exports,
            goals,
            untouched,
            advance: &|bytes| progress.advance(bytes),
        };
        let plan = planner.plan().map_err(Error::Invalid)?;
        self.too_large.extend(&plan.too_large);
        self.may_grow |= plan.written.iter().any(|&function| plan.may_grow(function));
        let original = |function| plan.original(module, function);

        clock.start("passes", total(&plan.written.iter().copied().map(original).collect::<Vec<_>>()));
        let mut context = plan.context(module, goals);
        context.wanted = self.information.wanted();
        context.folds_floats = self.folds_floats;
        let compile = |function: FuncIdx| {
            progress.advance(size(original(function)) as u64);
            let compiled = match plan.staying.contains(function) {
                true => compile::keep(&context, function),
                false => {
                    compile::optimize(&context, function, plan.sites(module, function), &plan, goals, passes)
                }
            };
            (function, compiled.map(Box::new))
        };
        let mut compiled: PrimaryMap<FuncIdx, Option<Box<Compiled>>> =
            plan.signatures.keys().map(|_| None).collect();
        let (mut setbacks, mut wave) = (Setbacks::new(), plan.written.clone());
        // A function that could not take its callees in needs them after all.
        while !wave.is_empty() && setbacks.is_empty() {
            for (function, result) in largest_first(&wave, |function| size(original(function)), compile) {
                match result {
                    Ok(code) => compiled[function] = Some(code),
                    Err(error) => {
                        _ = setbacks.insert(original(function), Setback::Unproved(error.to_string()))
                    }
                }
            }
            let named = wave
                .iter()
                .flat_map(|&function| &compiled[function])
                .flat_map(|compiled| compiled.code.references());
            let callees = named.filter_map(|reference| {
                if let Reference::Entity(entity) = reference { entity.as_function() } else { None }
            });
            let missing: BTreeSet<_> = callees
                .filter(|&callee| compiled[callee].is_none() && module.import(callee).is_none())
                .collect();
            wave = missing.into_iter().collect();
        }
        if !setbacks.is_empty() {
            return Ok(Err(setbacks));
        }

        let mut unlinked = Unlinked {
            module,
            signatures: plan.signatures.clone(),
            new_types: Default::default(),
            variants: plan.variants.clone(),
            helpers: Vec::new(),
            facts: plan.facts.clone(),
            compiled,
            stand_ins: PrimaryMap::new(),
            uncallable: plan.uncallable.clone(),
            stubs: Default::default(),
            reached: EntitySet::new(),
            exports: &self.exports,
            settings: self.options.link_settings(goals),
        };
        let failed = |error: lockstep_link::Error| Error::Unproved(error.to_string());
        clock.start("link", 0);
        prepare(&mut unlinked);
        let [merges, outlines] =
            [Pass::Merge, Pass::Outline].map(|pass| goals.runs(pass) && goals.shares_code);
        if merges || outlines {
            clock.start("share", 0);
            let identity = &|function| identity_proof(&context.view, function).unwrap_or_default();
            let mut frozen = plan.staying.clone();
            frozen.extend(plan.wide.iter());
            share(
                &mut unlinked,
                &Sharing { level: goals.level, merges, outlines, frozen: &frozen, identity },
            )
            .map_err(failed)?;
            clock.start("link", 0);
        }
        let mut linked = link(unlinked).map_err(failed)?;
        linked.certificate.pairs.dropped_exports.clone_from(&self.dropped_exports);
        Ok(Ok(linked))
    }
}
