use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array2, aview1};

use super::{Constant, ErrorLaw, orthogonalise_all, show_last_volatility};
use crate::blocks::{VolatilityPath, VolatilityPrior};
use crate::dense::normals;
use crate::design::Design;
use crate::error::Result;
use crate::evidence::Integral;
use crate::paths::Layout;
use crate::tvp::places::{LogVariances, Track};

/// One covariance times `exp(h[t])` (Carriero, Clark and Marcellino 2016).
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Common {
    covariance: Constant,
    path: VolatilityPath,
    at: Range<usize>,
    /// Those of the covariance plus `h[t]`.
    log_variances: LogVariances,
    periods: usize,
}

impl Common {
    pub(in crate::tvp) fn new(
        covariance: Constant,
        prior: VolatilityPrior,
        design: &Design,
        layout: &mut Layout,
    ) -> Result<Self> {
        let path = VolatilityPath::new(if prior.has_level() { prior } else { prior.centred() }, 1.0)?;
        let (periods, n) = (design.periods(), design.variables());
        let at = layout.reserve(path.parameters().len() + periods);
        for (place, name) in at.clone().zip(path.parameters()) {
            if name != "level" || prior.has_level() {
                layout.show(Quantity::scalar(format!("volatility_{name}")), [place], |x| x);
            }
        }
        let log_variances = LogVariances { start: layout.reserve(periods * n).start, in_time: n, across: 1 };
        show_last_volatility(log_variances, design, layout);
        Ok(Self { covariance, path, at, log_variances, periods })
    }

    /// The places of `h`.
    fn common(&self) -> Range<usize> {
        self.at.end - self.periods..self.at.end
    }

    /// The place of each log variance, with those of its constant and its common part.
    fn cells(&self) -> impl Iterator<Item = [usize; 3]> {
        let (own, constant) = (self.log_variances, self.covariance.places().1);
        (self.common().enumerate()).flat_map(move |(t, common)| {
            (0..own.in_time).map(move |j| [own.place(t, j), constant.place(t, j), common])
        })
    }
}

impl ErrorLaw for Common {
    fn places(&self) -> (Track, LogVariances) {
        (self.covariance.places().0, self.log_variances)
    }

    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.covariance.start(state, rng)?;
        let errors = Vec::from_iter(normals((1, self.periods), rng));
        state[self.at.clone()].copy_from_slice(&self.path.start(&errors, rng)?);
        self.derive(state)
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.covariance.draw_prior(state, rng)?;
        state[self.at.clone()].copy_from_slice(&self.path.draw_prior(self.periods, rng));
        self.derive(state)
    }

    fn update(
        &mut self,
        errors: &mut Array2<f64>,
        _: Option<LogVariances>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let sds = aview1(&state[self.common()]).mapv(|h| (0.5 * h).exp()).insert_axis(ndarray::Axis(1));
        self.covariance.update(&mut (&*errors / &sds), None, state, step)?;
        let (relations, constant) = self.covariance.places();
        orthogonalise_all(relations, state, errors);
        for (j, mut shocks) in errors.columns_mut().into_iter().enumerate() {
            shocks *= (-0.5 * state[constant.place(0, j)]).exp();
        }
        self.path.update_common(errors, &mut state[self.at.clone()], step.rng())?;
        let (power, penalty) = self.covariance.prior_of_scale(state)?;
        let log_prior = |rise: f64| power * rise - penalty * rise.exp();
        let rise = self.path.raise(&log_prior, &mut state[self.at.clone()], step.rng());
        self.covariance.scale((-rise).exp(), state);
        self.derive(state)
    }

    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>> {
        let root = self.covariance.forecast(state, horizon, rng)?.remove(0);
        let path = self.path.forecast(&state[self.at.clone()], horizon, rng);
        Ok(path.into_iter().map(|h| &root * (0.5 * h).exp()).collect())
    }

    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        VolatilityPath::declare(vec![(&self.path, self.at.clone())], integral);
        self.covariance.declare(integral)
    }

    fn derive(&self, state: &mut [f64]) -> Result<()> {
        self.covariance.derive(state)?;
        self.cells().for_each(|[own, constant, common]| state[own] = state[constant] + state[common]);
        Ok(())
    }

    fn pass_scores(&self, _: &Array2<f64>, _: &[f64], scores: &mut [f64]) -> Result<()> {
        self.cells().for_each(|[own, _, common]| scores[common] += scores[own]);
        Ok(())
    }

    fn log_prior(&self, state: &[f64]) -> Result<f64> {
        Ok(self.covariance.log_prior(state)? + self.path.log_prior(&state[self.at.clone()]))
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
