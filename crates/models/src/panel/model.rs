use std::ops::Range;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Run, Step};
use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, concatenate, s};

use super::PanelPosterior;
use super::pooling::{Pooling, Spread};
use crate::analysis::Simulated;
use crate::blocks::CoefficientPath;
use crate::dense::{lower_root, normals};
use crate::error::Result;
use crate::paths::{Layout, PathSweep, like, path_model};
use crate::{ChainState, Generative};

/// The prior of a drift's variance weighs as much as this many periods.
const DRIFT_DEGREES: f64 = 20.0;

/// The panel VAR of Canova and Ciccarelli (2009): period `t` has the coefficients
/// `M parameters[t] + deviations[t]`, with new deviations in each period.
///
/// The errors then have covariance `(1 + looseness² x[t]' x[t]) Sigma`, where `x[t]` holds the lags,
/// each over its series' scale. The parameters are constant or drift. Missing values are drawn too.
#[derive(Clone, Debug)]
pub struct PanelVar {
    pub(super) pooling: Arc<Pooling>,
    layout: Layout,
    pub(super) drift: Option<CoefficientPath>,
    pub(super) parameters_at: Range<usize>,
    spread_at: Range<usize>,
    /// The row and the series of each missing value, and their places.
    pub(super) gaps: (Vec<(usize, usize)>, Range<usize>),
}

path_model!(PanelVar, PanelPosterior);

impl PathSweep for PanelVar {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let (mut rows, mut spread) = (self.rows(state), self.spread(state));
        self.update_gaps(&spread, &mut rows, state, step.rng())?;
        let sizes = self.sizes(&rows);
        self.draw_parameters(&rows, &sizes, &spread, state, step)?;
        self.pooling.draw_spread(&self.residuals(state, &rows), &sizes, &mut spread, step.rng())?;
        state[self.spread_at.clone()].copy_from_slice(&self.pooling.pack(&spread));
        Ok(())
    }
}

impl PanelVar {
    pub(super) fn new(
        pooling: Pooling,
        drift: Option<f64>,
        persistence: Option<f64>,
        kept: Option<usize>,
    ) -> Result<Self> {
        let (names, periods, mut layout) =
            (&pooling.terms.names, pooling.design.periods(), Layout::keeping(kept)?);
        let count = names.len();
        let drift = drift.map(|size| {
            let units = std::iter::repeat_n(&1.0, count - pooling.scales.len()).chain(&pooling.scales);
            let steps =
                units.map(|unit| (Array2::eye(1) * DRIFT_DEGREES * (size * unit).powi(2), DRIFT_DEGREES));
            let first = Array2::from_diag(&Array1::from_iter(pooling.prior.0.iter().map(|(_, sd)| sd * sd)));
            persistence.into_iter().try_fold(
                CoefficientPath::new(&Array1::zeros(count), &first, steps)?,
                CoefficientPath::mean_reverting,
            )
        });
        let drift = drift.transpose()?;
        let at = layout.reserve(drift.as_ref().map_or(count, |block| block.offset() + periods * count));
        let name = if drift.is_some() { "last_parameter" } else { "parameter" };
        layout.show(Quantity::scalar(name).axis(names), at.end - count..at.end, |x| x);
        if drift.is_some() {
            layout.show(
                Quantity::scalar("drift_sd").axis(names),
                (0..count).map(|j| at.start + j * (count + 1)),
                f64::sqrt,
            );
        }
        for quantity in pooling.spread_quantities() {
            let places = layout.reserve(quantity.size());
            layout.show(quantity, places, |x| x);
        }
        let spread_at = at.end..layout.width;
        let cells: Vec<_> = pooling
            .hidden
            .data
            .values()
            .indexed_iter()
            .filter(|(_, x)| x.is_nan())
            .map(|(cell, _)| cell)
            .collect();
        let gaps_at = layout.reserve_gaps(cells.len());
        Ok(Self {
            pooling: pooling.into(),
            layout,
            drift,
            parameters_at: at,
            spread_at,
            gaps: (cells, gaps_at),
        })
    }

