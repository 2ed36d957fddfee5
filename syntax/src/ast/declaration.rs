//! Files and what they declare.

use super::{Binding, Block, Condition, Expr, Ident, Stmt, TypeExpr, TypeParam};
use crate::{FileId, Span};

/// One file.
#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    pub file: FileId,
    pub imports: Vec<Import>,
    pub declarations: Vec<Declaration>,
    /// A `Variable` directly in this list is a top-level variable.
    pub statements: Vec<Stmt>,
}

/// `import "path" as alias;`
#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub path: Box<str>,
    pub span: Span,
    pub alias: Option<Ident>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Declaration {
    /// `using A.B;`
    Using(Vec<Ident>),
    Namespace {
        path: Vec<Ident>,
        declarations: Vec<Declaration>,
    },
    Class(Class),
    Function(Function),
    Alias(Alias),
    Multimethod(Multimethod),
    Case(Case),
    Property(Property),
}

/// The words before a declaration. The parser has refused those that make no sense on its kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub visibility: Visibility,
    pub is_static: bool,
    pub is_abstract: bool,
    pub is_final: bool,
    pub is_override: bool,
    pub is_readonly: bool,
    pub is_native: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Visibility {
    #[default]
    Public,
    Protected,
    Private,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub modifiers: Modifiers,
    pub kind: ClassKind,
    pub name: Ident,
    pub type_params: Vec<TypeParam>,
    pub extends: Vec<Supertype>,
    pub implements: Vec<Supertype>,
    /// The classes after `of`.
    pub cases: Vec<TypeExpr>,
    pub members: Vec<Member>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClassKind {
    Class,
    Interface,
    Shape,
}

/// `IEquatable<Box<T>> where T extends IEquatable<T>`
#[derive(Clone, Debug, PartialEq)]
pub struct Supertype {
    pub ty: TypeExpr,
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Member {
    Field(Field),
    Method(Function),
    /// Its name is `constructor`, and it has no type parameters or result.
    Constructor(Function),
    Class(Class),
    /// `property Writer = value;`
    Property {
        name: TypeExpr,
        value: Expr,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub modifiers: Modifiers,
    pub binding: Binding,
    pub value: Option<Expr>,
}

/// A function, method or constructor. The name of `fun this` is `this`.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub modifiers: Modifiers,
    pub name: Ident,
    pub type_params: Vec<TypeParam>,
    pub params: Vec<Binding>,
    pub result: ResultAnnotation,
    pub conditions: Vec<Condition>,
    pub body: Option<Block>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ResultAnnotation {
    Omitted,
    Written(TypeExpr),
    /// `: param is ty`
    Predicate {
        param: Ident,
        ty: TypeExpr,
    },
}

/// `type Name<T> = ty;`
#[derive(Clone, Debug, PartialEq)]
pub struct Alias {
    pub modifiers: Modifiers,
    pub name: Ident,
    pub type_params: Vec<TypeParam>,
    pub ty: TypeExpr,
}

/// `multi fun Hit(a, b) by (a, b);`
#[derive(Clone, Debug, PartialEq)]
pub struct Multimethod {
    /// Has no body.
    pub function: Function,
    /// One expression, or the members of a tuple.
    pub by: Vec<Expr>,
    /// From `multi` up to the `;`.
    pub span: Span,
}

/// `case fun Hit(a, b) when (Ship, Rock) { }`
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// The names before the multimethod's own, as in `case fun shapes.Area(…)`.
    pub qualifier: Vec<Ident>,
    pub function: Function,
    /// A union of tuples, where a plain type is one tuple of one member; `None` for `default`.
    pub when: Option<Vec<Vec<TypeExpr>>>,
    pub when_span: Span,
    pub span: Span,
}

/// `property Writer : ty;`
#[derive(Clone, Debug, PartialEq)]
pub struct Property {
    pub modifiers: Modifiers,
    pub name: Ident,
    pub ty: TypeExpr,
}
