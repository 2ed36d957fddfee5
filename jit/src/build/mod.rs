//! Turns a routine's bytecode and profile into a graph, inlining as it goes.
//!
//! An instruction is written as its fast paths, which `require` what they rely on. While the instruction's bet is open a
//! requirement is a guard; once it is lost, a branch to the general form, in which the interpreter performs the
//! instruction. All of an instruction's requirements come before its side effects.
//!
//! A method that gives an `Option` gives `None` when the current path has ended: it was found dead, or has already been
//! passed on with a result.

mod arithmetic;
mod calls;
mod casts;
mod dispatch;
mod equality;
mod errors;
mod flow;
mod instructions;
mod knowledge;
mod liveness;
mod loops;
mod members;
mod natives;
mod objects;
mod packed;
mod speculate;
mod tail_calls;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use foldhash::HashMap;
use nomvm_bytecode::{Pc, Reg};
use nomvm_vm::routine::Routine;
use nomvm_vm::vm::Vm;

use self::calls::Inlining;
use self::knowledge::Knowledge;
use self::liveness::Liveness;
use crate::bets::{Bet, Ledger};
use crate::ir::{BlockId, Cond, Const, Exit, Graph, IntOp, Kind, Location, Op, Ptr, Site, Val};
use crate::passes::{Advice, BuiltLoop};

/// Where machine code takes over: at a routine's start, or at the header of one of its loops.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry {
    pub routine: Ptr<Routine>,
    pub loop_header: Option<Pc>,
}

impl Entry {
    pub fn is_compiled(self) -> bool {
        let routine = self.routine.0;
        self.loop_header.map_or(routine.is_compiled(), |it| !routine.loop_entry(it).load(Ordering::Relaxed).is_null())
    }
}

/// An instruction together with the inlined calls that lead to it. It is the same in each graph of one compilation.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Context(usize);

/// What the graphs of one compilation share, so that a second one inlines as the first did.
pub struct Plan<'a> {
    vm: &'static Vm,
    ledger: &'a Ledger,
    entry: Entry,
    pub advice: Advice,
    inlining: Inlining,
    contexts: HashMap<(Context, Site), Context>,
    liveness: HashMap<Ptr<Routine>, Rc<Liveness>>,
}

impl<'a> Plan<'a> {
    pub fn new(vm: &'static Vm, ledger: &'a Ledger, entry: Entry) -> Plan<'a> {
        let (advice, inlining, contexts, liveness) = Default::default();
        Plan { vm, ledger, entry, advice, inlining, contexts, liveness }
    }

    pub fn build(&mut self) -> (Graph, Vec<BuiltLoop>) {
        let mut graph = Graph::default();
        let at = Cursor { block: graph.new_block(false), checkpoint: None, frequency: 1.0 };
        let (frames, knowledge, first_contents, loops, keeps_rows) = Default::default();
        let mut builder =
            Builder { vm: self.vm, plan: self, graph, at, frames, knowledge, first_contents, loops, keeps_rows };
        builder.root();
        (builder.graph, builder.loops)
    }

    fn context(&mut self, outer: Context, site: Site) -> Context {
        let next = Context(self.contexts.len() + 1);
        *self.contexts.entry((outer, site)).or_insert(next)
    }
}

struct Builder<'a, 'p> {
    vm: &'static Vm,
    plan: &'a mut Plan<'p>,
    graph: Graph,
    at: Cursor,
    /// The routine being compiled, then those being inlined.
    frames: Vec<Frame>,
    knowledge: HashMap<Val, Knowledge>,
    /// What was first put in each immutable slot of the objects that the graph makes.
    first_contents: HashMap<(Val, u16), Val>,
    loops: Vec<BuiltLoop>,
    /// How many of the loops being built were advised to keep their rows.
    keeps_rows: usize,
}

/// The open end of a path through the graph.
#[derive(Clone, Copy)]
struct Cursor {
    block: BlockId,
    /// One that is still good.
    checkpoint: Option<Val>,
    /// How often it is expected to run, each time the machine code is entered.
    frequency: f32,
}

/// A path between two instructions.
#[derive(Clone)]
struct Path {
    cursor: Cursor,
    registers: Vec<Val>,
}

struct Frame {
    routine: &'static Routine,
    liveness: Rc<Liveness>,
    context: Context,
    /// The paths that wait at later instructions, and those that lead back to a header.
    pending: BTreeMap<Pc, Vec<Path>>,
    back_edges: HashMap<Pc, Vec<Path>>,
    returns: Vec<(Cursor, Val)>,
    /// The instruction being built, and the registers before it.
    pc: Pc,
    registers: Vec<Val>,
    /// The instruction's bet, once it is known to be open (`Some`) or lost.
    bet: Option<Option<Bet>>,
    /// The instruction's paths that have a result, and those that need its general form.
    results: Vec<(Cursor, Val)>,
    misses: Vec<Cursor>,
}

impl Frame {
    fn site(&self) -> Site {
        Site { routine: Ptr(self.routine), pc: self.pc }
    }
}

