//! Reporting syntax errors, and finding a place to go on from.

use std::fmt::Display;

use super::{Failed, Grammar, Parse, Parser};
use crate::token::{T, Token};
use crate::{Diagnostic, Span};

/// Finds the partner of each opening bracket, and says whether all braces have one. A `<` gets the `>` that would
/// close it if it opened type arguments.
pub(super) fn pair_brackets(tokens: &[Token]) -> (Vec<u32>, bool) {
    let mut partners = vec![0; tokens.len()];
    let mut open: Vec<(usize, T)> = Vec::new();
    let mut angles = Vec::new();
    let mut balanced = true;
    for (index, token) in tokens.iter().enumerate() {
        match token.kind {
            T::OpenParen => open.push((index, T::CloseParen)),
            T::OpenBracket => open.push((index, T::CloseBracket)),
            T::OpenBrace => open.push((index, T::CloseBrace)),
            T::CloseBrace => match std::iter::from_fn(|| open.pop()).find(|&(_, close)| close == T::CloseBrace) {
                Some((opener, _)) => partners[opener] = index as u32,
                None => balanced = false,
            },
            T::CloseParen | T::CloseBracket => {
                if let Some((opener, _)) = open.pop_if(|(_, close)| *close == token.kind) {
                    partners[opener] = index as u32;
                }
            }
            T::Less => angles.push(index),
            T::Greater => {
                if let Some(opener) = angles.pop() {
                    partners[opener] = index as u32;
                }
            }
            T::Semicolon => angles.clear(),
            _ => {}
        }
    }
    (partners, balanced && open.iter().all(|&(_, close)| close != T::CloseBrace))
}

impl Parser<'_> {
    /// Reports an error that does not stop the parser.
    pub(super) fn report(&mut self, error: Diagnostic) {
        if !self.on_trial {
            self.errors.push(error);
        }
    }

    pub(super) fn fail<N>(&mut self, error: Diagnostic) -> Parse<N> {
        if !self.on_trial && self.last_failure.replace(self.next) != Some(self.next) {
            self.first_failure.get_or_insert(self.next);
            if !self.at(T::Invalid) && !self.follows_invalid(self.next) {
                self.errors.push(error);
            }
        }
        Err(Failed)
    }

    /// Whether the lexer has reported the text just before the token at `index`.
    pub(super) fn follows_invalid(&self, index: usize) -> bool {
        index > 0 && self.tokens[index - 1].kind == T::Invalid
    }

    #[cold]
    pub(super) fn expected<N>(&mut self, what: impl Display) -> Parse<N> {
        if self.on_trial {
            return Err(Failed);
        }
        let error = self.expectation(what);
        self.fail(match self.habit() {
            Some(help) => error.help(help),
            None => error,
        })
    }

    /// What is missing at the end of a line is reported there, not at whatever starts the next.
    pub(super) fn expectation(&self, what: impl Display) -> Diagnostic {
        let token = self.token(self.next);
        let text = self.text_of(token.span);
        let found = match token.kind {
            T::End => "the end of the file".to_owned(),
            T::String | T::TemplateStart | T::Text => "a string".to_owned(),
            T::Int | T::Float => "a number".to_owned(),
            kind if kind.is_reserved() => format!("the reserved word `{text}`"),
            _ => format!("`{text}`"),
        };
        let previous = self.token(self.next.saturating_sub(1));
        let line_is_complete = matches!(previous.kind, T::Semicolon | T::OpenBrace | T::CloseBrace | T::Comma);
        let at_line_end = token.kind == T::End || token.starts_line && !line_is_complete && self.next > 0;
        let span = if at_line_end { Span { start: previous.span.end, ..previous.span } } else { token.span };
        Diagnostic::error(span, format!("expected {what}, found {found}"))
    }

    /// Takes the `;` that ends a statement. If only that is missing from a line, reports it and goes on.
    pub(super) fn semicolon(&mut self) -> Parse<()> {
        if self.eat(T::Semicolon) || self.at(T::End) && self.grammar == Grammar::Interactive {
            return Ok(());
        }
        if !self.token(self.next).starts_line && !matches!(self.kind(), T::CloseBrace | T::End) {
            return self.expected("`;`");
        }
        let end = self.previous_span();
        let error = Diagnostic::error(Span { start: end.end, ..end }, "expected `;` at the end of this statement");
        self.fail::<()>(error.label("add `;` here")).or(Ok(()))
    }

    /// Parses items up to the `}` that matches the `{` here, going on after one that fails.
    pub(super) fn braced(&mut self, mut item: impl FnMut(&mut Self) -> Parse<()>) -> Parse<Span> {
        let open = self.span();
        self.expect(T::OpenBrace)?;
        while !self.eat(T::CloseBrace) {
            if self.at(T::End) {
                let error = Diagnostic::error(open, "this `{` is never closed");
                let _ = self.fail::<()>(error.help("a `}` is missing, for this block or one inside it"));
                break;
            }
            self.recovering(&mut item);
        }
        Ok(self.since(open))
    }

    /// Parses one statement or declaration, and skips the rest of it if it fails. Says whether it went well.
    pub(super) fn recovering(&mut self, item: impl FnOnce(&mut Self) -> Parse<()>) -> bool {
        let start = self.next;
        if self.eat(T::Semicolon) || item(self).is_ok() {
            return true;
        }
        self.skip_item(start);
        let names = self.tokens[start..self.next].iter().filter(|token| token.kind == T::Name);
        let names: Vec<_> = names.map(|token| self.text_of(token.span).into()).collect();
        self.skipped_names.extend(names);
        false
    }

    /// Moves past the item that starts at the token `start` and has failed at the current one.
    fn skip_item(&mut self, start: usize) {
        let failure = self.next;
        self.next = start;
        loop {
            let token = self.token(self.next);
            let past_failure = self.next >= failure && self.next > start;
            if token.kind == T::End || past_failure && (token.kind == T::CloseBrace || self.starts_item()) {
                return;
            }
            self.next += self.after_group(0).filter(|_| token.kind != T::Less).unwrap_or(1);
            let ends_item = match token.kind {
                T::Semicolon | T::CloseBrace => true,
                T::OpenBrace | T::Invalid => self.token(self.next).starts_line,
                _ => false,
            };
            let continues = matches!(self.kind(), T::Else | T::ElseIf) || matches!(self.word(0), "catch" | "finally");
            if ends_item && !continues && self.next >= failure {
                return;
            }
        }
    }

    fn starts_item(&self) -> bool {
        use T::*;
        let token = self.token(self.next);
        let after_header = self.tokens[self.next - 1].kind == CloseParen && matches!(token.kind, Return | Throw);
        let begins = matches!(
            token.kind,
            Class
                | Interface
                | Fun
                | Constructor
                | Public
                | Private
                | Protected
                | Static
                | Abstract
                | Var
                | If
                | While
                | For
                | Foreach
                | Return
                | Throw
                | Try
                | Namespace
                | Using
        );
        token.starts_line && (begins && !after_header || self.peek(0) == Name && self.peek(1) == Name)
    }
}
