//! The fields, methods and constructors of classes.

use foldhash::HashMap;
use nomvm_syntax::ast::{self, ExprKind, Ident, Member};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{ClassId, Field, Members, Method, Name, Signature, Storage, TypeId, Visibility};

use super::{ClassItem, Declarer, StaticField, Task, TaskKind, UnitKind, declared_twice, overloaded_twice, visibility};
use crate::scope::{FrameKind, GlobalInfo};

/// The names that a class has used so far, each with its number of parameters unless it is a field's.
#[derive(Default)]
struct Taken<'a>(HashMap<&'a str, Vec<(Option<usize>, Span)>>);

impl<'a> Taken<'a> {
    fn claim(&mut self, name: &'a Ident, function: Option<&ast::Function>) -> Result<(), Diagnostic> {
        let arity = function.map(|function| function.params.len());
        let known = self.0.entry(&name.text).or_default();
        match (known.iter().find(|(other, _)| *other == arity || other.is_none() || arity.is_none()), function) {
            (None, _) => known.push((arity, name.span)),
            (Some(&(Some(_), first)), Some(function)) => return Err(overloaded_twice(function, Some(first))),
            (Some(&(None, first)), None) => return Err(declared_twice(name, Some(first))),
            (Some(&(_, first)), _) => {
                return Err(declared_twice(name, Some(first)).note("a field and a method cannot have the same name"));
            }
        }
        Ok(())
    }
}

