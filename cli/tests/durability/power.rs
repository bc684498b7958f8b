//! What a loss of power can leave of a small commit, which is synced once.
//!
//! Its pages and its description are on disk by then, but the first sector of its meta page may not be.

use std::fs;
use std::path::Path;

use tempfile::tempdir;

use crate::{RUN, VERIFY, bank, output};

const PAGE: usize = 4096;
const SECTOR: usize = 512;
const SHOW: &str =
    "OPEN JOURNAL\nOPEN BANK\nB;FR;PAI;END FOR;IN JOURNAL FR;PRINT $CurRec;PAI;END FOR;END";

/// Runs `job`, and then puts back the sectors that LMDB has in the meta pages.
fn run_and_lose_power(folder: &Path, job: &str) -> (String, Vec<u8>) {
    let path = folder.join("region/data.mdb");
    let before = fs::read(&path).unwrap();
    let shown = output(folder, RUN, &format!("{job}\n{SHOW}"));
    let mut after = fs::read(&path).unwrap();
    for page in [0, PAGE] {
        after[page..page + SECTOR].copy_from_slice(&before[page..page + SECTOR]);
    }
    (shown, after)
}

#[test]
fn a_commit_whose_meta_page_is_lost_is_made_again() {
    let folder = tempdir().unwrap();
    output(folder.path(), RUN, &(bank::create() + &bank::updates(2)));
    for updates in [
        "FRN 3;CHANGE DEBITED TO 77;ADD MEMO = MORE;END FOR",
        "FRN 3;INSERT MEMO = FIRST;DELETE CREDITED;END FOR;FRN 4;DELETE RECORD;END FOR",
        "IN JOURNAL ST;UNIT = 500;END STORE;IN JOURNAL ST;END STORE;FRN 5;DELETE EACH MEMO;END FOR",
        "ST;MEMO = GONE;END STORE;FRN $CurRec;DELETE RECORD;END FOR;ST;DEBITED = 77;END STORE",
    ] {
        let job = format!("OPEN JOURNAL\nOPEN BANK\nB;{updates};END");
        let (shown, data) = run_and_lose_power(folder.path(), &job);
        fs::write(folder.path().join("region/data.mdb"), data).unwrap();
        assert_eq!(output(folder.path(), RUN, SHOW), shown, "{updates}");
        output(folder.path(), VERIFY, "");
    }
}

#[test]
fn a_commit_whose_description_is_torn_has_not_happened() {
    let folder = tempdir().unwrap();
    let before = output(folder.path(), RUN, &(bank::create() + SHOW));
    let job = "OPEN BANK\nB;FOR 9 RECORDS;CHANGE MEMO TO ($Pad('', 'X', 200));END FOR;END";
    let (shown, mut data) = run_and_lose_power(folder.path(), job);
    assert_ne!(shown, before);
    [0, PAGE].into_iter().for_each(|page| data[page + 2 * SECTOR..page + 3 * SECTOR].fill(0));
    fs::write(folder.path().join("region/data.mdb"), data).unwrap();
    assert_eq!(output(folder.path(), RUN, SHOW), before);
    output(folder.path(), VERIFY, "");
}
