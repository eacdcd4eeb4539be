//! Orders each block's terms for a stack machine.
//!
//! A block is written backwards. When an operand is the first use of a value, and the term that
//! computes it can move down to there, that term takes the place of `local.get`.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_il::{IntOp, List, Op, Pool, Region, Term, TermData, Token, Value, Var, Width, Writes};
use lockstep_opt::analysis::Block;
use lockstep_wasm::Pseudo;
use lockstep_wasm::lift::Origin;

use super::carry::Carried;
use super::item::Item;
use super::{Finished, NotEmitted};

/// A term moves past at most this many others.
const REACH: usize = 32;
const NONE: u32 = u32::MAX;

/// How a block ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    /// To this block, with its carried value as the operand.
    Jump(Block),
    /// To this block, with the results of the guarded call that this one ends in.
    Resume(Block),
    If(Block, Block),
    Switch,
    Return,
    Trap,
    /// The last statement throws or is a tail call.
    Gone,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Scheduled {
    /// First takes the values that arrive on the stack.
    pub statements: List<Item>,
    /// Pushes what the exit needs.
    pub operands: List<Item>,
    pub arriving: u16,
    pub exit: Exit,
}

pub(super) struct Schedule {
    pub items: Pool<Item>,
    pub blocks: PrimaryMap<Block, Scheduled>,
    /// Variables that start out zero without an instruction.
    pub zeroed: Vec<Var>,
}

#[derive(Clone, Copy, Default)]
struct Effects {
    can_fail: bool,
    reads: Option<Region>,
    /// `Some` for a system call.
    writes: Option<Writes>,
}

impl Effects {
    fn must_not_pass(self, other: Self) -> bool {
        self.writes.is_some_and(|writes| {
            let changes = |region| writes == Writes::Everything || writes == Writes::Only(region);
            other.writes.is_some() || other.can_fail || other.reads.is_some_and(changes)
        })
    }
}

/// A value that the block assigns.
#[derive(Clone, Copy)]
struct Definition {
    var: Var,
    /// The statement that gives only this value, if there is one.
    statement: u32,
    uses: u32,
    /// The uses that have not been written yet.
    unwritten: u32,
    outlives_block: bool,
}

#[derive(Clone, Copy)]
struct Statement {
    term: Term,
    effects: Effects,
    /// Where its operands and its definitions start.
    first_operand: u32,
    first_definition: u32,
    pushes: u16,
    /// The nearest earlier statement that is not written yet.
    previous: u32,
}

struct Scheduler<'a> {
    function: &'a Finished<'a>,
    carried: &'a Carried,
    statements: Vec<Statement>,
    definitions: Vec<Definition>,
    /// Each operand, and the definition within the block that it reads.
    operands: Vec<(Token, u32)>,
    /// By variable: its latest definition in this block.
    latest: Vec<u32>,
    last_unwritten: u32,
    pending: Vec<u32>,
    reversed: Vec<Item>,
    out: Schedule,
}

pub(super) fn schedule(function: &Finished<'_>, carried: &Carried) -> Result<Schedule, NotEmitted> {
    let mut scheduler = Scheduler {
        function,
        carried,
        statements: Vec::new(),
        definitions: Vec::new(),
        operands: Vec::new(),
        latest: vec![NONE; function.program.var_count()],
        last_unwritten: NONE,
        pending: Vec::new(),
        reversed: Vec::new(),
        out: Schedule {
            items: Pool::with_capacity(function.program.tokens.size()),
            blocks: PrimaryMap::with_capacity(function.flow.block_count()),
            zeroed: Vec::new(),
        },
    };
    for block in function.flow.blocks() {
        let scheduled = scheduler.block(block)?;
        scheduler.out.blocks.push(scheduled);
    }
    Ok(scheduler.out)
}

