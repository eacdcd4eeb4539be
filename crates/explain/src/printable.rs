//! Text from an input, made safe to show.

use std::borrow::Cow;

/// Whether `c` would steer a terminal, break a line or reorder it.
pub fn is_steering(c: char) -> bool {
    let is_direction_mark = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}');
    c.is_control() || is_direction_mark || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with escapes for the characters that [steer](is_steering).
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_steering) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    text.chars()
        .for_each(|c| if is_steering(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) });
    escaped.into()
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn only_steering_characters_are_escaped() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}é<b>\"\\"), "a\\u{1b}[2J\\n\\u{202e}é<b>\"\\");
    }
}
