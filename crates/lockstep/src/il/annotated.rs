//! The paper's annotated terms, their judgments, and the passes that they drive.

use std::fmt;

use lockstep_analysis::MAX_LIVE;
use lockstep_explain::Instructions;
use lockstep_il::{Fun, Term};
use lockstep_kernel::Both;
use lockstep_paper::annotation::{self, Live, Subject, least};
use lockstep_passes::text::rewrite;
use lockstep_passes::{Needed, Optimizer};
use lockstep_print::Printer;
use lockstep_source::il::Named;
use lockstep_source::{Content, File, Input};
use lockstep_wasm::View;
use lockstep_wasm::lift::lift;

use super::{Program, TermId};
use crate::rewritten::prove_rewritten;
use crate::{Error, Location, Optimized, Options, Relation, Semantics, files, limits, threads};

/// What an annotation says of each term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Facts {
    /// Whether it is reachable: `{true}` or `{false}`. The judgment is `reach`.
    Reach,
    /// Which variables are truly live before it, such as `{x, y}`. The judgment is `tlive`.
    Live,
}

/// A program with an annotation at every term. It displays as `{a} s`.
#[derive(Clone, Debug)]
pub struct Annotated {
    program: Program,
    semantics: Semantics,
    facts: annotation::Facts,
}

/// A rule of a judgment that an annotation breaks.
#[derive(Clone, Debug)]
pub struct Violation {
    rule: &'static str,
    message: String,
    location: Location,
}

/// Prints IL text, or each function of a module as IL/I, with its least annotation.
pub fn analyze(input: &[u8], facts: Facts, semantics: Semantics) -> Result<String, Error> {
    let file = File::read(input)?;
    match file.content() {
        Content::Il(source) => {
            Ok(Annotated::least(Program::from_source(source.clone())?, facts, semantics)?.to_string())
        }
        Content::Wasm { .. } => threads::run(0, || analyze_functions(&file, facts)),
    }
}

fn analyze_functions(file: &File<'_>, facts: Facts) -> Result<String, Error> {
    let mut text = String::new();
    let reading = files::read(file)?;
    let input = files::modules(&reading)?;
    for (position, (module, core)) in input.modules.iter().zip(&input.parts.modules).enumerate() {
        let invalid = |error| files::invalid(file, core.place(error));
        let (view, instructions) =
            (View::plain(module, false), Instructions::new(core.bytes).map_err(Error::input)?);
        let owner =
            if input.parts.is_plain_module() { String::new() } else { format!("core module {position}, ") };
        for function in module.defined_functions() {
            let named =
                instructions.named(lift(&view, function, &lockstep_wasm::Guide::default()).map_err(invalid)?);
            text.push_str(&format!("// {owner}function {function}\n"));
            text.push_str(&print(&named, &least_facts(&named, facts, Semantics::Imperative)?));
        }
    }
    Ok(text)
}

fn least_facts(named: &Named, facts: Facts, semantics: Semantics) -> Result<annotation::Facts, Error> {
    if facts == Facts::Reach {
        return Ok(annotation::Facts::Reachable(least::reachable(&named.program)));
    }
    limits::check_live_sets(named, semantics)?;
    let live = least::live(named, semantics, MAX_LIVE);
    live.map(annotation::Facts::Live).ok_or_else(limits::too_much_is_live)
}

fn print(named: &Named, facts: &annotation::Facts) -> String {
    let annotation = |term| facts.at(term, &named.names);
    let mut printer = Printer::new(&named.program, &named.names);
    printer.annotation = Some(&annotation);
    printer.program()
}

impl Annotated {
    /// Runs the analysis, which finds the least annotation that satisfies the judgment.
    pub fn least(program: Program, facts: Facts, semantics: Semantics) -> Result<Self, Error> {
        program.validate()?;
        Ok(Self { facts: least_facts(program.named(), facts, semantics)?, program, semantics })
    }

