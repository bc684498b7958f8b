//! `$Field_Image` into each type of item and with each option, and plain assignments to each type, beside
//! the same work on a packed item. The records are few, so that waiting for memory hides no difference.

use super::{Kind, Workload};
use crate::Outcome;
use crate::bench::Bench;
use crate::contender::Contender;
use crate::process::{extended, finish};
use crate::target::Target::AtMost;

pub const WORKLOAD: Workload = Workload {
    name: "item-types",
    title: "$Field_Image into two items of each type; a unit is a call",
    kind: Kind::Fixed,
    size: 10_000,
    prepare,
};

pub const ASSIGNMENTS: Workload = Workload {
    name: "item-assignments",
    title: "a field assigned to an item, copied to another and added up; a unit is a value",
    prepare: prepare_assignments,
    ..WORKLOAD
};

const PACKED: &str = "PACKED LEN 5 DP 2";

/// The types that hold the amounts.
const TYPES: &[&str] = &[
    "PACKED LEN 16 DP 2",
    "PACKED LEN 16 DP 9",
    "ZONED LEN 9 DP 2",
    "ZONED LEN 6 UNSIGNED",
    "ZONED LEN 31 DP 9",
    "BINARY LEN 2",
    "BINARY LEN 3 UNSIGNED",
    "BINARY LEN 4 BP 8",
    "FLOAT LEN 4",
    "FLOAT LEN 8",
    "FLOAT LEN 16",
    "EFORMAT LEN 8",
    "EFORMAT LEN 20",
    "STRING LEN 10 DP 2",
    "STRING LEN 12 JUSTIFY RIGHT",
    "STRING LEN 40 JUSTIFY RIGHT",
    "STRING LEN 60 PAD '*'",
    "STRING LEN 255",
    "STRING LEN 1000",
];

/// A name, a type, and the arguments of the call.
const CALLS: &[(&str, &str, &str)] = &[
    ("BINARY LEN 1", "BINARY LEN 1", "'PAIR SMALL.', %I"),
    ("occurrence in a FLOAT", "FLOAT LEN 8", "'PAIR:B', %I"),
    ("NoPartCan, one missing", PACKED, "'PAIR PART.', %I, 'NoPartCan'"),
    ("options in a variable", PACKED, "'PAIR PART.', %I, %OPTIONS"),
    ("constant null", PACKED, "'PAIR WORD.', %I, , 'NONE'"),
    ("null in a variable", PACKED, "'PAIR WORD.', %I, , %NULL"),
    ("name in a variable", PACKED, "%NAME, %I"),
    ("no numbers", PACKED, "'PAIR WORD.', %I"),
    ("numbers of 15 digits", PACKED, "'PAIR THIRD.', %I"),
    ("long values", "STRING LEN 80", "'PAIR LONG.', %I"),
    ("long values, to the right", "STRING LEN 80 JUSTIFY RIGHT", "'PAIR LONG.', %I"),
];

fn prepare(bench: &Bench) -> Outcome<Vec<Contender>> {
    load(bench)?;
    let calling = |(name, kind, arguments): (&'static str, &str, &str)| {
        let (kind, arguments) =
            (format!("--set=TYPE={kind}"), format!("--set=ARGUMENTS={arguments}"));
        Contender::new(name, extended!(bench.job("item-types", &[]), kind, arguments))
    };
    let plain = |&kind: &&'static str| (kind, kind, "'PAIR', %I");
    let others = TYPES.iter().map(plain).chain(CALLS.iter().copied());
    let others = others.map(|call| calling(call).must(AtMost(1.5, PACKED)));
    Ok([calling(plain(&PACKED))].into_iter().chain(others).collect())
}

fn prepare_assignments(bench: &Bench) -> Outcome<Vec<Contender>> {
    load(bench)?;
    let assigning = |&kind: &&'static str| {
        let job = bench.job("item-assignments", &[]);
        Contender::new(kind, extended!(job, format!("--set=TYPE={kind}")))
    };
    Ok([PACKED].iter().chain(TYPES).map(assigning).collect())
}

fn load(bench: &Bench) -> Outcome<()> {
    finish(&mut bench.job("item-types-load", &[("RECORDS", bench.size)])).map(drop)
}
