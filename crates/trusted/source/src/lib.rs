//! From a file's bytes to IL text or a WebAssembly binary. Trusted. Internal to Lockstep: this API
//! changes without notice.

mod encoding;
mod error;
mod file;
pub mod il;
mod input;
pub mod wat;

pub use error::ReadError;
pub use file::{Content, File};
pub use input::{Input, Kind};
