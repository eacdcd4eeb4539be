//! Claims about small modules. Their bodies have no loops, so they need no proof relation.

use lockstep_certificate::{Body, ModuleCertificate};
use lockstep_kernel::{Both, Reason, Relation};
use lockstep_wasm::rule::{BodyFailure, Mismatch, Unproved, check_modules};
use lockstep_wasm::{ByEntity, Correspondence, FuncIdx, Param, Signature, Space, TypeSpace};

pub struct Claim {
    bytes: Both<Vec<u8>>,
    pub certificate: ModuleCertificate,
    relation: Relation,
}

/// Pairs the entities of equal index.
pub fn claim(left: &str, right: &str) -> Claim {
    let assemble = |text| wat::parse_str(format!("(module {text})")).unwrap();
    let bytes = Both::new(assemble(left), assemble(right));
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

    fn check(&self) -> Result<(), Unproved> {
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