impl<'a> Declarer<'a, '_> {
    /// Defines the members of each class after those of its supertypes, where its slots begin. Says whether the
    /// hierarchy is within its limit.
    pub(super) fn define_all_members(&mut self, classes: &[ClassItem<'a>]) -> bool {
        let types = self.types;
        let items: HashMap<_, _> = classes.iter().map(|class| (class.id, class)).collect();
        let mut depths: HashMap<ClassId, usize> = HashMap::default();
        let mut stack: Vec<_> = classes.iter().rev().collect();
        while let Some(class) = stack.pop() {
            let parents = || types.header(class.id).supertypes().filter_map(|ty| items.get(&types.as_class(ty)?.0));
            if let Some(parent) = parents().find(|parent| !depths.contains_key(&parent.id)) {
                stack.extend([class, parent]);
            } else if !depths.contains_key(&class.id) {
                let depth = parents().map(|parent| depths[&parent.id] + 1).max().unwrap_or(0);
                if self.is_too_deep(class, depth) {
                    return false;
                }
                depths.insert(class.id, depth);
                self.define_members(class);
            }
        }
        for task in &mut self.tasks {
            if let TaskKind::Module { statics, .. } = &mut task.kind {
                statics.sort_by_key(|field| field.ast.binding.name.span);
            }
        }
        true
    }

    /// `Square.Area`
    pub(super) fn member_name(&self, class: ClassId, member: &str) -> Name {
        self.types.name(&format!("{}.{member}", self.types.class_name(class)))
    }

    fn define_members(&mut self, class: &ClassItem<'a>) {
        let (mut members, mut taken) = (Members::default(), Taken::default());
        let first_slot = self.types.base_class(class.id).map_or(0, |base| self.types.slot_count(base));
        for member in &class.ast.members {
            let claim = match member {
                Member::Field(field) => taken.claim(&field.binding.name, None),
                Member::Method(function) | Member::Constructor(function) => taken.claim(&function.name, Some(function)),
                Member::Class(_) | Member::Property { .. } => Ok(()),
            };
            if let Err(error) = claim {
                self.error(error);
                continue;
            }
            match member {
                Member::Field(field) if field.modifiers.is_static => self.static_field(class, field, &mut members),
                Member::Field(field) => self.field(class, field, first_slot, &mut members),
                Member::Method(function) => self.method(class, function, &mut members),
                Member::Constructor(function) => self.constructor(class, Some(function), &mut members),
                Member::Property { name, value } => self.supply_property(class, name, value, &mut members),
                Member::Class(_) => {}
            }
        }
        if members.constructors.is_empty()
            && !self.types.is_interface(class.id)
            && !self.types.class(class.id).is_native
        {
            self.constructor(class, None, &mut members);
        }
        self.types.define_members(class.id, members);
    }

    fn field(&mut self, class: &ClassItem, ast: &ast::Field, first_slot: usize, members: &mut Members) {
        let name = &ast.binding.name;
        if self.types.is_interface(class.id) {
            let error = Diagnostic::error(name.span, "an interface cannot have a field");
            return self.error(error.help("declare a method that returns the value"));
        }
        let Some(slot) = u16::try_from(first_slot + members.fields.len()).ok().filter(|&slot| slot < u16::MAX) else {
            let message = format!("`{}` has more than {} fields", class.ast.name, u16::MAX);
            return self.error(Diagnostic::error(class.ast.name.span, message));
        };
        let ty = self.resolving(class.site, |decls, cx| decls.resolve_annotation(cx, &ast.binding), |_| &[]);
        let (visibility, is_readonly) = (visibility(ast.modifiers), ast.modifiers.is_readonly);
        members.fields.push(Field { name: self.name(name), ty, slot, visibility, is_readonly });
    }

    fn static_field(&mut self, class: &ClassItem, ast: &'a ast::Field, members: &mut Members) {
        let (name, is_readonly) = (&ast.binding.name, ast.modifiers.is_readonly);
        let site = self.decls.new_site(class.site, FrameKind::StaticField);
        let ty = self.resolving(site, |decls, cx| decls.resolve_annotation(cx, &ast.binding), |_| &[]);
        let is_folded = is_readonly && self.decls.kind == UnitKind::Library;
        let storage = match (ast.value.as_ref().map(|value| &value.kind), ty) {
            (Some(&ExprKind::Int(n)), TypeId::INT) if is_folded => Storage::Int(n),
            (Some(&ExprKind::Float(x)), TypeId::FLOAT) if is_folded => Storage::Float(x),
            _ => {
                let name = self.member_name(class.id, &name.text);
                let global =
                    self.decls.new_global(GlobalInfo { name, ty: Some(ty), readonly: is_readonly, constant: false });
                if let TaskKind::Module { statics, .. } = &mut self.tasks[self.decls.frame(site).module as usize].kind {
                    statics.push(StaticField { global, site, ast });
                }
                Storage::Global(global.0)
            }
        };
        let (name, visibility) = (self.name(name), visibility(ast.modifiers));
        members.static_fields.push(nomvm_types::StaticField { name, ty, storage, visibility, is_readonly });
    }

    fn method(&mut self, class: &ClassItem, ast: &'a ast::Function, members: &mut Members) {
        let modifiers = ast.modifiers;
        if let Some(error) = misplaced_body(class.ast, ast) {
            self.error(error);
        }
        let (signature, site) = self.signature(class.site, ast);
        let name = self.member_name(class.id, &ast.name.text);
        let may_be_abstract =
            !modifiers.is_static && (class.ast.kind != ast::ClassKind::Class || class.ast.modifiers.is_abstract);
        let function = if modifiers.is_native {
            let receiver = (!modifiers.is_static).then(|| self.types.self_type(class.id));
            Some(self.native(name, name, site, ast, &signature, receiver))
        } else if ast.body.is_none() && may_be_abstract {
            None
        } else {
            let kind =
                if modifiers.is_static { TaskKind::Function(ast) } else { TaskKind::Method { class: class.id, ast } };
            Some(self.function_task(name, site, ast, &signature, kind))
        };
        let method = Method {
            visibility: visibility(modifiers),
            is_final: modifiers.is_final,
            is_override: modifiers.is_override,
            is_native: modifiers.is_native,
            ..Method::new(self.name(&ast.name), signature, function)
        };
        if modifiers.is_static { &mut members.static_methods } else { &mut members.methods }.push(method);
    }

    fn constructor(&mut self, class: &ClassItem<'a>, ast: Option<&'a ast::Function>, members: &mut Members) {
        let (site, name) = (class.site, self.member_name(class.id, "constructor"));
        let kind = TaskKind::Constructor { class: class.id, class_ast: class.ast, ast };
        let mut method = Method::new(Name::NEW, Signature::new(Vec::new(), TypeId::VOID), None);
        let Some(ast) = ast else {
            let id = self.decls.new_function(name, site, class.ast.name.span, &method.signature);
            self.tasks.push(Task { id, name, site, signature: method.signature.clone(), kind });
            return members.constructors.push(Method { function: Some(id), ..method });
        };
        if self.types.is_interface(class.id) {
            return self.error(Diagnostic::error(ast.name.span, "an interface cannot have a constructor"));
        }
        method.signature.params = self.signature(site, ast).0.params;
        method.visibility = visibility(ast.modifiers);
        method.is_native = ast.modifiers.is_native;
        method.function = Some(if method.is_native {
            method.signature.result = self.types.self_type(class.id);
            self.native(name, self.member_name(class.id, "new"), site, ast, &method.signature, None)
        } else {
            self.require_body(ast);
            self.function_task(name, site, ast, &method.signature, kind)
        });
        members.constructors.push(method);
    }
}

/// What is wrong with a method's having, or lacking, a body.
fn misplaced_body(class: &ast::Class, method: &ast::Function) -> Option<Diagnostic> {
    let (modifiers, name) = (method.modifiers, &method.name);
    let error = |message: &str| Diagnostic::error(name.span, message);
    Some(match &method.body {
        _ if modifiers.is_static && &*name.text == "this" => error("`fun this` cannot be static"),
        Some(_) if modifiers.is_abstract => error("an abstract method cannot have a body"),
        Some(_) => return None,
        None if modifiers.is_native => return None,
        None if modifiers.is_static => error("a static method needs a body"),
        None if modifiers.is_final => error("a final method needs a body"),
        None if visibility(modifiers) == Visibility::Private => error("a private method needs a body"),
        None if class.kind != ast::ClassKind::Class || class.modifiers.is_abstract => return None,
        None => error(&format!("`{name}` has no body, but `{}` is not abstract", class.name))
            .help(format!("give it a body, or write `abstract class {}`", class.name)),
    })
}
