//! The probes of a profile that are cheap enough to stand in every statement.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{Op, Pc, ProbeId};
use m204_values::image::Format;

use super::lowering::Lowering;
use super::memory::UNALIGNED;
use crate::profile::Tally;

impl Lowering<'_> {
    pub fn probe_op(&mut self, op: &Op) -> Option<()> {
        let (probe, amount) = match *op {
            Op::Probe { probe } => (probe, self.constant(1)),
            Op::ProbeFound { probe, found } => (probe, self.int(found)),
            _ => return None,
        };
        self.add_to(probe, offset_of!(Tally, count), amount);
        let (site, number) = (self.bases.site, self.ins().iconst(I32, i64::from(probe.0)));
        self.ins().store(UNALIGNED, number, site, 0);
        Some(())
    }

    /// The probe that counts what the call of $Field_Image at `pc` loses.
    pub fn audit_of(&self, pc: Pc) -> Option<ProbeId> {
        let Op::ProbeFound { probe, .. } = self.program.code[pc.index() + 1] else { return None };
        Some(probe)
    }

    /// Counts a value that has been moved, if it was no number or too long.
    pub fn count_loss(&mut self, probe: ProbeId, cell: Value, format: Format) {
        let (length, word) = (self.text_in(cell).length, self.word_in(cell));
        let (is_suspect, offset) = match format {
            Format::String(_) | Format::Longstring(..) => (
                self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, length, format.length() as i64),
                offset_of!(Tally, truncated),
            ),
            _ => (
                self.ins().icmp_imm_s(IntCC::UnsignedLessThan, word, 1 << 56),
                offset_of!(Tally, zeroed),
            ),
        };
        let done = self.builder.create_block();
        self.continue_if(is_suspect, done);
        self.mark_cold();
        let one = self.constant(1);
        let unless_null = self.ins().umin(length, one);
        self.add_to(probe, offset, unless_null);
        self.ins().jump(done, &[]);
        self.builder.seal_block(done);
        self.builder.switch_to_block(done);
    }

    fn add_to(&mut self, probe: ProbeId, offset: usize, amount: Value) {
        let (tallies, offset) = (self.bases.tallies, probe.index() * size_of::<Tally>() + offset);
        let old = self.load(I64, tallies, offset);
        let new = self.ins().iadd(old, amount);
        self.store(new, tallies, offset);
    }
}
