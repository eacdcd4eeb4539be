//! WebAssembly as IL, and the rule that relates two modules. Trusted. Internal to Lockstep: this
//! API changes without notice.

mod canonical;
mod certificate;
pub mod component;
pub mod decode;
mod index;
pub mod lift;
mod module;
pub mod opcode;
mod operation;
mod parse;
pub mod rule;
mod view;

pub use canonical::canonicalise;
pub use certificate::{Correspondence, Param, Point, Signature};
pub use index::{
    ByEntity, BySpace, DataIdx, ElemIdx, Entity, EntityIndex, FuncIdx, GlobalIdx, MemIdx, Space, TableIdx,
    TagIdx, TypeIdx,
};
pub use module::{Global, Module, Request, Section, Table, TypeId};
pub use operation::Pseudo;
pub use parse::{FEATURES, InvalidModule, TypeSpace};
pub use view::View;
