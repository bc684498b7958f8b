//! Global variables.

use super::Kind::{Long, Number, Text};
use super::{Arguments, Body, Caller, Function, optional, required};
use crate::name_pattern;
use m204_values::ebcdic::{ASTERISK, POINT};
use m204_values::message::Fault;
use m204_values::number::{self, Decimal};

pub(super) const TABLES: &[&[Function]] = &[&[
    Function {
        names: &["$DelG"],
        parameters: &[optional("name", Text)],
        body: Body::ImpureNumber(delete_global),
        summary: "Deletes a global variable, or with a final `*` all that begin so; 0, or 1 if there was none.",
    },
    Function {
        names: &["$GetG"],
        parameters: &[required("name", Text)],
        body: Body::ImpureText(get_global),
        summary: "The value of a global variable; null if it is not set.",
    },
    Function {
        names: &["$IncrG"],
        parameters: &[required("name", Text), optional("by", Number), optional("places", Number)],
        body: Body::ImpureNumber(increment_global),
        summary: "Adds to a global variable, by default 1; 0, or 1 if it is no number.",
    },
    Function {
        names: &["$SetG"],
        parameters: &[required("name", Text), optional("value", Text)],
        body: Body::ImpureNumber(set_global),
        summary: "Sets a global variable; 0, or 1 if there are too many.",
    },
    Function {
        names: &["$SetG_Sys"],
        parameters: &[required("name", Text), optional("value", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            caller.environment.system_globals.set(arguments.text(0), arguments.text(1))
        }),
        summary: "Sets a system global, which `$GetG` finds before the user's own; 0, or -3 if there is no room.",
    },
    Function {
        names: &["$DelG_Sys"],
        parameters: &[optional("pattern", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            caller.environment.system_globals.delete(&[], arguments.text(0));
            Ok(0.0)
        }),
        summary: "Deletes the system globals whose names match; 0.",
    },
    Function {
        names: &["$SetG_Subsys"],
        parameters: &[required("name", Text), optional("value", Text), optional("subsystem", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            subsystem_prefix(arguments.text(2)).map_or(Ok(NO_SUBSYSTEM), |prefix| {
                caller
                    .environment
                    .subsystem_globals
                    .set(&[&prefix, arguments.text(0)].concat(), arguments.text(1))
            })
        }),
        summary: "Sets a global of a subsystem; 0, 3 if none is named, or -3 if there is no room.",
    },
    Function {
        names: &["$DelG_Subsys"],
        parameters: &[optional("pattern", Text), optional("subsystem", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            let Some(prefix) = subsystem_prefix(arguments.text(1)) else { return Ok(NO_SUBSYSTEM) };
            caller.environment.subsystem_globals.delete(&prefix, arguments.text(0));
            Ok(0.0)
        }),
        summary: "Deletes the globals of a subsystem whose names match; 0, or 3 if none is named.",
    },
    Function {
        names: &["$Lstr_Global_Set"],
        parameters: &[required("name", Text), required("value", Long)],
        body: Body::ImpureNumber(|arguments, caller| {
            caller.environment.long_globals.set(arguments.text(0), arguments.text(1))
        }),
        summary: "Sets a global Longstring; 0, or -3 if there is no room.",
    },
    Function {
        names: &["$Lstr_Global_Get"],
        parameters: &[required("name", Text)],
        body: Body::ImpureLong(|arguments, caller, out| {
            let value = caller.environment.long_globals.values.get(arguments.text(0));
            out.extend_from_slice(value.map_or(&[], Vec::as_slice));
            Ok(())
        }),
        summary: "The value of a global Longstring; null if it is not set.",
    },
    Function {
        names: &["$Lstr_Global_Del"],
        parameters: &[required("pattern", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            Ok(caller.environment.long_globals.delete(&[], arguments.text(0)) as f64)
        }),
        summary: "Deletes the global Longstrings whose names match; how many.",
    },
]];

const NO_SUBSYSTEM: f64 = 3.0;

/// The prefix of the keys of a subsystem's globals; `None` if no subsystem is named.
fn subsystem_prefix(name: &[u8]) -> Option<Vec<u8>> {
    (!name.is_empty()).then(|| [&[name.len() as u8], name].concat())
}

fn set_global(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    if m204_values::memory::require_room_to_keep(0).is_err()
        && !caller.environment.globals.contains_key(arguments.text(0))
    {
        return Err(m204_values::memory::exhausted());
    }
    Ok((!caller.environment.set_global(arguments.text(0), arguments.text(1))).into())
}

fn get_global(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    out.extend_from_slice(caller.environment.global(arguments.text(0)).unwrap_or_default());
    Ok(())
}

fn delete_global(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let before = caller.environment.globals.len();
    match arguments.text(0) {
        [] | [ASTERISK] => {}
        [prefix @ .., ASTERISK] => {
            let names = name_pattern::beginning_with(prefix.to_vec());
            caller.environment.globals.extract_if(names, |_, _| true).for_each(drop)
        }
        name => drop(caller.environment.globals.remove(name)),
    }
    Ok((caller.environment.globals.len() == before).into())
}

fn increment_global(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    const NOT_NUMERIC: f64 = 1.0;
    const NO_ROOM: f64 = 2.0;
    let old = caller.environment.globals.get(arguments.text(0));
    let Some(value) = old.map_or(Some(Decimal::ZERO), |old| Decimal::parse(old)) else {
        return Ok(NOT_NUMERIC);
    };
    let Ok(sum) = number::add(value.to_f64(), arguments.number(1).unwrap_or(1.0)) else {
        return Ok(NOT_NUMERIC);
    };
    let old_places =
        old.and_then(|old| old.iter().rev().position(|&byte| byte == POINT)).unwrap_or(0);
    let places =
        arguments.number(2).map_or(old_places as u8, |places| number::nearest_whole(places) as u8);
    Ok(
        if caller
            .environment
            .set_global(arguments.text(0), &Decimal::from(sum).to_text(Some(places)))
        {
            0.0
        } else {
            NO_ROOM
        },
    )
}
