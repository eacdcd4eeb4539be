//! Any bytes, as a module or a component.

use lockstep::{CheckOptions, ErrorKind, Kind, Options, Verdict};

pub fn module(bytes: &[u8]) -> bool {
    let options = Options::new().output_kind(Kind::WasmBinary).record_report("before", "after");
    let result = match lockstep::optimize(bytes, &options) {
        Ok(result) => result,
        Err(error) => {
            assert_ne!(error.kind(), ErrorKind::Unproved, "{error}");
            assert!(!error.message().contains(char::is_control), "{error:?}");
            return false;
        }
    };
    assert_eq!(result.functions().unproved(), 0, "{:?}", result.warnings());
    // These sections say something of each place that the code has been copied to.
    let may_grow = [&b".debug_"[..], b"metadata.code.", b"binaryen."]
        .iter()
        .any(|name| bytes.windows(name.len()).any(|some| some == *name));
    assert!(!bytes.starts_with(b"\0asm") || may_grow || result.output().len() <= bytes.len());
    let again = CheckOptions::new().certificate(result.certificate());
    assert_eq!(
        lockstep::check(bytes, result.output(), &again).expect("both are valid").verdict(),
        Verdict::Proved
    );
    if let Err(error) = lockstep::why(bytes, "0", &Options::new()) {
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
    }
    true
}
