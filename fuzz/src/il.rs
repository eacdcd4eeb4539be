//! Any bytes, as IL text.

use lockstep::il::Program;
use lockstep::{ErrorKind, Options, Relation, Semantics};

pub fn il(bytes: &[u8]) -> bool {
    let program = match Program::parse(bytes) {
        Ok(program) => program,
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Input);
            assert!(error.location().is_none_or(|place| place.excerpt().ends_with('^')));
            return false;
        }
    };
    let text = program.to_string();
    assert_eq!(Program::parse(&text).expect("printed text parses").to_string(), text);
    for semantics in [Semantics::Functional, Semantics::Imperative] {
        for relation in [Relation::Bisim, Relation::Sim] {
            let result = lockstep::optimize(bytes, &Options::new().semantics(semantics).relation(relation));
            let expected = program.validate().map_err(|_| ErrorKind::Input);
            assert_eq!(result.as_ref().map(drop).map_err(|error| error.kind()), expected, "{result:?}");
        }
    }
    true
}
