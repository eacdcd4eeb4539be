//! WebAssembly as IL, and the rule that relates two modules. Trusted. Internal to Lockstep: this
//! API changes without notice.

mod canonical;
mod certificate;
pub mod component;
mod constants;
pub mod decode;
mod facts;
mod index;
pub mod lift;
mod module;
pub mod opcode;
mod operation;
mod parse;
mod placement;
pub mod rule;
mod view;

pub use canonical::canonicalise;
pub use certificate::{CallSite, Correspondence, Guide, ModuleFact, Param, Point, Signature};
pub use facts::{Facts, TableImage};
pub use index::{
    ByEntity, BySpace, DataIdx, ElemIdx, Entity, EntityIndex, FuncIdx, GlobalIdx, MemIdx, Space, TableIdx,
    TagIdx, TypeIdx,
};
pub use module::{Global, Module, Request, Section, Table, TypeId, type_of};
pub use operation::{Effect, Operation, Pseudo};
pub use parse::{FEATURES, InvalidModule, TypeSpace};
pub use placement::Placement;
pub use view::View;
