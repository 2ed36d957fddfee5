//! `Json.Parse`: RFC 8259, straight into the heap.

use std::borrow::Cow;
use std::fmt::Display;

use super::arrays::open_list;
use super::{Fallible, Fault};
use crate::datamap::DataMap;
use crate::error::ErrorClass;
use crate::heap::RootedVec;
use crate::native::natives;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "Json.Parse/1" => parse,
}

/// How deep arrays and objects may nest, in reading and in writing.
pub(super) const DEEPEST: usize = 1000;

fn parse(thread: &mut Thread, text: Str) -> Fallible<Value> {
    let source = text.to_str();
    let source = source.strip_prefix('\u{FEFF}').unwrap_or(&source);
    let pending = thread.vm().heap.rooted_vec();
    let mut parser = Parser { thread, source, at: 0, pending, entries: Vec::new() };
    let value = parser.value(0)?;
    match parser.next_byte() {
        Some(_) => Err(parser.expected("the end of the text")),
        None => Ok(value),
    }
}

struct Parser<'a> {
    thread: &'a mut Thread,
    source: &'a str,
    /// Always at the start of a character.
    at: usize,
    /// The values of all the arrays and objects that are still open.
    pending: RootedVec,
    /// Those of the objects again, with their keys.
    entries: Vec<(Cow<'a, str>, Value)>,
}

impl<'a> Parser<'a> {
    fn value(&mut self, depth: usize) -> Fallible<Value> {
        self.thread.poll()?;
        match self.next_byte() {
            Some(b'[' | b'{') if depth == DEEPEST => Err(self.fault(format_args!("nesting is deeper than {DEEPEST}"))),
            Some(b'[') => self.array(depth + 1),
            Some(b'{') => self.object(depth + 1),
            Some(b'"') => {
                let text = self.string()?;
                Ok(Str::new(&mut self.thread.mutator, &text)?.value())
            }
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.take("true") => Ok(Value::TRUE),
            _ if self.take("false") => Ok(Value::FALSE),
            _ if self.take("null") => Ok(Value::NULL),
            _ => Err(self.expected("a value")),
        }
    }

    fn array(&mut self, depth: usize) -> Fallible<Value> {
        let first = self.pending.len();
        self.items(b']', |parser| {
            let element = parser.value(depth)?;
            parser.pending.push(element);
            Ok(())
        })?;
        let list = open_list(self.thread, &self.pending[first..])?;
        self.pending.truncate(first);
        Ok(list.value())
    }

    fn object(&mut self, depth: usize) -> Fallible<Value> {
        let (first, first_entry) = (self.pending.len(), self.entries.len());
        self.items(b'}', |parser| {
            if parser.next_byte() != Some(b'"') {
                return Err(parser.expected("a key in double quotes"));
            }
            let key = parser.string()?;
            if !parser.take_next(b':') {
                return Err(parser.expected("':'"));
            }
            let value = parser.value(depth)?;
            parser.pending.push(value);
            parser.entries.push((key, value));
            Ok(())
        })?;
        let map = DataMap::from_entries(self.thread, &self.entries[first_entry..])?;
        self.pending.truncate(first);
        self.entries.truncate(first_entry);
        Ok(map.value())
    }

    /// Reads from an opening bracket to its `closer`.
    fn items(&mut self, closer: u8, mut item: impl FnMut(&mut Self) -> Fallible<()>) -> Fallible<()> {
        self.at += 1;
        if self.take_next(closer) {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.take_next(closer) {
                return Ok(());
            }
            if !self.take_next(b',') {
                return Err(self.expected(format_args!("',' or '{}'", char::from(closer))));
            }
            if self.next_byte() == Some(closer) {
                return Err(self.fault(format_args!("a comma may not come before '{}'", char::from(closer))));
            }
        }
    }

