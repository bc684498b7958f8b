//! Entering native code, and what that code is given.
//!
//! A piece holds no address of a run. It reaches the run through its one argument, the [`Context`],
//! and touches only: the frame, at offsets that the verifier has bounded or that it guards itself;
//! the interrupt, probes and output records; the record pointers in the cursors; and well-formed
//! records, with their slack.

#![allow(unsafe_code)]

use std::panic;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use m204_compiler::bytecode::Pc;
use m204_library::unload::OutputRecord;
use m204_store::Cursor;
use m204_values::message::{Code, Fault};
use m204_values::text::Text;

use super::Executable;
use super::backend::MachineCode;
use crate::machine::{Exit, Machine};
use crate::profile::{Overhead, Tally};

/// What a piece or a step returns, in place of the next instruction, if it stops or fails.
pub(super) const FINISHED: u32 = u32::MAX;
/// Marks the place of an instruction, not yet done, at which a guess has failed.
pub(super) const RESULT_MISSED: u32 = 1 << 31;
/// Marks the place at which a variable is not the scaled integer that the piece was compiled for.
pub(super) const VARIABLE_MISSED: u32 = 1 << 30;

/// One run of an [`Executable`]. A piece reads the addresses when it is entered, so a routine could
/// be given banks of its own by changing them around its call.
#[repr(C)]
pub(crate) struct Context<'r, 'a, 'c> {
    pub machine: &'r mut Machine<'a, 'c>,
    pub(super) ints: *mut i64,
    pub(super) floats: *mut f64,
    pub(super) texts: *mut Text,
    pub(super) storage: *mut u8,
    pub(super) cursors: *const Cursor,
    pub(super) interrupt: *const AtomicU8,
    /// This and `site` are null unless the program has probes.
    pub(super) tallies: *mut Tally,
    pub(super) site: *mut u32,
    /// The output record of each stream of an unload. It points into `output_records`.
    pub(super) streams: *const *mut OutputRecord,
    output_records: Vec<*mut OutputRecord>,
    executable: &'r Arc<Executable>,
    /// Whether code is compiled as soon as control reaches it, and on this thread.
    is_eager: bool,
    /// How many pieces are waiting on the thread's stack for a subroutine.
    pub(super) nesting: u32,
}

impl<'r, 'a, 'c> Context<'r, 'a, 'c> {
    pub fn new(
        machine: &'r mut Machine<'a, 'c>,
        executable: &'r Arc<Executable>,
        is_eager: bool,
    ) -> Self {
        let output_records = machine.output_records();
        let probing = machine.probing.as_deref_mut();
        assert!(
            ptr::eq(machine.program, &*executable.program)
                && output_records.len() == executable.stream_count
                && probing.as_ref().map_or(0, |probing| probing.tallies.len())
                    == machine.program.probe_count as usize,
            "native code fits only a run of its own program"
        );
        let (tallies, site) = probing.map_or((ptr::null_mut(), ptr::null_mut()), |probing| {
            (probing.tallies.as_mut_ptr(), probing.position.site.as_ptr())
        });
        Self {
            ints: machine.frame.ints.as_mut_ptr(),
            floats: machine.frame.floats.as_mut_ptr(),
            texts: machine.frame.texts.as_mut_ptr(),
            storage: machine.frame.storage.as_mut_ptr(),
            cursors: machine.unit.cursors.as_ptr(),
            interrupt: machine.interrupt.flag(),
            streams: output_records.as_ptr(),
            tallies,
            site,
            machine,
            output_records,
            executable,
            is_eager,
            nesting: 0,
        }
    }

    /// Runs native code from `pc`, as far as there is any.
    pub fn run(&mut self, pc: Pc) -> Exit {
        match self.run_from(pc) {
            FINISHED => {
                let exit = self.machine.pending_exit.take().unwrap_or(Ok(Exit::Stopped));
                exit.unwrap_or_else(|payload| panic::resume_unwind(payload))
            }
            next => Exit::Left(Pc(next)),
        }
    }

    /// Goes from piece to piece until a loop or subroutine is done, and returns where to go on.
    #[inline]
    pub(super) fn run_from(&mut self, mut pc: Pc) -> u32 {
        let (first, depth) = (pc, self.machine.call_depth());
        loop {
            let Some(code) = self.executable.code_at(pc) else {
                match self.reach_uncompiled(pc) {
                    Some(next) => return next,
                    None => continue,
                }
            };
            // SAFETY: the code was made from the program that `new` has checked the machine runs,
            // for which its frame and cursors are sized. None of them moves during the run.
            let mut next = unsafe { (code.entry)(ptr::from_mut(self).cast()) };
            if next != FINISHED && next & (RESULT_MISSED | VARIABLE_MISSED) != 0 {
                next = self.recover_from_miss(pc, code, next);
            }
            if next == FINISHED
                || self.machine.call_depth() < depth
                || (pc == first && Some(Pc(next)) == code.loop_exit)
                || self.machine.interrupt.is_raised()
            {
                return next;
            }
            pc = Pc(next);
        }
    }

    /// Returns where the interpreter is to go on, or `None` if `pc` now has native code.
    fn reach_uncompiled(&mut self, pc: Pc) -> Option<u32> {
        if !self.is_eager {
            if self.executable.heat().pass(pc) {
                self.executable.compile_later(pc, self.machine);
            }
            return Some(pc.0);
        }
        let position = self.machine.probing.as_ref().map(|probing| &probing.position);
        let resumed =
            position.map(|position| (position, position.begin(Overhead::NativeCompiling)));
        let outcome = self.executable.compile_now(pc, self.machine);
        resumed.into_iter().for_each(|(position, site)| position.site.store(site, Relaxed));
        let fault = Fault::new(
            Code::Internal,
            format!("native code cannot be made here: {}", outcome.err()?),
        );
        self.machine.pending_exit = Some(Ok(Exit::Failed(fault, pc)));
        Some(FINISHED)
    }

    /// Has the piece at `entry` compiled again, while the values that broke its guess are at hand.
    #[cold]
    fn recover_from_miss(&mut self, entry: Pc, code: &MachineCode, miss: u32) -> u32 {
        let mut next = miss & !(RESULT_MISSED | VARIABLE_MISSED);
        let failure = (miss & RESULT_MISSED != 0).then_some(Pc(next));
        self.executable.discard(entry, code, failure, self.machine);
        // Native code is entered only at the start of a statement, so the interpreter ends this one.
        let rest = next..failure.map_or(next, |pc| self.machine.program.next_statement(pc).0);
        while rest.contains(&next) {
            let here = next;
            next = super::callbacks::step(self.machine, here);
            if next <= here {
                break;
            }
        }
        match self.is_eager {
            true if next != FINISHED => self.reach_uncompiled(entry).unwrap_or(next),
            true => next,
            false => {
                self.executable.compile_later(entry, self.machine);
                next
            }
        }
    }
}
