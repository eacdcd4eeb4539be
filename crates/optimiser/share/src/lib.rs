//! Shares finished code: merges similar functions, and outlines repeated sequences. Untrusted.
//! Internal to Lockstep: this API changes without notice.
//!
//! Both passes only put calls of new functions in the place of instructions. The proof unfolds those
//! calls on the right, and so finds the code that was there before.

mod effect;
mod heat;
mod listing;
mod merge;
mod outline;
mod proofs;
mod repeats;
mod sequence;
mod workspace;

use cranelift_entity::EntitySet;
use lockstep_certificate::Body;
use lockstep_link::{Error, Unlinked, note_reached};
use lockstep_passes::Level;
use lockstep_wasm::FuncIdx;

use self::workspace::Workspace;

pub struct Sharing<'a> {
    pub level: Level,
    pub merges: bool,
    pub outlines: bool,
    /// The functions whose code must stay as it is.
    pub frozen: &'a EntitySet<FuncIdx>,
    /// Gives the proof of a function that was only copied, and so has none.
    pub identity: &'a (dyn Fn(FuncIdx) -> Body + Sync),
}

pub fn share(unlinked: &mut Unlinked<'_>, sharing: &Sharing<'_>) -> Result<(), Error> {
    note_reached(unlinked)?;
    let mut workspace = Workspace::new(unlinked, sharing.frozen)?;
    if sharing.merges {
        merge::merge(&mut workspace, sharing.level)?;
    }
    if sharing.outlines {
        outline::outline(&mut workspace, sharing.level)?;
    }
    Ok(proofs::finish(workspace, sharing.identity)?)
}
