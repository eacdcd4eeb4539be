//! What release 0.1.0 (commit 80630bc) promised: its certificates, its command line and its API.
//!
//! Nothing here may be changed to make a test pass, and nothing here uses an inner crate.

mod api;
mod certificates;
mod command;
mod kinds;

#[allow(dead_code, reason = "this suite uses a part")]
#[path = "../shared/folder.rs"]
mod folder;
