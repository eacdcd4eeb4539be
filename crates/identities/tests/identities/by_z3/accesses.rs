//! What a lifted function of one instruction does, by WebAssembly's specification.

use lockstep_identities::integers;
use lockstep_identities::logic::{Bits, Prop};
use lockstep_il::{Cell, Exprs, Key, Op, Program, TermData, Token, Value, Var};

/// Where an instruction has this in its offset, its proof is for any number.
pub const ANY_OFFSET: u32 = 0x1234_5679;
/// No sum of an address, an offset and a length overflows this.
const ADDRESS_SIZE: u32 = 66;

/// With the opcode, the bytes read, whether with a sign, and the size of the result.
#[rustfmt::skip]
pub const LOADS: [(&str, u32, u32, bool, u32); 14] = [
    ("i32.load", 0x28, 4, false, 32), ("i64.load", 0x29, 8, false, 64),
    ("f32.load", 0x2a, 4, false, 32), ("f64.load", 0x2b, 8, false, 64),
    ("i32.load8_s", 0x2c, 1, true, 32), ("i32.load8_u", 0x2d, 1, false, 32),
    ("i32.load16_s", 0x2e, 2, true, 32), ("i32.load16_u", 0x2f, 2, false, 32),
    ("i64.load8_s", 0x30, 1, true, 64), ("i64.load8_u", 0x31, 1, false, 64),
    ("i64.load16_s", 0x32, 2, true, 64), ("i64.load16_u", 0x33, 2, false, 64),
    ("i64.load32_s", 0x34, 4, true, 64), ("i64.load32_u", 0x35, 4, false, 64),
];

/// With the opcode, the bytes written, and the size of the operand.
#[rustfmt::skip]
pub const STORES: [(&str, u32, u32, u32); 9] = [
    ("i32.store", 0x36, 4, 32), ("i64.store", 0x37, 8, 64), ("f32.store", 0x38, 4, 32), ("f64.store", 0x39, 8, 64),
    ("i32.store8", 0x3a, 1, 32), ("i32.store16", 0x3b, 2, 32),
    ("i64.store8", 0x3c, 1, 64), ("i64.store16", 0x3d, 2, 64), ("i64.store32", 0x3e, 4, 64),
];
pub const MEMORY_COPY: u32 = 0xfc_000a;
pub const MEMORY_FILL: u32 = 0xfc_000b;

pub struct Behaviour {
    traps: Prop,
    /// The memory that it writes to, where, and each byte; whether each condition holds; and its results.
    shown: Vec<Bits>,
    /// That a load of each store's cell gives back the store's operand.
    cells_hold: Prop,
    variables: Vec<(Var, Bits)>,
}

fn offset(number: u32) -> Bits {
    if number == ANY_OFFSET { Bits::free("offset", 32, &[]) } else { Bits::number(32, number.into()) }
}

fn constant(value: Value) -> Bits {
    match value {
        Value::I64(number) if number == ANY_OFFSET.into() => offset(ANY_OFFSET).resized(64),
        Value::I32(number) => Bits::number(32, number.into()),
        Value::I64(number) => Bits::number(64, number.into()),
        Value::F32(bits) => Bits::number(32, bits.into()),
        Value::F64(bits) => Bits::number(64, bits.into()),
    }
}

/// What the load with the opcode `code` makes of `bytes`.
fn loaded(code: u32, bytes: &[Bits]) -> Bits {
    let (.., len, is_signed, size) = LOADS.into_iter().find(|load| load.1 == code).unwrap();
    assert_eq!(bytes.len(), len as usize);
    let bits = bytes.iter().copied().reduce(Bits::under).unwrap();
    if is_signed { bits.sign_extended(size) } else { bits.resized(size) }
}

impl Behaviour {
    /// `sizes` are those of the parameters. Only the first arm of a conditional is followed.
    pub fn of(program: &Program, sizes: &[u32]) -> Self {
        let parameter = |(index, &size)| (Var::from_u32(index), Bits::free(&format!("p{index}"), size, &[]));
        let variables = (0..).zip(sizes).map(parameter).collect();
        let mut run = Self { traps: false.into(), shown: Vec::new(), cells_hold: true.into(), variables };
        let mut term = program.root;
        loop {
            let data = program.terms[term];
            let values = run.evaluate(program, data.exprs());
            term = match data {
                TermData::Let { var, next, .. } => {
                    run.variables.push((var, values[0]));
                    next
                }
                TermData::Extern { action, next, .. } => {
                    run.store(program.actions[action].key, program.actions[action].cell, &values);
                    next
                }
                TermData::If { then, .. } => {
                    run.shown.push(values[0].is(0).as_bits(1));
                    then
                }
                TermData::App { fun, .. } => {
                    run.variables.extend(program.params(fun).iter().copied().zip(values));
                    program.funs[fun].body.unwrap()
                }
                TermData::Return { .. } => {
                    run.shown.extend(values);
                    return run;
                }
                _ => data.next().unwrap(),
            };
        }
    }

