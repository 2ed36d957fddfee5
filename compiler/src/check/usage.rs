//! Finds, before anything is checked, which variables are assigned and where. Narrowing needs to know of assignments
//! that lie ahead, and closures of those that force a variable into a cell. The same walk notes the predicate methods.

use foldhash::{HashMap, HashSet};
use nomvm_syntax::Span;
use nomvm_syntax::ast::{
    Block, Class, Declaration, Expr, ExprKind, Function, Ident, LambdaBody, Member, Module, ResultAnnotation, Stmt,
    StmtKind,
};

/// How the variables of a unit are used. A variable is known by the span of its declared name.
#[derive(Default)]
pub struct Usage<'a> {
    assigned: HashMap<Span, Assigned>,
    /// Each assignment's place and its variable, in source order.
    assignments: Vec<(Span, Span)>,
    /// The names that may mean a top-level variable, where its module's own statements do not use it directly.
    free: HashSet<&'a str>,
    free_assigned: HashSet<&'a str>,
    /// Which parameter a predicate method tests, by its name and its number of parameters.
    predicates: HashMap<(&'a str, usize), usize>,
}

/// Whether a variable gets a value other than its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assigned {
    Never,
    Directly,
    ByClosure,
}

impl<'a> Usage<'a> {
    pub fn of(modules: impl IntoIterator<Item = &'a Module>) -> Usage<'a> {
        let mut walker = Walker::default();
        for module in modules {
            walker.module(module);
        }
        walker.usage.assignments.sort_unstable();
        walker.usage
    }

    pub fn assigned(&self, variable: Span) -> Assigned {
        self.assigned.get(&variable).copied().unwrap_or(Assigned::Never)
    }

    /// The place and the variable of each assignment that is written within `span`.
    pub fn assigned_within(&self, span: Span) -> impl Iterator<Item = (Span, Span)> {
        let before = |end| self.assignments.partition_point(|(at, _)| (at.file, at.start) < (span.file, end));
        self.assignments[before(span.start)..before(span.end)].iter().copied()
    }

    pub fn is_global_reassigned(&self, name: &Ident) -> bool {
        self.assigned(name.span) != Assigned::Never || self.is_assigned_outside(&name.text)
    }

    /// Whether `name` is assigned where no local variable has it.
    pub fn is_assigned_outside(&self, name: &str) -> bool {
        self.free_assigned.contains(name)
    }

    /// Whether only the statements after its declaration use this top-level variable, outside any closure.
    pub fn is_confined(&self, name: &Ident) -> bool {
        !self.free.contains(&*name.text)
    }

    /// Which argument is tested, if some class, interface or record has a predicate method like this.
    pub fn tested_position(&self, method: &str, arity: usize) -> Option<usize> {
        self.predicates.get(&(method, arity)).copied()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Local,
    TopLevel,
    /// Bound by `is`. It hides an outer name only where its test has succeeded, which is not known yet.
    Pattern,
    Member,
}

#[derive(Clone, Copy)]
struct Declared {
    span: Span,
    kind: Kind,
    closure_depth: u32,
}

#[derive(Default)]
struct Walker<'a> {
    usage: Usage<'a>,
    visible: HashMap<&'a str, Vec<Declared>>,
    order: Vec<&'a str>,
    closure_depth: u32,
    import_aliases: HashSet<&'a str>,
}

impl<'a> Walker<'a> {
    fn module(&mut self, module: &'a Module) {
        self.import_aliases = module.imports.iter().filter_map(|import| Some(&*import.alias.as_ref()?.text)).collect();
        self.declarations(&module.declarations);
        self.scoped(|walker| {
            for statement in &module.statements {
                if let StmtKind::Variable { binding, value, .. } = &statement.kind {
                    walker.exprs(value);
                    walker.declare(&binding.name, Kind::TopLevel);
                } else {
                    walker.statement(statement);
                }
            }
        });
    }

    fn declarations(&mut self, declarations: &'a [Declaration]) {
        for declaration in declarations {
            match declaration {
                Declaration::Namespace { declarations, .. } => self.declarations(declarations),
                Declaration::Class(class) => self.class(class),
                Declaration::Function(function) => self.function(function, &[]),
                Declaration::Multimethod(multi) => self.function(&multi.function, &multi.by),
                Declaration::Case(case) => self.function(&case.function, &[]),
                Declaration::Using(_) | Declaration::Alias(_) | Declaration::Property(_) => {}
            }
        }
    }

