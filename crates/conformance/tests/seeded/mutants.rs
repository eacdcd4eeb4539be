//! Changes one instruction or one table entry of a module. The other instructions keep their numbers,
//! so that a certificate for the module still fits.

use fastrand::Rng;
use lockstep_conformance::features;

/// Words that can stand for each other.
const ALIKE: [&[&str]; 10] = [
    &["call", "return_call"],
    &["call_indirect", "return_call_indirect"],
    &["i32.add", "i32.sub", "i32.xor"],
    &["i32.eqz", "i32.clz"],
    &["i32.store", "i32.store8", "i32.store16"],
    &["i32.load", "i32.load8_s", "i32.load16_u"],
    &["i64.store", "i64.store8", "i64.store32"],
    &["offset=2", "offset=4", "offset=1"],
    &["return", "unreachable", "nop"],
    &["br", "br_if"],
];

/// What the rules across calls and on memory are most concerned with.
const TELLING: [&str; 7] = ["call", "global.", "table.", "(elem", "throw", "return", ".store"];

/// One item for each line of the module's text, in which nothing has a name.
fn lines(wasm: &[u8]) -> Vec<String> {
    let mut bare = wasm[..8].to_vec();
    let (mut start, payloads) = (8, wasmparser::Parser::new(0).parse_all(wasm));
    for (id, range) in payloads.filter_map(|payload| payload.unwrap().as_section()) {
        bare.extend(wasm[start..range.end as usize].iter().filter(|_| id != 0));
        start = range.end as usize;
    }
    let text = wasmprinter::print_bytes(bare).unwrap();
    text.lines().map(|line| line.split(" ;;").next().unwrap_or(line).trim().to_owned()).collect()
}

fn changed(line: &str, rng: &mut Rng) -> Option<String> {
    match line.split(' ').next()? {
        "global.set" if rng.bool() => return Some("drop".to_owned()),
        "table.set" => return Some("drop drop".to_owned()),
        "i32.store" | "i64.store" if rng.bool() => return Some("drop drop".to_owned()),
        "drop" => return Some(format!("global.set {}", rng.u32(..8))),
        word if word.starts_with('(') && word != "(elem" => return None,
        _ => {}
    }
    let mut words: Vec<String> = line.split(' ').map(str::to_owned).collect();
    let position = rng.usize(..words.len());
    words[position] = match words[position].parse::<i64>() {
        Ok(number) => number.wrapping_add(rng.choice([-1, 1, 2])?).to_string(),
        Err(_) => (*rng.choice(*ALIKE.iter().find(|alike| alike.contains(&&*words[position]))?)?).to_owned(),
    };
    Some(words.join(" ")).filter(|changed| changed != line)
}

/// A valid module that is not `wasm`.
pub fn mutant(wasm: &[u8], rng: &mut Rng) -> Option<Vec<u8>> {
    let lines = lines(wasm);
    let is_choosy = rng.bool();
    let is_chosen = |&at: &usize| !is_choosy || TELLING.iter().any(|word| lines[at].contains(word));
    let chosen: Vec<usize> = (0..lines.len()).filter(is_chosen).collect();
    (0..200).find_map(|_| {
        let position = *rng.choice(&chosen)?;
        let line = changed(&lines[position], rng)?;
        let text = [&lines[..position], &[line], &lines[position + 1..]].concat().join("\n");
        wat::parse_str(text).ok().filter(|wasm| features::validate(wasm, features::SUPPORTED).is_ok())
    })
}
