//! Orders each block's terms for a stack machine.

mod gather;
mod statement;
mod write;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::Block;
use lockstep_il::{List, Pool, Term, Token, Var};

use self::statement::{Definition, DefinitionData, Statement, StatementData};
use super::carry::Carried;
use super::item::Item;
use super::references::{Arrival, References};
use super::{Finished, NotEmitted};

/// How a block ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    /// To this block, with its carried values as the operands.
    Jump(Block),
    /// To this block, with the results of the guarded call that this one ends in.
    Resume(Block),
    If(Block, Block),
    /// One of [`References::branches`].
    Reference,
    Switch,
    Return,
    Trap,
    /// The last statement throws or is a tail call.
    Gone,
}

impl Exit {
    /// The variables whose values it leaves on the stack for a label.
    #[inline]
    pub fn handed_on(self, carried: &Carried) -> &[Var] {
        if let Self::Jump(next) = self { &carried[next] } else { &[] }
    }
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
    /// If the function is traced: the term that each item was written for.
    pub terms: Vec<PackedOption<Term>>,
    pub blocks: PrimaryMap<Block, Scheduled>,
    /// Variables that start out zero without an instruction.
    pub zeroed: Vec<Var>,
    pub references: References,
}

struct Scheduler<'a> {
    function: &'a Finished<'a>,
    carried: &'a Carried,
    statements: PrimaryMap<Statement, StatementData>,
    definitions: PrimaryMap<Definition, DefinitionData>,
    /// Each operand, and the definition within the block that it reads.
    operands: Vec<(Token, Option<Definition>)>,
    /// By variable: its latest definition in this block.
    latest: Vec<Option<Definition>>,
    last_unwritten: Option<Statement>,
    /// The positions of the operands that are still to be written, the next one last, and their terms.
    pending: Vec<(u32, Term)>,
    reversed: Vec<Item>,
    reversed_terms: Vec<PackedOption<Term>>,
    out: Schedule,
}

pub(super) fn schedule(
    function: &Finished<'_>,
    carried: &Carried,
    references: References,
) -> Result<Schedule, NotEmitted> {
    let mut scheduler = Scheduler {
        function,
        carried,
        statements: PrimaryMap::with_capacity(32),
        definitions: PrimaryMap::with_capacity(32),
        operands: Vec::with_capacity(64),
        latest: vec![None; function.program.var_count()],
        last_unwritten: None,
        pending: Vec::with_capacity(16),
        reversed: Vec::with_capacity(64),
        reversed_terms: Vec::new(),
        out: Schedule {
            items: Pool::with_capacity(function.program.tokens.size()),
            terms: Vec::new(),
            blocks: PrimaryMap::with_capacity(function.flow.block_count()),
            zeroed: Vec::new(),
            references,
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
        if let Some(next) = self.only_jump(block) {
            return Ok(Scheduled {
                statements: List::EMPTY,
                operands: List::EMPTY,
                arriving: 0,
                exit: Exit::Jump(next),
            });
        }
        let (arriving, early_exit) = self.add_statements(block)?;
        let first_exit_operand = self.operands.len() as u32;
        let exit = early_exit.unwrap_or_else(|| self.exit(block));
        self.find_survivors(block, exit);
        self.last_unwritten = self.statements.keys().next_back();
        if block == Block::ENTRY {
            self.drop_initial_zeros();
        }

        let (terms, last) = (self.function.flow.terms(block), self.function.flow.last(block));
        self.pending.extend((first_exit_operand..self.operands.len() as u32).map(|operand| (operand, last)));
        self.write_operands();
        let operands = self.finish_list();
        while let Some(statement) = self.last_unwritten {
            self.last_unwritten = self.statements[statement].previous;
            self.write_statement(statement);
        }
        (0..arriving).map(Definition::new).for_each(|definition| self.write_assignment(definition));
        let is_unwanted = self.out.references.arrivals[block] == Some(Arrival::Unwanted);
        self.reversed.extend(is_unwanted.then_some(Item::Drop));
        self.attribute(self.carried[block].is_empty().then_some(terms[0]));
        let statements = self.finish_list();
        self.definitions.values().for_each(|definition| self.latest[definition.var.index()] = None);
        self.definitions.clear();
        Ok(Scheduled { statements, operands, arriving: arriving as u16 + u16::from(is_unwanted), exit })
    }

    /// Where `block` goes, if it has nothing to write but a jump. A third of all blocks are such.
    #[inline]
    fn only_jump(&self, block: Block) -> Option<Block> {
        let ([_], &[next]) = (self.function.flow.terms(block), self.function.flow.successors(block)) else {
            return None;
        };
        let is_idle = self.carried[block].is_empty() && self.out.references.arrivals[block].is_none();
        (is_idle && self.carried[next].is_empty()).then_some(next)
    }

    /// Notes that the items since the last such note were written for `term`.
    #[inline]
    fn attribute(&mut self, term: Option<Term>) {
        if self.function.is_traced() {
            self.reversed_terms.resize(self.reversed.len(), term.into());
        }
    }

    fn finish_list(&mut self) -> List<Item> {
        if self.function.is_traced() {
            self.out.terms.extend(self.reversed_terms.drain(..).rev());
        }
        let list = self.out.items.add(self.reversed.iter().rev().copied());
        self.reversed.clear();
        list
    }
}
