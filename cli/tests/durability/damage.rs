//! Regions that are cut short, foreign or damaged. Each begins as the one in `testdata/formats/v2`.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use tempfile::{TempDir, tempdir};

use crate::common::{folder_with, m204, start, testdata};
use crate::{RUN, VERIFY, assert_refused, output};

const PAGE: usize = 4096;
pub const SHOW: &str = "OPEN STAFF\nDISPLAY PROCEDURE GREET\nOPEN MANY\nOPEN GROUP STOCK
B;IN STAFF FR;PAI;END FOR;FR;PAI;END FOR;IN MANY FR WHERE KIND = LAST;PRINT $CurRec;END FOR;END";

fn sound() -> Vec<u8> {
    fs::read(testdata().join("formats/v2/region/data.mdb")).unwrap()
}

pub fn region_of(data: &[u8]) -> TempDir {
    let folder = tempdir().unwrap();
    fs::create_dir(folder.path().join("region")).unwrap();
    fs::write(folder.path().join("region/data.mdb"), data).unwrap();
    folder
}

/// Changes what follows each `mark`. Pages that are no longer in use have copies of it.
fn changed_after(mark: &[u8], change: impl Fn(&mut [u8])) -> Vec<u8> {
    change_in(sound(), mark, change)
}

fn change_in(mut data: Vec<u8>, mark: &[u8], change: impl Fn(&mut [u8])) -> Vec<u8> {
    let places = Vec::from_iter((0..data.len()).filter(|&at| data[at..].starts_with(mark)));
    assert!(!places.is_empty());
    places.into_iter().for_each(|at| change(&mut data[at + mark.len()..]));
    data
}

#[track_caller]
fn assert_all_refuse(folder: &Path, cause: &str) {
    let data = || fs::read(folder.join("region/data.mdb")).ok();
    let before = data();
    fs::write(folder.join("rows.csv"), "A,B\n1,2\n").unwrap();
    for command in [
        "run --db region rows.csv",
        VERIFY,
        "export --db region STAFF",
        "load --db region --define ROWS rows.csv",
    ] {
        let run = m204(folder, command, "");
        assert_refused(&run, "region region ");
        assert_refused(&run, cause);
    }
    assert!(data() == before, "what was refused has been changed");
}

#[test]
fn a_region_that_is_cut_short_is_refused() {
    let data = sound();
    let whole_pages = (0..data.len()).step_by(PAGE);
    for length in whole_pages.chain([10, 100, PAGE + 100, data.len() - 1]) {
        assert_all_refuse(region_of(&data[..length]).path(), "data.mdb is cut short");
    }
}

#[test]
fn a_region_that_is_cut_short_while_in_use_ends_the_job_with_a_message() {
    let folder = region_of(&sound());
    let job = "OPEN STAFF\nB;REPEAT FOREVER;FR;PAI;END FOR;END REPEAT;END";
    let mut reader = start(folder.path(), RUN, job);
    reader.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let data = File::options().write(true).open(folder.path().join("region/data.mdb")).unwrap();
    data.set_len(2 * PAGE as u64).unwrap();
    let end = reader.wait_with_output().unwrap();
    assert_eq!(end.status.code(), Some(4));
    assert!(String::from_utf8_lossy(&end.stderr).contains("the region is damaged"));
}

#[test]
fn what_is_no_region_of_this_version_is_refused() {
    let mut second_page_lost = sound();
    second_page_lost[PAGE..2 * PAGE].fill(0);
    for (data, cause) in [
        ("Some text. ".repeat(2000).into_bytes(), "data.mdb is no LMDB database"),
        (vec![0; 4 * PAGE], "data.mdb is no LMDB database"),
        ([&b"SQLite format 3\0"[..], &[0; PAGE]].concat(), "data.mdb is an SQLite database"),
        (changed_after(b"#m20", |rest| rest[0] = b'5'), "an LMDB database, but not one of m204"),
        (changed_after(b"#m204", |header| header[0] = 3), "has format version 3"),
        (changed_after(b"#m204", |header| header[4] ^= 1), "its header fails its check"),
        (second_page_lost, "page 1 of data.mdb fails its check"),
    ] {
        assert_all_refuse(region_of(&data).path(), cause);
    }
}

