//! Writes a block backwards. When an operand is the first use of a value, and the statement that
//! computes it can move down to there, that statement takes the place of `local.get`.

use cranelift_entity::EntityRef;
use lockstep_il::{IntOp, Op, TermData, Token, Width};
use lockstep_wasm::lift::Origin;

use super::Scheduler;
use super::statement::{Definition, DefinitionData, Statement, StatementData};
use crate::function::Finished;
use crate::function::item::Item;

/// A term moves past at most this many others.
const REACH: usize = 32;

impl Scheduler<'_> {
    pub(super) fn write_statement(&mut self, id: Statement) {
        let statement = self.statements[id];
        let first = statement.first_definition as usize;
        let is_constant = matches!(
            self.function.program.tokens[self.function.program.terms[statement.term].exprs()],
            [Token::Const(_)]
        );
        if is_constant && statement.effects.writes.is_none() && !self.is_stored(Definition::new(first)) {
            return;
        }
        (first..first + usize::from(statement.pushes))
            .map(Definition::new)
            .for_each(|definition| self.write_assignment(definition));
        self.write_operator(id);
        self.write_operands();
    }

    fn is_stored(&self, definition: Definition) -> bool {
        self.definitions[definition].uses > 0 || self.definitions[definition].outlives_block
    }

    pub(super) fn write_assignment(&mut self, definition: Definition) {
        self.reversed.push(if self.is_stored(definition) {
            Item::Set(self.definitions[definition].var)
        } else {
            Item::Drop
        });
    }

    /// Writes a statement's own instruction, and leaves its operands pending.
    fn write_operator(&mut self, id: Statement) {
        let Finished { program, lifted, .. } = *self.function;
        let StatementData { term, first_operand, pushes, .. } = self.statements[id];
        let data = program.terms[term];
        let mut pops = data.exprs().len();
        match (data, program.tokens[data.exprs()].last()) {
            (TermData::Extern { action, .. }, _) => self.reversed.push(match lifted.actions[action] {
                Origin::Rethrow(scope) => {
                    pops = 0;
                    Item::Rethrow(scope)
                }
                _ => Item::Action { action, pops: pops as u16, pushes },
            }),
            (TermData::Let { var, .. }, Some(&Token::Op(op))) => {
                pops -= 1;
                match (op, self.reversed.last_mut()) {
                    (Op::Int(op, width), Some(last @ Item::Int(IntOp::Eqz, Width::W32)))
                        if let Some(negated) = op.negated() =>
                    {
                        *last = Item::Int(negated, width);
                    }
                    (Op::Int(op, width), _) => self.reversed.push(Item::Int(op, width)),
                    (Op::Select, _) => self.reversed.push(Item::Select(var)),
                    (Op::Opaque(opaque), _) => self.reversed.push(Item::Opaque(opaque)),
                }
            }
            _ => {}
        }
        self.attribute(Some(term));
        self.pending.extend((first_operand..first_operand + pops as u32).map(|operand| (operand, term)));
    }

    pub(super) fn write_operands(&mut self) {
        while let Some((operand, term)) = self.pending.pop() {
            self.write_operand(operand);
            self.attribute(Some(term));
        }
    }

    #[inline]
    fn write_operand(&mut self, operand: u32) {
        let (token, definition) = self.operands[operand as usize];
        let Token::Var(var) = token else {
            self.reversed.extend(if let Token::Const(value) = token {
                Some(Item::Const(value))
            } else {
                None
            });
            return;
        };
        let Some(definition) = definition.map(|definition| &mut self.definitions[definition]) else {
            self.reversed.push(Item::Get(var));
            return;
        };
        definition.unwritten -= 1;
        let DefinitionData { statement, uses, unwritten, outlives_block, .. } = *definition;
        let needs_tee = uses > 1 || outlives_block;
        // A tee could end up inside a block that later reads are outside of.
        if unwritten == 0
            && let Some(statement) = statement
            && (!needs_tee || self.function.has_default(var))
            && self.take(statement)
        {
            self.reversed.extend(needs_tee.then_some(Item::Tee(var)));
            self.write_operator(statement);
        } else {
            self.reversed.push(Item::Get(var));
        }
    }

    /// Takes a statement out of its place, if it can move past all later ones that remain.
    fn take(&mut self, id: Statement) -> bool {
        let program = self.function.program;
        let moving = self.statements[id];
        if self.last_unwritten == Some(id) {
            self.last_unwritten = moving.previous;
            return true;
        }
        let mut current = self.last_unwritten;
        for _ in 0..REACH {
            let Some(passed) = current.map(|current| &mut self.statements[current]) else { break };
            let assigned = program.assigned(passed.term);
            if moving.effects.must_not_pass(passed.effects)
                || passed.effects.must_not_pass(moving.effects)
                || program.reads(program.terms[moving.term].exprs()).any(|var| assigned.contains(&var))
            {
                break;
            }
            if passed.previous == Some(id) {
                passed.previous = moving.previous;
                return true;
            }
            current = passed.previous;
        }
        false
    }
}
