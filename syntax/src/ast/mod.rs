//! The syntax tree. It is never deeper than [`MAX_DEPTH`], so a pass that runs on the compiler's stack may recurse
//! over it freely. Second spellings are gone: `elseif`, `ifnull`, `ifobj`, `if (x : T)` and `T[]` appear as what they
//! stand for.

mod declaration;
mod expression;
mod statement;
mod type_expr;

pub use declaration::*;
pub use expression::*;
pub use statement::*;
pub use type_expr::*;

use crate::Span;

/// How deep a tree may be. Each operator of a chain such as `a + b + c` counts as a level.
pub const MAX_DEPTH: u32 = 12_000;

/// A name as written.
#[derive(Clone, Debug, PartialEq)]
pub struct Ident {
    pub text: Box<str>,
    pub span: Span,
}

impl std::fmt::Display for Ident {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

/// What stands before the name of a variable, parameter or field.
#[derive(Clone, Debug, PartialEq)]
pub enum Annotation {
    /// Nothing: `dyn`, unless the context supplies a type, as it does for the parameters of lambdas and cases.
    Omitted,
    /// `var` or `letvar`: the type of the initializer, or of a `foreach`'s elements. Never on a parameter or field.
    Inferred,
    Written(TypeExpr),
}

impl Annotation {
    pub fn written(&self) -> Option<&TypeExpr> {
        match self {
            Annotation::Written(ty) => Some(ty),
            Annotation::Omitted | Annotation::Inferred => None,
        }
    }
}

/// A name that is being declared, with its annotation.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub annotation: Annotation,
    pub name: Ident,
}
