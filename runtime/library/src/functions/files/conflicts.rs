//! The functions that tell an ON FIELD CONSTRAINT CONFLICT unit about the refused update.

use crate::functions::{Arguments, Body, Caller, Function};
use m204_store::{Conflict, Violation};
use m204_values::message::Fault;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$UpdStat"],
        parameters: &[],
        body: Body::ImpureNumber(status),
        summary: "In an ON FCC unit, 1 for a UNIQUE field and 2 for an AT-MOST-ONE field; elsewhere 0.",
    },
    Function {
        names: &["$UpdRec"],
        parameters: &[],
        body: Body::ImpureNumber(|_, caller| {
            Ok(caller.unit.conflict().map_or(-1.0, |conflict| conflict.record.into()))
        }),
        summary: "In an ON FCC unit, the number of the record that was being updated; elsewhere -1.",
    },
    Function {
        names: &["$UnqRec"],
        parameters: &[],
        body: Body::ImpureNumber(holder),
        summary: "In an ON FCC unit, the number of the record that has the UNIQUE value; otherwise -1.",
    },
    Function {
        names: &["$UpdFile"],
        parameters: &[],
        body: Body::ImpureText(|arguments, caller, out| {
            name(arguments, caller, out, |conflict| conflict.file.as_ref())
        }),
        summary: "In an ON FCC unit, the file that was being updated; elsewhere null.",
    },
    Function {
        names: &["$UpdFld"],
        parameters: &[],
        body: Body::ImpureText(|arguments, caller, out| {
            name(arguments, caller, out, |conflict| &conflict.field)
        }),
        summary: "In an ON FCC unit, the name of the field; elsewhere null.",
    },
    Function {
        names: &["$UpdStmt"],
        parameters: &[],
        body: Body::ImpureText(|arguments, caller, out| {
            name(arguments, caller, out, |conflict| conflict.statement)
        }),
        summary: "In an ON FCC unit, `ADD`, `CHANGE`, `INSERT` or `STORE`; elsewhere null.",
    },
    Function {
        names: &["$UpdVal"],
        parameters: &[],
        body: Body::ImpureText(refused_value),
        summary: "In an ON FCC unit, the value that was refused; elsewhere null.",
    },
    Function {
        names: &["$UpdOval"],
        parameters: &[],
        body: Body::ImpureText(original_value),
        summary: "In an ON FCC unit, the value that the AT-MOST-ONE field has already; otherwise null.",
    },
    Function {
        names: &["$UpdLoc"],
        parameters: &[],
        body: Body::ImpureText(|_, _, _| Ok(())),
        summary: "The location of the file with the conflict: null, as for every local file.",
    },
];

fn violation(caller: &Caller<'_, '_>) -> Option<Violation> {
    caller.unit.conflict().map(|conflict| conflict.violation)
}

fn status(_: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    Ok(match violation(caller) {
        None => 0.0,
        Some(Violation::Unique { .. }) => 1.0,
        Some(Violation::AtMostOne { .. }) => 2.0,
    })
}

fn holder(_: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    Ok(if let Some(Violation::Unique { holder }) = violation(caller) {
        holder.into()
    } else {
        -1.0
    })
}

fn name(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
    choose: fn(&Conflict) -> &str,
) -> Result<(), Fault> {
    if let Some(conflict) = caller.unit.conflict() {
        arguments.code_page.encode_lossy_onto(choose(&conflict), out);
    }
    Ok(())
}

fn refused_value(
    _: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    out.extend(caller.unit.conflict().into_iter().flat_map(|conflict| conflict.value));
    Ok(())
}

fn original_value(
    _: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    if let Some(Violation::AtMostOne { original }) = violation(caller) {
        out.extend(original);
    }
    Ok(())
}
