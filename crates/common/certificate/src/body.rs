//! The proof relation of one function or IL program, in terms of the files and not of IL's ids.
//!
//! It stays encoded until it is checked, because a module's relations together are large.

use lockstep_il::{Program, Term, Value, Var};
use lockstep_kernel::{Both, Equality, Operand, Pair, ProofRelation, Side};
use lockstep_wasm::{CallSite, Point};

use crate::Place;
use crate::bytes::{FormatError, Reader, Writer};

/// Limits what a few repeating bytes can make the reader allocate.
const MAX_FACTS: usize = 1 << 26;
/// How far the writer looks for a fact in the pair before.
const LOOKAHEAD: usize = 6;

const CONSTANT: u64 = 6;
// Each has a side or a truth in its fourth bit.
const RESULT: u64 = 1 << 4 | CONSTANT;
const VALUE: u64 = 2 << 4 | CONSTANT;
const TRUTH: u64 = 3 << 4 | CONSTANT;
const WITHIN: u64 = 4 << 4 | CONSTANT;
const THROUGHOUT: u64 = 5 << 4 | CONSTANT;
const CONTROL: u64 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Place(Side, Place),
    Const(Value),
    Truth(bool),
    /// Any value with no bit outside this mask.
    Within(Value),
    /// What the instruction with this number would compute now, from its operands' places.
    Value(Side, u32),
    /// This variable of the left side, and at every pair. Only the first pair may say so, of a right variable.
    Throughout(u32),
}

impl Fact {
    /// For two locals, or two variables of IL, that are twins in the frame.
    pub fn throughout(variables: Both<u32>) -> Self {
        Self {
            side: Side::Right,
            place: Place::Variable(variables.right),
            equals: Source::Throughout(variables.left),
        }
    }
}

/// A stored [`Equality`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fact {
    pub side: Side,
    pub place: Place,
    pub equals: Source,
}

/// A stored [`Pair`], less its equalities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heading {
    pub points: Both<Point>,
    pub held: Option<Side>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Body {
    headings: Vec<Heading>,
    facts: Vec<u8>,
    /// Only a module's bodies have any.
    pub calls: Both<Vec<CallSite>>,
}

#[derive(Default)]
pub struct BodyWriter {
    headings: Vec<Heading>,
    facts: Writer,
    previous: Vec<Fact>,
}

impl BodyWriter {
    pub fn with_capacity(pairs: usize) -> Self {
        let (headings, facts) = (Vec::with_capacity(pairs), Writer(Vec::with_capacity(pairs * 12)));
        Self { headings, facts, previous: Vec::with_capacity(32) }
    }

    /// Adds the next pair. Neighbouring pairs mostly agree, so runs of facts refer to the last.
    pub fn pair(&mut self, heading: Heading, facts: &[Fact]) {
        self.headings.push(heading);
        let (mut rest, mut earlier) = (facts, &self.previous[..]);
        while let Some(fact) = rest.first() {
            if let Some(skip) = earlier.iter().take(LOOKAHEAD).position(|candidate| candidate == fact) {
                let count = rest.iter().zip(&earlier[skip..]).take_while(|(a, b)| a == b).count();
                self.facts.number((count as u64) << 3 | CONTROL);
                self.facts.number(skip as u64);
                (rest, earlier) = (&rest[count..], &earlier[skip + count..]);
            } else {
                self.facts.source(Source::Place(fact.side, fact.place));
                self.facts.source(fact.equals);
                rest = &rest[1..];
            }
        }
        self.facts.number(CONTROL);
        self.previous.clear();
        self.previous.extend(facts);
    }

    pub fn finish(mut self) -> Body {
        self.headings.shrink_to_fit();
        self.facts.0.shrink_to_fit();
        Body { headings: self.headings, facts: self.facts.0, calls: Both::default() }
    }
}

impl Writer {
    fn source(&mut self, source: Source) {
        let bit = |side| u64::from(side == Side::Right) << 3;
        match source {
            Source::Throughout(left) => {
                [THROUGHOUT, left.into()].into_iter().for_each(|part| self.number(part))
            }
            Source::Truth(truth) => self.number(TRUTH | u64::from(truth) << 3),
            Source::Value(side, number) => {
                [VALUE | bit(side), number.into()].into_iter().for_each(|part| self.number(part))
            }
            Source::Place(side, place) => {
                let (kind, index) = match place {
                    Place::Variable(index) => (0, index),
                    Place::Stack(index) => (2, index),
                    Place::Caught(index) => (4, index),
                    Place::Result(number) => {
                        self.number(RESULT | bit(side));
                        return self.number(number);
                    }
                };
                self.number(u64::from(index) << 3 | kind | u64::from(side == Side::Right));
            }
            Source::Const(value) | Source::Within(value) => {
                self.number(if source == Source::Const(value) { CONSTANT } else { WITHIN });
                self.value(value);
            }
        }
    }
}

