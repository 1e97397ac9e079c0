//! The posterior of hyperparameters, with the coefficients and the covariance integrated out.

use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{
    Draws, Kernel, MarginalLikelihood, Mode, ModeSearch, ProfileFit, QuantileSlice, Rejection, Sampler, Step,
    Target, modified_harmonic_mean,
};
use ndarray::{Array2, ArrayRef2, Axis, concatenate, s};
use rand::RngExt;
use rand::distr::Distribution;

use super::form::Volatility;
use super::{Frame, Hyperparameter, Minnesota};
use crate::blocks::{ConjugateRegression, Observations};
use crate::design::Design;
use crate::error::Result;

/// The shapes of the beta prior with mode 0.8 and standard deviation 0.2, for the volatility's decay.
const DECAY_SHAPES: (f64, f64) = (3.035_685, 1.508_921);

/// A point holds the estimated settings of the prior, and then any volatility's four parameters.
#[derive(Clone, Debug)]
pub(super) struct Hierarchy {
    minnesota: Minnesota,
    frame: Frame,
    names: Vec<String>,
    /// The first row with scaled errors, and the prior of their decay.
    outbreak: Option<(usize, Prior)>,
    /// The data before that row, and `[X Y]` from it on.
    calm: Observations,
    scaled: Array2<f64>,
    /// The medians of the priors, which are slow to find, and which every kernel asks for.
    start: Vec<f64>,
}

impl Hierarchy {
    pub(super) fn new(minnesota: &Minnesota, design: &Design, outbreak: Option<usize>) -> Result<Self> {
        let named = minnesota.hyperpriors.iter().map(|(setting, _)| match setting {
            Hyperparameter::Tightness => "tightness".into(),
            Hyperparameter::Decay => "decay".into(),
            Hyperparameter::SumOfCoefficients => "sum_of_coefficients".into(),
            Hyperparameter::CoPersistence => "co_persistence".into(),
            Hyperparameter::CrossTightness => "cross_tightness".into(),
            Hyperparameter::LongRun(i) => format!("long_run[{}]", i + 1),
            Hyperparameter::Scale(i) => format!("scale[{}]", design.names()[*i]),
        });
        let volatility = outbreak.into_iter().flat_map(|first| {
            (first..first + 3)
                .map(|row| format!("volatility[{}]", design.period(row)))
                .chain(["volatility_decay".into()])
        });
        let calm = outbreak.unwrap_or(design.end()) - design.lags;
        let decay = Prior::beta_shapes(DECAY_SHAPES.0, DECAY_SHAPES.1)?;
        let hierarchy = Self {
            minnesota: minnesota.clone(),
            frame: Frame::of(design),
            names: named.chain(volatility).collect(),
            outbreak: outbreak.map(|first| (first, decay)),
            calm: Observations::of_rows(&design.rows.slice(s![..calm, ..]), design.regressors.len())?,
            scaled: design.rows.slice(s![calm.., ..]).to_owned(),
            start: Vec::new(),
        };
        let start = hierarchy.priors().map(|prior| prior.map_or(2.0, |prior| prior.quantile(0.5))).collect();
        Ok(Self { start, ..hierarchy })
    }

    /// With rows of `[X Y]` that follow the data.
    pub(super) fn and(&self, rows: &ArrayRef2<f64>) -> Self {
        Self { scaled: concatenate![Axis(0), self.scaled, rows.view()], ..self.clone() }
    }

    /// For the same design with other values.
    pub(super) fn with_design(&self, design: &Design) -> Result<Self> {
        let first = design.periods() - self.scaled.nrows();
        let (calm, scaled) = (design.rows.slice(s![..first, ..]), design.rows.slice(s![first.., ..]));
        Ok(Self {
            calm: Observations::of_rows(&calm, design.regressors.len())?,
            scaled: scaled.to_owned(),
            ..self.clone()
        })
    }

    pub(super) fn size(&self) -> usize {
        self.names.len()
    }

    pub(super) fn volatility(&self, point: &[f64]) -> Option<Volatility> {
        let (own, (first, _)) = (&point[self.minnesota.hyperpriors.len()..], self.outbreak?);
        Some(Volatility { first, peaks: [own[0], own[1], own[2]], decay: own[3] })
    }

    pub(super) fn prior(&self, point: &[f64]) -> ConjugateRegression {
        self.minnesota.at(point).conjugate_law(&self.frame)
    }

