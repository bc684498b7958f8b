//! Host files that are written whole or not at all.
//!
//! The bytes go to a draft beside the file, which takes its name once it is complete and on disk.
//! A failure or a kill therefore spares the old file.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Dropping it leaves everything as it was.
pub struct Replacement {
    file: File,
    /// The draft's path and the one that it is to take; `None` for a pipe or a device.
    paths: Option<(TempPath, PathBuf)>,
}

impl Replacement {
    /// A `path` that is one of the files of `region` is refused.
    pub fn begin(path: &Path, region: Option<&Path>) -> io::Result<Self> {
        if is_stream(path) {
            return Ok(Self { file: File::options().append(true).open(path)?, paths: None });
        }
        // Through a symbolic link, it is the link's target that is replaced.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path).canonicalize()?;
        if region.and_then(|region| region.canonicalize().ok()).as_ref() == Some(&folder)
            && path.extension().is_some_and(|extension| extension == "mdb" || extension == "lock")
        {
            return Err(io::Error::other("it is part of the region"));
        }
        let (file, draft) = draft_for(&path, &folder)?;
        Ok(Self { file, paths: Some((draft, path)) })
    }

    /// All the steps at once.
    pub fn write(path: &Path, bytes: &[u8], region: Option<&Path>) -> io::Result<()> {
        let replacement = Self::begin(path, region)?;
        replacement.file().write_all(bytes)?;
        replacement.finish()
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn finish(self) -> io::Result<()> {
        let Some((draft, path)) = self.paths else { return Ok(()) };
        self.file.sync_all()?;
        draft.persist(&path)?;
        // Not every folder that can be written can be opened, and not every file system syncs one.
        File::open(path.parent().unwrap_or(&path)).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }
}

/// Whether `path` is a pipe, a device or an open descriptor, which must stay in its place.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/fd"].iter().any(|descriptors| path.starts_with(descriptors))
        || fs::metadata(path).is_ok_and(|found| !found.is_file())
}

/// An empty file in `folder`, with the permissions that writing to `path` would have left.
fn draft_for(path: &Path, folder: &Path) -> io::Result<(File, TempPath)> {
    let old = match File::options().append(true).open(path) {
        Ok(old) => Some(old.metadata()?.permissions()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let prefix = format!(".m204-draft-{:08x}-", crc32fast::hash(name));
    remove_abandoned(folder, &prefix);
    let (file, draft) = tempfile::Builder::new()
        .prefix(&prefix)
        .permissions(old.clone().unwrap_or(Permissions::from_mode(0o666)))
        .tempfile_in(folder)
        // The error would name the draft, which the user has never heard of.
        .map_err(|error| error.kind())?
        .into_parts();
    // Where locks do not work, no draft is taken for abandoned either.
    file.try_lock().ok();
    // The umask has had its say, which is right only for a new file.
    old.into_iter().try_for_each(|old| file.set_permissions(old))?;
    Ok((file, draft))
}

/// A draft is locked while it is written, so one that is not is what a kill has left.
fn remove_abandoned(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && File::open(entry.path()).is_ok_and(|draft| draft.try_lock().is_ok())
        {
            fs::remove_file(entry.path()).ok();
        }
    }
}
