//! Calls of $functions that have a [`Shortcut`](m204_library::functions::Shortcut).

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use m204_compiler::bytecode::Op;
use m204_library::functions::ShortcutBody;

use super::callbacks::{self, NO_WHOLE};
use super::lowering::Lowering;

impl Lowering<'_> {
    pub fn shortcut_op(&mut self, op: &Op) -> Option<()> {
        let (Op::CallNumber { call, .. } | Op::CallText { call, .. }) = *op else { return None };
        let (body, inputs) = self.program.shortcut(call)?;
        let machine = self.bases.machine;
        match (body, *op) {
            (ShortcutBody::Whole(body), Op::CallNumber { dst, .. }) => {
                let ([first, second], body) =
                    (inputs.map(|input| self.text_address(input)), self.address_of(body));
                let whole = self.call_for(
                    I64,
                    callbacks::whole_shortcut as *const (),
                    &[body, first, second, machine],
                );
                let is_done = self.ins().icmp_imm_s(IntCC::NotEqual, whole, NO_WHOLE);
                self.guard(is_done);
                let number = self.ins().fcvt_from_sint(F64, whole);
                self.set(dst, number);
            }
            (ShortcutBody::Text(body), Op::CallText { dst, .. }) if !inputs.contains(&dst) => {
                let [first, second, out] =
                    [inputs[0], inputs[1], dst].map(|text| self.text_address(text));
                let body = self.address_of(body);
                let is_done = self.call(
                    callbacks::text_shortcut as *const (),
                    &[body, first, second, machine, out],
                );
                self.guard(is_done);
            }
            _ => return None,
        }
        Some(())
    }
}
