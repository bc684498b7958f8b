//! Putting a new data file in the place of one of an earlier format.
//!
//! An earlier m204 reads the format version only when it opens a region. So the file is replaced only
//! while no other process has it open, and while none can open it: each first takes the lock on
//! `data.mdb` that is held here. One that has waited for that lock finds its file gone.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};

use super::{DATA_FILE, Database, Snapshot, region_fault};

/// The folder in which the new file is made. A kill may leave it, until the next attempt.
const DRAFT_FOLDER: &str = ".m204-upgrade";
const PATIENCE: Duration = Duration::from_secs(5);

/// A region of format version 1, which no other process can open until this is dropped.
pub(crate) struct Outdated {
    pub(super) database: Database,
    pub directory: PathBuf,
    pub(super) locked_data: File,
    pub code_page: CodePage,
}

impl Outdated {
    /// Has `fill` make a region in an empty folder, from what this one has, and takes that in its place.
    pub fn replace(
        self,
        fill: impl FnOnce(&Snapshot, &Path) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let Self { database, directory, locked_data: old, .. } = self;
        let failed = |error: io::Error| refusal(&directory, &error.to_string());
        let started = Instant::now();
        while let Some(process) = database.other_process().map_err(failed)? {
            if started.elapsed() > PATIENCE {
                return Err(refusal(
                    &directory,
                    &format!("process {process}, of an earlier m204, has it open"),
                ));
            }
            thread::sleep(Duration::from_millis(20));
        }
        // The data file may be a link to another disk.
        let path = directory.join(DATA_FILE).canonicalize().map_err(failed)?;
        let draft = path.with_file_name(DRAFT_FOLDER);
        fs::remove_dir_all(&draft).ok();
        // The old region is closed before the new one can be opened, since they have one table of readers.
        let filled = Arc::new(database).sound_snapshot().and_then(|snapshot| match snapshot {
            Ok(snapshot) => fill(&snapshot, &draft),
            Err(flaws) => Err(Fault::new(Code::Store, flaws.join("; "))),
        });
        let outcome = filled
            .map_err(|fault| refusal(&directory, fault.text()))
            .and_then(|()| swap(&old, &draft.join(DATA_FILE), &path).map_err(failed));
        fs::remove_dir_all(&draft).ok();
        outcome
    }
}

/// Gives the file `new` the owner and the mode of `old`, and then its `path`.
fn swap(old: &File, new: &Path, path: &Path) -> io::Result<()> {
    let (was, file, emptied) =
        (old.metadata()?, File::open(new)?, File::options().write(true).open(path)?);
    // Only the superuser can give a file away, but its group matters as much.
    fchown(&file, Some(was.uid()), Some(was.gid()))
        .or_else(|_| fchown(&file, None, Some(was.gid())))
        .ok();
    file.set_permissions(was.permissions())?;
    file.sync_all()?;
    fs::rename(new, path)?;
    File::open(path.with_file_name("."))?.sync_all()?;
    // A process that waits to open the old file must not take its header for that of the new one.
    if emptied.metadata()?.nlink() == 0 {
        emptied.set_len(0)?;
    }
    Ok(())
}

fn refusal(directory: &Path, why: &str) -> Fault {
    region_fault(
        Some(directory),
        format_args!("has format version 1, and cannot be upgraded: {why}"),
    )
}
