//! Per-class properties. Each is a marker interface with one hidden method, which a class that supplies it implements.

use nomvm_syntax::Diagnostic;
use nomvm_syntax::ast::{self, TypeExpr, TypeKind};
use nomvm_types::{Class, ClassKind, FunctionId, Header, Members, Method, Signature, TypeId, Variance};

use super::{ClassItem, Declarations, Declarer, Task, TaskKind, TypeContext, TypeUse, visibility};
use crate::scope::{Entity, Property, Site};

impl Declarations<'_> {
    pub(super) fn resolve_property(&self, cx: &mut TypeContext, written: &TypeExpr) -> Result<Property, Diagnostic> {
        if let TypeKind::Named(path) = &written.kind {
            let found = self.lookup_path(cx, path, TypeUse::Value).map_err(|mut error| {
                error.message = error.message.replacen("the type", "the property", 1);
                error
            });
            if let (Entity::Property(property), last) = found?
                && last.args.is_empty()
            {
                return Ok(property);
            }
        }
        let error = Diagnostic::error(written.span, format!("`{}` is not a property", self.sources.text(written.span)));
        Err(error.help("a property is declared at the top level: `property Writer : Fun<Self, String>;`"))
    }
}

impl<'a> Declarer<'a, '_> {
    pub(super) fn declare_property(&mut self, site: Site, ast: &ast::Property) {
        let types = self.types;
        let marker =
            types.declare_class(Class::new(types.name(&format!("Has<{}>", ast.name)), ClassKind::Marker, Vec::new()));
        let property = Property {
            name: self.name(&ast.name),
            marker,
            getter: types.name(&format!("{} (property {})", ast.name, marker.0)),
            self_param: types.declare_param(types.name("Self"), Variance::Invariant),
            ty: TypeId::DYN,
        };
        // A header without supertypes closes no cycle.
        types.define_header(marker, Header::default()).ok();
        types.define_members(marker, Members { methods: vec![getter(property, None)], ..Members::default() });
        self.define(site, &ast.name, visibility(ast.modifiers), Entity::Property(property));
    }

    pub(super) fn define_properties(&mut self, properties: &[(Site, &ast::Property)]) {
        for &(site, ast) in properties {
            let (owner, name) = (self.owner_at(site), self.name(&ast.name));
            let mut definitions = self.decls.names.get(owner, name).iter().enumerate();
            let Some((index, definition)) = definitions.find(|it| it.1.span == Some(ast.name.span)) else { continue };
            let Entity::Property(mut property) = definition.entity else { continue };
            let inside = self.site_with_params(site, &[property.self_param]);
            property.ty = self.resolve(inside, &ast.ty, TypeUse::Value);
            if self.types.variance_in(property.ty, property.self_param).is_some_and(|used| used != Variance::In) {
                let error = Diagnostic::error(ast.ty.span, "`Self` can only be the type of a parameter");
                self.error(error.note("a subclass inherits the value, which must then serve for the subclass too"));
            }
            self.decls.names.get_mut(owner, name)[index].entity = Entity::Property(property);
        }
    }

    /// The properties that a class supplies. Their errors are reported with its members.
    pub(super) fn supplied_properties(&self, class: &ClassItem) -> Vec<Property> {
        let supplied = class.ast.members.iter().filter_map(|member| match member {
            ast::Member::Property { name, .. } => {
                self.decls.resolve_property(&mut TypeContext::deferring_bounds(class.site), name).ok()
            }
            _ => None,
        });
        supplied.collect()
    }

    pub(super) fn supply_property(
        &mut self,
        class: &ClassItem,
        name: &TypeExpr,
        value: &'a ast::Expr,
        members: &mut Members,
    ) {
        let types = self.types;
        let property = match self.resolving(class.site, |decls, cx| decls.resolve_property(cx, name), |_| &[]) {
            Ok(property) => property,
            Err(error) => return self.error(error),
        };
        if types.is_interface(class.id) {
            return self.error(Diagnostic::error(name.span, "only a class can supply a property"));
        }
        if members.methods.iter().any(|method| method.name == property.getter) {
            let message = format!("the property `{}` is supplied twice", types.text(property.name));
            return self.error(Diagnostic::error(name.span, message));
        }
        let expected = types.substitute(property.ty, types.bind(&[property.self_param], &[types.self_type(class.id)]));
        let trace_name = self.member_name(class.id, types.text(property.name));
        let signature = getter(property, None).signature;
        let id = self.decls.new_function(trace_name, class.site, name.span, &signature);
        members.methods.push(getter(property, Some(id)));
        let kind = TaskKind::Property { class: class.id, expected, value };
        self.tasks.push(Task { id, name: trace_name, site: class.site, signature, kind });
    }
}

fn getter(property: Property, function: Option<FunctionId>) -> Method {
    Method { is_hidden: true, ..Method::new(property.getter, Signature::new(Vec::new(), TypeId::DYN), function) }
}
