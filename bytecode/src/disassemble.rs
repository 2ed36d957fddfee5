//! Lists bytecode as text.

use std::fmt::Write;

use nomvm_types::{FunctionId, Repr, TypeId, Types};

use crate::{
    Allocation, Analysis, Body, CallSite, Callee, Code, Malformed, Operand, Reg, Selector, TypeArgument, Unit,
};

/// Lists the functions of `unit`. Those of `earlier` units give names to the calls that leave it.
pub fn disassemble(unit: &Unit, earlier: &[&Unit], types: &Types) -> Result<String, Malformed> {
    let function_name = |id: FunctionId| {
        let mut units = earlier.iter().copied().chain([unit]);
        let function = units.find_map(|unit| unit.functions.get(id.0.checked_sub(unit.base.function)? as usize));
        function.map_or_else(|| format!("#{}", id.0), |function| types.text(function.name).to_string())
    };
    let mut out = String::new();
    for function in &unit.functions {
        let Body::Code(encoded) = &function.body else { continue };
        let code = encoded.decode()?;
        code.validate()?;
        let _ = writeln!(
            out,
            "fun {}({}) : {}  # {}:{}\n{}",
            types.text(function.name),
            join(function.signature.params.iter().map(|&ty| types.display(ty).to_string())),
            types.display(function.signature.result),
            types.text(function.place.file),
            function.place.position.line,
            disassemble_code(&code, types, &function_name),
        );
    }
    Ok(out)
}

/// Lists one valid body. A register's letter is its representation: `i`nt, `f`loat, `v`alue or `t`ype parameter.
pub fn disassemble_code(code: &Code, types: &Types, function_name: &dyn Fn(FunctionId) -> String) -> String {
    let lister = Lister { code, types, function_name };
    let mut out = String::new();
    for (pc, (mut instr, position)) in code.instrs.iter().copied().zip(&code.positions).enumerate() {
        let mut operands = Vec::new();
        instr.visit(|_, operand| operands.push(lister.operand(operand)));
        let text = format!("{:<14}{}", instr.mnemonic(), operands.join(", "));
        let _ = writeln!(out, "{pc:>5}  {text:<60} # line {}", position.line);
    }
    for handler in &code.handlers {
        let (start, end, target) = (handler.start.0, handler.end.0, handler.target.0);
        let _ = writeln!(out, "       catch {start}..{end} in {} -> {target}", lister.reg(handler.error));
    }
    out
}

struct Lister<'a> {
    code: &'a Code,
    types: &'a Types,
    function_name: &'a dyn Fn(FunctionId) -> String,
}

impl Lister<'_> {
    fn operand(&self, operand: Operand<'_>) -> String {
        let code = self.code;
        match operand {
            Operand::Reg(reg) => self.reg(*reg),
            Operand::Target(pc) => format!("-> {}", pc.0),
            Operand::Global(global) => format!("global {}", global.0),
            Operand::Call(site) => self.call(&code.calls[site.index()]),
            Operand::Cast(site) => {
                let cast = code.casts[site.index()];
                format!("{} to {}", self.ty(cast.from), self.ty(cast.to))
            }
            Operand::Field(site) => self.types.text(code.fields[site.index()].name).to_string(),
            Operand::Member(site) => self.selector(code.members[site.index()].name),
            Operand::Alloc(site) => self.allocation(&code.allocations[site.index()]),
            Operand::List(list) => self.regs(&code.lists[list.index()]),
            Operand::Analysis(site) => self.analysis(&code.analyses[site.index()]),
            Operand::Name(name) => format!("{:?}", self.types.text(*name)),
            Operand::Slot(slot) => format!("slot {slot}"),
            Operand::Bool(value) => value.to_string(),
            Operand::Int(value) => value.to_string(),
            Operand::Immediate(value) => value.to_string(),
            Operand::Float(bits) => format!("{:?}", f64::from_bits(bits.0)),
        }
    }

    fn call(&self, site: &CallSite) -> String {
        let callee = match site.callee {
            Callee::Static { function, .. } => format!("static {}", (self.function_name)(function)),
            Callee::Method(name) => format!("method {}", self.selector(name)),
            Callee::Dynamic(name) => format!("dyn {}", self.selector(name)),
            Callee::StaticMember { class, name } => format!("static {}.{}", self.ty(class), self.selector(name)),
            Callee::Construct(ty) => format!("new {}", self.ty(ty)),
        };
        let type_args = join(site.type_args.iter().map(|&argument| match argument {
            TypeArgument::Given(ty) => self.ty(ty),
            TypeArgument::Inferred(ty) => format!("inferred {}", self.ty(ty)),
        }));
        let type_args = if type_args.is_empty() { type_args } else { format!("<{type_args}>") };
        format!("{callee}{type_args}({})", self.regs(&site.args))
    }

    fn allocation(&self, allocation: &Allocation) -> String {
        match allocation {
            Allocation::Instance(ty) => self.ty(*ty),
            Allocation::List { ty, elements } => format!("{} [{}]", self.ty(*ty), self.regs(elements)),
            Allocation::Structure { template, values, imposed } => {
                let imposed = imposed.map(|ty| format!(" as {}", self.ty(ty))).unwrap_or_default();
                format!("template {}({}){imposed}", template.0, self.regs(values))
            }
            Allocation::Map { keys, values } => {
                let entry = |(&key, &value)| format!("{:?}: {}", self.types.text(key), self.reg(value));
                format!("{{{}}}", join(keys.iter().zip(values).map(entry)))
            }
        }
    }

    fn analysis(&self, analysis: &Analysis) -> String {
        match analysis {
            Analysis::Match { subject, pattern, .. } => format!("{} as {}", self.ty(*subject), self.ty(*pattern)),
            Analysis::Fields { subject, pattern, .. } => format!("{} in {}", self.ty(*pattern), self.ty(*subject)),
            Analysis::Methods { subject, params, result, .. } => {
                let params = join(params.iter().map(|&ty| self.ty(ty)));
                format!("fun ({params}) : {} in {}", self.ty(*result), self.ty(*subject))
            }
            Analysis::Query { subject, query } => format!("{query:?} of {}", self.ty(*subject)),
        }
    }

    fn selector(&self, selector: Selector) -> String {
        match selector {
            Selector::Named(name) => self.types.text(name).to_string(),
            Selector::Visited(_) => "[visited]".to_string(),
        }
    }

    fn ty(&self, ty: TypeId) -> String {
        self.types.display(ty).to_string()
    }

    fn reg(&self, reg: Reg) -> String {
        let letter = match self.code.registers[reg.index()] {
            Repr::Int => 'i',
            Repr::Float => 'f',
            Repr::Value => 'v',
            Repr::Of(_) => 't',
        };
        format!("{letter}{}", reg.0)
    }

    fn regs(&self, regs: &[Reg]) -> String {
        join(regs.iter().map(|&reg| self.reg(reg)))
    }
}

fn join(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}
