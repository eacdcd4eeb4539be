//! The proof relation one level up: which entities of two modules are paired.

use std::ops::{Index, IndexMut};

use lockstep_il::Value;

use crate::Body;
use crate::bytes::{FormatError, Reader, Writer};

/// A module's index spaces. Types need no pairs, as they are compared by their structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Function,
    Table,
    Memory,
    Global,
    Tag,
    Element,
    Data,
}

impl Space {
    pub const ALL: [Self; 7] =
        [Self::Function, Self::Table, Self::Memory, Self::Global, Self::Tag, Self::Element, Self::Data];

    pub fn name(self) -> &'static str {
        match self {
            Self::Function => "function",
            Self::Table => "table",
            Self::Memory => "memory",
            Self::Global => "global",
            Self::Tag => "tag",
            Self::Element => "element segment",
            Self::Data => "data segment",
        }
    }
}

/// One of something for each index space.
pub type BySpace<T> = [T; Space::ALL.len()];

impl<T> Index<Space> for BySpace<T> {
    type Output = T;

    fn index(&self, space: Space) -> &T {
        &self[space as usize]
    }
}

impl<T> IndexMut<Space> for BySpace<T> {
    fn index_mut(&mut self, space: Space) -> &mut T {
        &mut self[space as usize]
    }
}

/// What becomes of a parameter of a left function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Param {
    /// It is the right function's next parameter.
    Kept,
    Dead,
    /// The right function lacks it, and every call passes this value.
    Constant(Value),
}

/// Param and Arg for a pair of functions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Signature {
    /// The two have the same type, and may be imported, exported or referred to.
    Shared,
    /// The left function is only ever called, so some of its parameters and results may be gone.
    Reduced { params: Vec<Param>, kept_results: Vec<bool> },
}

impl Signature {
    pub fn param(&self, position: usize) -> Param {
        match self {
            Self::Shared => Param::Kept,
            Self::Reduced { params, .. } => params[position],
        }
    }

    pub fn keeps_result(&self, position: usize) -> bool {
        match self {
            Self::Shared => true,
            Self::Reduced { kept_results, .. } => kept_results[position],
        }
    }

    pub fn keeps_everything(&self) -> bool {
        match self {
            Self::Shared => true,
            Self::Reduced { params, kept_results } => {
                params.iter().all(|&param| param == Param::Kept) && !kept_results.contains(&false)
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FunctionPair {
    pub signature: Signature,
    /// Empty for an import.
    pub body: Body,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ModuleCertificate {
    /// The right index of each left entity.
    pub partners: BySpace<Vec<Option<u32>>>,
    /// By left index. Says nothing for a function with no partner.
    pub functions: Vec<FunctionPair>,
    /// The function exports that the user had removed.
    pub dropped_exports: Vec<String>,
}

impl ModuleCertificate {
    pub fn partner(&self, space: Space, left: u32) -> Option<u32> {
        *self.partners[space].get(left as usize)?
    }

    /// The left and right indices of the pairs in `space`.
    pub fn pairs(&self, space: Space) -> impl Iterator<Item = (u32, u32)> + '_ {
        (0..).zip(&self.partners[space]).filter_map(|(left, right)| Some((left, (*right)?)))
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        for partners in &self.partners {
            writer.list(partners, |writer, partner| {
                writer.number(partner.map_or(0, |index| u64::from(index) + 1))
            });
        }
        writer.list(&self.functions, |writer, pair| {
            writer.number(pair.signature != Signature::Shared);
            if let Signature::Reduced { params, kept_results } = &pair.signature {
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
            pair.body.write(writer);
        });
        writer.list(&self.dropped_exports, |writer, name| writer.bytes(name.as_bytes()));
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, FormatError> {
        let mut certificate = Self::default();
        for partners in &mut certificate.partners {
            *partners = reader.list(|reader| Ok(reader.index()?.checked_sub(1)))?;
        }
        certificate.functions = reader.list(|reader| {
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
            Ok(FunctionPair { signature, body: Body::read(reader)? })
        })?;
        certificate.dropped_exports = reader
            .list(|reader| String::from_utf8(reader.bytes()?.to_vec()).map_err(|_| reader.damaged()))?;
        Ok(certificate)
    }
}
