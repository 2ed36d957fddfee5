//! Compile errors as data.

use crate::{SourceMap, Span};

/// One compile error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Starts in lower case, has no final stop, and puts code in backquotes.
    pub message: String,
    /// Absent when there is no text to point at, as for a file that cannot be read.
    pub span: Option<Span>,
    /// What is written under `span`.
    pub label: Option<String>,
    pub related: Vec<Label>,
    pub notes: Vec<String>,
    pub helps: Vec<String>,
}

/// Another place that has to do with an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: Some(span), ..Diagnostic::unplaced(message) }
    }

    pub fn unplaced(message: impl Into<String>) -> Diagnostic {
        let message = message.into();
        Diagnostic { message, span: None, label: None, related: Vec::new(), notes: Vec::new(), helps: Vec::new() }
    }

    pub fn label(mut self, text: impl Into<String>) -> Diagnostic {
        self.label = Some(text.into());
        self
    }

    pub fn related(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.related.push(Label { span, message: text.into() });
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.helps.push(text.into());
        self
    }

    /// Adds "did you mean" if one of `candidates` is close to `written`.
    pub fn suggest<S: AsRef<str>>(self, written: &str, candidates: impl IntoIterator<Item = S>) -> Diagnostic {
        match closest(written, candidates) {
            Some(name) => self.help(format!("did you mean `{}`?", name.as_ref())),
            None => self,
        }
    }
}

/// All the errors of a compilation, with the files that they point into.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    pub sources: SourceMap,
    pub errors: Vec<Diagnostic>,
}

impl Diagnostics {
    /// Puts `errors` in source order, and drops repeats.
    pub fn new(sources: SourceMap, mut errors: Vec<Diagnostic>) -> Diagnostics {
        errors.sort_by_key(|error| error.span.map(|span| (span.file, span.start)));
        errors.dedup_by(|a, b| a.span == b.span && a.message == b.message);
        Diagnostics { sources, errors }
    }
}

/// The candidate that `written` is most likely a misspelling of. Letter case counts for nothing.
pub fn closest<S: AsRef<str>>(written: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    const LONGEST_COMPARED: usize = 64;
    let lower = written.to_lowercase();
    let length = lower.chars().count();
    if length > LONGEST_COMPARED {
        return None;
    }
    let allowed = length / 3;
    let shared_start =
        |name: &S| lower.bytes().zip(name.as_ref().to_lowercase().bytes()).take_while(|(a, b)| a == b).count();
    candidates
        .into_iter()
        .filter(|name| name.as_ref() != written && name.as_ref().chars().count().abs_diff(length) <= allowed)
        .map(|name| (strsim::osa_distance(&lower, &name.as_ref().to_lowercase()), name))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, name)| (*distance, std::cmp::Reverse(shared_start(name)), name.as_ref().to_owned()))
        .map(|(_, name)| name)
}
