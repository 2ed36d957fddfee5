//! Tables and lines of prose, written as text, Markdown or HTML. All that they are given stays text in each.

use crate::args::Format;

pub struct Table {
    /// The first row is the header.
    rows: Vec<Vec<String>>,
}

/// Output for a terminal or a Markdown file, in blocks.
pub struct Document {
    format: Format,
    blocks: Vec<String>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Table {
        let mut table = Table { rows: Vec::new() };
        table.push(header);
        table
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(row.into_iter().map(|cell| one_line(&cell.to_string())).collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    pub fn html(&self) -> String {
        let numeric = self.numeric_columns();
        let row = |row: &Vec<String>, tag: &str| {
            let cell = |(cell, &numeric): (&String, _)| {
                format!("<{tag}{}>{}</{tag}>", if numeric { " class=\"number\"" } else { "" }, escape_html(cell))
            };
            format!("<tr>{}</tr>\n", row.iter().zip(&numeric).map(cell).collect::<String>())
        };
        let body: String = self.rows[1..].iter().map(|cells| row(cells, "td")).collect();
        let head = row(&self.rows[0], "th");
        format!("<div class=\"table\"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>\n")
    }

    fn text(&self) -> String {
        let numeric = self.numeric_columns();
        let widths: Vec<_> = (0..numeric.len())
            .map(|column| self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(200))
            .collect();
        let line = |row: &Vec<String>| {
            let pad =
                |(cell, (&width, &numeric))| if numeric { format!("{cell:>width$}") } else { format!("{cell:width$}") };
            let cells: Vec<_> = row.iter().zip(widths.iter().zip(&numeric)).map(pad).collect();
            cells.join("  ").trim_end().to_owned() + "\n"
        };
        self.rows.iter().map(line).collect()
    }

    fn markdown(&self) -> String {
        let line = |row: &Vec<String>| {
            format!("| {} |\n", row.iter().map(|cell| escape_markdown(cell)).collect::<Vec<_>>().join(" | "))
        };
        let rule: String =
            self.numeric_columns().iter().map(|&numeric| if numeric { "|--:" } else { "|---" }).collect();
        format!("{}{rule}|\n{}", line(&self.rows[0]), self.rows[1..].iter().map(line).collect::<String>())
    }

    /// Those past the first in which some short cell starts as a number does. They are aligned to the right.
    fn numeric_columns(&self) -> Vec<bool> {
        let is_number = |cell: &str| {
            cell.len() <= 20 && cell.trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit())
        };
        let numeric = |column: usize| column > 0 && self.rows[1..].iter().any(|row| is_number(&row[column]));
        (0..self.rows[0].len()).map(numeric).collect()
    }
}

impl Document {
    pub fn new(format: Format) -> Document {
        Document { format, blocks: Vec::new() }
    }

    pub fn line(&mut self, text: &str) {
        self.blocks.push(match self.format {
            Format::Text => one_line(text) + "\n",
            Format::Markdown => escape_markdown(&one_line(text)) + "\n",
        });
    }

    /// Adds nothing for a table without rows.
    pub fn table(&mut self, caption: &str, table: &Table) {
        if table.is_empty() {
            return;
        }
        self.line(caption);
        self.blocks.push(match self.format {
            Format::Text => table.text(),
            Format::Markdown => table.markdown(),
        });
    }

    pub fn finish(self) -> String {
        self.blocks.join("\n")
    }
}

/// About three significant digits, and all those before the point.
pub fn number(value: f64) -> String {
    let decimals = if value.fract() == 0.0 || value >= 100.0 {
        0
    } else if value >= 10.0 {
        1
    } else {
        2
    };
    format!("{value:.decimals$}")
}

/// A ratio as a signed percentage: 1.1 is `+10.0%`.
pub fn change(ratio: f64) -> String {
    format!("{:+.1}%", (ratio - 1.0) * 100.0)
}

/// A figure, or a dash where there is none.
pub fn or_dash(figure: Option<String>) -> String {
    figure.unwrap_or_else(|| "-".into())
}

pub fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Control characters would break a row, or drive the terminal.
pub fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if "\\`*_[]<>|&~#$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_stay_text_in_every_format() {
        let mut table = Table::new(["name", "time"]);
        table.push(["<b>|*\n\x1b", "5 ms"]);
        assert_eq!(table.text(), "name     time\n<b>|*    5 ms\n");
        assert_eq!(table.markdown(), "| name | time |\n|---|--:|\n| \\<b\\>\\|\\*   | 5 ms |\n");
        assert!(table.html().contains("<td>&lt;b&gt;|*  </td><td class=\"number\">5 ms</td>"));
    }
}
