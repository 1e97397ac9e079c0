//! The only way by which code reaches the disk, and it only reads.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::Result;
use crate::{Fault, limits};

type Contents = BTreeMap<String, Arc<[u8]>>;

/// The files that code may read. Clones share the record of what was read. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Files {
    /// Where names start from, or none if there are only the recorded files.
    folder: Option<Arc<Path>>,
    /// Without links.
    allowed: Arc<[PathBuf]>,
    recorded: Arc<Mutex<Contents>>,
}

/// `name`, seen from `base`, without `.` and inner `..`. Either slash divides it.
pub(crate) fn resolve(base: &str, name: &str) -> String {
    let mut path = PathBuf::new();
    for part in Path::new(base).join(name.replace('\\', "/")).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if path.file_name().is_some() => _ = path.pop(),
            part => path.push(part),
        }
    }
    path.to_string_lossy().into()
}

/// The path that has no links, as far as it exists.
fn real(path: &Path) -> PathBuf {
    let existing = |part: &Path| Some(part.canonicalize().ok()?.join(path.strip_prefix(part).ok()?));
    resolve("", &path.ancestors().find_map(existing).unwrap_or_default().to_string_lossy()).into()
}

impl Files {
    /// The files below `folder`, and below any `others`.
    pub fn below(folder: &Path, others: &[PathBuf]) -> Self {
        let roots = [folder].into_iter().chain(others.iter().map(PathBuf::as_path));
        let allowed = roots.filter_map(|root| Path::new(".").join(root).canonicalize().ok()).collect();
        Self { folder: Some(folder.into()), allowed, recorded: Arc::default() }
    }

    /// Only these files, such as an earlier reading [recorded](Self::recorded).
    pub fn only(files: BTreeMap<String, Arc<[u8]>>) -> Self {
        Self { recorded: Arc::new(Mutex::new(files)), ..Self::default() }
    }

    /// The files that were read, by their paths from the folder.
    pub fn recorded(&self) -> BTreeMap<String, Arc<[u8]>> {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.recorded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The path by which messages name a file.
    pub(crate) fn shown(&self, name: &str) -> PathBuf {
        self.folder.as_ref().map_or_else(|| name.into(), |folder| folder.join(name))
    }

    /// The folder, as `pwd` gives it.
    pub(crate) fn absolute(&self) -> String {
        self.allowed.first().map_or(".".into(), |folder| folder.to_string_lossy().into())
    }

    /// The bytes of a file, or nothing if there is none.
    pub fn read(&self, name: &str) -> Result<Option<Arc<[u8]>>> {
        let Some(root) = self.allowed.first() else { return Ok(self.lock().get(name).cloned()) };
        let name = Path::new(name).strip_prefix(root).ok().and_then(Path::to_str).unwrap_or(name);
        if let Some(bytes) = self.lock().get(name) {
            return Ok(Some(bytes.clone()));
        }
        let path = real(&root.join(name));
        if !self.allowed.iter().any(|allowed| path.starts_with(allowed)) {
            return Err(Fault::Outside { path: name.into() }.into());
        } else if !path.is_file() {
            return Ok(None);
        }
        let unreadable = |cause: String| Fault::Unreadable { path: name.into(), cause };
        let mut bytes = Vec::new();
        let room = limits::FILE.saturating_sub(self.lock().values().map(|bytes| bytes.len()).sum());
        std::fs::File::open(&path)
            .and_then(|file| file.take(room as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| unreadable(cause.to_string()))?;
        if bytes.len() > room {
            return Err(unreadable("the files together are larger than 256 MiB".into()).into());
        }
        Ok(Some(self.lock().entry(name.into()).or_insert(bytes.into()).clone()))
    }
}

/// Only comments and labels can hold anything but ASCII, so the code page does not matter.
pub(crate) fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.into_owned()
}
