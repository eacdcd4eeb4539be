//! WebAssembly as IL, and the rule that relates two modules. Trusted. Internal to Lockstep: this
//! API changes without notice.

mod canonical;
pub mod component;
pub mod decode;
pub mod lift;
mod module;
pub mod opcode;
mod operation;
mod parse;
pub mod rule;
mod view;

pub use canonical::canonicalise;
pub use module::{Global, Module, PAGE_SIZE, Section, Table};
pub use operation::Pseudo;
pub use parse::{FEATURES, InvalidModule, TypeSpace};
pub use view::View;
