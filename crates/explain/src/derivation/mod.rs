//! The kernel's derivations, as text.

mod modules;
mod text;

pub use self::modules::of_modules;
pub use self::text::{Derivation, Describer, Lines};
