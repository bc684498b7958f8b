//! STRING variables that a loop uses as numbers, as it does those that are not declared.
//!
//! Such a variable is read once, when the piece is entered, and is a scaled integer from then on. An
//! assignment defers a word that describes the new string, which is spelt only when something reads it.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{AnyReg, CallArgument, FieldUse, Op, Operand, Program, TextReg};
use m204_values::number::{Decimal, PRECISION};

use super::callbacks;
use super::lowering::Lowering;
use super::piece::Piece;
use super::scaled_int::{MOST_UNITS, power_of_ten};

/// The word of a variable whose string is in the frame. Any other has the units above a low byte,
/// and in that byte the places, [`IS_DEFERRED`] and perhaps [`SHOWS_ZEROS`].
pub(super) const SPELT: i64 = 0;
const PLACES_MASK: i64 = 0xF;
const IS_DEFERRED: i64 = 0x10;
/// Set unless the variable has `DP *`.
const SHOWS_ZEROS: i64 = 0x20;

/// The number in a deferred word, and the decimals to show.
pub(super) fn unpack(word: i64) -> (Decimal, Option<u8>) {
    let places = (word & PLACES_MASK) as u8;
    let value = Decimal::new((word >> 8).into(), -i32::from(places));
    (value, (word & SHOWS_ZEROS != 0).then_some(places))
}

/// The scaled integers that fit a STRING of `length` with all their places.
pub(super) fn range(length: u8, places: u8) -> Option<RangeInclusive<i64>> {
    let digits = length.checked_sub((places > 0).into()).filter(|&digits| digits >= places + 2)?;
    let most = |digits: u8| power_of_ten(digits.min(PRECISION as u8)) - 1;
    Some(-most(digits - 1)..=most(digits).min(MOST_UNITS))
}

/// The strings that are worth keeping as numbers. Reading and spelling them at every call of
/// another piece, or for code that runs once, would cost more than it saves.
pub(super) fn candidates(program: &Program, piece: &Piece) -> HashSet<AnyReg> {
    let ops = || piece.instructions.iter().map(|&pc| (pc, program.code[pc.index()]));
    let mut found = HashSet::new();
    if ops().any(|(pc, _)| piece.calls_out(program, pc))
        || !ops().any(|(pc, op)| op.target().is_some_and(|target| target <= pc))
    {
        return found;
    }
    for (_, op) in ops() {
        found.extend(match op {
            Op::FloatToString { dst, .. } => Some(AnyReg::Text(dst)),
            Op::TextToFloat { value, .. } => Some(value.into()),
            Op::MoveText { dst, value, .. } if found.contains(&value.into()) => Some(dst.into()),
            _ => None,
        });
    }
    // A function may assign to such an argument.
    for argument in program.calls.iter().flat_map(|call| call.arguments.iter().flatten()) {
        if let &CallArgument::Variable(register) = argument {
            found.remove(&register.into());
        }
    }
    found
}

impl Lowering<'_> {
    /// The number that a variable spells in the frame.
    pub fn read_numeral(&mut self, register: TextReg) -> Value {
        let (address, spelt) = (self.text_address(register), self.constant(SPELT));
        self.defer(register.into(), spelt);
        self.call_for(F64, callbacks::number_in as *const (), &[address])
    }

    /// Does the assignment `op`, whose number is `units` of `10^-places`.
    pub fn set_numeral(&mut self, op: &Op, dst: TextReg, units: Value, places: u8) {
        let word = match *op {
            Op::FloatToString { places: shown, .. } => {
                let flags = IS_DEFERRED | if shown.is_some() { SHOWS_ZEROS } else { 0 };
                let units = self.ins().ishl_imm_s(units, 8);
                self.ins().bor_imm_s(units, flags | i64::from(places))
            }
            Op::MoveText { value, length, .. } => {
                let word = self.deferred_word(value.into()).unwrap_or_else(|| self.constant(SPELT));
                self.branch(word, |_| {}, |this| this.move_register(dst, value, length));
                word
            }
            _ => unreachable!("no other instruction gives a numeral"),
        };
        self.defer(dst.into(), word);
    }

    /// Spells the variables that `op` reads as strings. Finds, sorts and field name variables read some
    /// that are not among their operands.
    pub fn spell_operands(&mut self, op: &Op) {
        let (program, mut reads_any, mut read) = (self.program, false, Vec::new());
        op.for_each_input(|_, operand| {
            reads_any |= match operand {
                Operand::Query(_) | Operand::Sorting(_) => true,
                Operand::Field(field) => {
                    matches!(program.fields[field.index()], FieldUse::Named { .. })
                }
                _ => false,
            }
        });
        program.for_each_read(op, |register| read.push(register));
        self.write_back(|register| {
            matches!(register, AnyReg::Text(_)) && (reads_any || read.contains(&register))
        });
    }

    pub fn spell(&mut self, register: TextReg, word: Value) {
        let spell = |this: &mut Self| {
            let address = this.text_address(register);
            let spelt = this.call_for(I64, callbacks::spell as *const (), &[address, word]);
            this.defer(register.into(), spelt);
        };
        self.branch(word, spell, |_| {});
    }
}
