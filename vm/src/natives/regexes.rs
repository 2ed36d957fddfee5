//! The natives of `Regex`. The `regex` crate searches UTF-8 and cannot be interrupted, so offsets are converted to code
//! points, and a search that may take long runs as an errand.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use regex::Regex;

use super::arrays::result_descriptor;
use super::strings::excerpt;
use super::waiting::Errand;
use super::{Fallible, Fault};
use crate::array::ArrayRef;
use crate::error::ErrorClass;
use crate::heap::{ObjectRef, OutOfMemory};
use crate::native::natives;
use crate::routine::Routine;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "CompiledRegex._Compile/1" => compile,
    "CompiledRegex.IsMatch/1" => is_match,
    "CompiledRegex.GroupBounds/2" => group_bounds,
    "CompiledRegex.GroupCount/0" => |_: &mut Thread, this: ObjectRef| compiled(this).regex.captures_len() as i64 - 1,
    "CompiledRegex.GroupNumber/1" => group_number,
    "CompiledRegex.Replace/2" => replace,
    "Regex.Escape/1" => |thread: &mut Thread, text: Str| Str::new(&mut thread.mutator, &regex::escape(&text.to_str())),
}

const PAYLOAD_SLOT: usize = 0;

/// A search of up to this many code points times `Compiled::weight` is over within milliseconds.
const QUICK_WORK: usize = 1 << 22;

struct Compiled {
    regex: Regex,
    /// A guess at the number of states, each of which the slowest search may visit for each character.
    weight: usize,
}

/// What stops a search between two matches.
struct Limits {
    memory: usize,
    abandoned: Arc<AtomicBool>,
}

impl Limits {
    fn allow(&self, bytes: usize) -> Result<(), OutOfMemory> {
        if bytes > self.memory || self.abandoned.load(Ordering::Relaxed) { Err(OutOfMemory) } else { Ok(()) }
    }
}

fn compile(thread: &mut Thread, this: ObjectRef, pattern: Str) -> Fallible<()> {
    let source = pattern.to_str();
    let regex = thread.mutator.blocking(|| Regex::new(&source)).map_err(|error| {
        let explanation = error.to_string();
        let cause = explanation.rsplit_once("error: ").map_or(&*explanation, |(_, cause)| cause);
        // Where there is a place, the line above the cause marks it, indented by four.
        let marks = explanation.lines().rev().nth(1).filter(|_| !source.contains('\n'));
        let column = marks.and_then(|line| line.find('^')?.checked_sub(3));
        let place = column.map_or(String::new(), |column| format!(" at column {column}"));
        Fault::new(ErrorClass::Format, format_args!("invalid pattern {}{place}: {cause}", excerpt(pattern)))
    })?;
    let repeats = source.split('{').skip(1).filter_map(|rest| {
        rest.split('}').next()?.split(',').filter_map(|count| count.trim().parse::<usize>().ok()).max()
    });
    let weight = repeats.fold(source.len() + 1, |weight, count| weight.saturating_mul(count.max(1))).min(1 << 19);
    thread.mutator.attach(this, PAYLOAD_SLOT, Arc::new(Compiled { regex, weight }))?;
    Ok(thread.mutator.resize_payload(this, PAYLOAD_SLOT, (16 << 10) + 16 * weight)?)
}

fn compiled(this: ObjectRef) -> Arc<Compiled> {
    this.payload::<Arc<Compiled>>(PAYLOAD_SLOT).expect("the constructor compiles the pattern").clone()
}

/// Runs `work` on `text`, such that the limits hold. A search for every match may go over the text once for each.
fn search<T: Send + 'static>(
    thread: &mut Thread,
    this: ObjectRef,
    text: Str,
    passes: usize,
    work: impl FnOnce(&Regex, &str, &Limits) -> Result<T, OutOfMemory> + Send + 'static,
) -> Fallible<T> {
    let (compiled, text) = (compiled(this), text.to_str());
    let abandoned = Arc::new(AtomicBool::new(false));
    let limits = Limits { memory: thread.vm().heap.limit().min(Str::MAX_LENGTH), abandoned: abandoned.clone() };
    if text.len().saturating_mul(compiled.weight.max(passes)) <= QUICK_WORK {
        return Ok(work(&compiled.regex, &text, &limits)?);
    }
    let text = text.into_owned();
    let result = Errand::start(move || work(&compiled.regex, &text, &limits))?.wait(thread);
    abandoned.store(true, Ordering::Relaxed);
    Ok(result??)
}

fn is_match(thread: &mut Thread, this: ObjectRef, text: Str) -> Fallible<bool> {
    search(thread, this, text, 1, |regex, text, _| Ok(regex.is_match(text)))
}

