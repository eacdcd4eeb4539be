//! The proof relation of one pair of functions, as a value of `proofs/Kernel/Check.v`.

use cranelift_entity::EntityRef;
use lockstep_certificate::{ModuleCertificate, Place};
use lockstep_il::{Term, Var};
use lockstep_kernel::{Both, Claim, Operand, Relation, Side, Unobserved};
use lockstep_wasm::lift::{Lifted, lift};
use lockstep_wasm::rule::{ModuleWitness, Pairing};
use lockstep_wasm::{FuncIdx, Guide, Point};

use super::body::Body;
use super::instruction::bits;
use super::layout::Layout;
use super::premises::require;
use crate::coq::OutsideModel;
use crate::coq::script::{Code, Script};

pub(super) fn malformed() -> OutsideModel {
    OutsideModel::new("place that the certificate names")
}

pub(super) struct Writer<'a> {
    pub script: &'a mut Script,
    pub pairing: &'a Pairing<'a>,
    pub certificate: &'a ModuleCertificate,
    pub functions: Both<FuncIdx>,
    pub layouts: &'a Both<Layout<'a>>,
}

impl Writer<'_> {
    pub fn write(&mut self, relation: Relation) -> Result<Code, OutsideModel> {
        let left = self.functions.left;
        let lifted = self.pairing.lift(self.functions, self.certificate).map_err(|_| malformed())?;
        if self.pairing.check_identical(left, &lifted).is_some() {
            let pairs = self.twins(&lifted)?;
            return Ok(self.script.list("paired", pairs));
        }
        let proof = self.certificate.relation(left, &lifted).ok_or_else(malformed)?;
        let needs = |premise, what| require(premise, &format!("{what}, which function {left} needs"));
        let mut facts = proof.pairs.values().flat_map(|pair| &pair.equalities);
        // The model's lifter keeps no variable for an operand that has been used.
        let is_computed = facts.any(|fact| matches!(fact.equals, Operand::Value(..) | Operand::Within(_)));
        needs(!is_computed, "facts on computed values")?;
        let (programs, inputs) = (Both::from_fn(|side| &lifted[side].program), &self.pairing.inputs(left));
        let answer = lockstep_kernel::check(Claim { programs, inputs, relation }, &proof, &mut Unobserved);
        needs(answer.is_ok(), "the further identities")?;
        self.stored()
    }

    fn stored(&mut self) -> Result<Code, OutsideModel> {
        // Resolving with each place for its own variable gives the facts as they are stored.
        let as_var = |place| match place {
            Place::Variable(index) => Some(Var::new(2 * index as usize)),
            Place::Stack(height) => Some(Var::new(2 * height as usize + 1)),
            Place::Caught(_) | Place::Result(_) => None,
        };
        let as_place = |var: Var| [Place::Variable, Place::Stack][var.index() % 2](var.as_u32() / 2);
        let stored = &self.certificate.bodies[self.functions.left];
        let facts = stored.resolve(|_, _| Some((Term::new(0), as_var)), |_, _| None).ok_or_else(malformed)?;
        let mut pairs = Vec::new();
        for (heading, pair) in stored.headings().iter().zip(facts.pairs.values()) {
            let variable = |side: Side, var| self.layouts[side].variable(heading.points[side], as_place(var));
            let equalities = pair.equalities.iter().map(|equality| {
                let equals = match equality.equals {
                    Operand::Var(side, var) => format!("OperandVar {side:?} {}", variable(side, var)?),
                    Operand::Const(value) => format!("OperandConst {}", bits(value)),
                    Operand::Truth(truth) => format!("OperandTruth {truth}"),
                    Operand::Value(..) | Operand::Within(_) => return None,
                };
                Some(format!(
                    "Equality {:?} {} ({equals})",
                    equality.side,
                    variable(equality.side, equality.var)?
                ))
            });
            let equalities = equalities.collect::<Option<_>>().ok_or_else(malformed)?;
            pairs.push(self.pair(heading.points, heading.held, equalities)?);
        }
        let pairs = self.script.list("paired", pairs);
        let Some(first) = stored.headings().first().filter(|_| !facts.frame.is_empty()) else {
            return Ok(pairs);
        };
        let twins = facts.frame.iter().map(|twins| {
            let variable =
                |side: Side| self.layouts[side].variable(first.points[side], as_place(twins[side]));
            Some(Code::atom(format!("Both {} {}", variable(Side::Left)?, variable(Side::Right)?)))
        });
        let frame = self.script.list("(both variable)", twins.collect::<Option<_>>().ok_or_else(malformed)?);
        Ok(Code::apply("framed", [frame, pairs]))
    }

    /// For two functions that the Rust lifter takes to the same IL. The model's keeps more of their differences,
    /// so unless there are none, each label is paired with its twin and each place with its own.
    fn twins(&mut self, lifted: &Both<Lifted>) -> Result<Vec<Code>, OutsideModel> {
        let (views, functions) = (&self.pairing.views, self.functions);
        let calls = &self.certificate.bodies[functions.left].calls;
        let renamed = Both::try_from_fn(|side| {
            let mut scratch = Script::default();
            let body = Body::read(
                &mut scratch,
                &views[side],
                views[side].original(functions[side]).unwrap_or(functions[side]),
            )?;
            Ok::<_, OutsideModel>(format!("{}{}", scratch.finish(), body.code))
        })?;
        if renamed.left == renamed.right && calls.left.is_empty() && calls.right.is_empty() {
            return Ok(Vec::new());
        }
        let labels = lifted.left.labels.values().zip(lifted.right.labels.values());
        let points: Vec<_> =
            labels.filter_map(|(left, right)| Some(Both::new(left.point?, right.point?))).collect();
        let mut guide =
            Guide { cuts: points.iter().map(|points| points.left).collect(), calls: calls.left.clone() };
        guide.cuts.sort_unstable();
        let with_cuts = lift(&views.left, functions.left, &guide).map_err(|_| malformed())?;
        let mut pairs = Vec::new();
        for points in points {
            let Some(cut) = with_cuts.cuts.iter().find(|cut| cut.point == points.left) else { continue };
            let places = (0..with_cuts.local_count)
                .map(Place::Variable)
                .chain((0..cut.stack.len() as u32).map(Place::Stack));
            let equalities = places.filter_map(|place| {
                let variable = |side: Side| self.layouts[side].variable(points[side], place);
                Some(format!(
                    "Equality Right {} (OperandVar Left {})",
                    variable(Side::Right)?,
                    variable(Side::Left)?
                ))
            });
            pairs.push(self.pair(points, None, equalities.collect())?);
        }
        Ok(pairs)
    }

    fn pair(
        &mut self,
        points: Both<Point>,
        held: Option<Side>,
        equalities: Vec<String>,
    ) -> Result<Code, OutsideModel> {
        let Both { left, right } =
            Both::try_from_fn(|side| self.layouts[side].term(points[side]).ok_or_else(malformed))?;
        let held = Code::atom(held.map_or("None".to_owned(), |side| format!("(Some {side:?})")));
        let equalities = self.script.list("equality", equalities.into_iter().map(Code::atom).collect());
        Ok(Code::apply("Pair", [Code::atom(format!("(Both {left} {right})")), held, equalities])
            .on_new_line())
    }
}
