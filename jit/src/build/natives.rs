//! The natives that machine code performs itself.

use nomvm_types::Repr;
use nomvm_vm::array::{ArrayRef, ListRef};
use nomvm_vm::call::FREEZE_KEY;
use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::heap::LayoutKind;
use nomvm_vm::routine::Routine;
use nomvm_vm::string::Str;
use nomvm_vm::value::Value;

use super::equality::STRING_FLAGS;
use super::objects::MAX_INLINE_ELEMENTS;
use super::{Builder, Knowledge};
use crate::bets::{Bet, Claim};
use crate::ir::{Alias, Cond, Const, IntOp, Kind, Location, MathFn, Op, Tag, Val};

impl Builder<'_, '_> {
    pub(super) fn native(&mut self, key: &str, callee: &'static Routine, args: &[Val]) -> Option<Val> {
        // How a collection holds its elements is fixed at its birth, so any descriptor that it has had tells.
        let holder = args.first().and_then(|&receiver| self.knowledge(receiver).descriptor);
        let elements = holder.map(Elements::of);
        let result = match (key, args, elements) {
            ("Math.Sqrt/1", &[x], _) => self.math(MathFn::Sqrt, x),
            ("Math.Floor/1", &[x], _) => self.math(MathFn::Floor, x),
            ("Math.Ceil/1", &[x], _) => self.math(MathFn::Ceil, x),
            ("Math.FAbs/1", &[x], _) => self.math(MathFn::Abs, x),
            ("Int.ToFloat/0", &[n], _) => self.widen(n),
            ("Float.ToInt/0", &[x], _) => self.truncate(x)?,

            ("String.Length/0", &[string], _) => self.string_length(string),
            ("String.CodeAt/1", &[string, index], _) => self.code_at(string, index)?,
            ("String.Get/1", &[string, index], _) => {
                self.code_at(string, index).and_then(|code| self.character(code))?
            }
            ("String.FromCode/1", &[code], _) => self.character(code)?,
            ("String.ToString/0", &[string], _) => string,
            ("String.Hash/0", &[string], _) => self.string_hash(callee, string)?,

            ("Array.new/2" | "Slots.new/1", _, _) => self.new_array(callee, args),
            ("Array.Length/0" | "Slots.Length/0", &[array], _) => self.array_length(array),
            ("Array.Get/1", &[array, index], Some(held)) => self.element(array, index, held)?,
            ("Slots.Get/1", &[array, index], Some(held)) => {
                self.element(array, index, held).and_then(|it| self.filled(it))?
            }
            ("Array.Set/2" | "Slots.Set/2", &[array, index, item], Some(held)) => {
                self.require_index(array, index)?;
                self.replace_element(array, index, item, held)
            }
            ("Slots.Clear/2", &[array, from, to], Some(held)) if self.is_next(to, from) => {
                self.require_index(array, from)?;
                let vacant = self.vacant(holder?);
                self.store(held.location, &[array, from, vacant])
            }

            ("ArrayList.Length/0", &[list], _) => self.list_length(list),
            ("ArrayList.Get/1", &[list, index], Some(held)) => {
                let buffer = self.list_buffer_with(list, index)?;
                let item = self.emit(Op::Load(held.location), held.kind, &[buffer, index]);
                self.filled(item)?
            }
            ("ArrayList.Set/2", &[list, index, item], Some(held)) => {
                let buffer = self.list_buffer_with(list, index)?;
                self.replace_element(buffer, index, item, held)
            }
            ("ArrayList.Add/1", &[list, item], Some(held)) => self.append(callee, list, item, held)?,
            (FREEZE_KEY, &[record], _) => self.freeze(callee, record)?,
            _ => return Some(self.call_known(callee, args)),
        };
        Some(if callee.header.result_repr == Repr::Value { self.as_result(result, callee, holder) } else { result })
    }

