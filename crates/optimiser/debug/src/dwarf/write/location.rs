//! Where a variable or a frame base is in the output. What cannot be followed is left out.

use std::ops::Range;

use gimli::constants;
use lockstep_emit::{Holder, Stay, unsigned};
use lockstep_il::Value;
use lockstep_wasm::GlobalIdx;
use lockstep_wasm::lift::Activation;
use lockstep_wasm::opcode::{ELSE, END};
use wasm_encoder::Encode;

use super::cover::Cover;
use super::fixed;
use super::frame::Frames;
use crate::dwarf::expression::{self, Part};
use crate::dwarf::read::Location;
use crate::layout::{Layout, Locals};

/// The first operand of `DW_OP_WASM_location`.
const LOCAL: u8 = 0;
const GLOBAL: u8 = 3;

/// What `DW_OP_fbreg` adds its offset to.
#[derive(Clone, Copy)]
pub(super) enum Base {
    Lost,
    /// The frame base of the output's function.
    Own,
    /// That of an inlined function, which DWARF has no attribute for.
    Local(u32),
    Global(u32),
}

/// The code that an entry is in scope for.
#[derive(Clone, Copy)]
pub(super) struct Code<'a> {
    pub frames: &'a Frames<'a>,
    pub activation: Activation,
    pub cover: &'a Cover,
}

pub(super) enum Located {
    Nowhere,
    Throughout(Vec<u8>),
    /// By steps, in ascending order.
    At(Vec<(Range<u32>, Vec<u8>)>),
}

pub(super) struct Locator<'a> {
    pub layout: &'a Layout<'a>,
    pub address_size: u8,
    /// `None` outside functions, and in those that are gone.
    pub code: Option<Code<'a>>,
    pub base: Base,
    /// The new offset of the base type that was at an offset in the unit.
    pub base_type: &'a dyn Fn(usize) -> Option<u32>,
}

