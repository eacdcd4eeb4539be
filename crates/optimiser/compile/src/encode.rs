//! Writes the module, and the proof relation: a pair at the start of each function's body.

use lockstep_certificate::{BodyWriter, Fact, Heading, Place, Source};
use lockstep_il::{Fun, IntOp, Op, Term, TermData, Token, Value, Var};
use lockstep_kernel::{Both, Side};
use lockstep_wasm::Point;
use wasm_encoder::{
    BlockType, CodeSection, EntityType, ExportKind, ExportSection, Function, FunctionSection, ImportSection,
    Instruction, Module, TypeSection, ValType,
};

use crate::{Plain, Step, TooLarge, Translation, limits};

impl Translation {
    pub fn encode(&self) -> Result<Plain, TooLarge> {
        let declared = self.locals.count - self.source.inputs.len() as u32;
        let code = Function::new((declared > 0).then_some((declared, ValType::I32)));
        let mut writer = Writer { translation: self, code, count: 0, relation: BodyWriter::default() };
        self.steps.iter().for_each(|step| writer.step(step));
        writer.put(Instruction::End);
        limits::check_body(writer.code.byte_len())?;
        Ok(Plain { bytes: self.module(&writer.code), body: writer.relation.finish() })
    }

    fn module(&self, main: &Function) -> Vec<u8> {
        let (inputs, system_calls) = (self.source.inputs.len(), &self.source.imports);
        let mut arities: Vec<usize> = system_calls.iter().map(|&(_, arity)| arity).chain([inputs]).collect();
        arities.sort_unstable();
        arities.dedup();
        let type_of = |arity| arities.partition_point(|&other| other < arity) as u32;
        let (mut module, mut types, mut imports) = (Module::new(), TypeSection::new(), ImportSection::new());
        arities.iter().for_each(|&arity| types.ty().function(vec![ValType::I32; arity], [ValType::I32]));
        for (name, arity) in system_calls {
            imports.import("env", name, EntityType::Function(type_of(*arity)));
        }
        module.section(&types);
        if !imports.is_empty() {
            module.section(&imports);
        }
        module.section(FunctionSection::new().function(type_of(inputs)));
        module.section(ExportSection::new().export("main", ExportKind::Func, imports.len()));
        module.section(CodeSection::new().function(main));
        module.finish()
    }

    /// The import that `term` calls, if it is a system call.
    pub fn import_of(&self, term: Term) -> Option<u32> {
        let program = &self.source.named.program;
        let TermData::Extern { action, .. } = program.terms[term] else { return None };
        Some(program.actions[action].key.immediates[0])
    }
}

struct Writer<'a> {
    translation: &'a Translation,
    code: Function,
    /// Of the instructions so far.
    count: u32,
    relation: BodyWriter,
}

impl Writer<'_> {
    fn put(&mut self, instruction: Instruction<'_>) {
        self.code.instruction(&instruction);
        self.count += 1;
    }

    fn step(&mut self, step: &Step) {
        let translation = self.translation;
        let (program, selector) = (&translation.source.named.program, translation.locals.selector);
        match *step {
            Step::Assign(term) => {
                self.operands(term);
                translation
                    .import_of(term)
                    .into_iter()
                    .for_each(|import| self.put(Instruction::Call(import)));
                self.assign(program.assigned(term));
            }
            Step::Pass => {}
            Step::Fork(term) => {
                self.operands(term);
                self.put(Instruction::If(BlockType::Empty));
            }
            Step::Return(term) => {
                self.operands(term);
                self.put(Instruction::Return);
            }
            Step::Jump { term, fun, depth, choice } => {
                self.operands(term);
                self.assign(program.params(fun));
                if let Some(choice) = choice {
                    self.put(Instruction::I32Const(choice as i32));
                    self.put(Instruction::LocalSet(selector));
                }
                self.put(Instruction::Br(depth));
            }
            Step::Block(_) => self.put(Instruction::Block(BlockType::Empty)),
            Step::Loop => self.put(Instruction::Loop(BlockType::Empty)),
            Step::Dispatch(ref depths) => {
                let (&last, others) = depths.split_last().expect("there are several");
                self.put(Instruction::LocalGet(selector));
                self.put(Instruction::BrTable(others.into(), last));
            }
            Step::End => self.put(Instruction::End),
            Step::EndLoop => {
                self.put(Instruction::End);
                // Validation takes it that control can leave a loop.
                self.put(Instruction::Unreachable);
            }
            Step::Start(fun) => self.pair(fun),
        }
    }

    fn operands(&mut self, term: Term) {
        let translation = self.translation;
        let program = &translation.source.named.program;
        for &token in &program.tokens[program.terms[term].exprs()] {
            self.put(match token {
                Token::Var(var) => Instruction::LocalGet(translation.locals.of_var[var]),
                Token::Const(Value::I32(number)) => Instruction::I32Const(number),
                Token::Op(Op::Int(IntOp::Add, _)) => Instruction::I32Add,
                Token::Op(Op::Int(IntOp::Sub, _)) => Instruction::I32Sub,
                Token::Op(Op::Int(IntOp::Mul, _)) => Instruction::I32Mul,
                Token::Op(Op::Int(IntOp::DivS, _)) => Instruction::I32DivS,
                Token::Op(Op::Int(IntOp::Eq, _)) => Instruction::I32Eq,
                Token::Op(Op::Int(IntOp::LtS, _)) => Instruction::I32LtS,
                Token::Op(Op::Int(IntOp::GtS, _)) => Instruction::I32GtS,
                Token::Op(Op::Int(IntOp::LeS, _)) => Instruction::I32LeS,
                Token::Op(Op::Int(IntOp::GeS, _)) => Instruction::I32GeS,
                Token::Op(Op::Int(IntOp::Eqz, _)) => Instruction::I32Eqz,
                _ => unreachable!("text has no other token but negation, which is gone"),
            });
        }
    }

    /// Takes the values of `vars` off the stack.
    fn assign(&mut self, vars: &[Var]) {
        vars.iter()
            .rev()
            .for_each(|&var| self.put(Instruction::LocalSet(self.translation.locals.of_var[var])));
    }

    fn pair(&mut self, fun: Fun) {
        let translation = self.translation;
        let body = translation.source.named.program.funs[fun].body.expect("it is defined");
        let holds = |var: Var| Fact {
            side: Side::Right,
            place: Place::Variable(translation.locals.of_var[var]),
            equals: Source::Place(Side::Left, Place::Variable(var.as_u32())),
        };
        let points = Both::new(Point::Before(body.as_u32()), Point::Before(self.count));
        self.relation
            .pair(Heading { points, held: None }, &translation.live_in(fun).map(holds).collect::<Vec<_>>());
    }
}
