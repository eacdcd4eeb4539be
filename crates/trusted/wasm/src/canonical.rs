//! Rewrites two lifted functions so that more of an optimiser's idioms have one form, and marks
//! them for the extended identities. It costs time, so it is for pairs that fail without it.
//!
//! | Lifted | Canonical |
//! |---|---|
//! | a float | its bits: `reinterpret` is nothing, and `abs`, `neg` and `copysign` are masks |
//! | an access to a 32-bit memory | has no offset, and takes the 64-bit sum for its address |
//! | a load | an unsigned integer load of that many bytes, then an extension |
//! | a store | an integer store of just the bits that it writes |
//! | `memory.copy` or `memory.fill` of 1, 2, 4 or 8 bytes on every path | a store |
//! | `x << c`, and at once `>>ₛ c` | a sign extension of `x` |
//! | a condition | that it is not zero |
//!
//! Accesses to a shared memory stay as they are.

use lockstep_il::IntOp::{self, *};
use lockstep_il::Width::{self, W32, W64};
use lockstep_il::{Key, Op, OpaqueData, Term, TermData, Token, Value};
use lockstep_kernel::{Both, Side};

use crate::constants::{self, Sources, sources};
use crate::lift::Lifted;
use crate::opcode::*;
use crate::operation::bytes_of;
use crate::view::MEMORIES;
use crate::{MemIdx, Module};

/// By opcode: the bytes read, and what extends them.
const LOADS: [(i64, &[IntOp]); 14] = [
    (4, &[]),
    (8, &[]),
    (4, &[]),
    (8, &[]),
    (1, &[Extend8S]),
    (1, &[]),
    (2, &[Extend16S]),
    (2, &[]),
    (1, &[Extend8S, ExtendS]),
    (1, &[ExtendU]),
    (2, &[Extend16S, ExtendS]),
    (2, &[ExtendU]),
    (4, &[ExtendS]),
    (4, &[ExtendU]),
];

/// By opcode: the bytes written, and the width of the value.
const STORES: [(i64, Width); 9] =
    [(4, W32), (8, W64), (4, W32), (8, W64), (1, W32), (2, W32), (1, W64), (2, W64), (4, W64)];

/// The opcodes of the canonical load and store of this many bytes.
fn opcodes(bytes: i64) -> Option<(u32, u32)> {
    match bytes {
        1 => Some((I32_LOAD8_U, I32_STORE8)),
        2 => Some((I32_LOAD16_U, I32_STORE16)),
        4 => Some((I32_LOAD, I32_STORE)),
        8 => Some((I64_LOAD, I64_STORE)),
        _ => None,
    }
}

/// Keys name the memories of the `right` module. Both sides change together, as keys change meaning.
pub fn canonicalise(lifted: &mut Both<Lifted>, right: &Module<'_>) {
    for side in Side::BOTH {
        let mut rewriter = Rewriter { lifted: &mut lifted[side], right, tokens: Vec::new(), sources: None };
        if !std::mem::replace(&mut rewriter.lifted.program.is_canonical, true) {
            for term in rewriter.lifted.program.terms.keys() {
                rewriter.extension(term);
                rewriter.lifted.program.terms[term] = rewriter.term(term);
            }
        }
    }
}

struct Rewriter<'a> {
    lifted: &'a mut Lifted,
    right: &'a Module<'a>,
    tokens: Vec<Token>,
    sources: Option<Sources>,
}

fn as_bits(token: Token) -> Token {
    if let Token::Const(value) = token { Token::Const(value.as_bits()) } else { token }
}

