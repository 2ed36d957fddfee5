//! The natives of `String` that search, split and replace, each in time linear in the text.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;

use super::arrays::StringList;
use super::{Budget, Fallible, Fault};
use crate::array::ListRef;
use crate::native::natives;
use crate::string::{Str, Text};
use crate::thread::Thread;

natives! {
    "String.IndexOf/2" [Nothing] => index_of,
    "String.LastIndexOf/1" [Nothing] => last_index_of,
    "String.StartsWith/1" [Nothing] => |_: &mut Thread, text: Str, part: Str| occurs_at(text, part, 0),
    "String.EndsWith/1" [Nothing] => ends_with,
    "String.Split/1" [Nothing] => split,
    "String.Lines/0" [Nothing] => lines,
    "String.Words/0" [Nothing] => words,
    "String.Replace/2" [Nothing] => replace,
}

/// A text and a part to look for, both as bytes of the text's width.
struct Search {
    text: &'static [u8],
    part: Cow<'static, [u8]>,
    width: usize,
}

impl Search {
    /// `None` if the part cannot occur: only a wide string has wide characters.
    fn new(text: Str, part: Str) -> Option<Search> {
        let (part, width) = match (text.text(), part.text()) {
            (Text::Narrow(_), Text::Wide(_)) => return None,
            (Text::Narrow(_), Text::Narrow(codes)) => (Cow::Borrowed(codes), 1),
            (Text::Wide(_), part) => (part.chars().flat_map(|c| u32::from(c).to_ne_bytes()).collect(), 4),
        };
        Some(Search { text: text.text().bytes(), part, width })
    }

    /// The index of the first occurrence at or after `from`.
    fn first(&self, from: usize) -> Option<usize> {
        let mut start = from * self.width;
        loop {
            let rest = self.text.get(start..)?;
            let found = start
                + match *self.part {
                    [byte] => memchr::memchr(byte, rest)?,
                    _ => memmem::find(rest, &self.part)?,
                };
            // The bytes may also match across the borders of wide characters.
            if found & (self.width - 1) == 0 {
                return Some(found >> self.width.trailing_zeros());
            }
            start = found.next_multiple_of(self.width);
        }
    }

    fn last(&self) -> Option<usize> {
        let mut end = self.text.len();
        loop {
            let found = memmem::rfind(&self.text[..end], &self.part)?;
            if found.is_multiple_of(self.width) {
                return Some(found / self.width);
            }
            end = found + self.part.len() - 1;
        }
    }
}

fn index_of(_: &mut Thread, text: Str, part: Str, from: i64) -> Fallible<i64> {
    if from as usize > text.len() {
        return Err(Fault::bad_index(from, text.len()));
    }
    Ok(Search::new(text, part).and_then(|search| search.first(from as usize)).map_or(-1, |index| index as i64))
}

fn last_index_of(_: &mut Thread, text: Str, part: Str) -> i64 {
    Search::new(text, part).and_then(|search| search.last()).map_or(-1, |index| index as i64)
}

fn ends_with(_: &mut Thread, text: Str, part: Str) -> bool {
    text.len().checked_sub(part.len()).is_some_and(|start| occurs_at(text, part, start))
}

fn occurs_at(text: Str, part: Str, start: usize) -> bool {
    start + part.len() <= text.len()
        && match (text.text().slice(start..start + part.len()), part.text()) {
            (Text::Narrow(found), Text::Narrow(part)) => found == part,
            (found, part) => found.chars().eq(part.chars()),
        }
}

fn split(thread: &mut Thread, text: Str, separator: Str) -> Fallible<ListRef> {
    if separator.is_empty() {
        return pieces(thread, text, (0..text.len()).map(|index| index..index + 1));
    }
    pieces(thread, text, between(text, separator))
}

fn lines(thread: &mut Thread, text: Str) -> Fallible<ListRef> {
    let mut start = 0;
    let lines = std::iter::from_fn(|| {
        let rest = text.text().slice(start..text.len());
        let length = match rest {
            _ if rest.is_empty() => return None,
            Text::Narrow(codes) => memchr::memchr2(b'\n', b'\r', codes),
            Text::Wide(chars) => chars.iter().position(|c| matches!(c, '\n' | '\r')),
        };
        let line = start..start + length.unwrap_or(rest.len());
        let is_pair = (text.char_at(line.end), text.char_at(line.end + 1)) == (Some('\r'), Some('\n'));
        start = text.len().min(line.end + 1 + usize::from(is_pair));
        Some(line)
    });
    pieces(thread, text, lines)
}

fn words(thread: &mut Thread, text: Str) -> Fallible<ListRef> {
    let is_space = |index: usize| text.char_at(index).is_none_or(char::is_whitespace);
    let mut end = 0;
    let words = std::iter::from_fn(|| {
        let start = (end..text.len()).find(|&index| !is_space(index))?;
        end = (start..=text.len()).find(|&index| is_space(index))?;
        Some(start..end)
    });
    pieces(thread, text, words)
}

fn pieces(thread: &mut Thread, text: Str, ranges: impl Iterator<Item = Range<usize>>) -> Fallible<ListRef> {
    let list = StringList::new(thread)?;
    for range in ranges {
        let piece = text.substring(&mut thread.mutator, range)?;
        list.push(thread, piece)?;
    }
    Ok(list.0)
}

/// The ranges before, between and after the occurrences of `part`. An empty one occurs around every character.
fn between(text: Str, part: Str) -> impl Iterator<Item = Range<usize>> {
    let search = Search::new(text, part);
    let (mut start, mut search_from) = (Some(0), 0);
    std::iter::from_fn(move || {
        let from = start?;
        let found = search.as_ref().and_then(|search| search.first(search_from));
        start = found.map(|index| index + part.len());
        search_from = found.unwrap_or(0) + part.len().max(1);
        Some(from..found.unwrap_or(text.len()))
    })
}

fn replace(thread: &mut Thread, text: Str, part: Str, replacement: Str) -> Fallible<Str> {
    let mut kept = between(text, part).peekable();
    if !part.is_empty() && kept.peek() == Some(&(0..text.len())) {
        return Ok(text);
    }
    let replaced = match (text.text(), replacement.text()) {
        (Text::Narrow(codes), Text::Narrow(filler)) => {
            let codes = join(thread, codes, kept, filler)?;
            Str::from_text(&mut thread.mutator, Text::Narrow(&codes))
        }
        _ => {
            let [chars, filler] = [text, replacement].map(|string| string.chars().collect::<Vec<char>>());
            let chars = join(thread, &chars, kept, &filler)?;
            Str::from_text(&mut thread.mutator, Text::Wide(&chars))
        }
    };
    Ok(replaced?)
}

/// The `kept` ranges of `text`, with `filler` between them.
fn join<T: Copy>(
    thread: &mut Thread,
    text: &[T],
    kept: impl Iterator<Item = Range<usize>>,
    filler: &[T],
) -> Fallible<Vec<T>> {
    let (mut joined, mut budget) = (Vec::with_capacity(text.len()), Budget::new());
    for (index, range) in kept.enumerate() {
        let filler = if index == 0 { &[] } else { filler };
        budget.cover(thread, joined.len() + filler.len() + range.len())?;
        joined.extend_from_slice(filler);
        joined.extend_from_slice(&text[range]);
    }
    Ok(joined)
}
