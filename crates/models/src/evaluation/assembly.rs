//! From the windows' sheets to each model's scores and warnings.

use super::scoring::{Cell, Sheet};
use super::{Evaluation, ScoredForecast, Scores};
use crate::ModelError;
use crate::error::{Result, require};

/// With fewer effective draws, the error of a log score exceeds about 0.4.
const LEAST_SUPPORT: f64 = 5.0;

impl Sheet {
    fn of(&self, variable: &str) -> Option<&[Option<Cell>]> {
        self.cells.iter().find(|(name, _)| name == variable).map(|(_, cells)| &**cells)
    }
}

impl Evaluation {
    /// With the `sheets` of each origin and, within that, model. Only variables in all of them stay.
    /// `unpublished` gives the most periods of a variable that a window lacks at its end.
    pub(super) fn filled(mut self, sheets: &[Sheet], unpublished: &dyn Fn(&str) -> usize) -> Result<Self> {
        let count = self.models.len();
        let of_model = |m: usize| self.origins.iter().copied().zip(sheets.iter().skip(m).step_by(count));
        for (name, (m, model)) in
            self.variables.iter().flat_map(|name| std::iter::repeat(name).zip(self.models.iter().enumerate()))
        {
            if of_model(m).any(|(_, sheet)| sheet.of(name).is_some())
                && let Some((origin, _)) = of_model(m).find(|(_, sheet)| sheet.of(name).is_none())
            {
                self.warnings.push(format!(
                    "{name:?} is not scored, since {model} has no forecast of it from {origin}"
                ));
            }
        }
        self.variables.retain(|name| sheets.iter().all(|sheet| sheet.of(name).is_some()));
        require(!self.variables.is_empty(), "series to score", "named alike in every model, and none is")?;
        let mut supports = vec![Vec::new(); count];
        for variable in &self.variables {
            for (h, &horizon) in self.horizons.iter().enumerate() {
                for (m, model) in self.models.iter().enumerate() {
                    let cells = Vec::from_iter(
                        of_model(m).filter_map(|(origin, sheet)| Some((origin, sheet.of(variable)?[h]?))),
                    );
                    if cells.is_empty() && horizon == 0 && unpublished(variable) == 0 {
                        let requirement =
                            format!("ones that come out late, but {variable:?} is known at every origin");
                        return Err(ModelError::Setting {
                            setting: "series to score at horizon 0",
                            requirement,
                        });
                    } else if cells.is_empty() {
                        let requirement = format!(
                            "ones with outcomes, but {variable:?} has none {horizon} periods after them"
                        );
                        return Err(ModelError::Setting { setting: "origins", requirement });
                    }
                    supports[m].extend(
                        cells.iter().filter(|(_, cell)| !cell.pit.is_nan()).map(|(_, cell)| cell.support),
                    );
                    let has_density = cells.iter().all(|(_, cell)| cell.support.is_some());
                    let forecasts =
                        cells.into_iter().map(
                            |(origin, Cell { outcome, mean, median, log_score, crps, pit, .. })| {
                                ScoredForecast { origin, outcome, mean, median, log_score, crps, pit }
                            },
                        );
                    let (model, variable) = (model.clone(), variable.clone());
                    self.scores.push(Scores {
                        unpublished: unpublished(&variable),
                        model,
                        variable,
                        horizon,
                        forecasts: forecasts.collect(),
                        has_density,
                    });
                }
            }
        }
        for (m, (model, supports)) in self.models.iter().zip(supports).enumerate() {
            let warned = Vec::from_iter(of_model(m).filter(|(_, sheet)| !sheet.warnings.is_empty()));
            if let Some((origin, sheet)) = warned.first() {
                self.warnings.push(format!(
                    "{model}: {} of {} windows have warnings; in the one that ends in {origin}, {}",
                    warned.len(),
                    self.origins.len(),
                    sheet.warnings.join("; ")
                ));
            }
            if supports.contains(&None) {
                let which = if supports.iter().any(Option::is_some) {
                    "some of its forecasts"
                } else {
                    "its forecasts"
                };
                self.warnings.push(format!("{model}: {which} have no density, so its log scores are of a normal law fitted to the draws"));
            }
            if let thin @ 1.. = supports.iter().flatten().filter(|&&support| support < LEAST_SUPPORT).count()
            {
                self.warnings.push(format!(
                    "{model}: {thin} of {} log scores rest on fewer than {LEAST_SUPPORT} effective draws, as far in a tail, and may be too low",
                    supports.len()
                ));
            }
        }
        Ok(self)
    }
}
