//! The value types of generated programs, and their constants.

use std::fmt;

use super::{Dialect, Dice};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    I32,
    I64,
    F64,
    V128,
    /// A non-nullable reference to a struct with one mutable `i32`.
    Cell,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Type::I32 => "i32",
            Type::I64 => "i64",
            Type::F64 => "f64",
            Type::V128 => "v128",
            Type::Cell => "(ref $cell)",
        })
    }
}

/// `(KEYWORD TYPE...)`, as in a signature.
pub(super) fn clause(keyword: &str, types: &[Type]) -> String {
    let types: String = types.iter().map(|ty| format!(" {ty}")).collect();
    format!("({keyword}{types})")
}

impl Dice {
    pub(super) fn ty(&mut self, dialect: Dialect) -> Type {
        let modern = u32::from(dialect == Dialect::Modern);
        self.weighted(&[
            (14, Type::I32),
            (4, Type::I64),
            (2, Type::F64),
            (modern, Type::V128),
            (2 * modern, Type::Cell),
        ])
    }

    /// The results of a block or a function.
    pub(super) fn results(&mut self, dialect: Dialect) -> Vec<Type> {
        let several = u32::from(dialect != Dialect::Mvp);
        let count = self.weighted(&[(3, 0), (6, 1), (2 * several, 2), (several, 3)]);
        (0..count).map(|_| self.ty(dialect)).collect()
    }

    /// A constant expression.
    pub(super) fn constant(&mut self, ty: Type) -> String {
        let number = match self.between(0, 9) {
            0 => self.pick(&[-1, 31, 32, 63, 64, 255, 65_535, i32::MIN.into(), i32::MAX.into()]),
            1 => self.0.i64(..),
            2..=5 => self.0.i64(0..=2),
            _ => self.0.i64(-20..200),
        };
        match ty {
            Type::I32 => format!("i32.const {}", number as i32),
            Type::I64 => format!("i64.const {number}"),
            Type::F64 if self.percent(10) => {
                format!("f64.const {}", self.pick(&["-0", "inf", "nan"]))
            }
            Type::F64 => format!("f64.const {number}.5"),
            Type::V128 => format!("v128.const i64x2 {number} {}", number / 3),
            Type::Cell => format!("i32.const {} struct.new $cell", number as i32),
        }
    }
}
