//! Numbers worth trying, and smaller ones to try in their place.

use fastrand::Rng;

const BOUNDARIES: [i64; 14] = [
    0x7f,
    0x80,
    0xff,
    0x100,
    0x8000,
    0xffff,
    0x1_0000,
    i32::MAX as i64,
    i32::MIN as i64,
    u32::MAX as i64,
    i64::MAX,
    i64::MIN,
    32,
    64,
];

pub(crate) struct Numbers {
    pub random: Rng,
    /// The constants around the place where the proof stopped.
    near: Vec<i64>,
    others: Vec<i64>,
}

impl Numbers {
    pub fn new(mut near: Vec<i64>, mut others: Vec<i64>) -> Self {
        others.extend(&near);
        for constants in [&mut near, &mut others] {
            constants.sort_unstable();
            constants.dedup();
        }
        Self { random: Rng::with_seed(0), near, others }
    }

    pub fn next(&mut self) -> i64 {
        match self.random.u8(..16) {
            0..=2 => self.random.i64(0..=1),
            3..=5 => self.random.i64(-4..=12),
            6..=8 => self.constant(),
            9 | 10 => self.constant().wrapping_add(self.random.i64(-1..=1)),
            // What solves `x + a = b`, `x - a = b`, `x * a = b` or `x / a = b`.
            11 | 12 => match (self.constant(), self.constant(), self.random.u8(..4)) {
                (a, b, 0) => b.wrapping_sub(a),
                (a, b, 1) => b.wrapping_add(a),
                (a, b, 2) => b.checked_div(a).unwrap_or(b.wrapping_neg()),
                (a, b, _) => b.wrapping_mul(a),
            },
            13 => BOUNDARIES[self.below(BOUNDARIES.len())],
            14 => self.random.i64(-256..=4096),
            _ => self.random.i64(..) >> self.random.u8(..64),
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        // Drawn as 32 bits, so that the sequence is the same on every platform.
        self.random.u32(..bound as u32) as usize
    }

    fn constant(&mut self) -> i64 {
        let constants = if self.random.bool() && !self.near.is_empty() { &self.near } else { &self.others };
        if constants.is_empty() { 0 } else { constants[self.random.u32(..constants.len() as u32) as usize] }
    }
}

/// Brings `number` as close to 0 as `still_differs` lets it, in a few dozen tries at most.
pub(crate) fn shrink(number: i64, mut still_differs: impl FnMut(i64) -> bool) -> i64 {
    let mut small = [0, 1, -1, 2].into_iter().take_while(|&small| small != number);
    if let Some(small) = small.find(|&small| still_differs(small)) {
        return small;
    }
    // Between a number that does not do and one that does.
    let (mut bad, mut good) = (0, number);
    while good.abs_diff(bad) > 1 {
        let middle = bad.midpoint(good);
        *(if still_differs(middle) { &mut good } else { &mut bad }) = middle;
    }
    good
}

#[cfg(test)]
mod tests {
    use super::shrink;

    #[test]
    fn shrinking_finds_a_threshold_and_keeps_a_lone_number() {
        assert_eq!(shrink(1 << 40, |number| number > 1000), 1001);
        assert_eq!(shrink(i64::MIN, |number| number < -7), -8);
        assert_eq!(shrink(77, |number| number == 77), 77);
        assert_eq!(shrink(77, |number| number % 2 != 0), 1);
    }
}
