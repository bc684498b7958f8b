//! A table of generated rows, loaded once for all the workloads that query it.
//!
//! A query is a pair of files, `workloads/FOLDER/QUERY.m204` and `peers/FOLDER/QUERY.sql`. The same
//! folders have `define.m204`, `table.sql` and `indexes.sql`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::bench::{Bench, job_file, sql_import};
use crate::contender::Contender;
use crate::process::{extended, finish, source};
use crate::{Outcome, install};

pub const SQLITE: &str = "SQLite, loop only";
pub const DUCKDB: &str = "DuckDB, loop only";

pub struct Table {
    pub folder: &'static str,
    /// The name of the Model 204 file, and of the table in SQL.
    pub name: &'static str,
    /// Writes a header and so many rows of CSV.
    pub generate: fn(&mut dyn Write, u64) -> io::Result<()>,
}

/// A query of a table, to be run so many times over.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub bench: &'a Bench<'a>,
    pub table: &'a Table,
    pub name: &'a str,
    pub rounds: u64,
}

/// Gives a function that draws a number below its argument. Every run draws the same numbers.
pub fn random_below() -> impl FnMut(u64) -> u64 {
    let mut seed = 204_u64;
    move |limit| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) % limit
    }
}

impl Table {
    pub fn region(&self, bench: &Bench) -> Outcome<PathBuf> {
        bench.shared(self.folder, "region", |region| {
            let in_region = |subcommand| extended!(bench.m204(subcommand), "--db", region);
            finish(in_region("run").arg(job_file(&format!("{}/define", self.folder))))?;
            finish(in_region("load").arg(self.name).arg(self.csv(bench)?)).map(drop)
        })
    }

    pub fn database(&self, bench: &Bench) -> Outcome<PathBuf> {
        bench.shared(self.folder, "sqlite.db", |database| {
            let mut load =
                extended!(install::sqlite_shell()?, database, "PRAGMA cache_size = -524288");
            load.args([self.sql("table")?, sql_import(&self.csv(bench)?, self.name)]);
            finish(load.arg(self.sql("indexes")?).arg("ANALYZE")).map(drop)
        })
    }

    fn csv(&self, bench: &Bench) -> Outcome<PathBuf> {
        bench.shared(self.folder, "rows.csv", |path| {
            let mut csv = BufWriter::new(File::create(path)?);
            (self.generate)(&mut csv, bench.size)?;
            Ok(csv.flush()?)
        })
    }

    fn sql(&self, name: &str) -> io::Result<String> {
        fs::read_to_string(source(&format!("peers/{}/{name}.sql", self.folder)))
    }
}

impl Query<'_> {
    pub fn job(self) -> Outcome<Command> {
        self.job_on(&self.table.region(self.bench)?)
    }

    pub fn job_on(self, region: &Path) -> Outcome<Command> {
        let Self { bench, table, name, rounds } = self;
        let query = fs::read_to_string(job_file(&format!("{}/{name}", table.folder)))?;
        let frame = fs::read_to_string(job_file("query"))?;
        let job = bench.scratch(&format!("{name}.m204"));
        fs::write(&job, frame.replace("{file}", table.name).replace("{query}", &query))?;
        Ok(extended!(bench.m204("run"), "--db", region, format!("--set=ROUNDS={rounds}"), job))
    }

    pub fn sqlite(self) -> Outcome<Contender> {
        let peer = self.sqlite_on(&self.table.database(self.bench)?)?;
        Ok(Contender::new(SQLITE, peer).timing_itself())
    }

    pub fn sqlite_on(self, database: &Path) -> Outcome<Command> {
        let sql = self.table.sql(self.name)?;
        Ok(extended!(self.bench.c_peer("query")?, database, sql, self.rounds.to_string()))
    }

    /// DuckDB, after the SQL statements in `settings`.
    pub fn duckdb(self, settings: &str) -> Outcome<Contender> {
        let Self { bench, table, name, rounds } = self;
        let load = format!("COPY {} FROM '{}' (HEADER)", table.name, table.csv(bench)?.display());
        let setup = format!("{}{load}; {settings}", table.sql("table")?);
        let peer =
            extended!(bench.duckdb_peer("query")?, setup, table.sql(name)?, rounds.to_string());
        Ok(Contender::new(DUCKDB, peer).timing_itself())
    }
}
