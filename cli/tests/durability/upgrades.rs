//! Upgrading the region in `testdata/formats/v1`, with kills, rivals and errors.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::thread;
use std::time::Instant;

use crate::common::{m204, start, testdata};
use crate::damage::{SHOW, region_of};
use crate::{RUN, VERIFY, assert_refused, output};

pub fn version_1() -> Vec<u8> {
    fs::read(testdata().join("formats/v1/region/data.mdb")).unwrap()
}

fn is_untouched(folder: &Path) -> bool {
    fs::read(folder.join("region/data.mdb")).unwrap() == version_1()
}

/// What the jobs that made both samples have stored.
fn contents() -> String {
    let current = fs::read(testdata().join("formats/v2/region/data.mdb")).unwrap();
    output(region_of(&current).path(), RUN, SHOW)
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let (expected, started) = (contents(), Instant::now());
    output(region_of(&version_1()).path(), RUN, "");
    let whole = started.elapsed();
    for step in 0..16 {
        let folder = region_of(&version_1());
        let mut victim = start(folder.path(), RUN, "");
        thread::sleep(whole * step / 16);
        victim.kill().and_then(|()| victim.wait()).unwrap();
        assert_eq!(output(folder.path(), RUN, SHOW), expected);
        output(folder.path(), VERIFY, "");
    }
}

#[test]
fn processes_that_open_it_at_once_share_one_upgrade() {
    let folder = region_of(&version_1());
    let data = folder.path().join("region/data.mdb");
    fs::set_permissions(&data, fs::Permissions::from_mode(0o660)).unwrap();
    let store = "OPEN MANY\nB;ST;KIND = NEW;END STORE;END";
    for mut rival in [(); 5].map(|()| start(folder.path(), RUN, store)) {
        assert!(rival.wait().unwrap().success());
    }
    assert_eq!(output(folder.path(), RUN, "OPEN MANY\nB;FPC KIND = NEW;END"), "5\n");
    assert_eq!(data.metadata().unwrap().permissions().mode() & 0o777, 0o660);
}

#[test]
#[allow(unsafe_code)]
fn it_waits_for_a_process_of_release_1() {
    let folder = region_of(&version_1());
    // LMDB's table of readers, as a process leaves it that has the region open and reads nothing.
    let (readers, other) = (folder.path().join("region/lock.mdb"), region_of(&version_1()));
    output(other.path(), RUN, "");
    let mut table = fs::read(other.path().join("region/lock.mdb")).unwrap();
    let commits =
        |page: usize| u64::from_ne_bytes(version_1()[4096 * page + 144..].as_chunks().0[0]);
    table[8..16].copy_from_slice(&commits(0).max(commits(1)).to_ne_bytes());
    fs::write(&readers, table).unwrap();
    let held = File::open(&readers).unwrap();
    // LMDB itself locks only the first byte, and each process the byte that has its ID.
    let first_byte =
        libc::flock { l_type: libc::F_RDLCK as _, l_whence: 0, l_start: 0, l_len: 1, l_pid: 0 };
    // SAFETY: the descriptor is open, and the call only reads the description of the lock.
    assert_eq!(unsafe { libc::fcntl(held.as_raw_fd(), libc::F_SETLK, &first_byte) }, 0);
    let cause = format!(
        "cannot be upgraded: process {}, of an earlier m204, has it open",
        std::process::id()
    );
    assert_refused(&m204(folder.path(), RUN, SHOW), &cause);
    assert!(is_untouched(folder.path()));
    drop(held);
    assert_eq!(output(folder.path(), RUN, SHOW), contents());
}

#[test]
fn an_error_leaves_it_as_it_was() {
    let folder = region_of(&version_1());
    fs::write(folder.path().join("region/.m204-upgrade"), "in the way").unwrap();
    assert_refused(
        &m204(folder.path(), VERIFY, ""),
        "has format version 1, and cannot be upgraded",
    );
    assert!(is_untouched(folder.path()));
}
