//! Claims about small modules. Their bodies have no loops, so they need no proof relation.

use lockstep_certificate::{Body, BodyWriter, Fact, Heading, ModuleCertificate, Place, Source};
use lockstep_il::Value;
use lockstep_kernel::{Both, Reason, Relation, Side};
use lockstep_wasm::rule::{BodyFailure, Mismatch, Unproved, check_modules};
use lockstep_wasm::{
    ByEntity, Correspondence, FuncIdx, ModuleFact, Param, Point, Signature, Space, TypeSpace,
};

use crate::sites::{Call, sites};

#[derive(Clone)]
pub struct Claim {
    pub bytes: Both<Vec<u8>>,
    pub certificate: ModuleCertificate,
    relation: Relation,
}

/// Pairs the entities of equal index.
pub fn claim(left: &str, right: &str) -> Claim {
    claim_of_files(&format!("(module {left})"), &format!("(module {right})"))
}

pub fn claim_of_files(left: &str, right: &str) -> Claim {
    let bytes = Both::new(wat::parse_str(left).unwrap(), wat::parse_str(right).unwrap());
    let modules = Both::from_fn(|side| TypeSpace::default().parse(&bytes[side]).unwrap());
    let partners = Space::ALL.map(|space| {
        let partner = |index| (index < modules.right.count(space)).then_some(index);
        (0..modules.left.count(space)).map(partner).collect()
    });
    let signatures = modules.left.functions.keys().map(|_| Signature::Shared).collect();
    let bodies = modules.left.functions.keys().map(|_| Body::default()).collect();
    drop(modules);
    let pairs = Correspondence { partners: ByEntity(partners), signatures, ..Correspondence::default() };
    let certificate = ModuleCertificate { pairs, bodies };
    Claim { bytes, certificate, relation: Relation::Bisim }
}

/// A fact about a local.
pub fn local(side: Side, index: u32, equals: Source) -> Fact {
    Fact { side, place: Place::Variable(index), equals }
}

/// The right local equals the left one.
pub fn copy(left: u32, right: u32) -> Fact {
    local(Side::Right, right, Source::Place(Side::Left, Place::Variable(left)))
}

/// Two bodies among entities of every kind.
pub fn bodies(left: &str, right: &str) -> Claim {
    let module = |body| {
        format!(
            r#"(type $struct (struct (field (mut i32)) (field (mut i32)))) (type $array (array (mut i32)))
            (import "host" "f" (func $host)) (import "host" "g" (func $other))
            (import "host" "g" (global $imported (mut i32))) (import "host" "h" (global $alias (mut i32)))
            (memory $memory 1) (memory $second 1) (memory $shared 1 1 shared)
            (table $table 1 funcref) (global $global (mut i32) (i32.const 0))
            (global $apart (mut i32) (i32.const 0))
            (tag $tag (param i32)) (tag $twin (param i32)) (data $data "abcd") (elem $elem func $host)
            (func (param $i i32) (param $j i32) (param $l i64) (param $f f32) (param $v v128)
              (param $s (ref null $struct)) (param $a (ref null $array)) (param $any anyref)
              (result i32) (local $x i32)
              {body})"#
        )
    };
    claim(&module(left), &module(right))
}

impl Claim {
    pub fn under(self, relation: Relation) -> Self {
        Self { relation, ..self }
    }

    pub fn pairing(mut self, space: Space, partners: &[Option<u32>]) -> Self {
        self.certificate.pairs.partners.0[space] = partners.to_vec();
        self
    }

    pub fn reducing(mut self, function: u32, params: &[Param], kept_results: &[bool]) -> Self {
        self.certificate.pairs.signatures[FuncIdx(function)] = Signature::Reduced {
            params: params.to_vec(),
            kept_results: kept_results.to_vec(),
            added: Vec::new(),
        };
        self
    }

    /// The partner of `function`, which has a reduced signature, is also passed `values`.
    pub fn adding(mut self, function: u32, values: &[Value]) -> Self {
        match &mut self.certificate.pairs.signatures[FuncIdx(function)] {
            Signature::Reduced { added, .. } => *added = values.to_vec(),
            Signature::Shared => panic!("function {function} has a shared signature"),
        }
        self
    }

