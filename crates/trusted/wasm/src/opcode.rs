//! The opcodes that Lockstep names. A prefix, if there is one, is in the upper half.

// Control.
pub const UNREACHABLE: u32 = 0x00;
pub const NOP: u32 = 0x01;
pub const BLOCK: u32 = 0x02;
pub const LOOP: u32 = 0x03;
pub const IF: u32 = 0x04;
pub const ELSE: u32 = 0x05;
pub const TRY: u32 = 0x06;
pub const CATCH: u32 = 0x07;
pub const RETHROW: u32 = 0x09;
pub const END: u32 = 0x0b;
pub const BR: u32 = 0x0c;
pub const BR_IF: u32 = 0x0d;
pub const BR_TABLE: u32 = 0x0e;
pub const RETURN: u32 = 0x0f;
pub const CALL: u32 = 0x10;
pub const CALL_INDIRECT: u32 = 0x11;
pub const RETURN_CALL: u32 = 0x12;
pub const RETURN_CALL_INDIRECT: u32 = 0x13;
pub const CALL_REF: u32 = 0x14;
pub const RETURN_CALL_REF: u32 = 0x15;
pub const DELEGATE: u32 = 0x18;
pub const CATCH_ALL: u32 = 0x19;
pub const TRY_TABLE: u32 = 0x1f;

// Operands and variables.
pub const DROP: u32 = 0x1a;
pub const SELECT: u32 = 0x1b;
pub const TYPED_SELECT: u32 = 0x1c;
pub const LOCAL_GET: u32 = 0x20;
pub const LOCAL_SET: u32 = 0x21;
pub const LOCAL_TEE: u32 = 0x22;
pub const GLOBAL_GET: u32 = 0x23;
pub const GLOBAL_SET: u32 = 0x24;

// Memory. The plain loads and stores are numbered without a gap.
pub const FIRST_LOAD: u32 = 0x28;
pub const I32_LOAD: u32 = 0x28;
pub const I64_LOAD: u32 = 0x29;
pub const I32_LOAD8_U: u32 = 0x2d;
pub const I32_LOAD16_U: u32 = 0x2f;
pub const FIRST_STORE: u32 = 0x36;
pub const I32_STORE: u32 = 0x36;
pub const I64_STORE: u32 = 0x37;
pub const I32_STORE8: u32 = 0x3a;
pub const I32_STORE16: u32 = 0x3b;
pub const LAST_STORE: u32 = 0x3e;
pub const MEMORY_COPY: u32 = 0xfc_000a;
pub const MEMORY_FILL: u32 = 0xfc_000b;

// Numbers. From the first numeric instruction to the last, none has an immediate.
pub const I32_CONST: u32 = 0x41;
pub const I64_CONST: u32 = 0x42;
pub const F32_CONST: u32 = 0x43;
pub const F64_CONST: u32 = 0x44;
pub const V128_CONST: u32 = 0xfd_000c;
pub const FIRST_NUMERIC: u32 = 0x45;
pub const F32_ABS: u32 = 0x8b;
pub const F32_NEG: u32 = 0x8c;
pub const F32_COPYSIGN: u32 = 0x98;
pub const F64_ABS: u32 = 0x99;
pub const F64_NEG: u32 = 0x9a;
pub const F64_COPYSIGN: u32 = 0xa6;
pub const FIRST_REINTERPRET: u32 = 0xbc;
pub const LAST_REINTERPRET: u32 = 0xbf;
pub const LAST_NUMERIC: u32 = 0xc4;

// References. A test or a cast that admits null has the next number.
pub const REF_NULL: u32 = 0xd0;
pub const REF_IS_NULL: u32 = 0xd1;
pub const REF_FUNC: u32 = 0xd2;
pub const REF_AS_NON_NULL: u32 = 0xd4;
pub const BR_ON_NULL: u32 = 0xd5;
pub const BR_ON_NON_NULL: u32 = 0xd6;
pub const STRUCT_NEW: u32 = 0xfb_0000;
pub const REF_TEST: u32 = 0xfb_0014;
pub const REF_CAST: u32 = 0xfb_0016;
pub const BR_ON_CAST: u32 = 0xfb_0018;
pub const BR_ON_CAST_FAIL: u32 = 0xfb_0019;

// Prefixes.
pub const FIRST_PREFIX: u32 = 0xfb;
pub const SIMD_PREFIX: u32 = 0xfd;
pub const ATOMIC_PREFIX: u32 = 0xfe;

/// Set in the alignment of an access if the index of a memory follows.
pub const EXPLICIT_MEMORY: u32 = 1 << 6;
