//! The premises of the module rule that can fail outside the bodies.

use std::fmt;

use lockstep_kernel::Side;

use crate::{Entity, FuncIdx};

/// An index is the left module's unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// The certificate has other counts than the modules, or names an entity that they lack.
    ForeignCertificate,
    /// This function's parameters and results do not fit what the certificate says of them.
    Signature(FuncIdx),
    /// What the certificate claims of this entity cannot be checked.
    Fact(Entity),
    /// This entity of the right module has no partner.
    Unpaired(Entity),
    /// This entity of the right module stands for two that can be told apart.
    Merged(Entity),
    Type(Entity),
    /// The partners are not the same [`crate::Request`], or only one is an import.
    Import(Entity),
    /// The partners' initial values or contents differ.
    Contents(Entity),
    /// Only this side has an export of this name.
    MissingExport(Side, String),
    Export(String),
    Start,
    /// This active segment has no partner, but can be observed or can trap.
    DroppedSegment(Entity),
    /// This active segment is applied in another order.
    SegmentOrder(Entity),
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ForeignCertificate => f.write_str("the certificate is for other modules"),
            Self::Signature(index) => {
                write!(f, "function {index} does not have the signature that its pair needs")
            }
            Self::Fact(entity) => write!(f, "{entity} is not the module's own, with a known first value"),
            Self::Unpaired(entity) => {
                write!(f, "{entity} of the right module has no partner")
            }
            Self::Merged(entity) => {
                write!(f, "{entity} of the right module stands for two that can be told apart")
            }
            Self::Type(entity) => {
                write!(f, "{entity} and its partner have different types")
            }
            Self::Import(entity) => {
                write!(f, "{entity} and its partner are not the same import")
            }
            Self::Contents(entity) => {
                write!(f, "{entity} and its partner start out different")
            }
            Self::MissingExport(Side::Left, name) => write!(f, "only the left module exports {name:?}"),
            Self::MissingExport(Side::Right, name) => write!(f, "only the right module exports {name:?}"),
            Self::Export(name) => write!(f, "the two exports named {name:?} are not a pair with one type"),
            Self::Start => f.write_str("the start functions are not a pair"),
            Self::DroppedSegment(entity) => {
                write!(f, "{entity} has no partner, but it can be observed or can trap")
            }
            Self::SegmentOrder(entity) => {
                write!(f, "{entity} is applied in another order")
            }
        }
    }
}

impl std::error::Error for Mismatch {}
