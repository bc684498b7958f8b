//! The routines that native code calls. None unwinds: each reports by its result, and a panic in one
//! is caught and goes on once native code has returned.

#![allow(unsafe_code)]

use std::panic::{self, AssertUnwindSafe};
use std::slice;

use m204_compiler::bytecode::{Op, Pc, Program, RoutineId};
use m204_library::functions::{Special, TextShortcut, WholeShortcut};
use m204_store::Value;
use m204_values::image::Format;
use m204_values::message::Fault;
use m204_values::number::{self, Decimal};
use m204_values::text::Text;

use super::context::{Context, FINISHED};
use super::numerals;
use crate::machine::{Exit, Flow, Machine};

/// Deeper calls leave native code, so that a recursion cannot overflow the thread's stack.
const MAX_NESTING: u32 = 64;

/// `CallRoutine` for a subroutine outside the piece. It runs the callee if that has native code too.
pub(super) extern "C" fn call_routine(
    context: &mut Context<'_, '_, '_>,
    pc: u32,
    routine: u32,
) -> u32 {
    let callee = delegate(context.machine, pc, |machine| {
        machine.call_routine(RoutineId(routine), Pc(pc)).map(Flow::Call)
    });
    if callee == FINISHED || context.nesting == MAX_NESTING {
        return callee;
    }
    context.nesting += 1;
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| context.run_from(Pc(callee))));
    context.nesting -= 1;
    outcome.unwrap_or_else(|payload| {
        context.machine.pending_exit = Some(Err(payload));
        FINISHED
    })
}

/// Has the interpreter run the instruction at `pc`, and returns where to go on.
pub(super) extern "C" fn step(machine: &mut Machine<'_, '_>, pc: u32) -> u32 {
    delegate(machine, pc, |machine| machine.step(&machine.program.code[pc as usize], Pc(pc)))
}

/// [`step`], or for an instruction that loops often have, a copy that has been cut down to it.
pub(super) fn step_for(
    op: &Op,
    program: &Program,
) -> extern "C" fn(&mut Machine<'_, '_>, u32) -> u32 {
    macro_rules! copies {
        ($($name:ident)*) => {
            match op {
                $(Op::$name { .. } => {
                    extern "C" fn copy(machine: &mut Machine<'_, '_>, pc: u32) -> u32 {
                        delegate(machine, pc, #[inline(always)] |machine| {
                            let op @ Op::$name { .. } = machine.program.code[pc as usize] else { unreachable!("it was chosen for this instruction") };
                            machine.step(&op, Pc(pc))
                        })
                    }
                    copy
                })*
                _ => step,
            }
        };
    }
    if matches!(op, Op::CallNumber { call, .. } if program.calls[call.index()].function.0.is(Special::NextUnloaded))
    {
        return take_streamed;
    }
    copies!(CallLong CallNumber CallRoutine CallText CompareText ConcatenateLong FieldNumber FloatToItem FloatToString FloatToText ItemToFloat ItemToText LoadText LongToText Matches Output ReadImage Return Status StoreText TextToFloat TextToItem TextToLong WriteImage)
}

extern "C" fn take_streamed(machine: &mut Machine<'_, '_>, pc: u32) -> u32 {
    let mut is_taken = false;
    let next = delegate(machine, pc, |machine| {
        if let Op::CallNumber { dst, call } = machine.program.code[pc as usize]
            && let Some(length) = machine.take_streamed(call)
        {
            (machine.frame[dst], is_taken) = (length, true);
        }
        Ok(Flow::Next)
    });
    if is_taken || next == FINISHED { next } else { step(machine, pc) }
}

/// The 15-digit value of a float, cut to units of `10^-places`, of which there are at most 15 digits.
/// Like the four routines after it, it is defined for every argument, and so has no way to report a failure.
pub(super) extern "C" fn cut_units(value: f64, places: i64) -> i64 {
    Decimal::from(value).to_scaled(places as u8).unwrap_or(0) as i64
}

/// The same as [`cut_units`], but rounded as $Round does it.
pub(super) extern "C" fn nearest_units(value: f64, places: i64) -> i64 {
    cut_units(number::to_places(value, places), places)
}

pub(super) extern "C" fn number_in(text: &Text) -> f64 {
    number::from_text(text)
}