    /// Reads a program in which every term has an annotation, sound or not.
    pub fn parse(text: impl AsRef<[u8]>, facts: Facts, semantics: Semantics) -> Result<Self, Error> {
        let source = Input::read(text.as_ref())?.into_il()?;
        let subject = if facts == Facts::Reach { Subject::Reachability } else { Subject::Liveness };
        let (named, facts) =
            annotation::read(&source, subject).map_err(|error| Error::in_text(&source, error))?;
        let program = Program::from_parts(named, source);
        program.validate()?;
        Ok(Self { program, semantics, facts })
    }

    /// The program without its annotation.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Whether `term` is marked reachable. `None` for [`Facts::Live`].
    pub fn is_reachable(&self, term: TermId) -> Option<bool> {
        let annotation::Facts::Reachable(reachable) = &self.facts else { return None };
        Some(reachable[term.0])
    }

    /// The variables that are marked live before `term`. `None` for [`Facts::Reach`].
    pub fn live(&self, term: TermId) -> Option<impl Iterator<Item = &str>> {
        let annotation::Facts::Live(live) = &self.facts else { return None };
        Some(live[term.0].iter().map(|&var| &*self.program.named().names.vars[var]))
    }

    /// Checks the judgment rule by rule, without the analyses. Any sound annotation passes.
    pub fn verify(&self) -> Result<(), Violation> {
        let named = self.program.named();
        let judged = match &self.facts {
            annotation::Facts::Reachable(reachable) => annotation::reach(named, reachable),
            annotation::Facts::Live(live) => annotation::tlive(named, self.semantics, live),
        };
        judged.map_err(|annotation::Violation { rule, term, message }| Violation {
            rule,
            message,
            location: self.program.location(TermId(term)),
        })
    }

    /// Verifies the annotation and removes what it allows: UCE for [`Facts::Reach`], proved
    /// bisimilar, or DVE for [`Facts::Live`], proved similar.
    pub fn eliminate(&self) -> Result<Optimized, Error> {
        self.verify().map_err(|broken| Error::input(&broken).at(broken.location))?;
        limits::check_live_sets(self.program.named(), self.semantics)?;
        // An annotation may name more variables, and a certificate numbers the program's alone.
        let plain = Program::from_source(self.program.to_string())?;
        let program = &self.program.named().program;
        let relation =
            if matches!(self.facts, annotation::Facts::Live(_)) { Relation::Sim } else { Relation::Bisim };
        let pass = |optimizer: &mut Optimizer| match &self.facts {
            annotation::Facts::Reachable(reachable) => {
                optimizer.uce_keeping(|fun| program.funs[fun].body.is_some_and(|body| reachable[body]));
            }
            annotation::Facts::Live(live) => optimizer.dve_keeping(&MarkedLive { program, live }),
        };
        let rewritten = rewrite(plain.named(), self.semantics, relation, pass);
        prove_rewritten(
            &plain,
            rewritten,
            Both::from_fn(|_| self.semantics),
            &Options::new().relation(relation),
        )
    }
}

struct MarkedLive<'a> {
    program: &'a lockstep_il::Program,
    live: &'a Live,
}

impl Needed for MarkedLive<'_> {
    fn assignment(&self, term: Term) -> bool {
        let var = self.program.assigned(term)[0];
        self.program.terms[term].next().is_some_and(|next| self.live[next].binary_search(&var).is_ok())
    }

    fn param(&self, fun: Fun, position: usize) -> bool {
        let param = self.program.params(fun)[position];
        self.program.funs[fun].body.is_some_and(|body| self.live[body].binary_search(&param).is_ok())
    }
}

impl fmt::Display for Annotated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&print(self.program.named(), &self.facts))
    }
}

impl Violation {
    /// The paper's name for the rule, such as `TLive-Op`; or `Reach-Root` if the program's first
    /// term is marked unreachable.
    pub fn rule(&self) -> &str {
        self.rule
    }

    /// The term that the rule does not hold for.
    pub fn location(&self) -> &Location {
        &self.location
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.rule, self.message)
    }
}

impl std::error::Error for Violation {}
