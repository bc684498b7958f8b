//! $Field_Image with its plan unrolled, reading the stored form of the record directly.
//!
//! A value that does not fit fails a guard, and the interpreter then does all the moves again, with
//! the message; a move does not depend on what the image held, so doing it twice is harmless.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, Value};
use cranelift_frontend::Variable;
use m204_compiler::bytecode::{CursorId, IntReg, Op, Pc, ProbeId, TextReg};
use m204_library::field_image::{Mapped, Options, Plan};
use m204_values::image::Item;

use super::lowering::Lowering;
use super::record::{Body, Run};

/// The most members of a group whose different plans are all unrolled.
const MAX_UNROLLED: usize = 4;

/// The operands of a call other than its plan.
#[derive(Clone, Copy)]
struct Site {
    cursor: CursorId,
    occurrence: IntReg,
    options: IntReg,
    null: TextReg,
    /// Where a profile counts the values that are lost.
    audit: Option<ProbeId>,
    /// If the call is in a loop within one record: how many occurrences all its fields are known to have.
    known_count: Option<Variable>,
}

/// The plans that get code of their own. A call has one for each member of its group, but if all
/// are alike, the first serves for all.
pub(super) fn unrolled(plans: &[Plan]) -> &[Plan] {
    match plans {
        [first, rest @ ..] if rest.iter().all(|other| other == first) => &plans[..1],
        _ => &plans[..plans.len().min(MAX_UNROLLED)],
    }
}

