//! Responses from a regression for each horizon, shrunk towards those of the VAR.

use macrobayes_distributions::{InverseGammaVariance, Stream};
use ndarray::{Array2, ArrayRef2, Axis, concatenate, s};
use rand::RngExt;
use rand::distr::Distribution;

use super::Identified;
use crate::ModelError;
use crate::analysis::{ImpulseResponses, ShockPaths, Timeline, collect, stream_of_draw};
use crate::blocks::accepts;
use crate::dense::{first_dependent, normals, product, solve_lower, solve_upper, triangle};
use crate::design::Design;
use crate::error::Result;
use crate::parallel;
use crate::paths::complete_rows;

/// A projection needs so many periods more than it has coefficients.
const SPARE_PERIODS: usize = 10;

/// The prior of [local projections](Identified::local_projections).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProjectionPrior {
    /// Centred on the VAR's responses, as tightly as the data allow.
    #[default]
    Var,
    /// Flat, which centres them on least squares.
    Flat,
}

/// The regression of all variables in a later period on their current values, and on the VAR's regressors.
struct Projection {
    /// The coefficients of the current values, with a column for each variable.
    estimate: Array2<f64>,
    /// By period, what a residual of one adds to those coefficients. It is zero for a period that is left out.
    influence: Array2<f64>,
    /// By period and variable.
    residuals: Array2<f64>,
    /// For each variable, the lower root of its coefficients' covariance.
    roots: Vec<Array2<f64>>,
}

impl Projection {
    /// From the `known` data, which have gaps where the design has guesses.
    fn new(design: &Design, known: &ArrayRef2<f64>, complete: &[bool], horizon: usize) -> Result<Self> {
        let ((k, n), later) = (design.shape(), |t: usize| design.lags + t + horizon);
        let is_usable =
            |&t: &usize| complete[t] && later(t) < known.nrows() && !known.row(later(t)).sum().is_nan();
        let rows = Vec::from_iter((0..design.periods()).filter(is_usable));
        if rows.len() < k + 2 * n + SPARE_PERIODS {
            let need = format!(
                "short enough to leave {} complete periods, but horizon {horizon} leaves {}",
                k + 2 * n + SPARE_PERIODS,
                rows.len()
            );
            return Err(ModelError::setting("horizons of local projections", &need));
        }
        let regressors = design.rows.select(Axis(0), &rows);
        let outcomes = known.select(Axis(0), &Vec::from_iter(rows.iter().map(|&t| later(t))));
        let root = triangle(&concatenate![Axis(1), regressors, outcomes]);
        let (own, cross) = root.slice(s![..k + n, ..]).split_at(Axis(1), k + n);
        if let Some(column) = first_dependent(&own) {
            let series =
                design.regressors.iter().chain(design.names()).nth(column).cloned().unwrap_or_default();
            return Err(ModelError::Collinear { series });
        }
        let (coefficients, orthonormal) = (solve_upper(&own, &cross), solve_lower(&own.t(), &regressors.t()));
        // Least squares shrinks a residual the more, the more leverage its period has.
        let shrinkage = (1.0 - orthonormal.pow2().sum_axis(Axis(0))).mapv(|x| x.max(1e-8).sqrt());
        let fitted = (outcomes - product(&regressors, &coefficients)) / shrinkage.insert_axis(Axis(1));
        let weights = solve_upper(&own.slice(s![k.., k..]), &orthonormal.slice(s![k.., ..]));
        let [mut influence, mut residuals] = [(); 2].map(|()| Array2::zeros((design.periods(), n)));
        for (place, &t) in rows.iter().enumerate() {
            influence.row_mut(t).assign(&weights.column(place));
            residuals.row_mut(t).assign(&fitted.row(place));
        }
        let root = |own: ndarray::ArrayView2<'_, f64>| triangle(&(&influence * &own)).reversed_axes();
        let roots = residuals.axis_chunks_iter(Axis(1), 1).map(root).collect();
        Ok(Self { estimate: coefficients.slice_move(s![k.., ..]), influence, residuals, roots })
    }

