//! The bodies that declaring leaves to be checked.

use nomvm_bytecode::GlobalId;
use nomvm_syntax::ast;
use nomvm_types::{ClassId, FunctionId, Name, Signature, TypeId};

use crate::scope::Site;

/// One function whose code is to be made. Natives and abstract methods have none.
#[derive(Debug)]
pub struct Task<'a> {
    pub id: FunctionId,
    /// As a trace shows it: `Add`, `Square.Area`, `Square.constructor`, `<top level>`.
    pub name: Name,
    /// Has the function's own type parameters in scope.
    pub site: Site,
    pub signature: Signature,
    pub kind: TaskKind<'a>,
}

#[derive(Debug)]
pub enum TaskKind<'a> {
    /// A module's static initializers, then its statements. These tasks come first, in the order in which they run.
    Module {
        ast: &'a ast::Module,
        /// Its static fields, in order.
        statics: Vec<StaticField<'a>>,
        /// Whether it returns its last statement, if that is an expression. The checker then gives the body's
        /// signature that expression's type as its result.
        returns_last: bool,
    },
    /// A top-level function or a static method.
    Function(&'a ast::Function),
    Method {
        class: ClassId,
        ast: &'a ast::Function,
    },
    /// `ast` is `None` for the empty constructor of a class that declares none; `class_ast` has the field initializers.
    Constructor {
        class: ClassId,
        class_ast: &'a ast::Class,
        ast: Option<&'a ast::Function>,
    },
    /// Evaluates `by` and calls the case that fits.
    Dispatcher {
        ast: &'a ast::Multimethod,
        cases: Vec<Case>,
    },
    /// The signature has the multimethod's types where the case has no annotation.
    Case {
        ast: &'a ast::Case,
        multimethod: &'a ast::Multimethod,
        when: Option<When>,
    },
    /// The instance method, without parameters, that gives the value which `class` supplies, as a `dyn`. `expected` is
    /// the property's type with the class for `Self`.
    Property {
        class: ClassId,
        expected: TypeId,
        value: &'a ast::Expr,
    },
}

#[derive(Debug)]
pub struct StaticField<'a> {
    pub global: GlobalId,
    /// Inside its class.
    pub site: Site,
    pub ast: &'a ast::Field,
}

/// A case as its dispatcher sees it. It shares the multimethod's type parameters.
#[derive(Clone, Debug)]
pub struct Case {
    pub id: FunctionId,
    pub signature: Signature,
    /// `None` for `default`, of which there is at most one.
    pub when: Option<When>,
}

/// A union of tuples, each with as many members as `by`.
pub type When = Vec<Vec<TypeId>>;
