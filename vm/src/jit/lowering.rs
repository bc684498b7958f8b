//! From bytecode to Cranelift IR: control flow, guards and delegation.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, InstructionData, MemFlagsData, Opcode, Signature,
    SourceLoc, StackSlot, Type, Value,
};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext, Variable};
use m204_compiler::bytecode::{AnyReg, Op, Operand, Pc, Program, Verified};
use m204_library::field_image::{Mapped, Options};

use super::context::{Context, FINISHED, RESULT_MISSED};
use super::decimal::Digits;
use super::piece::Piece;
use super::ranges::{Facts, Mark};
use super::registers::Keeping;
use super::scale_inference::Scales;

/// All that a piece is compiled from. It refers to no run, so any thread can do that.
pub(super) struct Job {
    pub program: Verified,
    pub piece: Piece,
    pub stream_count: usize,
    pub scales: Scales,
    /// A guard that seldom fails, as for an overflow or a deep call, may be a *side exit* from the piece.
    /// That makes less and quicker code than to handle the rare case and go on. These instructions have
    /// taken such an exit, and get none again; `None` if no instruction may have one.
    pub exits_taken: Option<HashSet<Pc>>,
    /// The plans that $Field_Image has made at run time.
    pub plans: Vec<Mapped>,
    /// The options that it has been given at run time, and their bits.
    pub options: Vec<(Vec<u8>, Options)>,
}

/// The piece's argument, and the addresses that it reads from there when it is entered.
#[derive(Clone, Copy)]
pub(super) struct Bases {
    pub context: Value,
    pub machine: Value,
    pub ints: Value,
    pub floats: Value,
    pub texts: Value,
    pub storage: Value,
    pub cursors: Value,
    interrupt: Value,
    pub tallies: Value,
    pub site: Value,
    pub streams: Value,
}

/// For what no instruction changes while a piece runs. Cranelift may move such a load, or drop it.
pub(super) const UNCHANGING: MemFlagsData = MemFlagsData::trusted().with_readonly().with_can_move();

pub(super) struct Lowering<'a> {
    pub builder: FunctionBuilder<'a>,
    pub program: &'a Program,
    pub bases: Bases,
    pub stream_count: usize,
    pub scales: &'a Scales,
    pub plans: &'a [Mapped],
    pub options: &'a [(Vec<u8>, Options)],
    exits_taken: Option<&'a HashSet<Pc>>,
    /// Whether the guards of the current instruction are side exits.
    pub has_side_exits: bool,
    /// The instruction that is being lowered.
    pub pc: Pc,
    /// The block for each instruction that is jumped to. Outside the piece it only leaves.
    blocks: BTreeMap<Pc, Block>,
    pub variables: HashMap<AnyReg, Variable>,
    /// The integer form of each register that is a scaled integer at some time.
    pub scaled_ints: HashMap<AnyReg, Variable>,
    /// The variables that have yet to be written back to the frame, and where their values wait.
    pub deferred: Vec<(AnyReg, StackSlot)>,
    /// For some calls of $Field_Image, what they remember of the current record.
    pub known_counts: Vec<(Pc, Variable)>,
    pub facts: Facts,
    /// The digits that some integers were made from.
    pub digits_of: HashMap<Value, Digits>,
    pub piece: &'a Piece,
    /// The block that leaves the piece, for the instruction that its parameter names.
    onward: Block,
    /// Where the guards of the current instruction go when they fail.
    fallback: Option<Block>,
}

