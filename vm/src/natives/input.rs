//! Reading lines from standard input.

use std::collections::VecDeque;
use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_8};
use parking_lot::Mutex;

use super::console::flush;
use super::waiting::{self, Errand};
use super::{Budget, Fallible, Fault, require};
use crate::error::ErrorClass;
use crate::native::natives;
use crate::string::Str;
use crate::thread::Thread;

natives! {
    "Console.ReadLine/0" => read_line,
}

/// What has been read from standard input, and not yet asked for.
#[derive(Default)]
pub(super) struct Input(Mutex<Reader>);

#[derive(Default)]
struct Reader {
    lines: Lines,
    /// A read that a halt left behind keeps what it gets for the next call.
    reading: Option<Errand<io::Result<Vec<u8>>>>,
}

fn read_line(thread: &mut Thread) -> Fallible<Option<Str>> {
    require(thread.vm().options.permissions.input, "reading standard input")?;
    let mut reader = waiting::lock(thread, &thread.vm().natives.input.0)?;
    let mut budget = Budget::new();
    while reader.lines.complete.is_empty() && !reader.lines.ended {
        flush(thread)?;
        budget.cover(thread, reader.lines.partial.len())?;
        let reading = reader.reading.take().map_or_else(|| Errand::start(read_some), Ok)?;
        let bytes = reader.reading.insert(reading).wait(thread)?;
        reader.reading = None;
        let unreadable = |error| Fault::new(ErrorClass::Io, format_args!("cannot read standard input: {error}"));
        reader.lines.feed(&bytes.map_err(unreadable)?);
    }
    match reader.lines.complete.pop_front() {
        Some(Ok(line)) => Ok(Some(Str::new(&mut thread.mutator, &line)?)),
        Some(Err(message)) => Err(Fault::new(ErrorClass::Io, message)),
        None => Ok(None),
    }
}

/// As much as there is now, or nothing at the end of the input.
fn read_some() -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; 256 << 10];
    loop {
        match io::stdin().read(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            length => return length.map(|length| bytes[..length].to_vec()),
        }
    }
}

/// Decodes a stream, and cuts it at LF, CRLF and CR, wherever its pieces happen to end.
#[derive(Default)]
struct Lines {
    /// A line with bytes that make no sense is the message about them.
    complete: VecDeque<Result<String, String>>,
    partial: String,
    fault: Option<String>,
    count: usize,
    after_return: bool,
    ended: bool,
    decoder: Option<Decoder>,
}

impl Lines {
    /// No bytes mark the end.
    fn feed(&mut self, mut bytes: &[u8]) {
        self.ended = bytes.is_empty();
        let mut decoder = self.decoder.take().unwrap_or_else(|| UTF_8.new_decoder());
        loop {
            let mut text = String::with_capacity(bytes.len() + 16);
            let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, self.ended);
            bytes = &bytes[read..];
            self.cut(&text);
            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => self.note_fault(decoder.encoding().name()),
            }
        }
        self.decoder = Some(decoder);
        if self.ended && (self.fault.is_some() || !self.partial.is_empty()) {
            self.end_line();
        }
    }

    fn cut(&mut self, text: &str) {
        for piece in text.split_inclusive(['\n', '\r']) {
            let ends_pair = self.after_return && piece == "\n";
            self.after_return = piece.ends_with('\r');
            match piece.strip_suffix(['\n', '\r']) {
                Some(_) if ends_pair => {}
                Some(rest) => {
                    self.partial.push_str(rest);
                    self.end_line();
                }
                None => self.partial.push_str(piece),
            }
        }
    }

    fn note_fault(&mut self, encoding: &str) {
        self.after_return = false;
        self.fault.get_or_insert_with(|| {
            let (line, column) = (self.count + 1, self.partial.chars().count() + 1);
            format!(
                "line {line}, column {column} of standard input is not valid {encoding}; if it is in a legacy code \
                 page such as Windows-1252, convert it to UTF-8"
            )
        });
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.partial);
        self.complete.push_back(self.fault.take().map_or(Ok(line), Err));
        self.count += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_of(bytes: &[u8], piece_length: usize) -> Vec<Result<String, String>> {
        let mut lines = Lines::default();
        bytes.chunks(piece_length).chain([&[][..]]).for_each(|piece| lines.feed(piece));
        lines.complete.into()
    }

    #[test]
    fn lines_do_not_depend_on_the_encoding_or_on_where_reads_end() {
        let text = "\u{FEFF}één\r\n\r\ntwo\rthree\nlast";
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            for piece_length in 1..=bytes.len() {
                assert_eq!(
                    lines_of(bytes, piece_length),
                    ["één", "", "two", "three", "last"].map(|line| Ok(line.into()))
                );
            }
        }
    }

    #[test]
    fn only_the_line_with_a_bad_byte_is_refused() {
        let lines = lines_of(b"good\ncaf\xE9 noir\nfine\n", 64);
        assert!(lines[1].as_ref().is_err_and(|message| message.starts_with("line 2, column 4 ")), "{lines:?}");
        assert_eq!([&lines[0], &lines[2]], [&Ok("good".into()), &Ok("fine".into())]);
    }
}
