//! Lowers a body's control flow, exceptions above all.
//!
//! A `try` becomes a block for its label around a block that ends at its handler. The whole body is
//! such a `try`, whose handler returns anything and leaves the exception pending.

use lockstep_wasm::{FuncIdx, TagIdx, decode};
use wasm_encoder::reencode::Reencode;
use wasm_encoder::{BlockType, Encode, Function, HeapType, InstructionSink, ValType};
use wasmparser::{Catch, Operator};

use super::runtime::Service;
use super::{Error, Lowering, Result, is_plain};

/// A level counts the lowered blocks that are open, so 0 is the function's own label.
struct Frame {
    label: u32,
    /// While in the body of a `try`.
    handler: Option<u32>,
    /// For a `try`: the clauses that its `end` tests. A legacy one has none.
    clauses: Option<Vec<Catch>>,
}

pub(super) struct Body<'l, 'a> {
    pub lowering: &'l mut Lowering<'a>,
    pub bytes: Vec<u8>,
    frames: Vec<Frame>,
    level: u32,
    /// A `funcref`, then an `externref`, then by the level of a legacy `try` the exception that it has caught.
    pub first_scratch: u32,
    caught: u32,
}

impl<'a> Lowering<'a> {
    fn new_body(&mut self, first_scratch: u32) -> Body<'_, 'a> {
        Body { lowering: self, bytes: Vec::new(), frames: Vec::new(), level: 0, first_scratch, caught: 0 }
    }

    pub(super) fn body(&mut self, function: FuncIdx) -> Result<Function> {
        let module = self.module;
        let (code, mut validator) =
            module.body(function).zip(module.validator(function)).ok_or(Error::UserError("a body"))?;
        let mut locals = Vec::new();
        for group in code.get_locals_reader()? {
            let (count, ty) = group?;
            locals.push((count, self.val_type(ty)?));
        }
        let mut reader = code.get_binary_reader();
        reader.set_features(lockstep_wasm::FEATURES);
        validator.read_locals(&mut reader)?;
        let (is_entry, results) =
            (self.entries.contains(&function), self.signature(module.functions[function])?.1);
        let mut body = self.new_body(validator.len_locals());
        for (&ty, local) in module.signature(function).params().iter().zip(0..) {
            if let Some(ty) = ty.as_reference_type().filter(|_| is_entry && !is_plain(ty)) {
                body.admit(local, ty);
            }
        }
        body.sink().block(BlockType::Empty);
        body.level = 1;
        body.frames.push(Frame { label: 0, handler: Some(1), clauses: None });
        while !reader.eof() {
            let (offset, operator) = (reader.original_position(), decode::operator(&mut reader)?);
            let is_dead = validator.get_control_frame(0).is_some_and(|frame| frame.unreachable);
            let top = validator.get_operand_type(0).flatten().and_then(|ty| ty.as_reference_type());
            validator.op(offset, &operator)?;
            if body.structure(&operator)? {
            } else if is_dead {
                body.sink().unreachable();
            } else if !body.control(&operator)? {
                body.instruction(operator, top)?;
            }
        }
        results.into_iter().for_each(|ty| body.default(ty));
        body.sink().end();
        locals.extend([(1, ValType::FUNCREF), (1 + body.caught, ValType::EXTERNREF)]);
        let mut lowered = Function::new(locals);
        lowered.raw(body.bytes);
        Ok(lowered)
    }

    /// The instructions that give globals their objects, and then call the module's start function.
    pub(super) fn start(&mut self) -> Result<Vec<u8>> {
        let module = self.module;
        let mut body = self.new_body(0);
        for (index, global) in &module.globals {
            let Some(init) = global.init.as_ref().filter(|init| body.lowering.is_computed(init)) else {
                continue;
            };
            let mut reader = init.get_operators_reader();
            while !reader.is_end_then_eof() {
                body.instruction(reader.read()?, None)?;
            }
            body.sink().global_set(index.0);
        }
        if let Some(start) = module.start {
            body.instruction(Operator::Call { function_index: start.0 }, None)?;
        }
        body.sink().end();
        Ok(body.bytes)
    }
}

