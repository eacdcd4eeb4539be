//! A file that has been parsed or validated.

use std::sync::{Arc, Mutex, PoisonError};

use lockstep_source::il::{Named, parse};
use lockstep_source::{Content, File, ReadError};
use lockstep_wasm::component::Component;
use lockstep_wasm::{Module, TypeSpace};

use crate::Unreadable;

/// Nothing can change one, so it stands for its file's bytes.
pub struct Reading<'a> {
    subject: Subject<'a>,
    /// Shared with the readings that are made beside this one.
    types: Arc<Mutex<TypeSpace>>,
}

pub enum Subject<'a> {
    Program(Box<Named>),
    Modules(Modules<'a>),
}

/// A module, or a component and the core modules in it.
pub struct Modules<'a> {
    pub parts: Component<'a>,
    pub modules: Vec<Module<'a>>,
}

impl<'a> Reading<'a> {
    pub fn of(file: &'a File<'_>) -> Result<Self, Unreadable> {
        Self::within(file, Arc::default())
    }

    /// Reads another file, so that its types can be compared with this one's.
    pub fn beside<'b>(&self, file: &'b File<'_>) -> Result<Reading<'b>, Unreadable> {
        Reading::within(file, self.types.clone())
    }

    fn within(file: &'a File<'_>, types: Arc<Mutex<TypeSpace>>) -> Result<Self, Unreadable> {
        let subject = match file.content() {
            Content::Il(text) => Subject::Program(Box::new(parse(text).map_err(|error| {
                Unreadable::Source(ReadError::in_text(error.message, text, error.span.range()))
            })?)),
            Content::Wasm { binary, .. } => {
                let parts = Component::or_module(binary).map_err(|error| Unreadable::Invalid(None, error))?;
                let (mut types, mut modules) =
                    (types.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
                for (position, core) in parts.modules.iter().enumerate() {
                    let invalid = |error| Unreadable::Invalid(Some(position), core.place(error));
                    modules.push(types.parse(core.bytes).map_err(invalid)?);
                }
                Subject::Modules(Modules { parts, modules })
            }
        };
        Ok(Self { subject, types })
    }

    pub fn subject(&self) -> &Subject<'a> {
        &self.subject
    }

    /// `None` for IL text.
    pub fn modules(&self) -> Option<&Modules<'a>> {
        if let Subject::Modules(modules) = &self.subject { Some(modules) } else { None }
    }
}