impl Reader<'_> {
    fn source(&mut self, code: u64) -> Result<Source, FormatError> {
        let (side, index) = (Side::BOTH[code as usize & 1], self.narrow(code >> 3)?);
        Ok(match code & 7 {
            0 | 1 => Source::Place(side, Place::Variable(index)),
            2 | 3 => Source::Place(side, Place::Stack(index)),
            4 | 5 => Source::Place(side, Place::Caught(index)),
            _ if code == CONSTANT => Source::Const(self.value()?),
            _ if code == THROUGHOUT => Source::Throughout(self.index()?),
            _ if code == WITHIN => Source::Within(self.value()?),
            _ if code & !8 == RESULT => {
                Source::Place(Side::BOTH[index as usize & 1], Place::Result(self.index()?))
            }
            _ if code & !8 == VALUE => Source::Value(Side::BOTH[index as usize & 1], self.index()?),
            _ if code & !8 == TRUTH => Source::Truth(index & 1 == 1),
            _ => return Err(self.damaged()),
        })
    }

    /// Reads one pair's facts onto the end of `facts`.
    fn facts(&mut self, mut earlier: &[Fact], facts: &mut Vec<Fact>) -> Result<(), FormatError> {
        loop {
            let code = self.number()?;
            if code == CONTROL {
                return Ok(());
            } else if code & 7 == CONTROL {
                let (count, skip) = (self.narrow(code >> 3)? as usize, self.index()? as usize);
                let run = earlier.get(skip..).and_then(|rest| rest.split_at_checked(count));
                let (run, rest) = run.ok_or(self.damaged())?;
                facts.extend(run);
                earlier = rest;
            } else {
                let Source::Place(side, place) = self.source(code)? else { return Err(self.damaged()) };
                let code = self.number()?;
                facts.push(Fact { side, place, equals: self.source(code)? });
            }
        }
    }
}

impl Body {
    pub fn headings(&self) -> &[Heading] {
        &self.headings
    }

    pub fn headings_mut(&mut self) -> &mut [Heading] {
        &mut self.headings
    }

    /// Shows `visit` each pair's facts. Damaged ones count as none.
    fn each_pair(&self, mut visit: impl FnMut(Heading, &mut Vec<Fact>)) {
        let mut reader = Reader::at(&self.facts, 0);
        let (mut previous, mut facts) = (Vec::new(), Vec::new());
        for &heading in &self.headings {
            facts.clear();
            _ = reader.facts(&previous, &mut facts);
            previous.clone_from(&facts);
            visit(heading, &mut facts);
        }
    }

    /// Changes each pair's facts.
    pub fn edit_facts(&mut self, mut edit: impl FnMut(&mut Vec<Fact>)) {
        let mut writer = BodyWriter::default();
        self.each_pair(|heading, facts| {
            edit(facts);
            writer.pair(heading, facts);
        });
        self.facts = writer.finish().facts;
    }

    /// Whether the first format can hold its facts.
    pub(crate) fn has_only_equalities(&self) -> bool {
        let is_old = |source| {
            matches!(
                source,
                Source::Const(_) | Source::Place(_, Place::Variable(_) | Place::Stack(_) | Place::Caught(_))
            )
        };
        let mut all = true;
        self.each_pair(|_, facts| {
            all &=
                facts.iter().all(|fact| is_old(Source::Place(fact.side, fact.place)) && is_old(fact.equals))
        });
        all
    }

    /// Stores `proof`, given where each term and variable is in the files. The point of a term that
    /// a fact evaluates is before its instruction.
    pub fn store(
        proof: &ProofRelation,
        point: impl Fn(Side, Term) -> Point,
        place: impl Fn(Side, Term, Var) -> Place,
    ) -> Self {
        let mut writer = BodyWriter::default();
        let mut facts = Vec::new();
        let mut frame = &proof.frame[..];
        for pair in proof.pairs.values() {
            let place = |side, var| place(side, pair.terms[side], var);
            facts.clear();
            facts.extend(pair.equalities.iter().map(|&Equality { side, var, equals }| Fact {
                side,
                place: place(side, var),
                equals: match equals {
                    Operand::Var(side, var) => Source::Place(side, place(side, var)),
                    Operand::Const(value) => Source::Const(value),
                    Operand::Within(mask) => Source::Within(mask),
                    Operand::Truth(truth) => Source::Truth(truth),
                    Operand::Value(side, term) => {
                        let (Point::Before(number) | Point::Handler(number)) = point(side, term);
                        Source::Value(side, number)
                    }
                },
            }));
            let twins = |twins: &Both<Var>| Fact::throughout(Both::from_fn(|side| twins[side].as_u32()));
            facts.extend(std::mem::take(&mut frame).iter().map(twins));
            let points = Both::from_fn(|side| point(side, pair.terms[side]));
            writer.pair(Heading { points, held: pair.held }, &facts);
        }
        writer.finish()
    }

