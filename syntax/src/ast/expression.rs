//! Expressions.

use super::{Binding, Block, Function, Ident, TypeArg, TypeExpr};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Parentheses leave no node.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Null,
    Bool(bool),
    /// A `-` before a number is part of the literal, unless `**` or a postfix operator follows.
    Int(i64),
    Float(f64),
    String(Box<str>),
    /// `$"sum {a + b}"`. The text between the holes appears as `String` expressions.
    Interpolation(Vec<Expr>),
    This,
    /// Only as the target of a `Member`.
    Super,
    /// `x`, `f<T>`, `C<Int>`
    Name {
        name: Ident,
        type_args: Vec<TypeArg>,
    },
    /// `target.name<type_args>`, or `target?.name` when `optional`. The target may name a class or a namespace.
    Member {
        target: Box<Expr>,
        name: Ident,
        type_args: Vec<TypeArg>,
        optional: bool,
    },
    /// A whole run of postfix operators that holds a `?.`: it is `null` as soon as the target of one of them is.
    OptionalChain(Box<Expr>),
    /// `target.[name]`, where `name` is the variable of a `forfield` or `formethod`.
    Reflected {
        target: Box<Expr>,
        name: Ident,
    },
    /// `target::name`, where the target is a class or a value.
    Extract {
        target: Box<Expr>,
        name: Ident,
        type_args: Vec<TypeArg>,
    },
    Call {
        callee: Box<Expr>,
        args: Vec<Expr>,
    },
    /// `target[index]`
    Index {
        target: Box<Expr>,
        index: Box<Expr>,
    },
    /// `new C<T>(args)`, `new T()`
    New {
        class: Box<TypeExpr>,
        args: Vec<Expr>,
    },
    Record(Box<Record>),
    Lambda(Box<Lambda>),
    /// `[a, b]`
    List(Vec<Expr>),
    /// `[from..to:step]`
    Range {
        from: Option<Box<Expr>>,
        to: Box<Expr>,
        step: Option<Box<Expr>>,
    },
    /// `{k: v}`
    Map(Vec<MapEntry>),
    /// `map with {k: v}`
    With {
        map: Box<Expr>,
        entries: Vec<MapEntry>,
    },
    /// `map without k`
    Without {
        map: Box<Expr>,
        key: Ident,
    },
    Unary {
        op: UnaryOp,
        operand: Box<Expr>,
    },
    Binary {
        op: BinaryOp,
        op_span: Span,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `(T) value`
    Cast {
        ty: Box<TypeExpr>,
        value: Box<Expr>,
    },
    /// `value is T`, `value is T name`
    Is {
        value: Box<Expr>,
        ty: Box<TypeExpr>,
        name: Option<Ident>,
    },
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `let x = value in body`
    Let {
        binding: Box<Binding>,
        value: Box<Expr>,
        body: Box<Expr>,
    },
    /// `typeof(T)`
    TypeOf(Box<TypeExpr>),
    /// Text that was reported as a syntax error.
    Invalid,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MapEntry {
    /// A name, or the contents of a string.
    pub key: Ident,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lambda {
    pub params: Vec<Binding>,
    pub result: Option<TypeExpr>,
    pub body: LambdaBody,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LambdaBody {
    Expr(Expr),
    Block(Block),
}

/// `new (x = 1, Int y = 2) { fun Sum() { … } }`
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub fields: Vec<RecordField>,
    /// Each has a body.
    pub methods: Vec<Function>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RecordField {
    pub binding: Binding,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Not,
    Complement,
}

impl UnaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            UnaryOp::Negate => "-",
            UnaryOp::Not => "!",
            UnaryOp::Complement => "~",
        }
    }
}

macro_rules! binary_operators {
    ($($name:ident $symbol:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum BinaryOp {
            $(#[doc = concat!("`", $symbol, "`")] $name,)*
        }

        impl BinaryOp {
            pub fn symbol(self) -> &'static str {
                match self {
                    $(BinaryOp::$name => $symbol,)*
                }
            }
        }
    };
}

binary_operators! {
    Power "**",
    Multiply "*",
    Divide "/",
    Remainder "%",
    Add "+",
    Subtract "-",
    ShiftLeft "<<",
    ShiftRight ">>",
    ShiftRightUnsigned ">>>",
    BitAnd "&",
    BitXor "^",
    BitOr "|",
    Concat "++",
    Less "<",
    LessOrEqual "<=",
    Greater ">",
    GreaterOrEqual ">=",
    Equal "==",
    NotEqual "!=",
    Identical "===",
    NotIdentical "!==",
    And "&&",
    Or "||",
    Coalesce "??",
}
