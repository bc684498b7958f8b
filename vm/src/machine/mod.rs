//! The state of a running request, and what each instruction does to it.

mod call_stack;
mod calls;
mod control;
mod datasets;
mod field_image;
mod fields;
mod frame;
mod globals;
mod heat;
mod interpreter;
mod longstring;
mod names;
mod printing;
mod probes;
mod records;
mod screens;
mod services;
mod session;
mod sets;
mod storage;
mod stream;
mod unloading;

use std::sync::Arc;

use m204_compiler::bytecode::{Pc, Program, SetId, Verified};
use m204_compiler::job::Steps;
use m204_library::functions::RequestState;
use m204_store::{Access, RecordNumber, Set, Store, UpdateUnit};
use m204_values::interrupt::Interrupt;
use m204_values::message::{Code, Fault, Severity};

pub(crate) use call_stack::{Call, CallStack};
pub(crate) use calls::UnloadLauncher;
pub(crate) use frame::Frame;
pub(crate) use heat::Heat;
pub(crate) use interpreter::Flow;
pub(crate) use screens::Terminal;
pub(crate) use session::Session;
pub(crate) use stream::{Sink, Stream};
pub(crate) use unloading::Unloading;

use crate::console::Output;
use crate::profile::{Overhead, Probing};
use control::Control;
use datasets::OpenDatasets;
use names::KnownNames;
use printing::Printer;
use sets::PatternCache;

/// Why an engine gave up control.
pub(crate) enum Exit {
    Stopped,
    /// The instruction at this place has failed.
    Failed(Fault, Pc),
    /// The code from here on is worth running natively.
    Hot(Pc),
    /// Control has left the piece of native code, and goes on here.
    Left(Pc),
}

pub(crate) struct Machine<'a, 'c> {
    pub program: &'a Program,
    pub frame: Frame,
    /// They are dropped before `unit`, since a sorted set that outlives its snapshot must copy its records.
    sets: Vec<Set>,
    pub unit: UpdateUnit<'a>,
    /// The failure or panic of an instruction that native code delegated to the interpreter.
    pub pending_exit: Option<std::thread::Result<Exit>>,
    pub interrupt: Interrupt,
    /// `None` unless the program has probes.
    pub probing: Option<&'a mut Probing>,
    store: &'a Arc<Store>,
    /// `None` unless the program is in FUEL.
    unloading: Option<&'a mut Unloading>,
    /// For each cursor, the set that its loop is over, if it is over one.
    loop_sets: Vec<Option<SetId>>,
    /// The file and number of the record stored last.
    stored: Option<(usize, RecordNumber)>,
    control: Control,
    printer: Printer,
    datasets: OpenDatasets,
    functions: RequestState,
    patterns: PatternCache,
    names: KnownNames,
    pub session: &'a mut Session,
    /// The rest of the job, which the request may read as input. A module or an unload has none.
    pub input: Option<&'a mut Steps>,
    output: &'a mut Output<'c>,
}

/// Checks the program's definitions, which another process may have changed since it was compiled.
fn require_current(program: &Program, unit: &UpdateUnit<'_>) -> Result<(), Fault> {
    program
        .files
        .iter()
        .enumerate()
        .try_for_each(|(index, file)| file.require_current(unit.definition(index)))
}

impl<'a, 'c> Machine<'a, 'c> {
    /// Begins a request as one update unit, which [`Self::finish`] ends. `store` must be the store of
    /// `session`.
    pub fn begin(
        program: &'a Verified,
        store: &'a Arc<Store>,
        session: &'a mut Session,
        output: &'a mut Output<'c>,
    ) -> Option<Self> {
        let suspended = session.objects.suspended.take().filter(|_| program.inherited.is_some());
        let access = if program.updates() { Access::Update } else { Access::Read };
        let files: Vec<_> = program.files.iter().map(|file| file.name).collect();
        let unit = UpdateUnit::begin(store, &files, access, program.cursors.len()).and_then(|unit| {
            require_current(program, &unit)?;
            if program.inherited.is_some() && suspended.is_none() {
                let text = "MORE has nothing to continue: the request before it was cancelled, or its file was changed";
                return Err(Fault::new(Code::Misplaced, text));
            }
            Ok(unit)
        });
        let mut unit = unit
            .map_err(|fault| output.report(Severity::Error, fault, Some(program.beginning())))
            .ok()?;
        unit.locks.join(|| session.environment.lock_owner());
        session.environment.status = (0, 0);
        let mut machine = Self::new(program, store, unit, session, output);
        suspended.into_iter().for_each(|suspended| machine.resume_from(suspended));
        machine.load_globals();
        machine.prepare_screens();
        Some(machine)
    }

    fn new(
        program: &'a Program,
        store: &'a Arc<Store>,
        unit: UpdateUnit<'a>,
        session: &'a mut Session,
        output: &'a mut Output<'c>,
    ) -> Self {
        Self {
            program,
            frame: Frame::new(program),
            unit,
            pending_exit: None,
            interrupt: session.environment.interrupt.clone(),
            probing: None,
            store,
            unloading: None,
            sets: vec![Set::default(); program.sets.len()],
            loop_sets: vec![None; program.cursors.len()],
            stored: None,
            control: Control::default(),
            printer: Printer::new(session.lines_per_page(output.is_redirected())),
            datasets: OpenDatasets::default(),
            functions: RequestState::default(),
            patterns: PatternCache::default(),
            names: KnownNames::default(),
            session,
            input: None,
            output,
        }
    }

    /// Commits if the request has ended normally, and otherwise backs out.
    pub fn finish(mut self) {
        self.probing.iter().for_each(|probing| _ = probing.position.begin(Overhead::Committing));
        let end = Pc(self.program.code.len() as u32 - 1);
        // What an ON ERROR unit has changed, and not committed, is undone too.
        let outcome = self.finish_page().and_then(|()| {
            if self.control.is_cancelled {
                self.flush().and(self.back_out(end))
            } else {
                self.interrupt
                    .check()
                    .and_then(|()| self.publish_datasets())
                    .and_then(|()| self.commit())
            }
        });
        if let Err(fault) = outcome
            && !(self.control.is_cancelled && self.output.is_broken)
        {
            self.cancel(fault, end);
        }
        self.warn_of_incomplete_files(end);
        self.save_globals();
        if self.program.is_continued && !self.control.is_cancelled {
            self.suspend();
        }
    }

    /// Reports a cancellation, and undoes the update unit.
    fn cancel(&mut self, fault: Fault, pc: Pc) {
        self.control.is_cancelled = true;
        // A failure here has the same cause as the one being reported, or is reported when the request ends.
        self.end_open_line().ok();
        self.tell(Severity::Cancellation, fault, pc);
        self.back_out(pc).ok();
    }

    /// Sends a message about the instruction at `pc`.
    #[cold]
    fn tell(&mut self, severity: Severity, fault: Fault, pc: Pc) {
        if severity != Severity::Information {
            self.session.environment.note_error(&fault, self.program.code_page);
        }
        self.output.report(severity, fault, Some(&self.program.statement_at(pc).location));
    }
}