impl Rewriter<'_> {
    /// A fact can name only one term, so the second shift does the work of both.
    fn extension(&mut self, term: Term) -> Option<()> {
        let program = &mut self.lifted.program;
        let TermData::Let { var, value, next } = program.terms[term] else { return None };
        let [Token::Var(x), count, Token::Op(Op::Int(Shl, w))] = program.tokens[value] else { return None };
        let extension = match count {
            Token::Const(Value::I32(24) | Value::I64(56)) => Extend8S,
            Token::Const(Value::I32(16) | Value::I64(48)) => Extend16S,
            Token::Const(Value::I64(32)) => Extend32S,
            _ => return None,
        };
        let back = [Token::Var(var), count, Token::Op(Op::Int(ShrS, w))];
        let exprs =
            program.terms[next].exprs_mut().filter(|exprs| x != var && program.tokens[**exprs] == back)?;
        *exprs = program.tokens.add([Token::Var(x), Token::Op(Op::Int(extension, w))]);
        Some(())
    }

    fn number(&mut self, term: Term, operand: Token) -> Option<i64> {
        let program = &self.lifted.program;
        constants::number(program, self.sources.get_or_insert_with(|| sources(program)), term, operand)
    }

    fn term(&mut self, term: Term) -> TermData {
        let mut data = self.lifted.program.terms[term];
        let old: Vec<Token> = self.lifted.program.tokens[data.exprs()].iter().copied().map(as_bits).collect();
        self.tokens.clear();
        // A rule that does not apply has changed nothing but the tokens.
        let is_rewritten = match (data, &old[..]) {
            (TermData::If { .. }, _) => {
                self.tokens.extend(old.iter().chain(&[Token::Op(Op::Int(Eqz, W32)); 2]));
                Some(())
            }
            // The lifter gives each operator a term of its own, so operands are single tokens.
            (_, [operands @ .., _]) if operands.iter().any(|token| matches!(token, Token::Op(_))) => None,
            (TermData::Let { .. }, &[ref operands @ .., Token::Op(Op::Opaque(opaque))]) => {
                self.expression(opaque, operands)
            }
            (_, [.., Token::Op(_)]) => None,
            (TermData::Extern { action, .. }, operands) => self.system_call(term, action, operands),
            _ => None,
        };
        if let Some(exprs) = data.exprs_mut() {
            *exprs = self
                .lifted
                .program
                .tokens
                .add(if is_rewritten.is_some() { &self.tokens } else { &old }.iter().copied());
        }
        data
    }

    fn apply(&mut self, op: IntOp, width: Width) {
        self.tokens.push(Token::Op(Op::Int(op, width)));
    }

    fn apply_with(&mut self, op: IntOp, width: Width, constant: i64) {
        self.tokens.push(Token::Const(Value::int(width, constant)));
        self.apply(op, width);
    }

    /// Pushes the address of an access, and gives the immediates that then go with it.
    fn address(&mut self, base: Token, [memory, low, high, _]: [u32; 4]) -> Option<[u32; 4]> {
        let ty = self.right.memories.get(MemIdx(memory)).filter(|ty| !ty.shared)?;
        self.tokens.push(base);
        if ty.memory64 {
            return Some([memory, low, high, 0]);
        }
        self.apply(ExtendU, W32);
        self.apply_with(Add, W64, low.into());
        Some([memory, 0, 0, 0])
    }

    fn expression(&mut self, opaque: lockstep_il::Opaque, operands: &[Token]) -> Option<()> {
        let Key { code, immediates } = self.lifted.program.opaques[opaque].key;
        let (width, sign) = if matches!(code, F32_ABS | F32_NEG | F32_COPYSIGN) {
            (W32, i32::MIN.into())
        } else {
            (W64, i64::MIN)
        };
        match (code, operands) {
            (FIRST_REINTERPRET..=LAST_REINTERPRET, &[value]) => self.tokens.push(value),
            (F32_ABS | F64_ABS, &[value]) | (F32_COPYSIGN | F64_COPYSIGN, &[value, _]) => {
                self.tokens.push(value);
                self.apply_with(And, width, !sign);
                if let &[_, signed] = operands {
                    self.tokens.push(signed);
                    self.apply_with(And, width, sign);
                    self.apply(Or, width);
                }
            }
            (F32_NEG | F64_NEG, &[value]) => {
                self.tokens.push(value);
                self.apply_with(Xor, width, sign);
            }
            (FIRST_LOAD..FIRST_STORE, &[base]) => {
                let (bytes, extensions) = LOADS[(code - FIRST_LOAD) as usize];
                let key = Key { code: opcodes(bytes)?.0, immediates: self.address(base, immediates)? };
                let load = &mut self.lifted.program.opaques[opaque];
                (load.key, load.cell) = (key, bytes_of(key));
                self.tokens.push(Token::Op(Op::Opaque(opaque)));
                extensions.iter().for_each(|&extension| self.apply(extension, W32));
            }
            _ => return None,
        }
        Some(())
    }

    fn system_call(&mut self, term: Term, action: lockstep_il::Action, operands: &[Token]) -> Option<()> {
        let Key { code, immediates } = self.lifted.program.actions[action].key;
        let (bytes, width, immediates) = match (code, operands) {
            (_, &[base, value]) => {
                let &(bytes, width) = STORES.get(code.checked_sub(FIRST_STORE)? as usize)?;
                let immediates = self.address(base, immediates)?;
                self.tokens.push(value);
                (bytes, width, immediates)
            }
            (MEMORY_FILL, &[base, byte, count]) => {
                let bytes = self.number(term, count).filter(|&bytes| opcodes(bytes).is_some())?;
                let immediates = self.address(base, [immediates[0], 0, 0, 0])?;
                self.tokens.push(byte);
                self.apply_with(And, W32, 0xff);
                self.apply(ExtendU, W32);
                self.apply_with(Mul, W64, 0x0101_0101_0101_0101);
                (bytes, W64, immediates)
            }
            (MEMORY_COPY, &[base, source, count]) => {
                let (bytes, [to, from, ..]) = (self.number(term, count)?, immediates);
                let immediates = self.address(base, [to, 0, 0, 0])?;
                let key = Key { code: opcodes(bytes)?.0, immediates: self.address(source, [from, 0, 0, 0])? };
                let load =
                    OpaqueData { key, arity: 1, can_fail: true, reads: Some(MEMORIES), cell: bytes_of(key) };
                self.lifted.opaques.push(self.lifted.actions[action]);
                self.tokens.push(Token::Op(Op::Opaque(self.lifted.program.opaques.push(load))));
                (bytes, if bytes == 8 { W64 } else { W32 }, immediates)
            }
            _ => return None,
        };
        if width == W64 && bytes < 8 {
            self.apply(Wrap, W64);
        }
        if bytes < 4 {
            self.apply_with(And, W32, (1 << (8 * bytes)) - 1);
        }
        // With the other bits gone, the load of these bytes gives the value back.
        let ((load, code), store) = (opcodes(bytes)?, &mut self.lifted.program.actions[action]);
        (store.key, store.cell) = (Key { code, immediates }, bytes_of(Key { code: load, immediates }));
        Some(())
    }
}
