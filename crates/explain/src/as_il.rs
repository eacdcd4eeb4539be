//! Lifted functions with names, for people to read.

use lockstep_print::with_printable_labels;
use lockstep_source::il::{Name, Named, Names};
use lockstep_wasm::lift::{Lifted, Origin, Storage};

/// The text of each instruction of one module, by offset.
pub struct Instructions(Vec<(u64, Name)>);

impl Instructions {
    /// `module` is valid. The error is the printer's reason.
    pub fn new(module: &[u8]) -> Result<Self, String> {
        let (mut config, mut storage) = (wasmprinter::Config::new(), String::new());
        let module = with_printable_labels(module);
        let lines = config
            .indent_text("")
            .offsets_and_lines(&module, &mut storage)
            .map_err(|error| error.to_string())?;
        let mut lines: Vec<_> =
            lines.filter_map(|(offset, line)| Some((offset?, line.trim().into()))).collect();
        lines.sort_by_key(|&(offset, _)| offset);
        Ok(Self(lines))
    }

    /// Locals are `$0` and so on, operands `v` and a number, and labels `l` and a number.
    pub fn named(&self, lifted: Lifted) -> Named {
        let vars = lifted.vars.iter().map(|(var, data)| {
            format!("{}{}", if data.storage == Storage::Local { "$" } else { "v" }, var.as_u32()).into()
        });
        let names = Names {
            vars: vars.collect(),
            funs: lifted.program.funs.keys().map(|fun| format!("l{}", fun.as_u32()).into()).collect(),
            actions: lifted.actions.values().map(|&origin| self.name(origin)).collect(),
            opaques: lifted.opaques.values().map(|&origin| self.name(origin)).collect(),
        };
        Named { program: lifted.program, names, ..Named::default() }
    }

    fn name(&self, origin: Origin) -> Name {
        let text = match origin {
            Origin::Instruction(offset)
            | Origin::Call { offset, .. }
            | Origin::TailCall { offset, .. }
            | Origin::Throw(offset) => match self.0.binary_search_by_key(&offset.into(), |line| line.0) {
                Ok(line) => self.0[line].1.to_string(),
                Err(_) => format!("@{offset:#x}"),
            },
            Origin::Rethrow(_) => "rethrow".into(),
            Origin::Pseudo(pseudo) => format!("{pseudo:?}").to_lowercase(),
            Origin::Default(ty) => format!("default {ty}"),
            Origin::IsNull => "ref.is_null".into(),
            Origin::AsNonNull => "ref.as_non_null".into(),
            Origin::Test(ty) => format!("ref.test {ty}"),
            Origin::Cast(ty) => format!("ref.cast {ty}"),
        };
        if text.contains(' ') { format!("[{text}]").into() } else { text.into() }
    }
}
