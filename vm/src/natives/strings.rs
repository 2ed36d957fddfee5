//! The natives of `String`, but for those that search.

use std::fmt::Write;

use super::{Fallible, Fault};
use crate::error::ErrorClass;
use crate::heap::OutOfMemory;
use crate::native::natives;
use crate::string::{Str, Text};
use crate::thread::Thread;

natives! {
    "String.Length/0" [Nothing] => |_: &mut Thread, text: Str| text.len() as i64,
    "String.Hash/0" [Nothing] => |_: &mut Thread, text: Str| i64::from(text.hash()),
    "String.Get/1" [Nothing] => get,
    "String.CodeAt/1" [Nothing] => |_: &mut Thread, text: Str, index: i64| char_at(text, index).map(|c| c as i64),
    "String.Substring/2" [Nothing] => substring,
    "String.Compare/1" [Nothing] => |_: &mut Thread, text: Str, other: Str| text.cmp(&other) as i64,
    "String.FromCode/1" [Nothing] => from_code,
    "String.Trim/0" [Nothing] => |thread: &mut Thread, text: Str| {
        trim(thread, text, leading_space(text), trailing_space(text))
    },
    "String.TrimStart/0" [Nothing] => |thread: &mut Thread, text: Str| trim(thread, text, leading_space(text), 0),
    "String.TrimEnd/0" [Nothing] => |thread: &mut Thread, text: Str| trim(thread, text, 0, trailing_space(text)),
    "String.ToUpper/0" [Nothing] => |thread: &mut Thread, text: Str| recase(thread, text, str::to_uppercase),
    "String.ToLower/0" [Nothing] => |thread: &mut Thread, text: Str| recase(thread, text, str::to_lowercase),
    "String.Repeat/1" [Nothing] => repeat,
    "String.Reverse/0" [Nothing] => reverse,
    "String.IsLetter/0" [Nothing] => |_: &mut Thread, text: Str| consists_of(text, char::is_alphabetic),
    "String.IsDigit/0" [Nothing] => |_: &mut Thread, text: Str| consists_of(text, |c| c.is_ascii_digit()),
    "String.IsWhiteSpace/0" [Nothing] => |_: &mut Thread, text: Str| consists_of(text, char::is_whitespace),
    "IsIdentifier/1" => is_identifier,
    "Quoted/1" => |thread: &mut Thread, text: Str| Str::new(&mut thread.mutator, &quoted(text.text())),
}

/// The start of `text` as a string literal, for a message.
pub(super) fn excerpt(text: Str) -> String {
    const LONGEST: usize = 60;
    let shown = quoted(text.text().slice(0..text.len().min(LONGEST)));
    if text.len() > LONGEST { shown + "..." } else { shown }
}

fn quoted(text: Text<'_>) -> String {
    let mut literal = String::with_capacity(text.len() + 2);
    literal.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => literal.extend(['\\', c]),
            '\n' => literal.push_str("\\n"),
            '\r' => literal.push_str("\\r"),
            '\t' => literal.push_str("\\t"),
            '\0' => literal.push_str("\\0"),
            _ if c.is_control() => write!(literal, "\\u{{{:X}}}", c as u32).expect("a string takes any text"),
            _ => literal.push(c),
        }
    }
    literal.push('"');
    literal
}

#[inline(always)]
fn char_at(text: Str, index: i64) -> Fallible<char> {
    text.char_at(index as usize).ok_or_else(|| Fault::bad_index(index, text.len()))
}

fn get(thread: &mut Thread, text: Str, index: i64) -> Fallible<Str> {
    Ok(Str::from_char(&mut thread.mutator, char_at(text, index)?)?)
}

fn substring(thread: &mut Thread, text: Str, from: i64, to: i64) -> Fallible<Str> {
    if from < 0 || to < from || to as usize > text.len() {
        let length = text.len();
        return Err(Fault::new(
            ErrorClass::Index,
            format_args!("range {from}..{to} is out of range for length {length}"),
        ));
    }
    Ok(text.substring(&mut thread.mutator, from as usize..to as usize)?)
}

fn from_code(thread: &mut Thread, code: i64) -> Fallible<Str> {
    match u32::try_from(code).ok().and_then(char::from_u32) {
        Some(c) => Ok(Str::from_char(&mut thread.mutator, c)?),
        None => Err(Fault::new(ErrorClass::Format, format_args!("{code} is not the code of a Unicode character"))),
    }
}

fn leading_space(text: Str) -> usize {
    text.chars().take_while(|c| c.is_whitespace()).count()
}

fn trailing_space(text: Str) -> usize {
    text.chars().rev().take_while(|c| c.is_whitespace()).count()
}

fn trim(thread: &mut Thread, text: Str, leading: usize, trailing: usize) -> Result<Str, OutOfMemory> {
    text.substring(&mut thread.mutator, leading..leading.max(text.len() - trailing))
}

fn recase(thread: &mut Thread, text: Str, convert: fn(&str) -> String) -> Result<Str, OutOfMemory> {
    let before = text.to_str();
    let after = convert(&before);
    if after == before { Ok(text) } else { Str::new(&mut thread.mutator, &after) }
}

fn repeat(thread: &mut Thread, text: Str, times: i64) -> Fallible<Str> {
    let times = usize::try_from(times)
        .map_err(|_| Fault::new(ErrorClass::Index, format_args!("cannot repeat a string {times} times")))?;
    let repeated = text.repeat(&mut thread.mutator, times)?;
    thread.poll()?;
    Ok(repeated)
}

fn reverse(thread: &mut Thread, text: Str) -> Result<Str, OutOfMemory> {
    Str::new(&mut thread.mutator, &text.chars().rev().collect::<String>())
}

fn consists_of(text: Str, belongs: impl FnMut(char) -> bool) -> bool {
    !text.is_empty() && text.chars().all(belongs)
}

fn is_identifier(_: &mut Thread, text: Str) -> bool {
    consists_of(text, |c| c == '_' || c.is_alphanumeric()) && !text.char_at(0).is_some_and(char::is_numeric)
}
