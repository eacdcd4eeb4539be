//! Goes through a block forwards, and notes who reads each value and which outlive the block.

use cranelift_entity::EntityRef;
use lockstep_analysis::Block;
use lockstep_il::{Op, Term, TermData, Token, Value, Var};
use lockstep_wasm::lift::Origin;
use lockstep_wasm::{FuncIdx, Pseudo};

use super::statement::{DefinitionData, Effects, Statement, StatementData};
use super::{Exit, Scheduler};
use crate::function::references::Arrival;
use crate::function::{Finished, NotEmitted};

impl Scheduler<'_> {
    /// Gives how many values arrive on the stack, and the exit if a statement ends the block.
    pub(super) fn add_statements(&mut self, block: Block) -> Result<(usize, Option<Exit>), NotEmitted> {
        let (program, terms) = (self.function.program, self.function.flow.terms(block));
        self.statements.clear();
        self.operands.clear();
        self.carried[block].iter().for_each(|&var| self.define(var, None));
        let mut arriving = self.definitions.len();
        let mut early_exit = None;
        // A branch on a reference makes its own test and its own cast.
        let tests = usize::from(self.out.references.branches[block].is_some());
        let casts = usize::from(matches!(self.out.references.arrivals[block], Some(Arrival::Cast(_))));
        terms[..casts].iter().for_each(|&cast| self.define(program.assigned(cast)[0], None));
        arriving += casts;
        for &term in &terms[casts..terms.len() - 1 - tests] {
            let origin = self.origin(term);
            match origin {
                Some(Origin::Pseudo(Pseudo::Results | Pseudo::Caught)) => {
                    arriving = self.arriving(block, term);
                    program.assigned(term)[..arriving].iter().for_each(|&var| self.define(var, None));
                }
                Some(Origin::Pseudo(Pseudo::BrokenClaim)) => return Err(NotEmitted::PlanBroken),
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
        Ok((arriving, early_exit))
    }

    fn origin(&self, term: Term) -> Option<Origin> {
        self.function.lifted.origin_of_call(self.function.program.terms[term])
    }

    /// How many of a system call's results are really there: the rest were removed.
    fn real_results(&self, callee: Option<FuncIdx>, listed: usize) -> usize {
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

    fn define(&mut self, var: Var, statement: Option<Statement>) {
        let data = DefinitionData { var, statement, uses: 0, unwritten: 0, outlives_block: false };
        self.latest[var.index()] = Some(self.definitions.push(data));
    }

    fn add_operand(&mut self, token: Token) {
        let definition = token.as_var().and_then(|var| self.latest[var.index()]);
        if let Some(definition) = definition {
            self.definitions[definition].uses += 1;
            self.definitions[definition].unwritten += 1;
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
        let statement = (pushes == 1).then(|| self.statements.next_key());
        assigned[..pushes].iter().for_each(|&var| self.define(var, statement));
        let previous = self.statements.keys().next_back();
        self.statements.push(StatementData {
            term,
            effects,
            first_operand,
            first_definition,
            pushes: pushes as u16,
            previous,
        });
    }

    /// Also adds the exit's operands.
    pub(super) fn exit(&mut self, block: Block) -> Exit {
        let (program, flow) = (self.function.program, self.function.flow);
        if let Some(branch) = self.out.references.branches[block] {
            self.add_operand(Token::Var(branch.reference));
            return Exit::Reference;
        }
        let data = program.terms[flow.last(block)];
        let exit = match (data, flow.successors(block)) {
            (TermData::Return { .. }, _) => Exit::Return,
            (_, &[]) => return Exit::Trap,
            (_, &[next]) => {
                self.carried[next].iter().for_each(|&var| self.add_operand(Token::Var(var)));
                return Exit::Jump(next);
            }
            (TermData::If { .. }, &[then, otherwise]) => Exit::If(then, otherwise),
            _ => Exit::Switch,
        };
        program.tokens[data.exprs()].iter().for_each(|&token| self.add_operand(token));
        exit
    }

    pub(super) fn find_survivors(&mut self, block: Block, exit: Exit) {
        let Finished { flow, liveness, target, .. } = *self.function;
        let carried = exit.handed_on(self.carried);
        let consumed = self.out.references.branches[block]
            .filter(|branch| branch.consumes)
            .map(|branch| branch.reference);
        for (id, definition) in &mut self.definitions {
            let var = definition.var;
            let is_last = self.latest[var.index()] == Some(id);
            definition.outlives_block = match is_last && (consumed == Some(var) || carried.contains(&var)) {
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
    pub(super) fn drop_initial_zeros(&mut self) {
        let Finished { program, lifted, liveness, .. } = *self.function;
        let mut is_assigned = vec![false; program.var_count()];
        self.function.params.iter().for_each(|param| is_assigned[param.index()] = true);
        self.last_unwritten = None;
        let mut rest = self.definitions.values_mut().into_slice();
        for (id, statement) in &mut self.statements {
            let definitions;
            (definitions, rest) = rest.split_at_mut(statement.pushes.into());
            let is_first = definitions.iter().fold(true, |first, each| {
                !std::mem::replace(&mut is_assigned[each.var.index()], true) & first
            });
            let (TermData::Let { value, var, .. }, [definition]) =
                (program.terms[statement.term], definitions)
            else {
                statement.previous = self.last_unwritten.replace(id);
                continue;
            };
            let is_free = match program.tokens[value] {
                // Used once, the constant is as short as reading a local.
                [Token::Const(Value::I32(0) | Value::I64(0))] => {
                    definition.uses != 1 || definition.outlives_block
                }
                [Token::Const(Value::F32(0) | Value::F64(0))] => true,
                [Token::Op(Op::Opaque(opaque))] if let Origin::Default(ty) = lifted.opaques[opaque] => {
                    !ty.is_reference_type() || definition.uses != 1 || definition.outlives_block
                }
                _ => false,
            };
            if is_free && is_first && !liveness.is_live(Block::ENTRY, var) {
                definition.statement = None;
                self.out.zeroed.extend((definition.uses > 0 || definition.outlives_block).then_some(var));
            } else {
                statement.previous = self.last_unwritten.replace(id);
            }
        }
    }
}