    /// Those of an explained period.
    pub(super) fn parameters<'a>(&self, state: &'a [f64], t: usize) -> &'a [f64] {
        let count = self.pooling.terms.names.len();
        &state[self.parameters_at.start + self.drift.as_ref().map_or(0, |block| block.offset() + t * count)..]
            [..count]
    }

    pub(super) fn spread(&self, state: &[f64]) -> Spread {
        self.pooling.unpack(&state[self.spread_at.clone()])
    }

    /// The data, with the gaps as `state` has them.
    pub(super) fn completed(&self, state: &[f64]) -> Array2<f64> {
        let mut values = self.pooling.design.data.values().to_owned();
        self.gaps.0.iter().zip(&state[self.gaps.1.clone()]).for_each(|(&cell, &value)| values[cell] = value);
        values
    }

    /// `[X Y]` of the same.
    pub(super) fn rows(&self, state: &[f64]) -> Array2<f64> {
        let (design, mut rows) = (&self.pooling.design, self.pooling.design.rows.clone());
        self.gaps
            .0
            .iter()
            .zip(&state[self.gaps.1.clone()])
            .for_each(|(&cell, &value)| design.put(cell, value, &mut rows));
        rows
    }

    /// Each row's `x' x`.
    pub(super) fn sizes(&self, rows: &ArrayRef2<f64>) -> Array1<f64> {
        rows.slice(s![.., ..self.pooling.design.lagged()]).pow2().dot(&self.pooling.lag_scales().powi(-2))
    }

    /// Each term's value times its parameter, by period.
    pub(super) fn contributions(&self, state: &[f64], rows: &ArrayRef2<f64>) -> Array2<f64> {
        let (terms, mut indices) = (&self.pooling.terms, self.pooling.terms.indices(rows));
        for (t, mut row) in indices.rows_mut().into_iter().enumerate() {
            let parameters = self.parameters(state, t);
            row.iter_mut().zip(&terms.owners).for_each(|(index, &owner)| *index *= parameters[owner]);
        }
        indices
    }

    pub(super) fn residuals(&self, state: &[f64], rows: &ArrayRef2<f64>) -> Array2<f64> {
        &rows.slice(s![.., self.pooling.design.regressors.len()..])
            - self.contributions(state, rows).dot(&self.pooling.terms.equations.t())
    }

    fn draw_parameters(
        &mut self,
        rows: &Array2<f64>,
        sizes: &Array1<f64>,
        spread: &Spread,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (pooling, own) = (&*self.pooling, &mut state[self.parameters_at.clone()]);
        let Some(block) = &mut self.drift else {
            own.copy_from_slice(&pooling.draw_parameters(rows, sizes, spread, step.rng())?);
            return Ok(());
        };
        let (loadings, variances, responses) = pooling.whitened(rows, sizes, spread)?;
        block.update(&loadings, &variances, &responses, own, step)
    }

    /// Runs the VAR on from the last rows of `before`, with a row of parameters for each period.
    pub(super) fn run(
        &self,
        before: &ArrayRef2<f64>,
        parameters: &[&[f64]],
        spread: &Spread,
        rng: &mut Stream,
    ) -> Result<Simulated> {
        let (design, terms) = (&self.pooling.design, &self.pooling.terms);
        let mut path =
            normals((parameters.len(), design.variables()), rng).dot(&lower_root(&spread.covariance)?.t());
        let lagged = before.slice(s![..;-1, ..]).into_iter().take(design.lagged()).copied();
        let mut x = Array1::from_iter(lagged.chain([1.0])).insert_axis(Axis(0));
        let (mut means, mut variances) = (Array2::zeros(path.dim()), Array2::zeros(path.dim()));
        for (t, (mut row, parameters)) in path.rows_mut().into_iter().zip(parameters).enumerate() {
            let inflation = spread.inflation(&self.sizes(&x))[0];
            means.row_mut(t).assign(&terms.weighted(parameters).dot(&terms.indices(&x).row(0)));
            variances.row_mut(t).scaled_add(inflation, &spread.covariance.diag());
            row *= inflation.sqrt();
            row += &means.row(t);
            let next = concatenate![
                Axis(0),
                row.view(),
                x.slice(s![0, ..design.lagged() - row.len()]),
                aview1(&[1.0])
            ];
            x = next.insert_axis(Axis(0));
        }
        Ok(Simulated { path, means, variances })
    }

    fn state(&self, parameters: Vec<f64>, spread: &Spread, first: &Array2<f64>) -> Vec<f64> {
        let gaps = self
            .gaps
            .0
            .iter()
            .map(|&cell| first.get(cell).copied().unwrap_or(self.pooling.design.data.values()[cell]));
        parameters.into_iter().chain(self.pooling.pack(spread)).chain(gaps).collect()
    }

    fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let (design, spread) = (&self.pooling.design, self.pooling.first_spread(rng)?);
        let mut parameters =
            self.pooling.draw_parameters(&design.rows, &self.sizes(&design.rows), &spread, rng)?;
        if let Some(block) = &self.drift {
            parameters = block.start(&parameters, design.periods(), rng)?;
        }
        Ok(self.state(parameters, &spread, &Array2::zeros((0, 0))))
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<PanelPosterior> {
        let (draws, kept) = self.layout.finish(self, run)?;
        Ok(PanelPosterior { model: self.clone().into(), draws: draws.into(), kept })
    }
}

/// Simulated data keep the periods that are conditioned on.
impl Generative for PanelVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (pooling, mut parameters) = (&*self.pooling, vec![0.0; self.parameters_at.len()]);
        match &self.drift {
            Some(block) => parameters = block.draw_prior(pooling.design.periods(), rng)?,
            None => pooling.prior.draw(&mut parameters, rng),
        }
        let spread = pooling.draw_prior_spread(rng)?;
        Ok(ChainState::new(self.state(
            parameters,
            &spread,
            &pooling.hidden.draw_first(pooling.design.lags, rng),
        )))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let (state, design) = (parameters.checked(self.layout.width)?, &self.pooling.design);
        let first = self.completed(state).slice_move(s![..design.lags, ..]);
        let parameters: Vec<_> = (0..design.periods()).map(|t| self.parameters(state, t)).collect();
        let path = self.run(&first, &parameters, &self.spread(state), rng)?.path;
        like(&self.pooling.hidden.data, concatenate![Axis(0), first, path])
    }
}
