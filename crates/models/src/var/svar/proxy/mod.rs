//! A VAR with an instrument inside its likelihood.

mod builder;
mod posterior;
mod sweep;

use std::sync::Arc;

pub use builder::ProxyVarBuilder;
use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array1, Array2, Axis, aview1, concatenate, s};
pub use posterior::ProxyVarPosterior;
use rand::distr::Distribution;

use crate::blocks::ConjugateRegression;
use crate::chain::{Sweep, covariance_quantity, kernel};
use crate::dense::{pack_symmetric, unpack, unpack_symmetric};
use crate::design::Design;
use crate::error::Result;
use crate::paths::like;
use crate::var::identify::InstrumentSample;
use crate::var::{Completable, Gaps, LinearShocks, ReducedForm};
use crate::{ChainState, Generative};

/// The scalars that a draw begins with.
const SCALARS: [&str; 5] =
    ["reliability", "instrument_loading", "instrument_sd", "instrument_mean", "signal_to_noise"];

/// A VAR, and the equation `m[t] = mu + beta e[t] + sigma v[t]` of an instrument that follows one of its shocks, `e`, with
/// independent noise `v` (Caldara and Herbst 2019).
///
/// Unlike with an [`Instrument`](crate::var::Instrument) alone, the instrument informs the VAR's coefficients, and the
/// weaker it is, the nearer the shock's posterior stays to its prior: a uniform rotation. Given that, `beta / sigma` is `s`
/// times the root mean square of as many standard normals as there are variables, with a random sign. `mu` has the sd
/// `1000 sigma`.
///
/// The draws are the `reliability`, which is the share of the instrument's variance that is the shock; `beta`, `sigma`,
/// `mu` and `s`, as `instrument_loading`, `instrument_sd`, `instrument_mean` and `signal_to_noise`; the shock's
/// `impact[variable]`; and the VAR's `coefficient` and `covariance`.
#[derive(Clone, Debug)]
pub struct ProxyVar {
    design: Arc<Design>,
    instrument: Arc<InstrumentLaw>,
    prior: ConjugateRegression,
    /// Given the series alone.
    posterior: ConjugateRegression,
    gaps: Gaps,
}

#[derive(Debug)]
struct InstrumentLaw {
    shock: String,
    sample: InstrumentSample,
    /// The triangle of `[X Y 1 m]` in its periods.
    root: Array2<f64>,
    signal_to_noise: Prior,
    noise: InverseGammaVariance,
}

/// A draw, with the instrument as a regression on the VAR's errors.
struct Parameters {
    form: ReducedForm,
    slopes: Array1<f64>,
    mean: f64,
    sd: f64,
    signal_to_noise: f64,
}

impl ProxyVar {
    /// The name of the instrument in simulated data, where it follows the series.
    pub const INSTRUMENT: &str = "instrument";

    fn form(&self, draw: &[f64]) -> ReducedForm {
        let ((k, n), rest) = (self.design.shape(), &draw[SCALARS.len() + self.design.variables()..]);
        ReducedForm::of(self.design.lags, (unpack((k, n), rest), unpack_symmetric(n, &rest[k * n..])))
    }

    fn impact(&self, draw: &[f64]) -> Array2<f64> {
        aview1(&draw[SCALARS.len()..][..self.design.variables()]).to_owned().insert_axis(Axis(1))
    }

    fn unpack(&self, draw: &[f64]) -> Result<Parameters> {
        let (form, [loading, sd, mean, signal_to_noise]) = (self.form(draw), [1, 2, 3, 4].map(|i| draw[i]));
        let slopes =
            Cholesky::new(&form.covariance)?.solve(&self.impact(draw))?.remove_axis(Axis(1)) * loading;
        Ok(Parameters { form, slopes, mean, sd, signal_to_noise })
    }

    fn pack(&self, Parameters { form, slopes, mean, sd, signal_to_noise }: Parameters) -> ChainState {
        let covariances = form.covariance.dot(&slopes);
        let explained = covariances.dot(&slopes);
        let loading = explained.sqrt().copysign(covariances[self.instrument.sample.variables[0]]);
        let scalars = [explained / (explained + sd * sd), loading, sd, mean, signal_to_noise];
        let of_var = form.coefficients.iter().copied().chain(pack_symmetric(&form.covariance));
        ChainState::new(scalars.into_iter().chain(covariances / loading).chain(of_var).collect())
    }
}

impl Sweep for ProxyVar {
    fn layout(&self) -> Vec<Quantity> {
        let names = self.design.names();
        let coefficient = Quantity::scalar("coefficient").axis(&self.design.regressors).axis(names);
        let arrays = [Quantity::scalar("impact").axis(names), coefficient, covariance_quantity(names)];
        SCALARS.map(Quantity::scalar).into_iter().chain(arrays).collect()
    }

    fn width(&self) -> usize {
        let (k, n) = self.design.shape();
        SCALARS.len() + (k + 1) * n + n * (n + 1) / 2
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        let form = ReducedForm::of(self.design.lags, self.posterior.draw(rng)?);
        Ok(self.pack(self.instrument.update(form, self.instrument.signal_to_noise.quantile(0.5), rng)?))
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let mut now = self.unpack(&state.values)?;
        self.update_covariance(&mut now, step)?;
        self.draw_coefficients(&mut now, step.rng())?;
        *state = self.pack(self.instrument.update(now.form, now.signal_to_noise, step.rng())?);
        Ok(())
    }
}

kernel!(ProxyVar);

/// No error that involves a gap meets the instrument, so the gaps have the law that the VAR alone gives them.
impl Completable for ProxyVar {
    const RECORDS_GAPS: bool = false;

    fn shocks(&self, parameters: &[f64], _: &mut Stream) -> Result<LinearShocks> {
        LinearShocks::of_form(&self.design, &self.form(parameters))
    }

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        let design = self.design.with_values(values)?;
        let posterior = self.prior.update(&design.observations()?)?;
        Ok(Self { design: design.into(), posterior, gaps, ..self.clone() })
    }

    fn presample(&self) -> usize {
        self.design.lags
    }
}

impl Generative for ProxyVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (form, ratio) = (
            ReducedForm::of(self.design.lags, self.prior.draw(rng)?),
            self.instrument.signal_to_noise.sample(rng),
        );
        Ok(self.pack(Parameters::draw(&self.instrument.prior(form.variables(), ratio), form, ratio, rng)?))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let (design, Parameters { form, slopes, mean, sd, .. }) =
            (&*self.design, self.unpack(parameters.checked(self.width())?)?);
        let series = match &self.gaps {
            Some(hidden) => like(
                &hidden.data,
                form.simulate(&self.with_drawn_start(hidden, rng)?.design, rng)?.values().to_owned(),
            )?,
            None => form.simulate(design, rng)?,
        };
        let rows = design.with_values(series.values().to_owned())?.residuals(&form.coefficients);
        let mut values =
            concatenate![Axis(1), series.values(), Array2::from_elem((design.end(), 1), f64::NAN)];
        for &t in &self.instrument.sample.rows {
            values[[design.lags + t, slopes.len()]] =
                mean + rows.slice(s![t, ..]).dot(&slopes) + sd * standard_normal(rng);
        }
        let names = design.names().iter().map(String::as_str).chain([Self::INSTRUMENT]);
        Ok(Dataset::new(names, design.period(0), values)?)
    }
}
