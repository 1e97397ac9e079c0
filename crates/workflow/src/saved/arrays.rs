//! Draws as NumPy's `.npz`, with the labels of their axes beside it.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use macrobayes_mcmc::Draws;
use serde_json::{Value, json};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::files;
use crate::error::Result;

/// The header of version 1.0 of the `.npy` format, for little-endian doubles in C order.
fn header(shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    [b"\x93NUMPY\x01\x00", &(width as u16 + 1).to_le_bytes()[..], format!("{text:width$}\n").as_bytes()]
        .concat()
}

/// Each quantity's name in the archive, where it must not be a path.
fn keys(draws: &Draws) -> Vec<String> {
    let mut taken = HashSet::new();
    let key = |name: &str| {
        let plain = name.replace(|c: char| matches!(c, '/' | '\\' | ':') || c.is_control(), "_");
        (0..)
            .map(|n| format!("{plain}{}", "_".repeat(n)))
            .find(|key| taken.insert(key.clone()))
            .unwrap_or_default()
    };
    draws.quantities().iter().map(|quantity| quantity.name()).map(key).collect()
}

/// Writes `draws.npz` and `draws.json`.
pub(super) fn write(folder: &Path, draws: &Draws) -> Result<()> {
    let keys = keys(draws);
    files::replace(&folder.join("draws.npz"), |file| {
        let (mut archive, mut start) = (ZipWriter::new(file), 0);
        for (key, quantity) in keys.iter().zip(draws.quantities()) {
            let values = draws.values().slice_move(ndarray::s![.., .., start..start + quantity.size()]);
            let shape = Vec::from_iter(
                [draws.chains(), draws.per_chain()].into_iter().chain(quantity.axes().iter().map(Vec::len)),
            );
            let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            archive.start_file(format!("{key}.npy"), options.large_file(values.len() >= 1 << 28))?;
            let mut buffered = io::BufWriter::new(&mut archive);
            buffered.write_all(&header(&shape))?;
            values.iter().try_for_each(|x| buffered.write_all(&x.to_le_bytes()))?;
            buffered.flush()?;
            start += quantity.size();
        }
        archive.finish().map(drop).map_err(Into::into)
    })?;
    let labels = keys
        .iter()
        .zip(draws.quantities())
        .map(|(key, quantity)| (key, json!({ "name": quantity.name(), "axes": quantity.axes() })));
    files::write(&folder.join("draws.json"), format!("{:#}\n", Value::from_iter(labels)))
}
