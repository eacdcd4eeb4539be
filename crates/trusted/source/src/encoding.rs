//! Bytes to characters, in the encodings that editors save text in.

use crate::ReadError;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The text, and whether its encoding is known. If it is not, other bytes than ASCII are a guess.
pub(crate) fn decode(bytes: &[u8]) -> Result<(String, bool), ReadError> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, odd) = bytes.as_chunks();
        let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
        let text = text.ok().filter(|_| odd.is_empty());
        text.map(|text| (text, true))
            .ok_or(ReadError::new("the input starts as UTF-16 text, but is damaged or cut short"))
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(ReadError::new("the input is UTF-32: save it as UTF-8"))
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..0x80, 0] | [1..0x80, 0, _, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..0x80] | [0, 1..0x80, 0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
            let (mut text, mut is_unicode) = (String::with_capacity(bytes.len()), true);
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                is_unicode &= chunk.invalid().is_empty();
                // Windows-1252 is Latin-1 from the no-break space on.
                let guess = |&byte: &u8| if byte >= 0xa0 { byte.into() } else { char::REPLACEMENT_CHARACTER };
                text.extend(chunk.invalid().iter().map(guess));
            }
            Ok((text, is_unicode))
        }
    }
}

pub(crate) fn is_odd_space(c: char) -> bool {
    !c.is_ascii() && c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}