impl Base {
    /// For an inlined function whose frame base had these `locations`.
    pub fn of_inlined(locations: &[Location<'_>]) -> Self {
        let [(None, parts)] = locations else { return Self::Lost };
        match *parts.strip_suffix(&[Part::Plain(&[constants::DW_OP_stack_value.0])]).unwrap_or(parts) {
            [Part::Local(local)] => Self::Local(local),
            [Part::Global(global)] => Self::Global(global),
            _ => Self::Lost,
        }
    }
}

impl<'a> Locator<'a> {
    pub fn locate(&self, locations: &[Location<'_>]) -> Located {
        if let [(None, parts)] = locations
            && (self.code.is_none() || self.locals(parts).next().is_none())
        {
            return self.render(parts, None).map_or(Located::Nowhere, Located::Throughout);
        }
        let Some(code) = self.code else { return Located::Nowhere };
        let mut found: Vec<(Range<u32>, Vec<u8>)> = Vec::new();
        for (addresses, parts) in locations {
            let from = |range| {
                code.frames.all[code.activation].cover_of(std::slice::from_ref(range)).within(code.cover)
            };
            for run in addresses.as_ref().map_or_else(|| code.cover.clone(), from).runs() {
                let mut start = run.start;
                while start < run.end {
                    let end =
                        self.locals(parts).map(|local| self.holder(local, start).1).fold(run.end, u32::min);
                    found.extend(self.render(parts, Some(start)).map(|expression| (start..end, expression)));
                    start = end;
                }
            }
        }
        found.sort_by_key(|(steps, _)| steps.start);
        found.dedup_by(|next, kept| {
            let joins = next.0.start <= kept.0.end && next.1 == kept.1;
            kept.0.end = if joins { kept.0.end.max(next.0.end) } else { kept.0.end };
            joins
        });
        let is_uniform = found.iter().map(|(steps, _)| steps).eq(code.cover.runs())
            && found.iter().all(|each| each.1 == found[0].1);
        match found.len() {
            0 => Located::Nowhere,
            _ if is_uniform => Located::Throughout(found.swap_remove(0).1),
            _ => Located::At(found),
        }
    }

    /// As the input's, a frame base in one local need not hold before the prologue has set it.
    pub fn locate_frame_base(&self, locations: &[Location<'_>]) -> Located {
        let (Base::Local(local), Some(code)) = (Base::of_inlined(locations), self.code) else {
            return self.locate(locations);
        };
        let (placed, stays) = (code.frames.placed, self.stays(local));
        let set =
            &stays[stays.iter().take_while(|stay| matches!(stay.holder, Holder::Constant(_))).count()..];
        let is_end = |step: u32| {
            matches!(self.layout.code[placed.addresses[step as usize] as usize].into(), END | ELSE)
        };
        let next_starts = set.iter().skip(1).map(|stay| stay.instructions.start).chain([placed.steps().end]);
        let lasts = |(stay, next): (&Stay, u32)| {
            stay.holder == set[0].holder && (stay.instructions.end..next).all(is_end)
        };
        match set.first().filter(|_| set.iter().zip(next_starts).all(lasts)) {
            Some(first) => self
                .render(&locations[0].1, Some(first.instructions.start))
                .map_or(Located::Nowhere, Located::Throughout),
            None => {
                let held = set.iter().filter(|stay| matches!(stay.holder, Holder::Local(_)));
                let cover = if self.is_unchanged() {
                    code.cover.clone()
                } else {
                    held.map(|stay| stay.instructions.clone()).collect()
                };
                match (Locator { code: Some(Code { cover: &cover, ..code }), ..*self }).locate(locations) {
                    Located::Throughout(only) if cover != *code.cover => {
                        Located::At(cover.runs().iter().map(|steps| (steps.clone(), only.clone())).collect())
                    }
                    other => other,
                }
            }
        }
    }

    fn locals<'p>(&self, parts: &'p [Part<'_>]) -> impl Iterator<Item = u32> + 'p {
        let has_offset = parts.iter().any(|part| matches!(part, Part::FrameOffset(_)));
        expression::locals(parts).chain(if let (Base::Local(base), true) = (self.base, has_offset) {
            Some(base)
        } else {
            None
        })
    }

    fn stays(&self, local: u32) -> &'a [Stay] {
        let Some(Code { frames, activation, .. }) = self.code else { return &[] };
        let Locals::Moved(stays) = &frames.placed.locals else { return &[] };
        let from =
            &stays[stays.partition_point(|stay| (stay.activation, stay.local) < (activation, local))..];
        &from[..from.partition_point(|stay| (stay.activation, stay.local) == (activation, local))]
    }

    fn is_unchanged(&self) -> bool {
        self.code.is_some_and(|code| matches!(code.frames.placed.locals, Locals::Unchanged))
    }

    /// What holds `local` at `step`, and the step at which that changes.
    fn holder(&self, local: u32, step: u32) -> (Option<Holder>, u32) {
        if self.is_unchanged() {
            return (Some(Holder::Local(local)), u32::MAX);
        }
        let stays = self.stays(local);
        match stays.get(stays.partition_point(|stay| stay.instructions.end <= step)) {
            Some(stay) if stay.instructions.start <= step => (Some(stay.holder), stay.instructions.end),
            next => (None, next.map_or(u32::MAX, |stay| stay.instructions.start)),
        }
    }

    /// A piece that is lost is left empty. `None` if all are.
    fn render(&self, parts: &[Part<'_>], step: Option<u32>) -> Option<Vec<u8>> {
        let (mut bytes, mut has_any) = (Vec::with_capacity(8), false);
        for piece in parts.split_inclusive(|part| matches!(part, Part::Piece(_))) {
            let start = bytes.len();
            if piece.iter().try_for_each(|&part| self.render_part(part, step, &mut bytes)).is_none() {
                bytes.truncate(start);
            }
            has_any |= bytes.len() > start;
            if let Some(&Part::Piece(ending)) = piece.last() {
                bytes.extend(ending);
            }
        }
        has_any.then_some(bytes)
    }

    fn render_part(&self, part: Part<'_>, step: Option<u32>, bytes: &mut Vec<u8>) -> Option<()> {
        match part {
            Part::Plain(plain) => bytes.extend(plain),
            Part::Piece(_) => {}
            Part::Local(local) => match self.holder(local, step?).0? {
                Holder::Local(local) => {
                    bytes.extend([constants::DW_OP_WASM_location.0, LOCAL]);
                    unsigned(bytes, local.into());
                }
                Holder::Constant(value) => {
                    bytes.push(constants::DW_OP_constu.0);
                    unsigned(bytes, bits(value));
                }
            },
            Part::Global(global) => {
                bytes.extend([constants::DW_OP_WASM_location.0, GLOBAL]);
                fixed(bytes, (*self.layout.indices.get(GlobalIdx(global))?)?.into(), 4);
            }
            Part::Operand(operand) => bytes.extend(self.is_unchanged().then_some(operand)?),
            Part::FrameOffset(offset) => return self.render_frame_offset(offset, step, bytes),
            Part::Address(operation, address) => {
                bytes.push(operation.0);
                fixed(bytes, address, self.address_size);
            }
            Part::Conversion(operation, base_type) => {
                bytes.push(operation);
                unsigned(bytes, (self.base_type)(base_type)?.into());
            }
            Part::Lost => return None,
        }
        Some(())
    }

    fn render_frame_offset(&self, offset: i64, step: Option<u32>, bytes: &mut Vec<u8>) -> Option<()> {
        match self.base {
            Base::Lost => return None,
            Base::Own => {
                bytes.push(constants::DW_OP_fbreg.0);
                offset.encode(bytes);
                return Some(());
            }
            // A frame base that is a constant has not been set yet.
            Base::Local(local) if !matches!(self.holder(local, step?).0?, Holder::Local(_)) => return None,
            Base::Local(local) => self.render_part(Part::Local(local), step, bytes)?,
            Base::Global(global) => self.render_part(Part::Global(global), step, bytes)?,
        }
        if offset >= 0 {
            bytes.push(constants::DW_OP_plus_uconst.0);
            unsigned(bytes, offset.unsigned_abs());
        } else {
            bytes.push(constants::DW_OP_constu.0);
            unsigned(bytes, offset.unsigned_abs());
            bytes.push(constants::DW_OP_minus.0);
        }
        Some(())
    }
}

fn bits(value: Value) -> u64 {
    match value {
        Value::I32(number) => (number as u32).into(),
        Value::I64(number) => number as u64,
        Value::F32(bits) => bits.into(),
        Value::F64(bits) => bits,
    }
}
