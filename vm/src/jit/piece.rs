//! Which instructions are compiled together.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use m204_compiler::bytecode::{Op, Pc, Program};

/// Cranelift's time grows faster than the size of a function.
const MAX_WEIGHT: usize = 2000;
/// The limit for all the subroutines that a piece takes in. Each is compiled again for every piece that does.
const MAX_INLINED_WEIGHT: usize = 400;
/// After each call out of the piece, the variables in machine registers are all loaded again.
const MAX_CALLS_WITH_REGISTERS: usize = 4;

/// Whole statements, entered only at one. No temporary is live where control leaves them.
pub(super) struct Piece {
    pub entry: Pc,
    pub instructions: BTreeSet<Pc>,
    /// Where each subroutine starts that it has taken in.
    pub inlined: Vec<Pc>,
    /// Where control goes when the loop is done; `None` if the piece is no whole loop.
    pub loop_exit: Option<Pc>,
    /// Whether variables stay in machine registers, and not only in the frame.
    pub keeps_variables: bool,
    /// Whether it changes records, which then are often not in their stored form.
    pub updates: bool,
    /// The spans of its loops, and of the subroutines that it has a part of.
    repeated: Vec<RangeInclusive<Pc>>,
}

impl Piece {
    /// The loop that begins at `entry`, or if none does all that control can reach from there. It
    /// includes the small subroutines that its loops call. Only a loop includes code that `is_compiled`.
    pub fn at(program: &Program, entry: Pc, is_compiled: impl Fn(Pc) -> bool) -> Self {
        let mut instructions = reachable(program, entry, MAX_WEIGHT, |_| false);
        let op_at = |pc: &Pc| &program.code[pc.index()];
        let is_start = entry == program.entry
            || program.routines.iter().any(|routine| routine.code.start == entry);
        let back_edge =
            instructions.iter().rfind(|pc| !is_start && op_at(pc).target() == Some(entry));
        let loop_exit = back_edge.map(|&last| program.next_statement(last));
        match loop_exit {
            Some(exit) => instructions.retain(|&pc| pc < exit),
            None => instructions = reachable(program, entry, MAX_WEIGHT, is_compiled),
        }

        let loops: Vec<_> =
            instructions.iter().filter_map(|pc| Some(op_at(pc).target()?..=*pc)).collect();
        let is_in_loop = |pc: &&Pc| loops.iter().any(|span| span.contains(pc));
        let mut pending: Vec<_> =
            instructions.iter().filter(is_in_loop).filter_map(|&pc| callee(program, pc)).collect();
        let (mut room, mut considered, mut inlined) =
            (MAX_INLINED_WEIGHT, BTreeSet::new(), Vec::new());
        while let Some(start) = pending.pop() {
            if !considered.insert(start) {
                continue;
            }
            let body = reachable(program, start, room, |_| false);
            if let Some(left) =
                room.checked_sub(body.iter().map(|pc| weight_of(op_at(pc), program)).sum())
            {
                pending.extend(body.iter().filter_map(|&pc| callee(program, pc)));
                instructions.extend(body);
                inlined.push(start);
                room = left;
            }
        }

        let callees = instructions.iter().filter_map(|&pc| callee(program, pc));
        let keeps_variables = callees.filter(|start| !instructions.contains(start)).count()
            <= MAX_CALLS_WITH_REGISTERS;
        let updates = instructions.iter().any(|pc| op_at(pc).updates());
        let routines = program
            .routines
            .iter()
            .map(|routine| &routine.code)
            .filter(|code| code.contains(&entry) || inlined.contains(&code.start));
        let mut repeated: Vec<_> = routines.map(|code| code.start..=Pc(code.end.0 - 1)).collect();
        repeated.extend(loops.into_iter().filter(|span| !span.is_empty()));
        Self { entry, instructions, inlined, loop_exit, keeps_variables, updates, repeated }
    }

    /// Whether the instruction at `pc` may run more than once in a request.
    pub fn repeats(&self, pc: Pc) -> bool {
        self.repeated.iter().any(|span| span.contains(&pc))
    }

    /// Whether the instruction at `pc` calls a subroutine that is not part of the piece.
    pub fn calls_out(&self, program: &Program, pc: Pc) -> bool {
        callee(program, pc).is_some_and(|start| !self.instructions.contains(&start))
    }

    /// The instructions after the calls, in this piece, of the subroutine that has `pc`.
    pub fn return_points(&self, program: &Program, pc: Pc) -> Vec<Pc> {
        let calls_it = |call: &&Pc| matches!(program.code[call.index()], Op::CallRoutine { routine } if program.routines[routine.index()].code.contains(&pc));
        self.instructions.iter().filter(calls_it).map(|call| Pc(call.0 + 1)).collect()
    }
}

/// Where the subroutine starts that the instruction at `pc` calls, if it is a call.
fn callee(program: &Program, pc: Pc) -> Option<Pc> {
    let Op::CallRoutine { routine } = program.code[pc.index()] else { return None };
    Some(program.routines[routine.index()].code.start)
}

/// The statements from `entry` on that control can reach without entering a subroutine, or a
/// statement that `is_barred`. They are taken in order, up to the one that passes `max_weight`.
fn reachable(
    program: &Program,
    entry: Pc,
    max_weight: usize,
    is_barred: impl Fn(Pc) -> bool,
) -> BTreeSet<Pc> {
    let (mut reached, mut pending, mut weight) = (BTreeSet::new(), BTreeSet::from([entry]), 0);
    while weight <= max_weight
        && let Some(start) = pending.pop_first()
    {
        if start != entry && is_barred(start) {
            continue;
        }
        let end = program.next_statement(start);
        for pc in (start.0..end.0).map(Pc) {
            if !reached.insert(pc) {
                break;
            }
            let op = &program.code[pc.index()];
            weight += weight_of(op, program);
            pending.extend(op.target().filter(|&target| target > entry));
            let goes_on = op.falls_through() || matches!(op, Op::CallRoutine { .. });
            pending.extend((goes_on && pc.0 + 1 == end.0).then_some(end));
        }
    }
    reached
}

fn weight_of(op: &Op, program: &Program) -> usize {
    match op {
        Op::FieldImage { plan, .. } => {
            1 + super::field_image::unrolled(&program.plans[plan.index()])
                .iter()
                .map(|plan| plan.moves.len())
                .sum::<usize>()
        }
        // A profile is of the same pieces that would run without it.
        Op::Probe { .. }
        | Op::ProbeCall { .. }
        | Op::ProbeReturn { .. }
        | Op::ProbeFind { .. }
        | Op::ProbeFound { .. } => 0,
        _ => 1,
    }
}
