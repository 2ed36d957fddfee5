//! Checks a class's members against those that it inherits, and that a concrete class leaves no method abstract.

use foldhash::HashMap;
use nomvm_syntax::Diagnostic;
use nomvm_syntax::ast::{self, Ident, Member};
use nomvm_types::{ClassId, Condition, Method, Name, Signature, TypeId, Visibility};

use super::{ClassItem, Declarer, counted};

/// The members of a class's ancestors, by name.
type InheritedMembers<'a> = HashMap<Name, Vec<Inherited<'a>>>;

#[derive(Clone, Copy)]
struct Inherited<'a> {
    owner: ClassId,
    visibility: Visibility,
    kind: Kind<'a>,
}

#[derive(Clone, Copy)]
enum Kind<'a> {
    Field,
    Static,
    /// With the conditions under which the class inherits the owner.
    Method(&'a Method, &'a [Condition]),
}

impl<'a> Declarer<'a, '_> {
    pub(super) fn check_overriding(&mut self, class: &ClassItem) {
        let inherited = self.inherited_members(class.id);
        let of = |name| inherited.get(&name).map_or(&[][..], Vec::as_slice);
        let own: HashMap<_, _> =
            self.types.members(class.id).methods.iter().map(|it| ((it.name, it.arity()), it)).collect();
        for member in &class.ast.members {
            let error = match member {
                Member::Field(field) => {
                    self.name_clash(&field.binding.name, member, of(self.name(&field.binding.name)))
                }
                Member::Method(ast) => {
                    let name = self.name(&ast.name);
                    self.name_clash(&ast.name, member, of(name)).or_else(|| {
                        let method = own.get(&(name, ast.params.len())).filter(|_| !ast.modifiers.is_static)?;
                        self.override_fault(class.id, ast, method, &inherited)
                    })
                }
                _ => None,
            };
            self.errors.extend(error);
        }
        let mut left: Vec<_> = inherited
            .values()
            .flatten()
            .filter_map(|member| match member.kind {
                Kind::Method(method, conditions) if !own.contains_key(&(method.name, method.arity())) => {
                    Some((member.owner, method, conditions))
                }
                _ => None,
            })
            .collect();
        left.sort_by_key(|(owner, method, _)| (*owner, method.name, method.arity()));
        self.check_left_to_ancestors(class, &left);
    }

    fn inherited_members(&self, class: ClassId) -> InheritedMembers<'a> {
        let types = self.types;
        let mut all = InheritedMembers::default();
        for (owner, supertype) in types.ancestors(class).filter(|(owner, _)| *owner != class) {
            let members = types.members(owner);
            let mut add =
                |name, visibility, kind| all.entry(name).or_default().push(Inherited { owner, visibility, kind });
            members.fields.iter().for_each(|field| add(field.name, field.visibility, Kind::Field));
            members.methods.iter().for_each(|it| add(it.name, it.visibility, Kind::Method(it, &supertype.conditions)));
            if !types.is_interface(owner) {
                members.static_fields.iter().for_each(|field| add(field.name, field.visibility, Kind::Static));
                members.static_methods.iter().for_each(|method| add(method.name, method.visibility, Kind::Static));
            }
        }
        all
    }

    /// Whether a member of a program hides this method, unless it can override it. So the library can grow without
    /// breaking programs.
    fn may_be_hidden(&self, owner: ClassId, method: &Method) -> bool {
        let is_library = self.types.class(owner).is_library && self.decls.kind != super::UnitKind::Library;
        is_library && owner != ClassId::OBJECT && method.function.is_some() && !method.is_final
    }

    /// An inherited member whose name `member` may not have.
    fn name_clash(&self, name: &Ident, member: &Member, inherited: &[Inherited]) -> Option<Diagnostic> {
        inherited.iter().find_map(|other| {
            let (what, note) = match (other.kind, member) {
                _ if other.visibility == Visibility::Private => ("private member", "a subclass cannot reuse its name"),
                (Kind::Static, _) => return None,
                (Kind::Field, _) => ("field", "a subclass cannot reuse its name"),
                (Kind::Method(method, _), _) if self.may_be_hidden(other.owner, method) => return None,
                (Kind::Method(method, _), Member::Method(ast)) => {
                    if !ast.modifiers.is_static || ast.params.len() != method.arity() {
                        return None;
                    }
                    ("method", "a static method cannot override it")
                }
                (Kind::Method(..), _) => ("method", "a field and a method cannot have the same name"),
            };
            let message = format!("`{name}` is already a {what} of `{}`", self.types.class_name(other.owner));
            Some(Diagnostic::error(name.span, message).note(note))
        })
    }

    fn override_fault(
        &self,
        class: ClassId,
        ast: &ast::Function,
        own: &Method,
        inherited: &InheritedMembers,
    ) -> Option<Diagnostic> {
        let types = self.types;
        let same_name = inherited.get(&own.name).into_iter().flatten().filter_map(|member| match member.kind {
            Kind::Method(method, conditions) => Some((member.owner, method, conditions)),
            _ => None,
        });
        let mut overridden = same_name.clone().filter(|(_, method, _)| method.arity() == own.arity()).peekable();
        if own.is_override && overridden.peek().is_none() {
            let error =
                Diagnostic::error(ast.name.span, format!("`{}` is marked `override`, but overrides nothing", ast.name));
            return Some(match same_name.clone().next() {
                Some((_, other, _)) => {
                    error.note(format!("the inherited one has {}", counted(other.arity(), "parameter")))
                }
                None => error.suggest(&ast.name.text, inherited.keys().map(|&name| types.text(name))),
            });
        }
        overridden.filter(|(owner, method, _)| own.is_override || !self.may_be_hidden(*owner, method)).find_map(
            |(owner, method, conditions)| {
                let reason = self.incompatibility(class, (class, own), (owner, method), conditions)?;
                let verb = if method.function.is_some() { "override" } else { "implement" };
                let message = format!("`{0}` cannot {verb} `{1}.{0}`: {reason}", ast.name, types.class_name(owner));
                let inherited = self.describe(method, &self.signature_in(class, owner, method));
                Some(Diagnostic::error(ast.name.span, message).note(format!("the inherited method is `{inherited}`")))
            },
        )
    }

    /// Checks the inherited methods that the class does not declare again.
    fn check_left_to_ancestors(&mut self, class: &ClassItem, left: &[(ClassId, &Method, &[Condition])]) {
        let (types, name) = (self.types, &class.ast.name);
        let is_concrete = !types.is_interface(class.id) && !class.ast.modifiers.is_abstract;
        let concrete_base = types.base_class(class.id).filter(|&base| !types.class(base).is_abstract);
        let mut missing = Vec::new();
        for &(owner, method, conditions) in left {
            // Only an interface can bring something new to a class whose base has been checked.
            let is_settled =
                concrete_base.is_some_and(|base| !types.is_interface(owner) || types.inherits(base, owner));
            if is_settled && (!types.is_interface(owner) || types.header(class.id).interfaces.is_empty()) {
                continue;
            }
            let Some((provider, found)) = types.find_method(class.id, method.name, method.arity()) else { continue };
            if found.function.is_none() {
                if is_concrete && provider == owner && !is_settled {
                    missing.push((owner, method));
                }
                continue;
            }
            if types.inherits(provider, owner)
                || self.may_be_hidden(owner, method)
                || method.visibility == Visibility::Private
            {
                continue;
            }
            let [ours, theirs] =
                [provider, owner].map(|it| format!("{}.{}", types.class_name(it), types.text(method.name)));
            let is_overridden = || {
                left.iter().any(|it| {
                    it.0 != owner
                        && (it.1.name, it.1.arity()) == (method.name, method.arity())
                        && types.inherits(it.0, owner)
                })
            };
            if types.is_interface(provider) && method.function.is_some() && owner != ClassId::OBJECT && !is_overridden()
            {
                let error = Diagnostic::error(name.span, format!("`{name}` inherits both `{ours}` and `{theirs}`"));
                self.error(error.help("override the method to say what it does"));
            } else if let Some(reason) = self.incompatibility(class.id, (provider, found), (owner, method), conditions)
            {
                let message = format!("`{name}` inherits `{ours}`, which cannot implement `{theirs}`: {reason}");
                self.error(Diagnostic::error(name.span, message));
            }
        }
        if !missing.is_empty() {
            self.error(self.missing_methods(class, &missing));
        }
    }

    fn missing_methods(&self, class: &ClassItem, missing: &[(ClassId, &Method)]) -> Diagnostic {
        let (types, name) = (self.types, &class.ast.name);
        let names = missing.iter().map(|(owner, it)| format!("`{}.{}`", types.class_name(*owner), types.text(it.name)));
        let error = Diagnostic::error(
            name.span,
            format!("`{name}` does not implement {}", names.collect::<Vec<_>>().join(", ")),
        );
        missing.iter().fold(error, |error, &(owner, method)| {
            error.help(format!("add `{} {{ … }}`", self.describe(method, &self.signature_in(class.id, owner, method))))
        })
    }

    /// Why, in `class`, the first method cannot stand for the second, which is inherited under `conditions`.
    fn incompatibility(
        &self,
        class: ClassId,
        own: (ClassId, &Method),
        inherited: (ClassId, &Method),
        conditions: &[Condition],
    ) -> Option<String> {
        let types = self.types;
        let [ours, theirs] = [own, inherited].map(|(owner, method)| self.signature_in(class, owner, method));
        if inherited.1.is_final {
            return Some("that is final".to_owned());
        }
        if own.1.visibility > inherited.1.visibility {
            return Some("it is less visible".to_owned());
        }
        // An untyped method may stand for a generic one, and the reverse.
        let is_untyped = |it: &Signature| {
            it.type_params.is_empty() && (it.result == TypeId::DYN || it.params.contains(&TypeId::DYN))
        };
        if ours.type_params.len() != theirs.type_params.len() && !is_untyped(&ours) && !is_untyped(&theirs) {
            return Some(format!("it must have {}", counted(theirs.type_params.len(), "type parameter")));
        }
        let mut renamed: Vec<_> = theirs.type_params.iter().map(|&param| types.param_type(param)).collect();
        renamed.resize(ours.type_params.len(), TypeId::DYN);
        let renaming = types.bind(&ours.type_params, &renamed);
        let assumptions = [conditions, &theirs.conditions, &self.bounds_in(class, inherited)].concat();
        let relations = types.under(&assumptions);
        let mut demands = self.bounds_in(class, own).into_iter().chain(ours.conditions.iter().copied());
        let ours = types.substitute_signature(&ours, renaming);
        let misfit =
            |sub, sup| (!relations.is_optimistic_subtype(sub, sup)).then(|| [sub, sup].map(|ty| types.display(ty)));
        let unmet = |demand| {
            let Condition { sub, sup } = types.substitute_condition(demand, renaming);
            misfit(sub, sup)
        };
        if let Some([sub, sup]) = demands.find_map(unmet) {
            return Some(format!("it also demands that `{sub}` extends `{sup}`"));
        }
        if let Some([given, taken]) =
            theirs.params.iter().zip(&ours.params).find_map(|(&given, &taken)| misfit(given, taken))
        {
            return Some(format!("it takes `{taken}` where callers may pass `{given}`"));
        }
        if let Some([given, promised]) = misfit(ours.result, theirs.result) {
            return Some(format!("its result `{given}` is not a subtype of `{promised}`"));
        }
        if ours.result == TypeId::VOID
            && ![TypeId::VOID, TypeId::DYN].contains(&theirs.result)
            && types.is_closed(inherited.1.signature.result)
        {
            return Some("it returns nothing".to_owned());
        }
        let promised = theirs.predicate?;
        let is_kept =
            ours.predicate.is_some_and(|it| it.param == promised.param && relations.is_equivalent(it.ty, promised.ty));
        (!is_kept).then(|| format!("it must be the same predicate, for `{}`", types.display(promised.ty)))
    }

    /// The signature of a method of `owner`, in terms of the parameters of `class`.
    fn signature_in(&self, class: ClassId, owner: ClassId, method: &Method) -> Signature {
        self.types.substitute_signature(&method.signature, self.types.owner_env(self.types.self_type(class), owner))
    }

    /// The bounds of a method's type parameters, in terms of the parameters of `class`.
    fn bounds_in(&self, class: ClassId, (owner, method): (ClassId, &Method)) -> Vec<Condition> {
        let types = self.types;
        let conditions = method.signature.type_params.iter().flat_map(|&param| types.bound_conditions(param));
        conditions.map(|it| types.substitute_condition(it, types.owner_env(types.self_type(class), owner))).collect()
    }

    /// `fun Scale(Float) : Shape`
    fn describe(&self, method: &Method, signature: &Signature) -> String {
        let types = self.types;
        let type_params: Vec<_> = signature.type_params.iter().map(|&it| types.text(types.param(it).name)).collect();
        let type_params = if type_params.is_empty() { String::new() } else { format!("<{}>", type_params.join(", ")) };
        let params: Vec<_> = signature.params.iter().map(|&ty| types.display(ty)).collect();
        format!(
            "fun {}{type_params}({}) : {}",
            types.text(method.name),
            params.join(", "),
            types.display(signature.result)
        )
    }
}
