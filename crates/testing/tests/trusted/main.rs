//! The trusted folder as a whole, and those of its parts that are not rules.

mod compilation;
mod gate;
mod identities;
mod labels;
mod layout;
