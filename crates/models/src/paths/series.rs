//! Series with gaps, as these models read and simulate them.

use macrobayes_data::Dataset;
use ndarray::Array2;

use crate::ModelError;
use crate::error::{Result, require};

/// One series by period, as a column.
pub(crate) fn column(values: impl IntoIterator<Item = f64>) -> Array2<f64> {
    ndarray::Array1::from_iter(values).insert_axis(ndarray::Axis(1))
}

/// `values`, with the names, dates and gaps of `data`.
pub(crate) fn like(data: &Dataset, mut values: Array2<f64>) -> Result<Dataset> {
    require(
        values.iter().all(|x| x.is_finite()),
        "parameters of a simulation",
        "such that it does not overflow",
    )?;
    values.zip_mut_with(&data.values(), |to, from| *to = if from.is_nan() { f64::NAN } else { *to });
    Ok(Dataset::new(data.names(), data.periods()[0], values)?)
}

/// The values that a series has. There must be three, and not all equal.
pub(crate) fn observed(data: &Dataset, series: usize) -> Result<Vec<f64>> {
    let values: Vec<f64> = data.values().column(series).iter().copied().filter(|x| !x.is_nan()).collect();
    let name = data.names()[series].clone();
    match values[..] {
        [] => Err(ModelError::EmptySeries { name }),
        [_] | [_, _] => {
            Err(ModelError::setting("number of values", &format!("at least 3 in series {name:?}")))
        }
        [first, ..] if values.iter().all(|&x| x == first) => Err(ModelError::ConstantSeries { series: name }),
        _ if !values.iter().map(|x| x * x).sum::<f64>().is_normal() => Err(ModelError::setting(
            "squares of the data",
            &format!("within floating-point range in {name:?}"),
        )),
        _ => Ok(values),
    }
}
