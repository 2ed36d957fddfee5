//! Finds the members of values and of classes, and reads fields.

use nomvm_bytecode::{Callee, GlobalId, Selector};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Field, Method, MethodView, Name, Signature, Storage, Type, TypeId, Variance, Visibility};

use super::Checker;
use super::calls::Candidate;
use super::expressions::Operand;
use super::flow::Step;
use super::names::{Purpose, Reference};
use super::refusals::Refusal;
use crate::tree::{Expr, ExprKind, Member, Slot, Var};

/// A field of an object.
pub struct FieldAccess {
    pub object: Operand,
    pub owner: ClassId,
    pub field: Field,
    pub read: TypeId,
    pub write: TypeId,
    /// Whether the object is the `this` of the class being checked.
    pub is_own: bool,
}

impl Checker<'_, '_> {
    /// `target.ident`, or `target?.ident`.
    pub(super) fn member(
        &mut self,
        target: &ast::Expr,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        optional: bool,
        purpose: Purpose,
    ) -> Reference {
        let qualifier = match (&target.kind, self.body.instance) {
            (ast::ExprKind::Super, _) => return self.super_member(ident, type_args, purpose, target.span),
            (ast::ExprKind::TypeOf(ty), _) => return self.type_fact(ty, ident),
            (ast::ExprKind::This, Some(this)) if self.body.this == Some(this) => {
                return self.member_of_this(this, ident, type_args, purpose);
            }
            _ => self.reference(target, Purpose::Qualifier),
        };
        match qualifier {
            Reference::Namespace(namespace) => self.namespace_member(namespace, ident, type_args, purpose),
            Reference::Type(ty) => self.static_member(ty, ident, type_args, purpose),
            Reference::Visited(visit) => self.visited_fact(&visit, ident),
            value => {
                let object = self.read(value, None, target.span);
                let object = if optional { self.guarded(object) } else { object };
                self.instance_member(object, ident, type_args, purpose)
            }
        }
    }

    pub(super) fn member_of_this(
        &mut self,
        this: Var,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        purpose: Purpose,
    ) -> Reference {
        let object = self.read_variable(this, ident.span);
        let reference = self.instance_member(object, ident, type_args, purpose);
        let stays_here = matches!(reference, Reference::Field(_)) && !self.body.in_closure();
        if !stays_here && !matches!(reference, Reference::Invalid) {
            self.let_this_escape(ident.span);
        }
        reference
    }

    pub(super) fn instance_member(
        &mut self,
        object: Operand,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        purpose: Purpose,
    ) -> Reference {
        let object = Operand { expr: self.usable(object.expr), ..object };
        let (ty, name) = (object.expr.ty, self.name(ident));
        if ty == TypeId::DYN || ty == TypeId::NOTHING {
            let type_args = self.type_arguments(type_args);
            return Reference::Dynamic { object: object.expr, name: Selector::Named(name), ty: TypeId::DYN, type_args };
        }
        let relations = self.relations();
        let calls_method = || matches!(purpose, Purpose::Call(_)) && !relations.methods(ty, name).is_empty();
        if self.is_map(ty) && !calls_method() {
            return self.held_value(Reference::Key { map: object, key: name }, ident, type_args, purpose);
        }
        let is_own = self.is_instance(&object.expr);
        if let Some(view) = relations.field(ty, name) {
            let (owner, field) = (view.owner, view.field.clone());
            let access = FieldAccess { object, owner, field, read: view.read, write: view.write, is_own };
            let position = if purpose == Purpose::Write { Variance::In } else { Variance::Out };
            self.check_access(ident, owner, access.field.visibility);
            if !is_own && access.field.visibility == Visibility::Private {
                self.check_variance(ident, [(access.field.ty, position)]);
            }
            return self.held_value(Reference::Field(access), ident, type_args, purpose);
        }
        let methods = relations.methods(ty, name);
        if methods.is_empty() {
            // Every value has `ToString`, so one of which nothing is known does too.
            if name == Name::TO_STRING && (ty == TypeId::ANY || matches!(self.types.get(ty), Type::Param(_))) {
                let callee = Callee::Dynamic(Selector::Named(name));
                let candidate = Candidate { callee, signature: Signature::new(Vec::new(), TypeId::STRING) };
                return Reference::Functions(self.overloads(ident, &[], Some(object.expr), vec![candidate]));
            }
            return self.missing_member(object, ident, purpose);
        }

        let is_wanted = |view: &&MethodView<'_>| purpose == Purpose::Call(view.method.arity());
        let is_visible = |view: &&MethodView<'_>| self.is_accessible(view.owner, view.method.visibility);
        let chosen = methods.iter().find(is_wanted).or(methods.iter().find(is_visible)).unwrap_or(&methods[0]);
        let (owner, method) = (chosen.owner, chosen.method.clone());
        let offered = methods.iter().filter(|view| is_visible(view) || view.method.arity() == method.arity());
        let candidates = offered.map(|view| self.method_candidate(ty, view)).collect();
        self.check_access(ident, owner, method.visibility);
        if !is_own && method.visibility == Visibility::Private {
            let inputs = method.signature.params.iter().map(|&param| (param, Variance::In));
            self.check_variance(ident, inputs.chain([(method.signature.result, Variance::Out)]));
        }
        Reference::Functions(self.overloads(ident, type_args, Some(object.expr), candidates))
    }

