//! Source maps for an old Binaryen, which stops at a segment that has no source, or has a name.

use serde_json::Value;

/// Releases from this one on are given the map as it is.
pub const FIRST_FULL_READER: u32 = 120;

const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/// Set in each digit of a number but the last.
const MORE: u64 = 32;

/// The map with just an offset, a source, a line and a column in each segment. `None` if it is damaged.
pub fn with_four_fields(map: &[u8]) -> Option<Vec<u8>> {
    let mut map: Value = serde_json::from_slice(map).ok()?;
    let mappings = map.get_mut("mappings")?;
    let (mut kept, mut skipped) = (Vec::new(), 0i64);
    for segment in mappings.as_str()?.split(',').filter(|segment| !segment.is_empty()) {
        // Each field is a difference from the segment before.
        let fields = decode(segment)?;
        skipped = skipped.checked_add(*fields.first()?)?;
        if let [_, source, line, column, ..] = fields[..] {
            kept.push([std::mem::take(&mut skipped), source, line, column].map(encode).concat());
        }
    }
    *mappings = kept.join(",").into();
    Some(map.to_string().into_bytes())
}

fn decode(segment: &str) -> Option<Vec<i64>> {
    let (mut fields, mut bits, mut shift) = (Vec::new(), 0u64, 0);
    for byte in segment.bytes() {
        let digit = DIGITS.iter().position(|&digit| digit == byte)? as u64;
        bits |= (digit % MORE).checked_shl(shift)?;
        shift += 5;
        if digit < MORE {
            fields.push((bits >> 1) as i64 * if bits & 1 == 0 { 1 } else { -1 });
            (bits, shift) = (0, 0);
        }
    }
    Some(fields)
}

fn encode(field: i64) -> String {
    let (mut text, mut bits) = (String::new(), field.unsigned_abs() << 1 | u64::from(field < 0));
    while bits >= MORE {
        text.push(DIGITS[(bits % MORE + MORE) as usize].into());
        bits /= MORE;
    }
    text.push(DIGITS[bits as usize].into());
    text
}

#[cfg(test)]
mod tests {
    use super::with_four_fields;

    #[test]
    fn a_segment_without_a_source_gives_its_distance_to_the_next() {
        let map = |mappings: &str| format!(r#"{{"sources":["a"],"mappings":"{mappings}"}}"#).into_bytes();
        // Offsets 15, 17 with a name, 18, 19, 20 and 21.
        assert_eq!(with_four_fields(&map("e,EACDC,C,C,CADhB,C")), Some(map("iBACD,GADhB")));
        assert_eq!(with_four_fields(&map("")), Some(map("")));
        assert_eq!(with_four_fields(&map("?")), None);
    }
}
