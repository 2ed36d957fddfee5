//! Splits a file into tokens. It finds where literals end; `literal` works out their values.

use unicode_ident::{is_xid_continue, is_xid_start};

use crate::token::{T, Token};
use crate::{Diagnostic, FileId, Span};

/// The tokens of `text`, the last of which is `End`, and whether it ends inside a `/*` comment.
pub(crate) fn tokenize(file: FileId, text: &str, errors: &mut Vec<Diagnostic>) -> (Vec<Token>, bool) {
    let tokens = Vec::with_capacity(text.len() / 4);
    let mut lexer =
        Lexer { file, text, at: 0, starts_line: true, in_comment: false, tokens, holes: Vec::new(), errors };
    while let Some(c) = lexer.peek() {
        lexer.token(c);
    }
    lexer.push(T::End, text.len());
    (lexer.tokens, lexer.in_comment)
}

/// Whether `text` can be written as a name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(is_xid_continue) && T::of_word(text) == T::Name
}

fn starts_name(c: char) -> bool {
    c == '_' || is_xid_start(c)
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    starts_line: bool,
    in_comment: bool,
    tokens: Vec<Token>,
    /// The holes of interpolated strings that the lexer is inside.
    holes: Vec<Hole>,
    errors: &'a mut Vec<Diagnostic>,
}

struct Hole {
    string_start: usize,
    open_braces: u32,
}