/// Sets `text` to the number that `word` describes, and returns the word for nothing more to spell.
pub(super) extern "C" fn spell(text: &mut Text, word: i64) -> i64 {
    let (value, places) = numerals::unpack(word);
    text.clear();
    value.write(places, text);
    numerals::SPELT
}

/// $Index, with the offset from which it looks.
pub(super) extern "C" fn position(text: &Text, sought: &Text, offset: usize) -> usize {
    text.get(offset..)
        .and_then(|rest| m204_library::functions::find_text(rest, sought))
        .map_or(0, |found| offset + found + 1)
}

/// What [`whole_shortcut`] gives if the function must run. It does so after a panic too.
pub(super) const NO_WHOLE: i64 = i64::MIN;

pub(super) extern "C" fn whole_shortcut(
    body: &WholeShortcut,
    first: &Text,
    second: &Text,
    machine: &Machine<'_, '_>,
) -> i64 {
    let run = AssertUnwindSafe(|| body(first, second, &machine.session.environment));
    panic::catch_unwind(run).ok().flatten().unwrap_or(NO_WHOLE)
}

/// Returns 0 if the function must run.
pub(super) extern "C" fn text_shortcut(
    body: &TextShortcut,
    first: &Text,
    second: &Text,
    machine: &Machine<'_, '_>,
    out: &mut Text,
) -> u32 {
    let run = AssertUnwindSafe(|| body(first, second, &machine.session.environment, out));
    matches!(panic::catch_unwind(run), Ok(Some(()))).into()
}

/// [`step`] for `NextRecord`, without the cost of finding out which instruction it is.
pub(super) extern "C" fn next_record(
    machine: &mut Machine<'_, '_>,
    pc: u32,
    cursor: usize,
    target: u32,
) -> u32 {
    delegate(machine, pc, |machine| Ok(Flow::jump_if(machine.unit.advance(cursor)?, Pc(target))))
}

/// Does the instruction at `pc` for native code, and returns where that goes on.
#[inline(always)]
fn delegate(
    machine: &mut Machine<'_, '_>,
    pc: u32,
    instruction: impl FnOnce(&mut Machine<'_, '_>) -> Result<Flow, Fault>,
) -> u32 {
    let go_on = AssertUnwindSafe(
        #[inline(always)]
        || match instruction(machine) {
            Ok(Flow::Next) => pc + 1,
            Ok(Flow::Jump(target) | Flow::Call(target) | Flow::Transfer(target)) => target.0,
            Ok(Flow::Stop) => FINISHED,
            Err(fault) => {
                machine.pending_exit = Some(Ok(Exit::Failed(fault, Pc(pc))));
                FINISHED
            }
        },
    );
    panic::catch_unwind(go_on).unwrap_or_else(|payload| {
        machine.pending_exit = Some(Err(payload));
        FINISHED
    })
}

/// Stores a field's value in an item, where no inline codec can. Returns 0 if it does not fit.
///
/// # Safety
///
/// `text` has `length` readable bytes, and `item` has `format.length()` writable ones elsewhere.
pub(super) unsafe extern "C" fn write_value(
    format: &Format,
    text: *const u8,
    length: usize,
    word: u64,
    item: *mut u8,
) -> u32 {
    // SAFETY: by this function's contract.
    let (text, item) = unsafe {
        (slice::from_raw_parts(text, length), slice::from_raw_parts_mut(item, format.length()))
    };
    succeeds(|| Value::stored(text, word).write(*format, item).is_ok())
}

/// [`write_value`] for a whole number.
///
/// # Safety
///
/// `item` has `format.length()` writable bytes.
pub(super) unsafe extern "C" fn write_whole(format: &Format, value: i64, item: *mut u8) -> u32 {
    // SAFETY: by this function's contract.
    let item = unsafe { slice::from_raw_parts_mut(item, format.length()) };
    succeeds(|| format.write_number(value.into(), item).is_ok())
}

/// # Safety
///
/// `place` has `count` writable bytes.
pub(super) unsafe extern "C" fn fill(place: *mut u8, byte: usize, count: usize) -> u32 {
    // SAFETY: by this function's contract.
    unsafe { place.write_bytes(byte as u8, count) };
    1
}

/// After a panic the interpreter does the instruction, and can report it.
#[inline(always)]
fn succeeds(attempt: impl FnOnce() -> bool) -> u32 {
    panic::catch_unwind(AssertUnwindSafe(attempt)).unwrap_or(false).into()
}