    fn string(&mut self) -> Fallible<Cow<'a, str>> {
        let opening = self.at;
        self.at += 1;
        let mut text = Cow::Borrowed(self.take_while(is_plain));
        loop {
            match self.byte() {
                Some(b'"') => break,
                Some(b'\\') => {
                    let escaped = self.escape()?;
                    text.to_mut().push(escaped);
                    text.to_mut().push_str(self.take_while(is_plain));
                }
                Some(b'\n' | b'\r') | None => {
                    self.at = opening;
                    return Err(self.fault("the string that starts here does not end on its line"));
                }
                Some(code) => return Err(self.fault(format_args!("U+{code:04X} must be escaped in a string"))),
            }
        }
        self.at += 1;
        Ok(text)
    }

    fn escape(&mut self) -> Fallible<char> {
        let backslash = self.at;
        self.at += 1;
        let simple = match self.byte() {
            Some(same @ (b'"' | b'\\' | b'/')) => char::from(same),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            Some(b'u') => return self.unicode_escape(backslash),
            _ => return Err(self.expected(r#"one of " \ / b f n r t u after a backslash"#)),
        };
        self.at += 1;
        Ok(simple)
    }

    fn unicode_escape(&mut self, backslash: usize) -> Fallible<char> {
        self.at += 1;
        let first = self.code_unit()?;
        let second = if (0xD800..0xDC00).contains(&first) && self.take("\\u") { Some(self.code_unit()?) } else { None };
        char::decode_utf16([first].into_iter().chain(second)).next().and_then(Result::ok).ok_or_else(|| {
            self.at = backslash;
            self.fault(format_args!("\\u{first:04X} is half of a surrogate pair, without the other"))
        })
    }

    fn code_unit(&mut self) -> Fallible<u16> {
        (0..4).try_fold(0, |unit, _| {
            let digit = self.byte().and_then(|byte| char::from(byte).to_digit(16));
            let digit = digit.ok_or_else(|| self.expected("a hexadecimal digit"))?;
            self.at += 1;
            Ok(unit << 4 | digit as u16)
        })
    }

    fn number(&mut self) -> Fallible<Value> {
        let start = self.at;
        self.take("-");
        if matches!(self.digits()?.as_bytes(), [b'0', _, ..]) {
            self.at = start;
            return Err(self.fault("a number may not have a leading zero"));
        }
        let whole_end = self.at;
        if self.take(".") {
            self.digits()?;
        }
        if self.take("e") || self.take("E") {
            if !self.take("+") {
                self.take("-");
            }
            self.digits()?;
        }
        let text = &self.source[start..self.at];
        if self.at == whole_end
            && let Ok(number) = text.parse()
        {
            return Ok(Value::int(&mut self.thread.mutator, number)?);
        }
        match text.parse::<f64>() {
            Ok(x) if x.is_finite() => Ok(Value::float(&mut self.thread.mutator, x)?),
            _ => {
                self.at = start;
                Err(self.fault("the number is too large for a Float"))
            }
        }
    }

    fn digits(&mut self) -> Fallible<&'a str> {
        let digits = self.take_while(|byte| byte.is_ascii_digit());
        if digits.is_empty() { Err(self.expected("a digit")) } else { Ok(digits) }
    }

    fn byte(&self) -> Option<u8> {
        self.source.as_bytes().get(self.at).copied()
    }

    /// Skips white space.
    #[inline(always)]
    fn next_byte(&mut self) -> Option<u8> {
        while matches!(self.byte(), Some(b' ' | b'\t' | b'\n' | b'\r')) {
            self.at += 1;
        }
        self.byte()
    }

    fn take_next(&mut self, wanted: u8) -> bool {
        let found = self.next_byte() == Some(wanted);
        self.at += usize::from(found);
        found
    }

    #[inline(always)]
    fn take(&mut self, word: &str) -> bool {
        let found = self.source.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += if found { word.len() } else { 0 };
        found
    }

    /// `belongs` must treat all bytes outside ASCII alike.
    #[inline(always)]
    fn take_while(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        self.at += self.source.as_bytes()[start..].iter().take_while(|&&byte| belongs(byte)).count();
        &self.source[start..self.at]
    }

    #[cold]
    fn expected(&self, what: impl Display) -> Fault {
        self.fault(format_args!("expected {what}, found {}", describe_start(&self.source[self.at..])))
    }

    #[cold]
    fn fault(&self, what: impl Display) -> Fault {
        let before = nomvm_text::normalize_line_ends(self.source[..self.at].to_owned());
        let (line, column) = (before.split('\n').count(), before.chars().rev().take_while(|&c| c != '\n').count() + 1);
        Fault::new(ErrorClass::Format, format_args!("invalid JSON at line {line}, column {column}: {what}"))
    }
}

/// Whether a byte in a string stands for itself.
pub(super) fn is_plain(byte: u8) -> bool {
    byte >= b' ' && byte != b'"' && byte != b'\\'
}

/// Names what `rest` starts with, and above all what looks like something else.
fn describe_start(rest: &str) -> String {
    let Some(first) = rest.chars().next() else { return "the end of the text".to_owned() };
    let code = u32::from(first);
    match first {
        '‘' | '’' | '“' | '”' | '„' => format!("the curly quote {first} (U+{code:04X})"),
        '\u{A0}' | '\u{2007}' | '\u{202F}' => format!("a non-breaking space (U+{code:04X})"),
        '\u{FEFF}' => "a byte-order mark (U+FEFF)".to_owned(),
        '\'' => "a single quote".to_owned(),
        _ if rest.starts_with("//") || rest.starts_with("/*") => "a comment, which JSON does not have".to_owned(),
        _ if first.is_alphabetic() => {
            format!("'{}'", rest.chars().take_while(|c| c.is_alphanumeric()).take(30).collect::<String>())
        }
        _ if first.is_ascii_graphic() => format!("'{first}'"),
        _ => format!("U+{code:04X}"),
    }
}
