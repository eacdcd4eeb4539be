//! The certificate of two modules.

use std::ops::Deref;

use cranelift_entity::PrimaryMap;
use lockstep_kernel::{Both, ProofRelation, Side};
use lockstep_wasm::lift::Lifted;
use lockstep_wasm::rule::ModuleWitness;
use lockstep_wasm::{Correspondence, FuncIdx, Param, Point, Signature};

use crate::bytes::{FormatError, Reader, Writer};
use crate::{Body, places};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ModuleCertificate {
    pub pairs: Correspondence,
    /// By left function. Empty for an import.
    pub bodies: PrimaryMap<FuncIdx, Body>,
}

impl Deref for ModuleCertificate {
    type Target = Correspondence;

    fn deref(&self) -> &Correspondence {
        &self.pairs
    }
}

impl ModuleWitness for ModuleCertificate {
    fn correspondence(&self) -> &Correspondence {
        &self.pairs
    }

    fn cuts(&self, left: FuncIdx, side: Side) -> Vec<Point> {
        self.bodies
            .get(left)
            .into_iter()
            .flat_map(Body::headings)
            .map(|heading| heading.points[side])
            .collect()
    }

    fn relation(&self, left: FuncIdx, lifted: &Both<Lifted>) -> Option<ProofRelation> {
        self.bodies.get(left)?.resolve(|side, point| places::locate(&lifted[side], point))
    }
}

impl ModuleCertificate {
    pub(crate) fn write(&self, writer: &mut Writer) {
        for partners in &self.partners.0 {
            writer.list(partners, |writer, partner| {
                writer.number(partner.map_or(0, |index| u64::from(index) + 1))
            });
        }
        let functions: Vec<_> = self.signatures.values().zip(self.bodies.values()).collect();
        writer.list(&functions, |writer, &(signature, body)| {
            writer.number(*signature != Signature::Shared);
            if let Signature::Reduced { params, kept_results } = signature {
                writer.list(params, |writer, param| match *param {
                    Param::Kept => writer.number(0u8),
                    Param::Dead => writer.number(1u8),
                    Param::Constant(value) => {
                        writer.number(2u8);
                        writer.value(value);
                    }
                });
                writer.list(kept_results, |writer, &kept| writer.number(kept));
            }
            body.write(writer);
        });
        writer.list(&self.dropped_exports, |writer, name| writer.bytes(name.as_bytes()));
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, FormatError> {
        let mut certificate = Self::default();
        for partners in &mut certificate.pairs.partners.0 {
            *partners = reader.list(|reader| Ok(reader.index()?.checked_sub(1)))?;
        }
        reader.list(|reader| {
            let signature = if reader.flag()? {
                let params = reader.list(|reader| match reader.number()? {
                    0 => Ok(Param::Kept),
                    1 => Ok(Param::Dead),
                    2 => reader.value().map(Param::Constant),
                    _ => Err(reader.damaged()),
                })?;
                Signature::Reduced { params, kept_results: reader.list(Reader::flag)? }
            } else {
                Signature::Shared
            };
            certificate.pairs.signatures.push(signature);
            Ok(certificate.bodies.push(Body::read(reader)?))
        })?;
        certificate.pairs.dropped_exports = reader
            .list(|reader| String::from_utf8(reader.bytes()?.to_vec()).map_err(|_| reader.damaged()))?;
        Ok(certificate)
    }
}
