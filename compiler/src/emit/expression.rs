//! Expressions. Each writes its destination last, so a variable can be the destination of a value made from it.

use nomvm_bytecode::{
    Analysis, CallSite, Callee, CastSite, FieldId, FieldSite, FloatBits, Instr, MemberId, MemberSite, Reg, Selector,
    TypeArgument, TypeQuery,
};
use nomvm_types::{Name, Repr, TypeId};

use super::Emitter;
use super::operator::{float, immediate, integer, repr_of};
use crate::tree::{Expr, ExprKind, Member, Slot};

impl Emitter<'_> {
    /// A register that holds the value, in whatever representation it comes. It may be a variable's own.
    pub(super) fn operand(&mut self, expr: &Expr) -> Reg {
        self.operand_as(expr, self.produced_repr(expr))
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Reg {
        self.operand_as(expr, Repr::Value)
    }

    pub(super) fn operand_as(&mut self, expr: &Expr, repr: Repr) -> Reg {
        if let ExprKind::Local(var) = without_retypes(expr).kind
            && let Some(reg) = self.register_of(var).filter(|&reg| self.code.repr(reg) == repr)
        {
            return reg;
        }
        let dst = self.code.acquire(repr);
        self.evaluate(expr, dst);
        dst
    }

    /// Puts the value in `dst`, converted to its representation.
    pub(super) fn evaluate(&mut self, expr: &Expr, dst: Reg) {
        if !self.code.is_reachable() {
            return;
        }
        let (inner, wanted) = (without_retypes(expr), self.code.repr(dst));
        let passes_destination_on = matches!(inner.kind, ExprKind::If(..) | ExprKind::Block(..));
        self.scoped(|this| match immediate(inner) {
            Some(value) if wanted == Repr::Value => this.code.push(Instr::LoadDynInt { dst, value }),
            _ if this.produced_repr(inner) == wanted => this.produce(inner, dst),
            _ if passes_destination_on && (wanted == Repr::Value || inner.ty == expr.ty) => this.produce(inner, dst),
            // A checked value that stays a `Value` need not be unboxed on the way.
            _ if wanted == Repr::Value && matches!(inner.kind, ExprKind::Cast(_)) => this.produce(inner, dst),
            _ => {
                let src = this.operand(inner);
                this.code.at(expr.span);
                this.convert(dst, src, expr.ty);
            }
        });
    }

    /// Changes the representation of a value that has the type `ty`.
    pub(super) fn convert(&mut self, dst: Reg, src: Reg, ty: TypeId) {
        let to = match self.code.repr(dst) {
            Repr::Int => TypeId::INT,
            Repr::Float => TypeId::FLOAT,
            Repr::Value => TypeId::ANY,
            Repr::Of(param) => self.context.types.param_type(param),
        };
        let site = self.code.add_cast(CastSite { from: self.site_type(ty), to });
        self.code.push(Instr::Cast { dst, src, site });
    }

    pub(super) fn field_site(&mut self, field: &Slot) -> FieldId {
        let &Slot { owner, name, ty, readonly, .. } = field;
        self.code.add_field(FieldSite { name, ty: self.site_type(ty), readonly, owner: Some(owner) })
    }

    pub(super) fn member_site(&mut self, member: &Member) -> MemberId {
        self.code.add_member(MemberSite { name: self.selector(member.name), checked: member.checked })
    }

    fn key_site(&mut self, key: Name) -> MemberId {
        self.code.add_member(MemberSite { name: Selector::Named(key), checked: false })
    }

    /// The representation in which the expression's own instruction gives its value.
    fn produced_repr(&self, expr: &Expr) -> Repr {
        match &expr.kind {
            ExprKind::Retype(inner) => self.produced_repr(inner),
            ExprKind::Local(var) => self.locations[var].repr,
            ExprKind::Global(global) => self.global_repr(*global),
            ExprKind::Field(_, field) => self.repr(field.ty),
            ExprKind::Negate(domain, _) | ExprKind::Arithmetic(_, domain, ..) => repr_of(*domain),
            ExprKind::Int(_) | ExprKind::Invert(_) => Repr::Int,
            ExprKind::TypeInfo(_, TypeQuery::FieldCount | TypeQuery::MethodCount) => Repr::Int,
            ExprKind::Float(_) | ExprKind::IntToFloat(_) => Repr::Float,
            ExprKind::Cast(_) | ExprKind::Call { .. } | ExprKind::If(..) | ExprKind::Block(..) => self.repr(expr.ty),
            _ => Repr::Value,
        }
    }

    fn produce(&mut self, expr: &Expr, dst: Reg) {
        let span = expr.span;
        if let Some(value) = integer(expr) {
            return self.code.at(span).push(Instr::LoadInt { dst, value });
        }
        if let Some(value) = float(expr) {
            return self.code.at(span).push(Instr::LoadFloat { dst, value: FloatBits(value.to_bits()) });
        }
        let instr = match &expr.kind {
            ExprKind::Null => Instr::LoadNull { dst },
            ExprKind::Bool(value) => Instr::LoadBool { dst, value: *value },
            ExprKind::Int(_) | ExprKind::Float(_) => unreachable!("numbers are constants"),
            ExprKind::String(text) => Instr::LoadString { dst, text: *text },
            ExprKind::Local(var) if self.register_of(*var) == Some(dst) => return,
            ExprKind::Local(var) => return self.load(*var, dst),
            ExprKind::Global(global) => Instr::LoadGlobal { dst, global: *global },
            ExprKind::Field(object, field) => {
                Instr::GetField { dst, object: self.value(object), slot: field.index, site: self.field_site(field) }
            }
            ExprKind::Member(object, member) => {
                Instr::GetMember { dst, object: self.value(object), site: self.member_site(member) }
            }
            ExprKind::Retype(_) => return self.evaluate(expr, dst),
            ExprKind::Cast(inner) => {
                let src = self.operand(inner);
                let site = CastSite { from: self.site_type(inner.ty), to: self.site_type(expr.ty) };
                Instr::Cast { dst, src, site: self.code.add_cast(site) }
            }
            ExprKind::Is(inner, ty) => {
                let src = self.value(inner);
                let site = CastSite { from: self.site_type(inner.ty), to: self.site_type(*ty) };
                Instr::Is { dst, src, site: self.code.add_cast(site) }
            }
            ExprKind::Not(inner) => Instr::Not { dst, a: self.value(inner) },
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Bind(..) => return self.truth_value(expr, dst),
            ExprKind::If(condition, then, otherwise) => return self.choose(condition, [then, otherwise], dst),
            ExprKind::Negate(domain, operand) => return self.negate(*domain, operand, dst, span),
            ExprKind::Invert(operand) => Instr::InvertInt { dst, a: self.operand_as(operand, Repr::Int) },
            ExprKind::IntToFloat(operand) => Instr::IntToFloat { dst, a: self.operand_as(operand, Repr::Int) },
            ExprKind::Arithmetic(op, domain, a, b) => return self.arithmetic(*op, *domain, [a, b], dst, span),
            ExprKind::Compare(op, domain, a, b) => return self.compare(*op, *domain, [a, b], dst, span),
            ExprKind::Same(a, b) => Instr::SameDyn { dst, a: self.value(a), b: self.value(b) },
            ExprKind::SameWord(a, b) => Instr::EqWord { dst, a: self.value(a), b: self.value(b) },
            ExprKind::Concat(parts) => return self.concat(parts, dst, span),
            ExprKind::Call { callee, type_args, args } => self.call(*callee, type_args, args, expr.ty, dst),
            ExprKind::New { constructor, args } => return self.instance(*constructor, args, expr, dst),
            ExprKind::List(elements) => return self.list(elements, expr, dst),
            ExprKind::Map(entries) => self.map(entries, dst),
            ExprKind::MapWith(map, key, value) => {
                Instr::MapWith { dst, map: self.value(map), value: self.value(value), site: self.key_site(*key) }
            }
            ExprKind::MapWithout(map, key) => {
                Instr::MapWithout { dst, map: self.value(map), site: self.key_site(*key) }
            }
            ExprKind::Structure(structure) => self.structure(structure, dst, span),
            ExprKind::Block(statements, value) => {
                self.sequence(statements);
                return self.evaluate(value, dst);
            }
            ExprKind::VisitedName(label) => Instr::VisitedName { dst, site: self.member_loops[&label.0] },
            ExprKind::TypeInfo(subject, query) => {
                let analysis = Analysis::Query { subject: self.site_type(*subject), query: *query };
                Instr::TypeInfo { dst, site: self.code.add_analysis(analysis) }
            }
        };
        self.code.at(span).push(instr);
    }

    fn choose(&mut self, condition: &Expr, [then, otherwise]: [&Expr; 2], dst: Reg) {
        let (next, end) = (self.code.target(), self.code.target());
        self.branch(condition, false, next);
        self.evaluate(then, dst);
        self.code.jump(end);
        self.code.place(next);
        self.evaluate(otherwise, dst);
        self.code.place(end);
    }

    fn call(&mut self, callee: Callee, type_args: &[TypeArgument], args: &[Expr], result: TypeId, dst: Reg) -> Instr {
        let callee = match callee {
            Callee::Method(name) => Callee::Method(self.selector(name)),
            Callee::Dynamic(name) => Callee::Dynamic(self.selector(name)),
            Callee::StaticMember { class, name } => Callee::StaticMember { class, name: self.selector(name) },
            Callee::Static { .. } | Callee::Construct(_) => callee,
        };
        let pass = |(position, arg): (usize, &Expr)| match callee {
            // What is called through `dyn` most often takes values, and then needs no adapter.
            Callee::Dynamic(_) => self.value(arg),
            Callee::Method(_) if position == 0 => self.value(arg),
            _ => self.operand_as(arg, self.repr(arg.ty)),
        };
        let registers = args.iter().enumerate().map(pass).collect();
        let type_args = type_args.iter().map(|&argument| match argument {
            TypeArgument::Given(ty) => TypeArgument::Given(self.site_type(ty)),
            TypeArgument::Inferred(ty) => TypeArgument::Inferred(self.site_type(ty)),
        });
        let site = CallSite {
            callee,
            args: registers,
            arg_types: args.iter().map(|arg| self.site_type(arg.ty)).collect(),
            type_args: type_args.collect(),
            result: self.site_type(result),
        };
        Instr::Call { dst, site: self.code.add_call(site) }
    }
}

fn without_retypes(mut expr: &Expr) -> &Expr {
    while let ExprKind::Retype(inner) = &expr.kind {
        expr = inner;
    }
    expr
}
