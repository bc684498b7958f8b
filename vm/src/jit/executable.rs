//! A program together with its native code, which outlives a run and is shared by sessions.

#![allow(unsafe_code)]

use std::collections::{HashMap, HashSet};
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use m204_compiler::bytecode::{Pc, Verified};

use super::Compiler;
use super::backend::{self, MachineCode};
use super::feedback::GuardFeedback;
use super::lowering::Job;
use super::piece::Piece;
use super::scale_inference::Scales;
use crate::machine::{Heat, Machine};

/// After so many misses, a piece is compiled without guesses.
const MAX_MISSES: u32 = 16;
/// After so many instructions have taken a side exit, a piece is compiled without any.
const MAX_SIDE_EXITS: usize = 3;
/// Each piece takes whole pages.
const PAGE_SIZE: usize = 4096;

pub(crate) struct Executable {
    pub program: Verified,
    /// How many output streams its runs have.
    pub(super) stream_count: usize,
    heat: Heat,
    /// By instruction: null, or the piece in `State::code` that is entered there.
    entries: Box<[AtomicPtr<MachineCode>]>,
    native_size: AtomicUsize,
    state: Mutex<State>,
    compiler: Arc<Compiler>,
}

#[derive(Default)]
struct State {
    /// Only grows: another thread may still be running a piece that has been discarded.
    code: Vec<Arc<MachineCode>>,
    history: HashMap<Pc, History>,
    feedback: GuardFeedback,
}

/// What has happened to the piece at one entry.
#[derive(Default)]
struct History {
    /// Whether it has been queued since it last missed.
    is_requested: bool,
    misses: u32,
    exits_taken: HashSet<Pc>,
}

impl History {
    fn has_side_exits(&self) -> bool {
        self.misses < MAX_MISSES && self.exits_taken.len() < MAX_SIDE_EXITS
    }
}

impl Executable {
    pub fn new(program: Verified, stream_count: usize, compiler: Arc<Compiler>) -> Arc<Self> {
        let entries = program.code.iter().map(|_| AtomicPtr::default()).collect();
        let (heat, (native_size, state)) = (Heat::new(program.code.len()), Default::default());
        Arc::new(Self { program, stream_count, heat, entries, native_size, state, compiler })
    }

    /// One for `program` that has no native code yet, and the same compiler.
    pub fn with_program(&self, program: Verified) -> Arc<Self> {
        Self::new(program, self.stream_count, self.compiler.clone())
    }

    pub fn heat(&self) -> &Heat {
        &self.heat
    }

    /// The bytes of its native code.
    pub fn native_size(&self) -> usize {
        self.native_size.load(Relaxed)
    }

    #[inline]
    pub(super) fn code_at(&self, pc: Pc) -> Option<&MachineCode> {
        // SAFETY: an entry that is not null points into `State::code`, which lives as long as `self`.
        unsafe { self.entries[pc.index()].load(Acquire).as_ref() }
    }

    /// Has the piece at `entry` compiled on another thread, unless that has been asked for already.
    pub(super) fn compile_later(self: &Arc<Self>, entry: Pc, machine: &Machine<'_, '_>) {
        self.heat.reset(entry);
        if std::mem::replace(&mut self.state().history.entry(entry).or_default().is_requested, true)
        {
            return;
        }
        let (job, executable) = (self.plan(entry, machine), Arc::downgrade(self));
        // Loops go first, since they may take in the subroutines that are waiting.
        self.compiler.submit(job.piece.loop_exit.is_some(), move || {
            let is_wanted = |executable: &Arc<Self>| {
                executable.state().history[&entry].is_requested
                    && executable.code_at(entry).is_none()
            };
            if let Some(Err(reason)) =
                executable.upgrade().filter(is_wanted).map(|executable| executable.compile(&job))
            {
                tracing::warn!(reason, "native code cannot be made; interpreting instead");
            }
        });
    }

    pub(super) fn compile_now(&self, entry: Pc, machine: &Machine<'_, '_>) -> Result<(), String> {
        self.compile(&self.plan(entry, machine))
    }

    /// Stops using `code`, whose guess has failed; for a result, at the instruction `failure`.
    pub(super) fn discard(
        &self,
        entry: Pc,
        code: &MachineCode,
        failure: Option<Pc>,
        machine: &Machine<'_, '_>,
    ) {
        let (State { history, feedback, .. }, code) =
            (&mut *self.state(), ptr::from_ref(code).cast_mut());
        let slot = &self.entries[entry.index()];
        if slot.compare_exchange(code, ptr::null_mut(), AcqRel, Relaxed).is_err() {
            return;
        }
        let history = history.entry(entry).or_default();
        if let Some(pc) = failure {
            let mut samples = Vec::new();
            feedback.sample(&self.program.code[pc.index()], machine, &mut samples);
            samples.retain(|(source, _)| source.is_guessed(&self.program));
            // The next version may do with more places, or else with a way for the rare case.
            let has_remedy = feedback.observe(&samples)
                || (history.has_side_exits() && history.exits_taken.insert(pc));
            feedback.failures.extend((!has_remedy).then_some(pc));
        }
        (history.is_requested, history.misses) = (false, history.misses + 1);
    }

    /// Chooses the piece, and guesses at its values from those that `machine` has now.
    fn plan(&self, entry: Pc, machine: &Machine<'_, '_>) -> Job {
        let piece = Piece::at(&self.program, entry, |pc| self.code_at(pc).is_some());
        let (State { history, feedback, .. }, mut samples) = (&mut *self.state(), Vec::new());
        for pc in &piece.instructions {
            feedback.sample(&self.program.code[pc.index()], machine, &mut samples);
        }
        let history = history.entry(entry).or_default();
        let scales = (history.misses < MAX_MISSES)
            .then(|| Scales::infer(&self.program, &piece, &samples, feedback));
        Job {
            exits_taken: history.has_side_exits().then(|| history.exits_taken.clone()),
            program: self.program.clone(),
            stream_count: self.stream_count,
            scales: scales.unwrap_or_default(),
            options: feedback.options.clone(),
            plans: machine.mapped_plans(),
            piece,
        }
    }

    fn compile(&self, job: &Job) -> Result<(), String> {
        let (started, entry) = (Instant::now(), job.piece.entry);
        let code = Arc::new(backend::compile(job, self.compiler.perf_map.get())?);
        let (line, instructions) =
            (self.program.statement_at(entry).location.line, job.piece.instructions.len());
        tracing::debug!(line, entry = entry.0, instructions, time = ?started.elapsed(), "compiled to native code");
        self.native_size.fetch_add(code.size.next_multiple_of(PAGE_SIZE), Relaxed);
        let mut state = self.state();
        state.code.push(code.clone());
        // A subroutine that is still called from elsewhere will get hot again.
        for callee in job
            .piece
            .inlined
            .iter()
            .filter(|&&callee| callee != entry && self.code_at(callee).is_none())
        {
            state.history.entry(*callee).or_default().is_requested = false;
            self.heat.reset(*callee);
        }
        self.entries[entry.index()].store(Arc::as_ptr(&code).cast_mut(), Release);
        self.heat.make_hot(entry);
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
