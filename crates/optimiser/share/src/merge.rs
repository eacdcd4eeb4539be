//! Merges functions that differ in constants or callees into one that takes the difference as
//! parameters. Each of them becomes a thunk, or its callers pass the constants themselves.

use std::hash::{Hash, Hasher};

use cranelift_entity::SecondaryMap;
use lockstep_analysis::limits::{MAX_LOCALS, MAX_PARAMS};
use lockstep_emit::{FUNCTION_OVERHEAD, push_constant};
use lockstep_il::Value;
use lockstep_link::Helper;
use lockstep_passes::{Level, encoded_size};
use lockstep_wasm::opcode::*;
use lockstep_wasm::{FuncIdx, Signature, decode, type_of};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHasher};
use wasmparser::{BinaryReader, FuncType, Result, ValType};

use crate::listing::{Assembly, Listing, Token};
use crate::workspace::{Home, Workspace};

const MAX_ADDED: usize = 32;
/// Each function's proof goes through all of a dispatcher, so those are for small classes.
const MAX_DISPATCHED: usize = 24;
/// Less than this is lost again after compression.
const LEAST_GAIN: i64 = 6;
const CALL_SIZE: i64 = 3;

/// What takes the place of an instruction in which the members differ.
#[derive(Clone, Copy)]
enum Difference {
    /// This one of the added parameters.
    Constant(usize),
    /// A call of this one of the dispatchers.
    Callee(usize),
}

struct Class {
    members: Vec<FuncIdx>,
    differences: Vec<(usize, Difference)>,
    /// For each added parameter, each member's value. If there are dispatchers, the last is their selector.
    constants: Vec<Vec<Value>>,
    /// For each dispatcher, each member's callee.
    callees: Vec<Vec<FuncIdx>>,
    /// For each member, whether its callers pass the constants.
    is_direct: Vec<bool>,
    gain: i64,
}

struct Merger<'m, 'w, 'a> {
    workspace: &'m Workspace<'w, 'a>,
    level: Level,
    calls: SecondaryMap<FuncIdx, i64>,
}

pub(crate) fn merge(workspace: &mut Workspace<'_, '_>, level: Level) -> Result<()> {
    let classes = find_classes(workspace, level);
    let mut passed = FxHashMap::default();
    // These are written while all functions still have their types.
    let merged = classes.iter().map(|class| write_merged(workspace, class)).collect::<Result<Vec<_>>>()?;
    for (class, merged) in classes.iter().zip(merged) {
        for (position, &member) in class.members.iter().enumerate() {
            let constants: Vec<Value> = class.constants.iter().map(|values| values[position]).collect();
            rehome(
                workspace,
                member,
                Home { body: merged, constants: constants.clone() },
                class.is_direct[position],
            )?;
            passed.extend(class.is_direct[position].then_some((member, constants)));
        }
    }
    workspace.splice_all(|_, listing| {
        let pass = |(number, callee): (usize, FuncIdx)| {
            let mut call = Assembly::default();
            passed.get(&callee)?.iter().for_each(|&value| push_constant(&mut call.0, value));
            call.indexed(listing.token(number).opcode(), callee.0);
            Some((number..number + 1, call))
        };
        listing.calls().filter_map(pass).collect()
    })
}

fn find_classes(workspace: &Workspace<'_, '_>, level: Level) -> Vec<Class> {
    let mut merger = Merger { workspace, level, calls: SecondaryMap::new() };
    let bodies: Vec<_> = workspace.bodies().collect();
    bodies.iter().flat_map(|(_, listing)| listing.calls()).for_each(|(_, callee)| merger.calls[callee] += 1);
    let mut lengths = FxHashMap::<_, u32>::default();
    let rough = |listing: &Listing| (listing.len(), listing.calls().count(), listing.locals.len());
    bodies.iter().for_each(|(_, listing)| *lengths.entry(rough(listing)).or_default() += 1);
    let with_rivals = bodies.par_iter().filter(|(_, listing)| lengths[&rough(listing)] > 1);
    let mut outlines: Vec<(u64, FuncIdx)> =
        with_rivals.map(|&(body, listing)| (merger.outline(body, listing), body)).collect();
    outlines.sort_unstable();
    let alike: Vec<Vec<FuncIdx>> = outlines
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|run| run.len() > 1)
        .map(|run| run.iter().map(|&(_, body)| body).collect())
        .collect();
    let mut classes: Vec<Class> =
        alike.into_par_iter().flat_map_iter(|members| merger.best_classes(members)).collect();
    classes.sort_by_key(|class| class.members[0]);
    classes
}

fn is_constant(token: Token) -> bool {
    (I32_CONST..=F64_CONST).contains(&token.opcode())
}

