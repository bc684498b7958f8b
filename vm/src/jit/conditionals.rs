//! An IF whose arms only count or add is lowered without branches. A test of data is often one that the
//! processor cannot predict, and a wrong prediction costs more than several sums.
//!
//! Every arm is run, and an assignment keeps its variable's old value unless control would have come to it.

use std::collections::BTreeMap;

use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{AnyReg, Comparison, Op, Pc};

use super::context::RESULT_MISSED;
use super::lowering::Lowering;
use super::registers::Keeping;

/// The most instructions after the first test.
const LONGEST: u32 = 6;
/// The same after a test of equality, which mostly goes one way and so is predicted well.
const LONGEST_AFTER_EQUALITY: u32 = 2;

/// For the places that control may have jumped to, whether it has.
type Jumps = BTreeMap<Pc, Value>;

impl Lowering<'_> {
    /// Emits a test together with its arms, and gives the instruction after them; or returns `None`
    /// having emitted nothing.
    pub fn conditional(&mut self, test: Pc) -> Option<Pc> {
        let (end, before) = (self.end_of_arms(test)?, self.facts.mark());
        let (mut is_reached, mut jumps) = (self.ins().iconst(I8, 1), Jumps::new());
        for pc in (test.0..end.0).map(Pc) {
            if let Some(has_jumped) = jumps.remove(&pc) {
                is_reached = self.ins().bor(is_reached, has_jumped);
                self.facts.forget_since(before);
            }
            self.pc = pc;
            let (holds, target) = match self.program.code[pc.index()] {
                Op::Jump { target } => (is_reached, target),
                Op::JumpIfInt { left, test, right, target } => {
                    (self.compare_ints(left, test, right), target)
                }
                Op::JumpIfFloat { left, test, right, target } => {
                    (self.compare_floats(left, test, right), target)
                }
                _ => {
                    self.do_if(is_reached, pc, &jumps);
                    continue;
                }
            };
            let is_taken = if pc == test { holds } else { self.ins().band(is_reached, holds) };
            is_reached = self.ins().bxor(is_reached, is_taken);
            let earlier = jumps.get(&target).copied();
            jumps.insert(target, earlier.map_or(is_taken, |other| self.ins().bor(other, is_taken)));
        }
        self.facts.forget_since(before);
        Some(end)
    }

    /// Where the arms of the test at `test` join, if they are short, harmless and entered only from it.
    fn end_of_arms(&self, test: Pc) -> Option<Pc> {
        let code = &self.program.code;
        let can_resume = |pc: Pc| {
            self.program.statement_at(pc).start == pc && self.may_exit(&code[pc.index()], pc)
        };
        let longest = match code[test.index()] {
            Op::JumpIfInt { test, .. } | Op::JumpIfFloat { test, .. } => match test {
                Comparison::Equal | Comparison::NotEqual => LONGEST_AFTER_EQUALITY,
                _ => LONGEST,
            },
            _ => return None,
        };
        let (mut pc, mut end) = (test, Pc(test.0 + 1));
        while pc < end {
            match code[pc.index()] {
                Op::Jump { target }
                | Op::JumpIfInt { target, .. }
                | Op::JumpIfFloat { target, .. }
                    if pc < target && target.0 <= test.0 + 1 + longest && can_resume(target) =>
                {
                    end = end.max(target)
                }
                _ if pc > test && self.is_harmless(pc) => {}
                _ => return None,
            }
            pc.0 += 1;
        }
        let (arms, instructions) = (Pc(test.0 + 1)..end, &self.piece.instructions);
        let mut others = instructions.iter().filter(|pc| !(test..end).contains(pc));
        let is_closed = !arms.contains(&self.piece.entry)
            && instructions.range(arms.clone()).count() == (end.0 - arms.start.0) as usize
            && !others.any(|pc| code[pc.index()].target().is_some_and(|pc| arms.contains(&pc)));
        (is_closed && can_resume(arms.start)).then_some(end)
    }

    /// Whether an instruction is cheap, and can be undone by giving its output the old value.
    fn is_harmless(&self, pc: Pc) -> bool {
        let op = &self.program.code[pc.index()];
        let Some(dst) = op.output() else { return false };
        let is_cheap = match op {
            Op::MoveInt { .. }
            | Op::AddInt { .. }
            | Op::SubtractInt { .. }
            | Op::IntToFixed { .. } => true,
            Op::MoveFloat { .. } | Op::AddFloat { .. } | Op::SubtractFloat { .. } => {
                self.scales.variables.contains_key(&dst)
            }
            _ => false,
        };
        let ends_statement = self.program.next_statement(pc).0 == pc.0 + 1;
        let keeping = if ends_statement { Keeping::Both } else { Keeping::Machine };
        is_cheap
            && self.keeping(dst) == keeping
            && self.may_exit(op, self.program.statement_at(pc).start)
    }

    /// Does the instruction at `pc`, and undoes it unless it `is_reached`. If a guard fails, the interpreter
    /// goes on where control would be, and the next version of the piece has the branches.
    fn do_if(&mut self, is_reached: Value, pc: Pc, jumps: &Jumps) {
        let op = &self.program.code[pc.index()];
        let dst = op.output().expect("a harmless instruction has an output");
        if let AnyReg::Float(_) = dst {
            let old = self.units_in(dst);
            self.scaled_op(op, dst, self.scales.results[&pc]);
            let new = self.units_in(dst);
            let units = self.ins().select(is_reached, new, old);
            self.defer(dst, units);
            self.set_units(dst, units);
        } else if self.keeping(dst) == Keeping::Both {
            let old = self.use_register(dst);
            self.number_op(op);
            let new = self.use_register(dst);
            let value = self.ins().select(is_reached, new, old);
            self.set(dst, value);
        } else {
            self.number_op(op);
        }
        self.end_guards(|this| {
            let here = this.place(Pc(RESULT_MISSED | this.program.statement_at(pc).start.0));
            let next = jumps.iter().fold(here, |other, (target, &has_jumped)| {
                let target = this.place(Pc(RESULT_MISSED | target.0));
                this.ins().select(has_jumped, target, other)
            });
            this.leave_for(next);
        });
    }
}
