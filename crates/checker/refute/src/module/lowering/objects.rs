//! Lowers the instructions on references, structs and arrays.

use std::sync::Arc;

use lockstep_wasm::{DataIdx, Space, TypeId, TypeIdx};
use wasm_encoder::reencode::Reencode;
use wasm_encoder::{BlockType, Encode, ValType};
use wasmparser::{CompositeInnerType, DataKind, FieldType, HeapType, Operator, RefType, StorageType};

use super::Result;
use super::code::Body;
use super::runtime::{Class, Service};

const OBJECT: ValType = ValType::EXTERNREF;
const I32: ValType = ValType::I32;

impl<'a> Body<'_, 'a> {
    fn fields(&self, ty: u32) -> &'a [FieldType] {
        match &self.lowering.module.types[TypeIdx(ty)].composite_type.inner {
            CompositeInnerType::Struct(ty) => &ty.fields,
            CompositeInnerType::Array(ty) => std::slice::from_ref(&ty.0),
            _ => &[],
        }
    }

    /// An array has the one field 0.
    fn field(&mut self, ty: u32, field: u32) -> Result<ValType> {
        self.lowering.val_type(self.fields(ty)[field as usize].element_type.unpack())
    }

    /// The type and its supertypes.
    fn ancestry(&self, ty: u32) -> Arc<[TypeId]> {
        let module = self.lowering.module;
        let parent = |&ty: &TypeIdx| module.types[ty].supertype_idxs.first()?.as_module_index().map(TypeIdx);
        std::iter::successors(Some(TypeIdx(ty)), parent).map(|ty| module.type_id(ty)).collect()
    }

    /// A packed field keeps all that was written to it, so it is cut when it is read.
    fn unpack(&mut self, ty: u32, field: u32, is_signed: bool) {
        match (self.fields(ty)[field as usize].element_type, is_signed) {
            (StorageType::I8, true) => _ = self.sink().i32_extend8_s(),
            (StorageType::I16, true) => _ = self.sink().i32_extend16_s(),
            (StorageType::I8, false) => _ = self.sink().i32_const(0xff).i32_and(),
            (StorageType::I16, false) => _ = self.sink().i32_const(0xffff).i32_and(),
            (StorageType::Val(_), _) => {}
        }
    }

    fn give_up(&mut self) {
        self.serve(Service::GiveUp, &[], &[]).unreachable();
    }

    /// Leaves the reference on the stack, and gives the local that has a copy.
    fn keep(&mut self, ty: Option<RefType>) -> u32 {
        let local =
            self.first_scratch + u32::from(!ty.is_some_and(|ty| self.lowering.is_function(ty.heap_type())));
        self.sink().local_tee(local);
        local
    }

    /// Replaces a reference by whether it is of this type.
    fn test(&mut self, heap: HeapType, is_nullable: bool) {
        let class = match (self.lowering.concrete(heap), heap) {
            _ if self.lowering.is_function(heap) => return self.give_up(),
            (Some(ty), _) => Class::Concrete(self.lowering.module.type_id(ty)),
            (None, HeapType::Abstract { ty, .. }) => Class::Abstract(ty),
            _ => return self.give_up(),
        };
        self.serve(Service::Test(class, is_nullable), &[OBJECT], &[I32]);
    }

    /// Gives up if the host has passed what the parameter's true type does not allow.
    pub(super) fn admit(&mut self, local: u32, ty: RefType) {
        if !self.lowering.is_function(ty.heap_type()) {
            self.sink().local_get(local);
            self.test(ty.heap_type(), ty.is_nullable());
            self.sink().i32_eqz();
        } else if !ty.is_nullable() {
            self.sink().local_get(local).ref_is_null();
        } else {
            return;
        }
        self.sink().if_(BlockType::Empty);
        self.give_up();
        self.sink().end();
    }

    /// Anything but the structure of blocks, plain branches and exceptions. `top` is the type of the last operand.
    pub(super) fn instruction(&mut self, operator: Operator<'_>, top: Option<RefType>) -> Result {
        use Operator::*;
        match operator {
            CallIndirect { type_index, .. } | ReturnCallIndirect { type_index, .. }
                if self.lowering.blurred.contains(&TypeIdx(type_index)) =>
            {
                self.give_up()
            }
            CallRef { type_index } | ReturnCallRef { type_index } => {
                let (table, local) = (self.lowering.module.count(Space::Table), self.first_scratch);
                self.sink().local_set(local).i32_const(0).local_get(local).table_set(table).i32_const(0);
                match operator {
                    CallRef { .. } => self.sink().call_indirect(table, type_index),
                    _ => self.sink().return_call_indirect(table, type_index),
                };
            }
            RefAsNonNull => {
                let local = self.keep(top);
                self.sink().ref_is_null().if_(BlockType::Empty).unreachable().end().local_get(local);
            }
            BrOnNull { relative_depth } => {
                let (local, label) = (self.keep(top), self.label(relative_depth));
                self.sink().ref_is_null().br_if(label).local_get(local);
            }
            BrOnNonNull { relative_depth } => {
                let (local, label) = (self.keep(top), self.label(relative_depth));
                self.sink().local_get(local).ref_is_null().i32_eqz().br_if(label).drop();
            }
            RefTestNonNull { hty } | RefTestNullable { hty } => {
                self.test(hty, matches!(operator, RefTestNullable { .. }))
            }
            RefCastNonNull { hty } | RefCastNullable { hty } => {
                let local = self.keep(top);
                self.test(hty, matches!(operator, RefCastNullable { .. }));
                self.sink().i32_eqz().if_(BlockType::Empty).unreachable().end().local_get(local);
            }
            BrOnCast { relative_depth, to_ref_type, .. }
            | BrOnCastFail { relative_depth, to_ref_type, .. } => {
                let (local, label) = (self.keep(top), self.label(relative_depth));
                self.sink().local_get(local);
                self.test(to_ref_type.heap_type(), to_ref_type.is_nullable());
                self.sink().i32_const(matches!(operator, BrOnCast { .. }).into()).i32_eq().br_if(label);
            }
            AnyConvertExtern | ExternConvertAny => {}
            RefEq => _ = self.serve(Service::AreSame, &[OBJECT; 2], &[I32]),
            RefI31 => _ = self.serve(Service::NewI31, &[I32], &[OBJECT]),
            I31GetU => _ = self.serve(Service::GetI31, &[OBJECT], &[I32]),
            I31GetS => {
                _ = self
                    .serve(Service::GetI31, &[OBJECT], &[I32])
                    .i32_const(1)
                    .i32_shl()
                    .i32_const(1)
                    .i32_shr_s()
            }
            ArrayNewElem { .. } | ArrayInitElem { .. } | ArrayInitData { .. } => self.give_up(),
            _ if self.aggregate(&operator)? => {}
            _ => {
                self.lowering.drops_data |= matches!(operator, DataDrop { .. });
                self.lowering.instruction(operator)?.encode(&mut self.bytes);
            }
        }
        Ok(())
    }

    /// Says whether `operator` is one on structs or arrays, and so has been lowered.
    fn aggregate(&mut self, operator: &Operator<'_>) -> Result<bool> {
        use Operator::*;
        match *operator {
            StructNew { struct_type_index: ty } | StructNewDefault { struct_type_index: ty } => {
                let fields = (0..self.fields(ty).len() as u32)
                    .map(|field| self.field(ty, field))
                    .collect::<Result<Vec<_>>>()?;
                if matches!(operator, StructNewDefault { .. }) {
                    fields.iter().for_each(|&field| self.default(field));
                }
                self.serve(Service::NewStruct(self.ancestry(ty)), &fields, &[OBJECT]);
            }
            StructGet { struct_type_index: ty, field_index }
            | StructGetS { struct_type_index: ty, field_index }
            | StructGetU { struct_type_index: ty, field_index } => {
                let field = self.field(ty, field_index)?;
                self.sink().i32_const(field_index as i32);
                self.serve(Service::Get, &[OBJECT, I32], &[field]);
                self.unpack(ty, field_index, matches!(operator, StructGetS { .. }));
            }
            StructSet { struct_type_index: ty, field_index } => {
                let field = self.field(ty, field_index)?;
                self.serve(Service::SetField(field_index), &[OBJECT, field], &[]);
            }
            ArrayNew { array_type_index: ty } => {
                let element = self.field(ty, 0)?;
                self.serve(Service::NewFilled(self.ancestry(ty)), &[element, I32], &[OBJECT]);
            }
            ArrayNewDefault { array_type_index: ty } => {
                let element = self.field(ty, 0)?;
                self.default(element);
                self.serve(Service::NewBlank(self.ancestry(ty)), &[I32, element], &[OBJECT]);
            }
            ArrayNewFixed { array_type_index: ty, array_size } => {
                let element = self.field(ty, 0)?;
                self.serve(
                    Service::NewArray(self.ancestry(ty)),
                    &vec![element; array_size as usize],
                    &[OBJECT],
                );
            }
            ArrayNewData { array_type_index: ty, array_data_index } => {
                self.new_from_data(ty, DataIdx(array_data_index))
            }
            ArrayGet { array_type_index: ty }
            | ArrayGetS { array_type_index: ty }
            | ArrayGetU { array_type_index: ty } => {
                let element = self.field(ty, 0)?;
                self.serve(Service::Get, &[OBJECT, I32], &[element]);
                self.unpack(ty, 0, matches!(operator, ArrayGetS { .. }));
            }
            ArraySet { array_type_index: ty } | ArrayFill { array_type_index: ty } => {
                let element = self.field(ty, 0)?;
                if matches!(operator, ArraySet { .. }) {
                    self.sink().i32_const(1);
                }
                self.serve(Service::Fill, &[OBJECT, I32, element, I32], &[]);
            }
            ArrayLen => _ = self.serve(Service::Length, &[OBJECT], &[I32]),
            ArrayCopy { .. } => _ = self.serve(Service::Copy, &[OBJECT, I32, OBJECT, I32, I32], &[]),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn new_from_data(&mut self, ty: u32, data: DataIdx) {
        let data = &self.lowering.module.data[data];
        let width = match self.fields(ty)[0].element_type {
            _ if self.lowering.drops_data || !matches!(data.kind, DataKind::Passive) => {
                return self.give_up();
            }
            StorageType::I8 => 1,
            StorageType::I16 => 2,
            StorageType::Val(wasmparser::ValType::I32) => 4,
            StorageType::Val(_) => return self.give_up(),
        };
        self.serve(Service::NewFromData(self.ancestry(ty), data.data.into(), width), &[I32; 2], &[OBJECT]);
    }
}
