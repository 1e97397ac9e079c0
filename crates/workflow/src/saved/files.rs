//! Files that are either whole or not there.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::WorkflowError;
use crate::error::Result;

pub(super) fn failure(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> WorkflowError {
    move |cause| WorkflowError::Io { action, path: path.into(), cause }
}

pub(super) fn damaged(path: &Path, reason: impl ToString) -> WorkflowError {
    WorkflowError::Damaged { path: path.into(), reason: reason.to_string() }
}

/// `None` if there is no such file.
pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            Ok(None)
        }
        found => found.map(Some).map_err(failure("read", path)),
    }
}

/// Writes beside `path` and then renames, so that a crash or a full disk leaves the old file.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let (draft, folder): (PathBuf, _) = (path.with_added_extension("part"), path.parent().unwrap_or(path));
    let attempt = || {
        fs::create_dir_all(folder)?;
        let mut file = BufWriter::new(File::create(&draft)?);
        write(&mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&draft, path)
    };
    attempt().inspect_err(|_| _ = fs::remove_file(&draft)).map_err(failure("write", path))?;
    // Not every system can flush a folder, and the file is whole either way.
    _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

pub(crate) fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    replace(path, |file| file.write_all(bytes.as_ref()))
}

/// Keeps other processes from writing to a run, until it is dropped or this one ends.
pub(super) fn lock(path: &Path, run: &Path) -> Result<File> {
    let file = File::options().append(true).create(true).open(path).map_err(failure("write", path))?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(WorkflowError::Busy { folder: run.into() }),
        // Some network file systems have no locks.
        _ => Ok(file),
    }
}
