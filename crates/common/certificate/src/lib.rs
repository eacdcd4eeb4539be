//! Certificates as they are stored. Internal to Lockstep: this API changes without notice, but
//! the format (`docs/certificates.md`) does not.
//!
//! Nothing here is trusted: whatever is read goes to the kernel and the module rule as a claim.

mod body;
mod bytes;
mod compilation;
mod module;
mod places;

use lockstep_wasm::rule::ModuleWitness;

pub use body::{Body, BodyWriter, Fact, Heading, Source};
pub use bytes::{FormatError, checksum};
use bytes::{Reader, Version, Writer};
pub use compilation::CompilationCertificate;
pub use module::ModuleCertificate;
pub use places::Place;

const MAGIC: &[u8] = b"\0lockstep";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Certificate {
    /// For two IL programs.
    Program(Body),
    Module(Box<ModuleCertificate>),
    /// For two components: one for each core module, in the order of the binary.
    Component(Vec<ModuleCertificate>),
    /// For an IL program and the module that it was compiled to.
    Compilation(Box<CompilationCertificate>),
}

impl Certificate {
    /// One for each core module. IL programs have none.
    pub fn modules(&self) -> &[ModuleCertificate] {
        match self {
            Self::Program(_) => &[],
            Self::Module(module) => std::slice::from_ref(module),
            Self::Component(modules) => modules,
            Self::Compilation(compilation) => std::slice::from_ref(&compilation.module),
        }
    }

    /// `modules` has one unless they are a component's.
    pub fn of_modules(mut modules: Vec<ModuleCertificate>, is_component: bool) -> Self {
        if is_component { Self::Component(modules) } else { Self::Module(Box::new(modules.remove(0))) }
    }

    pub fn module_witnesses(&self) -> Vec<&dyn ModuleWitness> {
        self.modules().iter().map(|module| module as &dyn ModuleWitness).collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = Writer(MAGIC.to_vec());
        let version = self.modules().iter().map(ModuleCertificate::version).max().unwrap_or(Version::First);
        writer.number(version as u8);
        match self {
            Self::Program(body) => {
                writer.number(0u8);
                body.write(&mut writer);
            }
            Self::Module(module) => {
                writer.number(1u8);
                module.write(&mut writer, version);
            }
            Self::Component(modules) => {
                writer.number(2u8);
                writer.list(modules, |writer, module| module.write(writer, version));
            }
            Self::Compilation(compilation) => {
                writer.number(3u8);
                compilation.write(&mut writer, version);
            }
        }
        let checksum = bytes::checksum(&writer.0);
        writer.0.extend(checksum);
        writer.0
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        if !bytes.starts_with(MAGIC) {
            return Err(FormatError::NotACertificate);
        }
        let version = match Reader::at(bytes, MAGIC.len()).index()? {
            1 => Version::First,
            2 => Version::Second,
            other => return Err(FormatError::UnknownVersion(other)),
        };
        let (content, _) = bytes
            .split_last_chunk()
            .filter(|(content, checksum)| bytes::checksum(content) == **checksum)
            .ok_or(FormatError::WrongChecksum)?;
        let mut reader = Reader::at(content, MAGIC.len());
        reader.index()?;
        let certificate = match reader.number()? {
            0 => Self::Program(Body::read(&mut reader)?),
            1 => Self::Module(Box::new(ModuleCertificate::read(&mut reader, version)?)),
            2 => Self::Component(reader.list(|reader| ModuleCertificate::read(reader, version))?),
            3 => Self::Compilation(Box::new(CompilationCertificate::read(&mut reader, version)?)),
            _ => return Err(reader.damaged()),
        };
        if reader.is_at_end() { Ok(certificate) } else { Err(reader.damaged()) }
    }
}
