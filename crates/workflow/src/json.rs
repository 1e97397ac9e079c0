//! A data set as JSON.

use macrobayes_data::Dataset;
use serde_json::Value;

/// `{"frequency": .., "periods": [..], "series": {name: [number or null, ..]}}`, with the series in
/// their order and every digit of each number.
pub fn data_to_json(data: &Dataset) -> String {
    let (periods, values) = (Value::from_iter(data.periods().iter().map(ToString::to_string)), data.values());
    let series = data.names().iter().zip(values.columns()).map(|(name, column)| {
        format!("{}:{}", Value::from(&**name), Value::from_iter(column.iter().copied()))
    });
    let series = series.collect::<Vec<_>>().join(",");
    format!("{{\"frequency\":\"{}\",\"periods\":{periods},\"series\":{{{series}}}}}", data.frequency())
}