impl Lexer<'_> {
    fn token(&mut self, c: char) {
        let start = self.at;
        let (second, third) = (self.byte(1), self.byte(2));
        match c {
            '\n' => {
                self.at += 1;
                self.starts_line = true;
            }
            _ if c.is_whitespace() || c == '\u{FEFF}' => self.at += c.len_utf8(),
            '#' => self.skip_while(|c| c != '\n'),
            '/' if second == b'/' => self.skip_while(|c| c != '\n'),
            '/' if second == b'*' => self.block_comment(),
            _ if starts_name(c) => {
                self.skip_while(is_xid_continue);
                self.push(T::of_word(&self.text[start..self.at]), start);
            }
            '0'..='9' => self.number(),
            '.' if second.is_ascii_digit() => self.number(),
            '?' if second == b'.' && third.is_ascii_digit() => self.take(T::Question, 1),
            '"' => self.string(),
            '$' if second == b'"' => {
                self.take(T::TemplateStart, 2);
                self.template(start);
            }
            '{' | '}' if !self.holes.is_empty() => self.brace_in_hole(c),
            '\'' | '`' | '‘' | '’' | '“' | '”' | '„' | '«' => self.foreign_string(c),
            _ => match T::of_symbol(&self.text.as_bytes()[start..]) {
                Some((kind, length)) => self.take(kind, length),
                None => self.stray(c),
            },
        }
    }

    fn block_comment(&mut self) {
        let start = self.at;
        let Some(length) = self.text[start + 2..].find("*/") else {
            let error = Diagnostic::error(self.span(start, start + 2), "this comment is never closed");
            self.errors.push(error.help("end it with `*/`"));
            self.at = self.text.len();
            self.in_comment = true;
            return;
        };
        self.at += length + 4;
        self.starts_line |= self.text[start..self.at].contains('\n');
    }

    /// Takes any letters that follow the digits as well, so that `12px` is one error.
    fn number(&mut self) {
        let start = self.at;
        let mut kind = T::Int;
        let digit = |c: char| c.is_ascii_digit() || c == '_';
        self.skip_while(digit);
        if self.byte(0) == b'.' && self.byte(1).is_ascii_digit() {
            kind = T::Float;
            self.at += 1;
            self.skip_while(digit);
        }
        let sign = usize::from(matches!(self.byte(1), b'+' | b'-'));
        if matches!(self.byte(0), b'e' | b'E') && self.byte(1 + sign).is_ascii_digit() {
            kind = T::Float;
            self.at += 1 + sign;
        }
        self.skip_while(is_xid_continue);
        self.push(kind, start);
    }

    fn string(&mut self) {
        let start = self.at;
        self.at += 1;
        loop {
            match self.peek() {
                Some('"') => break self.at += 1,
                Some('\n') | None => return self.unclosed_string(start, start),
                Some(c) => self.string_character(c),
            }
        }
        self.push(T::String, start);
    }

    /// Reads an interpolated string up to its next hole or its end.
    fn template(&mut self, string_start: usize) {
        let start = self.at;
        let ending = loop {
            match self.peek() {
                Some('"') => break T::TemplateEnd,
                Some(c @ ('{' | '}')) if self.byte(1) == c as u8 => self.at += 2,
                Some('{') => break T::HoleStart,
                Some('}') => {
                    let error = Diagnostic::error(self.span(self.at, self.at + 1), "this `}` closes nothing");
                    self.errors.push(error.help("write `}}` for a brace in an interpolated string"));
                    self.at += 1;
                }
                Some('\n') | None => return self.unclosed_string(string_start, start),
                Some('\\') if self.text[self.at..].starts_with("\\u{") => {
                    self.at += 3;
                    self.skip_while(|c| c.is_ascii_alphanumeric());
                    self.at += usize::from(self.byte(0) == b'}');
                }
                Some(c) => self.string_character(c),
            }
        };
        if self.at > start {
            self.push(T::Text, start);
        }
        self.take(ending, 1);
        if ending == T::HoleStart {
            self.holes.push(Hole { string_start, open_braces: 0 });
        }
    }

    fn string_character(&mut self, c: char) {
        self.at += c.len_utf8();
        if c == '\\' && matches!(self.byte(0), b'"' | b'\\') {
            self.at += 1;
        }
    }

    fn unclosed_string(&mut self, string_start: usize, token_start: usize) {
        let error = match self.holes.first() {
            Some(hole) => {
                Diagnostic::error(self.span(hole.string_start, self.at), "a `{` in this string is never closed")
                    .help("close it with `}`, or write `{{` for a brace")
            }
            None => Diagnostic::error(self.span(string_start, self.at), "this string is never closed")
                .help("end it with `\"` on the same line; write `\\n` for a line break"),
        };
        let curly = self.text[string_start..self.at].contains(['“', '”']);
        self.errors.push(if curly { error.note("a curly quote does not end a string") } else { error });
        self.holes.clear();
        self.push(T::Invalid, token_start);
    }

    fn brace_in_hole(&mut self, c: char) {
        let last = self.holes.len() - 1;
        let hole = &mut self.holes[last];
        if c == '{' {
            hole.open_braces += 1;
            self.take(T::OpenBrace, 1);
        } else if hole.open_braces > 0 {
            hole.open_braces -= 1;
            self.take(T::CloseBrace, 1);
        } else {
            let string_start = hole.string_start;
            self.holes.pop();
            self.take(T::HoleEnd, 1);
            self.template(string_start);
        }
    }

    /// Text in the quotes of another language, or of a word processor.
    fn foreign_string(&mut self, open: char) {
        let start = self.at;
        let (quotes, closers): (_, &[char]) = match open {
            '\'' => ("single quotes", &['\'']),
            '`' => ("backquotes", &['`']),
            '‘' | '’' => ("curly quotes", &['’', '‘', '\'']),
            _ => ("curly quotes", &['”', '“', '»', '"']),
        };
        self.at += open.len_utf8();
        let inside = self.at;
        self.skip_while(|c| c != '\n' && !closers.contains(&c));
        let contents = &self.text[inside..self.at];
        let help = match open {
            '`' => "write `\"text\"`, or `$\"sum {a + b}\"` to put values into it".to_owned(),
            _ if contents.len() <= 40 && !contents.contains('"') => format!("write `\"{contents}\"`"),
            _ => "use `\"`".to_owned(),
        };
        self.at += self.peek().filter(|&c| c != '\n').map_or(0, char::len_utf8);
        let message = format!("a string takes straight double quotes, not {quotes}");
        self.errors.push(Diagnostic::error(self.span(start, self.at), message).help(help));
        self.push(T::Invalid, start);
    }

    fn stray(&mut self, c: char) {
        let start = self.at;
        self.skip_while(|next| next == c);
        let code = format!("U+{:04X}", c as u32);
        let (name, meant) = match c {
            '–' => ("en dash", Some('-')),
            '—' => ("em dash", Some('-')),
            '−' => ("minus sign", Some('-')),
            '×' => ("multiplication sign", Some('*')),
            '÷' => ("division sign", Some('/')),
            '\u{37E}' => ("Greek question mark", Some(';')),
            '\u{FF01}'..='\u{FF5E}' => ("full-width character", char::from_u32(c as u32 - 0xFEE0)),
            '\u{200B}' => ("zero-width space", None),
            '\u{AD}' | '\u{200C}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => {
                ("invisible character", None)
            }
            _ if c.is_control() => ("control character", None),
            _ => ("", None),
        };
        let message = match name {
            "" if c.is_ascii() => format!("unexpected character `{c}`"),
            "" => format!("unexpected character `{c}` ({code})"),
            _ => format!("unexpected {name} ({code})"),
        };
        let error = Diagnostic::error(self.span(start, self.at), message);
        self.errors.push(match meant {
            Some(meant) => error.help(format!("write `{meant}`")),
            None => error,
        });
        self.push(T::Invalid, start);
    }

    fn peek(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    fn skip_while(&mut self, keep: impl Fn(char) -> bool) {
        let rest = &self.text[self.at..];
        self.at += rest.find(|c| !keep(c)).unwrap_or(rest.len());
    }

    fn take(&mut self, kind: T, length: usize) {
        self.at += length;
        self.push(kind, self.at - length);
    }

    fn push(&mut self, kind: T, start: usize) {
        let starts_line = std::mem::take(&mut self.starts_line);
        self.tokens.push(Token { kind, span: self.span(start, self.at), starts_line });
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span { file: self.file, start: start as u32, end: end as u32 }
    }
}