    pub fn is_that_of(&self, other: &Self) -> Prop {
        let same = |(a, b): (&Bits, &Bits)| if a.width == b.width { a.equals(*b) } else { false.into() };
        let shows_the_same = Prop::all(self.shown.iter().zip(&other.shown).map(same));
        let shows_as_much = Prop::from(self.shown.len() == other.shown.len());
        self.traps.iff(other.traps) & shows_as_much & shows_the_same & self.cells_hold & other.cells_hold
    }

    fn evaluate(&mut self, program: &Program, exprs: Exprs) -> Vec<Bits> {
        let mut stack = Vec::new();
        for &token in &program.tokens[exprs] {
            let value = match token {
                Token::Var(var) => self.variables.iter().rfind(|entry| entry.0 == var).unwrap().1,
                Token::Const(value) => constant(value),
                Token::Op(op) => match (op, &stack.split_off(stack.len() - program.arity(op))[..]) {
                    (Op::Int(op, width), operands) => {
                        let (a, b): (Bits, _) = (operands[0], operands[operands.len() - 1]);
                        assert!(
                            a.width == integers::size(width) && integers::result_width(op, width).is_some()
                        );
                        self.traps = self.traps | integers::traps(op, a, b);
                        integers::value(op, a, b)
                    }
                    (Op::Opaque(opaque), operands) => {
                        self.opaque(program.opaques[opaque].key, program.opaques[opaque].cell, operands)
                    }
                    (Op::Select, _) => panic!("no meaning is given to `select`"),
                },
            };
            stack.push(value);
        }
        stack
    }

    fn opaque(&mut self, Key { code, immediates }: Key, cell: Option<Cell>, operands: &[Bits]) -> Bits {
        let first = operands[0];
        let with_sign = |sign: Bits| first.resized(first.width - 1).under(sign);
        match code {
            0x8b | 0x99 => with_sign(Bits::number(1, 0)),
            0x8c | 0x9a => with_sign(!first.slice(first.width - 1, 1)),
            0x98 | 0xa6 => with_sign(operands[1].slice(first.width - 1, 1)),
            0xbc..=0xbf => first,
            _ => {
                let len = LOADS.iter().find(|load| load.1 == code).expect("the operator has a meaning").2;
                let [memory, offset, high, _] = immediates;
                let own = Cell::Bytes { memory, offset, len: len as u8, coding: code as u8 };
                assert!(cell.is_none_or(|cell| cell == own && high == 0));
                loaded(code, &self.read(immediates, first, len))
            }
        }
    }

    /// The first address of an access, which traps if it goes past the end.
    fn access(&mut self, [memory, low, high, _]: [u32; 4], address: Bits, len: u32) -> Bits {
        let first = address.resized(ADDRESS_SIZE) + offset(low).under(offset(high)).resized(ADDRESS_SIZE);
        let size = Bits::free(&format!("size{memory}"), ADDRESS_SIZE, &[]);
        self.traps = self.traps | size.below(first + first.like(len.into()));
        first
    }

    fn read(&mut self, immediates: [u32; 4], address: Bits, len: u32) -> Vec<Bits> {
        let (first, name) = (self.access(immediates, address, len), format!("memory{}", immediates[0]));
        (0..len).map(|position| Bits::free(&name, 8, &[first + first.like(position.into())])).collect()
    }

    fn store(&mut self, Key { code, immediates }: Key, cell: Option<Cell>, operands: &[Bits]) {
        let count = || operands[2].known.unwrap() as u32;
        let whole_memory = |position: usize| [immediates[position], 0, 0, 0];
        let (place, bytes) = match code {
            MEMORY_FILL => (whole_memory(0), vec![operands[1].resized(8); count() as usize]),
            MEMORY_COPY => (whole_memory(0), self.read(whole_memory(1), operands[1], count())),
            _ => {
                let (.., len, size) =
                    STORES.into_iter().find(|store| store.1 == code).expect("the action has a meaning");
                assert_eq!(operands[1].width, size);
                (immediates, (0..len).map(|position| operands[1].slice(8 * position, 8)).collect())
            }
        };
        if let Some(Cell::Bytes { memory, offset, len, coding }) = cell {
            assert_eq!(([memory, offset, 0, 0], len.into()), (place, bytes.len()));
            if LOADS.iter().any(|load| load.1 == coding.into()) {
                self.cells_hold = self.cells_hold & loaded(coding.into(), &bytes).equals(operands[1]);
            }
        }
        let first = self.access(place, operands[0], bytes.len() as u32);
        self.shown.extend([Bits::number(32, place[0].into()), first].into_iter().chain(bytes));
    }
}
