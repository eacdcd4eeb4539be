//! The kernel's derivations and rejections, in the names of the programs.

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_il::{Fun, Term, Value, Var};
use lockstep_kernel::{
    Both, Equality, Observer, Operand, PairId, ProofRelation, Reason, Rejection, Rule, Side,
};
use lockstep_print::Printer;
use lockstep_source::il::Named;

use crate::failure::Failure;

/// Case splits are indented no deeper, and terms shown no longer, so the text stays linear.
const MAX_INDENT: usize = 20;
const MAX_TERM: usize = 72;

/// Where each line of a text starts.
pub struct Lines(Vec<u32>);

impl Lines {
    pub fn new(source: &str) -> Self {
        Self([0].into_iter().chain(source.match_indices('\n').map(|(end, _)| end as u32 + 1)).collect())
    }

    /// Before a term, a line of IL holds only ASCII, so bytes count columns.
    fn position(&self, offset: u32) -> String {
        let line = self.0.partition_point(|&start| start <= offset);
        format!("{line}:{}", offset - self.0[line - 1] + 1)
    }
}

pub struct Describer<'a> {
    pub programs: Both<&'a Named>,
    /// `None` for a program that was not read from IL text.
    pub lines: Both<Option<Lines>>,
}

impl Describer<'_> {
    pub fn failure(&self, rejection: Rejection) -> Failure {
        let reason = match rejection.reason {
            Reason::EqualityFails(equality) => format!("{} may not hold", self.equality(&equality)),
            reason => reason.to_string(),
        };
        let places = Some(Side::BOTH.map(|side| self.term(side, rejection.at[side])));
        Failure { places, ..Failure::new(rejection.rule, reason) }
    }

    fn position(&self, side: Side, term: Term) -> String {
        match &self.lines[side] {
            Some(lines) => lines.position(self.programs[side].spans[term].start),
            None => format!("#{}", term.index()),
        }
    }

    fn term(&self, side: Side, term: Term) -> String {
        let Named { program, names, .. } = self.programs[side];
        let head = Printer::new(program, names).head(term);
        let shown = &head[..head.floor_char_boundary(MAX_TERM)];
        format!(
            "{} `{shown}{}`",
            self.position(side, term),
            if shown.len() < head.len() { "..." } else { "" }
        )
    }

    /// As in the paper, a prime marks the right side.
    fn var(&self, side: Side, var: Var) -> String {
        format!("{}{}", self.programs[side].names.vars[var], if side == Side::Right { "'" } else { "" })
    }

    fn equality(&self, equality: &Equality) -> String {
        let equals = match equality.equals {
            Operand::Var(side, var) => self.var(side, var),
            Operand::Const(Value::I32(number)) => number.to_string(),
            Operand::Const(value) => format!("{value:?}"),
            Operand::Within(mask) => {
                format!("{} & {:#x}", self.var(equality.side, equality.var), mask.as_int().unwrap_or(0))
            }
            Operand::Truth(truth) => truth.to_string(),
            Operand::Value(side, term) => self.term(side, term),
        };
        format!("{} = {equals}", self.var(equality.side, equality.var))
    }
}

/// Writes down each rule as the kernel applies it.
pub struct Derivation<'a> {
    describer: Describer<'a>,
    /// The name of each pair.
    pairs: SecondaryMap<PairId, String>,
    text: String,
    /// Whether the next rule is the first of a case, which a dash marks.
    starts_case: bool,
    /// Where in `text` the latest pair starts.
    extension_start: usize,
}

impl<'a> Derivation<'a> {
    /// Starts with `proof`, whose terms and variables must exist.
    pub fn new(describer: Describer<'a>, proof: &ProofRelation) -> Self {
        let owners = Both::from_fn(|side| {
            let mut owners: SecondaryMap<Term, Option<Fun>> = SecondaryMap::new();
            for (fun, data) in &describer.programs[side].program.funs {
                data.body.into_iter().for_each(|body| owners[body] = Some(fun));
            }
            owners
        });
        let mut pairs: SecondaryMap<PairId, String> = SecondaryMap::new();
        let mut text = String::from("Proof relation (a prime marks the right side)\n");
        if !proof.frame.is_empty() {
            let twins = proof.frame.iter().map(|&twins| describer.equality(&Equality::of_twins(twins)));
            text.extend(["  Frame ", &twins.collect::<Vec<_>>().join(", "), "\n"]);
        }
        for (id, pair) in &proof.pairs {
            let [left, right] = Side::BOTH.map(|side| {
                let (term, names) = (pair.terms[side], &describer.programs[side].names);
                let name = owners[side][term].map_or("the term", |fun| &names.funs[fun]);
                format!("{name} at {}", describer.position(side, term))
            });
            pairs[id] = format!("{left} ~ {right}");
            let equalities: Vec<_> =
                pair.equalities.iter().map(|equality| describer.equality(equality)).collect();
            let arg = if equalities.is_empty() { "true".into() } else { equalities.join(", ") };
            text.extend(["  Idx ", &pairs[id], "\n    Arg ", &arg, "\n"]);
        }
        text.push_str(if proof.pairs.is_empty() { "  no pairs\nDerivation\n" } else { "Derivation\n" });
        Self { describer, pairs, text, starts_case: false, extension_start: 0 }
    }

    pub fn finish(self) -> String {
        self.text
    }
}

impl Observer for Derivation<'_> {
    fn retracted(&mut self) {
        self.text.truncate(self.extension_start);
    }

    fn applied(&mut self, rule: Rule, at: Both<Term>, depth: u32) {
        if matches!(rule, Rule::Extension(_)) {
            self.extension_start = self.text.len();
        }
        let term = |side: Side| format!("{} {}", side.name(), self.describer.term(side, at[side]));
        let subject = match rule {
            Rule::Extension(None) => {
                self.text.push_str("  The two programs, from equal inputs\n");
                return;
            }
            Rule::Extension(Some(pair)) | Rule::Application(pair) => self.pairs[pair].clone(),
            Rule::SimLetOp(side)
            | Rule::SimExpansionClosed(side)
            | Rule::IfElimination(side)
            | Rule::StoreElimination(side)
            | Rule::SimCond(side) => term(side),
            Rule::SimError => term(Side::Left),
            Rule::SimLetCall | Rule::BisimTerm => format!("{}, {}", term(Side::Left), term(Side::Right)),
        };
        let indent =
            if matches!(rule, Rule::Extension(_)) { 1 } else { 2 + (depth as usize).min(MAX_INDENT) };
        let mark = if self.starts_case && depth > 0 { "- " } else { "  " };
        self.text.push_str(&format!("{}{mark}{rule}: {subject}\n", "  ".repeat(indent - 1)));
        self.starts_case =
            matches!(rule, Rule::SimCond(_) | Rule::Application(_) | Rule::BisimTerm | Rule::SimError);
    }
}