impl Lowering<'_> {
    pub fn field_image_op(&mut self, op: &Op, pc: Pc) -> Option<()> {
        if let Op::FieldImageOptions { dst, value } = *op {
            let options = self.options_in(value);
            self.set(dst, options);
            return Some(());
        }
        let (Op::FieldImage { dst, cursor, occurrence, options, null, .. }
        | Op::FieldImageByName { dst, cursor, occurrence, options, null, .. }) = *op
        else {
            return None;
        };
        let (audit, program) = (self.audit_of(pc), self.program);
        let known_count =
            self.known_counts.iter().find(|(at, _)| *at == pc).map(|&(_, count)| count);
        let site = Site { cursor, occurrence, options, null, audit, known_count };
        let among_others = Site { known_count: None, ..site };
        let can_unroll = |plan: &Plan| !plan.moves.is_empty();
        let result = match *op {
            Op::FieldImage { plan, .. } => match unrolled(&program.plans[plan.index()]) {
                plans if !plans.iter().all(can_unroll) => return None,
                [plan] => self.unroll(site, plan),
                plans => self.by_member(among_others, plans, program.members_of(cursor)),
            },
            Op::FieldImageByName { name, .. } => {
                let suits =
                    |mapped: &&Mapped| mapped.cursor == cursor.index() && can_unroll(&mapped.plan);
                let seen: Vec<_> = self.plans.iter().filter(suits).take(MAX_UNROLLED).collect();
                match seen.split_first() {
                    Some((only, [])) => self.by_name(site, name, only, &[]),
                    Some((first, others)) => self.by_name(among_others, name, first, others),
                    None => {
                        // If this is a side exit, the next version of the piece will know the name.
                        let never = self.constant(0);
                        self.guard(never);
                        never
                    }
                }
            }
            _ => return None,
        };
        self.assume(result, 0..=1);
        self.set(dst, result);
        Some(())
    }

    /// Lets each call in a loop that stays on one record look its fields up only once.
    pub fn declare_known_counts(&mut self) {
        let (code, instructions) = (&self.program.code, &self.piece.instructions);
        let loops = instructions.iter().filter_map(|pc| Some(code[pc.index()].target()?..=*pc));
        let stays = |pc: &Pc| !matches!(code[pc.index()], Op::NextRecord { .. });
        let within_record: Vec<_> = loops
            .filter(|span| !span.is_empty() && instructions.range(span.clone()).all(stays))
            .collect();
        for pc in instructions {
            if matches!(code[pc.index()], Op::FieldImage { .. } | Op::FieldImageByName { .. })
                && within_record.iter().any(|span| span.contains(pc))
            {
                self.known_counts.push((*pc, self.builder.declare_var(I64)));
            }
        }
        self.forget_records();
    }

    /// After a step of the interpreter, which may have moved or changed any record.
    pub fn forget_records(&mut self) {
        for (_, count) in self.known_counts.clone() {
            let none = self.constant(0);
            self.builder.def_var(count, none);
        }
    }

    /// The bits of options that have been seen so far, guarded to be among those.
    fn options_in(&mut self, register: TextReg) -> Value {
        let (text, unknown) = (self.text(register), self.constant(i64::MAX));
        let bits = self.options.iter().fold(unknown, |others, (spelling, options)| {
            let (is_it, bits) = (self.equals_constant(text, spelling), self.constant(options.0));
            self.ins().select(is_it, bits, others)
        });
        self.guard_below(bits, i64::from(i32::MAX));
        bits
    }

    /// Unrolls the plan for whichever of the names that have been seen so far `name` now has.
    fn by_name(&mut self, site: Site, name: TextReg, first: &Mapped, others: &[&Mapped]) -> Value {
        let (file, text) = (self.file_of(site.cursor), self.text(name));
        let (is_in_file, has_name) = (
            self.ins().icmp_imm_s(IntCC::Equal, file, first.file as i64),
            self.equals_constant(text, &first.argument),
        );
        let is_first = self.ins().band(is_in_file, has_name);
        let Some((second, rest)) = others.split_first() else {
            self.guard(is_first);
            return self.unroll(site, &first.plan);
        };
        self.choose(
            I64,
            is_first,
            |this| this.unroll(site, &first.plan),
            |this| this.by_name(site, name, second, rest),
        )
    }

    /// Unrolls the plan for whichever of `files` the cursor is in.
    fn by_member(&mut self, site: Site, plans: &[Plan], files: &[usize]) -> Value {
        let file = self.file_of(site.cursor);
        let is_first = self.ins().icmp_imm_s(IntCC::Equal, file, files[0] as i64);
        if let [last] = plans {
            self.guard(is_first);
            return self.unroll(site, last);
        }
        self.choose(
            I64,
            is_first,
            |this| this.unroll(site, &plans[0]),
            |this| this.by_member(site, &plans[1..], &files[1..]),
        )
    }

    fn unroll(&mut self, site: Site, plan: &Plan) -> Value {
        let (image, options) = (&self.program.images[plan.image as usize], site.options);
        self.guard_active(image);
        for (is_needed, option) in [
            (!plan.unmapped.is_empty(), Options::NO_MISS_CANCEL),
            (!plan.absent.is_empty(), Options::NO_PART_CANCEL),
        ] {
            if is_needed {
                let is_given = self.is_given(options, option);
                self.guard(is_given);
            }
        }
        let (index, missing) =
            (self.occurrence_index(site.occurrence), |this: &mut Self| this.constant(0));
        let constant_options = self.program.ints[options.index()].constant();
        if plan.moves.len() > 1
            && constant_options.is_none_or(|options| options & Options::NO_PART_CANCEL != 0)
        {
            let (body, runs) = self.runs(site.cursor, plan.moves.iter().map(|step| step.field));
            let most =
                runs[1..].iter().fold(runs[0].count, |most, run| self.ins().umax(most, run.count));
            let is_found = self.ins().icmp(IntCC::UnsignedLessThan, index, most);
            return self.choose(
                I64,
                is_found,
                |this| this.move_all(site, plan, body, &runs, true),
                missing,
            );
        }
        let (body, runs) = match site.known_count {
            Some(count) => self.remembered_runs(site, plan, count),
            None => self.whole_runs(site, plan),
        };
        let is_found = self.is_in(runs[0], index);
        self.choose(I64, is_found, |this| this.move_all(site, plan, body, &runs, false), missing)
    }

    /// The runs of the fields, cut to the shortest. It is guarded that all have the occurrence, or none has.
    fn whole_runs(&mut self, site: Site, plan: &Plan) -> (Body, Vec<Run>) {
        let (body, runs) = self.runs(site.cursor, plan.moves.iter().map(|step| step.field));
        let (first, index) = (runs[0].count, self.occurrence_index(site.occurrence));
        let none = self.constant(0);
        let differences = runs[1..].iter().fold(none, |all, run| {
            let difference = self.ins().bxor(first, run.count);
            self.ins().bor(all, difference)
        });
        let shortest = |this: &mut Self| {
            let (least, most) = runs.iter().fold((first, first), |(least, most), run| {
                (this.ins().umin(least, run.count), this.ins().umax(most, run.count))
            });
            let (beyond, gap) = (this.ins().isub(index, least), this.ins().isub(most, least));
            let is_outside = this.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, beyond, gap);
            this.guard(is_outside);
            least
        };
        let count = match runs.len() {
            1 => first,
            _ => self.choose(I64, differences, |this| this.cold(shortest), |_| first),
        };
        (body, runs.into_iter().map(|run| Run { count, ..run }).collect())
    }

    /// [`Self::whole_runs`], unless those of an earlier call for this record have the occurrence.
    fn remembered_runs(&mut self, site: Site, plan: &Plan, count: Variable) -> (Body, Vec<Run>) {
        // In machine registers these would crowd out the loop's own variables.
        let size = 8 * (3 + plan.moves.len() as u32);
        let memory = self.builder.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            size,
            3,
        ));
        let (index, known) = (self.occurrence_index(site.occurrence), self.builder.use_var(count));
        let look_up = |this: &mut Self| {
            let (body, runs) = this.whole_runs(site, plan);
            let parts = [body.address, body.shift, body.mask].into_iter();
            for (at, part) in (0..).zip(parts.chain(runs.iter().map(|run| run.address))) {
                this.ins().stack_store(I64, part, memory, 8 * at);
            }
            this.builder.def_var(count, runs[0].count);
        };
        let is_unknown = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, known);
        self.branch(is_unknown, look_up, |_| {});
        let part =
            |this: &mut Self, at: usize| this.ins().stack_load(I64, I64, memory, 8 * at as i32);
        let (address, count) = (part(self, 0), self.builder.use_var(count));
        let body = match self.has_side_exits {
            true => self.narrow_body(address),
            false => Body { address, shift: part(self, 1), mask: part(self, 2) },
        };
        (body, (0..plan.moves.len()).map(|at| Run { address: part(self, 3 + at), count }).collect())
    }

    /// Does the moves, and gives 1. Only if the call `may_be_partial` can a run lack the occurrence.
    fn move_all(
        &mut self,
        site: Site,
        plan: &Plan,
        body: Body,
        runs: &[Run],
        may_be_partial: bool,
    ) -> Value {
        let (items, index) = (
            &self.program.images[plan.image as usize].items,
            self.occurrence_index(site.occurrence),
        );
        let (null, mut moved) = (self.null_in(site.null), Vec::new());
        for (step, &run) in plan.moves.iter().zip(runs) {
            let item = &items[step.item as usize];
            let move_value = |this: &mut Self| {
                let cell = this.cell_in(body, run, index);
                let (cell, address) = (this.unless_null(cell, null), this.fixed_address(item));
                this.move_value(cell, &item.format, address);
                cell
            };
            let skip = |this: &mut Self| {
                let is_allowed = this.is_given(site.options, Options::NO_PART_CANCEL);
                this.guard(is_allowed);
                this.empty_cell()
            };
            let cell = if may_be_partial {
                let is_there = self.is_in(run, index);
                self.choose(I64, is_there, move_value, skip)
            } else {
                move_value(self)
            };
            moved.push((cell, item.format));
        }
        if let Some(item) = plan.occurrence_item.map(|item| &items[item as usize]) {
            let (occurrence, address) = (self.int(site.occurrence), self.fixed_address(item));
            // A record has at least one byte for each occurrence.
            self.assume(occurrence, 1..=u32::MAX.into());
            self.store_whole(&item.format, occurrence, address);
        }
        // These come after the last guard, since the interpreter counts for a call that it does.
        for (probe, (cell, format)) in site.audit.into_iter().cycle().zip(moved) {
            self.count_loss(probe, cell, format);
        }
        self.constant(1)
    }

    fn is_given(&mut self, options: IntReg, option: i64) -> Value {
        let options = self.int(options);
        self.ins().band_imm_s(options, option)
    }

    fn fixed_address(&mut self, item: &Item) -> Value {
        let storage = self.bases.storage;
        self.ins().iadd_imm_s(storage, i64::from(item.offset))
    }
}