    /// Adds the next variant, with a shared signature so far.
    pub fn varying(mut self, original: u32, partner: u32) -> Self {
        let pairs = &mut self.certificate.pairs;
        pairs.variants.push(FuncIdx(original));
        pairs.partners.0[Space::Function].push(Some(partner));
        pairs.signatures.push(Signature::Shared);
        self.certificate.bodies.push(Body::default());
        self
    }

    pub fn assuming(mut self, facts: &[ModuleFact]) -> Self {
        self.certificate.pairs.facts = facts.to_vec();
        self
    }

    /// Says what the first calls stand for, on one side of the left `function` and its partner.
    pub fn calling(mut self, function: u32, side: Side, calls: &[Call]) -> Self {
        let module = TypeSpace::default().parse(&self.bytes[side]).unwrap();
        let variant = function.checked_sub(module.count(Space::Function));
        let root = match side {
            Side::Left => variant.map_or(FuncIdx(function), |at| self.certificate.variants[at as usize]),
            Side::Right => self.certificate.partner(FuncIdx(function)).unwrap(),
        };
        let mut calls = calls.iter().copied();
        let sites = sites(&module, root, |_| calls.next().unwrap_or(Call::Plain));
        assert_eq!(calls.len(), 0, "the body has fewer calls");
        self.certificate.bodies[FuncIdx(function)].calls[side] = sites;
        self
    }

    /// Gives `function` one pair, before these instructions. There the right locals equal the left.
    pub fn relating(self, function: u32, points: (u32, u32), locals: &[(u32, u32)]) -> Self {
        let facts: Vec<_> = locals.iter().map(|&(left, right)| copy(left, right)).collect();
        self.stating(function, points, &facts)
    }

    /// Gives `function` one pair, before these instructions.
    pub fn stating(mut self, function: u32, (left, right): (u32, u32), facts: &[Fact]) -> Self {
        let (mut writer, points) =
            (BodyWriter::default(), Both::new(Point::Before(left), Point::Before(right)));
        writer.pair(Heading { points, held: None }, facts);
        let body = &mut self.certificate.bodies[FuncIdx(function)];
        let calls = std::mem::replace(body, writer.finish()).calls;
        body.calls = calls;
        self
    }

    /// The first body is not even lifted, and the error has `words` in it.
    #[track_caller]
    pub fn is_not_lifted(&self, words: &str) {
        match &self.check().expect_err("the claim should be rejected").functions[0].failure {
            BodyFailure::NotLifted(error) => assert!(error.message.contains(words), "{error}"),
            other => panic!("{other}"),
        }
    }

    #[track_caller]
    pub fn fails(&self, reason: Reason) {
        assert_eq!(self.rejection(), Some(reason));
    }

    pub fn check(&self) -> Result<(), Unproved> {
        let mut types = TypeSpace::default();
        let modules = Both::from_fn(|side| types.parse(&self.bytes[side]).unwrap());
        check_modules(Both::new(&modules.left, &modules.right), &self.certificate, self.relation).map(|_| ())
    }

    #[track_caller]
    pub fn holds(&self) {
        self.check().expect("the claim should be proved");
    }

    #[track_caller]
    pub fn lacks(&self, premise: Mismatch) {
        assert_eq!(self.check().expect_err("the claim should be rejected").mismatch, Some(premise));
    }

    /// Why the kernel rejects the first body that it does. `None` if the claim is proved.
    #[track_caller]
    pub fn rejection(&self) -> Option<Reason> {
        let unproved = self.check().err()?;
        assert_eq!(unproved.mismatch, None);
        match unproved.functions[0].failure {
            BodyFailure::Rejected { reason, .. } => Some(reason),
            BodyFailure::Malformed => Some(Reason::Malformed),
            BodyFailure::NotLifted(ref error) => panic!("{error}"),
        }
    }
}
