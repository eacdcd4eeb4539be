//! Proof relations for IL text, to and from the bytes of a certificate.

use lockstep_certificate::{Body, Certificate, Place};
use lockstep_il::{Term, Var};
use lockstep_kernel::{Pair, ProofRelation};
use lockstep_wasm::Point;

pub fn store(pairs: impl IntoIterator<Item = Pair>) -> Vec<u8> {
    let body = Body::of_programs(&ProofRelation::from_iter(pairs));
    Certificate::Program(body).to_bytes()
}

pub fn load(certificate: &[u8]) -> ProofRelation {
    let Ok(Certificate::Program(body)) = Certificate::from_bytes(certificate) else { panic!("not for IL") };
    let variable = |place| match place {
        Place::Variable(number) => Some(Var::from_u32(number)),
        _ => None,
    };
    let term = |_, point| match point {
        Point::Before(number) => Some((Term::from_u32(number), variable)),
        _ => None,
    };
    body.resolve(term, |_, _| None).unwrap()
}
