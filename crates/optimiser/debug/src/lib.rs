//! Makes DWARF, source maps and code metadata follow the code. Untrusted: custom sections have no
//! behaviour, so no proof speaks of them. Internal to Lockstep: this API changes without notice.
//!
//! [`Information::read`] comes before the passes, and says what the emitter must record. The linker
//! writes a module without these sections, and [`Information::attach`] adds them.

mod annotations;
mod code;
mod dwarf;
mod layout;
mod source_map;

use lockstep_analysis::Custom;
use lockstep_emit::Wanted;
use lockstep_link::Linked;
use lockstep_wasm::Module;
use wasm_encoder::{CustomSection, Encode, Section};

use self::annotations::Annotations;
use self::code::Code;
use self::dwarf::Dwarf;
use self::layout::Layout;
pub use self::source_map::MapError;
use self::source_map::SourceMap;

/// What the user asks for.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub keeps_dwarf: bool,
    pub source_map: Option<&'a [u8]>,
    pub source_map_url: Option<&'a str>,
}

/// All that one input module says about its code.
pub struct Information<'a> {
    module: &'a Module<'a>,
    annotations: Vec<Annotations<'a>>,
    dwarf: Option<Dwarf<'a>>,
    source_map: Option<SourceMap>,
    source_map_url: Option<&'a str>,
    wanted: Option<Wanted>,
    warnings: Vec<String>,
}

#[derive(Default)]
pub struct Attached {
    pub source_map: Option<Vec<u8>>,
    pub warnings: Vec<String>,
}

impl<'a> Information<'a> {
    /// A section that is damaged is left out, with a warning in the end.
    pub fn read(module: &'a Module<'a>, request: Request<'a>) -> Result<Self, MapError> {
        let (mut annotations, mut warnings) = (Vec::new(), Vec::new());
        for (name, data) in module.sections.iter().filter_map(|section| section.custom) {
            match Annotations::read(module, name, data) {
                Ok(section) => annotations.extend(section),
                Err(cause) => warnings.push(format!("dropped the damaged custom section {name}: {cause}")),
            }
        }
        let has_dwarf = request.keeps_dwarf && Custom::all(module).any(|kind| kind == Custom::Dwarf);
        let dwarf = has_dwarf.then(|| Dwarf::read(module, &mut warnings));
        let dwarf = dwarf.and_then(|dwarf| dwarf.map_err(|error| warnings.push(error.to_string())).ok());
        let source_map =
            request.source_map.map(|bytes| SourceMap::read(module, bytes, &mut warnings)).transpose()?;
        let needs_sites = source_map.is_some() || annotations.iter().any(Annotations::names_instructions);
        let wanted = dwarf.as_ref().map(Dwarf::wanted).or_else(|| needs_sites.then(Wanted::default));
        let source_map_url = request.source_map_url;
        Ok(Self { module, annotations, dwarf, source_map, source_map_url, wanted, warnings })
    }

    /// `None` if the emitter need not record anything.
    pub fn wanted(&self) -> Option<&Wanted> {
        self.wanted.as_ref()
    }

    /// Whether there is nothing to attach.
    pub fn is_empty(&self) -> bool {
        self.wanted.is_none() && self.annotations.is_empty() && self.source_map_url.is_none()
    }

    /// Adds the sections to the module that is `linked`.
    pub fn attach(&self, linked: &mut Linked) -> Attached {
        let (output, functions, indices) =
            (&mut linked.bytes, &linked.functions, &linked.certificate.pairs.partners);
        let mut attached = Attached { source_map: None, warnings: self.warnings.clone() };
        if self.is_empty() {
            return attached;
        }
        let code = Code::find(output);
        let layout = Layout::new(self.module, output, &code, functions, indices, self.wanted.is_some());
        let (mut before_code, mut after_all) = (Vec::new(), Vec::new());
        for section in &self.annotations {
            section.write(&layout).into_iter().for_each(|data| append(&mut before_code, section.name, &data));
        }
        match self.dwarf.as_ref().map(|dwarf| dwarf.write(&layout)).transpose() {
            Ok(sections) => {
                sections.iter().flatten().for_each(|(name, data)| append(&mut after_all, name, data))
            }
            Err(error) => attached.warnings.push(error.to_string()),
        }
        if let Some(url) = self.source_map_url {
            let mut data = Vec::new();
            url.encode(&mut data);
            append(&mut after_all, Custom::SOURCE_MAP_URL, &data);
        }
        let code_start = code.contents.start + before_code.len();
        attached.source_map = self.source_map.as_ref().map(|map| map.write(&layout, code_start as u32));
        output.splice(code.header..code.header, before_code);
        output.extend(after_all);
        attached
    }
}

fn append(bytes: &mut Vec<u8>, name: &str, data: &[u8]) {
    CustomSection { name: name.into(), data: data.into() }.append_to(bytes);
}
