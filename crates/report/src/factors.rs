//! The table of the criteria for the number of factors.

use macrobayes_models::factor::FactorCriteria;

use crate::{Table, Tabulate};

impl Tabulate for FactorCriteria {
    fn table(&self) -> Table {
        let rows = (0..self.explained().len()).map(|k| {
            (
                vec![(k + 1).to_string()],
                vec![self.explained()[k], self.bai_ng()[k], self.eigenvalue_ratios()[k]],
            )
        });
        Table::new(["factors", "explained", "bai_ng", "eigenvalue_ratio"], rows)
    }
}
