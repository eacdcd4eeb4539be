//! Takes a `.wast` script apart into module files, and commands for `node/script.mjs`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde::Serialize;
use wast::core::{NanPattern, WastArgCore, WastRetCore};
use wast::parser::{self, ParseBuffer};
use wast::{QuoteWat, QuoteWatTest, Wast, WastArg, WastDirective, WastExecute, WastInvoke, WastRet};

use super::quote::quote_modules;

#[derive(Clone, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Command {
    Module { file: PathBuf },
    Register { name: String },
    Returns { call: Call, results: Vec<Value> },
    Traps { call: Call },
    Throws { call: Call },
}

#[derive(Clone, Serialize)]
pub struct Call {
    name: String,
    args: Vec<Value>,
}

/// The bits are in decimal, since JSON's numbers cannot hold them all.
#[derive(Clone, Serialize)]
#[serde(tag = "type", content = "bits", rename_all = "lowercase")]
pub enum Value {
    I32(String),
    I64(String),
    F32(String),
    F64(String),
}

#[derive(Default)]
pub struct Script {
    pub commands: Vec<Command>,
    pub bad_modules: Vec<BadModule>,
}

pub struct BadModule {
    pub file: PathBuf,
    /// For an invalid module, the kind of its fault. It must not be refused as malformed instead.
    pub fault: Option<String>,
}

impl Script {
    /// Writes the modules of the script `text` into `folder`.
    pub fn extract(text: &str, folder: &Path) -> Result<Self> {
        let text = &quote_modules(text)?;
        let buffer = ParseBuffer::new(text)?;
        let mut script = Self::default();
        for directive in parser::parse::<Wast<'_>>(&buffer)?.directives {
            let line = directive.span().linecol_in(text).0 + 1;
            let save = |mut module: QuoteWat<'_>| -> Result<PathBuf> {
                let (extension, bytes) = match module.to_test()? {
                    QuoteWatTest::Binary(bytes) => ("wasm", bytes),
                    QuoteWatTest::Text(bytes) => ("wat", bytes),
                };
                let file = folder.join(format!("line-{line}.{extension}"));
                fs::write(&file, bytes)?;
                Ok(file)
            };
            script.commands.push(match directive {
                WastDirective::Module(module) => Command::Module { file: save(module)? },
                WastDirective::AssertInvalid { module, message, .. } => {
                    // Each validator has its own words for what follows the colon.
                    let fault = message.split(':').next().map(String::from);
                    script.bad_modules.push(BadModule { file: save(module)?, fault });
                    continue;
                }
                WastDirective::AssertMalformed { module, .. } => {
                    script.bad_modules.push(BadModule { file: save(module)?, fault: None });
                    continue;
                }
                WastDirective::Register { name, module: None, .. } => {
                    Command::Register { name: name.to_owned() }
                }
                WastDirective::AssertReturn { exec, results, .. } => Command::Returns {
                    call: call(exec)?,
                    results: results.iter().map(result).collect::<Result<_>>()?,
                },
                WastDirective::AssertTrap { exec, .. } => Command::Traps { call: call(exec)? },
                WastDirective::AssertException { exec, .. } => Command::Throws { call: call(exec)? },
                _ => bail!("line {line}: this kind of directive is not supported"),
            });
        }
        Ok(script)
    }
}

fn call(action: WastExecute<'_>) -> Result<Call> {
    let WastExecute::Invoke(WastInvoke { module: None, name, args, .. }) = action else {
        bail!("only calls into the latest module are supported")
    };
    Ok(Call { name: name.to_owned(), args: args.iter().map(argument).collect::<Result<_>>()? })
}

fn argument(value: &WastArg<'_>) -> Result<Value> {
    Ok(match value {
        WastArg::Core(WastArgCore::I32(number)) => Value::I32(number.to_string()),
        WastArg::Core(WastArgCore::I64(number)) => Value::I64(number.to_string()),
        WastArg::Core(WastArgCore::F32(number)) => Value::F32(number.bits.to_string()),
        WastArg::Core(WastArgCore::F64(number)) => Value::F64(number.bits.to_string()),
        _ => bail!("the argument {value:?} is not supported"),
    })
}

fn result(value: &WastRet<'_>) -> Result<Value> {
    use NanPattern::Value as Exactly;
    Ok(match value {
        WastRet::Core(WastRetCore::I32(number)) => Value::I32(number.to_string()),
        WastRet::Core(WastRetCore::I64(number)) => Value::I64(number.to_string()),
        WastRet::Core(WastRetCore::F32(Exactly(number))) => Value::F32(number.bits.to_string()),
        WastRet::Core(WastRetCore::F64(Exactly(number))) => Value::F64(number.bits.to_string()),
        _ => bail!("the result {value:?} is not supported"),
    })
}
