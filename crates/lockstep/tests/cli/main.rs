//! The `lockstep` command, as a user's shell or build tool sees it.

mod bad_input;
mod certificates;
mod checking;
mod components;
mod encodings;
#[cfg(unix)]
mod files;
#[cfg(unix)]
mod il;
#[cfg(unix)]
mod manual;
mod modules;
mod report;
mod support;
#[cfg(unix)]
mod terminal;
#[cfg(unix)]
mod wasm_opt;
mod why;