    fn class(&mut self, class: &'a Class) {
        self.scoped(|walker| {
            for member in &class.members {
                if let Member::Field(field) = member {
                    walker.declare(&field.binding.name, Kind::Member);
                }
            }
            for member in &class.members {
                match member {
                    Member::Field(field) => walker.scoped(|walker| walker.exprs(&field.value)),
                    Member::Method(function) | Member::Constructor(function) => walker.method(function),
                    Member::Class(nested) => walker.class(nested),
                    Member::Property { value, .. } => walker.scoped(|walker| walker.expr(value)),
                }
            }
        });
    }

    fn method(&mut self, method: &'a Function) {
        if let ResultAnnotation::Predicate { param, .. } = &method.result
            && let Some(position) = method.params.iter().position(|it| it.name.text == param.text)
        {
            self.usage.predicates.insert((&method.name.text, method.params.len()), position);
        }
        self.function(method, &[]);
    }

    fn function(&mut self, function: &'a Function, dispatch: &'a [Expr]) {
        self.scoped(|walker| {
            function.params.iter().for_each(|param| walker.declare(&param.name, Kind::Local));
            walker.exprs(dispatch);
            walker.blocks(&function.body);
        });
    }

    fn blocks(&mut self, blocks: impl IntoIterator<Item = &'a Block>) {
        for block in blocks {
            self.block_with(None, block);
        }
    }

    fn block_with(&mut self, variable: Option<&'a Ident>, block: &'a Block) {
        self.scoped(|walker| {
            variable.into_iter().for_each(|name| walker.declare(name, Kind::Local));
            block.statements.iter().for_each(|statement| walker.statement(statement));
        });
    }

    fn statement(&mut self, statement: &'a Stmt) {
        match &statement.kind {
            StmtKind::Block(block) => self.blocks([block]),
            StmtKind::Variable { binding, value, .. } => self.variable(&binding.name, value.as_ref()),
            StmtKind::Assign { target, value, .. } => {
                self.assign(target);
                self.expr(value);
            }
            StmtKind::Step { target, .. } => self.assign(target),
            StmtKind::Expr(value) | StmtKind::Throw(value) | StmtKind::Fail(value) => self.expr(value),
            StmtKind::SuperCall(args) => self.exprs(args),
            StmtKind::Return(value) => self.exprs(value),
            StmtKind::If { arms, otherwise } => {
                for arm in arms {
                    self.expr(&arm.condition);
                    self.blocks([&arm.body]);
                }
                self.blocks(otherwise);
            }
            StmtKind::While { condition, body } => {
                self.expr(condition);
                self.blocks([body]);
            }
            StmtKind::For { init, condition, step, body } => self.scoped(|walker| {
                init.iter().for_each(|statement| walker.statement(statement));
                walker.exprs(condition);
                walker.blocks([body]);
                step.iter().for_each(|statement| walker.statement(statement));
            }),
            StmtKind::Foreach { binding, source, body } => {
                self.expr(source);
                self.block_with(Some(&binding.name), body);
            }
            StmtKind::Try { body, catches, finally } => {
                self.blocks([body]);
                catches.iter().for_each(|catch| self.block_with(catch.name.as_ref(), &catch.body));
                self.blocks(finally);
            }
            StmtKind::Switch { value, cases, default } => {
                self.expr(value);
                cases.iter().for_each(|case| self.block_with(case.name.as_ref(), &case.body));
                self.blocks(default);
            }
            StmtKind::IfSubtypeOf { then, otherwise, .. } => self.blocks([then].into_iter().chain(otherwise)),
            StmtKind::TypeMatch { cases, default, .. } => {
                self.blocks(cases.iter().map(|case| &case.body).chain(default));
            }
            StmtKind::ForField { name, body, .. } => self.block_with(Some(name), body),
            StmtKind::ForMethod { pattern, body, .. } => self.block_with(Some(&pattern.name), body),
            StmtKind::Break(_) | StmtKind::Continue(_) | StmtKind::Invalid => {}
        }
    }

