//! Files of each format version, which every later m204 must read. `testdata/formats/v1` has their jobs.

use std::fs;

use crate::common::{m204, testdata};
use tempfile::{TempDir, tempdir};

const RESTORE: &str = "CREATE FILE STAFF\nEND\nOPEN STAFF\nRESTORE FROM DUMPSTAF\n";

/// Opening a region writes to its folder, so tests work on copies.
fn fixtures() -> TempDir {
    let copy = tempdir().unwrap();
    fs::create_dir(copy.path().join("region")).unwrap();
    for name in ["region/data.mdb", "report.m204c", "report.ul", "inspect.ul", "staff.dump"] {
        fs::copy(testdata().join("formats/v1").join(name), copy.path().join(name)).unwrap();
    }
    copy
}

fn expected(name: &str) -> String {
    fs::read_to_string(testdata().join("formats/v1").join(name)).unwrap()
}

fn output(folder: &TempDir, arguments: &str, input: &str) -> String {
    let run = m204(folder.path(), arguments, input);
    assert_eq!((run.code, run.stderr.as_str()), (0, ""), "{arguments}");
    run.stdout
}

#[test]
fn the_region_of_each_version_is_read_and_is_sound() {
    let current = fixtures();
    fs::copy(testdata().join("formats/v2/region/data.mdb"), current.path().join("region/data.mdb"))
        .unwrap();
    [fixtures(), current].into_iter().for_each(assert_read_and_sound);
}

fn assert_read_and_sound(folder: TempDir) {
    assert_eq!(output(&folder, "run --db region report.ul", ""), expected("report.expected"));
    assert_eq!(output(&folder, "run --db region inspect.ul", ""), expected("inspect.expected"));
    assert_eq!(
        output(&folder, "verify --db region", ""),
        "CODES     1 record, 1 index entry, 0 procedures: sound\n\
         MANY      1 record, 1 index entry, 0 procedures: sound\n\
         PARTS     2 records, 2 index entries, 0 procedures: sound\n\
         STAFF     4 records, 16 index entries, 2 procedures: sound\n\
         Region region is sound: 4 files checked.\n"
    );
}

#[test]
fn the_region_takes_updates() {
    let folder = fixtures();
    let update = "OPEN MANY\nB;ST;KIND = LAST;END STORE;FRN 4100;DELETE RECORD;END FOR;END";
    output(&folder, "run --db region -", update);
    let find = "OPEN MANY\nB;FR WHERE KIND = LAST;PRINT $CurRec;END FOR;END";
    assert_eq!(output(&folder, "run --db region -", find), "4101\n");
    output(&folder, "verify --db region", "");
}

#[test]
fn the_module_runs_on_each_engine() {
    let folder = fixtures();
    for engine in ["interp", "jit"] {
        let arguments = format!("run --db region --engine {engine} report.m204c");
        assert_eq!(output(&folder, &arguments, ""), expected("report.expected"));
    }
}

#[test]
fn the_dump_is_restored_and_the_module_runs_on_that() {
    let folder = fixtures();
    for region in ["new", "region"] {
        output(&folder, &format!("run --db {region} --dd DUMPSTAF=staff.dump -"), RESTORE);
        let report = output(&folder, &format!("run --db {region} report.m204c"), "");
        assert_eq!(report, expected("report.expected"));
        output(&folder, &format!("verify --db {region}"), "");
    }
}

#[test]
fn a_dump_of_the_region_is_the_same_bytes_today() {
    let folder = fixtures();
    let arguments = "run --db region --now 2024-02-29T13:45:07 --dd AGAIN=again.dump -";
    output(&folder, arguments, "OPEN STAFF\nDUMP TO AGAIN");
    let [then, now] = ["staff.dump", "again.dump"].map(|name| fs::read(folder.path().join(name)));
    assert_eq!(then.unwrap(), now.unwrap());
}
