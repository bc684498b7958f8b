//! Counting queries modelled on the Set Query benchmark, beside DuckDB and SQLite. They stand for ad hoc
//! queries, so SQLite has what m204 has: an index on each column, and none made for one query.

use std::io::{self, Write};

use super::table::{DUCKDB, Query, SQLITE, Table, random_below};
use super::{Kind, Workload};
use crate::Outcome;
use crate::bench::Bench;
use crate::contender::{Contender, M204};
use crate::target::Target::TimesAsFast;

pub const WORKLOAD: Workload = Workload {
    name: "set-query",
    title: "counts for two or three KEY conditions; a unit is four queries",
    kind: Kind::Data,
    size: 1_000_000,
    prepare,
};

const TABLE: Table = Table { folder: "set-query", name: "BENCH", generate };

/// How many values each column has.
const COLUMNS: [u64; 7] = [2, 4, 5, 10, 25, 100, 1000];

fn prepare(bench: &Bench) -> Outcome<Vec<Contender>> {
    let query = Query { bench, table: &TABLE, name: "counts", rounds: 250 };
    Ok(vec![
        Contender::new(M204, query.job()?)
            .must(TimesAsFast(20.0, DUCKDB))
            .must(TimesAsFast(150.0, SQLITE)),
        query.duckdb("")?,
        query.sqlite()?,
    ])
}

fn generate(csv: &mut dyn Write, rows: u64) -> io::Result<()> {
    let mut below = random_below();
    writeln!(csv, "{}", COLUMNS.map(|values| format!("K{values}")).join(","))?;
    (0..rows).try_for_each(|_| {
        writeln!(csv, "{}", COLUMNS.map(|values| below(values).to_string()).join(","))
    })
}
