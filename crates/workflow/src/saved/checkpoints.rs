//! A sampler's checkpoints as files.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom, Take, Write};
use std::path::PathBuf;

use macrobayes_mcmc::Store;

use super::files::{self, damaged, failure};
use crate::WorkflowError;
use crate::error::Result;

/// Then come the format and the contents' CRC-32, as little-endian 32-bit numbers, and the contents.
const MARK: &[u8] = b"macrobayes checkpoint\n";
const FORMAT: u32 = 1;
const HEADER: usize = MARK.len() + 8;

/// In a saved run, the contents end with this and the fingerprint of what is sampled.
const OWNER: &[u8] = b"\nbelongs to ";

pub(super) const EXTENSION: &str = "checkpoint";

/// Keeps [a sampler's checkpoints](macrobayes_mcmc::Sampler::checkpoints) in a folder, for a model
/// that is built in Rust. Each file is replaced whole, and checked when it is read.
#[derive(Clone, Debug)]
pub struct CheckpointFolder {
    folder: PathBuf,
    /// Whether it only reads, so that a missing checkpoint is an error.
    pub(super) is_closed: bool,
    pub(super) owner: Option<Owner>,
}

/// The saved run whose checkpoints these are.
#[derive(Clone, Debug)]
pub(super) struct Owner {
    pub(super) fingerprint: String,
    /// Whether it began before checkpoints named their run.
    pub(super) has_unnamed: bool,
}

impl CheckpointFolder {
    /// The folder is made when the first checkpoint is due.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), is_closed: false, owner: None }
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(format!("{key}.{EXTENSION}"))
    }

    /// The sampler's part of a file that has passed its checks. It is read twice rather than held,
    /// since fresh memory costs more than a second reading.
    fn open(&self, key: &str) -> Result<Option<Take<File>>> {
        let path = self.path(key);
        let mut file = match File::open(&path) {
            Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return if self.is_closed { Err(WorkflowError::NoDraws) } else { Ok(None) };
            }
            found => found.map_err(failure("read", &path))?,
        };
        let ending = self.ending();
        let Scan { header, sum, length, end } =
            Scan::of(&mut file, ending.len()).map_err(failure("read", &path))?;
        let fault = || {
            damaged(
                &path,
                "it is cut short or changed; restore it, or remove it to sample again from the start",
            )
        };
        let numbers = header.strip_prefix(MARK).filter(|numbers| numbers.len() == 8).ok_or_else(fault)?;
        let [format, stored_sum] =
            [0, 4].map(|at| u32::from_le_bytes(std::array::from_fn(|i| numbers[at + i])));
        if format != FORMAT {
            return Err(WorkflowError::Format {
                what: "the checkpoint",
                found: format.into(),
                known: FORMAT.into(),
            });
        } else if sum != stored_sum || length == 0 {
            return Err(fault());
        }
        if end == ending {
            Ok(Some(file.take(length - ending.len() as u64)))
        } else if !end.starts_with(OWNER) && self.owner.as_ref().is_some_and(|owner| owner.has_unnamed) {
            Ok(Some(file.take(length)))
        } else {
            Err(WorkflowError::ForeignCheckpoint { path })
        }
    }

    /// What follows the sampler's part.
    fn ending(&self) -> Vec<u8> {
        self.owner.as_ref().map_or(Vec::new(), |owner| [OWNER, owner.fingerprint.as_bytes()].concat())
    }
}

/// What the checks need to know of a file.
struct Scan {
    header: Vec<u8>,
    /// The CRC-32 of the contents, their length, and their last bytes.
    sum: u32,
    length: u64,
    end: Vec<u8>,
}

impl Scan {
    /// Leaves the file at the start of its contents.
    fn of(file: &mut File, end_length: usize) -> io::Result<Self> {
        let (mut header, mut end, mut summed) = (Vec::new(), Vec::new(), Summed::new(io::sink()));
        (&*file).take(HEADER as u64).read_to_end(&mut header)?;
        let length = io::copy(&mut BufReader::with_capacity(1 << 16, &*file), &mut summed)?;
        file.seek(SeekFrom::Start(HEADER as u64 + length.saturating_sub(end_length as u64)))?;
        file.read_to_end(&mut end)?;
        file.seek(SeekFrom::Start(HEADER as u64))?;
        Ok(Self { header, sum: summed.sum.finalize(), length, end })
    }
}

/// A writer that keeps the CRC-32 of what passes through it.
struct Summed<W> {
    sink: W,
    sum: crc32fast::Hasher,
}

impl<W> Summed<W> {
    fn new(sink: W) -> Self {
        Self { sink, sum: crc32fast::Hasher::new() }
    }
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes).inspect(|&written| self.sum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

type Outcome<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

impl Store for CheckpointFolder {
    fn load(&self, key: &str) -> Outcome<Option<Vec<u8>>> {
        let (Some(mut contents), mut bytes) = (self.open(key)?, Vec::new()) else { return Ok(None) };
        contents.read_to_end(&mut bytes).map_err(failure("read", &self.path(key)))?;
        Ok(Some(bytes))
    }

    fn save(&self, key: &str, bytes: &[u8]) -> Outcome<()> {
        self.save_stream(key, &|sink| sink.write_all(bytes))
    }

    fn load_stream(&self, key: &str) -> Outcome<Option<Box<dyn Read>>> {
        Ok(self.open(key)?.map(|contents| Box::new(contents) as Box<dyn Read>))
    }

    fn save_stream(&self, key: &str, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
        if self.is_closed {
            return Ok(());
        }
        Ok(files::replace(&self.path(key), |file| {
            // The sum is filled in once it is known.
            file.write_all(&[MARK, &FORMAT.to_le_bytes(), &[0; 4]].concat())?;
            let mut summed = Summed::new(&mut *file);
            write(&mut summed)?;
            summed.write_all(&self.ending())?;
            let sum = summed.sum.finalize();
            file.seek(SeekFrom::Start(HEADER as u64 - 4))?;
            file.write_all(&sum.to_le_bytes())
        })?)
    }

    fn knows_its_model(&self) -> bool {
        self.owner.is_some()
    }

    fn has_positions(&self) -> bool {
        !self.is_closed
    }
}