    /// The law of the coefficients and the covariance given the data, whose errors are first made equally large,
    /// and the log Jacobian of making them so.
    pub(super) fn update(&self, prior: &ConjugateRegression, point: &[f64]) -> (ConjugateRegression, f64) {
        let (mut rows, mut log_scales) = (self.scaled.clone(), 0.0);
        if let Some(volatility) = self.volatility(point) {
            for (t, mut row) in (volatility.first..).zip(rows.rows_mut()) {
                let scale = volatility.at(t);
                row *= scale.recip();
                log_scales += scale.ln();
            }
        }
        (prior.update_with_rows(&self.calm, &rows), -(self.frame.variables as f64) * log_scales)
    }

    /// The coefficients and the covariance, given the data and a point.
    pub(super) fn draw_given(&self, point: &[f64], rng: &mut Stream) -> Result<(Array2<f64>, Array2<f64>)> {
        self.update(&self.prior(point), point).0.draw(rng)
    }

    fn log_likelihood(&self, point: &[f64]) -> Result<f64> {
        let prior = self.prior(point);
        let (posterior, log_jacobian) = self.update(&prior, point);
        Ok(posterior.log_normaliser()? - prior.log_normaliser()? + log_jacobian)
    }

    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Vec<f64> {
        let mut point: Vec<f64> =
            self.minnesota.hyperpriors.iter().map(|(_, prior)| prior.sample(rng)).collect();
        if let Some((_, decay)) = self.outbreak {
            point.extend((0..3).map(|_| (1.0 - rng.random::<f64>()).recip()));
            point.push(decay.sample(rng));
        }
        point
    }

    pub(super) fn log_prior(&self, point: &[f64]) -> f64 {
        let own =
            |(prior, &x): (Option<Prior>, &f64)| prior.map_or(-2.0 * x.ln(), |prior| prior.log_density(x));
        self.priors().zip(point).map(own).sum()
    }

    /// The priors in the order of a point; `None` for the Pareto ones of the peaks.
    pub(super) fn priors(&self) -> impl Iterator<Item = Option<Prior>> {
        let volatility = self.outbreak.into_iter().flat_map(|(_, decay)| [None, None, None, Some(decay)]);
        self.minnesota.hyperpriors.iter().map(|(_, prior)| Some(*prior)).chain(volatility)
    }
}

impl Target for Hierarchy {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn workspace(&self) {}

    fn log_density(&self, point: &[f64], (): &mut ()) -> std::result::Result<f64, Rejection> {
        let log_likelihood = self.log_likelihood(point).map_err(|_| Rejection::new("an improper prior"))?;
        Ok(log_likelihood + self.log_prior(point))
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.priors().map(|prior| prior.map_or((1.0, f64::INFINITY), |prior| prior.support())).collect()
    }
}

/// A [`Hierarchy`] with what its sampler needs to know of it.
#[derive(Clone, Debug)]
pub(super) struct FittedHierarchy {
    pub(super) hierarchy: Hierarchy,
    pub(super) mode: Mode,
    fit: ProfileFit,
}

impl FittedHierarchy {
    /// Draws are nearly independent, so a chain soon forgets its start.
    pub(super) const WARM_UP: usize = 200;

    pub(super) fn new(hierarchy: Hierarchy) -> Result<Self> {
        let mode = ModeSearch::new().starts(1).run(&hierarchy)?;
        Ok(Self { fit: ProfileFit::new(&hierarchy, &mode)?, hierarchy, mode })
    }

    /// The fit is the looser, and a step the shorter, the more hyperparameters there are.
    fn steps_a_draw(&self) -> usize {
        let size = self.hierarchy.size();
        (size * size).div_ceil(64).min(size.div_ceil(2))
    }

    pub(super) fn first_point(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let kernel = QuantileSlice::new(&self.hierarchy, &self.mode, &self.fit)?;
        let mut point = self.mode.point().to_vec();
        kernel.record(&kernel.start(&mut kernel.workspace(), rng)?, &mut point);
        Ok(point)
    }

    /// Moves a `point` of the `target`, which is this hierarchy or the same with [further rows](Hierarchy::and).
    pub(super) fn move_point(
        &self,
        target: &Hierarchy,
        point: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let kernel = QuantileSlice::new(target, &self.mode, &self.fit)?;
        let (mut state, mut workspace) = (kernel.state_at(point)?, kernel.workspace());
        (0..self.steps_a_draw()).try_for_each(|_| kernel.step(&mut state, &mut workspace, step))?;
        kernel.record(&state, point);
        Ok(())
    }

    /// From a run on the hyperparameters alone, whose draws come with it.
    pub(super) fn marginal_likelihood(&self) -> Result<(MarginalLikelihood, Draws)> {
        let sampler = Sampler::new().chains(2).draws(2500 * self.steps_a_draw());
        let draws = sampler.run(&QuantileSlice::new(&self.hierarchy, &self.mode, &self.fit)?)?.into_draws();
        Ok((modified_harmonic_mean(&self.hierarchy, &draws)?, draws))
    }
}
