//! The premises of the module rule that can fail outside the bodies.

use std::fmt;

use lockstep_certificate::Space;
use lockstep_kernel::Side;

/// An index is the left module's unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// The certificate has other counts than the modules, or names an entity that they lack.
    ForeignCertificate,
    /// This function's parameters and results do not fit what the certificate says of them.
    Signature(u32),
    /// This entity of the right module has no partner.
    Unpaired(Space, u32),
    /// This entity of the right module stands for two that can be told apart.
    Merged(Space, u32),
    Type(Space, u32),
    /// The partners are not the same import, or only one is an import.
    Import(Space, u32),
    /// The partners' initial values or contents differ.
    Contents(Space, u32),
    /// Only this side has an export of this name.
    MissingExport(Side, String),
    Export(String),
    Start,
    /// This active segment has no partner, but can be observed or can trap.
    DroppedSegment(Space, u32),
    /// This active segment is applied in another order.
    SegmentOrder(Space, u32),
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ForeignCertificate => f.write_str("the certificate is for other modules"),
            Self::Signature(index) => {
                write!(f, "function {index} does not have the signature that its pair needs")
            }
            Self::Unpaired(space, index) => {
                write!(f, "{} {index} of the right module has no partner", space.name())
            }
            Self::Merged(space, index) => {
                write!(
                    f,
                    "{} {index} of the right module stands for two that can be told apart",
                    space.name()
                )
            }
            Self::Type(space, index) => {
                write!(f, "{} {index} and its partner have different types", space.name())
            }
            Self::Import(space, index) => {
                write!(f, "{} {index} and its partner are not the same import", space.name())
            }
            Self::Contents(space, index) => {
                write!(f, "{} {index} and its partner start out different", space.name())
            }
            Self::MissingExport(Side::Left, name) => write!(f, "only the left module exports {name:?}"),
            Self::MissingExport(Side::Right, name) => write!(f, "only the right module exports {name:?}"),
            Self::Export(name) => write!(f, "the two exports named {name:?} are not a pair with one type"),
            Self::Start => f.write_str("the start functions are not a pair"),
            Self::DroppedSegment(space, index) => {
                write!(f, "{} {index} has no partner, but it can be observed or can trap", space.name())
            }
            Self::SegmentOrder(space, index) => {
                write!(f, "{} {index} is applied in another order", space.name())
            }
        }
    }
}

impl std::error::Error for Mismatch {}
