//! The `$Field_Image` loop, beside the same loop in C and over a child table in SQLite.

use super::{Kind, Workload};
use crate::Outcome;
use crate::bench::{Bench, job_file};
use crate::contender::{Contender, M204};
use crate::process::{extended, finish};
use crate::target::Target::{AtMost, TimesAsFast};

pub const WORKLOAD: Workload = Workload {
    name: "field-image",
    title: "20 passes of $Field_Image over every record; a unit is an occurrence",
    kind: Kind::Scan,
    size: 200_000,
    prepare,
};

const C: &str = "C, loop only";
const SQLITE: &str = "SQLite, loop only";

fn prepare(bench: &Bench) -> Outcome<Vec<Contender>> {
    let (database, records) = (bench.scratch("children.db"), bench.size.to_string());
    finish(&mut bench.job("children-load", &[("RECORDS", bench.size)]))?;
    finish(bench.c_peer("children_load")?.arg(&database).arg(&records))?;

    let scan = || bench.job("children-scan", &[]);
    let by_name = extended!(bench.job("children-scan-by-name", &[]), "--set", "IMAGE=CHILD:NUMBER");
    let profiled = extended!(bench.in_region("profile"), job_file("children-scan"));
    let sqlite = extended!(bench.c_peer("children_sqlite")?, database);
    Ok(vec![
        Contender::new(M204, scan()).must(AtMost(0.5, C)).must(TimesAsFast(8.0, SQLITE)),
        Contender::new(C, extended!(bench.c_peer("field_image")?, records)).timing_itself(),
        Contender::new(SQLITE, sqlite).timing_itself(),
        Contender::new("m204, variable image name", by_name).must(AtMost(2.0, M204)),
        Contender::new("m204 profile", profiled).must(AtMost(1.25, M204)),
        Contender::new("m204 --engine jit", extended!(scan(), "--engine", "jit")),
        Contender::interpreting(scan()),
    ])
}
