//! The stored format. The bytes here are those of versions 1 and 2, which every later release must read.

use lockstep_certificate::{
    Body, BodyWriter, Certificate, Fact, FormatError, Heading, ModuleCertificate, Place, Source,
};
use lockstep_il::{Term, Value, Var};
use lockstep_kernel::{Both, Equality, Operand, Side};
use lockstep_wasm::{
    ByEntity, CallSite, Correspondence, FuncIdx, GlobalIdx, ModuleFact, Param, Point, Signature, Space,
    TableIdx, TypeIdx,
};

const HEADER: &[u8] = b"\0lockstep\x01";
#[rustfmt::skip]
const BODY: &[u8] = &[
    2, /* points and held */ 6, 8, 0, 11, 0x80, 0x02, 2,
    12, /* first pair */ 0x09, 0x10, 0x02, 6, 1, 7, 7, /* second */ 0x0f, 1, 0x05, 0x04, 7,
];

fn body() -> Body {
    let fact = |side, place, equals| Fact { side, place, equals };
    let copy = fact(Side::Right, Place::Variable(1), Source::Place(Side::Left, Place::Variable(2)));
    let constant = fact(Side::Left, Place::Stack(0), Source::Const(Value::I64(7)));
    let caught = fact(Side::Right, Place::Caught(0), Source::Place(Side::Left, Place::Caught(0)));
    let mut writer = BodyWriter::default();
    writer.pair(
        Heading { points: Both::new(Point::Before(3), Point::Before(4)), held: None },
        &[copy, constant],
    );
    let points = Both::new(Point::Handler(5), Point::Before(128));
    writer.pair(Heading { points, held: Some(Side::Right) }, &[constant, caught]);
    writer.finish()
}

fn module() -> ModuleCertificate {
    let params = vec![Param::Kept, Param::Dead, Param::Constant(Value::I32(5))];
    let mut partners: [Vec<_>; Space::ALL.len()] = Default::default();
    partners[Space::Function as usize] = vec![None, Some(0)];
    partners[Space::Data as usize] = vec![Some(2)];
    let signatures =
        vec![Signature::Shared, Signature::Reduced { params, kept_results: vec![false], added: Vec::new() }]
            .into();
    let pairs = Correspondence {
        partners: ByEntity(partners),
        signatures,
        dropped_exports: vec!["f".to_owned()],
        ..Correspondence::default()
    };
    ModuleCertificate { pairs, bodies: vec![Body::default(), body()].into() }
}

fn sealed(parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(1_099_511_628_211);
    let checksum = content.iter().fold(14_695_981_039_346_656_037, step);
    [&content[..], &checksum.to_le_bytes()].concat()
}

fn stored() -> [(Certificate, Vec<u8>); 3] {
    let partners: &[u8] = &[2, 0, 1, 0, 0, 0, 0, 0, 1, 3];
    let functions: &[u8] = &[2, 0, 0, 0, 1, 3, 0, 1, 2, 0, 5, 1, 0];
    let stored_module = [partners, functions, BODY, b"\x01\x01f"].concat();
    [
        (Certificate::Program(body()), sealed(&[HEADER, &[0], BODY])),
        (Certificate::Module(Box::new(module())), sealed(&[HEADER, &[1], &stored_module])),
        (Certificate::Component(vec![module()]), sealed(&[HEADER, &[2, 1], &stored_module])),
    ]
}

const SECOND_HEADER: &[u8] = b"\0lockstep\x02";

fn computed_facts() -> [Fact; 7] {
    let fact = |side, place, equals| Fact { side, place, equals };
    [
        fact(Side::Left, Place::Result(9), Source::Place(Side::Left, Place::Variable(0))),
        fact(Side::Left, Place::Variable(1), Source::Place(Side::Right, Place::Result(8))),
        fact(Side::Left, Place::Variable(2), Source::Value(Side::Left, 5)),
        fact(Side::Left, Place::Variable(3), Source::Value(Side::Right, 4)),
        fact(Side::Left, Place::Variable(4), Source::Truth(false)),
        fact(Side::Left, Place::Variable(5), Source::Truth(true)),
        fact(Side::Left, Place::Variable(6), Source::Within(Value::I32(127))),
    ]
}