#[test]
fn no_region_is_made_among_other_files_or_in_place_of_a_lost_one() {
    for (name, cause) in [
        ("region/notes.txt", "other files such as notes.txt"),
        ("region/lock.mdb", "its data.mdb is missing"),
        ("region", "it is not a folder"),
    ] {
        assert_all_refuse(folder_with(&[(name, "")]).path(), cause);
    }
    let empty = tempdir().unwrap();
    assert_refused(&m204(empty.path(), VERIFY, ""), "there is no region in region");
    assert!(!empty.path().join("region").exists());
}

#[test]
fn a_damaged_value_is_named_by_verify_and_refused_by_whatever_reads_it() {
    // The name Okafor in EBCDIC, after its length byte.
    const OKAFOR: &[u8] = b"\x06\xD6\x92\x81\x86\x96";
    for ((mark, finding, refusal), data) in [
        (OKAFOR, "file STAFF: the records from 0 on are damaged", "block of file STAFF"),
        (b"Kept as it", "file STAFF: procedure GREET is damaged", "procedure GREET"),
        (b"CHILD.BORN", "file STAFF: its definition is damaged", "the definition of STAFF"),
    ]
    .into_iter()
    .flat_map(|case| [(case, sound()), (case, crate::upgrades::version_1())])
    {
        let folder = region_of(&change_in(data, mark, |rest| rest[0] ^= 1));
        assert_refused(&m204(folder.path(), VERIFY, ""), finding);
        assert_refused(&m204(folder.path(), RUN, SHOW), refusal);
        let dump = m204(folder.path(), "run --db region --dd D=d -", "OPEN STAFF\nDUMP TO D");
        assert_refused(&dump, refusal);
        assert!(!folder.path().join("d").exists());
        output(folder.path(), "verify --db region MANY parts", "");
    }
}

#[test]
fn verify_finds_an_index_that_disagrees_with_the_records_and_a_restore_mends_it() {
    // The leaf whose one key is KIND = LAST in MANY, as docs/formats.md spells it.
    const KEY: &[u8] = b"IMANY    \0\0\x02\xD3\xC1\xE2\xE3\0\0\0\x05\0\0\0\0";
    let folder = region_of(&changed_after(KEY, |value| {
        value[17..21].copy_from_slice(&7_u32.to_le_bytes());
        let checksum = crc32fast::hash(&[KEY, &value[4..21]].concat());
        value[..4].copy_from_slice(&checksum.to_le_bytes());
    }));
    let run = m204(folder.path(), VERIFY, "");
    assert_refused(&run, "file MANY: the index lacks record 4100 under KIND = LAST");
    assert_refused(&run, "the index has record 7 under KIND = LAST, but the record is deleted");
    assert!(run.stdout.ends_with("Region region is damaged: 2 faults.\n"), "{}", run.stdout);

    output(folder.path(), "run --db region --dd D=d -", "OPEN MANY\nDUMP TO D\nRESTORE FROM D");
    output(folder.path(), VERIFY, "");
}

/// `M204_DAMAGE_STEP=1` tries every byte that is not zero.
#[test]
fn a_changed_byte_is_found_by_verify_or_does_no_harm() {
    let step = std::env::var("M204_DAMAGE_STEP").map_or(151, |text| text.parse().unwrap());
    let data = sound();
    let expected = output(region_of(&data).path(), RUN, SHOW);
    let (mut tried, mut found) = (0, 0);
    for at in (0..data.len()).filter(|&at| data[at] != 0).step_by(step) {
        let mut damaged = data.clone();
        damaged[at] ^= 1 << (at % 8);
        let folder = region_of(&damaged);
        let run = m204(folder.path(), VERIFY, "");
        tried += 1;
        if run.code == 0 {
            assert_eq!(output(folder.path(), RUN, SHOW), expected, "byte {at}");
        } else {
            assert_refused(&run, "*** EMU.03");
            found += 1;
        }
    }
    println!("{found} of {tried} changes were found, and the rest did no harm");
    assert!(found > 0);
}
