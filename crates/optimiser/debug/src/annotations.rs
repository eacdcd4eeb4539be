//! Custom sections that say something of single functions or instructions.

use std::collections::BTreeMap;

use lockstep_analysis::Custom;
use lockstep_emit::{Role, unsigned};
use lockstep_wasm::opcode::{BR_IF, IF};
use lockstep_wasm::{FuncIdx, Module};
use rustc_hash::FxHashMap;
use wasm_encoder::Encode;
use wasmparser::BinaryReader;

use crate::code::{self, opcode_at};
use crate::layout::{Layout, Placed};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// One byte: whether the condition is likely to be true.
    BranchHints,
    /// Pairs of a function and a percentage.
    CallTargets,
    /// Code metadata whose payloads are copied.
    Metadata,
    /// As `Metadata`, but it forbids where the others allow: it holds of merged functions if of any.
    Restriction,
    /// Only functions, each as four bytes.
    FunctionList,
}

pub(crate) struct Annotations<'a> {
    pub name: &'a str,
    kind: Kind,
    of_functions: BTreeMap<FuncIdx, &'a [u8]>,
    /// By offset in the module.
    of_instructions: FxHashMap<u32, &'a [u8]>,
}

/// By function of the output: offsets within it, and their payloads.
type Entries = BTreeMap<u32, Vec<(u32, Vec<u8>)>>;

impl<'a> Annotations<'a> {
    /// `None` for a section of another kind. The error says what is wrong with it.
    pub fn read(module: &Module<'_>, name: &'a str, data: &'a [u8]) -> Result<Option<Self>, String> {
        let kind = match (Custom::of(name), name) {
            (Custom::FunctionList, _) => Kind::FunctionList,
            (Custom::CodeMetadata, "metadata.code.branch_hint") => Kind::BranchHints,
            (Custom::CodeMetadata, "metadata.code.call_targets") => Kind::CallTargets,
            (Custom::CodeMetadata, "binaryen.js.called") => Kind::Restriction,
            (Custom::CodeMetadata, _) => Kind::Metadata,
            _ => return Ok(None),
        };
        let mut section =
            Self { name, kind, of_functions: BTreeMap::new(), of_instructions: FxHashMap::default() };
        for (function, offset, payload) in entries(kind, data).map_err(|error| error.message().to_owned())? {
            if !module.functions.is_valid(function) {
                return Err(format!("there is no function {function}"));
            }
            let body = code::body(module, function);
            match offset {
                0 => _ = section.of_functions.insert(function, payload),
                _ if (offset as usize) < body.len() => {
                    _ = section.of_instructions.insert(body.start + offset, payload)
                }
                _ => return Err(format!("offset {offset} is outside function {function}")),
            }
        }
        Ok(Some(section))
    }

    pub fn names_instructions(&self) -> bool {
        !self.of_instructions.is_empty()
    }

    /// `None` if nothing that it speaks of is left.
    pub fn write(&self, layout: &Layout<'_>) -> Option<Vec<u8>> {
        let mut entries = Entries::new();
        for (&function, &payload) in &self.of_functions {
            if let Some(index) = layout.indices[function].filter(|_| layout.input.import(function).is_some())
            {
                entries.insert(index, vec![(0, payload.to_vec())]);
            }
        }
        for placed in &layout.functions {
            let mut found = Vec::from_iter(self.of_function(placed).map(|payload| (0, payload.to_vec())));
            for step in placed.steps().filter(|_| self.names_instructions()) {
                let offset = placed.addresses[step as usize] - placed.addresses[0];
                found.extend(self.of_step(layout, placed, step).map(|payload| (offset, payload)));
            }
            if !found.is_empty() {
                entries.insert(placed.index.0, found);
            }
        }
        (!entries.is_empty()).then(|| self.encode(&entries))
    }