fn stating(facts: &[Fact]) -> Body {
    let mut writer = BodyWriter::default();
    writer.pair(Heading { points: Both::new(Point::Before(1), Point::Before(2)), held: None }, facts);
    writer.finish()
}

/// Each thing that only version 2 can hold.
const ADDITIONS: [fn(&mut ModuleCertificate); 6] = [
    |module| module.bodies[FuncIdx(0)] = stating(&computed_facts()),
    |module| {
        let Signature::Reduced { added, .. } = &mut module.pairs.signatures[FuncIdx(1)] else {
            unreachable!()
        };
        *added = vec![Value::I32(-1), Value::F32(3), Value::F64(4)];
    },
    |module| {
        let calls = [(0, 2, None, false), (1, 0, None, true), (2, 1, Some(0), false), (32, 1, Some(9), true)];
        let site = |(instruction, callee, slot, is_unfolded)| CallSite {
            instruction,
            callee: FuncIdx(callee),
            slot,
            is_unfolded,
        };
        module.bodies[FuncIdx(1)].calls.left = calls.map(site).into();
    },
    |module| {
        let site = CallSite { instruction: 3, callee: FuncIdx(6), slot: None, is_unfolded: true };
        module.bodies[FuncIdx(1)].calls.right = vec![site];
    },
    |module| {
        module.pairs.variants.push(FuncIdx(1));
        module.pairs.partners.0[Space::Function].push(Some(4));
        module.pairs.signatures.push(Signature::Reduced {
            params: vec![],
            kept_results: vec![],
            added: vec![],
        });
        module.bodies.push(Body::default());
    },
    |module| {
        module.pairs.facts = vec![
            ModuleFact::Constant(GlobalIdx(4)),
            ModuleFact::Unread(GlobalIdx(5)),
            ModuleFact::Fixed(TableIdx(6)),
            ModuleFact::CalledOnlyAs(TableIdx(7), vec![TypeIdx(8), TypeIdx(9)]),
        ];
    },
];

#[rustfmt::skip]
fn stored_in_version_2() -> [(Certificate, Vec<u8>); 2] {
    let mut full = module();
    ADDITIONS.iter().for_each(|add| add(&mut full));
    let stored_full = [
        /* partners */ &[3, 0, 1, 5, 0, 0, 0, 0, 0, 1, 3][..],
        /* functions */ &[3],
        /* the first's signature and pair */ &[0, 1, 2, 4, 0],
        /* its facts */ &[21, 22, 9, 0, 8, 30, 8, 16, 38, 5, 24, 46, 4, 32, 54, 40, 62, 48, 70, 0, 127, 7],
        /* its calls */ &[0, 0],
        /* the second's signature */ &[1, 3, 0, 1, 2, 0, 5, 1, 0],
        /* added */ &[3, 0, 0xff, 0xff, 0xff, 0xff, 0x0f, 2, 3, 3, 4],
        BODY,
        /* left calls */ &[4, 0, 2, 5, 0, 10, 1, 0, 0x83, 0x01, 1, 9],
        /* right calls */ &[1, 13, 6],
        /* the variant */ &[1, 0, 0, 0, 0, 0, 0, 0],
        /* dropped exports */ b"\x01\x01f",
        /* variants */ &[1, 1],
        /* claims */ &[4, 0, 4, 1, 5, 2, 6, 3, 7, 2, 8, 9],
    ].concat();
    // One version serves all modules of a component.
    let component = Certificate::Component(vec![ModuleCertificate::default(), full.clone()]);
    [
        (Certificate::Module(Box::new(full)), sealed(&[SECOND_HEADER, &[1], &stored_full])),
        (component, sealed(&[SECOND_HEADER, &[2, 2], &[0; 11], &stored_full])),
    ]
}

