//! Finding members: by class, as the VM dispatches, and by static type, with type arguments substituted.

use crate::{
    Bounds, ClassId, EnvId, Field, Method, Name, Relations, Signature, StaticField, Type, TypeId, Types, Visibility,
};

/// A field as seen on a receiver of some type.
#[derive(Clone, Copy, Debug)]
pub struct FieldView<'a> {
    pub owner: ClassId,
    pub field: &'a Field,
    /// Binds `owner`'s parameters.
    pub env: EnvId,
    /// What reading gives.
    pub read: TypeId,
    /// What may be stored. It differs from `read` under use-site variance.
    pub write: TypeId,
}

/// A method as seen on a receiver of some type.
#[derive(Clone, Debug)]
pub struct MethodView<'a> {
    pub owner: ClassId,
    pub method: &'a Method,
    /// Binds `owner`'s parameters.
    pub env: EnvId,
    /// The method's signature with `env` substituted.
    pub signature: Signature,
}

impl Types {
    /// All instance fields, in slot order, each with the class that declares it.
    pub fn all_fields(&self, class: ClassId) -> Vec<(ClassId, &Field)> {
        let chain: Vec<_> = self.base_chain(class).collect();
        let own = |owner| self.members(owner).fields.iter().map(move |field| (owner, field));
        chain.into_iter().rev().flat_map(own).collect()
    }

    pub fn slot_count(&self, class: ClassId) -> usize {
        let last = self.base_chain(class).find_map(|owner| self.members(owner).fields.last());
        last.map_or(0, |field| usize::from(field.slot) + 1)
    }

    pub fn find_field(&self, class: ClassId, name: Name) -> Option<(ClassId, &Field)> {
        let own = |owner| Some((owner, self.own_field(owner, name)?));
        self.base_chain(class).find_map(own)
    }

    /// The method that a call on an instance of `class` reaches: the nearest one of a class, else the most specific
    /// one of an interface, a default before an abstract one, else `Object`'s.
    pub fn find_method(&self, class: ClassId, name: Name, arity: usize) -> Option<(ClassId, &Method)> {
        let own = |owner| Some((owner, self.own_methods(owner, name).find(|method| method.arity() == arity)?));
        if let Some(found) = self.base_chain(class).filter(|&owner| owner != ClassId::OBJECT).find_map(own) {
            return Some(found);
        }
        let declared: Vec<_> = self.ancestors(class).filter_map(|(owner, _)| own(owner)).collect();
        let is_overridden = |owner| declared.iter().any(|&(other, _)| other != owner && self.inherits(other, owner));
        let mut specific = declared.iter().copied().filter(|&(owner, _)| !is_overridden(owner));
        let first = specific.clone().next();
        let found = specific.find(|(_, method)| method.function.is_some());
        if found.is_some_and(|(owner, _)| self.is_default_hidden(class, owner, name)) {
            return None;
        }
        found.or_else(|| {
            // An interface that only restates a method of `Object` leaves a class with that implementation.
            own(ClassId::OBJECT).filter(|_| !self.is_interface(class) && class != ClassId::NULL).or(first)
        })
    }

    /// What [`Types::find_method`] gives for each arity that `name` has, fewest parameters first.
    pub fn find_methods(&self, class: ClassId, name: Name) -> Vec<(ClassId, &Method)> {
        let mut arities: Vec<_> = self.declarations(class, name).map(|(_, method)| method.arity()).collect();
        arities.sort_unstable();
        arities.dedup();
        arities.into_iter().filter_map(|arity| self.find_method(class, name, arity)).collect()
    }

    /// Every instance method called `name` in `class` and its ancestors, overridden ones too.
    pub fn declarations(&self, class: ClassId, name: Name) -> impl Iterator<Item = (ClassId, &Method)> {
        let mut previous = None;
        let owners = self.ancestors(class).map(|(owner, _)| owner).filter(move |&id| previous.replace(id) != Some(id));
        owners.flat_map(move |owner| self.own_methods(owner, name).map(move |method| (owner, method)))
    }