impl Builder<'_, '_> {
    fn root(&mut self) {
        let Entry { routine: Ptr(routine), loop_header } = self.plan.entry;
        let mut registers = self.push_frame(routine, Context::default());
        if loop_header.is_none() {
            self.graph.tail_calls = tail_calls::sites(routine);
        }
        if !self.graph.tail_calls.is_empty() {
            self.frame_mut().liveness = Liveness::restarting(routine).into();
        }
        let arriving: Vec<Reg> = match loop_header {
            Some(header) => self.frame().liveness.before(header).iter().collect(),
            None => (0..routine.arity() as u16).map(Reg).collect(),
        };
        for reg in arriving {
            let kind = Kind::of(routine.code.registers[reg.index()]);
            registers[reg.index()] = self.graph.append(Graph::ENTRY, Op::Param(reg.0), kind, &[]);
            if loop_header.is_none() {
                self.learn_type(registers[reg.index()], routine.header.params[reg.index()]);
            }
        }
        let start = loop_header.unwrap_or_default();
        self.go_to(start, Path { cursor: self.at, registers });
        if let Some(header) = loop_header {
            self.finish_enclosing_loops(header);
        }
        for (cursor, value) in self.finish_frame() {
            self.graph[cursor.block].exit = Exit::Return(value);
        }
    }

    /// Gives the new frame's registers, all zero.
    fn push_frame(&mut self, routine: &'static Routine, context: Context) -> Vec<Val> {
        let liveness = self.plan.liveness.entry(Ptr(routine)).or_insert_with(|| Liveness::new(routine).into());
        self.frames.push(Frame {
            routine,
            liveness: liveness.clone(),
            context,
            pending: BTreeMap::new(),
            back_edges: HashMap::default(),
            returns: Vec::new(),
            pc: Pc(0),
            registers: Vec::new(),
            bet: None,
            results: Vec::new(),
            misses: Vec::new(),
        });
        self.zero_registers(routine)
    }

    fn zero_registers(&mut self, routine: &Routine) -> Vec<Val> {
        routine.code.registers.iter().map(|&repr| self.graph.zero(Kind::of(repr))).collect()
    }

    /// Builds all that is pending in the innermost frame, and pops it. Gives the paths that return.
    fn finish_frame(&mut self) -> Vec<(Cursor, Val)> {
        self.build_until(Pc(u32::MAX));
        self.frames.pop().map(|frame| frame.returns).unwrap_or_default()
    }

    fn frame(&self) -> &Frame {
        self.frames.last().expect("the root frame stays")
    }

    fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the root frame stays")
    }

    fn routine(&self) -> &'static Routine {
        self.frame().routine
    }

    fn get(&self, reg: Reg) -> Val {
        self.frame().registers[reg.index()]
    }

    fn kind_of(&self, reg: Reg) -> Kind {
        Kind::of(self.routine().code.registers[reg.index()])
    }

    fn emit(&mut self, op: Op, kind: Kind, inputs: &[Val]) -> Val {
        let val = self.graph.new_node(op, kind, inputs);
        self.graph.fold(val).unwrap_or_else(|| {
            self.graph[self.at.block].nodes.push(val);
            val
        })
    }

    fn int_op(&mut self, op: IntOp, a: Val, b: Val) -> Val {
        self.emit(Op::Int(op), Kind::Int, &[a, b])
    }

    fn int_op_imm(&mut self, op: IntOp, a: Val, b: i64) -> Val {
        let b = self.graph.int(b);
        self.int_op(op, a, b)
    }

    fn compare(&mut self, cond: Cond, a: Val, b: Val) -> Val {
        self.emit(Op::Compare(cond), Kind::Bool, &[a, b])
    }

    fn compare_const(&mut self, cond: Cond, a: Val, b: Const) -> Val {
        let b = self.graph.constant(b);
        self.compare(cond, a, b)
    }

    fn not(&mut self, condition: Val) -> Val {
        self.emit(Op::Not, Kind::Bool, &[condition])
    }

    /// `val` as a `Value`.
    fn boxed(&mut self, val: Val) -> Val {
        match self.graph[val].kind {
            Kind::Value => val,
            kind => self.emit(Op::Box(kind), Kind::Value, &[val]),
        }
    }

    fn boxed_bool(&mut self, truth: bool) -> Val {
        self.graph.constant(Const::value(truth.into()))
    }

    fn null(&mut self) -> Val {
        self.graph.constant(Const::NULL)
    }

    fn address<T>(&mut self, target: *const T) -> Val {
        self.graph.constant(Const::Address(target as usize))
    }

    fn load(&mut self, location: Location, kind: Kind, base: Val) -> Val {
        self.emit(Op::Load(location), kind, &[base])
    }

    /// Gives `null`, which is what an instruction without a result gives.
    fn store(&mut self, location: Location, inputs: &[Val]) -> Val {
        self.emit(Op::Store(location), Kind::Nothing, inputs);
        self.at.checkpoint = None;
        self.null()
    }

    /// Keeps `words` for as long as the machine code, and gives their address.
    fn table(&mut self, words: Box<[u64]>) -> Val {
        let address = self.address(words.as_ptr());
        self.graph.tables.push(words);
        address
    }
}
