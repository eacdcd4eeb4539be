//! The `lockstep` command, as a user's shell or build tool sees it.

#[cfg(unix)]
mod audit;
mod bad_input;
mod certificates;
mod chains;
mod check;
mod compile;
mod components;
mod encodings;
mod exports;
#[cfg(unix)]
mod files;
mod il;
#[cfg(unix)]
mod manual;
mod modules;
mod report;
#[cfg(target_os = "linux")]
mod resources;
mod samples;
#[path = "../shared/mod.rs"]
mod shared;
mod source_maps;
#[cfg(unix)]
mod terminal;
#[cfg(unix)]
mod wasm_opt;
mod why;
