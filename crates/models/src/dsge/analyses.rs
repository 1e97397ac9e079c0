//! The analyses of any posterior whose draws are linear and Gaussian given some conditions.

use macrobayes_distributions::Stream;
use ndarray::{Array, Array2, Array3, Dimension, RemoveAxis, s};

use super::conditions::Conditions;
use super::history::History;
use super::{Dsge, DsgeSolution};
use crate::ModelError;
use crate::analysis::{
    Contributions, Forecast, HistoricalDecomposition, LinearSystem, Paths, Simulated, Systems, Timeline,
    collect, stream_of_draw,
};
use crate::error::{Result, require};
use crate::forecasting::{LinearPath, Window};

/// The draws that are analysed.
pub(super) trait Histories: Sync {
    /// The names and the data.
    fn dsge(&self) -> &Dsge;

    fn analysed(&self) -> usize;

    /// With the shock covariance that responses and variance shares use.
    fn solution(&self, draw: usize) -> Result<DsgeSolution>;

    /// The solution, with a draw of any conditions over the sample and for `horizon` periods after it.
    fn given(&self, draw: usize, _horizon: usize, _rng: &mut Stream) -> Result<Given> {
        Ok((self.solution(draw)?, None))
    }

    /// The variables given the data up to each period.
    fn filtered(&self) -> Result<Paths> {
        Err(ModelError::NotOffered { result: "filtered variables" })
    }

    /// The dynamics behind responses and variance shares.
    fn system(&self, draw: usize) -> Result<LinearSystem> {
        self.solution(draw)?.system(0)
    }

    /// A draw of the sample's path. A model without one solution has its own.
    fn path(&self, draw: usize, horizon: usize, rng: &mut Stream) -> Result<Box<dyn SamplePath>> {
        path_of(self.dsge(), self.given(draw, horizon, rng)?, rng)
    }

    /// The law of a window from row `known` on. The same holds.
    fn law(&self, draw: usize, window: &Window, known: usize, rng: &mut Stream) -> Result<LinearPath> {
        let (solution, conditions) = self.given(draw, window.end - self.dsge().data.periods().len(), rng)?;
        solution.law(conditions, window, known)
    }
}

/// A solution, with any conditions over the sample and after it.
pub(super) type Given = (DsgeSolution, Option<[Conditions; 2]>);

pub(super) fn path_of(
    dsge: &Dsge,
    (solution, conditions): Given,
    rng: &mut Stream,
) -> Result<Box<dyn SamplePath>> {
    let (past, future) = conditions.map(|[past, future]| (past, future)).unzip();
    Ok(Box::new((History::given(solution, past.as_ref(), &dsge.data.values(), Some(rng))?, future)))
}

/// One draw of what happened in the sample. Its methods are those of a [`History`].
pub(super) trait SamplePath {
    fn shocks(&self) -> Array2<f64>;

    fn variables(&self) -> Array2<f64>;

    fn decomposition(&self) -> Array3<f64>;

    fn forecast(&self, horizon: usize, rng: &mut Stream) -> Simulated;
}

impl SamplePath for (History, Option<Conditions>) {
    fn shocks(&self) -> Array2<f64> {
        self.0.shocks.clone()
    }

    fn variables(&self) -> Array2<f64> {
        self.0.variables()
    }

    fn decomposition(&self) -> Array3<f64> {
        self.0.decomposition()
    }

    fn forecast(&self, horizon: usize, rng: &mut Stream) -> Simulated {
        self.0.forecast(horizon, self.1.clone(), rng)
    }
}

pub(super) struct Analyses<'a>(pub(super) &'a dyn Histories);

impl<'a> Analyses<'a> {
    pub(super) fn contributions(&self) -> Result<Contributions<'a>> {
        let (posterior, dsge) = (self.0, self.0.dsge());
        let parts = move |draw: usize| {
            Ok::<_, ModelError>(posterior.path(draw, 0, &mut stream_of_draw(draw))?.decomposition())
        };
        require(self.count() > 0, "number of draws of a historical decomposition", "at least 1")?;
        let has_errors = parts(0)?.slice(s![.., .., -1]).iter().any(|&error| error != 0.0);
        let others = [HistoricalDecomposition::INITIAL, HistoricalDecomposition::DETERMINISTIC].into_iter();
        let others =
            others.chain(has_errors.then_some(HistoricalDecomposition::MEASUREMENT)).map(String::from);
        let sources = Vec::from_iter(dsge.model.shocks().iter().cloned().chain(others));
        let count = sources.len();
        Contributions::new(self.labels().0, &sources, dsge.data.periods(), self.count(), move |draw| {
            Ok(parts(draw)?.slice_move(s![.., .., ..count]))
        })
    }

    fn over_histories<D>(
        &self,
        analysis: &'static str,
        analyse: impl Fn(&dyn SamplePath) -> Array<f64, D> + Sync,
    ) -> Result<Array<f64, D::Larger>>
    where
        D: Dimension,
        D::Larger: RemoveAxis,
    {
        collect(analysis, self.count(), |draw| {
            Ok(analyse(&*self.0.path(draw, 0, &mut stream_of_draw(draw))?))
        })
    }

    pub(super) fn smoothed_shocks(&self) -> Result<Paths> {
        let draws = self.over_histories("smoothed shock", |history| history.shocks())?;
        Ok(Paths::new(self.labels().1.into(), self.0.dsge().timeline(), draws))
    }

    pub(super) fn smoothed_variables(&self) -> Result<Paths> {
        let draws = self.over_histories("smoothed variable", |history| history.variables())?;
        Ok(Paths::new(self.labels().0.into(), self.0.dsge().timeline(), draws))
    }

    pub(super) fn historical_decomposition(&self) -> Result<HistoricalDecomposition> {
        self.contributions()?.whole()
    }

    pub(super) fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let joined = self.0.dsge().forecast(horizon, self.count(), &|draw, rng| {
            Ok(self.0.path(draw, horizon, rng)?.forecast(horizon, rng).joined())
        });
        joined.map(Forecast::unjoined)
    }
}

