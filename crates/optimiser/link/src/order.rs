//! Places similar functions side by side, so that a compressor finds each one's strings just before it.

use std::cmp::Reverse;

use rayon::prelude::*;

/// Bodies are compared by strings of this many bytes.
const STRING: usize = 6;
/// Of a long body, only this much at each end is near its neighbour.
const REACH: usize = 16_384;

/// A body is compared with this many others before and after it that share a string, and keeps this many links.
const WINDOW: u32 = 12;
const LINKS: usize = 8;

/// One string in two to this power is looked at.
const SAMPLING: u32 = 1;

/// A sampled string, and the position of a body that has it.
type Occurrence = (u32, u32);

/// Gives the positions of `bodies` in a new order.
pub(crate) fn by_similarity(bodies: &[&[u8]]) -> Vec<u32> {
    let strings: Vec<Vec<u32>> = bodies.par_iter().map(|body| sample(body)).collect();
    let mut index: Vec<Occurrence> = (0..)
        .zip(&strings)
        .flat_map(|(body, strings)| strings.iter().map(move |&string| (string, body)))
        .collect();
    index.par_sort_unstable();
    // Where each body's occurrences are in the index, and how many bodies share each.
    let mut places: Vec<Vec<(u32, u32, u32)>> = strings.into_iter().map(|_| Vec::new()).collect();
    let mut start = 0;
    for sharers in index.chunk_by(|a, b| a.0 == b.0) {
        let end = start + sharers.len() as u32;
        for (at, &(_, body)) in (start..).zip(sharers).filter(|_| sharers.len() > 1) {
            places[body as usize].push((at, start, end));
        }
        start = end;
    }
    let neighbours =
        |scores: &mut Vec<u32>, (body, places): (usize, &Vec<_>)| likest(body as u32, places, &index, scores);
    let links = places.par_iter().enumerate().map_init(|| vec![0; bodies.len()], neighbours);
    let mut links: Vec<_> = links.flatten_iter().collect();
    links.par_sort_unstable();
    chain(bodies.len(), &links)
}

/// Whether a string is taken depends on it alone, so two bodies that share it both take it or neither.
fn sample(body: &[u8]) -> Vec<u32> {
    let ends =
        if body.len() > 2 * REACH { [&body[..REACH], &body[body.len() - REACH..]] } else { [body, &[]] };

    let hash = |string: &[u8]| {
        let word = string.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    };
    let mut strings: Vec<u32> = ends
        .iter()
        .flat_map(|end| end.windows(STRING))
        .map(hash)
        .filter(|hash| hash.leading_zeros() >= SAMPLING)
        .collect();
    strings.sort_unstable();
    strings.dedup();
    strings
}

/// The best few links from `body`. `scores` is scratch space, and all zero.
fn likest(
    body: u32,
    places: &[(u32, u32, u32)],
    index: &[Occurrence],
    scores: &mut [u32],
) -> Vec<(Reverse<u32>, u32, u32)> {
    let mut others = Vec::new();
    for &(at, start, end) in places {
        // A string that few have is unlikely to be found anywhere else.
        let weight = 1 + 256 / (end - start).isqrt();
        for &(_, other) in
            &index[at.saturating_sub(WINDOW).max(start) as usize..(at + WINDOW + 1).min(end) as usize]
        {
            others.extend((scores[other as usize] == 0).then_some(other));
            scores[other as usize] += weight;
        }
    }
    let link = |other: u32| {
        let score = std::mem::take(&mut scores[other as usize]);
        (Reverse(score), body.min(other), body.max(other))
    };
    let mut links: Vec<_> =
        others.into_iter().map(link).filter(|&(_, first, second)| first != second).collect();
    if links.len() > LINKS {
        links.select_nth_unstable(LINKS);
        links.truncate(LINKS);
        links.shrink_to_fit();
    }
    links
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
