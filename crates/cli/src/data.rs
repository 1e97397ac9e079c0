//! `macrobayes data` and `macrobayes init`.

use std::path::PathBuf;

use clap::ArgMatches;
use macrobayes::data::{DataReader, Dataset};
use macrobayes::prelude::Tabulate;
use macrobayes::workflow::{Starter, data_to_json};

use crate::arguments::READING;
use crate::{Result, path, tell, tell_all};

fn reading(options: &ArgMatches) -> impl Iterator<Item = (&'static str, &String)> {
    READING.iter().filter_map(|&(name, ..)| Some((name, options.get_one(name)?)))
}

pub(crate) fn show(options: &ArgMatches) -> Result<String> {
    let reader =
        reading(options).try_fold(Dataset::reader(), |reader, (name, value)| reader.option(name, value))?;
    let file = options
        .get_many::<String>("names")
        .into_iter()
        .fold(reader, DataReader::names)
        .read(path(options))?;
    tell_all("note", file.notes());
    if file.transform_codes().is_some() {
        tell("note: these are the values before the file's `transform` row, which a spec can apply");
    }
    let (data, periods) = (file.data(), file.data().periods());
    if options.get_flag("json") {
        return Ok(data_to_json(data));
    }
    let (series, frequency, last) = (data.names().len(), data.frequency(), periods[periods.len() - 1]);
    Ok(format!(
        "{series} series, {frequency}, {} to {last} ({} periods)\n\n{}",
        periods[0],
        periods.len(),
        data.table()
    ))
}

pub(crate) fn init(options: &ArgMatches) -> Result<String> {
    let mut starter = Starter::new(options.get_one::<String>("family").map_or("", |name| name));
    starter = reading(options).fold(starter, |starter, (name, value)| starter.option(name, value));
    starter = options.get_one::<PathBuf>("data").into_iter().fold(starter, Starter::data);
    starter = options.get_one::<PathBuf>("model").into_iter().fold(starter, Starter::model);
    Ok(options.get_many::<String>("series").into_iter().fold(starter, Starter::series).to_toml()?)
}
