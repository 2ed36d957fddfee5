//! A recursive-descent parser that goes on after an error.
//!
//! Only types are ever parsed on trial. They nest no deeper than [`MAX_TYPE_DEPTH`], and brackets are paired
//! beforehand, so parsing takes linear time.

mod class;
mod control;
mod declaration;
mod expression;
mod habits;
mod literal;
mod primary;
mod recovery;
mod statement;
mod type_expr;

use crate::ast::{Ident, MAX_DEPTH, Module};
use crate::token::{T, Token};
use crate::{Diagnostic, FileId, SourceMap, Span, lexer};

/// How deeply types, classes and namespaces may nest.
pub const MAX_TYPE_DEPTH: u32 = 200;

/// A file's tree and its syntax errors.
#[derive(Debug)]
pub struct Parsed {
    pub module: Module,
    pub errors: Vec<Diagnostic>,
    /// The names in text that was skipped after an error. That text may have declared them.
    pub skipped_names: Vec<Box<str>>,
    /// False if braces do not pair up, so that the tree's outline is a guess.
    pub reliable: bool,
    /// Whether the first error is that the text ends too soon, so that more lines could mend it.
    pub unfinished: bool,
}

/// What a text is meant to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grammar {
    File,
    /// Like a file, but the last `;` may be left out.
    Interactive,
}

/// Parses a file. Call it, and drop its result, inside [`with_deep_stack`](crate::with_deep_stack).
pub fn parse(sources: &SourceMap, file: FileId, grammar: Grammar) -> Parsed {
    let text = &sources.file(file).text;
    let mut errors = Vec::new();
    let (tokens, ends_in_comment) = lexer::tokenize(file, text, &mut errors);
    let (partners, reliable) = recovery::pair_brackets(&tokens);
    let mut parser = Parser {
        text,
        grammar,
        tokens,
        partners,
        next: 0,
        errors,
        first_failure: None,
        last_failure: None,
        skipped_names: Vec::new(),
        on_trial: false,
        colon_is_taken: false,
        depth: 0,
        deepest: 0,
        type_depth: 0,
        file_namespace: None,
    };
    let module = parser.module(file);
    let unfinished = parser
        .first_failure
        .map_or(ends_in_comment, |token| token == parser.tokens.len() - 1 && !parser.follows_invalid(token));
    Parsed {
        module,
        errors: parser.errors,
        skipped_names: parser.skipped_names,
        reliable: reliable && !ends_in_comment,
        unfinished,
    }
}

/// The parser has reported an error and gives up on the current statement or declaration.
struct Failed;

type Parse<N> = Result<N, Failed>;

struct Parser<'a> {
    text: &'a str,
    grammar: Grammar,
    tokens: Vec<Token>,
    /// For each opening bracket, the index of its closing one; otherwise zero.
    partners: Vec<u32>,
    next: usize,
    errors: Vec<Diagnostic>,
    first_failure: Option<usize>,
    /// The token at which the last error arose. A second error there would only echo the first.
    last_failure: Option<usize>,
    skipped_names: Vec<Box<str>>,
    on_trial: bool,
    /// Whether a `:` here belongs to a conditional or a range rather than to a lambda.
    colon_is_taken: bool,
    depth: u32,
    /// The depth of the deepest node in the current chain of operators.
    deepest: u32,
    type_depth: u32,
    /// The index, among the declarations, of a `namespace A.B;`.
    file_namespace: Option<usize>,
}

impl<'a> Parser<'a> {
    fn token(&self, index: usize) -> Token {
        self.tokens[index.min(self.tokens.len() - 1)]
    }

    fn peek(&self, ahead: usize) -> T {
        self.token(self.next + ahead).kind
    }

    fn kind(&self) -> T {
        self.peek(0)
    }

    fn at(&self, kind: T) -> bool {
        self.kind() == kind
    }

    fn span(&self) -> Span {
        self.token(self.next).span
    }

