//! The predictive density. Given a state, and a draw of whatever goes on changing, the series are normal.

use macrobayes_distributions::Stream;
use ndarray::{Array1, Array2, Array3, Axis, s};

use super::FactorModel;
use super::equation::{Regressors, Subject};
use super::var::FactorVar;
use crate::error::Result;

/// Some values after the sample, by period and name. The last axis has each one's mean, and then its response
/// to each standard normal shock that is still to come.
type Expansion = Array3<f64>;

impl FactorVar {
    fn expansion(&self, state: &[f64], paths: &Regressors, horizon: usize) -> Result<Expansion> {
        let (form, size, end) = (self.form(state), self.size(), paths[0].len());
        let before = Array2::from_shape_fn((size * self.lags, 1), |(c, _)| {
            paths[c % size][end - self.lags + c / size]
        });
        let (means, responses) =
            (form.propagate(&before, horizon, |_, _, _| ()), form.responses(&form.root()?, horizon));
        Ok(Array3::from_shape_fn((horizon, size, 1 + horizon * size), |(h, j, term)| {
            match term.checked_sub(1) {
                None => means[[h, j, 0]],
                Some(shock) => {
                    h.checked_sub(shock / size).map_or(0.0, |lag| responses[[lag, j, shock % size]])
                }
            }
        }))
    }
}

impl FactorModel {
    /// An equation's errors after the sample: by period, the mean and then the responses to its own shocks
    /// after its last value.
    fn errors_ahead(
        &self,
        e: usize,
        (state, regressors): (&[f64], &Regressors),
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<Array2<f64>> {
        let (span, known) = (&self.plan.equations[e].span, self.known_errors(e, state, regressors, rng)?);
        let filter = self.laws[e].filter_ahead(state, (span.start, horizon), rng)?;
        let waiting = self.plan.periods() - span.end;
        Ok(filter.expansion(&known, waiting + horizon).slice_move(s![waiting.., ..]))
    }

    fn factors_ahead(
        &self,
        state: &[f64],
        stored: &Regressors,
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<Expansion> {
        let (plan, count) = (&*self.plan, self.plan.factors.len());
        if let Some(var) = &plan.var {
            return var.expansion(state, stored, horizon);
        }
        let mut all = Array3::zeros((horizon, count, 1 + count * horizon));
        for (e, equation) in plan.equations.iter().enumerate() {
            let Subject::Factor(own) = equation.subject else { continue };
            let (errors, mut sum) = (
                self.errors_ahead(e, (state, stored), horizon, rng)?,
                all.index_axis(Axis(1), own).to_owned(),
            );
            sum.column_mut(0).assign(&errors.column(0));
            sum.slice_mut(s![.., 1 + own * horizon..1 + (own + 1) * horizon])
                .assign(&errors.slice(s![.., 1..]));
            for &(j, loading) in equation.loadings.iter().filter(|(j, _)| *j != own) {
                let weight = loading.weight(state).at(0);
                match j < count {
                    true => sum.scaled_add(weight, &all.index_axis(Axis(1), j)),
                    false => sum.column_mut(0).mapv_inplace(|mean| mean + weight),
                }
            }
            all.index_axis_mut(Axis(1), own).assign(&sum);
        }
        Ok(all)
    }

    /// The means and variances of some columns in their own units, by period and column.
    pub(super) fn predictive_moments(
        &self,
        columns: &[usize],
        state: &[f64],
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<[Array2<f64>; 2]> {
        let (plan, stored, count) = (&*self.plan, self.plan.stored(state), self.plan.factors.len());
        let factors = self.factors_ahead(state, &stored, horizon, rng)?;
        let joint = plan.error_var.as_ref();
        let joint = joint
            .map(|var| var.expansion(state, &plan.idiosyncratic_terms(state, &stored), horizon))
            .transpose()?;
        let [mut means, mut variances] = [0; 2].map(|_| Array2::zeros((horizon, columns.len())));
        for (c, &i) in columns.iter().enumerate() {
            let (loadings, errors) = match plan.role(i) {
                Err(factor) => (
                    Array2::from_shape_fn((horizon, count + 1), |(_, j)| f64::from(j == factor)),
                    Array2::zeros((horizon, 1)),
                ),
                Ok(e) => {
                    let errors = match &joint {
                        Some(all) => all.index_axis(Axis(1), e).to_owned(),
                        None => self.errors_ahead(e, (state, &stored), horizon, rng)?,
                    };
                    (self.loadings_ahead(e, state, horizon, rng), errors)
                }
            };
            for h in 0..horizon {
                let common: Array1<f64> = loadings.slice(s![h, ..count]).dot(&factors.index_axis(Axis(0), h));
                let (centre, scale) = plan.units[i];
                means[[h, c]] = centre + scale * (common[0] + loadings[[h, count]] + errors[[h, 0]]);
                let shocks = common.iter().skip(1).chain(errors.row(h).into_iter().skip(1));
                variances[[h, c]] = scale * scale * shocks.map(|x| x * x).sum::<f64>();
            }
        }
        Ok([means, variances])
    }
}