impl Merger<'_, '_, '_> {
    /// Equal for functions that differ only in what can become a parameter.
    fn outline(&self, body: FuncIdx, listing: &Listing) -> u64 {
        let (mut hasher, unlinked) = (FxHasher::default(), &*self.workspace.unlinked);
        (&listing.ty, listing.declarations(), &unlinked.code(body).result_lists).hash(&mut hasher);
        for (number, token) in listing.tokens().enumerate() {
            // An engine divides by a constant far faster.
            let divides = || {
                decode::INT_OPS[listing.token(number + 1).opcode() as usize]
                    .is_some_and(|(op, _)| op.can_fail(None))
            };
            match token.opcode() {
                CALL => (CALL, unlinked.plain_type(FuncIdx(token.index()))).hash(&mut hasher),
                opcode if is_constant(token) && (self.level == Level::Oz || !divides()) => {
                    opcode.hash(&mut hasher)
                }
                _ => token.hash(&mut hasher),
            }
        }
        hasher.finish()
    }

    /// Sorts `members` so that the likest are neighbours, and chooses among all halves of halves.
    fn best_classes(&self, mut members: Vec<FuncIdx>) -> Vec<Class> {
        let tokens = |member: FuncIdx| self.workspace.listing(member).tokens();
        let callees = |member| self.workspace.listing(member).calls().map(|(_, callee)| callee);
        members.sort_by(|&a, &b| callees(a).cmp(callees(b)).then_with(|| tokens(a).cmp(tokens(b))));
        self.best_within(&members, &|a, b| callees(a).eq(callees(b)))
    }

    fn best_within(&self, members: &[FuncIdx], call_alike: &dyn Fn(FuncIdx, FuncIdx) -> bool) -> Vec<Class> {
        if members.len() < 2 {
            return Vec::new();
        }
        // The middle half may have a better place to cut at, where the callees change.
        let (middle, quarter) = (members.len() / 2, members.len() / 4);
        let borders =
            (middle - quarter..=middle + quarter).filter(|&at| !call_alike(members[at - 1], members[at]));
        let (first, second) =
            members.split_at(borders.min_by_key(|at| at.abs_diff(middle)).unwrap_or(middle));
        let parts: Vec<Class> =
            [first, second].into_iter().flat_map(|half| self.best_within(half, call_alike)).collect();
        match self.class(members).filter(|whole| whole.gain > parts.iter().map(|part| part.gain).sum()) {
            Some(whole) => vec![whole],
            None => parts,
        }
    }

    fn class(&self, members: &[FuncIdx]) -> Option<Class> {
        let listings: Vec<&Listing> = members.iter().map(|&member| self.workspace.listing(member)).collect();
        let (first, unlinked) = (listings[0], &*self.workspace.unlinked);
        let (mut differences, mut constants, mut callees) =
            (Vec::new(), Vec::<Vec<Value>>::new(), Vec::<Vec<FuncIdx>>::new());
        let mut size = first.bytes.len() as i64 + FUNCTION_OVERHEAD + LEAST_GAIN;
        if listings.iter().any(|listing| listing.len() != first.len()) {
            return None;
        }
        for (number, token) in first
            .tokens()
            .enumerate()
            .filter(|&(number, token)| listings.iter().any(|other| other.token(number) != token))
        {
            let difference = if token.opcode() == CALL {
                size += 2;
                Difference::Callee(position_of(
                    &mut callees,
                    listings.iter().map(|listing| listing.token(number).callee()).collect::<Option<_>>()?,
                ))
            } else {
                size += 2 - first.code(number..number + 1).len() as i64;
                let value = |listing: &&Listing| {
                    decode::constant(
                        &decode::operator(&mut BinaryReader::new(listing.code(number..number + 1), 0))
                            .ok()?,
                    )
                };
                Difference::Constant(position_of(
                    &mut constants,
                    listings.iter().map(value).collect::<Option<_>>()?,
                ))
            };
            differences.push((number, difference));
            let most_dispatched = if self.level == Level::Oz { MAX_DISPATCHED } else { 0 };
            if constants.len() + callees.len() > MAX_ADDED
                || !callees.is_empty() && members.len() > most_dispatched
            {
                return None;
            }
        }
        for column in &callees {
            let params = unlinked.plain_type(column[0]).params().len() as i64;
            size += 10 + members.len() as i64 + distinct(column).len() as i64 * (2 * params + CALL_SIZE + 4);
        }
        constants.extend((!callees.is_empty()).then(|| (0..members.len() as i32).map(Value::I32).collect()));
        let fits = first.ty.params().len() + constants.len() < MAX_PARAMS
            && first.locals.len() + constants.len() <= MAX_LOCALS;
        let (mut gain, mut is_direct) = (-size, Vec::new());
        for (position, (&member, listing)) in members.iter().zip(&listings).enumerate() {
            let passed: i64 = constants.iter().map(|values| i64::from(encoded_size(values[position]))).sum();
            let thunk = FUNCTION_OVERHEAD + 2 + 2 * listing.ty.params().len() as i64 + passed + CALL_SIZE;
            let is_only_called = self.workspace.residents[member]
                .iter()
                .all(|&function| unlinked.signatures[function] != Signature::Shared);
            let direct =
                Some(self.calls[member] * passed).filter(|&direct| is_only_called && direct <= thunk);
            gain += listing.bytes.len() as i64 + FUNCTION_OVERHEAD - direct.unwrap_or(thunk);
            is_direct.push(direct.is_some());
        }
        (fits && gain > 0 && !constants.is_empty()).then(|| Class {
            members: members.to_vec(),
            differences,
            constants,
            callees,
            is_direct,
            gain,
        })
    }
}