    fn previous_span(&self) -> Span {
        self.token(self.next.saturating_sub(1)).span
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous_span())
    }

    fn text_of(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// The text of the token `ahead` if it is a name, which may be a contextual keyword.
    fn word(&self, ahead: usize) -> &'a str {
        let token = self.token(self.next + ahead);
        if token.kind == T::Name { self.text_of(token.span) } else { "" }
    }

    /// Whether the token `ahead` is `kind`, with no space before it.
    fn touches(&self, ahead: usize, kind: T) -> bool {
        let token = self.token(self.next + ahead);
        token.kind == kind && token.span.start == self.token(self.next + ahead - 1).span.end
    }

    /// How far ahead the token lies that follows the bracketed group which opens `ahead`.
    fn after_group(&self, ahead: usize) -> Option<usize> {
        let partner = *self.partners.get(self.next + ahead)? as usize;
        (partner != 0).then(|| partner + 1 - self.next)
    }

    /// Whether parentheses open `ahead` and are followed by `follower`.
    fn parens_then(&self, ahead: usize, follower: T) -> bool {
        self.peek(ahead) == T::OpenParen && self.after_group(ahead).is_some_and(|after| self.peek(after) == follower)
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.next += usize::from(!self.at(T::End));
        span
    }

    fn eat(&mut self, kind: T) -> bool {
        let found = self.at(kind);
        self.next += usize::from(found);
        found
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.word(0) == word && self.eat(T::Name)
    }

    fn expect(&mut self, kind: T) -> Parse<()> {
        if self.eat(kind) { Ok(()) } else { self.expected(format_args!("`{}`", kind.spelling())) }
    }

    fn expect_word(&mut self, word: &str) -> Parse<()> {
        if self.eat_word(word) { Ok(()) } else { self.expected(format_args!("`{word}`")) }
    }

    fn take_ident(&mut self) -> Ident {
        let span = self.advance();
        Ident { text: self.text_of(span).into(), span }
    }

    fn name(&mut self) -> Parse<Ident> {
        if self.at(T::Name) { Ok(self.take_ident()) } else { self.expected("a name") }
    }

    /// A name where a reserved word cannot be misread, as after a dot.
    fn member_name(&mut self) -> Parse<Ident> {
        if self.kind().is_reserved() { Ok(self.take_ident()) } else { self.name() }
    }

    fn map_key(&mut self) -> Parse<Ident> {
        match self.kind() {
            T::String => Ok(Ident { span: self.span(), text: self.string_literal() }),
            kind if kind == T::Name || kind.is_reserved() => Ok(self.take_ident()),
            _ => self.expected("a key, which is a name or a string"),
        }
    }

    fn dotted_name(&mut self) -> Parse<Vec<Ident>> {
        self.separated(T::Dot, Self::name)
    }

    /// One item or more.
    fn separated<N>(&mut self, separator: T, mut item: impl FnMut(&mut Self) -> Parse<N>) -> Parse<Vec<N>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Items between brackets, separated by commas. A last comma is allowed.
    fn list<N>(&mut self, open: T, close: T, mut item: impl FnMut(&mut Self) -> Parse<N>) -> Parse<Vec<N>> {
        self.expect(open)?;
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(T::Comma) && !self.at(close) {
                return self.expected(format_args!("`,` or `{}`", close.spelling()));
            }
        }
        Ok(items)
    }

    fn parenthesized<N>(&mut self, inside: impl FnOnce(&mut Self) -> Parse<N>) -> Parse<N> {
        self.expect(T::OpenParen)?;
        let node = inside(self)?;
        self.expect(T::CloseParen)?;
        Ok(node)
    }

    /// Runs `parse` without reporting anything or moving on.
    fn trial<N>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<N>) -> Option<N> {
        let (next, on_trial) = (self.next, std::mem::replace(&mut self.on_trial, true));
        let outcome = parse(self);
        (self.next, self.on_trial) = (next, on_trial);
        outcome.ok()
    }

    /// Parses a child node.
    fn nested<N>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<N>) -> Parse<N> {
        if self.depth >= MAX_DEPTH {
            return self.too_deep();
        }
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        let node = parse(self);
        self.depth -= 1;
        node
    }

    /// Parses a chain of operators, each of which calls `deepen` as it pushes all before it one level down.
    fn chain<N>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<N>) -> Parse<N> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let node = parse(self);
        self.deepest = if node.is_ok() { self.deepest.max(outer) } else { outer };
        node
    }

    fn deepen(&mut self) -> Parse<()> {
        self.deepest += 1;
        if self.deepest > MAX_DEPTH { self.too_deep() } else { Ok(()) }
    }

    fn too_deep<N>(&mut self) -> Parse<N> {
        let error = Diagnostic::error(self.span(), "this code is nested too deeply")
            .note(format!("the limit is {MAX_DEPTH} levels, and each operator of a chain counts as one"));
        self.fail(error.help("keep parts of it in variables or functions"))
    }

    /// Parses a type, a class or a namespace inside another.
    fn nested_type<N>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<N>) -> Parse<N> {
        let outer = self.type_depth;
        let node = self.deepen_type().and_then(|()| parse(self));
        self.type_depth = outer;
        node
    }

    fn deepen_type(&mut self) -> Parse<()> {
        self.type_depth += 1;
        if self.type_depth <= MAX_TYPE_DEPTH {
            return Ok(());
        }
        let error = Diagnostic::error(self.span(), "this is nested too deeply");
        self.fail(error.note(format!("types, classes and namespaces nest at most {MAX_TYPE_DEPTH} levels")))
    }
}
