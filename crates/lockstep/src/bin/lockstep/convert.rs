//! `lockstep convert`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use lockstep::Target;

use crate::arguments::SemanticsName;
use crate::exit::{Abort, Exit, Outcome};
use crate::files::{self, InputFile};
use crate::outputs::Outputs;

/// Translate IL between its two semantics, with a proof, or print it without function names
#[derive(Args)]
pub struct Convert {
    /// IL text; `-` is standard input
    file: PathBuf,
    /// The form to write
    #[arg(long, value_enum)]
    to: Form,
    /// The semantics of the input, which --to already implies
    #[arg(long, value_enum)]
    semantics: Option<SemanticsName>,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    /// From IL/I to IL/F, adding only the parameters that are needed
    Functional,
    /// From IL/F to IL/I, leaving no parameters
    Imperative,
    /// Functions by their position in the context
    DeBruijn,
}

impl Convert {
    pub fn run(self) -> Outcome {
        let (target, source) = match self.to {
            Form::Functional => (Target::Functional, SemanticsName::Imperative),
            Form::Imperative => (Target::Imperative, SemanticsName::Functional),
            Form::DeBruijn => return self.de_bruijn(),
        };
        if self.semantics.is_some_and(|given| given != source) {
            return Err(Abort::bad(
                "--semantics names the input's semantics, which must be the other one than --to",
            ));
        }
        let options = self.outputs.options(&self.file)?;
        let input = InputFile::read(&self.file)?;
        self.outputs.write(&input, lockstep::convert(&input.bytes, target, &options))
    }

    fn de_bruijn(&self) -> Outcome {
        if self.outputs.wants_evidence() {
            return Err(Abort::bad(
                "--to de-bruijn only prints the same program, so it has no proof or summary",
            ));
        }
        let input = InputFile::read(&self.file)?;
        let text = input.program()?.to_de_bruijn().map_err(|error| input.error(&error))?;
        files::write_all(&[(self.outputs.path(), text.as_bytes())])?;
        Ok(Exit::Done)
    }
}
