//! $RdProc, which reads procedures by ID.

use super::{Reader, give_line};
use crate::functions::Kind::Text;
use crate::functions::{Arguments, Body, Caller, Function, optional};
use m204_store::procedure::{OpenProcedure, Procedure, ProcedureName, Reason, Unavailable};
use m204_values::message::Fault;

pub(super) const TABLE: &[Function] = &[Function {
    names: &["$RdProc"],
    parameters: &[
        optional("option", Text),
        optional("context or id", Text),
        optional("name", Text),
    ],
    body: Body::ImpureText(read_procedure),
    summary: "OPEN locks a procedure and gives an ID; with that, GET gives its next line, LINEND its line end, and CLOSE unlocks it. Sets $Status and $StatusD.",
}];

/// The values of $Status and $StatusD.
type Status = (u8, u8);

const NORMAL: Status = (0, 0);
const END_OF_PROCEDURE: Status = (1, 0);
const NO_OPTION: Status = (2, 1);
const NO_SECOND_ARGUMENT: Status = (2, 2);
const NO_NAME: Status = (2, 3);
const INVALID_OPTION: Status = (2, 4);
const INVALID_CONTEXT: Status = (2, 5);
const NO_PROCEDURE_FILE: Status = (2, 6);
const LOCKED: Status = (2, 7);
const NOT_FOUND: Status = (2, 8);
const TOO_MANY_OPEN: Status = (2, 10);
const INVALID_ID: Status = (2, 11);

fn read_procedure(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    caller.environment.status = match arguments.word(0).as_str() {
        "" => NO_OPTION,
        "OPEN" => open(arguments, caller, out)?,
        option @ ("GET" | "LINEND" | "CLOSE") => use_open(option, arguments, caller, out)?,
        _ => {
            // An error closes the procedure that it concerns.
            slot(&arguments.word(1), caller).map(Option::take);
            INVALID_OPTION
        }
    };
    Ok(())
}

fn open(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<Status, Fault> {
    let (context, name) = (arguments.word(1), arguments.word(2));
    if context.is_empty() && !matches!(ProcedureName::parse(&name), Ok(ProcedureName::Temporary(_)))
    {
        return Ok(NO_SECOND_ARGUMENT);
    }
    if name.is_empty() {
        return Ok(NO_NAME);
    }
    let settings = caller.services.input_settings();
    let slots = &caller.request.procedures.numbered;
    let free = slots.iter().position(Option::is_none).unwrap_or(slots.len());
    if free > settings.max_includes {
        return Ok(TOO_MANY_OPEN);
    }
    let reader = match Reader::open(caller, &context, &name) {
        Ok(reader) => reader,
        Err(Unavailable { reason, fault }) => match reason {
            Reason::Context => return Ok(INVALID_CONTEXT),
            Reason::NoProcedureFile => return Ok(NO_PROCEDURE_FILE),
            Reason::Locked => return Ok(LOCKED),
            Reason::Absent => return Ok(NOT_FOUND),
            Reason::Failure => return Err(fault),
            Reason::Empty => {
                arguments.warn(fault);
                let empty = Procedure {
                    lines: Vec::new(),
                    line_end: settings.line_end,
                    saved: Default::default(),
                };
                let open = OpenProcedure::new(empty.into(), name.into());
                Reader { open, lines_read: 0 }
            }
        },
    };
    let slots = &mut caller.request.procedures.numbered;
    slots.resize_with(slots.len().max(free + 1), || None);
    slots[free] = Some(reader);
    arguments.code_page.encode_lossy_onto(&(free + 1).to_string(), out);
    Ok(NORMAL)
}

/// An ID that has passed through a FIXED variable may have a fraction of zeros.
fn slot<'h>(id: &str, caller: &'h mut Caller<'_, '_>) -> Option<&'h mut Option<Reader>> {
    let id = id.parse::<f64>().ok().filter(|id| id.fract() == 0.0)? as usize;
    caller.request.procedures.numbered.get_mut(id.checked_sub(1)?)
}

fn use_open(
    option: &str,
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<Status, Fault> {
    let id = arguments.word(1);
    if id.is_empty() {
        return Ok(NO_SECOND_ARGUMENT);
    }
    let Some(slot) = slot(&id, caller) else { return Ok(INVALID_ID) };
    let Some(mut reader) = slot.take() else { return Ok(INVALID_ID) };
    let text = match option {
        "CLOSE" => return Ok(NORMAL),
        "LINEND" => Some(reader.open.procedure.line_end.to_string()),
        _ => reader.next_line(),
    };
    let Some(text) = text else { return Ok(END_OF_PROCEDURE) };
    give_line(&text, || reader.place(), arguments, out)?;
    *slot = Some(reader);
    Ok(NORMAL)
}
