//! Finds what a name or a dotted name refers to, and reads it. Calls and assignments start from the same references.

use nomvm_bytecode::{Callee, GlobalId, Selector};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Name, TypeId};

use super::Checker;
use super::analysis::Visit;
use super::body::{Binding, Role};
use super::calls::{Candidate, Overloads};
use super::expressions::Operand;
use super::flow::{Place, Root, Tracked};
use super::members::FieldAccess;
use super::refusals::Refusal;
use super::usage::Assigned;
use crate::declare::TypeUse;
use crate::scope::{Entity, Namespace, TypeName, Want};
use crate::tree::{Expr, ExprKind, Member, Var};

/// Something that an expression names, before it is read, called or assigned.
pub enum Reference {
    Value(Operand),
    Variable(Var),
    Global(GlobalId),
    Field(FieldAccess),
    Key {
        map: Operand,
        key: Name,
    },
    /// A member that is looked up at run time, and holds a `ty`.
    Dynamic {
        object: Expr,
        name: Selector,
        ty: TypeId,
        type_args: Vec<TypeId>,
    },
    Functions(Overloads),
    Type(TypeId),
    Namespace(Namespace),
    /// The variable of a `forfield` or `formethod`.
    Visited(Visit),
    /// Its error has been reported.
    Invalid,
}

/// What a reference is wanted for, which decides between things of one name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Read,
    Write,
    /// A call with this many arguments.
    Call(usize),
    /// Before `.` or `::`.
    Qualifier,
}

impl Checker<'_, '_> {
    pub(super) fn reference(&mut self, ast: &ast::Expr, purpose: Purpose) -> Reference {
        if let Some(function) = self.qualified_property(ast) {
            return Reference::Value(function.into());
        }
        match &ast.kind {
            ast::ExprKind::Name { name, type_args } => self.bare_name(name, type_args, purpose),
            ast::ExprKind::Member { target, name, type_args, optional } => {
                self.member(target, name, type_args, *optional, purpose)
            }
            ast::ExprKind::Reflected { target, name } => self.reflected_member(target, name),
            _ => Reference::Value(self.operand(ast, None)),
        }
    }

    pub(super) fn read(&mut self, reference: Reference, expected: Option<TypeId>, span: Span) -> Operand {
        let misuse = match reference {
            Reference::Value(operand) => return operand,
            Reference::Variable(var) => return self.read_variable(var, span),
            Reference::Global(global) => return self.read_global(global, span),
            Reference::Field(access) => return self.read_field(access, span),
            Reference::Key { map, key } => return self.read_key(map, key, span),
            Reference::Dynamic { object, name: Selector::Named(name), type_args, .. } if !type_args.is_empty() => {
                return self.dynamic_instantiation(object, name, &type_args, span).into();
            }
            Reference::Dynamic { object, name, ty, .. } => {
                let member = Member { name, checked: false };
                return Expr::new(ExprKind::Member(object.into(), member), TypeId::DYN, span).cast(ty).into();
            }
            Reference::Functions(overloads) => return self.function_value(overloads, expected, span).into(),
            Reference::Invalid => return Expr::invalid(span).into(),
            Reference::Type(ty) => Diagnostic::error(span, format!("`{}` is a type, not a value", self.show(ty))),
            Reference::Namespace(_) => Diagnostic::error(span, "this is a namespace, not a value"),
            Reference::Visited(_) => Diagnostic::error(span, "this stands for a member, and is not a value")
                .help("reach the member with `obj.[name]`, and its name with `name.Name`"),
        };
        self.report(misuse);
        Expr::invalid(span).into()
    }

    /// `this`, as a value that other code may get hold of.
    pub(super) fn this(&mut self, span: Span) -> Operand {
        let Some(var) = self.body.this else {
            let help = "only the instance methods and constructors of a class, and the methods of a record, have one";
            self.report(Diagnostic::error(span, "there is no `this` here").help(help));
            return Expr::invalid(span).into();
        };
        if self.body.instance == Some(var) {
            self.let_this_escape(span);
        }
        self.read_variable(var, span)
    }

    /// Reports a read at `span` that some path reaches before the variable has a value.
    pub(super) fn require_assigned(&mut self, variable: Tracked, name: Name, declared: Span, span: Span) {
        if !self.body.flow.is_assigned(variable) {
            let message = format!("`{}` may be read before it is assigned", self.types.text(name));
            let diagnostic = Diagnostic::error(span, message).related(declared, "declared here without a value");
            self.report(diagnostic.help("assign it on every path that leads here"));
            self.body.flow.assign(variable);
        }
    }

