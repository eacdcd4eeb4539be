//! Places similar functions side by side, so that a compressor finds each one's strings just before it.

use std::cmp::Reverse;

use lockstep_emit::Code;
use lockstep_wasm::Module;
use rayon::prelude::*;

/// Bodies are compared by strings of this many bytes.
const STRING: usize = 6;
/// Of a long body, only this much at each end is near its neighbour.
const REACH: usize = 16_384;

/// A body is compared with this many others before and after it that share a string, and keeps this many links.
const WINDOW: u32 = 5;
const LINKS: usize = 8;
/// A string that more bodies have says little, and is followed only to the next one.
const COMMON: u32 = 128;

/// Of a longer body fewer strings are looked at: about this many, but at least one in two to this power.
const SAMPLES: usize = 256;
const MAX_RARITY: u32 = 3;

/// The strings are dealt into this many parts, which are sorted side by side.
const PARTS: usize = 64;

/// A sampled string in the upper half, and the position of a body that has it in the lower.
type Occurrence = u64;

/// The occurrences of one string that are next to a body's own in the index.
#[derive(Clone, Copy, Default)]
struct Nearby {
    start: u32,
    len: u16,
    weight: u16,
}

/// Gives the positions of `bodies` in a new order.
pub(crate) fn by_similarity(module: &Module<'_>, bodies: &[&Code]) -> Vec<u32> {
    let rarity = |body: &&Code| (body.bytes.len() / SAMPLES).max(2).ilog2().min(MAX_RARITY);
    let rarities: Vec<u32> = bodies.iter().map(rarity).collect();
    let deal = |mut parts: Vec<Vec<Occurrence>>, body: usize| {
        let take = |string| parts[string as usize % PARTS].push(u64::from(string) << 32 | body as u64);
        // The callees and the types say more of a body than its opcodes do.
        sample(&bodies[body].to_plain(module, |callee| callee), rarities[body], take);
        parts
    };
    let all = (0..bodies.len()).into_par_iter().with_min_len(bodies.len().div_ceil(PARTS / 8));
    let mut parts = vec![Vec::new(); PARTS];
    for dealt in all.fold(|| vec![Vec::new(); PARTS], deal).collect::<Vec<_>>() {
        parts.iter_mut().zip(dealt).for_each(|(pieces, piece)| pieces.push(piece));
    }
    let sort = |pieces: Vec<Vec<Occurrence>>| {
        let mut part = pieces.concat();
        drop(pieces);
        part.sort_unstable();
        part.dedup();
        let sharers = part.chunk_by(|a, b| a >> 32 == b >> 32).filter(|sharers| sharers.len() > 1);
        let bodies = sharers.clone().flatten().map(|&occurrence| occurrence as u32).collect();
        (bodies, sharers.map(|sharers| sharers.len() as u32).collect())
    };
    // For one string after another: the bodies that share it, and how many they are.
    let (index, counts): (Vec<Vec<u32>>, Vec<Vec<u32>>) = parts.into_par_iter().map(sort).unzip();
    let index = { index }.concat();
    let (places, ends) = places(bodies.len(), &index, counts.into_iter().flatten());
    let neighbours = |scores: &mut Vec<u32>, body: u32| {
        let own = &places[ends[body as usize] as usize..ends[body as usize + 1] as usize];
        likest(body, own, &index, &rarities, scores)
    };
    let links = (0..bodies.len() as u32).into_par_iter().map_init(|| vec![0; bodies.len()], neighbours);
    let mut links: Vec<_> = links.flatten_iter().collect();
    links.par_sort_unstable();
    chain(bodies.len(), &links)
}

