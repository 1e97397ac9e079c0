use std::path::{Path, PathBuf};

use thiserror::Error;

/// Why a table or figure could not be made or saved.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ReportError {
    #[error("cannot write {}: {cause}", path.display())]
    Io { path: PathBuf, cause: std::io::Error },
    #[error("{}: a figure is saved as SVG, so its name must end in .svg", path.display())]
    Extension { path: PathBuf },
    #[error("the figure has nothing to show")]
    Empty,
    #[error("the figure would have {panels} panels, and at most {limit} can be read; select fewer variables")]
    TooManyPanels { panels: usize, limit: usize },
    #[error("the figure has no panel {name:?}")]
    UnknownPanel { name: String },
    #[error("drawing failed: {reason}")]
    Drawing { reason: String },
}

pub(crate) type Result<T> = std::result::Result<T, ReportError>;

/// Writes a file, and any folders above it.
pub(crate) fn write(path: &Path, contents: &str) -> Result<()> {
    let written =
        path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(path, contents));
    written.map_err(|cause| ReportError::Io { path: path.into(), cause })
}
