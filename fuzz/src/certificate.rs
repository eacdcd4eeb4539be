//! Any bytes, as a certificate for programs that differ.

use lockstep::{CheckOptions, ErrorKind, Relation, Verdict};
use lockstep_certificate::{Certificate, checksum};

use crate::samples::MISCOMPILED;

/// `bytes` are a certificate without its checksum, which no fuzzer would guess. If they do not
/// start as one, they are pairs of a position and a byte, to patch into each real certificate.
pub fn certificate(bytes: &[u8]) -> bool {
    let mut is_well_formed = false;
    for case in &*MISCOMPILED {
        let mut content = case.certificate.clone();
        if bytes.starts_with(&content[..2]) {
            content = bytes.to_vec();
        } else {
            let length = content.len();
            bytes.as_chunks().0.iter().for_each(|&[at, byte]| content[usize::from(at) % length] = byte);
        }
        let sealed = [&content[..], &checksum(&content)].concat();
        let Ok(read) = Certificate::from_bytes(&sealed) else { continue };
        is_well_formed = true;
        assert_eq!(Certificate::from_bytes(&read.to_bytes()).as_ref(), Ok(&read));
        for relation in [Relation::Bisim, Relation::Sim] {
            let options = CheckOptions::new().certificate(&*sealed).relation(relation);
            match lockstep::check(&case.input, &case.wrong, &options) {
                Ok(checked) => assert_ne!(checked.verdict(), Verdict::Proved),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
    }
    is_well_formed
}