/// For each of up to `most` matches, the start and the end of each group, or -1 twice.
fn group_bounds(
    thread: &mut Thread,
    routine: &'static Routine,
    this: ObjectRef,
    text: Str,
    most: i64,
) -> Fallible<ArrayRef> {
    let most = most as usize;
    let bounds = search(thread, this, text, most.min(text.len()), move |regex, text, limits| {
        let mut bounds: Vec<i64> = Vec::new();
        let mut cursor = Cursor { text, byte: 0, index: 0 };
        let mut add = |group: Option<regex::Match<'_>>| {
            bounds
                .extend(group.map_or([-1; 2], |group| [group.start(), group.end()].map(|byte| cursor.index_of(byte))));
            limits.allow(size_of_val(&*bounds))
        };
        if regex.captures_len() == 1 {
            regex.find_iter(text).take(most).map(Some).try_for_each(add)?;
        } else {
            regex.captures_iter(text).take(most).try_for_each(|groups| groups.iter().try_for_each(&mut add))?;
        }
        Ok(bounds)
    })?;
    let layout = &result_descriptor(thread.vm(), routine)?.layout;
    let array = ArrayRef::vacant(&mut thread.mutator, layout, bounds.len())?;
    for (index, &bound) in bounds.iter().enumerate() {
        array.set_raw(&thread.mutator, index, bound as u64);
    }
    Ok(array)
}

/// Converts offsets in bytes to indices of code points, at a cost that depends on the distance from the last one.
struct Cursor<'a> {
    text: &'a str,
    byte: usize,
    index: usize,
}

impl Cursor<'_> {
    fn index_of(&mut self, byte: usize) -> i64 {
        let distance = self.text[byte.min(self.byte)..byte.max(self.byte)].chars().count();
        self.index = if byte < self.byte { self.index - distance } else { self.index + distance };
        self.byte = byte;
        self.index as i64
    }
}

fn group_number(_: &mut Thread, this: ObjectRef, group: Value) -> Fallible<i64> {
    let compiled = compiled(this);
    if let Some(name) = group.as_str() {
        let found = compiled.regex.capture_names().position(|known| known.is_some_and(|known| name == *known));
        let missing = || Fault::new(ErrorClass::Key, format_args!("the pattern has no group {}", excerpt(name)));
        return found.map(|number| number as i64).ok_or_else(missing);
    }
    match group.as_int().unwrap_or(-1) {
        number if (number as usize) < compiled.regex.captures_len() => Ok(number),
        number => Err(Fault::new(ErrorClass::Index, format_args!("the pattern has no group {number}"))),
    }
}

/// A part of a replacement.
enum Piece {
    Text(String),
    Group(usize),
}

/// `$1st` is group 1 and then `st`, as in other languages, and naming a group that the pattern lacks is an error.
fn pieces(regex: &Regex, mut replacement: &str) -> Fallible<Vec<Piece>> {
    let mut pieces = Vec::new();
    while let Some((before, after)) = replacement.split_once('$') {
        pieces.push(Piece::Text(before.to_owned()));
        let digits = after.bytes().take_while(u8::is_ascii_digit).count();
        let braced = after.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let Some((group, rest)) = braced.or((digits > 0).then(|| after.split_at(digits))) else {
            pieces.push(Piece::Text("$".to_owned()));
            replacement = after.strip_prefix('$').unwrap_or(after);
            continue;
        };
        let number = group.parse().ok().filter(|&number| number < regex.captures_len());
        let number = number.or_else(|| regex.capture_names().position(|name| name == Some(group)));
        let missing = || Fault::new(ErrorClass::Format, format_args!("the pattern has no group {group} to insert"));
        pieces.push(Piece::Group(number.ok_or_else(missing)?));
        replacement = rest;
    }
    pieces.push(Piece::Text(replacement.to_owned()));
    Ok(pieces)
}

fn replace(thread: &mut Thread, this: ObjectRef, text: Str, replacement: Str) -> Fallible<Str> {
    let pieces = pieces(&compiled(this).regex, &replacement.to_str())?;
    let passes = text.len().max(replacement.len());
    let replaced = search(thread, this, text, passes, move |regex, text, limits| {
        let (mut replaced, mut done) = (String::new(), 0);
        for groups in regex.captures_iter(text) {
            replaced.push_str(&text[done..groups.get_match().start()]);
            done = groups.get_match().end();
            for piece in &pieces {
                replaced.push_str(match piece {
                    Piece::Text(literal) => literal,
                    Piece::Group(number) => groups.get(*number).map_or("", |group| group.as_str()),
                });
                limits.allow(replaced.len())?;
            }
        }
        Ok(replaced + &text[done..])
    })?;
    Ok(Str::new(&mut thread.mutator, &replaced)?)
}
