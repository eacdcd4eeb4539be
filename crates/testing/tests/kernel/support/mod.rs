//! Proofs, written briefly.

pub mod run;
pub mod tree;

use lockstep_il::{Semantics, Term, Value};
use lockstep_kernel::{
    Both, Equality, Operand, Pair, ProofRelation, Reason, Rejection, Relation, Rule, Side, Unobserved,
};
use lockstep_proof::{Setting, TextClaim};
use lockstep_source::il::{Named, parse};

pub type Verdict = Result<(), (Rule, Reason)>;

/// The commonest rejection: the first results may differ.
pub const DIFFERENT: Verdict = Err((Rule::BisimTerm, Reason::DifferentResults(0)));

pub fn verdict<Proved>(outcome: Result<Proved, Rejection>) -> Verdict {
    outcome.map(drop).map_err(|rejection| (rejection.rule, rejection.reason))
}

/// Two IL texts and a proof relation.
#[derive(Clone)]
pub struct Proof {
    programs: Both<Named>,
    setting: Setting,
    pub relation: ProofRelation,
}

/// Under IL/I, where each name is one variable.
pub fn proof(left: &str, right: &str) -> Proof {
    Proof {
        programs: Both::new(parse(left).unwrap(), parse(right).unwrap()),
        setting: Setting::Closed(Both::from_fn(|_| Semantics::Imperative)),
        relation: ProofRelation::default(),
    }
}

impl Proof {
    pub fn under(self, setting: Setting) -> Self {
        Self { setting, ..self }
    }

    /// Pairs two places: see [`Self::term`]. `equalities` are such as `x' = x, y = 3`.
    pub fn pair(mut self, left: &str, right: &str, equalities: &str) -> Self {
        let terms = Both::new(self.term(Side::Left, left), self.term(Side::Right, right));
        let equalities = equalities.split_terminator(", ").map(|text| self.equality(text)).collect();
        self.relation.pairs.push(Pair { terms, held: None, equalities });
        self
    }

    /// `twins` are such as `x' = x, y' = z`.
    pub fn framing(mut self, twins: &str) -> Self {
        for text in twins.split_terminator(", ") {
            let Equality { side: Side::Right, var, equals: Operand::Var(Side::Left, left) } =
                self.equality(text)
            else {
                panic!("`{text}` names no twins")
            };
            self.relation.frame.push(Both::new(left, var));
        }
        self
    }

    /// Holds one side of the last pair.
    pub fn holding(mut self, side: Side) -> Self {
        self.relation.pairs.last_mut().unwrap().1.held = Some(side);
        self
    }

    /// The body of the function of this name, or the term of this number in the order of the text.
    pub fn term(&self, side: Side, place: &str) -> Term {
        let Named { program, names, .. } = &self.programs[side];
        match names.funs.iter().find(|(_, name)| &***name == place) {
            Some((fun, _)) => program.funs[fun].body.unwrap(),
            None => Term::from_u32(place.parse().unwrap()),
        }
    }

    pub fn equality(&self, text: &str) -> Equality {
        let (variable, equals) = text.split_once(" = ").unwrap();
        let Operand::Var(side, var) = self.operand(variable) else { panic!("`{variable}` is a constant") };
        Equality { side, var, equals: self.operand(equals) }
    }

    fn operand(&self, text: &str) -> Operand {
        if let Ok(number) = text.parse() {
            return Operand::Const(Value::I32(number));
        }
        let (side, wanted) = text.strip_suffix('\'').map_or((Side::Left, text), |name| (Side::Right, name));
        let found = self.programs[side].names.vars.iter().find(|(_, name)| &***name == wanted);
        Operand::Var(side, found.unwrap().0)
    }

    pub fn claim(&self, relation: Relation) -> TextClaim {
        TextClaim::new(Both::from_fn(|side| &self.programs[side]), self.setting, relation)
    }

    pub fn bisim(&self) -> Verdict {
        verdict(self.claim(Relation::Bisim).check(&self.relation, &mut Unobserved))
    }

    pub fn sim(&self) -> Verdict {
        verdict(self.claim(Relation::Sim).check(&self.relation, &mut Unobserved))
    }

    /// The verdict, which must be the same under both relations.
    #[track_caller]
    pub fn both(&self) -> Verdict {
        assert_eq!(self.bisim(), self.sim());
        self.bisim()
    }
}
