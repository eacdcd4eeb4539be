//! Transitivity: proofs end to end are a proof of the two ends.
//!
//! A chain holds the bytes at its end and reads them itself, so each link starts where the last one
//! ended. All links are of one relation. A host of the first file is one of each later file, but for
//! the exports that a link has dropped, and the token names those.

use lockstep_kernel::Relation;
use lockstep_source::File;

use crate::{Proof, Reading, Rejection, Setting, Token, Unreadable, Witness, prove};

pub struct Chain {
    end: Vec<u8>,
    relation: Relation,
    /// Of all links so far, if there are any.
    token: Option<Token>,
    /// Of the last link, if the files are IL text.
    setting: Option<Setting>,
}

impl Chain {
    pub fn new(first: Vec<u8>, relation: Relation) -> Self {
        Self { end: first, relation, token: None, setting: None }
    }

    /// Adds the link from the end to `next`, and gives its token. After a rejection nothing has changed.
    pub fn extend(&mut self, next: &[u8], witness: &Witness<'_>) -> Result<Token, Rejection> {
        let setting = if let Witness::Programs(setting, _) = *witness { Some(setting) } else { None };
        // A text must mean the same in both of its links.
        match self.setting.zip(setting) {
            Some((Setting::Closed(before), Setting::Closed(now))) if before.right == now.left => {}
            Some((Setting::Contextual, Setting::Contextual)) | None => {}
            Some(_) => return Err(Rejection::Incomparable),
        }
        // Related texts may differ in their inputs, and so in the parameters of `main`.
        if self.token.is_some() && matches!(witness, Witness::Compilation(_)) {
            return Err(Rejection::Incomparable);
        }
        let link = {
            let file = File::read(&self.end).map_err(Unreadable::Source)?;
            prove(&Reading::of(&file)?, next.into(), witness, self.relation, || ())?.token
        };
        let all = self.token.get_or_insert(Token { dropped_exports: Vec::new() });
        all.dropped_exports.extend_from_slice(&link.dropped_exports);
        (self.end, self.setting) = (next.to_vec(), setting);
        Ok(link)
    }

    /// The proof that relates the first file and the last. `None` with no links.
    pub fn finish(self) -> Option<Proof<'static>> {
        Some(Proof { token: self.token?, right: self.end.into() })
    }
}
