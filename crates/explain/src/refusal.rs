//! Why a module is refused, where the validator's own words would mislead.

use lockstep_wasm::component::Component;
use lockstep_wasm::{FEATURES, InvalidModule};
use wasmparser::{Operator, Parser, Payload, Validator, WasmFeatures};

/// How a message of the validator starts, and what is said in its place.
const LIMITS: [(&str, &str); 2] = [
    ("too many locals", "too many locals: the limit is 50,000 in a function, its parameters included"),
    (
        "effective type size exceeds",
        "the imports and exports are too large: the limit is 999,998 in all, where a function or a tag \
         counts 2 and one for each parameter and result, and anything else counts 1",
    ),
];

/// How the messages start that a proposal which the validator has never heard of would cause.
const UNKNOWN_ENCODINGS: [&str; 4] =
    ["illegal opcode", "unknown 0x", "invalid value type", "invalid heap type"];

/// `error` is what reading the module or the component `binary` gave.
pub fn reworded(binary: &[u8], error: InvalidModule) -> InvalidModule {
    let starts = |start: &str| error.message.starts_with(start);
    let message = if let Some((_, limit)) = LIMITS.iter().find(|(start, _)| starts(start)) {
        (*limit).to_owned()
    } else if let Some(message) = other_proposal(binary, error.offset) {
        message
    } else if UNKNOWN_ENCODINGS.into_iter().any(starts) {
        format!("{}: the file is damaged, or uses a proposal that is not supported", error.message)
    } else {
        return error;
    };
    InvalidModule { message, ..error }
}

/// Names the proposal, if it is for want of one that validation stops at `offset`.
fn other_proposal(binary: &[u8], offset: u64) -> Option<String> {
    let modules = Component::or_module(binary).ok()?.modules;
    let module = modules.iter().rfind(|module| module.offset <= offset)?;
    let validate = |features| Validator::new_with_features(features).validate_all(module.bytes);
    let error = validate(FEATURES).err().filter(|error| module.offset + error.offset() == offset)?;
    let missing = error.missing_wasm_feature().or_else(|| {
        // The validator tests this rule of the proposal before it asks for the proposal.
        if error.message().starts_with("sub type with descriptor") {
            return Some(WasmFeatures::CUSTOM_DESCRIPTORS);
        }
        // Where a proposal gives old bits a new meaning, the validator complains of the old one.
        validate(WasmFeatures::all()).ok()?;
        (WasmFeatures::all() - FEATURES).iter().find(|&other| validate(WasmFeatures::all() - other).is_err())
    })?;
    let proposal = proposal_name(missing)?;
    Some(match instruction_at(module.bytes, error.offset()) {
        Some(name) => {
            format!("the instruction `{name}` here needs the {proposal} proposal, which is not supported")
        }
        None => format!("this needs the {proposal} proposal, which is not supported"),
    })
}

fn proposal_name(feature: WasmFeatures) -> Option<String> {
    Some(feature.iter_names().next()?.0.to_lowercase().replace('_', "-"))
}

/// The name of the instruction that starts at `offset` of a function's body, if one does.
fn instruction_at(module: &[u8], offset: u64) -> Option<String> {
    let body = Parser::new(0).parse_all(module).map_while(Result::ok).find_map(|payload| match payload {
        Payload::CodeSectionEntry(body) if body.range().contains(&offset) => Some(body),
        _ => None,
    })?;
    let mut operators = body.get_operators_reader().ok()?.into_iter_with_offsets().map_while(Result::ok);
    mnemonic(&operators.find(|&(_, at)| at == offset)?.0)
}

fn mnemonic(operator: &Operator<'_>) -> Option<String> {
    const PREFIXES: [&str; 13] = [
        "i32", "i64", "f32", "f64", "v128", "memory", "global", "table", "struct", "array", "ref", "cont",
        "atomic",
    ];
    macro_rules! visitor_name {
        ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
            match operator {
                $(Operator::$op { .. } => stringify!($visit),)*
                _ => return None,
            }
        };
    }
    let mut rest = wasmparser::for_each_operator!(visitor_name).strip_prefix("visit_")?;
    let mut name = String::new();
    while let Some((prefix, tail)) = rest.split_once('_').filter(|(prefix, _)| PREFIXES.contains(prefix)) {
        name += &format!("{prefix}.");
        rest = tail;
    }
    Some(name + rest)
}
