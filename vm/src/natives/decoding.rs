//! Turning the bytes of a file into text: UTF-8 and UTF-16 are recognized, and nothing else is guessed.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text of `bytes`, without a byte-order mark. A mark overrides the `named` encoding. The error gives the place of
/// the first bytes that make no sense.
pub fn decode(mut bytes: Vec<u8>, named: Option<&'static Encoding>) -> Result<String, String> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("it is in UTF-32; save it as UTF-8".to_owned());
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (named.unwrap_or_else(|| unmarked(&bytes)), 0));
    bytes.drain(..mark);
    if encoding == UTF_8 {
        match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(error) => bytes = error.into_bytes(),
        }
    }
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len()).ok_or("it is too large")?;
    let mut text = String::with_capacity(room);
    match decoder.decode_to_string_without_replacement(&bytes, &mut text, true) {
        (DecoderResult::Malformed(length, after), read) => {
            let byte = bytes[read - usize::from(length) - usize::from(after)];
            let (line, column) = line_and_column(&text);
            let fault = format!("byte 0x{byte:02X} at line {line}, column {column} is not valid {}", encoding.name());
            Err(if encoding == UTF_8 && mark == 0 { format!("{fault}. {LEGACY_ADVICE}") } else { fault })
        }
        _ => Ok(text),
    }
}

const LEGACY_ADVICE: &str = "The file may be in a legacy code page such as Windows-1252: save it as UTF-8, or name its \
                             encoding, as in File.ReadText(path, \"windows-1252\")";

/// The encoding of text that starts with `bytes` and has no byte-order mark. UTF-16 shows by the zeros that ASCII puts
/// in every other byte.
pub fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let units = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let zeros = |half: usize| units.iter().filter(|unit| unit[half] == 0).count();
    let shows = |high: usize| zeros(high) >= 2 && zeros(high) * 4 > units.len() && zeros(1 - high) * 8 < zeros(high);
    match (shows(0), shows(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// `text` with LF for each CRLF or CR.
pub fn with_plain_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Where the character after `before` stands, counting from 1, whatever the line ends are.
pub fn line_and_column(before: &str) -> (usize, usize) {
    let line_ends = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
    let line_start = before.rfind(['\n', '\r']).map_or(0, |at| at + 1);
    (line_ends + 1, before[line_start..].chars().count() + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "naïve 😀\nsecond line";

    #[test]
    fn unicode_reads_the_same_with_or_without_a_mark() {
        for text in [TEXT.to_owned(), format!("\u{FEFF}{TEXT}")] {
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.into_bytes(), little, big] {
                assert_eq!(decode(bytes, None).as_deref(), Ok(TEXT));
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_until_it_is_named() {
        let bytes = b"one\r\ncaf\xE9 noir".to_vec();
        let error = decode(bytes.clone(), None).unwrap_err();
        assert!(error.starts_with("byte 0xE9 at line 2, column 4") && error.contains("Windows-1252"), "{error}");
        assert_eq!(decode(bytes, Some(encoding_rs::WINDOWS_1252)).as_deref(), Ok("one\r\ncafé noir"));
    }

    #[test]
    fn utf16_that_was_cut_short_is_refused() {
        assert_eq!(
            decode(b"\xFF\xFEa\0b".to_vec(), None).unwrap_err(),
            "byte 0x62 at line 1, column 2 is not valid UTF-16LE"
        );
    }
}
