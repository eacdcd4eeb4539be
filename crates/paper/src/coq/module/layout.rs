//! Where a certificate's points and places are in the model's IL.
//!
//! A certificate counts instructions, locals and operands straight through the calls that are unfolded. In the
//! model each unfolded callee is a copy with numbers and variables of its own.

use lockstep_certificate::Place;
use lockstep_wasm::{CallSite, FuncIdx, Module, Point};
use rustc_hash::FxHashMap;
use wasmparser::ValType;

use super::body::Body;
use super::instruction::natural;
use super::premises::require;
use super::types::operand_type;
use crate::coq::OutsideModel;

/// The model's `lift` unfolds no deeper.
const MAX_DEPTH: usize = 64;

/// An instruction: the position of its copy, and its own in that body.
#[derive(Clone, Copy)]
struct Position {
    copy: usize,
    step: usize,
}

struct BodyCopy<'a> {
    body: &'a Body,
    first_local: u32,
    /// How many operands its callers have.
    height: u32,
    call: Option<Position>,
}

pub struct Layout<'a> {
    /// In the order of their calls, so a copy comes after its callers.
    copies: Vec<BodyCopy<'a>>,
    /// By the certificate's number.
    instructions: Vec<Position>,
}

impl<'a> Layout<'a> {
    pub fn new(
        module: &Module<'_>,
        bodies: &'a FxHashMap<FuncIdx, Body>,
        function: FuncIdx,
        sites: &[CallSite],
    ) -> Result<Self, OutsideModel> {
        let body = |function| bodies.get(&function).ok_or_else(|| OutsideModel::new("code for an import"));
        let mut copies = vec![BodyCopy { body: body(function)?, first_local: 0, height: 0, call: None }];
        let mut unfolded = sites.iter().filter(|site| site.is_unfolded).peekable();
        let (mut instructions, mut pending) = (Vec::new(), vec![Position { copy: 0, step: 0 }]);
        while let Some(at) = pending.pop() {
            let Some(step) = copies[at.copy].body.steps.get(at.step) else { continue };
            pending.push(Position { step: at.step + 1, ..at });
            if let Some(site) = unfolded.next_if(|site| site.instruction as usize == instructions.len()) {
                require(pending.len() < MAX_DEPTH, "calls that are unfolded this deeply")?;
                let below = step.stack.len().saturating_sub(module.signature(site.callee).params().len());
                let first_local =
                    copies.last().map_or(0, |last| last.first_local + last.body.locals.len() as u32);
                let height = copies[at.copy].height + below as u32;
                pending.push(Position { copy: copies.len(), step: 0 });
                copies.push(BodyCopy { body: body(site.callee)?, first_local, height, call: Some(at) });
            }
            instructions.push(at);
        }
        Ok(Self { copies, instructions })
    }

    fn position(&self, point: Point) -> Option<Position> {
        let (Point::Before(number) | Point::Handler(number)) = point;
        self.instructions.get(number as usize).copied()
    }

    /// The model's number for the copy that `point` is in, and for the point within that.
    pub fn numbers(&self, point: Point) -> Option<(usize, u32)> {
        let Position { copy, step } = self.position(point)?;
        let body = self.copies[copy].body;
        let number = match point {
            Point::Before(_) => body.steps[step].number,
            Point::Handler(_) => *body.handlers.get(&(step as u32))?,
        };
        Some((copy + 1, number))
    }

    pub fn term(&self, point: Point) -> Option<String> {
        self.numbers(point).map(|(copy, number)| format!("(Before {copy} {number})"))
    }

    /// The variable that holds `place` at `point`.
    pub fn variable(&self, point: Point, place: Place) -> Option<String> {
        let slot = |row: &str, copy: usize, index: u32, types: &[ValType]| {
            Some(format!(
                "({row} {} {} {})",
                copy + 1,
                natural(index),
                operand_type(*types.get(index as usize)?)
            ))
        };
        match place {
            Place::Variable(index) => {
                let copy = self.copies.partition_point(|copy| copy.first_local <= index) - 1;
                slot("InLocal", copy, index - self.copies[copy].first_local, &self.copies[copy].body.locals)
            }
            Place::Stack(height) => {
                let mut callers = std::iter::successors(self.position(point), |at| self.copies[at.copy].call);
                let at = callers.find(|at| self.copies[at.copy].height <= height)?;
                let owner = &self.copies[at.copy];
                slot("InOperand", at.copy, height - owner.height, &owner.body.steps[at.step].stack)
            }
            Place::Caught(_) | Place::Result(_) => None,
        }
    }
}