impl Body<'_, '_> {
    pub fn sink(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.bytes)
    }

    pub fn serve(
        &mut self,
        service: Service,
        params: &[ValType],
        results: &[ValType],
    ) -> InstructionSink<'_> {
        let index = self.lowering.service(service, params, results);
        self.sink().call(index);
        self.sink()
    }

    pub fn default(&mut self, ty: ValType) {
        match ty {
            ValType::I32 => self.sink().i32_const(0),
            ValType::I64 => self.sink().i64_const(0),
            ValType::F32 => self.sink().f32_const(0.0.into()),
            ValType::F64 => self.sink().f64_const(0.0.into()),
            ValType::V128 => self.sink().v128_const(0),
            ValType::FUNCREF => self.sink().ref_null(HeapType::FUNC),
            ValType::Ref(_) => self.sink().ref_null(HeapType::EXTERN),
        };
    }

    fn frame(&self, depth: u32) -> &Frame {
        &self.frames[self.frames.len() - 1 - depth as usize]
    }

    /// The lowered depth of a label.
    pub fn label(&self, depth: u32) -> u32 {
        self.level - self.frame(depth).label
    }

    /// The lowered depth of the handler for what is thrown at the frame `depth`.
    fn handler(&self, depth: u32) -> u32 {
        self.level
            - self.frames.iter().rev().skip(depth as usize).find_map(|frame| frame.handler).unwrap_or(0)
    }

    fn unwind(&mut self, depth: u32) {
        let handler = self.handler(depth);
        self.sink().br(handler);
    }

    fn copy(&mut self, operator: &Operator<'_>) -> Result {
        self.lowering.instruction(operator.clone())?.encode(&mut self.bytes);
        Ok(())
    }

    fn enter_try(&mut self, ty: wasmparser::BlockType, clauses: Vec<Catch>) -> Result {
        let params = self.lowering.lowered(self.lowering.module.block_type(&ty).0)?;
        let (outer, inner) = (self.lowering.block_type(ty)?, self.lowering.new_type(&params, &[]));
        self.sink().block(outer).block(BlockType::FunctionType(inner));
        self.level += 2;
        self.frames.push(Frame { label: self.level - 1, handler: Some(self.level), clauses: Some(clauses) });
        Ok(())
    }

    /// Ends the body of a `try`, or one of its clauses. What follows is reached with an exception pending.
    fn leave_part(&mut self) {
        self.sink().br(1).end();
        self.level -= 1;
        self.frames.last_mut().into_iter().for_each(|frame| frame.handler = None);
    }

    /// Opens a block that is entered if the exception has `tag`, with its payload and then itself.
    fn enter_clause(&mut self, tag: Option<u32>) -> Result {
        let tag = tag.map(TagIdx);
        let mut results = self.lowering.lowered(tag.map_or(&[], |tag| self.lowering.module.payload(tag)))?;
        results.push(ValType::EXTERNREF);
        self.serve(Service::IsPending(tag), &[], &[ValType::I32]).if_(BlockType::Empty);
        self.serve(Service::Catch, &[], &results);
        self.level += 1;
        Ok(())
    }

    fn caught_local(&mut self, depth: u32) -> u32 {
        let level = self.frame(depth).label;
        self.caught = self.caught.max(level);
        self.first_scratch + 1 + level
    }

    /// Ends a `try`, and passes what it does not catch to the frame `depth` outside it.
    fn end_try(&mut self, depth: u32) -> Result {
        self.leave_part();
        for clause in self.frames.pop().and_then(|frame| frame.clauses).unwrap_or_default() {
            let (tag, label, with_reference) = match clause {
                Catch::One { tag, label } => (Some(tag), label, false),
                Catch::OneRef { tag, label } => (Some(tag), label, true),
                Catch::All { label } => (None, label, false),
                Catch::AllRef { label } => (None, label, true),
            };
            self.enter_clause(tag)?;
            if !with_reference {
                self.sink().drop();
            }
            let label = self.label(label);
            self.sink().br(label).end();
            self.level -= 1;
        }
        self.unwind(depth);
        self.sink().end();
        self.level -= 1;
        Ok(())
    }

    /// Says whether `operator` opens or closes a block, and so has been lowered.
    fn structure(&mut self, operator: &Operator<'_>) -> Result<bool> {
        use Operator::*;
        match *operator {
            Block { .. } | Loop { .. } | If { .. } => {
                self.copy(operator)?;
                self.level += 1;
                self.frames.push(Frame { label: self.level, handler: None, clauses: None });
            }
            Else => self.copy(operator)?,
            Try { blockty } => self.enter_try(blockty, Vec::new())?,
            TryTable { ref try_table } => self.enter_try(try_table.ty, try_table.catches.clone())?,
            Catch { .. } | CatchAll => {
                self.leave_part();
                self.enter_clause(if let Catch { tag_index } = *operator { Some(tag_index) } else { None })?;
                let local = self.caught_local(0);
                self.sink().local_set(local);
            }
            Delegate { relative_depth } => self.end_try(relative_depth)?,
            End if self.frames.len() == 1 => self.leave_part(),
            End if self.frame(0).clauses.is_some() => self.end_try(0)?,
            End => {
                self.copy(operator)?;
                self.frames.pop();
                self.level -= 1;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Says whether `operator` branches, throws or may throw, and so has been lowered.
    fn control(&mut self, operator: &Operator<'_>) -> Result<bool> {
        use Operator::*;
        match *operator {
            Br { relative_depth } => self.copy(&Br { relative_depth: self.label(relative_depth) })?,
            BrIf { relative_depth } => self.copy(&BrIf { relative_depth: self.label(relative_depth) })?,
            BrTable { ref targets } => {
                let labels =
                    targets.targets().map(|depth| Ok(self.label(depth?))).collect::<Result<Vec<_>>>()?;
                let default = self.label(targets.default());
                self.sink().br_table(labels, default);
            }
            Throw { tag_index } => {
                let tag = TagIdx(tag_index);
                let payload = self.lowering.lowered(self.lowering.module.payload(tag))?;
                self.serve(Service::Throw(tag, self.lowering.tag_name(tag)), &payload, &[]);
                self.unwind(0);
            }
            ThrowRef | Rethrow { .. } => {
                if let Rethrow { relative_depth } = *operator {
                    let local = self.caught_local(relative_depth);
                    self.sink().local_get(local);
                }
                self.serve(Service::ThrowAgain, &[ValType::EXTERNREF], &[]);
                self.unwind(0);
            }
            Call { .. } | CallIndirect { .. } | CallRef { .. } if !self.lowering.module.tags.is_empty() => {
                self.instruction(operator.clone(), None)?;
                let handler = self.handler(0);
                self.serve(Service::IsPending(None), &[], &[ValType::I32]).br_if(handler);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
