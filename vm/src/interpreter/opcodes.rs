//! The opcodes, each with the step that runs it. A step takes a frame at its op, and gives the frame at the op to run
//! next.

use super::dispatch::{Handler, go_on, opcodes, stop};
use super::frame::Frame;
use super::op::address;
use super::{calls, members, shortcut, steps};
use crate::ops::Arithmetic;
use crate::thread::Thread;
use crate::value::Value;

opcodes! { |thread, frame, op|
    /// Any instruction that has no faster step.
    Perform => steps::perform(thread, frame),

    Move => frame.give(frame.get(op.b)),
    LoadWord => frame.give(op.x()),
    /// Quickens to `LoadWord`.
    LoadStringFirst => steps::load_string_first(thread, frame),
    LoadGlobal => steps::load_global(thread, frame),
    StoreGlobal => steps::store_global(frame),

    AddInt => steps::ints(frame, i64::wrapping_add),
    SubInt => steps::ints(frame, i64::wrapping_sub),
    MulInt => steps::ints(frame, i64::wrapping_mul),
    DivInt => steps::divide(thread, frame, Arithmetic::Divide, frame.int(op.c)),
    RemInt => steps::divide(thread, frame, Arithmetic::Remainder, frame.int(op.c)),
    AndInt => steps::ints(frame, |a, b| a & b),
    OrInt => steps::ints(frame, |a, b| a | b),
    XorInt => steps::ints(frame, |a, b| a ^ b),
    ShlInt => steps::ints(frame, |a, b| a.wrapping_shl(b as u32)),
    ShrInt => steps::ints(frame, |a, b| a.wrapping_shr(b as u32)),
    UshrInt => steps::ints(frame, |a, b| (a as u64).wrapping_shr(b as u32) as i64),
    NegInt => frame.give(frame.get(op.b).wrapping_neg()),
    InvertInt => frame.give(!frame.get(op.b)),
    AddIntImm => steps::immediate(frame, i64::wrapping_add),
    MulIntImm => steps::immediate(frame, i64::wrapping_mul),
    DivIntImm => steps::divide(thread, frame, Arithmetic::Divide, op.imm.into()),
    RemIntImm => steps::divide(thread, frame, Arithmetic::Remainder, op.imm.into()),
    AndIntImm => steps::immediate(frame, |a, b| a & b),
    ShlIntImm => steps::immediate(frame, |a, b| a.wrapping_shl(b as u32)),
    ShrIntImm => steps::immediate(frame, |a, b| a.wrapping_shr(b as u32)),

    AddFloat => steps::floats(frame, Arithmetic::Add),
    SubFloat => steps::floats(frame, Arithmetic::Subtract),
    MulFloat => steps::floats(frame, Arithmetic::Multiply),
    DivFloat => steps::floats(frame, Arithmetic::Divide),
    NegFloat => frame.give((-frame.float(op.b)).to_bits()),
    IntToFloat => frame.give((frame.int(op.b) as f64).to_bits()),

    AddDyn => steps::arithmetic::<PROFILE>(thread, frame, Arithmetic::Add),
    SubDyn => steps::arithmetic::<PROFILE>(thread, frame, Arithmetic::Subtract),
    MulDyn => steps::arithmetic::<PROFILE>(thread, frame, Arithmetic::Multiply),
    DivDyn => steps::arithmetic::<PROFILE>(thread, frame, Arithmetic::Divide),
    RemDyn => steps::arithmetic::<PROFILE>(thread, frame, Arithmetic::Remainder),
    /// A dynamic operator that has no faster step.
    OtherDyn => steps::perform_dynamic::<PROFILE>(thread, frame),

    LtInt => steps::truth(frame, frame.int(op.b) < frame.int(op.c)),
    LeInt => steps::truth(frame, frame.int(op.b) <= frame.int(op.c)),
    /// `EqWord` too.
    EqInt => steps::truth(frame, frame.get(op.b) == frame.get(op.c)),
    LtFloat => steps::truth(frame, frame.float(op.b) < frame.float(op.c)),
    LeFloat => steps::truth(frame, frame.float(op.b) <= frame.float(op.c)),
    EqFloat => steps::truth(frame, frame.float(op.b) == frame.float(op.c)),
    LtDyn => steps::order::<PROFILE>(thread, frame, i64::lt, f64::lt),
    LeDyn => steps::order::<PROFILE>(thread, frame, i64::le, f64::le),
    EqDyn => steps::equal::<PROFILE>(thread, frame),
    Not => frame.give(frame.get(op.b) ^ (1 << Value::BOOL_SHIFT)),

    Jump => frame.jump(),
    Loop => calls::back_edge::<PROFILE>(thread, frame),
    JumpIfTrue => steps::branch::<PROFILE>(frame, frame.value(op.a) == Value::TRUE),
    JumpIfFalse => steps::branch::<PROFILE>(frame, frame.value(op.a) != Value::TRUE),
    JumpIfNull => steps::branch::<PROFILE>(frame, frame.value(op.a).is_null()),
    JumpIfNotNull => steps::branch::<PROFILE>(frame, !frame.value(op.a).is_null()),
    JumpIfLtInt => steps::branch::<PROFILE>(frame, frame.int(op.a) < frame.int(op.b)),
    JumpIfLeInt => steps::branch::<PROFILE>(frame, frame.int(op.a) <= frame.int(op.b)),
    JumpIfEqInt => steps::branch::<PROFILE>(frame, frame.int(op.a) == frame.int(op.b)),
    JumpIfNeInt => steps::branch::<PROFILE>(frame, frame.int(op.a) != frame.int(op.b)),
    JumpIfLtImm => steps::branch::<PROFILE>(frame, frame.int(op.a) < op.x() as i64),
    JumpIfGeImm => steps::branch::<PROFILE>(frame, frame.int(op.a) >= op.x() as i64),
    JumpIfEqImm => steps::branch::<PROFILE>(frame, frame.get(op.a) == op.x()),
    JumpIfNeImm => steps::branch::<PROFILE>(frame, frame.get(op.a) != op.x()),

    /// From one `Value` to another, by the site's cache.
    Cast => steps::cast(thread, frame, |value| Some(value.bits())),
    CastUnboxingInt => steps::cast(thread, frame, |value| Some(value.as_small_int()? as u64)),
    CastUnboxingFloat => steps::cast(thread, frame, |value| Some(value.as_small_float()?.to_bits())),
    CastToBool => steps::give_or_perform(thread, frame, frame.value(op.b).as_bool().map(|_| frame.get(op.b))),
    /// Only `null` can fail it.
    CastNotNull => steps::give_or_perform(thread, frame, Some(frame.get(op.b)).filter(|&word| word != 0)),
    BoxInt => steps::give_or_perform(thread, frame, Value::small_int(frame.int(op.b)).map(Value::bits)),
    BoxFloat => steps::give_or_perform(thread, frame, Value::small_float(frame.float(op.b)).map(Value::bits)),
    /// These test the tag, so they serve a `Cast` as well.
    UnboxInt => steps::give_or_perform(thread, frame, frame.value(op.b).as_small_int().map(|n| n as u64)),
    UnboxFloat => steps::give_or_perform(thread, frame, frame.value(op.b).as_small_float().map(f64::to_bits)),
    Is => steps::is(thread, frame),
    LoadDescriptor => frame.give(address(frame.object(op.b).descriptor())),

    /// Quickens to one of the next two, or to `Perform`.
    NewFirst => steps::new_first(thread, frame),
    NewInstance => steps::new_instance(thread, frame),
    /// A lambda, record or data map.
    NewFilled => steps::new_filled(thread, frame),
    GetField => frame.give(frame.object(op.b).get_raw(op.c.into())),
    SetField => steps::set_field(thread, frame),
    /// Of an unboxed value.
    SetRawField => steps::set_raw_field(frame),
    /// Of a field that may be packed. They quicken to the plain form or the packed one.
    GetFieldFirst => members::field_first(thread, frame, [Opcode::GetField, Opcode::GetPacked]),
    SetFieldFirst => members::field_first(thread, frame, [Opcode::SetField, Opcode::SetPacked]),
    GetPacked => members::get_packed(thread, frame),
    SetPacked => members::set_packed(thread, frame),
    /// Quickens to one of the next five.
    GetMemberFirst => members::get_first(thread, frame),
    GetMember => members::get(thread, frame),
    GetSlot => members::get_slot(thread, frame),
    GetProvedSlot => members::get_proved(thread, frame, |word| Some(Value::from_bits(word))),
    GetProvedInt => members::get_proved(thread, frame, |word| Value::small_int(word as i64)),
    GetProvedFloat => members::get_proved(thread, frame, |word| Value::small_float(f64::from_bits(word))),
    SetMember => members::set(thread, frame),

    /// Before the first instruction, while profiling: counts the call, and runs machine code if there is any.
    Enter => calls::enter(thread, frame),
    /// The whole of a native.
    Native => calls::native(thread, frame),
    /// Quickens to `CallFixed`, `CallMethod` or a shortcut.
    CallFirst => calls::call_first::<PROFILE>(thread, frame),
    CallFixed => calls::call_fixed::<PROFILE>(thread, frame),
    CallMethod => calls::call_method::<PROFILE>(thread, frame),
    /// With many arguments, or dispatching on one other than the first.
    CallAny => calls::call_any::<PROFILE>(thread, frame),
    Return => frame.leave(frame.get(op.a)),
    ReturnNull => frame.leave(Value::NULL.bits()),

    /// The shortcuts: calls of natives that are done in place. `Raw` elements are unboxed; a `Dyn` index is boxed.
    ArrayLength => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_length),
    ArrayGet => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_get::<false, false>),
    ArrayGetRaw => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_get::<true, false>),
    ArrayGetDyn => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_get::<false, true>),
    ArraySet => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_set::<false, false>),
    ArraySetRaw => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_set::<true, false>),
    ArraySetDyn => shortcut::guarded::<PROFILE>(thread, frame, shortcut::array_set::<false, true>),
    ListLength => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_length::<false>),
    ListLengthDyn => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_length::<true>),
    ListGet => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_get::<false, false>),
    ListGetRaw => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_get::<true, false>),
    ListGetDyn => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_get::<false, true>),
    ListSet => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_set::<false, false>),
    ListSetRaw => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_set::<true, false>),
    ListSetDyn => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_set::<false, true>),
    ListAdd => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_add::<false>),
    ListAddRaw => shortcut::guarded::<PROFILE>(thread, frame, shortcut::list_add::<true>),
    StringLength => shortcut::fixed::<PROFILE>(thread, frame, shortcut::string_length),
    StringCodeAt => shortcut::fixed::<PROFILE>(thread, frame, shortcut::string_code_at),
    StringGet => shortcut::fixed::<PROFILE>(thread, frame, shortcut::string_get),
    ToFloat => shortcut::fixed::<PROFILE>(thread, frame, |_, frame| Some((frame.int(op.b) as f64).to_bits())),
    ToInt => shortcut::fixed::<PROFILE>(thread, frame, shortcut::to_int),
    Sqrt => shortcut::fixed::<PROFILE>(thread, frame, |_, frame| Some(frame.float(op.b).sqrt().to_bits())),
    FAbs => shortcut::fixed::<PROFILE>(thread, frame, |_, frame| Some(frame.float(op.b).abs().to_bits())),

    @fused
    CountedLoop = AddIntImm + Loop + JumpIfLeInt,
    CountedLoopToImm = AddIntImm + Loop + JumpIfGeImm,
    StepLoop = AddIntImm + Loop,
    LoopWhileLess = Loop + JumpIfLeInt,
    UnlessLtFloat = LtFloat + JumpIfFalse,
    UnlessLeFloat = LeFloat + JumpIfFalse,
    IfEqWord = EqInt + JumpIfTrue,
    UnlessEqWord = EqInt + JumpIfFalse,
    UnlessLtDyn = LtDyn + JumpIfFalse,
    UnlessLeDyn = LeDyn + JumpIfFalse,
    IfEqDyn = EqDyn + JumpIfTrue,
    UnlessEqDyn = EqDyn + JumpIfFalse,
    UnlessIs = Is + JumpIfFalse,
    AddDynConstant = LoadWord + AddDyn,
    SubDynConstant = LoadWord + SubDyn,
    ReturnConstant = LoadWord + Return,
    MultiplyAdd = MulFloat + AddFloat,
    MultiplySubtract = MulFloat + SubFloat,
    MultiplyTwice = MulFloat + MulFloat,
    StepField = GetField + AddIntImm + SetRawField,
    GetTwoFields = GetField + GetField,
    GetFieldNotNull = GetField + CastNotNull,
    IfFieldNull = GetField + JumpIfNull,
    ReturnField = GetField + Return,
    FieldArrayGet = GetField + ArrayGet,
    FieldArrayGetRaw = GetField + ArrayGetRaw,
    FieldListGet = GetField + ListGet,
    FieldListGetRaw = GetField + ListGetRaw,
    SetIntMember = BoxInt + SetMember,
    MoveTwice = Move + Move,
}