#[test]
fn version_2_is_written_and_read_as_documented() {
    for (certificate, bytes) in stored_in_version_2() {
        assert_eq!(certificate.to_bytes(), bytes);
        assert_eq!(Certificate::from_bytes(&bytes), Ok(certificate));
    }
    assert_eq!(
        Certificate::from_bytes(&sealed(&[SECOND_HEADER, &[0], BODY])),
        Ok(Certificate::Program(body()))
    );
}

#[test]
fn each_new_kind_of_fact_needs_version_2_and_is_read_back() {
    for fact in computed_facts() {
        let mut module = module();
        module.bodies[FuncIdx(0)] = stating(&[fact]);
        module.bodies[FuncIdx(0)].edit_facts(|facts| assert_eq!(*facts, [fact]));
        assert!(Certificate::Module(Box::new(module)).to_bytes().starts_with(SECOND_HEADER));
    }
}

#[test]
fn each_addition_alone_needs_version_2() {
    for add in ADDITIONS {
        let mut module = module();
        add(&mut module);
        let certificate = Certificate::Module(Box::new(module));
        assert!(certificate.to_bytes().starts_with(SECOND_HEADER));
        assert_eq!(Certificate::from_bytes(&certificate.to_bytes()), Ok(certificate));
    }
}

#[test]
fn version_1_is_written_and_read_as_documented() {
    for (certificate, bytes) in stored() {
        assert_eq!(certificate.to_bytes(), bytes);
        assert_eq!(Certificate::from_bytes(&bytes), Ok(certificate));
    }
}

#[test]
fn a_run_of_facts_stands_for_those_of_the_pair_before() {
    let var = |place| match place {
        Place::Variable(index) => Var::from_u32(index),
        Place::Stack(height) => Var::from_u32(10 + height),
        Place::Caught(depth) => Var::from_u32(20 + depth),
        Place::Result(number) => Var::from_u32(30 + number),
    };
    let proof =
        body().resolve(|_, _| Some((Term::from_u32(0), |place| Some(var(place)))), |_, _| None).unwrap();
    let (stack, caught) = (var(Place::Stack(0)), var(Place::Caught(0)));
    let expected = [
        Equality { side: Side::Left, var: stack, equals: Operand::Const(Value::I64(7)) },
        Equality { side: Side::Right, var: caught, equals: Operand::Var(Side::Left, caught) },
    ];
    assert_eq!(proof.pairs.values().nth(1).unwrap().equalities, expected);
    assert_eq!(body().resolve(|_, _| Some((Term::from_u32(0), |_| None)), |_, _| None), None);
}

#[test]
fn each_flipped_bit_and_each_cut_is_noticed() {
    for (_, bytes) in stored().into_iter().chain(stored_in_version_2()) {
        for position in 0..bytes.len() {
            assert!(Certificate::from_bytes(&bytes[..position]).is_err());
            for bit in 0..8 {
                let mut damaged = bytes.clone();
                damaged[position] ^= 1 << bit;
                assert!(Certificate::from_bytes(&damaged).is_err());
            }
        }
    }
}

#[test]
fn each_fault_is_named() {
    let error = |bytes: &[u8]| Certificate::from_bytes(bytes).unwrap_err();
    assert_eq!(error(b"\0asm\x01\0\0\0"), FormatError::NotACertificate);
    assert_eq!(error(b"\0lockstep\x03"), FormatError::UnknownVersion(3));
    assert_eq!(error(&[HEADER, &[0; 11]].concat()), FormatError::WrongChecksum);
    assert_eq!(error(&sealed(&[HEADER, &[3]])), FormatError::Damaged { offset: 11 });
    assert_eq!(error(&sealed(&[HEADER, &[0, 0, 0, 0]])), FormatError::Damaged { offset: 13 });
    let unknown_claim = sealed(&[SECOND_HEADER, &[1], &[0; 10], &[1, 4, 0]]);
    assert_eq!(error(&unknown_claim), FormatError::Damaged { offset: 24 });
    let huge_list = [0, 0xff, 0xff, 0xff, 0xff, 0x0f];
    assert_eq!(error(&sealed(&[HEADER, &huge_list])), FormatError::Damaged { offset: 16 });
}
