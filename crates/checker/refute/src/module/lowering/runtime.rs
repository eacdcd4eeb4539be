//! The objects and the pending exception of a lowered module, and the services that work on them.

use std::ops::Range;
use std::sync::Arc;

use lockstep_wasm::{TagIdx, TypeId};
use wasmi::{Caller, Error, ExternRef, Nullable, TrapCode, Val};
use wasmparser::AbstractHeapType;

use crate::module::session::Host;

/// Nothing is collected, so a run gives up after this many fields, elements and objects.
const MAX_CELLS: usize = 1 << 22;
const WORK_PER_SERVICE: u64 = 8;

/// An object's type, and the supertypes of that.
type Ancestry = Arc<[TypeId]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    Abstract(AbstractHeapType),
    Concrete(TypeId),
}

/// Each takes the operands of its instruction, unless it says otherwise.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Service {
    GiveUp,
    /// With the name that the host knows the tag by.
    Throw(TagIdx, Option<String>),
    ThrowAgain,
    /// Whether an exception with this tag, or with any, is pending.
    IsPending(Option<TagIdx>),
    /// Gives as much of the payload as its type asks for, and then the exception.
    Catch,
    NewStruct(Ancestry),
    NewArray(Ancestry),
    NewFilled(Ancestry),
    /// Takes the length, and then the value.
    NewBlank(Ancestry),
    /// With the segment, and the bytes of an element.
    NewFromData(Ancestry, Arc<[u8]>, usize),
    /// Takes an object, and the position of a field or an element.
    Get,
    SetField(u32),
    Fill,
    Copy,
    Length,
    NewI31,
    GetI31,
    AreSame,
    /// With the answer for null.
    Test(Class, bool),
}

enum Kind {
    Struct(Ancestry),
    Array(Ancestry),
    Exception(TagIdx, Option<String>),
}

struct Object {
    kind: Kind,
    cells: Vec<Val>,
}

/// What an `externref` holds, unless it is the host's own object.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reference {
    Null,
    Hosts,
    I31(i32),
    Object(usize),
}

#[derive(Default)]
pub struct Runtime {
    objects: Vec<Object>,
    cells: usize,
    pending: Option<usize>,
}

fn trap() -> Error {
    TrapCode::UnreachableCodeReached.into()
}

fn span(start: usize, length: usize, size: usize) -> Result<Range<usize>, Error> {
    start.checked_add(length).filter(|&end| end <= size).map(|end| start..end).ok_or_else(trap)
}

impl Runtime {
    /// The name of the tag and the payload of an exception that nothing has caught.
    pub fn take_pending(&mut self) -> Option<(Option<String>, Vec<Val>)> {
        let Object { kind: Kind::Exception(_, name), cells } = &self.objects[self.pending.take()?] else {
            return None;
        };
        Some((name.clone(), cells.clone()))
    }

    pub fn is_throwing(&self) -> bool {
        self.pending.is_some()
    }

    fn reserve(&mut self, cells: usize) -> Result<(), Error> {
        self.cells = self.cells.saturating_add(cells).saturating_add(1);
        if self.cells <= MAX_CELLS { Ok(()) } else { Err(Error::new("too many objects")) }
    }

    fn allocate(&mut self, kind: Kind, cells: impl ExactSizeIterator<Item = Val>) -> Result<usize, Error> {
        self.reserve(cells.len())?;
        self.objects.push(Object { kind, cells: cells.collect() });
        Ok(self.objects.len() - 1)
    }

    fn cells(&mut self, reference: Reference) -> Result<&mut Vec<Val>, Error> {
        if let Reference::Object(position) = reference {
            Ok(&mut self.objects[position].cells)
        } else {
            Err(trap())
        }
    }

    fn is_of(&self, reference: Reference, class: Class) -> bool {
        use AbstractHeapType::{Any, Array, Eq, Exn, Extern, I31, Struct};
        let kind = if let Reference::Object(position) = reference {
            Some(&self.objects[position].kind)
        } else {
            None
        };
        match (class, kind) {
            (Class::Concrete(id), Some(Kind::Struct(ancestry) | Kind::Array(ancestry))) => {
                ancestry.contains(&id)
            }
            (Class::Abstract(Eq | Struct), Some(Kind::Struct(_)))
            | (Class::Abstract(Eq | Array), Some(Kind::Array(_))) => true,
            (Class::Abstract(Exn), Some(Kind::Exception(..))) | (Class::Abstract(Any | Extern), _) => true,
            (Class::Abstract(Eq | I31), None) => matches!(reference, Reference::I31(_)),
            _ => false,
        }
    }
}

/// What a service gives as its last result.
enum Answer {
    Nothing,
    Value(Val),
    Reference(Reference),
}

