//! Calling $functions and methods.

use std::sync::Arc;

use m204_compiler::bytecode::{AnyReg, Call, CallArgument, CallId, Pc, Program};
use m204_compiler::source::SourceOptions;
use m204_host::dataset::Datasets;
use m204_library::functions::{Argument, Arguments, Body, Caller, Loop, Special};
use m204_store::{Set, Store, UpdateUnit};
use m204_values::message::{Fault, Severity};
use m204_values::number::{ArithmeticError, LARGEST};
use m204_values::text::{Text, require_long_length};

use super::longstring::Longstring;
use super::services::JobServices;
use super::{Frame, Machine, OpenDatasets};
use crate::Engine;

/// The parts of a request that are needed to start an unload from one of its calls.
pub(crate) struct UnloadLauncher<'a, 'u> {
    pub store: &'a Arc<Store>,
    pub engine: Engine,
    pub program: &'a Program,
    pub scope: u32,
    pub unit: &'a UpdateUnit<'u>,
    pub sets: &'a [Set],
    pub datasets: &'a Datasets,
    pub open: &'a OpenDatasets,
    pub source_options: &'a SourceOptions,
}

impl<'a> Machine<'a, '_> {
    /// $FunImg for a record that is waiting, without the cost of a call; `None` where the function must run.
    #[inline]
    pub fn take_streamed(&mut self, call: CallId) -> Option<f64> {
        let (number, id, index) = match self.program.calls[call.index()].arguments[..] {
            [None, Some(CallArgument::Item(id, index))] => (None, id, index),
            [
                Some(CallArgument::Register(AnyReg::Float(number))),
                Some(CallArgument::Item(id, index)),
            ] => (Some(self.frame[number]), id, index),
            _ => return None,
        };
        let (image, item) = self.program.item(id);
        if self.frame[index] != 1 || self.frame.storage[image.active_flag as usize] == 0 {
            return None;
        }
        let record = self.functions.take_streamed(number)?;
        image.overlay(item.offset as usize, record, &mut self.frame.storage);
        Some(record.len() as f64)
    }

    /// Returns a number, or leaves a string in the frame's scratch.
    #[inline(always)]
    pub(super) fn call(&mut self, call: CallId, pc: Pc) -> Result<f64, Fault> {
        if self.program.calls[call.index()].function.0.is(Special::Waits) {
            return self.waiting(|machine| machine.run_function(call, pc));
        }
        self.run_function(call, pc)
    }

    #[inline(never)]
    fn run_function(&mut self, call: CallId, pc: Pc) -> Result<f64, Fault> {
        let (program, call) = (self.program, &self.program.calls[call.index()]);
        let Frame { ref floats, ref texts, ref longs, .. } = self.frame;
        let mut arguments = Arguments::omitted(program.code_page);
        for (position, argument) in call.arguments.iter().enumerate() {
            match *argument {
                None => {}
                Some(CallArgument::Register(AnyReg::Text(register))) => {
                    arguments.set(position, Argument::Text(&texts[register.index()]))
                }
                Some(CallArgument::Register(AnyReg::Float(register))) => {
                    arguments.set(position, Argument::Number(floats[register.index()]))
                }
                Some(ref other) => {
                    arguments.set(position, self.other_argument(other, texts, longs)?)
                }
            }
        }
        let (storage, scratch) = (&mut self.frame.storage, &mut self.frame.scratch);
        scratch.clear();
        let outcome = match call.function.0.body() {
            Body::Number(body) => body(&arguments),
            Body::Text(body) | Body::Long(body) => body(&arguments, scratch).map(|()| 0.0),
            body => {
                let caller = &mut Caller {
                    environment: &mut self.session.environment,
                    request: &mut self.functions,
                    storage,
                    images: &program.images,
                    visible: &program.scopes[call.site.scope as usize],
                    scope: call.site.scope,
                    unit: &self.unit,
                    record_loop: call.site.cursor.map(|cursor| Loop {
                        cursor: cursor.index(),
                        members: program.members_of(cursor),
                    }),
                    site: call.site.number,
                    services: &mut JobServices {
                        workspace: &mut self.session.workspace,
                        input: self.input.as_deref_mut(),
                        output: self.output,
                    },
                    launcher: &UnloadLauncher {
                        store: self.store,
                        engine: self.session.engine,
                        program,
                        scope: call.site.scope,
                        unit: &self.unit,
                        sets: &self.sets,
                        datasets: &self.session.datasets,
                        open: &self.datasets,
                        source_options: &self.session.source_options,
                    },
                };
                match body {
                    Body::ImpureNumber(body) => body(&arguments, caller),
                    Body::ImpureText(body) | Body::ImpureLong(body) => {
                        body(&arguments, caller, scratch).map(|()| 0.0)
                    }
                    _ => unreachable!("the verifier has checked the kind of the function"),
                }
            }
        };
        let (result, assigned, warning) =
            (outcome?, arguments.take_assigned(), arguments.take_warning());
        let has_more = !self.functions.messages.is_empty() || !self.functions.printed.is_empty();
        if assigned.is_none() && warning.is_none() && !has_more && result.abs() <= LARGEST {
            return require_long_length(scratch.len()).map(|()| result);
        }
        self.finish_call(call, result, assigned, warning, pc)
    }

    /// The less common kinds of argument, which would slow the loop over the others. The result borrows only
    /// the registers.
    #[inline(never)]
    fn other_argument<'r>(
        &self,
        argument: &CallArgument,
        texts: &'r [Text],
        longs: &'r [Longstring],
    ) -> Result<Argument<'r>, Fault>
    where
        'a: 'r,
    {
        Ok(match *argument {
            CallArgument::Register(AnyReg::Long(register)) => {
                Argument::Text(&longs[register.index()])
            }
            CallArgument::Array(array) => Argument::Array(self.bound_array(array).view()),
            CallArgument::Variable(register) => Argument::Variable(&texts[register.index()]),
            CallArgument::Item(id, index) => {
                Argument::Item(id.image.index(), self.item_place(id, index)?.start)
            }
            CallArgument::Register(_) => Argument::Omitted,
        })
    }

    /// Deals with what a call has made besides an ordinary result.
    #[cold]
    fn finish_call(
        &mut self,
        call: &Call,
        mut result: f64,
        assigned: Option<Vec<u8>>,
        warning: Option<Fault>,
        pc: Pc,
    ) -> Result<f64, Fault> {
        if let Some(value) = assigned {
            for argument in call.arguments.iter().flatten() {
                if let &CallArgument::Variable(register) = argument {
                    self.frame[register].set(&value);
                }
            }
        }
        require_long_length(self.frame.scratch.len())?;
        warning.into_iter().for_each(|warning| self.tell(Severity::Warning, warning, pc));
        if result.abs() > LARGEST || result.is_nan() {
            self.tell(Severity::Warning, ArithmeticError::Overflow.into(), pc);
            result = 0.0;
        }
        self.functions.messages.drain(..).for_each(|message| self.output.send(&message));
        if !self.functions.printed.is_empty() {
            self.end_open_line()?;
            std::mem::take(&mut self.functions.printed)
                .iter()
                .try_for_each(|line| self.put_line(line))?;
        }
        Ok(result)
    }
}