    /// What an instance holds is of its element type only if it was born with that.
    fn as_result(&mut self, result: Val, callee: &Routine, holder: Option<&Descriptor>) -> Val {
        let result = self.boxed(result);
        if holder.is_some_and(|it| it.born_closed) { self.assume(result, callee.header.result) } else { result }
    }

    fn math(&mut self, function: MathFn, x: Val) -> Val {
        self.emit(Op::Math(function), Kind::Float, &[x])
    }

    fn truncate(&mut self, x: Val) -> Option<Val> {
        let (magnitude, limit) = (self.math(MathFn::Abs, x), self.graph.float(-(i64::MIN as f64)));
        let fits = self.emit(Op::CompareFloat(Cond::Lt), Kind::Bool, &[magnitude, limit]);
        self.require(fits, true)?;
        Some(self.emit(Op::FloatToInt, Kind::Int, &[x]))
    }

    fn code_at(&mut self, string: Val, index: Val) -> Option<Val> {
        let length = self.string_length(string);
        self.require_below(index, length)?;
        let flags = self.load(STRING_FLAGS, Kind::Int, string);
        let is_narrow = self.compare_const(Cond::Disjoint, flags, Const::Int(Str::WIDE.into()));
        let text = self.load(Location::fixed(Str::TEXT_OFFSET, 8), Kind::Int, string);
        let code =
            |this: &mut Self, size| Some(this.emit(Op::Load(Location::fixed(0, size)), Kind::Int, &[text, index]));
        if self.is_speculating() {
            self.require(is_narrow, true)?;
            return code(self, 1);
        }
        self.step(|this| {
            this.when(is_narrow, |this| code(this, 1))?;
            code(this, 4)
        })
    }

    fn character(&mut self, code: Val) -> Option<Val> {
        let limit = self.graph.int(256);
        self.require_below(code, limit)?;
        Some(self.emit(Op::Character, Kind::Value, &[code]))
    }

    fn string_hash(&mut self, native: &'static Routine, string: Val) -> Option<Val> {
        let flags = self.load(STRING_FLAGS, Kind::Int, string);
        let hash = self.int_op_imm(IntOp::Ushr, flags, Str::HASH_SHIFT.into());
        let is_unknown = self.compare_const(Cond::Eq, hash, Const::Int(0));
        self.when_likely(is_unknown, 0.1, |this| Some(this.call_known(native, &[string])))?;
        Some(hash)
    }

    fn new_array(&mut self, native: &'static Routine, args: &[Val]) -> Val {
        let Ok(descriptor) = self.vm.instance_descriptor(native.header.result) else {
            return self.call_known(native, args);
        };
        match self.graph.as_int(args[0]).and_then(|length| usize::try_from(length).ok()) {
            Some(length) if length <= MAX_INLINE_ELEMENTS && Elements::of(descriptor).location.size == 8 => {
                let fill = match args.get(1) {
                    Some(&fill) => self.convert(fill, Kind::of(descriptor.element_repr)),
                    None => self.vacant(descriptor),
                };
                self.allocate_array(descriptor, &vec![fill; length])
            }
            _ => {
                let array = self.call_known(native, args);
                self.known(array, Knowledge::of_descriptor(descriptor))
            }
        }
    }

    fn array_length(&mut self, array: Val) -> Val {
        let constant = self.graph.as_const(array).and_then(|it| ArrayRef::of(Value::from_bits(it.bits()).as_object()?));
        match constant {
            Some(array) => self.graph.int(array.len() as i64),
            None => self.load(Location::word(Alias::Length, ArrayRef::LENGTH_OFFSET), Kind::Int, array),
        }
    }

    fn require_index(&mut self, array: Val, index: Val) -> Option<()> {
        let length = self.array_length(array);
        self.require_below(index, length)
    }

    fn require_below(&mut self, index: Val, length: Val) -> Option<()> {
        let is_within = self.compare(Cond::Below, index, length);
        self.require(is_within, true)
    }

