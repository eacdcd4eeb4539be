//! The hash-consing table. It forgets its newest symbols on request, so that a walk which
//! backtracks keeps it small.

use crate::{IntOp, Key, Value, Width};

/// An unknown, or an [`Application`] in a [`Symbols`] table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

/// Unknowns are numbered from here, and need no storage.
const FIRST_UNKNOWN: u32 = 1 << 31;
const NONE: u32 = u32::MAX;

impl Symbol {
    /// Fills the places of absent operands.
    const ABSENT: Self = Self(NONE);

    /// A dense number for side tables: applications are even, unknowns odd.
    pub fn slot(self) -> usize {
        self.0.rotate_left(1) as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    Const(Value),
    Int(IntOp, Width),
    Select,
    Opaque(Key),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Application {
    pub head: Head,
    /// Up to three operands, then the state of the region that the operator reads.
    pub args: [Symbol; 4],
}

impl Application {
    #[inline]
    pub(super) fn new(head: Head, operands: &[Symbol]) -> Self {
        let operand = |position| operands.get(position).copied().unwrap_or(Symbol::ABSENT);
        Self { head, args: [operand(0), operand(1), operand(2), Symbol::ABSENT] }
    }

    #[inline(always)]
    fn hash(&self) -> u32 {
        let pair = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let head = match self.head {
            Head::Const(Value::I32(number)) => number as u64,
            Head::Const(Value::I64(number)) => !number as u64,
            Head::Const(Value::F32(bits)) => bits.into(),
            Head::Const(Value::F64(bits)) => bits,
            Head::Int(op, _) => op as u64,
            Head::Select => 0,
            Head::Opaque(Key { code, immediates: [a, b, c, d] }) => {
                mix(mix(code.into(), pair(a, b)), pair(c, d))
            }
        };
        let [a, b, c, d] = self.args;
        (mix(mix(mix(0, head), pair(a.0, b.0)), pair(c.0, d.0)) >> 32) as u32
    }
}

#[derive(Clone, Debug)]
struct Entry {
    application: Application,
    hash: u32,
    /// The next older entry in the same bucket.
    older: u32,
}

#[derive(Clone, Debug)]
pub struct Symbols {
    entries: Vec<Entry>,
    /// The newest entry of each bucket. The length is a power of two.
    buckets: Vec<u32>,
    next_unknown: u32,
}

/// A moment that [`Symbols::forget_since`] can return to.
#[derive(Clone, Copy, Debug)]
pub struct SymbolsMark {
    entries: usize,
    next_unknown: u32,
}

impl SymbolsMark {
    /// Whether `application`, which is not an unknown, was made after this moment.
    pub fn precedes(self, application: Symbol) -> bool {
        self.entries <= application.0 as usize
    }
}

impl Default for Symbols {
    fn default() -> Self {
        Self { entries: Vec::with_capacity(64), buckets: vec![NONE; 128], next_unknown: FIRST_UNKNOWN }
    }
}

impl Symbols {
    #[inline]
    pub fn unknown(&mut self) -> Symbol {
        assert!(self.next_unknown < NONE, "budgets end a walk long before this");
        self.next_unknown += 1;
        Symbol(self.next_unknown - 1)
    }

    #[inline]
    pub fn constant(&mut self, value: Value) -> Symbol {
        self.intern(Application::new(Head::Const(value), &[]))
    }

    /// `None` for an unknown.
    #[inline]
    pub fn application(&self, symbol: Symbol) -> Option<&Application> {
        self.entries.get(symbol.0 as usize).map(|entry| &entry.application)
    }

    #[inline]
    pub fn as_constant(&self, symbol: Symbol) -> Option<Value> {
        match self.application(symbol)?.head {
            Head::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn mark(&self) -> SymbolsMark {
        SymbolsMark { entries: self.entries.len(), next_unknown: self.next_unknown }
    }

    /// Drops every symbol made since `mark`. Their numbers are used again.
    pub fn forget_since(&mut self, mark: SymbolsMark) {
        let mask = self.buckets.len() - 1;
        for entry in self.entries.drain(mark.entries..).rev() {
            self.buckets[entry.hash as usize & mask] = entry.older;
        }
        self.next_unknown = mark.next_unknown;
    }

    #[inline(always)]
    pub(super) fn intern(&mut self, application: Application) -> Symbol {
        let hash = application.hash();
        let bucket = hash as usize & (self.buckets.len() - 1);
        let mut candidate = self.buckets[bucket];
        while let Some(entry) = self.entries.get(candidate as usize) {
            if entry.hash == hash && entry.application == application {
                return Symbol(candidate);
            }
            candidate = entry.older;
        }
        let symbol = self.entries.len() as u32;
        assert!(symbol < FIRST_UNKNOWN, "budgets end a walk long before this");
        self.entries.push(Entry { application, hash, older: self.buckets[bucket] });
        self.buckets[bucket] = symbol;
        if self.entries.len() * 2 > self.buckets.len() {
            self.grow();
        }
        Symbol(symbol)
    }

    #[cold]
    fn grow(&mut self) {
        self.buckets = vec![NONE; self.buckets.len() * 4];
        let mask = self.buckets.len() - 1;
        for (symbol, entry) in self.entries.iter_mut().enumerate() {
            entry.older = std::mem::replace(&mut self.buckets[entry.hash as usize & mask], symbol as u32);
        }
    }
}
