//! Starting unloads, and what their threads do.

mod launcher;
mod report;
mod statistics;

use std::sync::Arc;
use std::time::Duration;

use m204_compiler::fuel;
use m204_host::dataset::Datasets;
use m204_library::functions::Environment;
use m204_library::unload::{FAILED, LaunchCode, LaunchError, Producer, Route, Routes, Task};
use m204_store::{DetachedSet, Store, UpdateUnit};
use m204_values::interrupt::Cause;
use m204_values::memory;
use m204_values::message::{Code, Fault, Message, Severity};
use m204_workspace::Workspace;

use crate::console::Output;
use crate::jit::{self, Executable};
use crate::machine::{Machine, Session, Sink, Stream, Unloading};
use crate::{Console, Engine};
use report::UnloadReport;

/// A compiled program and its records, or the reasons why there is none.
pub(crate) type Prepared = Result<(fuel::Unload, DetachedSet), Vec<Message>>;

/// What an unload starts from.
pub(crate) struct Launch<'a> {
    pub store: &'a Arc<Store>,
    pub engine: Engine,
    pub environment: &'a Environment,
    pub datasets: &'a Datasets,
    /// The data sets that are open, and so cannot be written.
    pub busy: Vec<&'a str>,
    pub routes: Routes,
    pub has_statistics: bool,
    pub time_limit: Option<Duration>,
}

/// What is moved to an unload's thread.
struct Work {
    session: Session,
    has_statistics: bool,
}

impl Launch<'_> {
    pub fn start(self, prepared: Prepared) -> Result<Task, LaunchError> {
        let streams = prepared.iter().flat_map(|(unload, _)| {
            unload.streams.iter().enumerate().map(|(index, stream)| match &self.routes.output {
                route if *route != Route::Default && Some(index) == unload.main_stream => {
                    route.clone()
                }
                _ => Route::Dataset(stream.name.clone()),
            })
        });
        let routes: Vec<_> = [self.routes.report.clone()].into_iter().chain(streams).collect();
        let (names, mut sinks) =
            self.open(&routes).map_err(|fault| (LaunchCode::Dataset, fault))?;
        let session = Session::new(
            Workspace::new(self.store.clone()),
            self.environment.detached(),
            self.engine,
        );
        let work = Work { session, has_statistics: self.has_statistics };
        let caller = self.environment.interrupt.clone();
        let body = move |producer: Producer| {
            caller.pass_on_to(producer.interrupt());
            let mut report = UnloadReport::new(sinks.remove(0), producer.clone());
            let outcome = prepared.and_then(|(unload, detached)| {
                let outcome = memory::within(
                    work.session.environment.memory_limit,
                    producer.interrupt(),
                    || work.run(unload, detached, sinks, &producer, &mut report),
                );
                outcome.map_err(|fault| vec![Message::new(Severity::Error, fault, None)])
            });
            let errors = outcome.as_ref().err().into_iter().flatten();
            errors
                .filter(|_| !producer.interrupt().is_for(Cause::Stopped))
                .for_each(|error| report.message(error));
            report.finish(outcome.unwrap_or(FAILED))
        };
        Task::spawn(self.time_limit, names, body).map_err(|fault| (LaunchCode::NoTask, fault))
    }

    /// Every name is checked before any data set is opened, since opening one may create its file.
    fn open(&self, routes: &[Route]) -> Result<(Vec<String>, Vec<Sink>), Fault> {
        let mut names: Vec<String> = Vec::new();
        for route in routes {
            let Route::Dataset(name) = route else { continue };
            self.datasets.require_bound(name)?;
            let mut others = self.busy.iter().copied().chain(names.iter().map(String::as_str));
            if let Some(other) =
                others.find(|other| other == name || self.datasets.are_same(name, other))
            {
                let text =
                    format!("data set {name} cannot be written: its file is in use as {other}");
                return Err(Fault::new(Code::Dataset, text));
            }
            names.push(name.clone());
        }
        let open = |route: &Route| match route {
            Route::Default => Ok(Sink::Nowhere),
            Route::Caller => Ok(Sink::Caller),
            Route::Dataset(name) => {
                self.datasets.open_output(name, self.store.code_page()).map(Sink::Dataset)
            }
        };
        Ok((names, routes.iter().map(open).collect::<Result<_, _>>()?))
    }
}

impl Work {
    fn run(
        mut self,
        unload: fuel::Unload,
        detached: DetachedSet,
        sinks: Vec<Sink>,
        producer: &Producer,
        report: &mut UnloadReport,
    ) -> Result<u16, Fault> {
        let fuel::Unload { program, streams, .. } = unload;
        let store = self.session.store().clone();
        let (mut unit, records) =
            UpdateUnit::begin_detached(&store, detached, program.cursors.len());
        let files: Vec<_> = (0..program.files.len()).collect();
        let mut summary = vec![format!("{} input records", records.count())];
        if self.has_statistics {
            summary.extend(statistics::of_fields(
                &mut unit,
                &files,
                &records,
                producer.interrupt(),
            )?);
        }

        let streams = streams
            .into_iter()
            .zip(sinks)
            .map(|(stream, sink)| Stream::new(stream, sink, producer.clone()));
        let mut unloading = Unloading { streams: streams.collect(), return_code: 0 };
        self.session.environment.interrupt = producer.interrupt().clone();
        let (executable, output) = (
            Executable::new(program, unloading.streams.len(), Arc::default()),
            &mut Output::new(report),
        );
        let mut machine = Machine::begin_unload(
            &executable.program,
            &store,
            (unit, records),
            &mut unloading,
            &mut self.session,
            output,
        )?;
        jit::run(&mut machine, &executable);
        machine.finish_unload();
        for stream in unloading.streams {
            summary.push(stream.finish()?);
        }
        summary.iter().for_each(|line| report.line(line));
        Ok(unloading.return_code)
    }
}
