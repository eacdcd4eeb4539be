//! A function's code, and how `proofs/Lifter/Lift.v` numbers its instructions.

use lockstep_wasm::{FuncIdx, GlobalIdx, TagIdx, View};
use rustc_hash::FxHashMap;
use wasmparser::{Catch, FuncValidator, Operator, ValType, ValidatorResources};

use super::instruction::Instruction;
use super::types::{block_type, operand_type};
use crate::coq::OutsideModel;
use crate::coq::script::{Code, Script};

/// One instruction of the binary.
pub struct Step {
    pub offset: u32,
    /// Its number in the model.
    pub(super) number: u32,
    /// The operands before it, from the bottom.
    pub(super) stack: Vec<ValType>,
    /// Its text, unless it opens or closes a block.
    pub text: Option<String>,
}

pub struct Body {
    pub(super) code: Code,
    /// With the parameters.
    pub locals: Vec<ValType>,
    pub steps: Vec<Step>,
    /// The model's number for each handler, by the position of its `try_table` in `steps`.
    pub(super) handlers: FxHashMap<u32, u32>,
    /// The functions that it takes references to.
    pub(super) references: Vec<FuncIdx>,
    pub(super) callees: Vec<FuncIdx>,
    pub(super) read_globals: Vec<GlobalIdx>,
    pub(super) written_globals: Vec<GlobalIdx>,
}

/// A block whose end is still to come.
struct Open {
    /// Its constructor, and the arguments so far.
    head: Vec<Code>,
    /// What came before it in the enclosing block.
    before: Vec<Code>,
    rest: Rest,
}

/// What a block's last sequence is followed by in the model.
enum Rest {
    Nothing,
    Alternative,
    Handler { of: u32, span: u32 },
}

fn operands(validator: &FuncValidator<&ValidatorResources>) -> Vec<ValType> {
    let depths = (0..validator.operand_stack_height() as usize).rev();
    // Only unreachable code has operands of no known type.
    depths.map(|depth| validator.get_operand_type(depth).flatten().unwrap_or(ValType::I32)).collect()
}

/// A clause, and how many numbers its instructions take.
fn clause(view: &View<'_>, catch: Catch) -> (Code, u32) {
    let (tag, with_reference, depth) = match catch {
        Catch::One { tag, label } => (Some(tag), false, label),
        Catch::OneRef { tag, label } => (Some(tag), true, label),
        Catch::All { label } => (None, false, label),
        Catch::AllRef { label } => (None, true, label),
    };
    let (tag, span) =
        tag.map_or(("None".to_owned(), 2), |tag| (format!("(Some {}%N)", view.name(TagIdx(tag))), 6));
    (Code::atom(format!("Catch {tag} {with_reference} {depth}")), span)
}

impl Body {
    /// `function` is a defined one. Parts of long or deep code are defined in `script`.
    pub(super) fn read(
        script: &mut Script,
        view: &View<'_>,
        function: FuncIdx,
    ) -> Result<Self, OutsideModel> {
        let module = view.module;
        let defined = module.body(function).zip(module.validator(function));
        let (body, mut validator) = defined.ok_or_else(|| OutsideModel::new("code for an import"))?;
        let mut reader = body.get_binary_reader();
        validator.read_locals(&mut reader)?;
        let locals: Vec<_> =
            (0..validator.len_locals()).filter_map(|local| validator.get_local_type(local)).collect();
        let (mut steps, mut handlers, mut references) = (Vec::new(), FxHashMap::default(), Vec::new());
        let (mut callees, mut read_globals, mut written_globals) = (Vec::new(), Vec::new(), Vec::new());
        let (mut sequence, mut blocks) = (Vec::new(), Vec::<Open>::new());
        // The block around the whole body has the number zero.
        let mut number = 1;
        while !reader.eof() {
            let (offset, stack) = (reader.original_position(), operands(&validator));
            let instruction = Instruction::read(&mut reader)?;
            validator.op(offset, &instruction.operator)?;
            let mut step = Step { offset: offset as u32, number, stack, text: None };
            number += 1;
            let mut open = |name: &str, ty, clauses: Option<Code>, rest| {
                let head = [Code::atom(name), Code::atom(block_type(module, ty))].into_iter().chain(clauses);
                blocks.push(Open { head: head.collect(), before: std::mem::take(&mut sequence), rest });
            };
            match instruction.operator {
                Operator::Block { blockty } => open("Block", blockty, None, Rest::Nothing),
                Operator::Loop { blockty } => open("Loop", blockty, None, Rest::Nothing),
                Operator::If { blockty } => open("If", blockty, None, Rest::Alternative),
                Operator::TryTable { ref try_table } => {
                    let (clauses, spans): (Vec<_>, Vec<_>) =
                        try_table.catches.iter().map(|&catch| clause(view, catch)).unzip();
                    // The clauses are followed by `Unwind`, and by the end of the handler.
                    let rest = Rest::Handler { of: steps.len() as u32, span: spans.iter().sum::<u32>() + 2 };
                    open("TryTable", try_table.ty, Some(script.list("(list instruction)", clauses)), rest);
                }
                Operator::Else => {
                    if let Some(block) = blocks.last_mut() {
                        block.head.push(script.instructions(std::mem::take(&mut sequence)));
                        block.rest = Rest::Nothing;
                    }
                }
                Operator::End => {
                    if let Some(Open { mut head, before, rest }) = blocks.pop() {
                        head.push(script.instructions(std::mem::replace(&mut sequence, before)));
                        match rest {
                            Rest::Nothing => {}
                            Rest::Alternative => {
                                head.push(Code::atom("[]"));
                                number += 1;
                            }
                            Rest::Handler { of, span } => {
                                handlers.insert(of, number);
                                number += span;
                            }
                        }
                        sequence.push(script.shallow(Code::spaced(head)));
                    }
                }
                ref operator => {
                    let taken =
                        (step.stack.len() as u32 + 1).saturating_sub(validator.operand_stack_height());
                    let text = instruction
                        .text(view, validator.get_operand_type(0).flatten().map(|ty| (taken, ty)))?;
                    sequence.push(Code::atom(&text));
                    step.text = Some(text);
                    match *operator {
                        Operator::Throw { .. } | Operator::ThrowRef => {
                            sequence.push(Code::atom("Unwind"));
                            number += 1;
                        }
                        Operator::RefFunc { function_index } => references.push(FuncIdx(function_index)),
                        Operator::Call { function_index } | Operator::ReturnCall { function_index } => {
                            callees.push(FuncIdx(function_index));
                        }
                        Operator::GlobalGet { global_index } => read_globals.push(GlobalIdx(global_index)),
                        Operator::GlobalSet { global_index } => written_globals.push(GlobalIdx(global_index)),
                        _ => {}
                    }
                }
            }
            steps.push(step);
        }
        let declared = locals[module.signature(function).params().len()..]
            .iter()
            .map(|&ty| Code::atom(operand_type(ty)));
        let parts =
            [script.list("value_type", declared.collect()), script.instructions(sequence).on_new_line()];
        Ok(Self {
            code: Code::apply("Code", parts),
            locals,
            steps,
            handlers,
            references,
            callees,
            read_globals,
            written_globals,
        })
    }
}
