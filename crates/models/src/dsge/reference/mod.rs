//! Holding models against a reference model, by characteristics that all of them imply.

mod density;
mod least_risk;
mod loss;

use density::KernelDensity;
pub use least_risk::LeastRisk;
pub use loss::{Loss, Risks};
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_linalg::{Lyapunov, companion_matrix};
use macrobayes_mcmc::{ImportanceWeights, MarginalLikelihood};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::analyses::Histories;
use super::{Dsge, DsgePosterior, DsgeSolution};
use crate::analysis::{Path, collect, stream_of_draw};
use crate::error::{Result, check_names, check_shape, position, require};
use crate::evidence::no_estimate;
use crate::parallel;
use crate::var::VarPosterior;
use crate::{Generative, ModelError};

/// Draws of some population characteristics under one model, such as moments or responses.
#[derive(Clone, Debug, PartialEq)]
pub struct Characteristics {
    names: Vec<String>,
    draws: Array2<f64>,
}

/// `sd[x]`, `autocorrelation[x]` and `correlation[x, y]` of some series.
fn moment_names(series: &[String]) -> Vec<String> {
    let own = ["sd", "autocorrelation"]
        .into_iter()
        .flat_map(|kind| series.iter().map(move |x| format!("{kind}[{x}]")));
    let pairs = (0..series.len())
        .flat_map(|j| (0..j).map(move |i| format!("correlation[{}, {}]", series[i], series[j])));
    own.chain(pairs).collect()
}

fn moments(now: ArrayView2<'_, f64>, lagged: ArrayView2<'_, f64>) -> Vec<f64> {
    let sds = &now.diag().sqrt();
    let pairs = (0..sds.len()).flat_map(|j| (0..j).map(move |i| now[[i, j]] / (sds[i] * sds[j])));
    sds.iter().copied().chain(&lagged.diag() / &now.diag()).chain(pairs).collect()
}

/// The place of a characteristic. A correlation may name its series in either order.
fn place_of(names: &[String], name: &str) -> Result<usize> {
    let pair = name.strip_prefix("correlation[").and_then(|rest| rest.strip_suffix(']')?.split_once(", "));
    let swapped = pair.map(|(first, second)| format!("correlation[{second}, {first}]"));
    position("characteristic", names, name)
        .or_else(|error| names.iter().position(|own| Some(own) == swapped.as_ref()).ok_or(error))
}

impl DsgeSolution {
    fn all_observed_moments(&self) -> Result<Vec<f64>> {
        let lagged = self.reduced.autocovariances(&self.matrices, 1)?;
        Ok(moments(lagged[0].view(), lagged[1].view()))
    }

    /// Some population moments of the observables, named as in [`Characteristics::prior_moments`].
    ///
    /// # Errors
    /// If a name is unknown, or there is a unit root.
    pub fn observed_moments(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Vec<f64>> {
        let (known, all) = (moment_names(self.model.observables()), self.all_observed_moments()?);
        names.into_iter().map(|name| Ok(all[place_of(&known, name.as_ref())?])).collect()
    }
}

impl Dsge {
    fn moments(
        &self,
        count: usize,
        solve: &(dyn Fn(usize) -> Result<DsgeSolution> + Sync),
    ) -> Result<Characteristics> {
        let draws = collect("population moment", count, |draw| {
            solve(draw)?.all_observed_moments().map(Array1::from)
        })?;
        Characteristics::new(moment_names(self.model.observables()), draws)
    }
}

impl Characteristics {
    /// From finite values, by draw and name.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>, draws: Array2<f64>) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        check_names("characteristic", &names)?;
        check_shape("draws of the characteristics", draws.shape(), &[draws.nrows(), names.len()])?;
        let is_sound = !names.is_empty() && draws.nrows() >= 20 && draws.iter().all(|x| x.is_finite());
        require(is_sound, "draws of the characteristics", "finite, and at least 20")?;
        Ok(Self { names, draws })
    }

    /// The population moments of the observables, named `sd[x]`, `autocorrelation[x]` and
    /// `correlation[x, y]`, at this many draws from a model's prior.
    pub fn prior_moments(dsge: &Dsge, count: usize) -> Result<Self> {
        dsge.moments(count, &|draw| dsge.solve(&dsge.draw_prior(&mut stream_of_draw(draw))?))
    }