    /// A draw of the coefficients, given any that the prior is centred on. Its error is the sum of each period's
    /// influence times its `multiplier`, so that all horizons and variables have their joint law.
    fn draw(
        &self,
        centre: Option<&ArrayRef2<f64>>,
        multipliers: &Array2<f64>,
        rng: &mut Stream,
    ) -> Result<Array2<f64>> {
        let mut drawn = (&self.influence * multipliers).t().dot(&self.residuals);
        let Some(centre) = centre else { return Ok(drawn + &self.estimate) };
        for (i, mut column) in drawn.columns_mut().into_iter().enumerate() {
            let gap = &self.estimate.slice(s![.., i..=i]) - &centre.slice(s![.., i..=i]);
            let distance = solve_lower(&self.roots[i], &gap).pow2().sum();
            let weight = 1.0 - draw_gamma_below_one(1.0 + 0.5 * gap.len() as f64, 0.5 * distance, rng)?;
            column *= weight.sqrt();
            column += &(&centre.column(i) + &gap.column(0) * weight);
        }
        Ok(drawn)
    }
}

/// A draw from the density `x^(shape - 1) exp(-rate x)` between 0 and 1, by rejection.
fn draw_gamma_below_one(shape: f64, rate: f64, rng: &mut Stream) -> Result<f64> {
    if !(rate < shape - 1.0) {
        let inverse = InverseGammaVariance::from_shape_scale(shape, rate)?;
        return Ok(std::iter::repeat_with(|| inverse.sample(rng).recip()).find(|&x| x < 1.0).unwrap_or(1.0));
    }
    loop {
        let x = rng.random::<f64>().powf((shape - rate).recip());
        if accepts(rate * (x.ln() + 1.0 - x), rng) {
            return Ok(x);
        }
    }
}

impl Identified {
    /// The responses over `horizons` periods by local projections (Jordà 2005), which do not rest on the VAR's
    /// dynamics. Each variable `h` periods on is regressed on all current values and on the VAR's regressors, and the
    /// coefficients of the current values carry each draw's impact forward.
    ///
    /// The estimate is taken as normal, with a covariance `V` that allows for heteroskedasticity. With the lags among
    /// the regressors, serial correlation needs no allowance (Montiel Olea and Plagborg-Møller 2021).
    /// [`ProjectionPrior::Var`] centres the prior on the VAR's responses, as Ferreira, Miranda-Agrippino and Ricco
    /// (2025) do. Its covariance is `g V`, and the weight of the estimate, `g / (1 + g)`, has a uniform prior for each
    /// variable and horizon. Periods with gaps are left out, and all others count alike.
    ///
    /// # Errors
    /// If the last horizon leaves too few periods, or the regressors are collinear in those.
    pub fn local_projections(&self, horizons: usize, prior: ProjectionPrior) -> Result<ImpulseResponses> {
        let (timeline, design, known) = (Timeline::horizons(0, horizons)?, self.design(), self.known_data());
        let (complete, n) = (complete_rows(known, design.lags), design.variables());
        let project = |horizon: usize| Projection::new(design, &known.values(), &complete, horizon);
        // The last is the first to fail.
        (horizons > 1).then(|| project(horizons - 1)).transpose()?;
        let projections = parallel::try_map(horizons - 1, |before| project(before + 1))?;
        let draws = collect("local projection", self.places.len(), |i| {
            let rng = &mut Stream::new(stream_of_draw(i).random(), 1);
            let (impact, multipliers) =
                (self.impacts().index_axis_move(Axis(0), i), normals((design.periods(), 1), rng));
            let of_var = self.posterior.reduced_form(self.places[i])?.responses(&Array2::eye(n), horizons);
            let mut responses = ndarray::Array3::zeros((horizons, n, impact.ncols()));
            responses.index_axis_mut(Axis(0), 0).assign(&impact);
            for (horizon, projection) in (1..).zip(&projections) {
                let centre = of_var.index_axis(Axis(0), horizon).reversed_axes();
                let drawn = projection.draw(
                    (prior == ProjectionPrior::Var).then_some(&*centre),
                    &multipliers,
                    rng,
                )?;
                responses.index_axis_mut(Axis(0), horizon).assign(&product(&drawn.t(), &impact));
            }
            Ok(responses)
        })?;
        Ok(ImpulseResponses(ShockPaths::new(design.names(), self.shocks(), timeline, draws)))
    }
}
