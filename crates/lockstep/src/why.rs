//! Why a function is still in a module after optimisation.

use std::fmt;

use lockstep_certificate::{ModuleCertificate, Space};
use lockstep_explain::uses::{Chain, Chains, Root, Use};
use lockstep_explain::{Names, printable};
use lockstep_opt::Pass;
use lockstep_survey::mentions::Entity;
use lockstep_wasm::component::CoreModule;
use lockstep_wasm::{InvalidModule, Module, TypeSpace};
use rustc_hash::FxHashMap;

use crate::input::Input;
use crate::progress::Tracker;
use crate::wasm::{self, Binary};
use crate::{Error, Options, threads};

/// The passes that find dead code, and leave each live function its own.
const PASSES: [Pass; 7] =
    [Pass::Sccp, Pass::Copy, Pass::Simplify, Pass::Uce, Pass::Dve, Pass::Jumps, Pass::Lower];
const MAX_SUGGESTIONS: usize = 5;

/// What keeps one function alive, if anything does. It displays as that, in a few lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    module: Option<usize>,
    index: u32,
    name: Option<String>,
    chain: Vec<String>,
    /// Whether code that can never run is all that leads to it.
    is_named_in_dead_code: bool,
}

/// Explains each function of a module or a component that is called `name`.
///
/// That is a symbol, a demangled name with or without its parameters, the name of an export or
/// an import, or an index. A function is dead if [`optimize`](crate::optimize) can remove it, with
/// the relation and the exports that `options` give.
pub fn why(input: &[u8], name: &str, options: &Options) -> Result<Vec<Explanation>, Error> {
    let binary = Binary::new(Input::read(input)?)?;
    threads::run(options.jobs, || {
        let (mut explanations, mut suggestions) = (Vec::new(), Vec::new());
        for (position, core) in binary.split()?.modules.iter().enumerate() {
            let module =
                TypeSpace::default().parse(core.bytes).map_err(|error| binary.invalid(core.place(error)))?;
            let names = Names::of(&module);
            let functions = names.find(name);
            if functions.is_empty() {
                suggestions.extend(
                    names.resembling(name).take(MAX_SUGGESTIONS).filter_map(|each| names.function(each)),
                );
            } else {
                let subject = Subject { binary: &binary, core, position, module: &module, names: &names };
                explanations.extend(subject.explain(&functions, options)?);
            }
        }
        suggestions.truncate(MAX_SUGGESTIONS);
        let missing = format!("no function is called `{}`", printable(name));
        match (explanations.is_empty(), suggestions.is_empty()) {
            (false, _) => Ok(explanations),
            (true, true) => Err(Error::usage(missing)),
            (true, false) => {
                Err(Error::usage(format!("{missing}; did you mean `{}`?", suggestions.join("`, `"))))
            }
        }
    })
}

struct Subject<'a> {
    binary: &'a Binary<'a>,
    core: &'a CoreModule<'a>,
    position: usize,
    module: &'a Module<'a>,
    names: &'a Names<'a>,
}

impl Subject<'_> {
    /// The chains are those of the optimised module, in which no call is in dead code.
    fn explain(&self, functions: &[u32], options: &Options) -> Result<Vec<Explanation>, Error> {
        let mut settings = wasm::settings(self.binary, PASSES.to_vec(), options)?;
        settings.keep_imports = false;
        let tracker = Tracker::new(options.listener.as_ref());
        let optimized = wasm::optimize_core(self.binary, self.core, &settings, &tracker)?;
        let output = TypeSpace::default().parse(&optimized.bytes).map_err(Error::unproved)?;
        let chains = |module| Chains::of(module).map_err(|error| Error::unproved(InvalidModule::from(error)));
        let (before, after) = (chains(self.module)?, chains(&output)?);
        let originals = originals(&optimized.certificate);
        let explain = |&index: &u32| {
            let partner = optimized.certificate.partner(Space::Function, index);
            let chain = partner.and_then(|partner| after.to(Entity(Space::Function, partner)));
            let was_reached = before.to(Entity(Space::Function, index)).is_some();
            Explanation {
                module: self.binary.is_component().then_some(self.position),
                index,
                name: self.names.function(index),
                is_named_in_dead_code: chain.is_none() && was_reached && options.keep_exports.is_empty(),
                chain: chain.map(|chain| self.describe(&chain, &originals)).unwrap_or_default(),
            }
        };
        Ok(functions.iter().map(explain).collect())
    }

    fn describe(&self, chain: &Chain<'_>, originals: &FxHashMap<Entity, u32>) -> Vec<String> {
        let label = |entity: Entity| {
            let (space, index) = (entity.0, originals.get(&entity).copied().unwrap_or(entity.1));
            label(space, index, self.names.function(index).filter(|_| space == Space::Function).as_deref())
        };
        let first = label(chain.first);
        let root = match chain.root {
            Root::Export(name) => format!("export \"{}\" is {first}", printable(name)),
            Root::Start => format!("the start function is {first}"),
            Root::ImportedTable => format!("{first} is imported"),
            Root::TableUsedBy(user) => format!("{first} is used by {}", label(user)),
            Root::TrappingSegment => format!("{first} may not fit its table, and so stays"),
        };
        let mut user = chain.first;
        let steps = chain.steps.iter().map(|&(how, entity)| {
            let is_after_table =
                std::mem::replace(&mut user, entity) == chain.first && chain.first.0 != Space::Function;
            let subject =
                if is_after_table && !matches!(chain.root, Root::Export(_)) { "it" } else { "which" };
            let verb = match how {
                Use::Calls => "calls",
                Use::Refers => "refers to",
                Use::Holds => "holds",
            };
            format!("{subject} {verb} {}", label(entity))
        });
        [root].into_iter().chain(steps).collect()
    }
}

/// For each entity of the output, its index in the input.
fn originals(certificate: &ModuleCertificate) -> FxHashMap<Entity, u32> {
    let pairs = |space| certificate.pairs(space).map(move |(left, right)| (Entity(space, right), left));
    Space::ALL.into_iter().flat_map(pairs).collect()
}

fn label(space: Space, index: u32, name: Option<&str>) -> String {
    match name {
        Some(name) => format!("{name} ({} {index})", space.name()),
        None => format!("{} {index}", space.name()),
    }
}

impl Explanation {
    /// For a component: the position of the function's core module, in the order of the binary.
    pub fn module(&self) -> Option<usize> {
        self.module
    }

    /// The function's index in the input.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// Its name, demangled, and with escapes for control characters.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether an export, a table or the start function leads to it.
    pub fn is_alive(&self) -> bool {
        !self.chain.is_empty()
    }

    /// A shortest chain that leads to it, for people to read: where it starts, then each step.
    pub fn chain(&self) -> &[String] {
        &self.chain
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.module {
            write!(f, "core module {position}: ")?;
        }
        f.write_str(&label(Space::Function, self.index, self.name()))?;
        f.write_str(match (self.is_alive(), self.is_named_in_dead_code) {
            (true, _) => " is alive:",
            (false, true) => " is dead: only code that never runs, or has no effect, leads to it",
            (false, false) => " is dead: no export, table or start function leads to it",
        })?;
        self.chain.iter().try_for_each(|step| write!(f, "\n  {step}"))
    }
}
