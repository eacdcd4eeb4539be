//! The certificate of an IL program and a module: two proofs, end to end.

use std::collections::BTreeSet;

use lockstep_il::{Program, Term, Var};
use lockstep_kernel::{ProofRelation, Side};
use lockstep_wasm::Point;
use lockstep_wasm::lift::Lifted;

use crate::bytes::{FormatError, Reader, Version, Writer};
use crate::{Body, ModuleCertificate, Place, places};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompilationCertificate {
    /// The module that the program was translated to, before that was optimised.
    pub plain: Vec<u8>,
    /// Relates the program to the `main` of `plain`.
    pub body: Body,
    /// Relates `plain` to the result.
    pub module: ModuleCertificate,
}

impl CompilationCertificate {
    /// Where `body` cuts `main`.
    pub fn cuts(&self) -> BTreeSet<Point> {
        self.body.headings().iter().map(|heading| heading.points.right).collect()
    }

    /// `body`, over IL. It names locals and variables, and no operands.
    pub fn relation(&self, program: &Program, main: &Lifted) -> Option<ProofRelation> {
        let locate = |side, point| {
            let (term, count) = match (side, point) {
                (Side::Left, Point::Before(number)) if (number as usize) < program.terms.len() => {
                    (Term::from_u32(number), program.var_count() as u32)
                }
                (Side::Left, _) => return None,
                (Side::Right, _) => (places::locate(main, point)?.0, main.local_count),
            };
            Some((term, move |place| match place {
                Place::Variable(number) if number < count => Some(Var::from_u32(number)),
                _ => None,
            }))
        };
        self.body.resolve(locate, |_, _| None)
    }

    pub(crate) fn write(&self, writer: &mut Writer, version: Version) {
        writer.bytes(&self.plain);
        self.body.write(writer);
        self.module.write(writer, version);
    }

    pub(crate) fn read(reader: &mut Reader<'_>, version: Version) -> Result<Self, FormatError> {
        let (plain, body) = (reader.bytes()?.to_vec(), Body::read(reader)?);
        Ok(Self { plain, body, module: ModuleCertificate::read(reader, version)? })
    }
}