    /// For each name and arity, the method that an instance of `class` has. Inherited ones come first, in the order
    /// of their first declaration.
    pub fn all_methods(&self, class: ClassId) -> Vec<(ClassId, &Method)> {
        let mut owners: Vec<_> = self.base_chain(class).collect();
        owners.reverse();
        let interfaces = self.ancestors(class).map(|(owner, _)| owner).filter(|owner| !owners.contains(owner));
        let interfaces: Vec<_> = interfaces.collect();
        // A class orders the methods that it implements; only those that it takes from interfaces precede its own.
        let is_taken = |method: &Method| {
            let found = self.find_method(class, method.name, method.arity());
            self.is_interface(class) || found.is_some_and(|(owner, _)| self.is_interface(owner))
        };
        let taken = interfaces.iter().flat_map(|&owner| &self.members(owner).methods).filter(|method| is_taken(method));
        let methods_of = |owner: &ClassId| &self.members(*owner).methods;
        let (inherited, own) = owners.split_at(owners.len() - 1);
        let mut seen = foldhash::HashSet::default();
        let all = inherited.iter().flat_map(methods_of).chain(taken).chain(own.iter().flat_map(methods_of));
        let distinct = all.filter(|method| seen.insert((method.name, method.arity())));
        distinct.filter_map(|method| self.find_method(class, method.name, method.arity())).collect()
    }

    pub fn find_constructor(&self, class: ClassId, arity: usize) -> Option<&Method> {
        self.members(class).constructors.iter().find(|constructor| constructor.arity() == arity)
    }

    /// Searches `class`, then its bases.
    pub fn find_static_field(&self, class: ClassId, name: Name) -> Option<(ClassId, &StaticField)> {
        let own = |owner| Some((owner, self.own_static_field(owner, name)?));
        self.base_chain(class).find_map(own)
    }

    /// One for each arity, from `class` or else the nearest base.
    pub fn find_static_methods(&self, class: ClassId, name: Name) -> Vec<(ClassId, &Method)> {
        let mut found: Vec<(ClassId, &Method)> = Vec::new();
        for owner in self.base_chain(class) {
            for method in self.own_static_methods(owner, name) {
                if found.iter().all(|(_, nearer)| nearer.arity() != method.arity()) {
                    found.push((owner, method));
                }
            }
        }
        found
    }

    /// Binds the parameters of `owner`, an ancestor of the class type `ty`.
    pub fn owner_env(&self, ty: TypeId, owner: ClassId) -> EnvId {
        if self.class(owner).params.is_empty() {
            return EnvId::EMPTY;
        }
        self.upcast(ty, owner).map_or(EnvId::EMPTY, |view| self.class_env(view))
    }

    /// The fields that `forfield` can visit in `ty`, in order.
    pub fn reflected_fields(&self, ty: TypeId) -> Vec<FieldView<'_>> {
        let Some((class, _)) = self.as_class(self.widen(ty)) else { return Vec::new() };
        let public = self.all_fields(class).into_iter().filter(|(_, field)| field.visibility == Visibility::Public);
        public.map(|(owner, field)| self.field_view(owner, field, self.owner_env(ty, owner))).collect()
    }

    /// The instance methods that `formethod` can visit in `ty`, in order.
    pub fn reflected_methods(&self, ty: TypeId) -> Vec<MethodView<'_>> {
        let ty = self.widen(ty);
        self.as_class(ty).map_or(Vec::new(), |(class, _)| self.reflect(ty, self.all_methods(class)))
    }

    /// The static methods that `formethod` can visit in `ty`, in order.
    pub fn reflected_static_methods(&self, ty: TypeId) -> Vec<MethodView<'_>> {
        let ty = self.widen(ty);
        let Some((class, _)) = self.as_class(ty) else { return Vec::new() };
        let mut methods: Vec<(ClassId, &Method)> = Vec::new();
        for owner in self.base_chain(class).collect::<Vec<_>>().into_iter().rev() {
            for method in &self.members(owner).static_methods {
                match methods.iter_mut().find(|(_, base)| base.name == method.name && base.arity() == method.arity()) {
                    Some(hidden) => *hidden = (owner, method),
                    None => methods.push((owner, method)),
                }
            }
        }
        self.reflect(ty, methods)
    }

    /// Whether a method of `class`, whatever its arity, hides the default methods `name` of a library interface.
    fn is_default_hidden(&self, class: ClassId, interface: ClassId, name: Name) -> bool {
        let hides = |owner| !self.class(owner).is_library && self.own_methods(owner, name).any(|it| !it.is_override);
        interface != ClassId::OBJECT && self.class(interface).is_library && self.base_chain(class).any(hides)
    }

    fn reflect<'a>(&'a self, ty: TypeId, methods: Vec<(ClassId, &'a Method)>) -> Vec<MethodView<'a>> {
        let visible = methods.into_iter().filter(|(owner, method)| {
            *owner != ClassId::OBJECT && method.visibility == Visibility::Public && !method.is_hidden
        });
        let views = visible.map(|(owner, method)| self.method_view(owner, method, self.owner_env(ty, owner)));
        views.filter(|view| self.is_plainly_callable(&view.signature)).collect()
    }

    fn field_view<'a>(&self, owner: ClassId, field: &'a Field, env: EnvId) -> FieldView<'a> {
        FieldView {
            owner,
            field,
            env,
            read: self.substitute(field.ty, env),
            write: self.substitute_input(field.ty, env),
        }
    }

    fn method_view<'a>(&self, owner: ClassId, method: &'a Method, env: EnvId) -> MethodView<'a> {
        MethodView { owner, method, env, signature: self.substitute_signature(&method.signature, env) }
    }
}

