//! Types and type patterns as written.

use super::Ident;
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    Dyn,
    /// `null`, in `when null` and `case null`.
    Null,
    /// `A.B<T>.C`: never empty.
    Named(Vec<Segment>),
    /// `T[]`, which is the library's `Array<T>` whatever the program declares.
    Array(Box<TypeExpr>),
    /// `T?`
    Nullable(Box<TypeExpr>),
    /// `T!`
    Checked(Box<TypeExpr>),
    Union(Vec<TypeExpr>),
    Intersection(Vec<TypeExpr>),
    Int(i64),
    Bool(bool),
    String(Box<str>),
    /// `{k: T}`, or `{| k: T |}` when complete.
    Map {
        entries: Vec<MapTypeEntry>,
        complete: bool,
    },
    /// `var E`, which only the patterns of `typematch`, `forfield` and `formethod` may hold.
    Variable(Ident),
    /// Text that was reported as a syntax error.
    Invalid,
}

/// One name of a dotted path, with its type arguments if any are written.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub name: Ident,
    pub args: Vec<TypeArg>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeArg {
    Exact(TypeExpr),
    /// `in lower out upper`, with at least one of the two.
    Bounded {
        lower: Option<TypeExpr>,
        upper: Option<TypeExpr>,
        span: Span,
    },
}

impl TypeArg {
    pub fn span(&self) -> Span {
        match self {
            TypeArg::Exact(ty) => ty.span,
            TypeArg::Bounded { span, .. } => *span,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct MapTypeEntry {
    pub key: Ident,
    pub optional: bool,
    pub ty: TypeExpr,
}

/// `out T extends A super B`
#[derive(Clone, Debug, PartialEq)]
pub struct TypeParam {
    pub variance: Variance,
    pub name: Ident,
    pub upper: Option<TypeExpr>,
    pub lower: Option<TypeExpr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    Invariant,
    Out,
    In,
}

/// `where T extends U`, or `where U super T`: `sub` must be a subtype of `sup`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub sub: TypeExpr,
    pub sup: TypeExpr,
}
