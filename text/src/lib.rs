//! Turns the bytes of a text file into text, however an editor saved it. What cannot be decoded for certain is refused
//! with its cause, never guessed at.
//!
//! Internal to nomvm: this API may change in any release.

#![forbid(unsafe_code)]

use std::fmt;

/// Decodes UTF-8, UTF-16 or UTF-32, drops the byte-order mark, and ends every line with `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String, DecodeError> {
    decode_keeping_line_ends(bytes).map(normalize_line_ends)
}

/// Like [`decode`], but leaves `\r` as it is.
pub fn decode_keeping_line_ends(bytes: Vec<u8>) -> Result<String, DecodeError> {
    let mut text = match Encoding::detect(&bytes) {
        Encoding::Utf8 => String::from_utf8(bytes).map_err(|error| {
            let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            let cause = Cause::NotUtf8 { byte: rest[0] };
            DecodeError::new(cause, &String::from_utf8_lossy(valid), &String::from_utf8_lossy(rest))
        })?,
        Encoding::Utf16(unit) => {
            let (units, rest) = bytes.as_chunks();
            let chars = char::decode_utf16(units.iter().map(|&pair| unit(pair))).map(Result::ok);
            collect(chars, rest, Cause::BrokenUtf16)?
        }
        Encoding::Utf32(unit) => {
            let (units, rest) = bytes.as_chunks();
            collect(units.iter().map(|&word| char::from_u32(unit(word))), rest, Cause::BrokenUtf32)?
        }
    };
    text.drain(..text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len());
    Ok(text)
}

/// Replaces `\r\n` and a lone `\r` by `\n`.
pub fn normalize_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Bytes that are not text in any Unicode encoding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecodeError {
    pub cause: Cause,
    /// The file with U+FFFD for what could not be decoded, to show the place.
    pub lossy_text: String,
    /// Where in `lossy_text` the first fault is.
    pub offset: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NotUtf8 { byte: u8 },
    BrokenUtf16,
    BrokenUtf32,
}

impl DecodeError {
    /// The line and column of the fault, both counted from one.
    pub fn position(&self) -> (usize, usize) {
        let before = &self.lossy_text[..self.offset];
        let line = before.rsplit('\n').next().unwrap_or("");
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    fn new(cause: Cause, before: &str, after: &str) -> DecodeError {
        let before = normalize_line_ends(before.trim_start_matches(BYTE_ORDER_MARK).to_owned());
        DecodeError { cause, offset: before.len(), lossy_text: before + &normalize_line_ends(after.to_owned()) }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cause::NotUtf8 { byte } => write!(
                f,
                "byte 0x{byte:02X} is not UTF-8, so the file is in a legacy code page such as Windows-1252, or is not text"
            ),
            Cause::BrokenUtf16 => f.write_str("the file is UTF-16, but is damaged or cut short"),
            Cause::BrokenUtf32 => f.write_str("the file is UTF-32, but is damaged or cut short"),
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.position();
        write!(f, "line {line}, column {column}: {}; save it as UTF-8", self.cause)
    }
}

impl std::error::Error for DecodeError {}

const BYTE_ORDER_MARK: char = '\u{FEFF}';

enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

impl Encoding {
    fn detect(bytes: &[u8]) -> Encoding {
        match bytes {
            [0xFF, 0xFE, 0, 0, ..] => Encoding::Utf32(u32::from_le_bytes),
            [0, 0, 0xFE, 0xFF, ..] => Encoding::Utf32(u32::from_be_bytes),
            [0xFF, 0xFE, ..] => Encoding::Utf16(u16::from_le_bytes),
            [0xFE, 0xFF, ..] => Encoding::Utf16(u16::from_be_bytes),
            _ if is_unmarked_utf16(bytes, 1) => Encoding::Utf16(u16::from_le_bytes),
            _ if is_unmarked_utf16(bytes, 0) => Encoding::Utf16(u16::from_be_bytes),
            _ => Encoding::Utf8,
        }
    }
}

/// Whether most pairs of bytes are printable ASCII with a zero at `high`, and none is all zero. UTF-8 text with a few
/// NULs in it does not look so.
fn is_unmarked_utf16(bytes: &[u8], high: usize) -> bool {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let sample = &pairs[..pairs.len().min(512)];
    let is_ascii = |pair: &&[u8; 2]| pair[high] == 0 && matches!(pair[1 - high], b'\t' | b'\n' | b'\r' | b' '..=b'~');
    let ascii = sample.iter().filter(is_ascii).count();
    rest.is_empty() && ascii >= 4 && ascii * 3 > sample.len() * 2 && !sample.contains(&[0, 0])
}

fn collect(chars: impl Iterator<Item = Option<char>>, leftover: &[u8], cause: Cause) -> Result<String, DecodeError> {
    let (mut text, mut fault) = (String::new(), None);
    for c in chars.chain((!leftover.is_empty()).then_some(None)) {
        fault = fault.or(c.is_none().then_some(text.len()));
        text.push(c.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    match fault {
        Some(at) => Err(DecodeError::new(cause, &text[..at], &text[at..])),
        None => Ok(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "größe = 1;\n\"😀\" and more\n";

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        for line_end in ["\n", "\r\n", "\r"] {
            let plain = TEXT.replace('\n', line_end);
            let marked = format!("\u{FEFF}{plain}");
            let mut forms = vec![marked.chars().flat_map(|c| (c as u32).to_le_bytes()).collect::<Vec<_>>()];
            forms.push(marked.chars().flat_map(|c| (c as u32).to_be_bytes()).collect());
            for text in [plain, marked] {
                forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
                forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
                forms.push(text.into_bytes());
            }
            for bytes in forms {
                assert_eq!(decode(bytes).as_deref(), Ok(TEXT));
            }
        }
    }

    #[test]
    fn a_few_zero_bytes_are_not_utf16() {
        assert_eq!(decode(b"a\0".to_vec()).as_deref(), Ok("a\0"));
        assert_eq!(decode(b"one\0two\0three\0".to_vec()).as_deref(), Ok("one\0two\0three\0"));
    }

    #[test]
    fn a_code_page_is_refused_with_its_place() {
        let error = decode(b"one\r\ncaf\xE9".to_vec()).unwrap_err();
        assert_eq!((error.cause, error.position()), (Cause::NotUtf8 { byte: 0xE9 }, (2, 4)));
    }

    #[test]
    fn broken_utf16_is_refused() {
        for bytes in [&b"\xFF\xFEa\0b"[..], b"\xFF\xFEa\0\x00\xD8b\0"] {
            let error = decode(bytes.to_vec()).unwrap_err();
            assert_eq!((error.cause, error.position()), (Cause::BrokenUtf16, (1, 2)));
        }
    }
}