    /// `ty.ident`
    pub(super) fn static_member(
        &mut self,
        ty: TypeId,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        purpose: Purpose,
    ) -> Reference {
        let (types, name) = (self.types, self.name(ident));
        let Some((class, _)) = types.as_class(ty) else {
            self.error(ident.span, format!("`{}` is not a class, so it has no static members", self.show(ty)));
            return Reference::Invalid;
        };
        if let Some((owner, field)) = types.find_static_field(class, name) {
            self.check_access(ident, owner, field.visibility);
            let constant = |kind| Reference::Value(Expr::new(kind, field.ty, ident.span).into());
            let reference = match field.storage {
                Storage::Global(global) => Reference::Global(GlobalId(global)),
                Storage::Int(value) => constant(ExprKind::Int(value)),
                Storage::Float(value) => constant(ExprKind::Float(value)),
            };
            return self.held_value(reference, ident, type_args, purpose);
        }
        let mut methods = types.find_static_methods(class, name);
        if let Some(&(owner, first)) = methods.first() {
            methods.retain(|(owner, method)| self.is_accessible(*owner, method.visibility));
            if methods.is_empty() {
                self.check_access(ident, owner, first.visibility);
                return Reference::Invalid;
            }
            let candidates = methods.into_iter().filter_map(|(owner, method)| self.static_candidate(ty, owner, method));
            let candidates = candidates.collect();
            return Reference::Functions(self.overloads(ident, type_args, None, candidates));
        }
        let diagnostic = match self.decls.lookup_nested(self.body.context.site, ty, ident) {
            Ok(Some(nested)) => return self.type_reference(&nested, ident, type_args),
            Ok(None) => self.missing_static_member(class, ident),
            Err(diagnostic) => diagnostic,
        };
        self.report(diagnostic);
        Reference::Invalid
    }

    pub(super) fn read_field(&mut self, access: FieldAccess, span: Span) -> Operand {
        if access.is_own {
            self.check_own_field_read(&access, span);
        }
        let FieldAccess { object, owner, field, read, .. } = access;
        let refusal = self.body.refusals.get(&object.expr.span).copied().filter(|_| object.place.is_none());
        let value = match self.slot(owner, &field) {
            Some(slot) => Expr::new(ExprKind::Field(self.as_instance(object.expr, owner).into(), slot), slot.ty, span),
            None => {
                let member = Member { name: Selector::Named(field.name), checked: true };
                Expr::new(ExprKind::Member(object.expr.into(), member), TypeId::DYN, span).cast(read)
            }
        };
        if let Some(refusal) = if field.is_readonly { refusal } else { Some(Refusal::MutableField(field.name)) } {
            self.refuse_narrowing(&value, refusal);
        }
        let place = object.place.filter(|_| field.is_readonly).and_then(|it| it.then(Step::Field(field.name), read));
        self.narrowed(value, place)
    }

    /// The slot of a field, unless its type depends on the instance, which is then asked for it by name.
    pub(super) fn slot(&self, owner: ClassId, field: &Field) -> Option<Slot> {
        let slot = Slot { owner, index: field.slot, name: field.name, ty: field.ty, readonly: field.is_readonly };
        self.types.is_closed(field.ty).then_some(slot)
    }

    /// `object` as an instance of `class`, whose layout code may rely on.
    pub(super) fn as_instance(&self, object: Expr, class: ClassId) -> Expr {
        if self.rests_on_parameter(object.ty) { object.cast(self.types.open_type(class)) } else { object }
    }

