//! Processes that update one region at the same time.

use std::fs;
use std::process::Child;

use tempfile::tempdir;

use crate::common::start;
use crate::{RUN, VERIFY, bank, output};

fn finish(child: Child) -> String {
    let end = child.wait_with_output().unwrap();
    assert!(end.status.success(), "{}", String::from_utf8_lossy(&end.stderr));
    String::from_utf8(end.stdout).unwrap()
}

#[test]
fn each_update_builds_on_the_last_whoever_made_it() {
    let folder = tempdir().unwrap();
    output(folder.path(), RUN, &bank::create());
    let updaters = [(); 3].map(|()| start(folder.path(), RUN, &bank::updates(15)));
    // A reader meanwhile finds no part of a unit.
    let shown = output(folder.path(), RUN, bank::SHOW_BANK);
    assert_eq!(shown, bank::bank_after(bank::units_in(&shown)));

    let mut units = bank::acknowledged(&updaters.map(finish).concat());
    units.sort_unstable();
    assert_eq!(units, Vec::from_iter(1..=90));
    assert_eq!(bank::whole_units(folder.path()), 90);
    output(folder.path(), VERIFY, "");
}

#[test]
fn loads_that_race_to_create_a_region_all_arrive() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("rows.csv"), "A,B\n1,2\n3,4\n").unwrap();
    let load = "load --db region --define --key A ROWS rows.csv";
    for loader in [(); 6].map(|()| start(folder.path(), load, "")) {
        finish(loader);
    }
    let verdict = output(folder.path(), VERIFY, "");
    assert!(verdict.contains("12 records, 12 index entries"), "{verdict}");
}
