//! Gaps under hidden regimes. Given the path of the regimes, the missing values are normal.

use macrobayes_distributions::Stream;
use ndarray::{Array2, s};

use super::form::Form;
use super::markov::Markov;
use crate::error::Result;
use crate::var::{Completable, Gaps, LinearShocks};

impl Completable for Markov {
    const RECORDS_GAPS: bool = true;

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn presample(&self) -> usize {
        self.frame.design.lags
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        Ok(Self { frame: self.frame.with_values(values)?.into(), gaps, ..self.clone() })
    }

    fn shocks(&self, parameters: &[f64], rng: &mut Stream) -> Result<LinearShocks> {
        let (design, forms, path) =
            (&self.frame.design, self.frame.forms(parameters)?, self.draw_path(parameters, rng)?);
        let vars = Vec::from_iter(forms.iter().map(|form| (form.coefficients.clone(), &form.whitening)));
        let mut shocks = LinearShocks::of_regimes(design, design.lags, &vars, &path[self.memory..]);
        // With a memory, each value and each of its lags is taken less the mean of its own regime.
        let (means, n) = (Form::means_along(&forms, &path), design.variables());
        for (t, mut error) in (self.memory..).zip(shocks.errors.rows_mut()).filter(|_| self.memory > 0) {
            error -= &means.row(t);
            for lag in 1..=self.memory {
                error += &means
                    .row(t - lag)
                    .dot(&forms[path[t]].coefficients.slice(s![(lag - 1) * n..lag * n, ..]));
            }
        }
        Ok(shocks)
    }
}

#[cfg(test)]
mod joint_tests {
    use super::*;
    use crate::joint_tests::{fixed_minnesota, noise};
    use crate::switching::{SwitchingMean, SwitchingRegression, SwitchingSvar, SwitchingVar};
    use crate::var::gap_tests::{check, without_last_equation};

    #[track_caller]
    fn check_model(model: &Markov, chains: usize, fault: fn(&mut LinearShocks)) {
        check((model, &model.frame.design.data), (Markov::draw_prior, Markov::simulate), chains, fault);
    }

    /// The first control whitens every period as in the first regime.
    #[test]
    fn hidden_regimes() {
        let (prior, one) = (|n| fixed_minnesota(n).own_lag(0.6).tightness(0.2), noise(7, 1));
        let var = SwitchingVar::builder(noise(7, 2)).prior(prior(2)).build().unwrap();
        check_model(&var.inner, 5000, |shocks| shocks.of_period.fill((0, 1.0)));
        let regression = SwitchingRegression::builder(&one, "a").lags(1).coefficient_prior("a", 0.6, 0.2);
        check_model(&regression.build().unwrap().inner, 1500, without_last_equation);
        let mean = || SwitchingMean::builder(&one).prior(prior(1).independent(1.0)).mean_prior("a", 0.0, 3.0);
        check_model(&mean().build().unwrap().inner, 1500, without_last_equation);
        check_model(&mean().switching_trend().build().unwrap().inner, 1500, without_last_equation);
    }

    /// The lags have a tight prior, since a full matrix is now and then nearly singular.
    #[test]
    fn regimes_that_identify_the_shocks() {
        let model =
            SwitchingSvar::builder(noise(6, 2)).prior(fixed_minnesota(2).own_lag(0.6).tightness(0.001));
        let model = model.equation("one", ["a", "b"]).equation("two", ["b", "a"]).build().unwrap();
        check_model(&model.inner, 1500, without_last_equation);
    }
}