impl Systems for Analyses<'_> {
    fn labels(&self) -> (&[String], &[String]) {
        let model = &self.0.dsge().model;
        (&model.shared.reported, model.shocks())
    }

    fn count(&self) -> usize {
        self.0.analysed()
    }

    fn system(&self, draw: usize) -> Result<LinearSystem> {
        self.0.system(draw)
    }
}

type Simulation<'a> = dyn Fn(usize, &mut Stream) -> Result<Array2<f64>> + Sync + 'a;

impl Dsge {
    pub(super) fn timeline(&self) -> Timeline {
        Timeline::Periods(self.data.periods().into())
    }

    /// From a simulation of the reported variables at each of `count` draws.
    pub(super) fn forecast(
        &self,
        horizon: usize,
        count: usize,
        simulate: &Simulation<'_>,
    ) -> Result<Forecast> {
        let periods = self.data.periods();
        let timeline = Timeline::after(periods[periods.len() - 1], horizon)?;
        let draws = collect("forecast", count, |draw| simulate(draw, &mut stream_of_draw(draw)))?;
        let paths = Paths::new(self.model.shared.reported.clone(), timeline, draws);
        Ok(Forecast::of(paths, self.data.clone()))
    }
}

/// Gives a type that implements [`Histories`] its public analyses.
macro_rules! analyses {
    ($posterior:ty) => {
        const _: () = {
            use $crate::analysis::{
                Forecast, HistoricalDecomposition, ImpulseResponses, LabelledArray, Paths, StationarySystems,
                Systems, VarianceDecomposition,
            };
            use $crate::dsge::analyses::Analyses;
            use $crate::error::Result;

            impl $posterior {
                /// The responses over `horizons` periods, the first being that of the shock.
                pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
                    Analyses(self).responses(horizons)
                }

                /// The shares in forecast errors 1 to `horizons` periods ahead, without measurement errors.
                pub fn variance_decomposition(&self, horizons: usize) -> Result<VarianceDecomposition> {
                    Analyses(self).variance_shares(horizons, &[])
                }

                /// The same, but for the growth rates in `cumulated` the shares are those of their levels.
                pub fn cumulated_variance_decomposition(
                    &self,
                    horizons: usize,
                    cumulated: &[impl AsRef<str>],
                ) -> Result<VarianceDecomposition> {
                    let cumulated = Vec::from_iter(cumulated.iter().map(|name| name.as_ref().to_owned()));
                    Analyses(self).variance_shares(horizons, &cumulated)
                }

                /// The shares in the stationary variance, without measurement errors.
                pub fn long_run_variance_decomposition(&self) -> Result<VarianceDecomposition> {
                    Analyses(self).long_run_variance_shares()
                }

                /// The spectral density that the shocks give each variable, without measurement errors, at so many
                /// `frequencies` from 0 to pi. The axes are `draw`, `frequency` and `series`.
                ///
                /// # Errors
                /// If the model has a unit root, or the frequencies are not from 2 to 1,000.
                pub fn spectrum(&self, frequencies: usize) -> Result<LabelledArray> {
                    Analyses(self).spectrum(frequencies)
                }

                /// The shocks over the sample, in their own units.
                pub fn smoothed_shocks(&self) -> Result<Paths> {
                    Analyses(self).smoothed_shocks()
                }

                /// The variables over the sample, without measurement errors.
                pub fn smoothed_variables(&self) -> Result<Paths> {
                    Analyses(self).smoothed_variables()
                }

                /// The sources of each variable's path. For an observable they sum to the data.
                pub fn historical_decomposition(&self) -> Result<HistoricalDecomposition> {
                    Analyses(self).historical_decomposition()
                }

                /// The predictive distribution for `horizon` periods after the sample.
                pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
                    Analyses(self).forecast(horizon)
                }
            }
        };
    };
}
pub(super) use analyses;
