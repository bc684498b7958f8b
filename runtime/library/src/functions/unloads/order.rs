//! $FunLoad, which starts an unload.

use std::thread;
use std::time::{Duration, Instant};

use super::running;
use crate::functions::{Arguments, Caller, lists};
use crate::state::unloads::Unload;
use crate::unload::{
    DEFAULT_OUTPUT, LaunchCode, LaunchError, Parameters, ProgramSource, Route, Routes, UnloadJob,
};
use m204_values::message::{Code, Fault};
use m204_values::number::Decimal;

/// The most that FUNTSKN allows on the mainframe.
const MAX_RUNNING: usize = 64;
/// How long a new unload waits for a streamed one to end. That may never happen, if nobody reads it.
const START_TIMEOUT: Duration = Duration::from_secs(1);

const SET: usize = 0;
const FUEL: usize = 1;
const REPORT: usize = 2;
const OUTPUT: usize = 3;
const PARAMETERS: usize = 4;
const SECONDS: usize = 5;

/// What an argument names.
enum Place {
    Omitted,
    Stream,
    List(i64),
    Dataset(String),
}

impl Place {
    fn read(
        arguments: &Arguments<'_>,
        caller: &mut Caller<'_, '_>,
        position: usize,
    ) -> Result<Self, LaunchError> {
        let word = arguments.word(position);
        Ok(match (word.as_str(), Decimal::parse(arguments.text(position))) {
            ("", _) => Self::Omitted,
            ("*", _) if position == OUTPUT => Self::Stream,
            (_, None) => Self::Dataset(word),
            (_, Some(number)) => {
                let list = number.to_f64() as i64;
                let unknown = || {
                    refusal(
                        LaunchCode::NoList,
                        format!("argument {} is {word}, which identifies no $list", position + 1),
                    )
                };
                lists::items_of(caller, list).map(|_| Self::List(list)).ok_or_else(unknown)?
            }
        })
    }

    fn list(&self) -> Option<i64> {
        if let Self::List(list) = self { Some(*list) } else { None }
    }

    fn route(&self) -> Route {
        match self {
            Self::Omitted => Route::Default,
            Self::Stream | Self::List(_) => Route::Caller,
            Self::Dataset(name) => Route::Dataset(name.clone()),
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Omitted => DEFAULT_OUTPUT.into(),
            Self::Stream => "*".into(),
            Self::List(list) => format!("FUEL in $list {list}"),
            Self::Dataset(name) => name.clone(),
        }
    }
}

fn refusal(obstacle: LaunchCode, text: String) -> LaunchError {
    (obstacle, Fault::new(Code::Unload, text))
}

pub(super) fn load(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    Ok(start(arguments, caller).unwrap_or_else(|(obstacle, fault)| {
        arguments.warn(Fault::new(fault.code(), format!("$FunLoad fails: {}", fault.text())));
        (obstacle as i8).into()
    }))
}

fn start(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, LaunchError> {
    let set = arguments.word(SET);
    if set.is_empty() {
        return Err(refusal(
            LaunchCode::MissingArgument,
            "it needs the name of a found set or list".into(),
        ));
    }
    let (parameters, time_limit) = settings(arguments)?;
    let [fuel, report, output] =
        [FUEL, REPORT, OUTPUT].map(|position| Place::read(arguments, caller, position));
    let (fuel, report, output) = (fuel?, report?, output?);
    let is_streamed = matches!(output, Place::Stream);
    let is_background = parameters.is_background && !is_streamed;
    if is_background && report.list().or(output.list()).is_some() {
        let text = "an ASYNC unload may outlast the request, so it cannot write to a $list";
        return Err(refusal(LaunchCode::NoList, text.into()));
    }
    let program = match &fuel {
        Place::List(list) => {
            let items = lists::items_of(caller, *list).into_iter().flat_map(|list| list.iter());
            ProgramSource::Lines(
                fuel.describe(),
                items.map(|item| arguments.code_page.decode(item)).collect(),
            )
        }
        Place::Dataset(name) => ProgramSource::Dataset(name.clone()),
        Place::Omitted | Place::Stream => ProgramSource::Default,
    };

    await_turn(caller)?;
    let description = format!("{set} {}", output.describe());
    let routes = Routes { report: report.route(), output: output.route() };
    let writing = running::all(caller).flat_map(|unload| &unload.task.datasets);
    let busy: Vec<_> = writing.map(String::as_str).collect();
    let task = caller.launcher.launch(
        UnloadJob { set, program, routes, parameters, time_limit },
        caller.environment,
        &busy,
    )?;
    let number = caller.environment.unloads.next_number();
    let unload = Unload { number, description, task, report_list: report.list() };
    if is_streamed {
        caller.request.streams.push(unload);
    } else if is_background {
        caller.environment.unloads.push(unload);
    } else {
        return unload
            .complete(caller, output.list())
            .map(f64::from)
            .map_err(|fault| (LaunchCode::NoRoom, fault));
    }
    Ok(number as f64)
}

/// The last argument is the time limit, or more parameters.
fn settings(arguments: &Arguments<'_>) -> Result<(Parameters, Option<Duration>), LaunchError> {
    let seconds = Decimal::parse(arguments.text(SECONDS)).map(Decimal::to_f64);
    let more = if seconds.is_some() { &[] } else { arguments.text(SECONDS) };
    let text =
        [arguments.text(PARAMETERS), more].map(|text| arguments.code_page.decode(text)).join(" ");
    let limit = seconds
        .filter(|&seconds| seconds > 0.0)
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    Ok((Parameters::parse(&text).map_err(|fault| (LaunchCode::Parameters, fault))?, limit))
}

fn await_turn(caller: &Caller<'_, '_>) -> Result<(), LaunchError> {
    let deadline = Instant::now() + START_TIMEOUT;
    while running::all(caller).filter(|unload| unload.task.is_running()).count() >= MAX_RUNNING {
        if Instant::now() > deadline && !caller.environment.unloads.is_running() {
            let text = format!("{MAX_RUNNING} unloads are running, and each waits to be read");
            return Err(refusal(LaunchCode::NoTask, text));
        }
        thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}