    fn of_function(&self, placed: &Placed<'_>) -> Option<&'a [u8]> {
        let mut payloads =
            placed.written.sources.iter().map(|source| self.of_functions.get(&source.function).copied());
        if matches!(self.kind, Kind::Restriction | Kind::FunctionList) {
            return payloads.flatten().next();
        }
        let first = payloads.next()??;
        (!placed.written.is_shared && payloads.all(|payload| payload == Some(first))).then_some(first)
    }

    /// What every place that `step` stands for says.
    fn of_step(&self, layout: &Layout<'_>, placed: &Placed<'_>, step: u32) -> Option<Vec<u8>> {
        let says = |offset: u32, role: Role| {
            let payload = *self.of_instructions.get(&offset).filter(|_| role != Role::Helper)?;
            let opcodes = (
                opcode_at(layout.input.bytes, offset)?,
                opcode_at(layout.code, placed.addresses[step as usize])?,
            );
            if opcodes.0 != opcodes.1 && !matches!(opcodes, (IF | BR_IF, IF | BR_IF)) {
                return None;
            }
            match (self.kind, payload) {
                (Kind::BranchHints, &[likely @ (0 | 1)]) => {
                    Some(vec![likely ^ u8::from(role == Role::Inverted)])
                }
                (Kind::BranchHints, _) => None,
                (Kind::CallTargets, _) => {
                    renumber_targets(layout, payload).filter(|targets| !targets.is_empty())
                }
                _ => Some(payload.to_vec()),
            }
        };
        let first = says(placed.sites[step as usize]?.offset, placed.roles[step as usize])?;
        let is_agreed =
            placed.others(step).iter().all(|other| says(other.offset, other.role).as_ref() == Some(&first));
        is_agreed.then_some(first)
    }

    fn encode(&self, entries: &Entries) -> Vec<u8> {
        if self.kind == Kind::FunctionList {
            return entries.keys().flat_map(|function| function.to_le_bytes()).collect();
        }
        let mut bytes = Vec::new();
        entries.len().encode(&mut bytes);
        for (function, items) in entries {
            function.encode(&mut bytes);
            items.len().encode(&mut bytes);
            for (offset, payload) in items {
                offset.encode(&mut bytes);
                payload[..].encode(&mut bytes);
            }
        }
        bytes
    }
}

/// Each function, offset and payload. Offset 0 is the function itself.
fn entries(kind: Kind, data: &[u8]) -> wasmparser::Result<Vec<(FuncIdx, u32, &[u8])>> {
    let (mut reader, mut entries) = (BinaryReader::new(data, 0), Vec::new());
    while !reader.eof() {
        if kind == Kind::FunctionList {
            entries.push((FuncIdx(reader.read_u32()?), 0, &[][..]));
            continue;
        }
        for _ in 0..reader.read_var_u32()? {
            let function = FuncIdx(reader.read_var_u32()?);
            for _ in 0..reader.read_var_u32()? {
                let (offset, size) = (reader.read_var_u32()?, reader.read_var_u32()?);
                entries.push((function, offset, reader.read_bytes(size as usize)?));
            }
        }
    }
    Ok(entries)
}

/// Without the functions that are gone. Merged ones add up.
fn renumber_targets(layout: &Layout<'_>, payload: &[u8]) -> Option<Vec<u8>> {
    let (mut reader, mut shares) = (BinaryReader::new(payload, 0), Vec::<(u32, u64)>::new());
    while !reader.eof() {
        let (function, share) =
            (FuncIdx(reader.read_var_u32().ok()?), u64::from(reader.read_var_u32().ok()?));
        let Some(index) = *layout.indices.get(function)? else { continue };
        match shares.iter_mut().find(|(other, _)| *other == index) {
            Some((_, sum)) => *sum += share,
            None => shares.push((index, share)),
        }
    }
    let mut bytes = Vec::new();
    shares
        .into_iter()
        .flat_map(|(index, share)| [index.into(), share])
        .for_each(|number| unsigned(&mut bytes, number));
    Some(bytes)
}
