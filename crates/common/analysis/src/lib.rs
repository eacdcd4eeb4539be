//! What the optimiser, the checker and the explanations learn about a program or a module. Untrusted.
//! Internal to Lockstep: this API changes without notice.

mod custom;
mod def_use;
mod flow;
mod grouped;
pub mod limits;
mod liveness;
pub mod mentions;
mod offsets;
mod parallel;
mod shown;
mod types;

pub use custom::{Custom, function_names};
pub use def_use::{DefUse, Definition, Marks, Origin};
pub use flow::{Block, Flow, taken_arm};
pub use grouped::Grouped;
pub use liveness::{Accesses, Liveness, MAX_LIVE, MAX_UNFRAMED, Word};
pub use offsets::function_at;
pub use parallel::largest_first;
pub use shown::{is_shown, shown};
pub use types::{field_type, zero};