    /// A variable is in scope in its own initializer only if that is a lambda.
    fn variable(&mut self, name: &'a Ident, value: Option<&'a Expr>) {
        let lambda = value.filter(|value| matches!(value.kind, ExprKind::Lambda(_)));
        self.exprs(value.filter(|_| lambda.is_none()));
        self.declare(name, Kind::Local);
        self.exprs(lambda);
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        for expr in exprs {
            self.expr(expr);
        }
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Name { name, .. } => self.mention(name),
            ExprKind::Member { target, name, .. } => {
                if self.is_import_alias(target) {
                    self.usage.free.insert(&name.text);
                }
                self.expr(target);
            }
            ExprKind::OptionalChain(inner)
            | ExprKind::Reflected { target: inner, .. }
            | ExprKind::Extract { target: inner, .. }
            | ExprKind::Without { map: inner, .. }
            | ExprKind::Unary { operand: inner, .. }
            | ExprKind::Cast { value: inner, .. } => self.expr(inner),
            ExprKind::Interpolation(parts) | ExprKind::List(parts) | ExprKind::New { args: parts, .. } => {
                self.exprs(parts);
            }
            ExprKind::Call { callee, args } => {
                self.expr(callee);
                self.exprs(args);
            }
            ExprKind::Index { target: left, index: right } | ExprKind::Binary { left, right, .. } => {
                self.exprs([&**left, right]);
            }
            ExprKind::Record(record) => {
                self.exprs(record.fields.iter().map(|field| &field.value));
                self.closure(|walker| {
                    record.fields.iter().for_each(|field| walker.declare(&field.binding.name, Kind::Member));
                    record.methods.iter().for_each(|method| walker.method(method));
                });
            }
            ExprKind::Lambda(lambda) => self.closure(|walker| {
                lambda.params.iter().for_each(|param| walker.declare(&param.name, Kind::Local));
                match &lambda.body {
                    LambdaBody::Expr(body) => walker.expr(body),
                    LambdaBody::Block(body) => walker.blocks([body]),
                }
            }),
            ExprKind::Range { from, to, step } => self.exprs(from.iter().chain([to]).chain(step).map(|part| &**part)),
            ExprKind::Map(entries) => self.exprs(entries.iter().map(|entry| &entry.value)),
            ExprKind::With { map, entries } => {
                self.expr(map);
                self.exprs(entries.iter().map(|entry| &entry.value));
            }
            ExprKind::Is { value, name, .. } => {
                self.expr(value);
                name.iter().for_each(|name| self.declare(name, Kind::Pattern));
            }
            ExprKind::Conditional { condition, then, otherwise } => self.exprs([&**condition, then, otherwise]),
            ExprKind::Let { binding, value, body } => {
                self.scoped(|walker| {
                    walker.variable(&binding.name, Some(value));
                    walker.expr(body);
                });
            }
            ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::String(_)
            | ExprKind::This
            | ExprKind::Super
            | ExprKind::TypeOf(_)
            | ExprKind::Invalid => {}
        }
    }

    fn mention(&mut self, name: &'a Ident) {
        let declared = self.visible.get(&*name.text).and_then(|all| all.iter().rfind(|one| one.kind != Kind::Pattern));
        if declared.is_none_or(|declared| declared.kind == Kind::TopLevel && self.closure_depth > 0) {
            self.usage.free.insert(&name.text);
        }
    }

    fn assign(&mut self, target: &'a Expr) {
        self.expr(target);
        let name = match &target.kind {
            ExprKind::Name { name, .. } => name,
            ExprKind::Member { target, name, .. } if self.is_import_alias(target) => {
                self.usage.free_assigned.insert(&name.text);
                return;
            }
            _ => return,
        };
        for declared in self.visible.get(&*name.text).into_iter().flatten().rev() {
            let how =
                if declared.closure_depth < self.closure_depth { Assigned::ByClosure } else { Assigned::Directly };
            let known = self.usage.assigned.entry(declared.span).or_insert(how);
            *known = how.max(*known);
            self.usage.assignments.push((name.span, declared.span));
            if declared.kind != Kind::Pattern {
                return;
            }
        }
        self.usage.free_assigned.insert(&name.text);
    }

    fn is_import_alias(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Name { name, .. } if self.import_aliases.contains(&*name.text))
    }

    fn declare(&mut self, name: &'a Ident, kind: Kind) {
        let declared = Declared { span: name.span, kind, closure_depth: self.closure_depth };
        self.visible.entry(&name.text).or_default().push(declared);
        self.order.push(&name.text);
    }

    fn closure(&mut self, walk: impl FnOnce(&mut Self)) {
        self.closure_depth += 1;
        self.scoped(walk);
        self.closure_depth -= 1;
    }

    fn scoped(&mut self, walk: impl FnOnce(&mut Self)) {
        let mark = self.order.len();
        walk(self);
        for name in self.order.drain(mark..) {
            self.visible.get_mut(name).and_then(Vec::pop);
        }
    }
}
