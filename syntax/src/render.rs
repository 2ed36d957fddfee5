//! Compile errors as text for people, and as JSON for editors.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use crate::{Diagnostic, Diagnostics, SourceMap, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Plain,
    Ansi,
}

/// Of a line with more bytes than this, only the part around the error is shown.
const LONGEST_LINE: usize = 400;

/// Places within this many bytes of each other share a snippet.
const NEARBY: u32 = 4000;

impl Diagnostics {
    /// Every error with its place and its source line, and a count if there are several.
    pub fn render(&self, colour: Colour) -> String {
        let renderer = if colour == Colour::Ansi { Renderer::styled() } else { Renderer::plain() };
        let renderer = renderer.term_width(4 * LONGEST_LINE);
        let mut parts: Vec<_> = self.errors.iter().map(|error| renderer.render(&[self.group(error)]) + "\n").collect();
        if self.errors.len() > 1 {
            parts.push(format!("{} errors\n", self.errors.len()));
        }
        parts.join("\n")
    }

    /// An array with an object for each error. Lines and columns count from one, and the end is exclusive.
    pub fn to_json(&self) -> String {
        let error = |error: &Diagnostic| {
            let mut object = located(&self.sources, error.span, &error.message);
            let related = error.related.iter().map(|label| located(&self.sources, Some(label.span), &label.message));
            object["severity"] = json!("error");
            object["label"] = json!(error.label);
            object["notes"] = json!(error.notes);
            object["help"] = json!(error.helps);
            object["related"] = related.collect();
            object
        };
        self.errors.iter().map(error).collect::<Value>().to_string()
    }

    fn group<'a>(&'a self, error: &'a Diagnostic) -> Group<'a> {
        let mut group = Group::with_title(Level::ERROR.primary_title(&error.message));
        if let Some(span) = error.span {
            let mut marks = vec![Mark { span, kind: AnnotationKind::Primary, label: error.label.as_deref() }];
            let related = error.related.iter();
            marks.extend(related.map(|it| Mark {
                span: it.span,
                kind: AnnotationKind::Context,
                label: Some(&it.message),
            }));
            while let Some(first) = marks.first().map(|mark| mark.span) {
                if self.is_on_long_line(first) {
                    group = self.add_excerpt(group, marks.remove(0));
                } else {
                    let fits = |mark: &mut Mark| {
                        mark.span.file == first.file
                            && mark.span.start.abs_diff(first.start) < NEARBY
                            && !self.is_on_long_line(mark.span)
                    };
                    group = group.element(self.snippet(marks.extract_if(.., fits).collect()));
                }
            }
        }
        let notes = error.notes.iter().map(|note| Level::NOTE.message(printable(note)));
        group.elements(notes.chain(error.helps.iter().map(|help| Level::HELP.message(printable(help)))))
    }

    fn line_of(&self, span: Span) -> std::ops::Range<usize> {
        self.sources.file(span.file).line_range(self.sources.position(span).line)
    }

    fn is_on_long_line(&self, span: Span) -> bool {
        self.line_of(span).len() > LONGEST_LINE
    }

    /// The lines that `marks`, all in one file, start on.
    fn snippet<'a>(&'a self, marks: Vec<Mark<'a>>) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        let file = self.sources.file(marks[0].span.file);
        let lines = marks.iter().map(|mark| self.line_of(mark.span));
        let shown = lines.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
        let annotations = marks.iter().map(|mark| mark.annotation(shown.start, self.line_of(mark.span).end));
        Snippet::source(&file.text[shown.start..file.text.len().min(shown.end + 1)])
            .line_start(file.position(shown.start as u32).line as usize)
            .path(&file.name)
            .annotations(annotations)
    }

    fn add_excerpt<'a>(&'a self, group: Group<'a>, mark: Mark<'a>) -> Group<'a> {
        const MARGIN: usize = 60;
        let (file, position) = (self.sources.file(mark.span.file), self.sources.position(mark.span));
        let (line, at) = (self.line_of(mark.span), mark.span.start as usize);
        let start = file.text.floor_char_boundary(at.saturating_sub(MARGIN).max(line.start));
        let end = file.text.floor_char_boundary((at + MARGIN).min(line.end));
        let origin = Origin::path(&file.name).line(position.line as usize).char_column(position.column as usize);
        let snippet = Snippet::source(&file.text[start..end]).line_start(position.line as usize);
        group.element(origin).element(snippet.annotation(mark.annotation(start, end)))
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(Colour::Plain).trim_end())
    }
}

impl std::error::Error for Diagnostics {}

struct Mark<'a> {
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
}

impl<'a> Mark<'a> {
    /// For text that starts at `origin`; nothing past `limit` is underlined.
    fn annotation(&self, origin: usize, limit: usize) -> annotate_snippets::Annotation<'a> {
        let within = |offset: u32| (offset as usize).min(limit) - origin;
        self.kind.span(within(self.span.start)..within(self.span.end)).label(self.label)
    }
}

/// A message may quote a program's text, which must not be able to drive the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}")
}

fn located(sources: &SourceMap, span: Option<Span>, message: &str) -> Value {
    let file = span.map(|span| sources.file(span.file));
    let start = span.map(|span| sources.position(span));
    let end = span.map(|span| sources.position(Span { start: span.end, ..span }));
    json!({
        "message": message,
        "file": file.map(|file| &file.name),
        "line": start.map(|start| start.line),
        "column": start.map(|start| start.column),
        "end_line": end.map(|end| end.line),
        "end_column": end.map(|end| end.column),
    })
}
