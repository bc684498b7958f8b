//! Calls, ON units, and what happens when an instruction fails.

use std::time::Duration;

use m204_compiler::bytecode::{Event, IntReg, Op, Pc, RoutineId, TextReg};
use m204_store::Set;
use m204_values::message::{Code, Fault, Severity};

use super::{Call, CallStack, Machine};

const MAX_CALL_DEPTH: usize = 100_000;
const LONGEST_PAUSE: i64 = 600;

#[derive(Default)]
pub(super) struct Control {
    pub calls: CallStack,
    /// The armed ON units. For each event, the latest is in force. Their owners never get shallower.
    pub armed: Vec<Armed>,
    /// The ON unit that is running for a statement, which may yet be tried again.
    running: Option<Invocation>,
    pub is_cancelled: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Armed {
    event: Event,
    /// `None` where an empty unit has disarmed the event.
    routine: Option<RoutineId>,
    /// How many calls were open when the unit was armed.
    depth: usize,
    /// The call depth of the complex subroutine whose return disarms the unit.
    owner: usize,
}

impl Armed {
    /// Whether the unit can be carried over to a program with this many routines.
    pub fn is_within(&self, routines: usize) -> bool {
        self.owner == 0 && self.routine.is_none_or(|routine| routine.index() < routines)
    }
}

struct Invocation {
    failed_at: Pc,
    depth: usize,
    armed_depth: usize,
}

impl Control {
    fn unwind_to(&mut self, depth: usize) {
        self.calls.truncate(depth);
        while self.armed.pop_if(|armed| armed.owner > depth).is_some() {}
        self.calls.deepest_owner = self.armed.last().map_or(0, |armed| armed.owner);
    }

    fn unit_for(&self, event: Event) -> Option<(RoutineId, usize)> {
        let armed = self.armed.iter().rfind(|armed| armed.event == event)?;
        Some((armed.routine?, armed.depth))
    }
}

impl Machine<'_, '_> {
    /// Where the [`CallStack`] lies in a machine.
    pub const CALL_STACK_OFFSET: usize = std::mem::offset_of!(Self, control.calls);

    /// How many calls are open.
    #[inline]
    pub fn call_depth(&self) -> usize {
        self.control.calls.depth
    }

    /// Deals with the failure of the instruction at `pc`. Returns the ON unit to go on in, if any.
    pub fn recover(&mut self, fault: Fault, pc: Pc) -> Option<Pc> {
        let is_find =
            matches!(self.program.code[pc.index()], Op::Find { .. } | Op::StartAll { .. });
        let events: &[Event] = match fault.code() {
            _ if self.control.running.is_some() => &[],
            Code::Constraint => &[Event::FieldConstraintConflict],
            Code::Attention => &[Event::Attention],
            Code::Locked if is_find => &[Event::FindConflict, Event::RecordLockingConflict],
            Code::Locked => &[Event::RecordLockingConflict],
            _ => &[],
        };
        let routine = match events.iter().find_map(|&event| self.control.unit_for(event)) {
            Some((routine, armed_depth)) => {
                self.session.environment.note_error(&fault, self.program.code_page);
                self.control.running = Some(Invocation {
                    failed_at: pc,
                    depth: self.control.calls.depth,
                    armed_depth,
                });
                routine
            }
            None => {
                let may_go_on = !self.control.is_cancelled;
                self.unit.forget_conflict();
                self.cancel(fault, pc);
                let (routine, _) = self.control.unit_for(Event::Error).filter(|_| {
                    may_go_on && !self.output.is_broken && !self.interrupt.is_raised()
                })?;
                self.control = Control { is_cancelled: true, ..Control::default() };
                routine
            }
        };
        Some(self.program.routines[routine.index()].code.start)
    }

    #[inline]
    pub fn call_routine(&mut self, routine: RoutineId, pc: Pc) -> Result<Pc, Fault> {
        let routine = &self.program.routines[routine.index()];
        self.interrupt.check()?;
        if self.control.calls.depth == MAX_CALL_DEPTH {
            return Err(Fault::new(
                Code::Limit,
                format!(
                    "calls nest at most {MAX_CALL_DEPTH} deep, and this call of {} is deeper",
                    routine.name
                ),
            ));
        }
        self.control.calls.push(Call { returns_to: Pc(pc.0 + 1), is_complex: routine.is_complex });
        Ok(routine.code.start)
    }

    #[inline]
    pub(super) fn return_from_routine(&mut self) -> Result<Pc, Fault> {
        let call = self.control.calls.pop().ok_or_else(|| {
            Fault::new(
                Code::Misplaced,
                "this subroutine was entered by a jump, so it has nowhere to return to",
            )
        })?;
        if call.is_complex && self.control.calls.depth < self.control.calls.deepest_owner {
            self.control.unwind_to(self.control.calls.depth);
        }
        Ok(call.returns_to)
    }

    pub(super) fn arm(&mut self, event: Event, routine: Option<RoutineId>) {
        let Control { calls, armed, .. } = &mut self.control;
        let owner = calls.innermost_complex();
        calls.deepest_owner = calls.deepest_owner.max(owner);
        let mut own = (0..armed.len()).rev().take_while(|&at| armed[at].owner == owner);
        if let Some(earlier) = own.find(|&at| armed[at].event == event) {
            armed.remove(earlier);
        }
        armed.push(Armed { event, routine, depth: calls.depth, owner });
    }

    /// Returns where to go on, unless the request has no more statements.
    pub(super) fn resume(&mut self, retry: bool) -> Result<Option<Pc>, Fault> {
        let invocation = self
            .control
            .running
            .take()
            .ok_or_else(|| Fault::new(Code::Misplaced, "no statement is pending"))?;
        self.unit.forget_conflict();
        self.control.unwind_to(invocation.depth);
        let failed_at = invocation.failed_at;
        let target = if retry {
            self.program.statement_at(failed_at).start
        } else {
            self.program.next_statement(failed_at)
        };
        Ok((target.index() < self.program.code.len()).then_some(target))
    }

    pub(super) fn leave_unit(&mut self) {
        if let Some(invocation) = self.control.running.take() {
            self.unit.forget_conflict();
            self.control.unwind_to(invocation.armed_depth);
        }
    }

    pub(super) fn fail_assertion(
        &mut self,
        text: TextReg,
        cancels: bool,
        pc: Pc,
    ) -> Result<(), Fault> {
        let fault = Fault::new(
            Code::Assertion,
            format!("Assertion failed: {}", self.program.code_page.decode(&self.frame[text])),
        );
        if cancels {
            return Err(fault);
        }
        self.tell(Severity::Warning, fault, pc);
        Ok(())
    }

    pub(super) fn pause(&mut self, seconds: IntReg) -> Result<(), Fault> {
        self.flush()?;
        let duration = Duration::from_secs(self.frame[seconds].clamp(0, LONGEST_PAUSE) as u64);
        self.waiting(|machine| machine.interrupt.sleep(duration))
    }

    /// Runs `wait`, which waits for the user or the clock and reads no record. Meanwhile the request gives up
    /// its snapshot, unless its sets or loops have records.
    pub(super) fn waiting<T>(
        &mut self,
        wait: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let has_records = |set: &Set| !matches!(set, Set::Values(_)) && set.count() > 0;
        if !self.unit.is_in_loop() && !self.sets.iter().any(has_records) {
            self.unit.release_snapshot();
        }
        let outcome = wait(self);
        self.unit.resume().and(outcome)
    }
}
