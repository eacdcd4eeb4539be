//! Refuses a program that no engine would take as a module.

use lockstep_analysis::limits::{MAX_BODY_BYTES, MAX_IMPORTS, MAX_LOCALS, MAX_NAME_BYTES, MAX_PARAMS};
use lockstep_il::TermData;
use lockstep_proof::Compilable;
use lockstep_source::il::Span;

/// Why no module can hold a program.
#[derive(Clone, Debug)]
pub struct TooLarge {
    pub message: String,
    /// The term at fault, if there is one.
    pub span: Option<Span>,
}

fn check(subject: &str, count: usize, unit: &str, limit: usize, span: Option<Span>) -> Result<(), TooLarge> {
    let message = || format!("{subject} {count} {unit}, and WebAssembly allows {limit}");
    if count <= limit { Ok(()) } else { Err(TooLarge { message: message(), span }) }
}

pub(crate) fn check_interface(Compilable { named, inputs, imports }: &Compilable) -> Result<(), TooLarge> {
    check("the program has", inputs.len(), "inputs", MAX_PARAMS, None)?;
    check("the program needs", imports.len(), "imports", MAX_IMPORTS, None)?;
    for (term, &data) in &named.program.terms {
        if let TermData::Extern { action, args, .. } = data {
            let (arity, span) = (named.program.split_reversed(args).count(), Some(named.spans[term]));
            check("this system call has", arity, "arguments", MAX_PARAMS, span)?;
            check(
                "this system call's name has",
                named.names.actions[action].len(),
                "bytes",
                MAX_NAME_BYTES,
                span,
            )?;
        }
    }
    Ok(())
}

pub(crate) fn check_locals(count: u32) -> Result<(), TooLarge> {
    check("the variables that are in use together need", count as usize, "locals", MAX_LOCALS, None)
}

pub(crate) fn check_body(bytes: usize) -> Result<(), TooLarge> {
    check("before it is optimised, the program is a function of", bytes, "bytes", MAX_BODY_BYTES, None)
}