    /// The same moments at the analysed draws of a posterior.
    pub fn posterior_moments(posterior: &DsgePosterior) -> Result<Self> {
        posterior.dsge.moments(posterior.analysed(), &|draw| posterior.solution(draw))
    }

    /// The same moments at the stationary draws of a VAR, which must be at least half of those analysed.
    pub fn var_moments(posterior: &VarPosterior) -> Result<Self> {
        let (places, names) = (posterior.analysed()?, moment_names(posterior.design.names()));
        let of_draw = |&place: &usize| {
            let form = posterior.reduced_form(place)?;
            let n = form.variables();
            let transition = companion_matrix(&form.coefficients.slice(s![..form.lags * n, ..]).t())?;
            let (mut noise, mut lyapunov) = (Array2::zeros(transition.dim()), Lyapunov::new());
            noise.slice_mut(s![..n, ..n]).assign(&form.covariance);
            Ok(lyapunov.solve(&transition, &noise).ok().map(|states| {
                moments(states.slice(s![..n, ..n]), transition.dot(&states).slice(s![..n, ..n]))
            }))
        };
        let rows: Vec<Option<Vec<f64>>> = parallel::try_map(places.len(), |i| of_draw(&places[i]))?;
        let rows = Vec::from_iter(rows.into_iter().flatten());
        require(2 * rows.len() >= places.len(), "VAR behind population moments", "stationary in most draws")?;
        Self::new(&names, Array2::from_shape_fn((rows.len(), names.len()), |(i, j)| rows[i][j]))
    }

    /// A path such as a response, named by its horizons or dates.
    pub fn of_path(path: &Path) -> Result<Self> {
        Self::new(path.timeline().labels(), path.draws().to_owned())
    }

    /// These characteristics, in this order.
    pub fn select(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let names = Vec::from_iter(names.into_iter().map(|name| name.as_ref().to_owned()));
        let places: Vec<usize> =
            names.iter().map(|name| place_of(&self.names, name)).collect::<Result<_>>()?;
        Self::new(names, self.draws.select(Axis(1), &places))
    }

    /// The names.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The values, by draw and name.
    pub fn draws(&self) -> ArrayView2<'_, f64> {
        self.draws.view()
    }

    /// The integral of the product of two densities: that of these draws, from a model's prior, and
    /// that of a reference model's posterior. Its ratio between models is Geweke's (2010) odds, so a
    /// [`Comparison`](crate::Comparison) takes it, if the reference and the characteristics are the same.
    ///
    /// It uses a normal kernel on all pairs of draws, so keep to a few characteristics. The standard
    /// error treats the draws as independent, and leaves out the kernel's bias.
    pub fn overlap(&self, reference: &Self) -> Result<MarginalLikelihood> {
        let (method, reference) = ("overlap with the reference", reference.select(&self.names)?);
        // The product is no smoother than the narrower density. Pairs allow a narrower kernel than draws.
        let count = self.draws.nrows().saturating_mul(reference.draws.nrows());
        let kernels =
            [&self.draws, &reference.draws].map(|draws| KernelDensity::new(draws, count, None).ok());
        let kernel = kernels.into_iter().flatten().max_by(|a, b| a.log_height.total_cmp(&b.log_height));
        let kernel = kernel
            .ok_or_else(|| no_estimate(method, "the characteristics do not vary in every direction"))?;
        let (mut value, mut error) = (0.0, 0.0);
        for (points, others) in [(&self.draws, &reference.draws), (&reference.draws, &self.draws)] {
            let logs = kernel.log_densities(points, others, false);
            let weights =
                ImportanceWeights::new(&logs).ok().filter(|weights| weights.effective_size() >= 10.0);
            let weights = weights
                .ok_or_else(|| no_estimate(method, "fewer than 10 draws lie among the other model's"))?;
            (value, error) =
                (log_sum_exp(&logs) - (logs.len() as f64).ln(), weights.log_mean().1.hypot(error));
        }
        Ok::<_, ModelError>(
            MarginalLikelihood::new(method, value, Some(error)).fitted_to(reference.draws.view()),
        )
    }
}
