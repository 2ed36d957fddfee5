//! `.mnp` projects: an XML list of files, and the class to start at.

use roxmltree::{Document, Node, ParsingOptions};

use crate::ast::Ident;
use crate::{Diagnostic, FileId, SourceMap, Span};

pub(super) struct Project {
    /// The library files, then the others.
    pub files: Vec<Ident>,
    pub main_class: Ident,
}

/// The XML parser recurses into elements, so this also bounds its stack.
const MOST_NODES: u32 = 100_000;

const FORM: &str = r#"a project is `<project mainclass="Main"><files><file name="a.mn"/></files></project>`"#;

/// Converts a project that is not UTF-8 from the code page that its XML declaration names, if it names one.
pub(super) fn transcode(bytes: Vec<u8>) -> Vec<u8> {
    let declared = || {
        let text = bytes.utf8_chunks().next().filter(|start| !start.invalid().is_empty())?.valid();
        let declaration = text.trim_start().strip_prefix("<?xml")?.split_once("?>")?.0;
        let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        let encoding = encoding_rs::Encoding::for_label(label.as_bytes())?.output_encoding();
        Some(encoding.decode_without_bom_handling_and_without_replacement(&bytes)?.into_owned())
    };
    declared().map_or(bytes, String::into_bytes)
}

pub(super) fn read(sources: &SourceMap, file: FileId) -> Result<Project, Box<Diagnostic>> {
    let source = sources.file(file);
    // XML allows nothing before its declaration, but editors leave blank lines there.
    let text = source.text.trim_start();
    let skipped = source.text.len() - text.len();
    let span = |range: std::ops::Range<usize>| Span {
        file,
        start: (skipped + range.start) as u32,
        end: (skipped + range.end) as u32,
    };
    let fault = |range, message: &str| Box::new(Diagnostic::error(span(range), message).help(FORM));
    let options = ParsingOptions { nodes_limit: MOST_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        let at = offset(text, error.pos());
        let cause = error.to_string();
        let cause = cause.strip_suffix(&format!(" at {}", error.pos())).unwrap_or(&cause);
        let cause = match text[at..].chars().next() {
            Some('“' | '”' | '‘' | '’') => "it has a curly quote where a straight one belongs",
            Some('\u{A0}') => "it has a non-breaking space where a plain one belongs",
            _ => cause,
        };
        fault(at..at, &format!("this project is not well-formed XML: {cause}"))
    })?;
    let attribute = |node: Node, name: &str| {
        let found = node.attributes().find(|it| it.name().eq_ignore_ascii_case(name) && !it.value().trim().is_empty());
        let found = found.ok_or_else(|| fault(node.range(), &format!("this element needs a `{name}`")))?;
        Ok::<_, Box<Diagnostic>>(Ident { text: found.value().trim().into(), span: span(found.range_value()) })
    };
    let root = document.root_element();
    if !is_named(root, "project") {
        return Err(fault(root.range(), "the root element of a project must be `<project>`"));
    }
    let lists = ["libraryfiles", "files"].map(|list| root.children().filter(move |&node| is_named(node, list)));
    let listed = lists.into_iter().flatten().flat_map(|list| list.children()).filter(|&node| is_named(node, "file"));
    let files = listed.map(|node| attribute(node, "name")).collect::<Result<Vec<_>, _>>()?;
    if files.is_empty() {
        return Err(fault(root.range(), "this project lists no files"));
    }
    Ok(Project { files, main_class: attribute(root, "mainclass")? })
}

fn is_named(node: Node, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

fn offset(text: &str, position: roxmltree::TextPos) -> usize {
    let line_start: usize = text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
    line_start + text[line_start..].chars().take(position.col as usize - 1).map(char::len_utf8).sum::<usize>()
}
