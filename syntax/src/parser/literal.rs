//! The values of number and string literals.

use std::num::IntErrorKind;

use super::Parser;
use crate::token::T;
use crate::{Diagnostic, Span};

impl Parser<'_> {
    /// Takes an `Int` token. Hexadecimal and binary literals are bit patterns, and may use all 64 bits.
    pub(super) fn int_literal(&mut self, negative: bool) -> i64 {
        let span = self.advance();
        let text = self.text_of(span).replace('_', "");
        let (radix, digits) = match text.as_bytes() {
            [b'0', b'x' | b'X', ..] => (16, &text[2..]),
            [b'0', b'b' | b'B', ..] => (2, &text[2..]),
            _ => (10, &text[..]),
        };
        let largest = if radix == 10 { i64::MAX as u64 + u64::from(negative) } else { u64::MAX };
        let error = match u64::from_str_radix(digits, radix) {
            Ok(n) if n <= largest => return if negative { (n as i64).wrapping_neg() } else { n as i64 },
            Err(error) if *error.kind() != IntErrorKind::PosOverflow => malformed_number(span),
            _ => Diagnostic::error(span, "this number is too large for an `Int`").note(format!(
                "an `Int` lies between {} and {}",
                i64::MIN,
                i64::MAX
            )),
        };
        self.report(error);
        0
    }

    pub(super) fn float_literal(&mut self) -> f64 {
        let span = self.advance();
        let error = match self.text_of(span).replace('_', "").parse::<f64>() {
            Ok(x) if x.is_finite() => return x,
            Ok(_) => Diagnostic::error(span, "this number is too large for a `Float`")
                .note(format!("the largest `Float` is {:e}", f64::MAX)),
            Err(_) => malformed_number(span),
        };
        self.report(error);
        0.0
    }

    /// Takes a `String` token, or the `Text` of an interpolated string.
    pub(super) fn string_literal(&mut self) -> Box<str> {
        let interpolated = self.at(T::Text);
        let mut span = self.advance();
        if !interpolated {
            span = Span { start: span.start + 1, end: span.end - 1, ..span };
        }
        let mut rest = self.text_of(span);
        let mut value = String::with_capacity(rest.len());
        while let Some(at) = rest.find(|c| c == '\\' || interpolated && matches!(c, '{' | '}')) {
            value.push_str(&rest[..at]);
            rest = &rest[at..];
            let (decoded, length) = escape(rest);
            let start = span.end - rest.len() as u32;
            match decoded {
                Some(c) => value.push(c),
                None => self.report(bad_escape(Span { start, end: start + length as u32, ..span }, &rest[..length])),
            }
            rest = &rest[length..];
        }
        value.push_str(rest);
        value.into()
    }
}

/// The character that `text` starts by spelling, and the length of the spelling.
fn escape(text: &str) -> (Option<char>, usize) {
    let decoded = match text.as_bytes() {
        [b'{', b'{', ..] => '{',
        [b'}', b'}', ..] => '}',
        [brace @ (b'{' | b'}'), ..] => return (Some(*brace as char), 1),
        [_, b'n', ..] => '\n',
        [_, b'r', ..] => '\r',
        [_, b't', ..] => '\t',
        [_, b'0', ..] => '\0',
        [_, b'\\', ..] => '\\',
        [_, b'"', ..] => '"',
        [_, b'u', b'{', rest @ ..] => {
            let end = 3 + rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            let closed = text[end..].starts_with('}');
            let code = u32::from_str_radix(&text[3..end], 16).ok().filter(|_| closed);
            return (code.and_then(char::from_u32), end + usize::from(closed));
        }
        _ => return (None, text.chars().take(2).map(char::len_utf8).sum()),
    };
    (Some(decoded), 2)
}

fn bad_escape(span: Span, written: &str) -> Diagnostic {
    if written.starts_with("\\u") {
        return Diagnostic::error(span, "this escape names no character")
            .help("write a code point in hexadecimal, up to 10FFFF and not a surrogate: `\\u{1F600}`");
    }
    Diagnostic::error(span, format!("unknown escape `{written}`"))
        .help(r#"write `\\` for a backslash; the other escapes are `\n`, `\r`, `\t`, `\0`, `\"` and `\u{…}`"#)
}

fn malformed_number(span: Span) -> Diagnostic {
    Diagnostic::error(span, "malformed number")
        .help("numbers look like `42`, `1_000`, `0xFF`, `0b101`, `1.5` or `2e9`, and take no suffix")
}
