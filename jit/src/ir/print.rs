//! Prints a graph. Nodes and blocks are numbered as they appear, and no address is shown, so the text is reproducible.

use std::fmt::Write;

use foldhash::HashMap;
use nomvm_vm::routine::{Kind as RoutineKind, Routine};
use nomvm_vm::value::Value;
use nomvm_vm::vm::Vm;

use super::{Alias, Cfg, Const, Exit, Graph, Kind, Location, Op, Site, Target, Val};

pub fn print(graph: &Graph, vm: &Vm) -> String {
    let cfg = Cfg::new(graph);
    let named = cfg.order.iter().flat_map(|&block| graph[block].phis_and_nodes());
    let named = named.filter(|&val| graph[val].kind != Kind::Nothing || matches!(graph[val].op, Op::Checkpoint(_)));
    let printer = Printer { graph, vm, numbers: named.zip(0..).collect() };
    let mut out = String::new();
    for &block in &cfg.order {
        let preds = join(graph[block].preds.iter().map(|&pred| format!("b{}", cfg.position(pred))));
        let preds = if graph[block].preds.len() > 1 { format!(" from {preds}") } else { String::new() };
        let _ = writeln!(out, "b{}{preds}{}:", cfg.position(block), if graph[block].cold { " (cold)" } else { "" });
        for val in graph[block].phis_and_nodes() {
            let name = printer.numbers.get(&val).map(|_| format!("{} = ", printer.value(val))).unwrap_or_default();
            let inputs = join(graph[val].inputs.iter().map(|&input| printer.value(input)));
            let _ = writeln!(out, "{}", format!("    {name}{} {inputs}", printer.op(graph[val].op)).trim_end());
        }
        let _ = match graph[block].exit {
            Exit::None => writeln!(out, "    unreachable"),
            Exit::Jump(target) => writeln!(out, "    jump b{}", cfg.position(target)),
            Exit::Branch { condition, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|target| cfg.position(target));
                writeln!(out, "    branch {}, b{then}, b{otherwise}", printer.value(condition))
            }
            Exit::Return(value) => writeln!(out, "    return {}", printer.value(value)),
            Exit::Deoptimize { checkpoint, .. } => writeln!(out, "    deoptimize {}", printer.value(checkpoint)),
        };
    }
    out
}

pub fn routine_name(routine: &Routine, vm: &Vm) -> String {
    let adapter = if matches!(routine.header.kind, RoutineKind::Adapter) { "adapter to " } else { "" };
    format!("{adapter}{}", vm.types.text(routine.header.name))
}

pub fn site_name(site: Site, vm: &Vm) -> String {
    format!("{}:{}", routine_name(site.routine.0, vm), site.routine.0.place(site.pc).position.line)
}

struct Printer<'a> {
    graph: &'a Graph,
    vm: &'a Vm,
    numbers: HashMap<Val, usize>,
}

impl Printer<'_> {
    fn value(&self, val: Val) -> String {
        let node = &self.graph[val];
        let letter = match (node.op, node.kind) {
            (Op::Const(constant), _) => return self.constant(constant),
            (Op::Virtual(_), _) => return "virtual".to_string(),
            (_, Kind::Int) => 'i',
            (_, Kind::Float) => 'f',
            (_, Kind::Value) => 'v',
            (_, Kind::Bool) => 't',
            (_, Kind::Nothing) => 'c',
        };
        format!("{letter}{}", self.numbers.get(&val).map_or_else(|| "?".to_string(), usize::to_string))
    }

    fn constant(&self, constant: Const) -> String {
        match constant {
            Const::Int(n) => n.to_string(),
            Const::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Const::Bool(truth) => truth.to_string(),
            Const::Value(bits) => match Value::from_bits(bits) {
                value if value.as_object().is_none() => format!("#{value:?}"),
                value => match value.as_str() {
                    Some(text) => format!("#{:?}", text.chars().take(24).collect::<String>()),
                    None => format!("#<{}>", self.vm.descriptor_of(value).describe(self.vm)),
                },
            },
            Const::Descriptor(descriptor) => format!("<{}>", descriptor.0.describe(self.vm)),
            Const::Routine(routine) => format!("<{}>", routine_name(routine.0, self.vm)),
            Const::Address(_) => "<address>".to_string(),
        }
    }

    fn op(&self, op: Op) -> String {
        match op {
            Op::Load(location) => format!("load {}", self.location(location)),
            Op::Store(location) => format!("store {}", self.location(location)),
            Op::Guard { expect, .. } => format!("guard{}", if expect { "" } else { " not" }),
            Op::Transition(_) => "transition".to_string(),
            Op::Pure(helper) => helper.name.to_string(),
            Op::Checkpoint(state) => {
                format!("checkpoint [{}]", join(self.graph[state].frames.iter().map(|it| site_name(it.site, self.vm))))
            }
            Op::Call(call) => match self.graph[call].target {
                Target::Routine => "call".to_string(),
                Target::Helper(helper) | Target::Variadic(helper) => format!("call {}", helper.name),
                Target::Instruction(site) => {
                    format!("perform {}", site.routine.0.code.instrs[site.pc.index()].mnemonic())
                }
            },
            op => format!("{op:?}").replace('(', ".").replace(')', "").to_lowercase(),
        }
    }

    fn location(&self, location: Location) -> String {
        match location.alias {
            Alias::Descriptor => "descriptor".to_string(),
            Alias::Field(name) => format!(".{}", self.vm.types.text(name)),
            Alias::Global(global) => format!("global {}", global.0),
            Alias::Element(_) => format!("element+{}", location.offset),
            alias => format!("{alias:?}+{}", location.offset).to_lowercase(),
        }
    }
}

fn join(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}
