//! The parts of the world whose content is known: a load gives back what a store has put there.

/// What one load or store touches, in its region. Its first operand, besides a store's value, is
/// its address. A store fails just when any other access to its cell, at its address, would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// The `len` bytes that start `offset` past the address. Two memories may be one.
    Bytes {
        memory: u32,
        offset: u32,
        len: u8,
        /// A load gives back the value of a store only if they agree on this.
        coding: u8,
    },
    /// A global, which has no address, or a field of an object. Slots with different numbers never overlap.
    Slot(u32),
    /// An allocation, whose operands are the slots of a new object of this type. Without any, each is zero,
    /// or the value of the operator whose code is `null`.
    Object { ty: u32, null: u32 },
}
