//! The checked tree: what the checker makes of bodies, and all that the emitter reads. Names are resolved, sugar is
//! gone, and every check that can fail at run time is a node.
//!
//! An expression's value has the representation of its type. Where its place needs another one (a variable, a field, a
//! result, an operand, an arm of an `If`), the emitter converts it without a check. Operands run left to right.

use nomvm_bytecode::{Analysis, Callee, GlobalId, Selector, TemplateKind, TypeArgument, TypeQuery};
use nomvm_syntax::Span;
use nomvm_types::{ClassId, FunctionId, Name, Signature, TypeId};

/// A declared function, with the lambdas and records written in it.
#[derive(Clone, Debug)]
pub struct Body {
    pub id: FunctionId,
    /// The innermost class that it is written in.
    pub scope: Option<ClassId>,
    /// The variables of `function` and of all that it encloses, indexed by [`Var`].
    pub variables: Vec<Variable>,
    pub function: Function,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As a trace shows it.
    pub name: Name,
    pub span: Span,
    pub signature: Signature,
    /// Register 0: `this`, or the lambda or record itself.
    pub receiver: Option<Var>,
    pub params: Vec<Var>,
    /// Its end can be reached only where `null` is a valid result, and returns that.
    pub body: Vec<Stmt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: TypeId,
    /// Whether it is both captured and assigned, and so lives in a cell. Any other variable is captured by value.
    pub shared: bool,
}

/// Names a loop within one [`Body`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

#[derive(Clone, Debug)]
pub enum Stmt {
    /// Runs the expression and drops its value.
    Expr(Expr),
    /// The variable lives until the end of the list that this is in. Each run makes a new cell for a shared one, and
    /// without a value, nothing reads the variable before an `Assign` or a `Bind`.
    Declare(Var, Option<Expr>),
    Assign(Var, Expr),
    SetGlobal(GlobalId, Expr),
    SetField {
        object: Expr,
        field: Slot,
        value: Expr,
    },
    SetMember {
        object: Expr,
        member: Member,
        value: Expr,
        span: Span,
    },
    Block(Vec<Stmt>),
    /// Runs the first arm whose condition holds.
    If {
        arms: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    /// `Continue` goes to `step`.
    Loop {
        label: Label,
        condition: Option<Expr>,
        body: Vec<Stmt>,
        step: Vec<Stmt>,
        span: Span,
    },
    Break(Label),
    Continue(Label),
    /// Without a value, returns `null`.
    Return(Option<Expr>),
    Throw(Expr, Span),
    /// An error that no clause takes is thrown on. `finally` also runs when a jump or `Return` leaves the rest.
    Try {
        body: Vec<Stmt>,
        catches: Vec<Catch>,
        finally: Option<Vec<Stmt>>,
        span: Span,
    },
    /// `analysis` is a `Match`.
    MatchType {
        analysis: Analysis,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
        span: Span,
    },
    /// `analysis` is `Fields` or `Methods`. Within `body`, a `Selector::Visited` holds the number of this label in
    /// place of a site's, which the emitter puts there.
    ForMembers {
        label: Label,
        analysis: Analysis,
        body: Vec<Stmt>,
        span: Span,
    },
}

#[derive(Clone, Debug)]
pub struct Catch {
    /// What the error must be; `None` takes all.
    pub test: Option<TypeId>,
    /// Declared by the clause, and holds the error.
    pub variable: Option<Var>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Name),
    /// Has the variable's own type, as a global, a field and a call have theirs.
    Local(Var),
    Global(GlobalId),
    Field(Box<Expr>, Slot),
    /// Gives a `dyn`.
    Member(Box<Expr>, Member),
    /// The same value, which the checker has proved to have this expression's type.
    Retype(Box<Expr>),
    /// Checks the operand against this expression's type.
    Cast(Box<Expr>),
    Is(Box<Expr>, TypeId),
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Negate(Domain, Box<Expr>),
    /// `~`, on an `Int`.
    Invert(Box<Expr>),
    IntToFloat(Box<Expr>),
    /// The bitwise operators come only with `Domain::Int`.
    Arithmetic(Arithmetic, Domain, Box<Expr>, Box<Expr>),
    Compare(Comparison, Domain, Box<Expr>, Box<Expr>),
    /// `===` on two `Value`s.
    Same(Box<Expr>, Box<Expr>),
    /// Compares the words of two `Value`s. The operand that is a `Null` literal, if any, is the second.
    SameWord(Box<Expr>, Box<Expr>),
    /// Joins two or more strings.
    Concat(Vec<Expr>),
    /// The site's result is this expression's type, and its argument types are those of `args`, receiver first.
    Call {
        callee: Callee,
        type_args: Vec<TypeArgument>,
        args: Vec<Expr>,
    },
    /// Makes an instance of this expression's type, and runs the constructor on it and `args`.
    New {
        constructor: FunctionId,
        args: Vec<Expr>,
    },
    /// An `ArrayList` of this expression's type.
    List(Vec<Expr>),
    /// A data map; the keys are distinct.
    Map(Vec<(Name, Expr)>),
    MapWith(Box<Expr>, Name, Box<Expr>),
    MapWithout(Box<Expr>, Name),
    Structure(Box<Structure>),
    /// Runs the statements, whose variables live until the expression has its value. They may throw, but do not jump out.
    Block(Vec<Stmt>, Box<Expr>),
    /// Gives a variable that was declared without a value this one, in a new cell if it is shared, and is `true`.
    Bind(Var, Box<Expr>),
    /// The name of the member that the `ForMembers` with this label visits.
    VisitedName(Label),
    TypeInfo(TypeId, TypeQuery),
}

/// A field that is reached by its index, and held in the representation of `ty`.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub owner: ClassId,
    pub index: u16,
    pub name: Name,
    pub ty: TypeId,
    pub readonly: bool,
}

/// A field, key or method that is reached by its name. The object and the value are `Value`s.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub name: Selector,
    /// Whether visibility and `readonly` were checked here, so that the VM must not.
    pub checked: bool,
}

/// Which form of an operator to use, and so the representation of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Int,
    Float,
    Dyn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
}

/// A lambda or record. The emitter gives it its template, and its methods their ids.
#[derive(Clone, Debug)]
pub struct Structure {
    pub kind: TemplateKind,
    /// The variables of enclosing functions that its methods use, themselves or in what they enclose.
    pub captures: Vec<Var>,
    /// Each field's name, type and first value.
    pub fields: Vec<(Name, TypeId, Expr)>,
    pub methods: Vec<(Name, Function)>,
    pub imposed: Option<TypeId>,
}

impl Expr {
    pub fn new(kind: ExprKind, ty: TypeId, span: Span) -> Expr {
        Expr { kind, ty, span }
    }
}
