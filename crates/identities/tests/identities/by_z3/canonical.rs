//! `canonicalise` is run on each instruction, and Z3 proves that what comes out does what went in.

use lockstep_identities::logic::{Solver, Unproved};
use lockstep_il::{Key, Program};
use lockstep_kernel::Both;
use lockstep_wasm::lift::{Lifted, lift};
use lockstep_wasm::{FuncIdx, Guide, TypeSpace, View, canonicalise};

use super::accesses::{ANY_OFFSET, Behaviour, LOADS, MEMORY_COPY, MEMORY_FILL, STORES};

/// The type of each memory's addresses. A fifth is shared.
const MEMORIES: [&str; 4] = ["i32", "i32", "i64", "i64"];
const FLOAT_OPCODES: [u32; 10] = [0x8b, 0x8c, 0x98, 0x99, 0x9a, 0xa6, 0xbc, 0xbd, 0xbe, 0xbf];

/// A function that runs `code` on its parameters.
struct Case {
    parameters: Vec<&'static str>,
    result: &'static str,
    code: String,
}

fn case(parameters: &[&'static str], result: &'static str, code: impl Into<String>) -> Case {
    Case { parameters: parameters.to_vec(), result, code: code.into() }
}

impl Case {
    /// Its program before and after, once for each of `changes`.
    fn programs<F: Fn(&mut Program)>(&self, changes: impl IntoIterator<Item = F>) -> Vec<Both<Program>> {
        let gets: String = (0..self.parameters.len()).map(|index| format!("local.get {index} ")).collect();
        let (parameters, Self { result, code, .. }) = (self.parameters.join(" "), self);
        let memories = "(memory 1) (memory 1) (memory i64 1) (memory i64 1) (memory 1 1 shared)";
        let text = format!("(module {memories} (func (param {parameters}) (result {result}) {gets} {code}))");
        let bytes = wat::parse_str(text).unwrap();
        let module = TypeSpace::default().parse(&bytes).unwrap();
        let before_and_after = |change: F| {
            let mut lifted: Both<Lifted> =
                Both::from_fn(|_| lift(&View::plain(&module, false), FuncIdx(0), &Guide::default()).unwrap());
            change(&mut lifted.left.program);
            let before = lifted.left.program.clone();
            canonicalise(&mut lifted, &module);
            Both::new(before, lifted.left.program)
        };
        changes.into_iter().map(before_and_after).collect()
    }

    fn lifted(&self) -> Both<Program> {
        self.programs([|_: &mut Program| {}]).remove(0)
    }

    fn prove(&self, solver: &mut Solver, before: &Program, after: &Program) -> Result<(), Unproved> {
        let sizes: Vec<_> = self.parameters.iter().map(|ty| ty[1..].parse().unwrap()).collect();
        solver.prove(Behaviour::of(before, &sizes).is_that_of(&Behaviour::of(after, &sizes)))
    }
}

fn is_unchanged(Both { left, right }: &Both<Program>) -> bool {
    let tokens = |program: &Program| {
        Vec::from_iter(program.terms.values().map(|term| program.tokens[term.exprs()].to_vec()))
    };
    tokens(left) == tokens(right) && left.opaques == right.opaques && left.actions == right.actions
}

fn accesses() -> Vec<Case> {
    let mut cases = Vec::new();
    for (memory, address) in MEMORIES.into_iter().enumerate() {
        let long = (address == "i64").then_some(u64::from(ANY_OFFSET) | 7 << 32);
        for offset in [0, u32::MAX.into(), ANY_OFFSET.into()].into_iter().chain(long) {
            let code = |name| format!("{name} {memory} offset={offset}");
            cases.extend(LOADS.map(|(name, ..)| case(&[address], &name[..3], code(name))));
            cases.extend(STORES.map(|(name, ..)| case(&[address, &name[..3]], "", code(name))));
        }
        for count in 0..=17 {
            cases.push(case(&[address, "i32"], "", format!("{address}.const {count} memory.fill {memory}")));
            for (from, source) in MEMORIES.into_iter().enumerate() {
                let code = format!("{}.const {count} memory.copy {memory} {from}", address.min(source));
                cases.push(case(&[address, source], "", code));
            }
        }
    }
    cases
}

/// Every two shifts or rotations by one count, and some that only look like a sign extension.
fn shifts() -> Vec<Case> {
    const NAMES: [&str; 5] = ["shl", "shr_s", "shr_u", "rotl", "rotr"];
    let mut cases = Vec::new();
    for (ty, count) in ["i32", "i64"].into_iter().flat_map(|ty| (0..=64).map(move |count| (ty, count))) {
        let by = |name, count| format!("{ty}.const {count} {ty}.{name}");
        let pairs =
            NAMES.iter().flat_map(|first| NAMES.map(|second| (by(*first, count), "", by(second, count))));
        let near_misses = [
            ("", 8),
            ("local.tee 0", count),
            ("local.set 0 local.get 0", count),
            ("drop local.get 0", count),
        ]
        .map(|(between, back)| (by("shl", count), between, by("shr_s", back)));
        cases.extend(
            pairs.chain(near_misses).map(|(a, between, b)| case(&[ty], ty, format!("{a} {between} {b}"))),
        );
    }
    cases
}

fn others() -> Vec<Case> {
    let mut cases = vec![case(&["i32"], "", "if return end")];
    for name in ["memory.fill", "memory.copy"] {
        cases.push(case(&["i32"; 3], "", format!("drop i32.const 4 local.set 2 local.get 2 {name}")));
    }
    for (float, integer) in [("f32", "i32"), ("f64", "i64")] {
        cases.extend([
            case(&[float], float, format!("{float}.abs")),
            case(&[float], float, format!("{float}.neg")),
            case(&[float, float], float, format!("{float}.copysign")),
            case(&[float], float, format!("{float}.const -nan:0x123 {float}.copysign")),
            case(&[float], integer, format!("{integer}.reinterpret_{float}")),
            case(&[integer], float, format!("{float}.reinterpret_{integer}")),
        ]);
    }
    cases
}

#[test]
#[ignore = "needs Z3"]
fn the_canonical_form_of_each_instruction_does_the_same() {
    let mut solver = Solver::start();
    for case in accesses().into_iter().chain(shifts()).chain(others()) {
        let Both { left, right } = case.lifted();
        case.prove(&mut solver, &left, &right).unwrap_or_else(|failure| panic!("{}: {failure}", case.code));
    }
}

#[test]
#[ignore = "needs Z3"]
fn the_canonical_form_of_another_instruction_is_refuted() {
    let (load, store) = (|code| case(&["i32"], "i32", code), |code| case(&["i32", "i32"], "", code));
    let pairs = [
        (load("i32.load8_s"), load("i32.load8_u")),
        (load("i32.load offset=4"), load("i32.const 4 i32.add i32.load")),
        (load("i32.load i32.const 255 i32.and"), load("i32.load8_u")),
        (store("i32.const 2 memory.fill"), store("i32.store16")),
        (store("i32.const 4 memory.copy 0 1"), store("i32.const 4 memory.copy 1 0")),
        (case(&["f64"], "f64", "f64.abs"), case(&["f64"], "f64", "f64.neg")),
    ];
    for (own, other) in pairs {
        let answer = own.prove(&mut Solver::start(), &own.lifted().left, &other.lifted().right);
        assert!(matches!(answer, Err(Unproved::False(_))), "{}", own.code);
    }
}

/// A rule for any other instruction would have no proof.
#[test]
fn no_other_instruction_has_a_canonical_form() {
    let accesses = LOADS.iter().map(|load| load.1).chain(STORES.map(|store| store.1));
    let proved: Vec<_> = accesses.chain(FLOAT_OPCODES).chain([MEMORY_COPY, MEMORY_FILL]).collect();
    let prefixed = (0xfb..=0xfe).flat_map(|prefix| (0..0x200).map(move |code| prefix << 16 | code));
    let codes: Vec<u32> = (0..=0xff).chain(prefixed).filter(|code| !proved.contains(code)).collect();
    let shapes = [
        case(&[], "i32", "memory.size"),
        case(&["i32"], "i32", "i32.load"),
        case(&["f32", "f32"], "f32", "f32.add"),
        case(&["v128", "v128", "v128"], "v128", "v128.bitselect"),
        case(&["i32"], "i32", "memory.grow"),
        case(&["i32", "i32"], "", "i32.store"),
        case(&["i32", "i32"], "", "i32.const 4 memory.fill"),
    ];
    let with_opcode = |&code: &u32| {
        move |program: &mut Program| {
            program.opaques.values_mut().for_each(|opaque| opaque.key = Key { code, ..opaque.key });
            program.actions.values_mut().for_each(|action| action.key = Key { code, ..action.key });
        }
    };
    for shape in shapes {
        for (code, programs) in codes.iter().zip(shape.programs(codes.iter().map(with_opcode))) {
            assert!(is_unchanged(&programs), "{code:#x} in the place of {}", shape.code);
        }
    }
}

#[test]
fn a_shared_memory_and_a_count_that_is_not_constant_stay_as_they_are() {
    let cases = [
        case(&["i32"], "i32", "i32.load8_s 4"),
        case(&["i32", "i32"], "", "i32.store8 4"),
        case(&["i32", "i32"], "", "i32.const 4 memory.fill 4"),
        case(&["i32", "i32"], "", "i32.const 4 memory.copy 0 4"),
        case(&["i32", "i32"], "", "i32.const 4 memory.copy 4 0"),
        case(&["i32", "i32", "i32"], "", "memory.fill"),
        case(&["i32", "i32", "i32"], "", "memory.copy"),
    ];
    for case in cases {
        assert!(is_unchanged(&case.lifted()), "{}", case.code);
    }
}
