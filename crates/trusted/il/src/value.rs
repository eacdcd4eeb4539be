//! Values, and the integer operators whose meaning Lockstep knows exactly.

/// A constant. IL text has only `I32`; floats are bit patterns that nothing computes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    I32(i32),
    I64(i64),
    F32(u32),
    F64(u64),
}

impl Value {
    /// `number`, wrapped to `width`.
    pub fn int(width: Width, number: i64) -> Self {
        match width {
            Width::W32 => Self::I32(number as i32),
            Width::W64 => Self::I64(number),
        }
    }

    /// The signed reading of an integer.
    pub fn as_int(self) -> Option<i64> {
        match self {
            Self::I32(number) => Some(number.into()),
            Self::I64(number) => Some(number),
            Self::F32(_) | Self::F64(_) => None,
        }
    }

    /// A float as the integer that has its bits.
    pub fn as_bits(self) -> Self {
        match self {
            Self::F32(bits) => Self::I32(bits as i32),
            Self::F64(bits) => Self::I64(bits as i64),
            integer => integer,
        }
    }

    /// The paper's β.
    pub fn is_true(self) -> bool {
        !matches!(self, Self::I32(0) | Self::I64(0) | Self::F32(0) | Self::F64(0))
    }
}

/// The width of an operator's operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    W32,
    W64,
}

/// WebAssembly's integer operators, and `Neg` for IL text. Comparisons give an `I32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    DivS,
    DivU,
    RemS,
    RemU,
    And,
    Or,
    Xor,
    Shl,
    ShrS,
    ShrU,
    Rotl,
    Rotr,
    Eq,
    Ne,
    LtS,
    LtU,
    GtS,
    GtU,
    LeS,
    LeU,
    GeS,
    GeU,
    Eqz,
    Neg,
    Clz,
    Ctz,
    Popcnt,
    Extend8S,
    Extend16S,
    Extend32S,
    /// From 64 bits to 32.
    Wrap,
    /// From 32 bits to 64, signed.
    ExtendS,
    /// From 32 bits to 64, unsigned.
    ExtendU,
}

macro_rules! evaluate_at {
    ($op:expr, $a:expr, $b:expr, $signed:ty, $unsigned:ty, $value:path) => {{
        let (a, b): ($signed, $signed) = ($a, $b);
        let (ua, ub) = (a as $unsigned, b as $unsigned);
        let truth = |holds: bool| Value::I32(holds.into());
        match $op {
            IntOp::Add => $value(a.wrapping_add(b)),
            IntOp::Sub => $value(a.wrapping_sub(b)),
            IntOp::Mul => $value(a.wrapping_mul(b)),
            IntOp::DivS => $value(a.checked_div(b)?),
            IntOp::DivU => $value(ua.checked_div(ub)? as $signed),
            IntOp::RemS => $value((b != 0).then(|| a.wrapping_rem(b))?),
            IntOp::RemU => $value(ua.checked_rem(ub)? as $signed),
            IntOp::And => $value(a & b),
            IntOp::Or => $value(a | b),
            IntOp::Xor => $value(a ^ b),
            IntOp::Shl => $value(a.wrapping_shl(b as u32)),
            IntOp::ShrS => $value(a.wrapping_shr(b as u32)),
            IntOp::ShrU => $value(ua.wrapping_shr(b as u32) as $signed),
            IntOp::Rotl => $value(a.rotate_left(b as u32)),
            IntOp::Rotr => $value(a.rotate_right(b as u32)),
            IntOp::Eq => truth(a == b),
            IntOp::Ne => truth(a != b),
            IntOp::LtS => truth(a < b),
            IntOp::LtU => truth(ua < ub),
            IntOp::GtS => truth(a > b),
            IntOp::GtU => truth(ua > ub),
            IntOp::LeS => truth(a <= b),
            IntOp::LeU => truth(ua <= ub),
            IntOp::GeS => truth(a >= b),
            IntOp::GeU => truth(ua >= ub),
            IntOp::Eqz => truth(a == 0),
            IntOp::Neg => $value(a.wrapping_neg()),
            IntOp::Clz => $value(a.leading_zeros() as $signed),
            IntOp::Ctz => $value(a.trailing_zeros() as $signed),
            IntOp::Popcnt => $value(a.count_ones() as $signed),
            IntOp::Extend8S => $value(a as i8 as $signed),
            IntOp::Extend16S => $value(a as i16 as $signed),
            IntOp::Extend32S => $value(a as i32 as $signed),
            IntOp::Wrap => Value::I32(a as i32),
            IntOp::ExtendS => Value::I64(a as i32 as i64),
            IntOp::ExtendU => Value::I64(a as u32 as i64),
        }
    }};
}

impl IntOp {
    pub fn arity(self) -> usize {
        use IntOp::*;
        match self {
            Eqz | Neg | Clz | Ctz | Popcnt | Extend8S | Extend16S | Extend32S | Wrap | ExtendS | ExtendU => 1,
            _ => 2,
        }
    }

    /// Applies the operator; a unary one ignores `b`. `None` is failure, the paper's ⊥.
    #[inline]
    pub fn evaluate(self, width: Width, a: i64, b: i64) -> Option<Value> {
        Some(match width {
            Width::W32 => evaluate_at!(self, a as i32, b as i32, i32, u32, Value::I32),
            Width::W64 => evaluate_at!(self, a, b, i64, u64, Value::I64),
        })
    }

    /// Whether some first operand makes the operator fail, given the second if that is known.
    pub fn can_fail(self, second: Option<i64>) -> bool {
        match self {
            Self::DivS => matches!(second, None | Some(0 | -1)),
            Self::DivU | Self::RemS | Self::RemU => matches!(second, None | Some(0)),
            _ => false,
        }
    }

    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor | Self::Eq | Self::Ne)
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Option<Self> {
        use IntOp::*;
        [(Eq, Ne), (LtS, GeS), (LtU, GeU), (GtS, LeS), (GtU, LeU)]
            .into_iter()
            .find_map(|(a, b)| (self == a).then_some(b).or((self == b).then_some(a)))
    }
}
