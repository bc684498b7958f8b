//! Ordinary work on a file of insurance policies, beside SQLite with the same indexes.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;

use super::Kind::{Data, Fixed, Scan};
use super::table::{DUCKDB, Query, SQLITE, Table, random_below};
use super::{Kind, Workload};
use crate::Outcome;
use crate::bench::Bench;
use crate::contender::{Contender, M204};
use crate::process::{command, extended};
use crate::target::Target::{AtMost, SpaceAtMost};

type Contenders = Outcome<Vec<Contender>>;

#[rustfmt::skip]
pub const WORKLOADS: &[Workload] = &[
    row("policies/page", Data, "20 records in order from a value", page),
    row("policies/page-set", Data, "20 records of a found set in order", page),
    row("policies/page-descending", Data, "20 records in descending order", page),
    row("policies/page-values", Data, "20 values from a value", page),
    row("policies/page-hli", Data, "20 records in order by an HLI cursor", page_by_hli),
    row("policies/count-number", Data, "count of a wide range of numbers", count),
    row("policies/count-text", Data, "count of a wide range of texts", count),
    row("policies/count-keys", Data, "count of a wide range and two KEY conditions", count),
    row("policies/unindexed", Scan, "FIND on a field without an index", |bench| once(bench, 0.33)),
    row("policies/like", Scan, "FIND with LIKE '*text*'", |bench| once(bench, 0.33)),
    row("policies/sum", Scan, "a loop that sums a field", |bench| once(bench, 0.33)),
    row("policies/in-order", Scan, "all records IN ORDER BY", |bench| once(bench, 0.5)),
    row("policies/sort", Data, "SORT RECORDS on two keys, and a loop over them", sort),
    row("policies/datedif", Scan, "$DateDif once a record", |bench| once(bench, 0.25)),
    row("policies/edit", Scan, "$Edit once a record", |bench| once(bench, 0.25)),
    row("policies/change-plain", Data, "CHANGE of a plain field", |bench| change(bench, 1.0)),
    row("policies/change-ordered", Data, "CHANGE of an ORDERED field", |bench| change(bench, 0.5)),
    row("policies/size", Fixed, "the space on disk, with a check of the contents", size),
];

const TABLE: Table = Table { folder: "policies", name: "POLICIES", generate };

/// A larger file gets more pages, so that `--scale` compares the time for a page.
const RECORDS_FOR_EACH_PAGE: u64 = 50;

const fn row(
    name: &'static str,
    kind: Kind,
    title: &'static str,
    prepare: fn(&Bench) -> Contenders,
) -> Workload {
    Workload { name, title, kind, size: 1_000_000, prepare }
}

/// The query that has the workload's name.
fn query<'a>(bench: &'a Bench, rounds: u64) -> Query<'a> {
    Query { bench, table: &TABLE, name: bench.name.trim_start_matches("policies/"), rounds }
}

fn check<'a>(bench: &'a Bench) -> Query<'a> {
    Query { name: "check", ..query(bench, 1) }
}

fn beside_sqlite(query: Query, limit: f64) -> Contenders {
    Ok(vec![Contender::new(M204, query.job()?).must(AtMost(limit, SQLITE)), query.sqlite()?])
}

fn once(bench: &Bench, limit: f64) -> Contenders {
    beside_sqlite(query(bench, 1), limit)
}

fn count(bench: &Bench) -> Contenders {
    beside_sqlite(query(bench, 10), 0.5)
}

fn page(bench: &Bench) -> Contenders {
    beside_sqlite(query(bench, bench.size.div_ceil(RECORDS_FOR_EACH_PAGE)), 1.0)
}

fn page_by_hli(bench: &Bench) -> Contenders {
    let pages = bench.size.div_ceil(RECORDS_FOR_EACH_PAGE);
    let mut program = extended!(bench.c_peer("policies_hli")?, pages.to_string());
    program.env("M204_DB", TABLE.region(bench)?);
    Ok(vec![
        Contender::new(M204, program).must(AtMost(1.0, SQLITE)),
        Query { name: "page", ..query(bench, pages) }.sqlite()?,
    ])
}

fn sort(bench: &Bench) -> Contenders {
    let query = query(bench, 1);
    Ok(vec![
        Contender::new(M204, query.job()?).must(AtMost(1.5, DUCKDB)),
        query.duckdb("SET threads = 1")?,
    ])
}

/// Each run updates a fresh copy, and both processes are timed whole.
fn change(bench: &Bench, limit: f64) -> Contenders {
    let (update, check) = (query(bench, 1), check(bench));
    let (region, database) = (bench.region(), bench.scratch("sqlite.db"));
    Ok(vec![
        Contender::new(M204, update.job_on(&region)?)
            .after(copy(&TABLE.region(bench)?, &region))
            .checked_by(check.job_on(&region)?)
            .must(AtMost(limit, "SQLite")),
        Contender::new("SQLite", update.sqlite_on(&database)?)
            .after(copy(&TABLE.database(bench)?, &database))
            .checked_by(check.sqlite_on(&database)?),
    ])
}

/// Replaces `to` with a copy, and syncs it so that the timed commit does not have to.
fn copy(from: &Path, to: &Path) -> Command {
    let script = r#"rm -rf "$2" && cp -R "$1" "$2" && find "$2" -exec sync {} +"#;
    command!("sh", "-c", script, "sh", from, to)
}

fn size(bench: &Bench) -> Contenders {
    let files = fs::read_dir(TABLE.region(bench)?)?;
    let bytes = files.map(|file| Ok(file?.metadata()?.len())).sum::<io::Result<u64>>()?;
    let peer_bytes = TABLE.database(bench)?.metadata()?.len();
    let target = SpaceAtMost { limit: 1.3, bytes, peer: "SQLite", peer_bytes };
    Ok(vec![Contender::new(M204, check(bench).job()?).must(target), check(bench).sqlite()?])
}

/// Unique identifiers in no order, 50,000 surnames, 12,096 dates, and 500,000 premiums, of which a
/// million rows have about 430,000. No key mixes letters and digits in one position, so EBCDIC and
/// ASCII give the same order.
fn generate(csv: &mut dyn Write, rows: u64) -> io::Result<()> {
    const STATUSES: [&str; 4] = ["ACTIVE", "LAPSED", "CLAIMED", "CLOSED"];
    const WORDS: &str = "annual monthly renewal broker direct garage flood theft contents building \
        discount excess review pending vehicle travel family landlord tenant survey";
    let (mut below, words) = (random_below(), WORDS.split(' ').collect::<Vec<_>>());
    let surnames: Vec<String> = (0..50_000)
        .map(|_| (0..5 + below(7)).map(|_| char::from(b'A' + below(26) as u8)).collect())
        .collect();
    writeln!(csv, "ID,SURNAME,STARTED,PREMIUM,STATE,STATUS,COVER,NOTE")?;
    for row in 0..rows {
        // The factor shares no divisor with the modulus, so no identifier repeats.
        let id = 100_000_000 + row * 556_230_589 % 900_000_000;
        write!(csv, "P{id},{},", surnames[below(50_000) as usize])?;
        write!(csv, "{}-{:02}-{:02},", 1990 + below(36), 1 + below(12), 1 + below(28))?;
        write!(csv, "{}.{:02},", 100 + below(5000), below(100))?;
        write!(csv, "S{},{},", 10 + below(50), STATUSES[below(4) as usize])?;
        let note = [(); 4].map(|()| words[below(words.len() as u64) as usize]);
        writeln!(csv, "{},{}", 10_000 + below(490_000), note.join(" "))?;
    }
    Ok(())
}