/// The bodies' occurrences in `index`, whose strings have `counts` sharers. Those of body `n` are from the
/// `n`th of the ends to the next.
fn places(bodies: usize, index: &[u32], counts: impl Iterator<Item = u32>) -> (Vec<Nearby>, Vec<u32>) {
    let (mut places, mut ends, mut start) = (vec![Nearby::default(); index.len()], vec![0; bodies + 2], 0);
    index.iter().for_each(|&body| ends[body as usize + 2] += 1);
    (2..ends.len()).for_each(|body| ends[body] += ends[body - 1]);
    for count in counts {
        // A string that few have is unlikely to be found anywhere else.
        let weight = 1 + 256 / count.isqrt() as u16;
        let window = if count > COMMON { 1 } else { WINDOW };
        for (position, &body) in (0u32..).zip(&index[start as usize..][..count as usize]) {
            let (before, after) = (position.min(window), (count - 1 - position).min(window));
            let end = &mut ends[body as usize + 1];
            places[*end as usize] =
                Nearby { start: start + position - before, len: (before + 1 + after) as u16, weight };
            *end += 1;
        }
        start += count;
    }
    (places, ends)
}

/// Takes one string in two to the power of `rarity`. Which ones depends on the strings alone, so a body takes all that
/// it shares with one of a greater rarity.
fn sample(body: &[u8], rarity: u32, mut take: impl FnMut(u32)) {
    let ends =
        if body.len() > 2 * REACH { [&body[..REACH], &body[body.len() - REACH..]] } else { [body, &[]] };
    for (head, rest) in ends.into_iter().filter_map(|end| end.split_at_checked(STRING - 1)) {
        let mut word = head.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        for &byte in rest {
            word = (word << 8 | u64::from(byte)) & ((1 << (8 * STRING)) - 1);
            let hash = (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
            if hash <= u32::MAX >> rarity {
                take(hash);
            }
        }
    }
}

/// The best few links from `body`. `scores` is scratch space, and all zero.
fn likest(
    body: u32,
    places: &[Nearby],
    index: &[u32],
    rarities: &[u32],
    scores: &mut [u32],
) -> Vec<(Reverse<u32>, u32, u32)> {
    let (mut others, mut found) =
        (vec![0; scores.len().min(places.len() * (2 * WINDOW as usize + 1)) + 1], 0);
    for &Nearby { start, len, weight } in places {
        for &other in &index[start as usize..][..len.into()] {
            // No branch here could be predicted.
            others[found] = other;
            found += usize::from(scores[other as usize] == 0);
            scores[other as usize] += u32::from(weight);
        }
    }
    others.truncate(found);
    let rank = |other: u32| {
        let score = std::mem::take(&mut scores[other as usize])
            << rarities[body as usize].max(rarities[other as usize]);
        (other != body).then_some(u64::from(!score) << 32 | u64::from(other))
    };
    let mut ranked: Vec<u64> = others.into_iter().filter_map(rank).collect();
    if ranked.len() > LINKS {
        ranked.select_nth_unstable(LINKS);
    }
    let link = |&rank: &u64| (Reverse(!(rank >> 32) as u32), body.min(rank as u32), body.max(rank as u32));
    ranked.iter().take(LINKS).map(link).collect()
}

/// Joins the ends of chains, by the best links first. Chains keep the order of their earlier ends.
fn chain(count: usize, links: &[(Reverse<u32>, u32, u32)]) -> Vec<u32> {
    let mut neighbours = vec![[None; 2]; count];
    let mut other_end: Vec<u32> = (0..count as u32).collect();
    for &(_, a, b) in links {
        let (a, b) = (a as usize, b as usize);
        if neighbours[a][1].is_none() && neighbours[b][1].is_none() && other_end[a] as usize != b {
            for (end, other) in [(a, b), (b, a)] {
                neighbours[end] = [Some(other as u32), neighbours[end][0]];
            }
            let (far_a, far_b) = (other_end[a], other_end[b]);
            (other_end[far_a as usize], other_end[far_b as usize]) = (far_b, far_a);
        }
    }
    let (mut order, mut is_placed) = (Vec::with_capacity(count), vec![false; count]);
    for end in (0..count).filter(|&body| neighbours[body][1].is_none()) {
        let mut next = Some(end as u32).filter(|_| !is_placed[end]);
        while let Some(body) = next {
            order.push(body);
            is_placed[body as usize] = true;
            next = neighbours[body as usize].into_iter().flatten().find(|&other| !is_placed[other as usize]);
        }
    }
    order
}
