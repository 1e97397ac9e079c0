//! What a spec assumes, in words for the top of its report.

use macrobayes_data::Dataset;

use super::differences::written;
use super::families::Family;
use super::keys::{Node, Value};

/// More series are counted, and not named.
const MOST_NAMED: usize = 24;

/// A longer value, such as a matrix, is cut short.
const MOST_LETTERS: usize = 70;

/// More restrictions, conditions or transforms are counted.
const MOST_ITEMS: usize = 12;

/// A value without the quotes and brackets of TOML around it.
fn plain(node: &Node) -> String {
    let text = match &node.value {
        Value::Text(text) => text.clone(),
        Value::List(items)
            if items.iter().all(|item| !matches!(item.value, Value::List(_) | Value::Table(_))) =>
        {
            Vec::from_iter(items.iter().map(plain)).join(", ")
        }
        _ => written(node).replace('"', ""),
    };
    match text.char_indices().nth(MOST_LETTERS) {
        Some((end, _)) => format!("{}\u{2026}", &text[..end]),
        None => text,
    }
}

fn listed(items: impl Iterator<Item = String>) -> String {
    let mut items = Vec::from_iter(items);
    if items.len() > MOST_ITEMS {
        let rest = items.split_off(MOST_ITEMS - 1);
        items.push(format!("and {} more", rest.len()));
    }
    items.join("; ")
}

fn entries<'a>(keys: &'a Node, table: &str) -> &'a [(String, Node)] {
    keys.at(table).map_or(&[], Node::entries)
}

fn items<'a>(keys: &'a Node, path: &str) -> impl Iterator<Item = &'a Node> + use<'a> {
    keys.at(path)
        .into_iter()
        .flat_map(|node| if let Value::List(items) = &node.value { &items[..] } else { &[] })
}

fn settings(keys: &Node, table: &str) -> String {
    let shown = entries(keys, table).iter().filter(|(name, _)| name != "text");
    listed(shown.map(|(name, node)| match &node.value {
        Value::Switch(true) => name.replace('_', " "),
        Value::Text(path) if name == "file" => path.rsplit(['/', '\\']).next().unwrap_or(path).into(),
        _ => format!("{} {}", name.replace('_', " "), plain(node)),
    }))
}

fn prior(keys: &Node, family: &Family) -> String {
    let is_replaced = keys.is_on("prior.flat").unwrap_or_default() || keys.at("prior.custom").is_some();
    let start = match () {
        () if family.has_key("model.text") => "as the model declares",
        () if family.has_key("prior.own_lags") && !is_replaced => "Minnesota",
        () => "",
    };
    match (start, &*settings(keys, "prior")) {
        ("", "") => "the family's defaults".into(),
        ("Minnesota", "") => "Minnesota, with the family's defaults".into(),
        (only, "") | ("", only) => only.into(),
        (start, given) => format!("{start}: {given}"),
    }
}

fn restriction(item: &Node) -> String {
    let of = |key: &str| item.at(key).map(plain).unwrap_or_default();
    let (shock, series, sign) = (of("shock"), of("series"), of("sign"));
    let horizons = of("horizons").replace(", ", " to ");
    let when = match &*horizons {
        "" | "0" => "on impact".into(),
        "long run" => "in the long run".into(),
        span => format!("at horizon{} {span}", if span.contains(' ') { "s" } else { "" }),
    };
    match (&*sign, item.at("period").is_some()) {
        ("", _) if series.is_empty() => format!("{shock} is free"),
        ("", _) => format!(
            "{shock} makes the {} contribution to {series} from {} to {}",
            of("contribution"),
            of("from"),
            of("to")
        ),
        ("+", true) => format!("{shock} is positive in {}", of("period")),
        (_, true) => format!("{shock} is negative in {}", of("period")),
        ("+", _) => format!("{shock} raises {series} {when}"),
        ("-", _) => format!("{shock} lowers {series} {when}"),
        _ => format!("{shock} does not move {series} {when}"),
    }
}

fn condition(item: &Node, data: &Dataset) -> String {
    let of = |key: &str| item.at(key).map(plain).unwrap_or_default();
    match (&*of("path"), &*of("range")) {
        ("", "") => format!("{} is {} in {}", of("series"), of("value"), of("period")),
        ("", range) => {
            format!("{} is from {} in {}", of("series"), range.replace(", ", " to "), of("period"))
        }
        (path, _) => {
            let first = data.periods()[data.periods().len() - 1].offset(1);
            format!("{} is {} from {first} on", of("series"), path.replace("NaN", "free"))
        }
    }
}

/// Labels and values. This reads settings, so it must follow the check that all were used.
pub(super) fn of(keys: &Node, family: &Family, data: &Dataset) -> Vec<(&'static str, String)> {
    let (names, periods) = (data.names(), data.periods());
    let coded = keys
        .is_on("data.fred_transforms")
        .unwrap_or_default()
        .then(|| "the codes of the file's transform row".into());
    let formulas =
        entries(keys, "data.transforms").iter().map(|(name, formula)| format!("{name} = {}", plain(formula)));
    let instrument = keys.at("identification.instrument").map(|item| {
        let [series, shock, moved] =
            ["series", "shock", "moves"].map(|key| item.at(key).map(plain).unwrap_or_default());
        format!("{series}, for the {shock} shock, which raises {moved}")
    });
    let drivers = keys.at("forecast.shocks").map(|shocks| format!("met by the shocks {}", plain(shocks)));
    let all = [
        ("Family", family.name.into()),
        ("Series", if names.len() > MOST_NAMED { names.len().to_string() } else { names.join(", ") }),
        ("Data", format!("{} to {}, {} periods", periods[0], periods[periods.len() - 1], periods.len())),
        ("Transforms", listed(coded.into_iter().chain(formulas))),
        ("Masked", keys.at("data.mask").map(plain).unwrap_or_default()),
        ("Dummies", settings(keys, "data.dummies")),
        ("Model", settings(keys, "model")),
        ("Prior", prior(keys, family)),
        ("Restrictions", listed(items(keys, "identification.restrictions").map(restriction))),
        ("Instrument", instrument.unwrap_or_default()),
        (
            "Conditions",
            listed(items(keys, "forecast.conditions").map(|item| condition(item, data)).chain(drivers)),
        ),
    ];
    all.into_iter().filter(|(_, value)| !value.is_empty()).collect()
}
