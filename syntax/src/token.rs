//! The kinds of token.

use crate::Span;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: T,
    pub span: Span,
    pub starts_line: bool,
}

macro_rules! tokens {
    (reserved { $($word:ident $spelling:literal)* } symbols { $($symbol:ident $text:literal)* }) => {
        /// A token's kind. Contextual keywords are `Name`s. Each `>` is a token of its own, so that it can close type
        /// arguments; the parser joins neighbours into `>=` and the shifts.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum T {
            Name,
            Int,
            Float,
            /// With its quotes.
            String,
            /// `$"`, then `Text`s and holes, then `TemplateEnd`.
            TemplateStart,
            Text,
            HoleStart,
            HoleEnd,
            TemplateEnd,
            /// Text that the lexer has reported.
            Invalid,
            End,
            $($word,)*
            $($symbol,)*
        }

        /// The words that cannot be names.
        pub const RESERVED_WORDS: &[&str] = &[$($spelling),*];

        impl T {
            pub fn of_word(word: &str) -> T {
                match word {
                    $($spelling => T::$word,)*
                    _ => T::Name,
                }
            }

            /// The longest symbol that `text` starts with, and its length.
            pub fn of_symbol(text: &[u8]) -> Option<(T, usize)> {
                $(if text.starts_with($text.as_bytes()) {
                    return Some((T::$symbol, $text.len()));
                })*
                None
            }

            pub fn is_reserved(self) -> bool {
                matches!(self, $(T::$word)|*)
            }

            /// How a reserved word or a symbol is written.
            pub fn spelling(self) -> &'static str {
                match self {
                    $(T::$word => $spelling,)*
                    $(T::$symbol => $text,)*
                    T::HoleEnd => "}",
                    _ => "",
                }
            }
        }
    };
}

tokens! {
    reserved {
        Abstract "abstract" Break "break" Class "class" Constructor "constructor" Continue "continue" Dyn "dyn"
        Else "else" ElseIf "elseif" Extends "extends" False "false" Final "final" For "for" Foreach "foreach"
        Fun "fun" If "if" IfNull "ifnull" IfObj "ifobj" Implements "implements" In "in" Interface "interface"
        Let "let" LetVar "letvar" Namespace "namespace" New "new" Null "null" Override "override"
        Private "private" Protected "protected" Internal "internal" Public "public" Readonly "readonly"
        Return "return" Static "static" Super "super" This "this" Throw "throw" True "true" Try "try"
        Using "using" Var "var" Virtual "virtual" While "while"
    }
    symbols {
        OpenParen "(" CloseParen ")" Semicolon ";" Comma "," OpenBrace "{" CloseBrace "}"
        OpenBracket "[" CloseBracket "]" DotDot ".." Dot "." ColonColon "::" Colon ":"
        Identical "===" Equal "==" Arrow "=>" Assign "=" NotIdentical "!==" NotEqual "!=" Bang "!"
        ConcatAssign "++=" PlusPlus "++" PlusAssign "+=" Plus "+" MinusAssign "-=" Minus "-"
        PowerAssign "**=" Power "**" StarAssign "*=" Star "*" SlashAssign "/=" Slash "/"
        PercentAssign "%=" Percent "%" ShiftLeftAssign "<<=" ShiftLeft "<<" LessOrEqual "<=" Less "<" Greater ">"
        AndAnd "&&" AndAssign "&=" And "&" OrOr "||" OrAssign "|=" Or "|" CaretAssign "^=" Caret "^" Tilde "~"
        CoalesceAssign "??=" Coalesce "??" QuestionDot "?." Question "?"
    }
}
