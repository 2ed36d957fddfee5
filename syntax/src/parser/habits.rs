//! Help for syntax that other languages have and Nom does not.

use super::{Parse, Parser};
use crate::Diagnostic;
use crate::token::T;

impl Parser<'_> {
    /// Help for an unexpected token, going by it and its neighbours.
    pub(super) fn habit(&self) -> Option<&'static str> {
        let previous = self.token(self.next.saturating_sub(1));
        Some(match (self.kind(), self.word(0)) {
            (T::Assign, _) if previous.kind != T::Assign => {
                "to compare, write `==`; an assignment is a statement of its own, so a lambda needs braces around one"
            }
            _ if self.assignment_operator().is_some() => {
                "an assignment is a statement of its own, so a lambda needs braces around one"
            }
            (T::Colon, _) if self.next >= 2 && self.tokens[self.next - 2].kind == T::OpenBrace => {
                "`{` opens a block here: put a data map in parentheses, and give a map type a name with `type`"
            }
            (T::Greater, _) if previous.kind == T::Minus => "a lambda is written `x => x + 1`",
            (T::Minus, _) if self.touches(1, T::Greater) => "a result type follows a colon: `fun F() : Int`",
            (T::DotDot, _) => "a range is written in brackets: `[0..10]`",
            (T::Colon, _) if self.peek(1) == T::Name && previous.kind == T::Name => {
                "a type comes before its name, as in `Int count`, and arguments are not named"
            }
            (T::In, _) => "to test for an element, write `xs.Contains(x)`; to loop, `foreach (x in xs)`",
            (_, "and") => "write `&&`",
            (_, "or") => "write `||`",
            (_, "instanceof") => "write `is`",
            (_, "as") => "a cast is written `(T) value`",
            (T::String, _) if self.text_of(previous.span) == "f" => "an interpolated string starts with `$\"`",
            _ if self.text_of(previous.span) == "not" => "write `!` for `not`",
            _ if previous.kind == T::PlusPlus || self.at(T::PlusPlus) => {
                "`x++` is a statement and has no value; between two values, `++` joins them as text"
            }
            _ => return None,
        })
    }

    /// Refuses a statement or declaration that starts with another language's keyword.
    pub(super) fn refuse_foreign_keyword(&mut self) -> Parse<()> {
        let word = self.word(0);
        let named = self.peek(1) == T::Name && !matches!(self.word(1), "is" | "with" | "without");
        let help = match word {
            "elif" | "elsif" if self.parens_then(1, T::OpenBrace) => "write `else if`",
            "do" | "loop" if self.peek(1) == T::OpenBrace => "write `while (true) { … }`, and leave it with `break`",
            "struct" | "record" | "trait" if named && self.peek(2) == T::OpenBrace => {
                "declare a `class` or an `interface`"
            }
            "enum" if named && self.peek(2) == T::OpenBrace => "write `type Colour = \"red\" | \"green\";`",
            "import" | "from" | "require" if named && self.peek(2) != T::Assign => "write `import \"file.mn\";`",
            "raise" if named && self.peek(2) == T::OpenParen => "write `throw new Error(\"message\");`",
            "const" if named && self.peek(2) == T::Name => "leave it out; a field that never changes is `readonly`",
            _ => return Ok(()),
        };
        self.fail(Diagnostic::error(self.span(), format!("Nom has no `{word}` of this form")).help(help))
    }

    /// Whether a function starts here with another language's keyword, or with its result type.
    pub(super) fn at_foreign_function(&self) -> bool {
        let has_body = |after| matches!(self.peek(after), T::OpenBrace | T::Colon | T::Minus);
        matches!(self.kind(), T::Name | T::Dyn)
            && self.peek(1) == T::Name
            && self.peek(2) == T::OpenParen
            && !matches!(self.word(1), "is" | "with")
            && !self.token(self.next + 1).starts_line
            && self.after_group(2).is_some_and(has_body)
    }

    /// Takes `fun`, or reports what stands in its place.
    pub(super) fn fun_keyword(&mut self) -> Parse<()> {
        if !self.at_foreign_function() {
            return self.expect(T::Fun);
        }
        let (word, name) = (self.text_of(self.span()), self.word(1));
        let help = match word {
            "function" | "func" | "fn" | "def" | "void" | "Void" => format!("write `fun {name}(…)`"),
            _ => format!("write `fun {name}(…) : {word}`"),
        };
        let error = Diagnostic::error(self.advance(), format!("a function starts with `fun`, not `{word}`"));
        self.report(error.help(help));
        Ok(())
    }
}