    /// Whether `value` is the `this` of the class being checked.
    pub(super) fn is_instance(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Local(var) => self.body.instance == Some(*var),
            ExprKind::Retype(inner) => self.is_instance(inner),
            _ => false,
        }
    }

    pub(super) fn is_accessible(&self, owner: ClassId, visibility: Visibility) -> bool {
        self.types.is_accessible(owner, visibility, self.body.class)
    }

    pub(super) fn check_access(&mut self, ident: &ast::Ident, owner: ClassId, visibility: Visibility) {
        if !self.is_accessible(owner, visibility) {
            let word = if visibility == Visibility::Private { "private to" } else { "protected in" };
            self.error(ident.span, format!("`{ident}` is {word} `{}`", self.types.class_name(owner)));
        }
    }

    /// A method that is called on a `receiver`. It is bound here where no override, and no check of its result against
    /// an inherited signature, can intervene.
    pub(super) fn method_candidate(&self, receiver: TypeId, view: &MethodView<'_>) -> Candidate {
        let owner = self.types.class(view.owner);
        let is_fixed = view.method.visibility == Visibility::Private || owner.is_library && owner.is_final;
        let callee = match view.method.function {
            Some(function)
                if is_fixed && !self.rests_on_parameter(receiver) && !self.types.is_interface(view.owner) =>
            {
                Callee::Static { function, owner: None }
            }
            _ => Callee::Method(Selector::Named(view.method.name)),
        };
        let mut signature = self.instantiate(&view.method.signature, view.env);
        if signature.type_params.is_empty() {
            signature.result = view.signature.result;
        }
        Candidate { callee, signature }
    }

    fn static_candidate(&self, ty: TypeId, owner: ClassId, method: &Method) -> Option<Candidate> {
        let generic_owner = self.types.upcast(ty, owner).filter(|_| !self.types.class(owner).params.is_empty());
        Some(Candidate {
            callee: Callee::Static { function: method.function?, owner: generic_owner },
            signature: self.instantiate(&method.signature, self.types.owner_env(ty, owner)),
        })
    }

    fn super_member(&mut self, ident: &ast::Ident, args: &[ast::TypeArg], purpose: Purpose, span: Span) -> Reference {
        let (types, name) = (self.types, self.name(ident));
        let (Some(this), Some(class)) = (self.body.instance, self.body.class) else {
            self.error(span, "`super` can be used only in the instance methods and constructors of a class");
            return Reference::Invalid;
        };
        let header = types.header(class);
        let base = header.base.unwrap_or(TypeId::OBJECT);
        if self.relations().field(base, name).is_some() {
            return self.member_of_this(this, ident, args, purpose);
        }
        let inherited = [base].into_iter().chain(header.interfaces.iter().map(|interface| interface.ty));
        let mut methods: Vec<_> = inherited.flat_map(|ty| types.relations().methods(ty, name)).collect();
        methods.sort_by_key(|view| (view.method.arity(), view.method.function.is_none()));
        methods.dedup_by_key(|view| view.method.arity());
        let wanted = methods.iter().find(|view| purpose == Purpose::Call(view.method.arity()));
        let Some(chosen) = wanted.or(methods.first()) else {
            let object = Expr::new(ExprKind::Local(this), base, span);
            return self.missing_member(object.into(), ident, purpose);
        };
        if chosen.method.function.is_none() {
            let owner = types.class_name(chosen.owner);
            self.error(ident.span, format!("`{owner}.{ident}` is abstract, so `super` has no body of it to call"));
            return Reference::Invalid;
        }
        self.check_access(ident, chosen.owner, chosen.method.visibility);
        self.let_this_escape(span);
        let candidate = |view: &MethodView<'_>| {
            let callee = Callee::Static { function: view.method.function?, owner: None };
            Some(Candidate { callee, signature: self.instantiate(&view.method.signature, view.env) })
        };
        let candidates = methods.iter().filter_map(candidate).collect();
        let receiver = self.body.load(this, span);
        let mut overloads = self.overloads(ident, args, Some(receiver), candidates);
        overloads.is_super = true;
        Reference::Functions(overloads)
    }

    /// A private member is exempt from its class's variance only as long as it is used through `this`.
    fn check_variance(&mut self, ident: &ast::Ident, uses: impl IntoIterator<Item = (TypeId, Variance)>) {
        let types = self.types;
        if let Some((param, _)) = uses.into_iter().find_map(|(ty, position)| types.variance_violation(ty, position)) {
            let param = types.text(types.param(param).name);
            let diagnostic =
                Diagnostic::error(ident.span, format!("`{ident}` can be used in this way only through `this`"));
            self.report(diagnostic.note(format!("its type goes against the variance of `{param}`")));
        }
    }
}
