//! No lost data: the guarantees of `docs/reliability.md`, through the `m204` command.

mod backup;
mod bank;
#[allow(dead_code)]
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod full_disk;
mod kills;
mod power;
mod rivals;
mod snapshots;
mod upgrades;

use std::path::Path;

use common::{Run, m204};

const RUN: &str = "run --db region -";
const VERIFY: &str = "verify --db region";

/// The output of a command that must succeed.
#[track_caller]
fn output(folder: &Path, arguments: &str, input: &str) -> String {
    let run = m204(folder, arguments, input);
    assert_eq!(run.code, 0, "{arguments}: {}{}", run.stdout, run.stderr);
    run.stdout
}

#[track_caller]
fn assert_refused(run: &Run, cause: &str) {
    assert!(run.code == 4 && run.stderr.contains(cause), "{cause}: {} {}", run.code, run.stderr);
}
