//! The certificate of two modules.

use std::ops::Deref;

use cranelift_entity::PrimaryMap;
use lockstep_kernel::{Both, ProofRelation, Side};
use lockstep_wasm::lift::Lifted;
use lockstep_wasm::rule::ModuleWitness;
use lockstep_wasm::{
    CallSite, Correspondence, FuncIdx, GlobalIdx, Guide, ModuleFact, Param, Signature, TableIdx, TypeIdx,
};

use crate::bytes::{FormatError, Reader, Version, Writer};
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

    fn guide(&self, left: FuncIdx, side: Side) -> Guide {
        self.bodies.get(left).map_or_else(Guide::default, |body| Guide {
            cuts: body.headings().iter().map(|heading| heading.points[side]).collect(),
            calls: body.calls[side].clone(),
        })
    }

    fn relation(&self, left: FuncIdx, lifted: &Both<Lifted>) -> Option<ProofRelation> {
        self.bodies.get(left)?.resolve(
            |side, point| places::locate(&lifted[side], point),
            |side, number| places::computation(&lifted[side], number),
        )
    }
}

impl ModuleCertificate {
    pub(crate) fn version(&self) -> Version {
        let fits_first = self.variants.is_empty()
            && self.facts.is_empty()
            && self.signatures.values().all(|signature| signature.added().is_empty())
            && self.bodies.values().all(|body| body.calls == Both::default())
            && self.bodies.values().all(Body::has_only_equalities);
        if fits_first { Version::First } else { Version::Second }
    }

    pub(crate) fn write(&self, writer: &mut Writer, version: Version) {
        for partners in &self.partners.0 {
            writer.list(partners, |writer, partner| {
                writer.number(partner.map_or(0, |index| u64::from(index) + 1))
            });
        }
        let functions: Vec<_> = self.signatures.values().zip(self.bodies.values()).collect();
        writer.list(&functions, |writer, &(signature, body)| {
            writer.signature(signature, version);
            body.write(writer);
            if version > Version::First {
                Side::BOTH.into_iter().for_each(|side| writer.list(&body.calls[side], Writer::call));
            }
        });
        writer.list(&self.dropped_exports, |writer, name| writer.bytes(name.as_bytes()));
        if version > Version::First {
            writer.list(&self.variants, |writer, function| writer.number(function.0));
            writer.list(&self.facts, Writer::module_fact);
        }
    }

    pub(crate) fn read(reader: &mut Reader<'_>, version: Version) -> Result<Self, FormatError> {
        let Self { mut pairs, mut bodies } = Self::default();
        for partners in &mut pairs.partners.0 {
            *partners = reader.list(|reader| Ok(reader.index()?.checked_sub(1)))?;
        }
        reader.list(|reader| {
            pairs.signatures.push(reader.signature(version)?);
            let mut body = Body::read(reader)?;
            if version > Version::First {
                body.calls = Both::try_from_fn(|_| reader.list(Reader::call))?;
            }
            Ok(bodies.push(body))
        })?;
        pairs.dropped_exports = reader
            .list(|reader| String::from_utf8(reader.bytes()?.to_vec()).map_err(|_| reader.damaged()))?;
        if version > Version::First {
            pairs.variants = reader.list(|reader| reader.index().map(FuncIdx))?;
            pairs.facts = reader.list(Reader::module_fact)?;
        }
        Ok(Self { pairs, bodies })
    }
}

impl Writer {
    fn signature(&mut self, signature: &Signature, version: Version) {
        self.number(*signature != Signature::Shared);
        let Signature::Reduced { params, kept_results, added } = signature else { return };
        self.list(params, |writer, param| match *param {
            Param::Kept => writer.number(0u8),
            Param::Dead => writer.number(1u8),
            Param::Constant(value) => {
                writer.number(2u8);
                writer.value(value);
            }
        });
        self.list(kept_results, |writer, &kept| writer.number(kept));
        if version > Version::First {
            self.list(added, |writer, &value| writer.value(value));
        }
    }

    fn call(&mut self, site: &CallSite) {
        self.number(
            u64::from(site.instruction) << 2
                | u64::from(site.slot.is_some()) << 1
                | u64::from(site.is_unfolded),
        );
        self.number(site.callee.0);
        site.slot.into_iter().for_each(|slot| self.number(slot));
    }

    fn module_fact(&mut self, fact: &ModuleFact) {
        let (kind, index) = match fact {
            ModuleFact::Constant(global) => (0, global.0),
            ModuleFact::Unread(global) => (1, global.0),
            ModuleFact::Fixed(table) => (2, table.0),
            ModuleFact::CalledOnlyAs(table, _) => (3, table.0),
        };
        [kind, index].into_iter().for_each(|number| self.number(number));
        if let ModuleFact::CalledOnlyAs(_, types) = fact {
            self.list(types, |writer, ty| writer.number(ty.0));
        }
    }
}

impl Reader<'_> {
    fn signature(&mut self, version: Version) -> Result<Signature, FormatError> {
        if !self.flag()? {
            return Ok(Signature::Shared);
        }
        let params = self.list(|reader| match reader.number()? {
            0 => Ok(Param::Kept),
            1 => Ok(Param::Dead),
            2 => reader.value().map(Param::Constant),
            _ => Err(reader.damaged()),
        })?;
        let kept_results = self.list(Reader::flag)?;
        let added = if version > Version::First { self.list(Reader::value)? } else { Vec::new() };
        Ok(Signature::Reduced { params, kept_results, added })
    }

    fn call(&mut self) -> Result<CallSite, FormatError> {
        let code = self.number()?;
        let (instruction, callee) = (self.narrow(code >> 2)?, FuncIdx(self.index()?));
        let slot = (code & 2 != 0).then(|| self.index()).transpose()?;
        Ok(CallSite { instruction, callee, slot, is_unfolded: code & 1 != 0 })
    }

    fn module_fact(&mut self) -> Result<ModuleFact, FormatError> {
        Ok(match (self.number()?, self.index()?) {
            (0, global) => ModuleFact::Constant(GlobalIdx(global)),
            (1, global) => ModuleFact::Unread(GlobalIdx(global)),
            (2, table) => ModuleFact::Fixed(TableIdx(table)),
            (3, table) => {
                ModuleFact::CalledOnlyAs(TableIdx(table), self.list(|reader| reader.index().map(TypeIdx))?)
            }
            _ => return Err(self.damaged()),
        })
    }
}
