//! Programs and modules as text. Untrusted: what is printed is read again before it is proved.
//! Internal to Lockstep: this API changes without notice.

mod expression;
mod gzip;
mod label_names;
mod program;

use lockstep_source::il::Named;

pub use gzip::{gzipped_size, quickly_gzipped_size};
pub use label_names::{MAX_DEPTH_OF_NAMED_LABELS, with_printable_labels};
pub use program::{FunctionStyle, Printer};

pub fn il_text(named: &Named) -> String {
    Printer::new(&named.program, &named.names).program()
}

/// A module or a component in the text format. The error is the printer's reason.
pub fn wasm_text(binary: &[u8], warnings: &mut Vec<String>) -> Result<String, String> {
    let printable = with_printable_labels(binary);
    if printable != binary {
        warnings.push(format!(
            "the text has no label names, as blocks nest more than {MAX_DEPTH_OF_NAMED_LABELS} deep"
        ));
    }
    wasmprinter::print_bytes(printable).map_err(|error| error.to_string())
}