impl<'a> Relations<'a> {
    /// The instance field that every `ty` has. For a union, it must come from a class that all members share.
    pub fn field(&self, ty: TypeId, name: Name) -> Option<FieldView<'a>> {
        let types = self.types;
        let normal_form = self.normal_form(ty);
        self.shared_classes(&normal_form).into_iter().find_map(|class| {
            let (owner, field) = types.find_field(class, name)?;
            Some(types.field_view(owner, field, self.member_env(&normal_form, owner)?))
        })
    }

    /// The instance methods that every `ty` has under `name`: one for each arity, fewest parameters first.
    pub fn methods(&self, ty: TypeId, name: Name) -> Vec<MethodView<'a>> {
        let types = self.types;
        let normal_form = self.normal_form(ty);
        let mut views: Vec<MethodView<'a>> = Vec::new();
        for class in self.shared_classes(&normal_form) {
            for (owner, method) in types.find_methods(class, name) {
                let Some(env) = self.member_env(&normal_form, owner) else { continue };
                let view = types.method_view(owner, method, env);
                match views.iter_mut().find(|known| known.method.arity() == method.arity()) {
                    None => views.push(view),
                    Some(known) if types.inherits(known.owner, owner) => {}
                    Some(known) if types.inherits(owner, known.owner) => *known = view,
                    // One implementation answers to both declarations, so its result has both types.
                    Some(known) if known.signature.type_params.is_empty() && view.signature.type_params.is_empty() => {
                        known.signature.result = self.meet(known.signature.result, view.signature.result);
                    }
                    Some(_) => {}
                }
            }
        }
        views.sort_by_key(|view| view.method.arity());
        views
    }

    pub fn method(&self, ty: TypeId, name: Name, arity: usize) -> Option<MethodView<'a>> {
        self.methods(ty, name).into_iter().find(|view| view.method.arity() == arity)
    }

    /// The most specific classes that every alternative inherits.
    fn shared_classes(&self, normal_form: &[Vec<TypeId>]) -> Vec<ClassId> {
        let types = self.types;
        let classes_of = |atoms: &[TypeId]| -> Vec<ClassId> {
            atoms.iter().filter_map(|&atom| types.as_class(atom)).map(|(class, _)| class).collect()
        };
        let Some((first, rest)) = normal_form.split_first() else { return Vec::new() };
        let mut shared = classes_of(first);
        if !rest.is_empty() {
            shared = shared.into_iter().flat_map(|class| types.ancestors(class).map(|(above, _)| above)).collect();
            for classes in rest.iter().map(|atoms| classes_of(atoms)) {
                shared.retain(|&above| classes.iter().any(|&class| types.inherits(class, above)));
            }
        }
        let is_covered = |class| shared.iter().any(|&other| other != class && types.inherits(other, class));
        let mut specific: Vec<_> = shared.iter().copied().filter(|&class| !is_covered(class)).collect();
        specific.sort_by_key(|&class| (types.is_interface(class), class));
        specific.dedup();
        specific
    }

    /// Binds `owner`'s parameters, with each range cut down to its parameter's declared bounds.
    fn member_env(&self, normal_form: &[Vec<TypeId>], owner: ClassId) -> Option<EnvId> {
        let types = self.types;
        let params = &types.class(owner).params;
        if params.is_empty() {
            return Some(EnvId::EMPTY);
        }
        let (_, args) = types.as_class(self.common_view(normal_form, owner)?)?;
        let bounded = |(&param, &arg)| match (types.get(arg), types.bounds(param)) {
            (&Type::Between { lower, upper }, Bounds { lower: floor, upper: ceiling })
                if types.is_closed(floor) && types.is_closed(ceiling) =>
            {
                types.between(self.join(lower, floor), self.meet(upper, ceiling))
            }
            _ => arg,
        };
        Some(types.bind(params, &params.iter().zip(args).map(bounded).collect::<Vec<_>>()))
    }
}