/// Adds `item` if it is new.
fn position_of<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|other| *other == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}

fn distinct(callees: &[FuncIdx]) -> Vec<FuncIdx> {
    let mut distinct = Vec::new();
    callees.iter().for_each(|&callee| _ = position_of(&mut distinct, callee));
    distinct
}

fn with_params(ty: &FuncType, more: impl IntoIterator<Item = ValType>) -> FuncType {
    FuncType::new(ty.params().iter().copied().chain(more), ty.results().iter().copied())
}

fn write_merged(workspace: &mut Workspace<'_, '_>, class: &Class) -> Result<FuncIdx> {
    let dispatchers = class
        .callees
        .iter()
        .map(|callees| write_dispatcher(workspace, callees))
        .collect::<Result<Vec<_>>>()?;
    let (first, added) = (class.members[0], class.constants.len() as u32);
    let model = workspace.listing(first);
    let (params, ty) = (
        model.ty.params().len() as u32,
        with_params(&model.ty, class.constants.iter().map(|values| type_of(values[0]))),
    );
    let mut differences = class.differences.iter().peekable();
    let edit = |(number, token): (usize, Token)| {
        let mut new = Assembly::default();
        match differences.next_if(|(at, _)| *at == number) {
            Some(&(_, Difference::Constant(position))) => new.indexed(LOCAL_GET, params + position as u32),
            Some(&(_, Difference::Callee(position))) => {
                new.indexed(LOCAL_GET, params + added - 1);
                new.indexed(CALL, dispatchers[position].0);
            }
            None => new.indexed(token.opcode(), token.local().filter(|&local| local >= params)? + added),
        }
        Some((number..number + 1, new))
    };
    let mut listing = Listing::new(ty.clone(), model.bytes.clone())?;
    listing.splice(model.tokens().enumerate().filter_map(edit))?;
    let code = lockstep_emit::Code {
        result_lists: workspace.unlinked.code(first).result_lists.clone(),
        ..Default::default()
    };
    let merged = workspace.unlinked.add_helper(Helper::Merged(first, ty), code);
    workspace.listings[merged] = Some(listing);
    Ok(merged)
}

/// A function that takes a member's position after a call's arguments, and calls that member's callee.
fn write_dispatcher(workspace: &mut Workspace<'_, '_>, callees: &[FuncIdx]) -> Result<FuncIdx> {
    let (ty, mut targets, mut body) =
        (workspace.unlinked.plain_type(callees[0]).clone(), distinct(callees), Assembly::declaring(&[]));
    let params = ty.params().len() as u32;
    targets.iter().for_each(|_| body.indexed(BLOCK, 0x40));
    body.indexed(LOCAL_GET, params);
    body.indexed(BR_TABLE, callees.len() as u32 - 1);
    callees.iter().for_each(|&callee| body.0.push(position_of(&mut targets, callee) as u8));
    for (position, target) in targets.iter().enumerate() {
        body.op(END);
        (0..params).for_each(|param| body.indexed(LOCAL_GET, param));
        body.indexed(CALL, target.0);
        body.0.extend((position + 1 < targets.len()).then_some(RETURN as u8));
    }
    workspace.add_helper(Helper::Dispatcher(with_params(&ty, [ValType::I32])), body)
}

/// Moves all that were at home in `member` to a merged function.
fn rehome(workspace: &mut Workspace<'_, '_>, member: FuncIdx, home: Home, is_direct: bool) -> Result<()> {
    for function in std::mem::take(&mut workspace.residents[member]) {
        if is_direct {
            workspace.unlinked.add_params(function, &home.constants);
            workspace.unlinked.stand_ins[function] = home.body;
        }
        workspace.residents[home.body].push(function);
        workspace.homes[function] = Some(home.clone());
    }
    let Some(old) = workspace.listings[member].take().filter(|_| !is_direct) else { return Ok(()) };
    let mut thunk = Assembly::declaring(&[]);
    (0..old.ty.params().len() as u32).for_each(|param| thunk.indexed(LOCAL_GET, param));
    home.constants.iter().for_each(|&value| push_constant(&mut thunk.0, value));
    // The function's tail calls must still leave no frame behind.
    let has_tail_calls = old
        .tokens()
        .any(|token| matches!(token.opcode(), RETURN_CALL | RETURN_CALL_INDIRECT | RETURN_CALL_REF));
    thunk.indexed(if has_tail_calls { RETURN_CALL } else { CALL }, home.body.0);
    thunk.op(END);
    workspace.listings[member] = Some(Listing::new(old.ty, thunk.0)?);
    workspace.thunks.insert(member);
    Ok(())
}
