//! Expressions that make objects: instances, lists, maps, strings, lambdas and records.

use nomvm_bytecode::{Allocation, CallSite, Callee, Instr, Reg, Selector, Template, TemplateId};
use nomvm_syntax::Span;
use nomvm_types::{FunctionId, Name, Repr, TypeId};

use super::Emitter;
use super::variable::{Home, Location};
use crate::tree::{Expr, Structure};

/// The most elements or parts that are held in registers at once, so that a long literal has a small frame.
const MAX_HELD: usize = 128;

impl Emitter<'_> {
    pub(super) fn instance(&mut self, constructor: FunctionId, args: &[Expr], expr: &Expr, dst: Reg) {
        let ty = self.site_type(expr.ty);
        let object = self.unfinished(dst);
        let mut registers = vec![object];
        registers.extend(args.iter().map(|arg| self.operand_as(arg, self.repr(arg.ty))));
        let arg_types = std::iter::once(ty).chain(args.iter().map(|arg| self.site_type(arg.ty))).collect();
        let site = self.code.add_allocation(Allocation::Instance(ty));
        self.code.at(expr.span).push(Instr::New { dst: object, site });
        self.call_for_effect(Callee::Static { function: constructor, owner: None }, registers, arg_types);
        self.finish_in(dst, object);
    }

    pub(super) fn list(&mut self, elements: &[Expr], expr: &Expr, dst: Reg) {
        let ty = self.site_type(expr.ty);
        let (first, rest) = elements.split_at(elements.len().min(MAX_HELD));
        let list = if rest.is_empty() { dst } else { self.unfinished(dst) };
        self.scoped(|this| {
            let elements = first.iter().map(|element| this.value(element)).collect();
            let site = this.code.add_allocation(Allocation::List { ty, elements });
            this.code.at(expr.span).push(Instr::New { dst: list, site });
        });
        for element in rest {
            self.scoped(|this| {
                let args = vec![list, this.operand_as(element, this.repr(element.ty))];
                let arg_types = vec![ty, this.site_type(this.context.types.widen(element.ty))];
                this.call_for_effect(Callee::Method(Selector::Named(Name::ADD)), args, arg_types);
            });
        }
        self.finish_in(dst, list);
    }

    pub(super) fn map(&mut self, entries: &[(Name, Expr)], dst: Reg) -> Instr {
        let (keys, values) = entries.iter().map(|(key, value)| (*key, self.value(value))).unzip();
        Instr::New { dst, site: self.code.add_allocation(Allocation::Map { keys, values }) }
    }

    pub(super) fn concat(&mut self, parts: &[Expr], dst: Reg, span: Span) {
        let text = if parts.len() > MAX_HELD { self.unfinished(dst) } else { dst };
        for (index, chunk) in parts.chunks(MAX_HELD).enumerate() {
            self.scoped(|this| {
                let so_far = (index > 0).then_some(text);
                let parts = so_far.into_iter().chain(chunk.iter().map(|part| this.value(part))).collect();
                let parts = this.code.add_list(parts);
                this.code.at(span).push(Instr::Concat { dst: text, parts });
            });
        }
        self.finish_in(dst, text);
    }

    pub(super) fn structure(&mut self, structure: &Structure, dst: Reg, span: Span) -> Instr {
        let fields: Vec<_> = structure.fields.iter().map(|(name, ty, _)| (*name, self.field_type(*ty))).collect();
        let initial = structure.fields.iter().map(|(_, ty, value)| self.operand_as(value, self.repr(*ty)));
        let initial: Vec<_> = initial.collect();
        let mut values: Vec<_> = structure.captures.iter().map(|&var| self.home(var)).collect();
        let captures = values.iter().map(|&reg| self.code.repr(reg)).collect();
        values.extend(initial);

        let mut methods = Vec::new();
        for (name, method) in &structure.methods {
            let mut inner = Emitter::new(self.context, self.unit, self.errors, method);
            let captured = structure.captures.iter().enumerate();
            inner.locations.extend(
                captured
                    .map(|(slot, var)| (*var, Location { home: Home::Capture(slot as u16), ..self.locations[var] })),
            );
            let function = inner.function(method, Some(TypeId::DYN));
            methods.push((*name, FunctionId(self.unit.base.function + self.unit.functions.len() as u32)));
            self.unit.functions.push(function);
        }

        let template = TemplateId(self.unit.base.template + self.unit.templates.len() as u32);
        let place = self.context.place(span);
        self.unit.templates.push(Template { kind: structure.kind, place, captures, fields, methods });
        let imposed = structure.imposed.map(|ty| self.site_type(ty));
        Instr::New { dst, site: self.code.add_allocation(Allocation::Structure { template, values, imposed }) }
    }

    /// A record's field is held as its type says, but a pattern variable's value is in a `Value` register. Adding an
    /// empty alternative gives an equivalent type that is held that way.
    fn field_type(&self, ty: TypeId) -> TypeId {
        let (types, ty) = (self.context.types, self.site_type(ty));
        if self.repr(ty) == types.repr(ty) {
            return ty;
        }
        types.union(&[ty, types.intersection(&[TypeId::OBJECT, TypeId::NULL])])
    }

    /// Where to build an object in several steps: `dst`, unless that is a variable which may still be read.
    fn unfinished(&mut self, dst: Reg) -> Reg {
        if self.assigning == Some(dst) { self.code.acquire(Repr::Value) } else { dst }
    }

    fn finish_in(&mut self, dst: Reg, src: Reg) {
        if dst != src {
            self.code.push(Instr::Move { dst, src });
        }
    }

    fn call_for_effect(&mut self, callee: Callee, args: Vec<Reg>, arg_types: Vec<TypeId>) {
        let site =
            self.code.add_call(CallSite { callee, args, arg_types, type_args: Vec::new(), result: TypeId::VOID });
        let dst = self.code.acquire(Repr::Value);
        self.code.push(Instr::Call { dst, site });
    }
}