    pub(super) fn read_variable(&mut self, var: Var, span: Span) -> Operand {
        let value = self.body.load(var, span);
        let local = self.body.local(var);
        let (name, lapse) = (local.name, local.lapse);
        let refusal = match local.assigned {
            Assigned::Never => None,
            _ if local.role == Role::TopLevel => Some(Refusal::ReassignedGlobal(name)),
            Assigned::ByClosure => Some(Refusal::AssignedByClosure(name)),
            Assigned::Directly => self.body.is_outer(var).then_some(Refusal::CapturedAndReassigned(name)),
        };
        if local.role == Role::Deferred {
            self.require_assigned(Tracked::Variable(var), name, local.span, span);
        }
        if let Some(explanation) = refusal.or(lapse) {
            self.refuse_narrowing(&value, explanation);
        }
        let place = refusal.is_none().then(|| Place::root(Root::Variable(var), value.ty));
        self.narrowed(value, place)
    }

    /// What a name that is declared outside all bodies refers to.
    fn entity(
        &mut self,
        entity: Entity,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        purpose: Purpose,
    ) -> Reference {
        match entity {
            Entity::Type(name) => self.type_reference(&name, ident, type_args),
            Entity::Functions(functions) => {
                let candidate = |function: &crate::scope::Overload| Candidate {
                    callee: Callee::Static { function: function.id, owner: None },
                    signature: function.signature.clone(),
                };
                let candidates = functions.iter().map(candidate).collect();
                Reference::Functions(self.overloads(ident, type_args, None, candidates))
            }
            Entity::Namespace(namespace) => self.not_generic(Reference::Namespace(namespace), ident, type_args),
            Entity::Global(global) => self.held_value(Reference::Global(global), ident, type_args, purpose),
            Entity::Property(_) => {
                let diagnostic = Diagnostic::error(ident.span, format!("`{ident}` is a property, not a value"));
                self.report(diagnostic.help(format!("extract it from an object, as in `v::{ident}`")));
                Reference::Invalid
            }
        }
    }

    pub(super) fn type_reference(&mut self, name: &TypeName, ident: &ast::Ident, args: &[ast::TypeArg]) -> Reference {
        let errors = self.errors.len();
        let ty = self.resolving(|decls, context| decls.apply_type(context, name, ident, args, TypeUse::Value));
        if self.errors.len() > errors { Reference::Invalid } else { Reference::Type(ty) }
    }

    /// A variable, field or key. Type arguments written after it are those of a call of what it holds.
    pub(super) fn held_value(
        &mut self,
        holder: Reference,
        ident: &ast::Ident,
        args: &[ast::TypeArg],
        purpose: Purpose,
    ) -> Reference {
        if args.is_empty() || !matches!(purpose, Purpose::Call(_)) {
            return self.not_generic(holder, ident, args);
        }
        let function = self.read(holder, None, ident.span);
        if self.is_map(function.expr.ty) {
            return self.not_generic(Reference::Value(function), ident, args);
        }
        self.instance_member(function, &ast::Ident { text: "this".into(), span: ident.span }, args, purpose)
    }

    fn not_generic(&mut self, reference: Reference, ident: &ast::Ident, args: &[ast::TypeArg]) -> Reference {
        if let Some(first) = args.first() {
            self.error(first.span(), format!("`{ident}` takes no type arguments"));
        }
        reference
    }

    /// `namespace.ident`
    pub(super) fn namespace_member(
        &mut self,
        namespace: Namespace,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        purpose: Purpose,
    ) -> Reference {
        let site = self.body.context.site;
        let diagnostic = match self.decls.lookup_in(site, namespace, ident, want(purpose)) {
            Ok(Some(entity)) => return self.entity(entity, ident, type_args, purpose),
            Ok(None) => self.decls.unknown_name(site, Some(namespace), ident, want(purpose), &[]),
            Err(diagnostic) => diagnostic,
        };
        self.report(diagnostic);
        Reference::Invalid
    }

    fn bare_name(&mut self, ident: &ast::Ident, type_args: &[ast::TypeArg], purpose: Purpose) -> Reference {
        let name = self.name(ident);
        match self.body.lookup(name).cloned() {
            Some(Binding::Variable(var)) => {
                return self.held_value(Reference::Variable(var), ident, type_args, purpose);
            }
            Some(Binding::Visited(visit)) => return self.not_generic(Reference::Visited(visit), ident, type_args),
            Some(Binding::RecordMember(record, ty)) => {
                let (object, type_args) = (self.body.load(record, ident.span), self.type_arguments(type_args));
                return Reference::Dynamic { object, name: Selector::Named(name), ty, type_args };
            }
            None => {}
        }
        if let Some(&(_, param)) = self.body.context.locals.iter().rfind(|(local, _)| *local == name) {
            return self.not_generic(Reference::Type(self.types.param_type(param)), ident, type_args);
        }

        let site = self.body.context.site;
        let outside = self.decls.lookup(site, ident, want(purpose));
        let classes: Vec<_> =
            self.decls.enclosing_classes(site).filter(|&class| self.has_member(class, name)).collect();
        let entity = outside.as_ref().ok().and_then(Option::as_ref);
        let serving = classes.iter().find(|&&class| self.member_serves(class, name, purpose, entity));
        if let Some(&class) = serving.or(classes.first().filter(|_| !entity.is_some_and(|it| serves(it, purpose)))) {
            return self.own_member(class, ident, type_args, purpose);
        }
        let diagnostic = match outside {
            Ok(Some(entity)) => return self.entity(entity, ident, type_args, purpose),
            Ok(None) if self.body.declares(name) => {
                Diagnostic::error(ident.span, format!("`{ident}` has a value only where its `is` test has succeeded"))
            }
            Ok(None) => self.unknown_name(ident, purpose),
            Err(diagnostic) => diagnostic,
        };
        self.report(diagnostic);
        Reference::Invalid
    }

