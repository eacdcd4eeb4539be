//! Numbers, lists and constants as bytes.

use std::fmt;

use lockstep_il::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatError {
    NotACertificate,
    UnknownVersion(u32),
    WrongChecksum,
    Damaged { offset: usize },
}

impl fmt::Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotACertificate => f.write_str("this is not a Lockstep certificate"),
            Self::UnknownVersion(version) => {
                write!(f, "the certificate has format version {version}, which this Lockstep does not know")
            }
            Self::WrongChecksum => {
                f.write_str("the certificate is damaged or cut short: its checksum is wrong")
            }
            Self::Damaged { offset } => write!(f, "the certificate is damaged at byte {offset}"),
        }
    }
}

impl std::error::Error for FormatError {}

/// 64-bit FNV-1a. It tells a damaged file from a wrong proof; soundness does not rest on it.
pub fn checksum(bytes: &[u8]) -> [u8; 8] {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step).to_le_bytes()
}

/// A certificate is written in the first version that can hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    First = 1,
    /// Adds what reaches across calls.
    Second = 2,
}

#[derive(Default)]
pub(crate) struct Writer(pub Vec<u8>);

impl Writer {
    /// Unsigned LEB128.
    #[inline]
    pub fn number(&mut self, number: impl Into<u64>) {
        let mut number = number.into();
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend(bytes);
    }

    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.number(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }

    pub fn value(&mut self, value: Value) {
        let (kind, bits): (u8, u64) = match value {
            Value::I32(number) => (0, (number as u32).into()),
            Value::I64(number) => (1, number as u64),
            Value::F32(bits) => (2, bits.into()),
            Value::F64(bits) => (3, bits),
        };
        self.number(kind);
        self.number(bits);
    }
}

pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Reader<'a> {
    pub fn at(bytes: &'a [u8], offset: usize) -> Self {
        Self { bytes, offset }
    }

    pub fn damaged(&self) -> FormatError {
        FormatError::Damaged { offset: self.offset }
    }

    pub fn is_at_end(&self) -> bool {
        self.offset == self.bytes.len()
    }

    #[inline]
    pub fn number(&mut self) -> Result<u64, FormatError> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = *self.bytes.get(self.offset).ok_or(self.damaged())?;
            self.offset += 1;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(self.damaged())
    }

    pub fn index(&mut self) -> Result<u32, FormatError> {
        let number = self.number()?;
        self.narrow(number)
    }

    pub fn narrow(&self, number: u64) -> Result<u32, FormatError> {
        number.try_into().map_err(|_| self.damaged())
    }

    pub fn flag(&mut self) -> Result<bool, FormatError> {
        match self.number()? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(self.damaged()),
        }
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], FormatError> {
        let len = self.index()? as usize;
        let bytes = self.bytes[self.offset..].get(..len).ok_or(self.damaged())?;
        self.offset += len;
        Ok(bytes)
    }

    /// Reserves nothing ahead, so a false length costs no memory.
    pub fn list<T>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T, FormatError>,
    ) -> Result<Vec<T>, FormatError> {
        (0..self.index()?).map(|_| read(self)).collect()
    }

    pub fn value(&mut self) -> Result<Value, FormatError> {
        Ok(match self.number()? {
            0 => Value::I32(self.index()? as i32),
            1 => Value::I64(self.number()? as i64),
            2 => Value::F32(self.index()?),
            3 => Value::F64(self.number()?),
            _ => return Err(self.damaged()),
        })
    }
}
