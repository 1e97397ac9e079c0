//! NumPy's archives.

use std::io::{self, BufWriter, Seek, Write};

use ndarray::ArrayViewD;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{Arrays, MARK, Output};

/// Numbers that are written at once: enough to make system calls rare, and few enough for the cache.
const CHUNK: usize = 1 << 15;

/// The header of version 1.0 of the `.npy` format, for an array in C order.
fn header(kind: &str, shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    [b"\x93NUMPY\x01\x00", &(width as u16 + 1).to_le_bytes()[..], format!("{text:width$}\n").as_bytes()]
        .concat()
}

fn begin(archive: &mut ZipWriter<impl Write + Seek>, name: &str, bytes: usize) -> io::Result<()> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    Ok(archive.start_file(format!("{name}.npy"), options.large_file(bytes >= 1 << 31))?)
}

/// Doubles in little-endian order, with the last axis fastest.
pub(super) fn write_numbers(to: &mut dyn Write, values: ArrayViewD<'_, f64>) -> io::Result<()> {
    let mut bytes: Vec<[u8; 8]> = Vec::with_capacity(2 * CHUNK);
    for row in values.rows() {
        match row.as_slice() {
            Some(row) => bytes.extend(row.iter().map(|x| x.to_le_bytes())),
            None => bytes.extend(row.iter().map(|x| x.to_le_bytes())),
        }
        if bytes.len() >= CHUNK {
            to.write_all(bytes.as_flattened())?;
            bytes.clear();
        }
    }
    to.write_all(bytes.as_flattened())
}

/// Adds `values`, as an array of this `shape`.
pub(crate) fn add_numbers(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    shape: &[usize],
    values: ArrayViewD<'_, f64>,
) -> io::Result<()> {
    begin(archive, name, 8 * values.len())?;
    archive.write_all(&header("f8", shape))?;
    write_numbers(archive, values)
}

/// As fixed-width Unicode, which NumPy reads without unpickling anything.
fn add_texts(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    texts: &[impl AsRef<str>],
) -> io::Result<()> {
    let width = texts.iter().map(|text| text.as_ref().chars().count()).fold(1, usize::max);
    begin(archive, name, 4 * width * texts.len())?;
    let mut buffered = BufWriter::new(archive);
    buffered.write_all(&header(&format!("U{width}"), &[texts.len()]))?;
    let letters =
        texts.iter().flat_map(|text| text.as_ref().chars().chain(std::iter::repeat('\0')).take(width));
    letters.map(u32::from).try_for_each(|letter| buffered.write_all(&letter.to_le_bytes()))?;
    buffered.flush()
}

pub(crate) fn write(file: Output<'_>, arrays: Arrays<'_>) -> io::Result<()> {
    let mut archive = ZipWriter::new(file);
    archive.set_comment(MARK)?;
    for entry in arrays {
        let (name, array) = entry?;
        add_numbers(&mut archive, &name, array.shape(), array.values())?;
        add_texts(&mut archive, &format!("{name}.dims"), &array.dims())?;
        for axis in array.axes() {
            add_texts(&mut archive, &format!("{name}.{}", axis.name()), axis.labels())?;
        }
    }
    archive.finish().map(drop).map_err(Into::into)
}
