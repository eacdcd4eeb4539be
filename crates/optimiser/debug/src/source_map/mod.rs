//! Source maps. That of a module has one line, whose columns are offsets in the file.

mod mappings;

use std::fmt;

use lockstep_wasm::Module;
use rayon::prelude::*;
use serde_json::{Map, Value};

use self::mappings::{Position, Segment};
use crate::code::{self, Code};
use crate::layout::{Layout, Placed};

/// One in this many mappings may be amiss: tools leave a few behind for code that they have removed.
const STRAY_SHARE: usize = 50;

/// Why a source map cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MapError {
    Damaged(String),
    ForAnotherModule(String),
}

impl fmt::Display for MapError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Damaged(cause) => write!(f, "the source map is damaged: {cause}"),
            Self::ForAnotherModule(cause) => write!(f, "the source map is not for this module: {cause}"),
        }
    }
}

pub(crate) struct SourceMap {
    /// All but the mappings.
    fields: Map<String, Value>,
    /// In ascending order.
    segments: Vec<Segment>,
}

impl SourceMap {
    pub fn read(module: &Module<'_>, bytes: &[u8], warnings: &mut Vec<String>) -> Result<Self, MapError> {
        let damaged = |cause: &str| MapError::Damaged(cause.to_owned());
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        // A server may put a line of this before the JSON, so that no page can run it.
        let guard =
            bytes.starts_with(b")]}'").then(|| bytes.iter().position(|&byte| byte == b'\n')).flatten();
        let mut fields = match serde_json::from_slice(&bytes[guard.unwrap_or(0)..]) {
            Ok(Value::Object(fields)) => fields,
            Ok(_) => return Err(damaged("it is not a JSON object")),
            Err(error) => return Err(damaged(&format!("it is not JSON: {error}"))),
        };
        if fields.get("version") != Some(&3.into()) {
            return Err(damaged("its `version` is not 3"));
        }
        if fields.contains_key("sections") {
            return Err(MapError::ForAnotherModule("it is an index of other maps".to_owned()));
        }
        let Some(Value::String(mappings)) = fields.remove("mappings") else {
            return Err(damaged("it has no string `mappings`"));
        };
        let sources = fields
            .get("sources")
            .and_then(Value::as_array)
            .ok_or_else(|| damaged("it has no list `sources`"))?;
        let names = fields.get("names").and_then(Value::as_array).map_or(0, Vec::len);
        let mappings = mappings.trim_end_matches(';');
        if mappings.contains(';') {
            return Err(MapError::ForAnotherModule(
                "it maps several lines, as one for JavaScript does".to_owned(),
            ));
        }
        let mut segments = mappings::decode(mappings).map_err(MapError::Damaged)?;
        // Some projects publish a map from whose lists they have taken their libraries' files.
        let positions = segments.iter().filter_map(|segment| segment.position);
        let (dangling, all) = (
            positions.clone().filter(|position| !position.is_within(sources.len(), names)).count(),
            positions.count(),
        );
        let fault = format!("{dangling} of its {all} mappings name a source or a name that it does not list");
        if dangling * 2 > all {
            return Err(MapError::Damaged(fault));
        }
        warnings.extend((dangling > 0).then(|| format!("the source map is incomplete: {fault}")));
        segments.sort_by_key(|segment| segment.offset);
        check_fit(module, &segments)?;
        Ok(Self { fields, segments })
    }

    /// `code_start` is where the contents of the output's code section are.
    pub fn write(&self, layout: &Layout<'_>, code_start: u32) -> Vec<u8> {
        let of_function = |placed: &Placed<'_>| {
            let mut segments: Vec<Segment> = Vec::new();
            for step in placed.steps() {
                let position = self.of_step(layout.input, placed, step);
                if segments.last().is_none_or(|last| last.position != position) {
                    segments.push(Segment { offset: code_start + placed.addresses[step as usize], position });
                }
            }
            // What follows may be a function that has no origin.
            segments.push(Segment {
                offset: code_start + placed.addresses_of(&placed.steps()).end,
                position: None,
            });
            segments
        };
        let mut segments: Vec<Segment> = layout.functions.par_iter().flat_map_iter(of_function).collect();
        let code_end = code_start + layout.code.len() as u32;
        segments.pop_if(|last| last.offset == code_end);
        segments.dedup_by_key(|segment| segment.position);
        // Node misreads a last segment that has no position, so that one is past the code.
        if segments.len() > 1 && segments.last().is_some_and(|last| last.position.is_none()) {
            segments.push(Segment { offset: code_end, position: None });
        }
        let unmapped = usize::from(segments.first().is_some_and(|first| first.position.is_none()));
        let mut fields = self.fields.clone();
        fields.insert("mappings".to_owned(), mappings::encode(&segments[unmapped..]).into());
        Value::Object(fields).to_string().into_bytes()
    }

    fn segment_at(&self, offset: u32) -> Option<&Segment> {
        self.segments[..self.segments.partition_point(|segment| segment.offset <= offset)].last()
    }

    /// What is true of every place that `step` stands for.
    fn of_step(&self, input: &Module<'_>, placed: &Placed<'_>, step: u32) -> Option<Position> {
        let site = placed.sites[step as usize]?;
        let segment = self.segment_at(site.offset)?;
        // The mapping before a function's locals is about the function before it.
        if segment.offset < site.offset
            && site.offset == code::body(input, placed.calls[site.activation].function).start
        {
            return None;
        }
        let mut others = placed.others(step).iter();
        others.try_fold(segment.position?, |common, other| {
            common.meet(self.segment_at(other.offset)?.position?)
        })
    }
}

/// A map names no module, but only its own has an instruction at nearly every mapping.
fn check_fit(module: &Module<'_>, segments: &[Segment]) -> Result<(), MapError> {
    let code = Code::find(module.bytes);
    if let Some(last) = segments.last().filter(|last| last.offset as usize > module.bytes.len()) {
        let (offset, size) = (last.offset, module.bytes.len());
        return Err(MapError::ForAnotherModule(format!(
            "it maps offset {offset:#x}, and the module has {size} bytes"
        )));
    }
    let boundaries =
        code.bodies.par_iter().flat_map_iter(|body| code::boundaries(module.bytes, body.clone()));
    let boundaries: Vec<u32> = boundaries.collect();
    // The first function's size comes between the start of the section and the first boundary.
    let opening = code.contents.start as u32..boundaries.first().copied().unwrap_or(0);
    let mapped = segments.iter().filter(|segment| segment.position.is_some());
    let strays: Vec<u32> = (mapped.clone().map(|segment| segment.offset))
        .filter(|offset| !opening.contains(offset) && boundaries.binary_search(offset).is_err())
        .collect();
    match (strays.len(), mapped.count()) {
        (count, all) if count * STRAY_SHARE > all => Err(MapError::ForAnotherModule(format!(
            "no instruction starts at {count} of its {all} mappings, the first at offset {:#x}",
            strays[0]
        ))),
        _ => Ok(()),
    }
}
