use std::sync::{Arc, OnceLock};

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::{Draws, Run};
use ndarray::{Array1, Array2};

use super::proportion::GapPrior;
use super::{SHOCK_SD, VolatilitySvar};
use crate::analysis::{Forecast, LabelledArray, Paths, Simulated, Timeline, collect};
use crate::dense::{gram, normals, product};
use crate::error::Result;
use crate::paths::Kept;
use crate::var::svar::labels::relabelled;
use crate::var::{CHECKED_DRAWS, Identified, ReducedForm, VarPosterior, check_table, lattice, shock_pairs};
use crate::{ChainState, Posterior, parallel};

/// The posterior of a [`VolatilitySvar`]. Its analyses use at most 2,000 of the paths that the chains kept.
#[derive(Clone, Debug)]
pub struct VolatilitySvarPosterior {
    pub(crate) model: Arc<VolatilitySvar>,
    draws: Arc<Draws>,
    pub(crate) kept: Kept,
    /// The shocks and the report both need it.
    check: Arc<OnceLock<LabelledArray>>,
}

impl Posterior for VolatilitySvarPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl VolatilitySvar {
    /// The posterior from a run of this model, which may have been saved and continued.
    ///
    /// # Errors
    /// If the run is of another model.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<VolatilitySvarPosterior> {
        let (mut draws, mut kept) = self.layout.finish(self, run)?;
        let matrix = |values: &[f64]| self.contemporaneous.matrix(values);
        let matrices = Vec::from_iter(kept.wanting(CHECKED_DRAWS).analysed().into_iter().map(matrix));
        if !matrices.is_empty() {
            let (alignment, n) = (self.labels.alignment(&matrices)?, self.shocks.len());
            let mut states = Vec::from_iter((0..kept.count()).flat_map(|place| kept.state(place)).copied());
            states
                .chunks_mut(self.layout.width)
                .for_each(|state| self.relabel(&alignment.nearest(&matrix(state)), state));
            kept = Kept::new(states, self.layout.width);
            draws = draws.relabelled(&|draw| {
                let relabelling = alignment.nearest(&matrix(draw));
                self.put_matrix(&relabelled(&matrix(draw), &relabelling), draw);
                for of_shocks in draw[self.coefficients.end..].chunks_mut(n) {
                    let moved = Vec::from_iter(relabelling.iter().map(|&(from, _)| of_shocks[from]));
                    of_shocks.copy_from_slice(&moved);
                }
            });
            alignment.warnings(&matrices, &self.shocks).into_iter().for_each(|warning| draws.warn(warning));
        }
        Ok(VolatilitySvarPosterior {
            model: self.clone().into(),
            draws: draws.into(),
            kept,
            check: Arc::default(),
        })
    }

    /// The sds of the shocks in so many periods after those of a state.
    pub(super) fn future_sds(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Array2<f64> {
        let paths = Vec::from_iter(
            self.volatilities.iter().map(|at| self.volatility.forecast(&state[at.clone()], horizon, rng)),
        );
        Array2::from_shape_fn((horizon, paths.len()), |(t, j)| (0.5 * paths[j][t]).exp())
    }

    /// The log of the conditional posterior density of `sigma` over its prior density, at zero. The path is taken as
    /// `sigma` times a standardised one, so that a negative `sigma` means the same as the opposite path.
    fn log_savage_dickey(&self, state: &[f64], shock: usize, shocks: &Array2<f64>) -> f64 {
        let own = &state[self.volatilities[shock].clone()];
        let (level, sd, precision) = (own[0], own[SHOCK_SD], self.scale.powi(-2));
        let periods = self.log_variances(state, shock).iter().zip(shocks.column(shock));
        let periods = Vec::from_iter(periods.map(|(log, x)| ((log - level) / sd, x * x * (-level).exp())));
        let log_density = |sigma: f64| {
            let fit: f64 =
                periods.iter().map(|(path, square)| sigma * path + square * (-sigma * path).exp_m1()).sum();
            -0.5 * (fit + precision * sigma * sigma)
        };
        // The draw of `sigma` is near the mode, so a few Newton steps find it.
        let (mut mode, mut curvature) = (sd, precision);
        for _ in 0..20 {
            let (slope, bend) =
                periods.iter().fold((-precision * mode, precision), |(slope, bend), (path, square)| {
                    let ratio = square * (-mode * path).exp();
                    (slope + 0.5 * path * (ratio - 1.0), bend + 0.5 * path * path * ratio)
                });
            (mode, curvature) = (mode + (slope / bend).clamp(-3.0 / bend.sqrt(), 3.0 / bend.sqrt()), bend);
            if slope * slope < 1e-2 * bend {
                break;
            }
        }
        let step = 0.7 / curvature.sqrt();
        let integral = step * lattice(log_density, mode, step).0.iter().sum::<f64>();
        0.5 * LN_TWO_PI + self.scale.ln() - log_density(mode) - integral.ln()
    }
}

