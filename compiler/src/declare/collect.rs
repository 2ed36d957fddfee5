//! The first stage: gives every namespace, class, alias and property its name, and sorts the declarations by kind.

use foldhash::HashMap;
use nomvm_syntax::ast::{self, Declaration, Ident};
use nomvm_syntax::{Diagnostic, Program, Span};
use nomvm_types::{Class, ClassId, ClassKind, Name, Signature, TypeId, Variance, Visibility};

use super::{ClassItem, Declarer, Outline, Task, TaskKind, UnitKind, declared_twice, visibility};
use crate::scope::{Definition, Entity, Frame, FrameKind, ModuleView, Namespace, Owner, Site, TypeName, Want};

impl<'a> Declarer<'a, '_> {
    pub(super) fn collect(&mut self, program: &'a Program) -> Outline<'a> {
        self.declare_modules(program);
        let (mut outline, mut usings) = (Outline::default(), Vec::new());
        for (index, module) in program.modules.iter().enumerate() {
            self.collect_in(Site(index as u32), &module.ast.declarations, &mut outline, &mut usings);
        }
        // As in C#, one `using` does not help to resolve another beside it. Outer ones have lower sites.
        usings.sort_by_key(|(site, _)| site.0);
        for group in usings.chunk_by(|a, b| a.0 == b.0) {
            let used = group.iter().filter_map(|&(site, path)| self.used_namespace(site, path)).collect();
            if let FrameKind::Namespace { usings, .. } = &mut self.decls.frames[group[0].0.0 as usize].kind {
                *usings = used;
            }
        }
        outline
    }

    fn declare_modules(&mut self, program: &'a Program) {
        let index_of: HashMap<_, _> = program.modules.iter().zip(0..).map(|(it, index)| (it.ast.file, index)).collect();
        for (module, index) in program.modules.iter().zip(0..) {
            let kind = FrameKind::Namespace { path: Name::EMPTY, usings: Vec::new() };
            self.decls.frames.push(Frame { parent: None, module: index, kind });
            self.decls.views.push(ModuleView { is_root: module.is_root, ..ModuleView::default() });
            let (site, name) = (Site(index), self.types.name("<top level>"));
            for (import, file) in module.ast.imports.iter().zip(&module.imports) {
                let Some(alias) = &import.alias else {
                    self.decls.views[index as usize].imports.insert(index_of[file]);
                    continue;
                };
                let prefix = Namespace { path: Name::EMPTY, module: Some(index_of[file]) };
                self.define(site, alias, Visibility::Private, Entity::Namespace(prefix));
            }
            let ends_in_value =
                module.ast.statements.last().is_some_and(|it| matches!(it.kind, ast::StmtKind::Expr(_)));
            let returns_last =
                ends_in_value && self.decls.kind.has_result() && index as usize == program.modules.len() - 1;
            let signature = Signature::new(Vec::new(), if returns_last { TypeId::DYN } else { TypeId::VOID });
            let id = self.decls.new_function(name, site, Span { file: module.ast.file, start: 0, end: 0 }, &signature);
            let kind = TaskKind::Module { ast: &module.ast, statics: Vec::new(), returns_last };
            self.tasks.push(Task { id, name, site, signature, kind });
        }
    }

    fn collect_in(
        &mut self,
        site: Site,
        declarations: &'a [Declaration],
        outline: &mut Outline<'a>,
        usings: &mut Vec<(Site, &'a [Ident])>,
    ) {
        for declaration in declarations {
            match declaration {
                Declaration::Using(path) => usings.push((site, path)),
                Declaration::Namespace { path, declarations } => {
                    let inside = path.iter().fold(site, |outer, name| self.declare_namespace(outer, name));
                    self.collect_in(inside, declarations, outline, usings);
                }
                Declaration::Class(class) => self.declare_class(site, class, outline),
                Declaration::Alias(alias) => {
                    let params =
                        self.resolving(site, |decls, cx| decls.declare_params(cx, &alias.type_params), |_| &[]);
                    let id = self.types.declare_alias(self.name(&alias.name), params);
                    self.define(site, &alias.name, visibility(alias.modifiers), Entity::Type(TypeName::Alias(id)));
                    outline.aliases.push((site, id, alias));
                }
                Declaration::Property(property) => {
                    self.declare_property(site, property);
                    outline.properties.push((site, property));
                }
                Declaration::Function(function) => outline.functions.push((site, function)),
                Declaration::Multimethod(multimethod) => outline.multimethods.push((site, multimethod)),
                Declaration::Case(case) => outline.cases.push((site, case)),
            }
        }
    }

    fn declare_namespace(&mut self, outer: Site, name: &Ident) -> Site {
        let path = self.decls.qualified(self.namespace_at(outer), self.name(name));
        self.define(outer, name, Visibility::Public, Entity::Namespace(Namespace { path, module: None }));
        self.decls.new_site(outer, FrameKind::Namespace { path, usings: Vec::new() })
    }

    fn used_namespace(&mut self, site: Site, path: &[Ident]) -> Option<Namespace> {
        let (last, qualifier) = path.split_last()?;
        let error = match self.find_qualified(site, qualifier, last, Want::Type)? {
            Entity::Namespace(namespace) => return Some(namespace),
            other => Diagnostic::error(last.span, format!("`{last}` is {}, not a namespace", other.description())),
        };
        self.error(error);
        None
    }

    /// What `qualifier.name` stands for, where the qualifier names a namespace. Reports a failure.
    pub(super) fn find_qualified(
        &mut self,
        site: Site,
        qualifier: &[Ident],
        name: &Ident,
        want: Want,
    ) -> Option<Entity> {
        let decls = &self.decls;
        let step = |within: Option<Namespace>, name: &Ident, want| {
            let found = match within {
                Some(namespace) => decls.lookup_in(site, namespace, name, want)?,
                None => decls.lookup(site, name, want)?,
            };
            let want = if want == Want::Type { Want::Qualifier } else { want };
            found.ok_or_else(|| decls.unknown_name(site, within, name, want, &[]))
        };
        let within = qualifier.iter().try_fold(None, |within, part| match step(within, part, Want::Type)? {
            Entity::Namespace(namespace) => Ok(Some(namespace)),
            other => Err(Diagnostic::error(part.span, format!("`{part}` is {}, not a namespace", other.description()))),
        });
        within.and_then(|within| step(within, name, want)).map_err(|error| self.errors.push(error)).ok()
    }

    fn declare_class(&mut self, site: Site, ast: &'a ast::Class, outline: &mut Outline<'a>) {
        let outer = self.decls.enclosing_classes(site).next();
        let mut params = outer.map_or(Vec::new(), |outer| self.types.class(outer).params.clone());
        params.extend(self.resolving(site, |decls, cx| decls.declare_variant_params(cx, &ast.type_params), |_| &[]));
        let is_library = self.decls.kind == UnitKind::Library;
        let class = Class {
            name: self.name(&ast.name),
            kind: match ast.kind {
                ast::ClassKind::Class => ClassKind::Class,
                ast::ClassKind::Interface => ClassKind::Interface,
                ast::ClassKind::Shape => ClassKind::Shape,
            },
            params,
            outer,
            is_abstract: ast.modifiers.is_abstract,
            is_final: ast.modifiers.is_final,
            is_native: ast.modifiers.is_native && self.may_be_native(&ast.name),
            is_library,
        };
        let reserved = ClassId::builtin(&ast.name.text, class.params.len()).filter(|_| is_library && outer.is_none());
        let id = match reserved {
            Some(id) => {
                self.types.declare_builtin(id, class);
                id
            }
            None => self.types.declare_class(class),
        };
        // The name of the first `Fun` stands for them all.
        match id.fun_arity() {
            Some(0) => self.define(site, &ast.name, Visibility::Public, Entity::Type(TypeName::Fun)),
            Some(_) => {}
            None => {
                let entity = Entity::Type(TypeName::Class { class: id, outer: None });
                self.define(site, &ast.name, visibility(ast.modifiers), entity);
            }
        }
        let site = self.decls.new_site(site, FrameKind::Class(id));
        outline.classes.push(ClassItem { id, site, ast });
        for member in &ast.members {
            if let ast::Member::Class(nested) = member {
                self.declare_class(site, nested, outline);
            }
        }
    }

    /// Reports a `native` in a unit that cannot have one.
    pub(super) fn may_be_native(&mut self, name: &Ident) -> bool {
        let allowed = matches!(self.decls.kind, UnitKind::Library | UnitKind::Host);
        if !allowed {
            self.error(Diagnostic::error(name.span, "only the library and the host can declare something `native`"));
        }
        allowed
    }

    pub(super) fn namespace_at(&self, site: Site) -> Name {
        let path = |frame: &Frame| if let FrameKind::Namespace { path, .. } = frame.kind { Some(path) } else { None };
        self.decls.frames(site).find_map(path).unwrap_or(Name::EMPTY)
    }

    pub(super) fn owner_at(&self, site: Site) -> Owner {
        self.decls.enclosing_classes(site).next().map_or(Owner::Namespace(self.namespace_at(site)), Owner::Class)
    }

    /// Adds a name, unless its module has it already. The files of a project cannot share a public name either.
    /// A function may have the name of a type, and functions of one name gather into one entity.
    pub(super) fn define(&mut self, site: Site, ident: &Ident, visibility: Visibility, entity: Entity) {
        let (owner, name, module) = (self.owner_at(site), self.name(ident), self.decls.frame(site).module);
        let (views, shares_private) = (&self.decls.views, self.decls.kind == UnitKind::Library);
        let known = self.decls.names.get_mut(owner, name);
        let is_rival = |other: &&mut Definition| {
            let are_public = shares_private || visibility == Visibility::Public && other.visibility == visibility;
            other.module == module
                || are_public && views[module as usize].is_root && views[other.module as usize].is_root
        };
        for other in known.iter_mut().filter(is_rival) {
            let is_same_place = other.module == module && other.visibility == visibility;
            match (&mut other.entity, &entity) {
                (Entity::Namespace(a), Entity::Namespace(b)) if a == b && is_same_place => return,
                (Entity::Namespace(a), Entity::Namespace(b)) if a == b => {}
                (Entity::Functions(_), Entity::Type(_)) | (Entity::Type(_), Entity::Functions(_)) => {}
                (Entity::Functions(ours), Entity::Functions(new)) if is_same_place => {
                    return std::sync::Arc::make_mut(ours).extend(new.iter().cloned());
                }
                (Entity::Functions(_), Entity::Functions(_)) => {}
                _ => return self.errors.push(declared_twice(ident, other.span)),
            }
        }
        known.push(Definition { entity, visibility, module, span: Some(ident.span) });
    }
}

pub(super) fn variance(written: ast::Variance) -> Variance {
    match written {
        ast::Variance::Invariant => Variance::Invariant,
        ast::Variance::Out => Variance::Out,
        ast::Variance::In => Variance::In,
    }
}