    /// The relation over IL. `locate` gives the term at a point and a way to find its places.
    /// `computation` gives an instruction's term. `None` if any of them does not exist, or the facts are damaged.
    pub fn resolve<Places: Fn(Place) -> Option<Var>>(
        &self,
        locate: impl Fn(Side, Point) -> Option<(Term, Places)>,
        computation: impl Fn(Side, u32) -> Option<Term>,
    ) -> Option<ProofRelation> {
        let mut proof = ProofRelation::default();
        proof.pairs.reserve(self.headings.len());
        let mut reader = Reader::at(&self.facts, 0);
        let (mut previous, mut facts) = (Vec::new(), Vec::new());
        let mut total = 0;
        for heading in &self.headings {
            std::mem::swap(&mut previous, &mut facts);
            facts.clear();
            reader.facts(&previous, &mut facts).ok()?;
            total += facts.len();
            if total > MAX_FACTS {
                return None;
            }
            let located = Both::new(
                locate(Side::Left, heading.points.left)?,
                locate(Side::Right, heading.points.right)?,
            );
            let mut equalities = Vec::with_capacity(facts.len());
            for &Fact { side, place, equals } in &facts {
                let equals = match equals {
                    Source::Place(side, place) => Operand::Var(side, located[side].1(place)?),
                    Source::Const(value) => Operand::Const(value),
                    Source::Within(mask) => Operand::Within(mask),
                    Source::Truth(truth) => Operand::Truth(truth),
                    Source::Value(side, number) => Operand::Value(side, computation(side, number)?),
                    Source::Throughout(left) => {
                        (side == Side::Right && proof.pairs.is_empty()).then_some(())?;
                        proof
                            .frame
                            .push(Both::new(located.left.1(Place::Variable(left))?, located.right.1(place)?));
                        continue;
                    }
                };
                equalities.push(Equality { side, var: located[side].1(place)?, equals });
            }
            proof.pairs.push(Pair {
                terms: Both::from_fn(|side| located[side].0),
                held: heading.held,
                equalities,
            });
        }
        reader.is_at_end().then_some(proof)
    }

    /// For two IL programs, whose ids are the numbers that a certificate stores.
    pub fn of_programs(proof: &ProofRelation) -> Self {
        Self::store(proof, |_, term| Point::Before(term.as_u32()), |_, _, var| Place::Variable(var.as_u32()))
    }

    /// Undoes [`Self::of_programs`].
    pub fn for_programs(&self, programs: Both<&Program>) -> Option<ProofRelation> {
        self.resolve(
            |side, point| {
                let (program, Point::Before(number)) = (programs[side], point) else { return None };
                let variable = move |place| match place {
                    Place::Variable(number) if (number as usize) < program.var_count() => {
                        Some(Var::from_u32(number))
                    }
                    _ => None,
                };
                ((number as usize) < program.terms.len()).then(|| (Term::from_u32(number), variable))
            },
            |_, _| None,
        )
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        writer.list(&self.headings, |writer, heading| {
            for side in Side::BOTH {
                writer.number(match heading.points[side] {
                    Point::Before(number) => u64::from(number) << 1,
                    Point::Handler(number) => u64::from(number) << 1 | 1,
                });
            }
            writer.number(heading.held.map_or(0u8, |side| if side == Side::Left { 1 } else { 2 }));
        });
        writer.bytes(&self.facts);
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, FormatError> {
        let headings = reader.list(|reader| {
            let mut point = || {
                let code = reader.number()?;
                reader.narrow(code >> 1).map(if code & 1 == 0 { Point::Before } else { Point::Handler })
            };
            let points = Both::new(point()?, point()?);
            let held = [None, Some(Side::Left), Some(Side::Right)].get(reader.index()? as usize).copied();
            Ok(Heading { points, held: held.ok_or(reader.damaged())? })
        })?;
        Ok(Self { headings, facts: reader.bytes()?.to_vec(), calls: Both::default() })
    }
}