pub(super) fn lower(job: &Job, function: &mut Function, target: TargetFrontendConfig) {
    let Job { program, piece, stream_count, scales, exits_taken, plans, options } = job;
    function.signature.params = vec![AbiParam::new(I64)];
    function.signature.returns = vec![AbiParam::new(I32)];
    let mut builder_context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut builder_context);
    let (start, onward) = (builder.create_block(), builder.create_block());
    builder.append_block_param(onward, I32);
    builder.append_block_params_for_function_params(start);
    builder.switch_to_block(start);
    let context = builder.block_params(start)[0];
    macro_rules! bases {
        ($($field:ident)*) => {
            Bases { context, $($field: builder.ins().load(I64, UNCHANGING, context, offset_of!(Context<'_, '_, '_>, $field) as i32)),* }
        };
    }
    let bases = bases!(machine ints floats texts storage cursors interrupt tallies site streams);
    let mut lowering = Lowering {
        builder,
        program,
        bases,
        stream_count: *stream_count,
        exits_taken: exits_taken.as_ref(),
        has_side_exits: false,
        deferred: Vec::new(),
        known_counts: Vec::new(),
        facts: Facts::default(),
        digits_of: HashMap::new(),
        scales,
        plans,
        options,
        pc: piece.entry,
        scaled_ints: HashMap::new(),
        blocks: BTreeMap::new(),
        variables: HashMap::new(),
        piece,
        onward,
        fallback: None,
    };
    lowering.body();
    lowering.exits();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(target);
}

impl<'a> Lowering<'a> {
    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    pub fn constant(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    /// The integer that `value` is, if it is a constant.
    pub fn constant_of(&self, value: Value) -> Option<i64> {
        let graph = &self.builder.func.dfg;
        let InstructionData::UnaryImm { imm, opcode: Opcode::Iconst } =
            graph.insts[graph.value_def(value).inst()?]
        else {
            return None;
        };
        Some(imm.bits())
    }

    /// `value` times a power of ten. Cranelift would fold the trivial cases too, but slowly.
    pub fn shifted(&mut self, value: Value, places: u8) -> Value {
        let factor = 10_i64.pow(places.into());
        match self.constant_of(value) {
            _ if places == 0 => value,
            Some(constant) => self.constant(constant.wrapping_mul(factor)),
            None => self.ins().imul_imm_s(value, factor),
        }
    }

    /// The address of entry number `index` in a table whose entries have `size` bytes.
    pub fn entry(&mut self, table: Value, index: Value, size: usize) -> Value {
        let distance = self.ins().imul_imm_s(index, size as i64);
        self.ins().iadd(table, distance)
    }

    pub fn place(&mut self, pc: Pc) -> Value {
        self.ins().iconst(I32, i64::from(pc.0))
    }

    /// Marks the current block as one that seldom runs.
    pub fn mark_cold(&mut self) {
        self.builder
            .current_block()
            .into_iter()
            .for_each(|block| self.builder.set_cold_block(block));
    }

    /// Goes on if `condition` is not zero, and otherwise delegates the current instruction, which
    /// must so far have done nothing that doing it again would not mend.
    pub fn guard(&mut self, condition: Value) {
        let fallback = *self.fallback.get_or_insert_with(|| self.builder.create_block());
        self.continue_if(condition, fallback);
    }

    /// Goes on in a new block if `condition` is not zero, and otherwise to `other`.
    pub fn continue_if(&mut self, condition: Value, other: Block) {
        let next = self.builder.create_block();
        self.ins().brif(condition, next, &[], other, &[]);
        self.builder.seal_block(next);
        self.builder.switch_to_block(next);
    }

    /// Calls one of the routines in [`callbacks`](super::callbacks) that return 32 bits.
    pub fn call(&mut self, routine: *const (), arguments: &[Value]) -> Value {
        self.call_for(I32, routine, arguments)
    }

    pub fn call_for(&mut self, result: Type, routine: *const (), arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(
            arguments
                .iter()
                .map(|&argument| AbiParam::new(self.builder.func.dfg.value_type(argument))),
        );
        signature.returns.push(AbiParam::new(result));
        let (signature, address) =
            (self.builder.import_signature(signature), self.address_of(routine));
        let call = self.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }

    /// The address of a static, or of a part of the program. The code must hold no other.
    pub fn address_of<T>(&mut self, pointer: *const T) -> Value {
        self.constant(pointer.expose_provenance() as i64)
    }

    fn body(&mut self) {
        let (program, piece, mut loops) = (self.program, self.piece, BTreeSet::new());
        // For each instruction that is jumped to, the one place that it is from, if there is only one.
        let mut sources = HashMap::from([(piece.entry, None)]);
        for pc in &piece.instructions {
            let op = &program.code[pc.index()];
            loops.extend(op.target().filter(|target| target <= pc));
            for target in self.targets(op, *pc) {
                self.block_at(target);
                sources.entry(target).and_modify(|source| *source = None).or_insert(Some(*pc));
            }
        }
        self.make_slots();
        self.declare_known_counts();
        self.load_variables(piece.entry);
        let entry = self.block_at(piece.entry);
        self.ins().jump(entry, &[]);
        // The instruction that the code so far runs on into, if any.
        let mut following = None;
        for &pc in &piece.instructions {
            if following.is_some_and(|next| next > pc) {
                continue;
            }
            if following != Some(pc) || self.blocks.contains_key(&pc) {
                following.take().into_iter().for_each(|next| self.jump(next));
                let Some(&block) = self.blocks.get(&pc) else { continue };
                self.builder.switch_to_block(block);
                // What was known at a test still holds after the lone jump that it skips.
                let skips_jump = |source: Pc| {
                    source.0 + 2 == pc.0
                        && matches!(program.code[source.index() + 1], Op::Jump { .. })
                        && !self.is_jumped_to(Pc(source.0 + 1))
                };
                if !sources.get(&pc).copied().flatten().is_some_and(skips_jump) {
                    self.facts.forget_since(Mark::default());
                }
            }
            self.builder.set_srcloc(SourceLoc::new(program.statement_at(pc).start.0));
            if loops.contains(&pc) {
                self.leave_if_raised(pc);
            }
            let op = &program.code[pc.index()];
            self.pc = pc;
            self.has_side_exits = self.may_exit(op, pc);
            if self.has_side_exits
                && let Some(next) = self.conditional(pc).or_else(|| self.pair(op, pc))
            {
                self.end_guards(|this| this.miss(pc));
                following = Some(next);
                continue;
            }
            self.instruction(op, pc);
            following = self.goes_on(op, pc).then_some(Pc(pc.0 + 1));
        }
        following.into_iter().for_each(|next| self.jump(next));
    }

    /// The interpreter finishes the statement, for which it needs the temporaries that are still to be read.
    fn miss(&mut self, pc: Pc) {
        let (program, start) = (self.program, self.program.statement_at(pc).start);
        let mut temporaries: HashSet<_> =
            program.code[start.index()..pc.index()].iter().filter_map(Op::output).collect();
        for reader in &program.code[pc.index()..program.next_statement(pc).index()] {
            program.for_each_read(reader, |register| {
                if temporaries.remove(&register) && self.keeping(register) == Keeping::Machine {
                    let value = self.use_register(register);
                    self.store_register(register, value);
                }
            });
        }
        self.leave(RESULT_MISSED | pc.0);
    }

    /// Has `leave` emit the way out for the guards so far, if there are any.
    pub fn end_guards(&mut self, leave: impl FnOnce(&mut Self)) {
        let Some(fallback) = self.fallback.take() else { return };
        let rest = self.builder.create_block();
        self.ins().jump(rest, &[]);
        self.builder.set_cold_block(fallback);
        self.builder.seal_block(fallback);
        self.builder.switch_to_block(fallback);
        leave(self);
        self.builder.seal_block(rest);
        self.builder.switch_to_block(rest);
    }

    /// The load is atomic so that it is not taken out of a loop.
    pub fn interrupt_flag(&mut self) -> Value {
        let address = self.bases.interrupt;
        self.ins().atomic_load(I8, MemFlagsData::trusted(), address)
    }

    fn leave_if_raised(&mut self, pc: Pc) {
        let (flag, here) = (self.interrupt_flag(), self.place(pc));
        let (onward, rest) = (self.onward, self.builder.create_block());
        self.ins().brif(flag, onward, &[here.into()], rest, &[]);
        self.builder.seal_block(rest);
        self.builder.switch_to_block(rest);
    }

    /// Where in the piece, or out of it, `op` is expected to jump.
    fn targets(&self, op: &Op, pc: Pc) -> Vec<Pc> {
        match op {
            Op::CallRoutine { .. } if self.piece.calls_out(self.program, pc) => Vec::new(),
            Op::CallRoutine { routine } => vec![self.program.routines[routine.index()].code.start],
            Op::Return {} => self.piece.return_points(self.program, pc),
            _ => op.target().into_iter().collect(),
        }
    }

    /// Whether the code for `op` may run on into that of the next instruction.
    fn goes_on(&self, op: &Op, pc: Pc) -> bool {
        op.falls_through() || self.piece.calls_out(self.program, pc)
    }

    fn exits(&mut self) {
        let outside: Vec<_> = self
            .blocks
            .iter()
            .filter(|(pc, _)| !self.piece.instructions.contains(pc))
            .map(|(pc, block)| (*pc, *block))
            .collect();
        for (next, block) in outside {
            self.builder.switch_to_block(block);
            self.builder.set_cold_block(block);
            self.leave(next.0);
        }
        self.builder.switch_to_block(self.onward);
        self.builder.set_cold_block(self.onward);
        let next = self.builder.block_params(self.onward)[0];
        self.cold(|this| this.write_back(|_| true));
        self.ins().return_(&[next]);
    }

    fn jump(&mut self, target: Pc) {
        let target = self.block_at(target);
        self.ins().jump(target, &[]);
    }

    fn leave(&mut self, next: u32) {
        let next = self.ins().iconst(I32, i64::from(next));
        self.leave_for(next);
    }

    pub fn leave_for(&mut self, next: Value) {
        let onward = self.onward;
        self.ins().jump(onward, &[next.into()]);
    }

    pub fn is_jumped_to(&self, pc: Pc) -> bool {
        self.blocks.contains_key(&pc)
    }

    /// Whether the guards of `op` seldom fail. Long strings, missing values and bad dates are no rare cases.
    pub fn may_exit(&self, op: &Op, pc: Pc) -> bool {
        let mut reads_record = false;
        op.for_each_input(|_, operand| reads_record |= matches!(operand, Operand::Cursor(_)));
        let fails_often = matches!(
            op,
            Op::Concatenate { .. }
                | Op::CompareText { .. }
                | Op::CallText { .. }
                | Op::PutField { .. }
        ) || (reads_record && self.piece.updates);
        let is_shortcut =
            matches!(*op, Op::CallNumber { call, .. } if self.program.shortcut(call).is_some());
        // Code that runs once gains too little to risk compiling it again, unless it is nearly all guard.
        let is_worthwhile =
            matches!(op, Op::IntToFixed { .. } | Op::CallRoutine { .. }) || self.piece.repeats(pc);
        is_worthwhile
            && !fails_often
            && !is_shortcut
            && self.exits_taken.is_some_and(|taken| !taken.contains(&pc))
    }

    fn instruction(&mut self, op: &Op, pc: Pc) {
        let (scaled, before) = (self.scales.results.get(&pc).zip(op.output()), self.facts.mark());
        if scaled.is_none() || matches!(op, Op::CallNumber { .. }) {
            self.spell_operands(op);
        }
        match *op {
            Op::Stop {} => self.leave(FINISHED),
            Op::Jump { target } => self.jump(target),
            Op::JumpIfInt { left, test, right, target } => {
                let (fails, target) =
                    (self.compare_ints(left, test.negated(), right), self.block_at(target));
                self.continue_if(fails, target);
            }
            Op::JumpIfFloat { left, test, right, target } => {
                let (fails, target) =
                    (self.compare_floats(left, test.negated(), right), self.block_at(target));
                self.continue_if(fails, target);
            }
            _ if let Some((&shape, dst)) = scaled => {
                self.scaled_op(op, dst, shape);
                self.end_guards(|this| this.miss(pc));
            }
            _ if self.has_side_exits
                && let Some(next) = self.call_op(op, pc) =>
            {
                self.end_guards(|this| this.miss(pc));
                match self.targets(op, pc)[..] {
                    [callee] if matches!(op, Op::CallRoutine { .. }) => self.jump(callee),
                    _ => self.go_to(next, op, pc),
                }
            }
            _ if self.inline(op, pc).is_none() => self.delegate(op, pc),
            _ if self.has_side_exits => self.end_guards(|this| this.miss(pc)),
            _ => self.join_fallback(op, pc, before),
        }
    }

    /// Emits the fast path of `op`, or returns `None` having emitted nothing.
    fn inline(&mut self, op: &Op, pc: Pc) -> Option<()> {
        self.number_op(op)
            .or_else(|| self.text_op(op))
            .or_else(|| self.shortcut_op(op))
            .or_else(|| self.array_op(op))
            .or_else(|| self.item_op(op))
            .or_else(|| self.field_op(op))
            .or_else(|| self.put_op(op))
            .or_else(|| self.field_image_op(op, pc))
            .or_else(|| self.probe_op(op))
    }

    /// Delegates `op` if a guard has failed. Only the facts from `before` its guards hold after that.
    fn join_fallback(&mut self, op: &Op, pc: Pc, before: Mark) {
        let Some(fallback) = self.fallback.take() else { return };
        self.facts.forget_since(before);
        let join = self.builder.create_block();
        self.ins().jump(join, &[]);
        self.builder.set_cold_block(fallback);
        self.builder.seal_block(fallback);
        self.builder.switch_to_block(fallback);
        self.delegate(op, pc);
        self.mark_cold();
        self.ins().jump(join, &[]);
        self.builder.seal_block(join);
        self.builder.switch_to_block(join);
    }

    fn delegate(&mut self, op: &Op, pc: Pc) {
        self.store_operands(op);
        self.forget_records();
        self.facts.active_images.clear();
        if !self.piece.calls_out(self.program, pc) {
            let next = self.step(op, pc);
            return self.go_to(next, op, pc);
        }
        self.write_back(|_| true);
        let next = self.step(op, pc);
        // The callee has had the variables, so there is nothing to write back.
        let has_returned = self.ins().icmp_imm_u(IntCC::Equal, next, i64::from(pc.0 + 1));
        self.guard(has_returned);
        self.end_guards(|this| _ = this.ins().return_(&[next]));
        self.load_variables(Pc(pc.0 + 1));
    }

    /// Goes to the instruction `next`, which `op` has chosen.
    fn go_to(&mut self, next: Value, op: &Op, pc: Pc) {
        for target in self.targets(op, pc) {
            let (is_elsewhere, target) = (
                self.ins().icmp_imm_u(IntCC::NotEqual, next, i64::from(target.0)),
                self.block_at(target),
            );
            self.continue_if(is_elsewhere, target);
        }
        if !self.goes_on(op, pc) {
            return self.leave_for(next);
        }
        let onward = self.onward;
        let (goes_on, rest) = (
            self.ins().icmp_imm_u(IntCC::Equal, next, i64::from(pc.0 + 1)),
            self.builder.create_block(),
        );
        self.ins().brif(goes_on, rest, &[], onward, &[next.into()]);
        self.builder.seal_block(rest);
        self.builder.switch_to_block(rest);
        if let Some(output) = op.output().filter(|&output| self.keeping(output) != Keeping::Frame) {
            self.load_register(output);
        }
    }

    fn block_at(&mut self, pc: Pc) -> Block {
        *self.blocks.entry(pc).or_insert_with(|| self.builder.create_block())
    }
}