impl Scheduler<'_> {
    fn block(&mut self, block: Block) -> Result<Scheduled, NotEmitted> {
        let (program, terms) = (self.function.program, self.function.flow.terms(block));
        self.statements.clear();
        self.operands.clear();
        self.carried[block].into_iter().for_each(|var| self.define(var, NONE));
        let mut arriving = self.definitions.len();
        let mut early_exit = None;
        for &term in &terms[..terms.len() - 1] {
            let origin = self.origin(term);
            match origin {
                Some(Origin::Pseudo(Pseudo::Results | Pseudo::Caught)) => {
                    arriving = self.arriving(block, term);
                    program.assigned(term)[..arriving].iter().for_each(|&var| self.define(var, NONE));
                }
                Some(Origin::Pseudo(Pseudo::WrongConstant)) => return Err(NotEmitted::PlanBroken),
                _ => self.add_statement(term, origin),
            }
            early_exit = match origin {
                Some(Origin::Call { guarded: true, .. }) => {
                    Some(Exit::Resume(self.function.flow.successors(block)[1]))
                }
                Some(Origin::TailCall { .. } | Origin::Throw(_) | Origin::Rethrow(_)) => Some(Exit::Gone),
                _ => continue,
            };
            break;
        }
        let first_exit_operand = self.operands.len() as u32;
        let exit = early_exit.unwrap_or_else(|| self.exit(block));
        self.find_survivors(block, exit);
        self.last_unwritten = (self.statements.len() as u32).wrapping_sub(1);
        if block == Block::ENTRY {
            self.drop_initial_zeros();
        }

        self.pending.extend(first_exit_operand..self.operands.len() as u32);
        self.write_operands();
        let operands = self.out.items.add(self.reversed.drain(..).rev());
        while let Some(&statement) = self.statements.get(self.last_unwritten as usize) {
            let index = std::mem::replace(&mut self.last_unwritten, statement.previous);
            self.write_statement(index, statement);
        }
        (0..arriving).for_each(|definition| self.write_assignment(definition));
        let statements = self.out.items.add(self.reversed.drain(..).rev());
        self.definitions.drain(..).for_each(|definition| self.latest[definition.var.index()] = NONE);
        Ok(Scheduled { statements, operands, arriving: arriving as u16, exit })
    }

    fn origin(&self, term: Term) -> Option<Origin> {
        self.function.lifted.origin_of_call(self.function.program.terms[term])
    }

    /// How many of a system call's results are really there: the rest were removed.
    fn real_results(&self, callee: Option<u32>, listed: usize) -> usize {
        let signature = callee.map(|callee| self.function.context.view.signature(callee));
        (0..listed)
            .filter(|&position| signature.is_none_or(|signature| signature.keeps_result(position)))
            .count()
    }

    /// How many values `term`, which takes a call's results or a payload, finds on the stack.
    fn arriving(&self, block: Block, term: Term) -> usize {
        let (flow, assigned) = (self.function.flow, self.function.program.assigned(term));
        let call = flow.terms(flow.predecessors(block)[0]).iter().rev().nth(1);
        match call.and_then(|&call| self.origin(call)) {
            Some(Origin::Call { callee, .. }) => self.real_results(callee, assigned.len()),
            _ => assigned.iter().filter(|&&var| self.function.type_of(var).is_some()).count(),
        }
    }

    fn define(&mut self, var: Var, statement: u32) {
        self.latest[var.index()] = self.definitions.len() as u32;
        self.definitions.push(Definition { var, statement, uses: 0, unwritten: 0, outlives_block: false });
    }

    fn add_operand(&mut self, token: Token) {
        let definition = token.as_var().map_or(NONE, |var| self.latest[var.index()]);
        if let Some(definition) = self.definitions.get_mut(definition as usize) {
            definition.uses += 1;
            definition.unwritten += 1;
        }
        self.operands.push((token, definition));
    }

    fn add_statement(&mut self, term: Term, origin: Option<Origin>) {
        let program = self.function.program;
        let (data, assigned) = (program.terms[term], program.assigned(term));
        let (first_operand, first_definition) = (self.operands.len() as u32, self.definitions.len() as u32);
        let mut effects = Effects::default();
        for &token in &program.tokens[data.exprs()] {
            match token {
                Token::Op(Op::Opaque(opaque)) => {
                    (effects.can_fail, effects.reads) =
                        (program.opaques[opaque].can_fail, program.opaques[opaque].reads);
                }
                Token::Op(_) => effects.can_fail = program.can_fail(data.exprs()),
                _ if matches!(origin, Some(Origin::Rethrow(_))) => {}
                _ => self.add_operand(token),
            }
        }
        if let TermData::Extern { action, .. } = data {
            effects.writes = Some(program.actions[action].writes);
        }
        let pushes = match origin {
            Some(Origin::Call { guarded: false, callee, .. }) => self.real_results(callee, assigned.len()),
            None | Some(Origin::Instruction(_)) => assigned.len(),
            _ => 0,
        };
        let index = self.statements.len() as u32;
        assigned[..pushes].iter().for_each(|&var| self.define(var, if pushes == 1 { index } else { NONE }));
        let previous = index.wrapping_sub(1);
        self.statements.push(Statement {
            term,
            effects,
            first_operand,
            first_definition,
            pushes: pushes as u16,
            previous,
        });
    }

    /// Also adds the exit's operands.
    fn exit(&mut self, block: Block) -> Exit {
        let (program, flow) = (self.function.program, self.function.flow);
        let data = program.terms[flow.last(block)];
        let exit = match (data, flow.successors(block)) {
            (TermData::Return { .. }, _) => Exit::Return,
            (_, &[]) => return Exit::Trap,
            (_, &[next]) => {
                self.carried[next].into_iter().for_each(|var| self.add_operand(Token::Var(var)));
                return Exit::Jump(next);
            }
            (TermData::If { .. }, &[then, otherwise]) => Exit::If(then, otherwise),
            _ => Exit::Switch,
        };
        program.tokens[data.exprs()].iter().for_each(|&token| self.add_operand(token));
        exit
    }

    fn find_survivors(&mut self, block: Block, exit: Exit) {
        let Finished { flow, liveness, target, .. } = *self.function;
        let carried = if let Exit::Jump(next) = exit { self.carried[next] } else { None };
        for (index, definition) in (0..).zip(&mut self.definitions) {
            let var = definition.var;
            let is_last = self.latest[var.index()] == index;
            definition.outlives_block = match carried == Some(var) && is_last {
                true => false,
                false
                    if target.anchored.contains(var)
                        && var.index() < self.function.lifted.local_count as usize =>
                {
                    true
                }
                false => {
                    is_last
                        && liveness.crosses(var)
                        && flow.successors(block).iter().any(|&next| liveness.is_live(next, var))
                }
            };
        }
    }

    /// A variable whose first value is zero needs no instruction for that, if it is no parameter.
    fn drop_initial_zeros(&mut self) {
        let Finished { program, lifted, liveness, .. } = *self.function;
        let mut is_assigned = vec![false; program.var_count()];
        self.function.params.iter().for_each(|param| is_assigned[param.index()] = true);
        self.last_unwritten = NONE;
        let mut next_definition = 0;
        for (index, statement) in (0..).zip(&mut self.statements) {
            let definitions = &mut self.definitions[next_definition..][..statement.pushes.into()];
            next_definition += definitions.len();
            let is_first = definitions.iter().fold(true, |first, each| {
                !std::mem::replace(&mut is_assigned[each.var.index()], true) & first
            });
            let (TermData::Let { value, var, .. }, [definition]) =
                (program.terms[statement.term], definitions)
            else {
                statement.previous = std::mem::replace(&mut self.last_unwritten, index);
                continue;
            };
            let is_free = match program.tokens[value] {
                // Used once, the constant is as short as reading a local.
                [Token::Const(Value::I32(0) | Value::I64(0))] => {
                    definition.uses != 1 || definition.outlives_block
                }
                [Token::Const(Value::F32(0) | Value::F64(0))] => true,
                [Token::Op(Op::Opaque(opaque))] => matches!(lifted.opaques[opaque], Origin::Default(_)),
                _ => false,
            };
            if is_free && is_first && !liveness.is_live(Block::ENTRY, var) {
                definition.statement = NONE;
                self.out.zeroed.extend((definition.uses > 0 || definition.outlives_block).then_some(var));
            } else {
                statement.previous = std::mem::replace(&mut self.last_unwritten, index);
            }
        }
    }

    fn write_statement(&mut self, index: u32, statement: Statement) {
        let first = statement.first_definition as usize;
        let is_constant = matches!(
            self.function.program.tokens[self.function.program.terms[statement.term].exprs()],
            [Token::Const(_)]
        );
        if is_constant && statement.effects.writes.is_none() && !self.is_stored(first) {
            return;
        }
        (first..first + usize::from(statement.pushes))
            .for_each(|definition| self.write_assignment(definition));
        self.write_operator(index);
        self.write_operands();
    }

    fn is_stored(&self, definition: usize) -> bool {
        self.definitions[definition].uses > 0 || self.definitions[definition].outlives_block
    }

    fn write_assignment(&mut self, definition: usize) {
        self.reversed.push(if self.is_stored(definition) {
            Item::Set(self.definitions[definition].var)
        } else {
            Item::Drop
        });
    }

    /// Writes a statement's own instruction, and leaves its operands pending.
    fn write_operator(&mut self, index: u32) {
        let Finished { program, lifted, .. } = *self.function;
        let Statement { term, first_operand, pushes, .. } = self.statements[index as usize];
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
        self.pending.extend(first_operand..first_operand + pops as u32);
    }

    fn write_operands(&mut self) {
        while let Some(operand) = self.pending.pop() {
            let (token, definition) = self.operands[operand as usize];
            let Token::Var(var) = token else {
                self.reversed.extend(if let Token::Const(value) = token {
                    Some(Item::Const(value))
                } else {
                    None
                });
                continue;
            };
            let Some(definition) = self.definitions.get_mut(definition as usize) else {
                self.reversed.push(Item::Get(var));
                continue;
            };
            definition.unwritten -= 1;
            let Definition { statement, uses, unwritten, outlives_block, .. } = *definition;
            let needs_tee = uses > 1 || outlives_block;
            // A tee could end up inside a block that later reads are outside of.
            if unwritten == 0
                && statement != NONE
                && (!needs_tee || self.function.has_default(var))
                && self.take(statement)
            {
                self.reversed.extend(needs_tee.then_some(Item::Tee(var)));
                self.write_operator(statement);
            } else {
                self.reversed.push(Item::Get(var));
            }
        }
    }

    /// Takes a statement out of its place, if it can move past all later ones that remain.
    fn take(&mut self, index: u32) -> bool {
        let program = self.function.program;
        let moving = self.statements[index as usize];
        if self.last_unwritten == index {
            self.last_unwritten = moving.previous;
            return true;
        }
        let mut current = self.last_unwritten;
        for _ in 0..REACH {
            let Some(passed) = self.statements.get_mut(current as usize) else { break };
            let assigned = program.assigned(passed.term);
            if moving.effects.must_not_pass(passed.effects)
                || passed.effects.must_not_pass(moving.effects)
                || program.reads(program.terms[moving.term].exprs()).any(|var| assigned.contains(&var))
            {
                break;
            }
            if passed.previous == index {
                passed.previous = moving.previous;
                return true;
            }
            current = passed.previous;
        }
        false
    }
}