    fn element(&mut self, array: Val, index: Val, held: Elements) -> Option<Val> {
        self.require_index(array, index)?;
        Some(self.emit(Op::Load(held.location), held.kind, &[array, index]))
    }

    fn filled(&mut self, element: Val) -> Option<Val> {
        if self.graph[element].kind == Kind::Value {
            let is_empty = self.compare_const(Cond::Eq, element, Const::value(Value::EMPTY));
            self.require(is_empty, false)?;
        }
        Some(element)
    }

    /// The call has cast `item` to the element type.
    fn set_element(&mut self, array: Val, index: Val, item: Val, held: Elements) -> Val {
        let item = self.convert(item, held.kind);
        self.store(held.location, &[array, index, item])
    }

    /// Untyped rows and the list of them hold their elements alike. A loop that stores numbers in the rows need not look
    /// for each row again, if it checks that no store replaces an object.
    fn replace_element(&mut self, array: Val, index: Val, item: Val, mut held: Elements) -> Val {
        let bet = Bet { site: self.frame().site(), on: Claim::OverwritesNoObject };
        if self.keeps_rows > 0 && held.location.alias == Alias::Element(Kind::Value) && self.plan.ledger.is_open(bet) {
            let old = self.emit(Op::Load(held.location), Kind::Value, &[array, index]);
            let is_object = self.has(Tag::Object, old);
            self.guard(is_object, false, bet);
            held.location.spares_objects = true;
        }
        self.set_element(array, index, item, held)
    }

    /// Whether `a` is `b + 1`.
    fn is_next(&self, a: Val, b: Val) -> bool {
        let ((base, above), (other, below)) = (self.graph.as_sum(a), self.graph.as_sum(b));
        base == other && above == below.wrapping_add(1)
    }

    fn list_length(&mut self, list: Val) -> Val {
        self.load(Location::word(Alias::List, ListRef::LENGTH_OFFSET), Kind::Int, list)
    }

    fn list_buffer(&mut self, list: Val) -> Val {
        self.load(Location::word(Alias::List, ListRef::BUFFER_OFFSET), Kind::Value, list)
    }

    /// The buffer, if the list has this index. A race can leave the length beyond the buffer; that is checked apart from
    /// the index, so that it can leave a loop.
    fn list_buffer_with(&mut self, list: Val, index: Val) -> Option<Val> {
        let (length, buffer) = (self.list_length(list), self.list_buffer(list));
        let capacity = self.array_length(buffer);
        let is_torn = self.compare(Cond::Below, capacity, length);
        self.require(is_torn, false)?;
        self.require_below(index, length)?;
        Some(buffer)
    }

    fn append(&mut self, native: &'static Routine, list: Val, item: Val, held: Elements) -> Option<Val> {
        let (length, buffer) = (self.list_length(list), self.list_buffer(list));
        let capacity = self.array_length(buffer);
        let has_room = self.compare(Cond::Below, length, capacity);
        let is_full = self.not(has_room);
        self.when_likely(is_full, 0.0, |this| Some(this.call_known(native, &[list, item])))?;
        self.set_element(buffer, length, item, held);
        let longer = self.int_op_imm(IntOp::Add, length, 1);
        Some(self.store(Location::word(Alias::List, ListRef::LENGTH_OFFSET), &[list, longer]))
    }
}

/// How an array or a list holds its elements.
#[derive(Clone, Copy)]
struct Elements {
    kind: Kind,
    location: Location,
}

impl Elements {
    fn of(holder: &Descriptor) -> Elements {
        let kind = Kind::of(holder.element_repr);
        let (alias, size) = if holder.layout.kind() == LayoutKind::Bools { (Kind::Bool, 1) } else { (kind, 8) };
        Elements {
            kind,
            location: Location { size, ..Location::word(Alias::Element(alias), ArrayRef::ELEMENTS_OFFSET) },
        }
    }
}
