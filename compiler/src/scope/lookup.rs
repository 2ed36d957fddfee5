//! Finding what a name stands for.

use nomvm_syntax::Diagnostic;
use nomvm_syntax::ast::Ident;
use nomvm_types::{ClassId, Name, ParamId, TypeId, Visibility};

use super::names::add_other_overloads;
use super::{Definition, Entity, Frame, FrameKind, Names, Namespace, Overload, Owner, Site, TypeName, Want};
use crate::declare::{Declarations, UnitKind};

type Found<T> = Result<Option<T>, Diagnostic>;

impl Declarations<'_> {
    /// Looks through type parameters, nested classes and top-level names, but not variables of bodies, fields or
    /// methods. Fails if the name is ambiguous or out of reach.
    pub fn lookup(&self, site: Site, ident: &Ident, want: Want) -> Found<Entity> {
        let Some(name) = self.types.existing_name(&ident.text) else { return Ok(None) };
        let param_type = |param| Some(Entity::Type(TypeName::Plain(self.types.param_type(param))));
        let mut in_static_field = false;
        for frame in self.frames(site) {
            let found = match &frame.kind {
                FrameKind::StaticField => {
                    in_static_field = true;
                    None
                }
                FrameKind::TypeParams(params) => params.iter().find(|it| it.0 == name).and_then(|it| param_type(it.1)),
                &FrameKind::Class(class) => {
                    match self.own_params(class).iter().find(|&&it| self.types.param(it).name == name) {
                        Some(_) if in_static_field => return Err(parameter_in_static_field(ident)),
                        Some(&param) => param_type(param),
                        None if !self.layers().any(|names| names.has_nested(name)) => None,
                        None => {
                            let outer =
                                if in_static_field { self.types.open_type(class) } else { self.types.self_type(class) };
                            self.lookup_nested(site, outer, ident).ok().flatten().map(Entity::Type)
                        }
                    }
                }
                FrameKind::Namespace { path, usings } => {
                    self.in_namespace_frame(frame.module, *path, usings, ident, want)?
                }
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(self.in_earlier_units(Name::EMPTY, name, want))
    }

    pub fn lookup_in(&self, site: Site, namespace: Namespace, ident: &Ident, want: Want) -> Found<Entity> {
        self.in_namespace(self.frame(site).module, namespace, ident, want)
    }

    /// The class nested in the class type `outer`, or in one of its bases.
    pub fn lookup_nested(&self, site: Site, outer: TypeId, ident: &Ident) -> Found<TypeName> {
        let types = self.types;
        let Some(name) = types.existing_name(&ident.text) else { return Ok(None) };
        // Headers may still be missing here, so nothing that remembers answers about ancestors can be used.
        let mut outer = types.unfold(outer);
        while let Some((owner, _)) = types.as_class(outer) {
            let definition = self.layers().find_map(|names| names.get(Owner::Class(owner), name).first());
            if let Some(&Definition { entity: Entity::Type(TypeName::Class { class, .. }), visibility, .. }) =
                definition
            {
                let may_use = |inside| {
                    types.outermost(inside) == types.outermost(owner)
                        || visibility == Visibility::Protected && types.base_chain(inside).any(|base| base == owner)
                };
                if visibility == Visibility::Public || self.enclosing_classes(site).any(may_use) {
                    return Ok(Some(TypeName::Class { class, outer: Some(outer) }));
                }
                let word = if visibility == Visibility::Private { "private" } else { "protected" };
                return Err(Diagnostic::error(ident.span, format!("`{}` is {word}", types.class_name(class))));
            }
            let Some(base) = types.header(owner).base else { break };
            outer = types.substitute(base, types.class_env(outer));
        }
        Ok(None)
    }

    /// Innermost first.
    pub fn enclosing_classes(&self, site: Site) -> impl Iterator<Item = ClassId> {
        self.frames(site).filter_map(|frame| if let FrameKind::Class(class) = frame.kind { Some(class) } else { None })
    }

    /// A function of the library, private or not, whatever the program declares.
    pub fn library_function(&self, name: &str, arity: usize) -> Option<Overload> {
        self.library_entities(name).find_map(|entity| match entity {
            Entity::Functions(overloads) => overloads.iter().find(|it| it.signature.arity() == arity).cloned(),
            _ => None,
        })
    }

    pub(crate) fn frame(&self, site: Site) -> &Frame {
        &self.frames[site.0 as usize]
    }

    pub(crate) fn frames(&self, site: Site) -> impl Iterator<Item = &Frame> {
        std::iter::successors(Some(self.frame(site)), |frame| frame.parent.map(|parent| self.frame(parent)))
    }

    /// The type parameters that `class` does not share with the class around it.
    pub(crate) fn own_params(&self, class: ClassId) -> &[ParamId] {
        let class = self.types.class(class);
        &class.params[class.outer.map_or(0, |outer| self.types.class(outer).params.len())..]
    }

    pub(crate) fn layers(&self) -> impl Iterator<Item = &Names> {
        [&self.names, self.published, self.library].into_iter()
    }

    /// Whether the module `from` sees a top-level definition of this unit.
    pub(crate) fn sees(&self, from: u32, definition: &Definition) -> bool {
        let (view, theirs) = (&self.views[from as usize], &self.views[definition.module as usize]);
        definition.module == from
            || view.is_root && theirs.is_root
            || definition.visibility == Visibility::Public && view.imports.contains(&definition.module)
    }

    fn library_entities(&self, name: &str) -> impl Iterator<Item = &Entity> {
        let names = if self.kind == UnitKind::Library { &self.names } else { self.library };
        let definitions = self.types.existing_name(name).map_or(&[][..], |name| names.get(Owner::TOP, name));
        definitions.iter().map(|definition| &definition.entity)
    }

    fn in_namespace_frame(
        &self,
        from: u32,
        path: Name,
        usings: &[Namespace],
        ident: &Ident,
        want: Want,
    ) -> Found<Entity> {
        let namespace = Namespace { path, module: None };
        let own = match path {
            Name::EMPTY => self.in_unit(from, namespace, ident, want)?,
            _ => self.in_namespace(from, namespace, ident, want)?,
        };
        if own.is_some() {
            return Ok(own);
        }
        let mut found: Option<(Namespace, Entity)> = None;
        for &used in usings {
            match (self.in_namespace(from, used, ident, want)?, &mut found) {
                (None | Some(Entity::Namespace(_)), _) => {}
                (Some(entity), None) => found = Some((used, entity)),
                (Some(entity), Some((_, first))) if !clash(first, &entity) => add_other_overloads(first, &entity),
                (Some(_), Some((first, _))) => {
                    let [a, b] = [*first, used].map(|namespace| self.types.text(namespace.path));
                    return Err(ambiguous(ident).help(format!("write `{a}.{ident}` or `{b}.{ident}`")));
                }
            }
        }
        Ok(found.map(|(_, entity)| entity))
    }

    fn in_namespace(&self, from: u32, namespace: Namespace, ident: &Ident, want: Want) -> Found<Entity> {
        let name = self.types.existing_name(&ident.text).filter(|_| namespace.module.is_none());
        let found = self.in_unit(from, namespace, ident, want)?;
        Ok(found.or_else(|| self.in_earlier_units(namespace.path, name?, want)))
    }

    fn in_unit(&self, from: u32, namespace: Namespace, ident: &Ident, want: Want) -> Found<Entity> {
        let Some(name) = self.types.existing_name(&ident.text) else { return Ok(None) };
        let visible =
            self.names.get(Owner::Namespace(namespace.path), name).iter().filter(|it| match namespace.module {
                Some(module) => it.module == module && (it.visibility == Visibility::Public || module == from),
                None => self.sees(from, it),
            });
        // The private names of a project's other files count only where nothing else has the name.
        let is_offered = |it: &&Definition| it.module == from || it.visibility == Visibility::Public;
        let has_offered = visible.clone().any(|it| is_offered(&it));
        let visible = visible.filter(|it| is_offered(it) || !has_offered);
        let own = choose(visible.clone().filter(|it| it.module == from), want);
        let Some(first) = own.or_else(|| choose(visible.clone(), want)) else { return Ok(None) };
        let mut entity = first.entity.clone();
        for other in visible.filter(|it| !std::ptr::eq(*it, first) && it.entity.is_value() == first.entity.is_value()) {
            if own.is_none() && clash(&entity, &other.entity) {
                let places = [first, other].into_iter().filter_map(|definition| definition.span);
                let error = places.fold(ambiguous(ident), |error, span| error.related(span, "it could be this"));
                return Err(error.help("give one of the files a prefix: `import \"file.mn\" as f;`"));
            }
            add_other_overloads(&mut entity, &other.entity);
        }
        if let Entity::Namespace(inner) = &mut entity {
            inner.module = inner.module.or(namespace.module);
        }
        Ok(Some(entity))
    }

    fn in_earlier_units(&self, path: Name, name: Name, want: Want) -> Option<Entity> {
        [self.published, self.library].into_iter().find_map(|names| {
            let public =
                names.get(Owner::Namespace(path), name).iter().filter(|it| it.visibility == Visibility::Public);
            choose(public, want).map(|definition| definition.entity.clone())
        })
    }
}

/// The definition, of several that share a name, that suits `want` best.
fn choose<'d>(mut definitions: impl Iterator<Item = &'d Definition> + Clone, want: Want) -> Option<&'d Definition> {
    let preferred = definitions.clone().find(|definition| definition.entity.is_value() == (want == Want::Value));
    preferred.or_else(|| definitions.next().filter(|_| want != Want::Type))
}

/// Whether one name cannot stand for both.
fn clash(a: &Entity, b: &Entity) -> bool {
    match (a, b) {
        (Entity::Functions(ours), Entity::Functions(theirs)) => {
            ours.iter().any(|a| theirs.iter().any(|b| a.id != b.id && a.signature.arity() == b.signature.arity()))
        }
        _ => a != b,
    }
}

fn ambiguous(ident: &Ident) -> Diagnostic {
    Diagnostic::error(ident.span, format!("`{ident}` is ambiguous"))
}

fn parameter_in_static_field(ident: &Ident) -> Diagnostic {
    Diagnostic::error(ident.span, format!("a static field cannot use the type parameter `{ident}`"))
        .note("all instantiations of a class share its static fields")
}
