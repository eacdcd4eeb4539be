//! One path through a function: the choices that lead along it, what they imply, and what is to be proved.

use rustc_hash::FxHashMap;

use crate::logic::{Bits, Prop};
use crate::value::Val;

pub enum Stop {
    /// The path cannot be taken, or has left all that is to be proved of it.
    Ended,
    Unsupported(String),
    Return(Box<Val>),
    Break,
}

pub type Run<T> = Result<T, Stop>;

pub fn unsupported<T>(what: impl Into<String>) -> Run<T> {
    Err(Stop::Unsupported(what.into()))
}

/// Each path is run from the start. It repeats these choices, and then always takes the first alternative.
#[derive(Default)]
pub struct Choices {
    /// Each with the number of alternatives.
    made: Vec<(usize, usize)>,
    position: usize,
}

impl Choices {
    /// Those of the next path, if there is one.
    pub fn next(mut self) -> Option<Self> {
        while self.made.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        self.made.last_mut()?.0 += 1;
        Some(Self { position: 0, ..self })
    }
}

pub struct Path {
    pub choices: Choices,
    assumed: Prop,
    pub obligations: Vec<Prop>,
    decided: FxHashMap<Prop, bool>,
    pinned: FxHashMap<Bits, Bits>,
    variables: usize,
}

impl Path {
    pub fn new(choices: Choices) -> Self {
        let (decided, pinned) = Default::default();
        Self { choices, assumed: true.into(), obligations: Vec::new(), decided, pinned, variables: 0 }
    }

    /// Each alternative gets a path.
    pub fn any<T: Clone>(&mut self, alternatives: &[T]) -> Run<T> {
        let Choices { made, position } = &mut self.choices;
        if alternatives.is_empty() {
            return Err(Stop::Ended);
        } else if *position == made.len() {
            made.push((0, alternatives.len()));
        }
        *position += 1;
        Ok(alternatives[made[*position - 1].0].clone())
    }

    pub fn either(&mut self) -> Run<bool> {
        self.any(&[true, false])
    }

    pub fn decide(&mut self, condition: Prop) -> Run<bool> {
        if let Some(holds) = condition.known.or_else(|| self.decided.get(&condition).copied()) {
            return Ok(holds);
        }
        let holds = self.either()?;
        self.decided.insert(condition, holds);
        self.assume(if holds { condition } else { !condition })?;
        Ok(holds)
    }

    pub fn assume(&mut self, fact: Prop) -> Run<()> {
        self.assumed = self.assumed & fact;
        if fact.known == Some(false) { Err(Stop::Ended) } else { Ok(()) }
    }

    pub fn oblige(&mut self, goal: Prop) -> Run<()> {
        self.obligations.push(self.assumed.implies(goal));
        if goal.known == Some(false) { Err(Stop::Ended) } else { Ok(()) }
    }

    /// Gives each of `numbers` a path on which `bits` is that. It must be one of them.
    pub fn pin(&mut self, bits: Bits, numbers: impl Iterator<Item = i128>) -> Run<Bits> {
        if self.resolved(bits).known.is_none() {
            let numbers: Vec<_> = numbers.collect();
            self.oblige(!Prop::all(numbers.iter().map(|&number| !bits.is(number))))?;
            let number = bits.like(self.any(&numbers)?);
            self.assume(bits.equals(number))?;
            self.pinned.insert(bits, number);
        }
        Ok(self.resolved(bits))
    }

    pub fn resolved(&self, bits: Bits) -> Bits {
        self.pinned.get(&bits).copied().unwrap_or(bits)
    }

    fn fresh_name(&mut self) -> String {
        self.variables += 1;
        format!("v{}", self.variables)
    }

    pub fn fresh(&mut self, width: u32) -> Bits {
        Bits::free(&self.fresh_name(), width, &[])
    }

    pub fn fresh_truth(&mut self) -> Prop {
        Prop::variable(&self.fresh_name())
    }

    /// Any value of `width` bits that ends in `low`.
    pub fn ending_in(&mut self, low: Bits, width: u32) -> Bits {
        if low.width == width { low } else { low.under(self.fresh(width - low.width)) }
    }
}
