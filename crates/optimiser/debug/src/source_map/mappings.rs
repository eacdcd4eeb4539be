//! The field `mappings`: segments of numbers in base 64, each the difference from the one before.

const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/// A digit has five bits of the number, and then one that says that more follow.
const BITS: u32 = 5;
const MORE: u64 = 1 << BITS;
const FIELDS: [&str; 5] = ["offset", "source", "line", "column", "name"];

const VALUES: [Option<u8>; 256] = {
    let (mut values, mut value) = ([None; 256], 0);
    while value < DIGITS.len() {
        values[DIGITS[value] as usize] = Some(value as u8);
        value += 1;
    }
    values
};

/// Holds from its offset up to the next segment's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Segment {
    pub offset: u32,
    pub position: Option<Position>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Position {
    source: u32,
    /// Lines and columns count from 0, but some tools write -1 for one that they do not know.
    line: i32,
    column: i32,
    name: Option<u32>,
}

impl Position {
    /// Whether a map with this many `sources` and `names` has those that this names.
    pub fn is_within(self, sources: usize, names: usize) -> bool {
        (self.source as usize) < sources && self.name.is_none_or(|name| (name as usize) < names)
    }

    /// What is true of both.
    pub fn meet(self, other: Self) -> Option<Self> {
        ((self.source, self.line) == (other.source, other.line)).then_some(Self {
            column: if self.column == other.column { self.column } else { 0 },
            name: self.name.filter(|_| self.name == other.name),
            ..self
        })
    }
}

/// The error says what is wrong, and where.
pub(super) fn decode(text: &str) -> Result<Vec<Segment>, String> {
    let allowed = [0, 0, -1, -1, 0].map(|least| least..=i64::from(i32::MAX));
    let (mut segments, mut fields) = (Vec::new(), [0i64; FIELDS.len()]);
    for (number, segment) in (1u64..).zip(text.split(',')).filter(|(_, segment)| !segment.is_empty()) {
        let fault = |cause: String| format!("segment {number} of `mappings` {cause}");
        let (mut digits, mut count) = (segment.chars(), 0);
        while !digits.as_str().is_empty() {
            let difference = read_number(&mut digits).map_err(fault)?;
            let field = fields.get_mut(count).ok_or_else(|| fault("has more than 5 numbers".to_owned()))?;
            *field += difference;
            if !allowed[count].contains(field) {
                return Err(fault(format!("names {} {field}, which does not exist", FIELDS[count])));
            }
            count += 1;
        }
        let [offset, source, line, column, name] = fields;
        let (source, line, column) = (source as u32, line as i32, column as i32);
        let position = match count {
            1 => None,
            4 | 5 => Some(Position { source, line, column, name: (count == 5).then_some(name as u32) }),
            _ => return Err(fault(format!("has {count} numbers, not 1, 4 or 5"))),
        };
        segments.push(Segment { offset: offset as u32, position });
    }
    Ok(segments)
}

fn read_number(digits: &mut std::str::Chars<'_>) -> Result<i64, String> {
    let mut bits = 0;
    for shift in (0..=u32::BITS).step_by(BITS as usize) {
        let digit = digits.next().ok_or("ends within a number")?;
        let value = VALUES.get(digit as usize).copied().flatten();
        let value = u64::from(value.ok_or_else(|| format!("has {digit:?}, which is no digit in base 64"))?);
        bits |= (value % MORE) << shift;
        if value < MORE {
            let magnitude = (bits >> 1) as i64;
            return Ok(if bits & 1 == 0 { magnitude } else { -magnitude });
        }
    }
    Err("has a number of more than 32 bits".to_owned())
}

pub(super) fn encode(segments: &[Segment]) -> String {
    let (mut text, mut fields) = (String::new(), [0i64; FIELDS.len()]);
    for segment in segments {
        text.extend((!text.is_empty()).then_some(','));
        let position = segment.position.into_iter().flat_map(|Position { source, line, column, name }| {
            [source.into(), line.into(), column.into()].into_iter().chain(name.map(i64::from))
        });
        for (field, value) in fields.iter_mut().zip([segment.offset.into()].into_iter().chain(position)) {
            let difference = value - std::mem::replace(field, value);
            let mut bits = difference.unsigned_abs() << 1 | u64::from(difference < 0);
            while bits >= MORE {
                text.push(DIGITS[(bits % MORE + MORE) as usize].into());
                bits >>= BITS;
            }
            text.push(DIGITS[bits as usize].into());
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_are_read_and_written_as_the_standard_has_them() {
        let at = |source, line, column, name| Some(Position { source, line, column, name });
        let segments = [(16, at(0, 2, 1, None)), (17, None), (1017, at(1, 0, 17, Some(1)))]
            .map(|(offset, position)| Segment { offset, position });
        let text = "gBAEC,C,w+BCFgBC";
        assert_eq!(decode(text).unwrap(), segments);
        assert_eq!(encode(&segments), text);
    }

    #[test]
    fn each_fault_is_named() {
        for (text, cause) in [
            ("AAAA,g", "segment 2 of `mappings` ends within a number"),
            ("A!", "has '!', which is no digit"),
            ("AA", "has 2 numbers"),
            ("AAAAAA", "more than 5 numbers"),
            ("ADAA", "names source -1,"),
            ("AAAAD", "names name -1,"),
            ("D", "names offset -1,"),
            ("gggggggB", "more than 32 bits"),
        ] {
            let error = decode(text).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
