//! `--erase-types`: drops the annotations of parameters, results, fields and variables, and makes `var` mean `dyn`.
//! Types that affect what a program does stay: type arguments, casts, patterns, bounds, inheritance clauses, and a
//! predicate's result and tested parameter.

use std::path::Path;

use crate::ast::*;

/// Which files lose their annotations.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Erasure {
    #[default]
    None,
    All,
    /// Those with these names. Folders before a name may be left out.
    Files(Vec<String>),
}

impl Erasure {
    pub(crate) fn covers(&self, file: &str) -> bool {
        match self {
            Erasure::None => false,
            Erasure::All => true,
            Erasure::Files(names) => names.iter().any(|name| names_file(name, file)),
        }
    }
}

pub(crate) fn names_file(name: &str, file: &str) -> bool {
    let (name, file) = (name.replace('\\', "/").to_lowercase(), file.to_lowercase());
    let name = name.trim_start_matches("./");
    !name.is_empty() && (Path::new(&file).ends_with(name) || Path::new(&file).with_extension("").ends_with(name))
}

pub(crate) fn erase(module: &mut Module) {
    module.declarations.iter_mut().for_each(declaration);
    module.statements.iter_mut().for_each(statement);
}

fn declaration(it: &mut Declaration) {
    match it {
        Declaration::Using(_) | Declaration::Alias(_) | Declaration::Property(_) => {}
        Declaration::Namespace { declarations, .. } => declarations.iter_mut().for_each(declaration),
        Declaration::Class(it) => class(it),
        Declaration::Function(it) | Declaration::Case(Case { function: it, .. }) => function(it),
        Declaration::Multimethod(it) => {
            function(&mut it.function);
            it.by.iter_mut().for_each(expr);
        }
    }
}

fn class(it: &mut Class) {
    for member in &mut it.members {
        match member {
            Member::Field(field) => {
                binding(&mut field.binding);
                field.value.iter_mut().for_each(expr);
            }
            Member::Method(it) | Member::Constructor(it) => function(it),
            Member::Class(it) => class(it),
            Member::Property { value, .. } => expr(value),
        }
    }
}

fn function(it: &mut Function) {
    if let ResultAnnotation::Predicate { param: tested, .. } = &it.result {
        it.params.iter_mut().filter(|param| param.name.text != tested.text).for_each(binding);
    } else {
        it.params.iter_mut().for_each(binding);
        it.result = ResultAnnotation::Omitted;
    }
    it.body.iter_mut().for_each(block);
}

fn binding(it: &mut Binding) {
    it.annotation = Annotation::Omitted;
}

fn block(it: &mut Block) {
    it.statements.iter_mut().for_each(statement);
}

fn statement(it: &mut Stmt) {
    match &mut it.kind {
        StmtKind::Break(_) | StmtKind::Continue(_) | StmtKind::Invalid => {}
        StmtKind::Block(body) | StmtKind::ForField { body, .. } | StmtKind::ForMethod { body, .. } => block(body),
        StmtKind::Variable { binding: variable, value, .. } => {
            binding(variable);
            value.iter_mut().for_each(expr);
        }
        StmtKind::Assign { target, value, .. } => [target, value].into_iter().for_each(expr),
        StmtKind::Step { target: it, .. } | StmtKind::Expr(it) | StmtKind::Throw(it) | StmtKind::Fail(it) => expr(it),
        StmtKind::SuperCall(args) => args.iter_mut().for_each(expr),
        StmtKind::Return(value) => value.iter_mut().for_each(expr),
        StmtKind::If { arms, otherwise } => {
            arms.iter_mut().for_each(|arm| expr(&mut arm.condition));
            arms.iter_mut().map(|arm| &mut arm.body).chain(otherwise).for_each(block);
        }
        StmtKind::While { condition, body } => {
            expr(condition);
            block(body);
        }
        StmtKind::For { init, condition, step, body } => {
            init.iter_mut().chain(step).for_each(statement);
            condition.iter_mut().for_each(expr);
            block(body);
        }
        StmtKind::Foreach { binding: variable, source, body } => {
            binding(variable);
            expr(source);
            block(body);
        }
        StmtKind::Try { body, catches, finally } => {
            catches.iter_mut().map(|catch| &mut catch.body).chain([body]).chain(finally).for_each(block);
        }
        StmtKind::Switch { value, cases, default } => {
            expr(value);
            cases.iter_mut().map(|case| &mut case.body).chain(default).for_each(block);
        }
        StmtKind::IfSubtypeOf { then, otherwise, .. } => otherwise.iter_mut().chain([then]).for_each(block),
        StmtKind::TypeMatch { cases, default, .. } => {
            cases.iter_mut().map(|case| &mut case.body).chain(default).for_each(block);
        }
    }
}

fn expr(it: &mut Expr) {
    use ExprKind::*;
    match &mut it.kind {
        Null | Bool(_) | Int(_) | Float(_) | String(_) | This | Super | Name { .. } | TypeOf(_) | Invalid => {}
        Interpolation(items) | List(items) | New { args: items, .. } => items.iter_mut().for_each(expr),
        Member { target, .. } | Reflected { target, .. } | Extract { target, .. } => expr(target),
        OptionalChain(it) | Without { map: it, .. } | Unary { operand: it, .. } => expr(it),
        Cast { value, .. } | Is { value, .. } => expr(value),
        Call { callee, args } => args.iter_mut().chain([&mut **callee]).for_each(expr),
        Index { target: a, index: b } | Binary { left: a, right: b, .. } => [a, b].into_iter().for_each(|it| expr(it)),
        Conditional { condition, then, otherwise } => [condition, then, otherwise].into_iter().for_each(|it| expr(it)),
        Range { from, to, step } => from.iter_mut().chain([to]).chain(step).for_each(|it| expr(it)),
        Map(entries) => entries.iter_mut().for_each(|entry| expr(&mut entry.value)),
        With { map, entries } => entries.iter_mut().map(|entry| &mut entry.value).chain([&mut **map]).for_each(expr),
        Let { binding: variable, value, body } => {
            binding(variable);
            expr(value);
            expr(body);
        }
        Record(record) => {
            for field in &mut record.fields {
                binding(&mut field.binding);
                expr(&mut field.value);
            }
            record.methods.iter_mut().for_each(function);
        }
        Lambda(lambda) => {
            lambda.params.iter_mut().for_each(binding);
            lambda.result = None;
            match &mut lambda.body {
                LambdaBody::Expr(body) => expr(body),
                LambdaBody::Block(body) => block(body),
            }
        }
    }
}