impl Service {
    pub fn run(
        &self,
        caller: &mut Caller<'_, Host>,
        arguments: &[Val],
        results: &mut [Val],
    ) -> Result<(), Error> {
        let reference = |argument: &Val| match argument {
            Val::ExternRef(Nullable::Val(object)) => {
                object.data(&*caller).downcast_ref().copied().unwrap_or(Reference::Hosts)
            }
            _ => Reference::Null,
        };
        let references = [0, 1, 2].map(|position| arguments.get(position).map_or(Reference::Null, reference));
        let host = caller.data_mut();
        let before = host.runtime.cells;
        let answer = self.answer(&mut host.runtime, arguments, references, results);
        host.work += WORK_PER_SERVICE + (host.runtime.cells.min(MAX_CELLS).saturating_sub(before)) as u64;
        let last = match answer? {
            Answer::Nothing => return Ok(()),
            Answer::Value(value) => value,
            Answer::Reference(reference) => Val::ExternRef(Nullable::Val(ExternRef::new(caller, reference))),
        };
        results.last_mut().into_iter().for_each(|result| *result = last.clone());
        Ok(())
    }

    fn answer(
        &self,
        runtime: &mut Runtime,
        arguments: &[Val],
        references: [Reference; 3],
        results: &mut [Val],
    ) -> Result<Answer, Error> {
        let number = |position: usize| arguments[position].i32().unwrap_or(0) as u32 as usize;
        let (object, all) = (references[0], arguments.iter().cloned());
        let new = |position: Result<usize, Error>| Ok(Answer::Reference(Reference::Object(position?)));
        let truth = |truth: bool| Ok(Answer::Value(Val::I32(truth.into())));
        let filled =
            |value: usize, length: usize| std::iter::repeat_n(arguments[value].clone(), number(length));
        match self {
            Self::GiveUp => return Err(Error::new("beyond the engine")),
            Self::Throw(tag, name) => {
                runtime.pending = Some(runtime.allocate(Kind::Exception(*tag, name.clone()), all)?)
            }
            Self::ThrowAgain => {
                let Reference::Object(position) = object else { return Err(trap()) };
                runtime.pending = Some(position);
            }
            Self::IsPending(wanted) => {
                let kind = runtime.pending.map(|position| &runtime.objects[position].kind);
                return truth(
                    matches!(kind, Some(Kind::Exception(tag, _)) if wanted.is_none_or(|wanted| wanted == *tag)),
                );
            }
            Self::Catch => {
                let position = runtime.pending.take().ok_or_else(|| Error::new("nothing is pending"))?;
                let count = results.len() - 1;
                results[..count].clone_from_slice(&runtime.objects[position].cells[..count]);
                return new(Ok(position));
            }
            Self::NewStruct(ancestry) => return new(runtime.allocate(Kind::Struct(ancestry.clone()), all)),
            Self::NewArray(ancestry) => return new(runtime.allocate(Kind::Array(ancestry.clone()), all)),
            Self::NewFilled(ancestry) => {
                return new(runtime.allocate(Kind::Array(ancestry.clone()), filled(0, 1)));
            }
            Self::NewBlank(ancestry) => {
                return new(runtime.allocate(Kind::Array(ancestry.clone()), filled(1, 0)));
            }
            Self::NewFromData(ancestry, data, width) => {
                let elements =
                    data[span(number(0), number(1).saturating_mul(*width), data.len())?].chunks(*width);
                let value = |bytes: &[u8]| {
                    Val::I32(bytes.iter().rfold(0, |value, &byte| value << 8 | i32::from(byte)))
                };
                return new(runtime.allocate(Kind::Array(ancestry.clone()), elements.map(value)));
            }
            Self::Get => {
                return runtime.cells(object)?.get(number(1)).cloned().map(Answer::Value).ok_or_else(trap);
            }
            Self::SetField(field) => runtime.cells(object)?[*field as usize] = arguments[1].clone(),
            Self::Fill => {
                let cells = runtime.cells(object)?;
                let range = span(number(1), number(3), cells.len())?;
                cells[range].fill(arguments[2].clone());
                runtime.reserve(number(3) / 8)?;
            }
            Self::Copy => {
                let source = runtime.cells(references[2])?;
                let values = source[span(number(3), number(4), source.len())?].to_vec();
                let target = runtime.cells(object)?;
                let range = span(number(1), values.len(), target.len())?;
                target[range].clone_from_slice(&values);
                runtime.reserve(values.len() / 8)?;
            }
            Self::Length => return Ok(Answer::Value(Val::I32(runtime.cells(object)?.len() as i32))),
            Self::NewI31 => return Ok(Answer::Reference(Reference::I31(number(0) as i32 & i32::MAX))),
            Self::GetI31 => {
                return if let Reference::I31(value) = object {
                    Ok(Answer::Value(Val::I32(value)))
                } else {
                    Err(trap())
                };
            }
            Self::AreSame => return truth(object == references[1]),
            &Self::Test(class, if_null) => {
                return truth(if object == Reference::Null { if_null } else { runtime.is_of(object, class) });
            }
        }
        Ok(Answer::Nothing)
    }
}
