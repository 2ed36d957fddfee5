//! Statements.

use super::{BinaryOp, Binding, Expr, Ident, TypeExpr};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub statements: Vec<Stmt>,
    /// Includes the braces.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StmtKind {
    Block(Block),
    /// `Int a = 1;`, `var c = 1;`, `Int d;`. `Int a, b;` gives two statements. Only a top-level one can be `private`.
    Variable {
        binding: Binding,
        value: Option<Expr>,
        private: bool,
    },
    /// `target = value`, or `target op= value`. The target is a `Name`, `Member`, `Index` or `Reflected`.
    Assign {
        target: Expr,
        op: Option<BinaryOp>,
        value: Expr,
    },
    /// `target++` with `Add`, `target--` with `Subtract`.
    Step {
        target: Expr,
        op: BinaryOp,
    },
    Expr(Expr),
    /// `super(args);`
    SuperCall(Vec<Expr>),
    /// A whole ladder: the first arm whose condition holds runs.
    If {
        arms: Vec<IfArm>,
        otherwise: Option<Block>,
    },
    While {
        condition: Expr,
        body: Block,
    },
    For {
        init: Vec<Stmt>,
        condition: Option<Expr>,
        step: Vec<Stmt>,
        body: Block,
    },
    Foreach {
        binding: Binding,
        source: Expr,
        body: Block,
    },
    /// The number of further enclosing loops to leave.
    Break(u32),
    Continue(u32),
    Return(Option<Expr>),
    Throw(Expr),
    /// `ERROR(message);`, which throws the library's `Error`.
    Fail(Expr),
    Try {
        body: Block,
        catches: Vec<Catch>,
        finally: Option<Block>,
    },
    Switch {
        value: Expr,
        cases: Vec<SwitchCase>,
        default: Option<Block>,
    },
    IfSubtypeOf {
        sub: TypeExpr,
        sup: TypeExpr,
        then: Block,
        otherwise: Option<Block>,
    },
    TypeMatch {
        subject: TypeExpr,
        cases: Vec<TypeCase>,
        default: Option<Block>,
    },
    /// `forfield (pattern name in subject) body`
    ForField {
        pattern: TypeExpr,
        name: Ident,
        subject: TypeExpr,
        body: Block,
    },
    /// `formethod (pattern in subject) body`
    ForMethod {
        pattern: Box<MethodPattern>,
        subject: TypeExpr,
        body: Block,
    },
    /// Text that was reported as a syntax error. It may have returned, or assigned anything.
    Invalid,
}

#[derive(Clone, Debug, PartialEq)]
pub struct IfArm {
    pub condition: Expr,
    pub body: Block,
}

/// `catch (CastError e) { }`, `catch (e) { }`, `catch { }`
#[derive(Clone, Debug, PartialEq)]
pub struct Catch {
    pub ty: Option<TypeExpr>,
    pub name: Option<Ident>,
    pub body: Block,
}

/// `case Int n { }`
#[derive(Clone, Debug, PartialEq)]
pub struct SwitchCase {
    pub ty: TypeExpr,
    pub name: Option<Ident>,
    pub body: Block,
}

/// `case ArrayList<var E> { }`
#[derive(Clone, Debug, PartialEq)]
pub struct TypeCase {
    pub pattern: TypeExpr,
    pub body: Block,
}

/// `static fun m(var A) : Void`
#[derive(Clone, Debug, PartialEq)]
pub struct MethodPattern {
    pub is_static: bool,
    pub name: Ident,
    pub params: Vec<TypeExpr>,
    pub result: Option<TypeExpr>,
}