    fn has_member(&self, class: ClassId, name: Name) -> bool {
        let types = self.types;
        types.find_field(class, name).is_some()
            || types.find_static_field(class, name).is_some()
            || types.declarations(class, name).next().is_some()
            || !types.find_static_methods(class, name).is_empty()
    }

    /// Whether the bare `name` means the member of `class`, rather than `outside` or a member of a class further out.
    fn member_serves(&self, class: ClassId, name: Name, purpose: Purpose, outside: Option<&Entity>) -> bool {
        let types = self.types;
        // What the library adds to a base class must not capture the names that a program declares.
        let gives_way = |owner| types.class(owner).is_library && !types.class(class).is_library && outside.is_some();
        let is_usable = |owner, visibility| types.is_accessible(owner, visibility, self.body.class);
        if let Some((owner, field)) = types.find_field(class, name) {
            return is_usable(owner, field.visibility) && !gives_way(owner);
        }
        if let Some((owner, field)) = types.find_static_field(class, name) {
            return is_usable(owner, field.visibility);
        }
        let mut methods = types.find_methods(class, name).into_iter().chain(types.find_static_methods(class, name));
        methods.any(|(owner, method)| {
            let suits = match purpose {
                Purpose::Call(arity) => method.arity() == arity,
                Purpose::Qualifier => !matches!(outside, Some(Entity::Type(_) | Entity::Namespace(_))),
                Purpose::Read | Purpose::Write => true,
            };
            suits && is_usable(owner, method.visibility) && !gives_way(owner)
        })
    }

    fn own_member(&mut self, class: ClassId, ident: &ast::Ident, args: &[ast::TypeArg], purpose: Purpose) -> Reference {
        let (types, name) = (self.types, self.name(ident));
        let statics = types.find_static_methods(class, name);
        let instance = self.body.instance.filter(|_| self.body.class == Some(class));
        let is_instance_member = match purpose {
            Purpose::Call(arity) if statics.iter().any(|(_, method)| method.arity() == arity) => false,
            _ if !statics.is_empty() && instance.is_none() => false,
            _ => {
                types.find_static_field(class, name).is_none()
                    && (types.find_field(class, name).is_some() || types.declarations(class, name).next().is_some())
            }
        };
        if !is_instance_member {
            return self.static_member(types.self_type(class), ident, args, purpose);
        }
        if let Some(this) = instance {
            return self.member_of_this(this, ident, args, purpose);
        }
        let message =
            format!("`{ident}` belongs to an instance of `{}`, and there is none here", types.class_name(class));
        let why = if self.body.class == Some(class) {
            "static code has no `this`"
        } else {
            "a nested class has no outer instance"
        };
        self.report(Diagnostic::error(ident.span, message).note(why));
        Reference::Invalid
    }

    fn unknown_name(&self, ident: &ast::Ident, purpose: Purpose) -> Diagnostic {
        /// Comparing each unknown name with every local would be quadratic.
        const MAX_LOCALS: usize = 256;
        let site = self.body.context.site;
        let mut near: Vec<_> = self.body.visible_names().iter().rev().take(MAX_LOCALS).copied().collect();
        for class in self.decls.enclosing_classes(site) {
            near.extend(self.instance_member_names(class));
            near.extend(self.static_member_names(class));
        }
        let near: Vec<_> = near.into_iter().map(|name| self.types.text(name)).collect();
        let diagnostic = self.decls.unknown_name(site, None, ident, want(purpose), &near);
        if purpose == Purpose::Write && diagnostic.helps.is_empty() {
            return diagnostic.help(format!("to declare a variable, write `var {ident} = …`"));
        }
        diagnostic
    }
}

fn want(purpose: Purpose) -> Want {
    if purpose == Purpose::Qualifier { Want::Qualifier } else { Want::Value }
}

fn serves(entity: &Entity, purpose: Purpose) -> bool {
    match (entity, purpose) {
        (Entity::Functions(functions), Purpose::Call(arity)) => {
            functions.iter().any(|function| function.signature.arity() == arity)
        }
        (Entity::Functions(_) | Entity::Global(_), _) => true,
        (Entity::Type(_) | Entity::Namespace(_), _) => purpose == Purpose::Qualifier,
        (Entity::Property(_), _) => false,
    }
}