impl VolatilitySvarPosterior {
    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    /// The shocks, with any warnings of [`heteroskedasticity`](Self::heteroskedasticity). Their size of one standard
    /// deviation, and so their shares in any variance, are those of normal times: where each log variance is at its mean
    /// over the sample.
    ///
    /// # Errors
    /// If the run kept no path.
    pub fn identified(&self) -> Result<Identified> {
        let (model, count) = (&self.model, self.kept.count());
        let forms = Arc::new(parallel::try_map(count, |place| {
            let (form, impact) = model.form(self.kept.state(place))?;
            let impact = impact * model.usual_sds(self.kept.state(place));
            Ok((ReducedForm { covariance: gram(&impact.t()), ..form }, impact))
        })?);
        let (own, posterior) = (forms.clone(), self.clone());
        let errors = move |place: usize| {
            let design =
                posterior.model.design_at(posterior.kept.state(place)).expect("a kept state is finite");
            design.residuals(&own[place].0.coefficients)
        };
        let own = forms.clone();
        let var =
            VarPosterior::at_a_date(model.design.clone(), count, move |place| own[place].0.clone(), errors)?;
        let var = var.hiding_any(&model.gaps).with_analysis_draws(self.kept.wanted);
        let places = var.analysed()?;
        let mut identified =
            Identified::new(&var, &model.shocks, places.clone(), |i| Ok(forms[places[i]].1.clone()))?;
        let step = |(place, i): (usize, usize)| self.kept.state(place)[model.steps.start + i];
        identified.gap_steps = Some(Array2::from_shape_fn((count, model.steps.len()), step).into());
        Ok(if model.relies_on_volatility {
            identified.warned(self.heteroskedasticity()?.warnings())
        } else {
            identified
        })
    }

    /// The standard deviation of each shock over the sample, which is 1 in normal times.
    ///
    /// # Errors
    /// If the run kept no path.
    pub fn volatilities(&self) -> Result<Paths> {
        self.kept.paths(&self.model.shocks, self.model.design.timeline(), |state, _| {
            Ok(self.model.sds(state) / self.model.usual_sds(state))
        })
    }

    /// The data, with draws in any gaps.
    ///
    /// # Errors
    /// If the run kept no path.
    pub fn completed_data(&self) -> Result<Paths> {
        let data = &self.model.design.data;
        let timeline = Timeline::Periods(data.periods().into());
        self.kept.paths(data.names(), timeline, |state, _| {
            Ok(self.model.design_at(state)?.data.values().to_owned())
        })
    }

    /// The evidence that each shock's variance changes, and that those of each two are not in proportion, in the table of
    /// [`SwitchingPosterior::heteroskedasticity`](crate::switching::SwitchingPosterior::heteroskedasticity).
    ///
    /// The first is the Savage-Dickey ratio at `sigma = 0`. No value of the parameters gives two shocks one volatility, so
    /// the second is the Bayes factor of an AR(1) in the gap between their log variances. It rests only on the angle between
    /// the two shocks in each period, which a common volatility leaves uniform, and understates strong evidence.
    ///
    /// # Errors
    /// If the run kept no path.
    pub fn heteroskedasticity(&self) -> Result<LabelledArray> {
        if let Some(known) = self.check.get() {
            return Ok(known.clone());
        }
        let (model, kept) = (&self.model, self.kept.wanting(CHECKED_DRAWS));
        let persistence = model.volatility.prior("persistence").expect("the volatilities are autoregressive");
        let (states, gap) = (kept.analysed(), GapPrior::new(persistence, model.scale));
        let log_ratios = collect("check of heteroskedasticity", states.len(), |i| {
            let shocks = model.shocks_at(states[i])?;
            let alone = (0..shocks.ncols()).map(|j| model.log_savage_dickey(states[i], j, &shocks));
            let pairs = shock_pairs(shocks.ncols())
                .map(|[a, b]| gap.log_bayes_factor(&shocks.column(a), &shocks.column(b)));
            Ok(Array1::from_iter(alone.chain(pairs)))
        })?;
        Ok(self
            .check
            .get_or_init(|| check_table(&model.shocks, &log_ratios, model.relies_on_volatility))
            .clone())
    }

    /// The predictive distribution for `horizon` periods after the sample, over which the volatilities go on changing.
    ///
    /// # Errors
    /// If the run kept no path, or there is no period.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let model = &self.model;
        let joined = self.kept.forecast(model.known_data(), horizon, |state, rng| {
            let ((form, impact), sds) = (model.form(state)?, model.future_sds(state, horizon, rng));
            let shocks = normals(sds.dim(), rng);
            let errors = product(&(&shocks * &sds), &impact.t());
            let path = model.design_at(state)?.run(&form.coefficients, model.design.end(), &errors)?;
            Ok(Simulated::linear(
                path,
                &form.responses(&impact, horizon.min(Simulated::MEMORY)),
                &shocks,
                &sds,
            )
            .joined())
        });
        joined.map(Forecast::unjoined)
    }
}
