//! The table of an evaluation by a loss function.

use macrobayes_models::dsge::Risks;

use crate::{Table, Tabulate};

impl Tabulate for Risks {
    fn table(&self) -> Table {
        let rows = self.models().iter().enumerate().map(|(k, label)| {
            (
                vec![label.clone()],
                [self.values()[k]].into_iter().chain(self.predictions().row(k).to_vec()).collect(),
            )
        });
        Table::new(["model", "risk"].into_iter().chain(self.names().iter().map(String::as_str)), rows)
    }
}
