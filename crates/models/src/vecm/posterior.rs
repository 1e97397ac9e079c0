use std::sync::Arc;

use macrobayes_linalg::solve;
use macrobayes_mcmc::Draws;
use ndarray::{Array2, Axis, s};

use super::Vecm;
use super::form::Parameters;
use crate::analysis::{LabelledArray, LabelledAxis, Paths, collect};
use crate::design::Design;
use crate::error::{Result, require};
use crate::var::{VarPosterior, var_posterior};

/// The posterior of a [`Vecm`]. It dereferences to the [`VarPosterior`] of the VAR in levels.
#[derive(Clone, Debug)]
pub struct VecmPosterior {
    pub(super) model: Arc<Vecm>,
    var: VarPosterior,
}

var_posterior!(Vecm, VecmPosterior);

impl Vecm {
    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, draws: Draws) -> Result<VecmPosterior> {
        let shape = self.shape.clone();
        let mut var = VarPosterior::of(self, &self.shape.design, draws, move |values| {
            Ok(shape.levels(&shape.unpack(values)))
        })?;
        var.integrated = self.shape.rank < self.shape.design.variables();
        Ok(VecmPosterior { model: self.clone().into(), var: var.hiding_any(&self.gaps) })
    }
}

impl VecmPosterior {
    /// Sets how many draws the analyses use.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { var: self.var.with_analysis_draws(count), ..self }
    }

    fn over_draws(
        &self,
        names: Vec<String>,
        analyse: impl Fn(&Design, Parameters) -> Result<Array2<f64>> + Sync,
    ) -> Result<Paths> {
        let places = self.var.analysed()?;
        let draws = collect("decomposition", places.len(), |i| {
            let design = self.var.design_at(places[i], &self.var.reduced_form(places[i])?)?;
            analyse(&design, self.model.shape.unpack(self.var.values(places[i])?))
        })?;
        Ok(Paths::new(names, self.model.shape.design.timeline(), draws))
    }

    /// The cointegration vectors, with the identity on top, by `variable`, `relation` and `statistic`: the
    /// median `q50`, and then `q05`, `q16`, `q84` and `q95`. They are ratios, whose means need not exist.
    ///
    /// # Errors
    /// If the rank is 0, or there is no draw.
    pub fn cointegration(&self) -> Result<LabelledArray> {
        let shape = &self.model.shape;
        require(shape.rank > 0, "cointegration rank", "at least 1")?;
        let draws =
            collect("cointegration vector", self.count(), |draw| Ok(shape.unpack(self.values(draw)?).beta))?;
        let names =
            shape.design.names().iter().map(String::as_str).chain(shape.restricted.then_some("constant"));
        let axes = vec![LabelledAxis::new("variable", names), LabelledAxis::new("relation", 1..=shape.rank)];
        let table = LabelledArray::new(draws, axes)?.summary(&[])?;
        Ok(table.select(LabelledAxis::STATISTIC, ["q50", "q05", "q16", "q84", "q95"])?.with_note(
            "Read beta by its median, q50. Its mean and sd need not exist, and those of the draws may be far off.",
        ))
    }

    /// `beta' y[t]` over the sample, with any restricted constant. Each relation is named after the
    /// variable that it is normalised on.
    pub fn relations(&self) -> Result<Paths> {
        let (design, n) = (&self.model.shape.design, self.model.shape.design.variables());
        self.over_draws(design.names()[..self.model.shape.rank].into(), |design, Parameters { beta, .. }| {
            Ok(design.y().dot(&beta.slice(s![..n, ..])) + beta.slice(s![n.., ..]).sum_axis(Axis(0)))
        })
    }

    /// Each variable's part that the common stochastic trends make up: the random walk, with any
    /// drift, of the Granger representation. Its level is such that the cycles average zero.
    pub fn common_trends(&self) -> Result<Paths> {
        self.over_draws(self.model.shape.design.names().into(), |design, parameters| {
            Ok(&design.y() - self.cycle(design, &parameters)?)
        })
    }

    /// The data less their [`common_trends`](Self::common_trends).
    pub fn cycles(&self) -> Result<Paths> {
        self.over_draws(self.model.shape.design.names().into(), |design, parameters| {
            self.cycle(design, &parameters)
        })
    }

    /// The trend is `C (y[t] - Gamma[1] y[t-1] - ...)`, where Granger's `C` is the first block of the
    /// inverse of `[I - sum(Gamma), alpha; beta', 0]`. Here all of that is transposed.
    fn cycle(&self, design: &Design, parameters: &Parameters) -> Result<Array2<f64>> {
        let (n, r) = (design.variables(), self.model.shape.rank);
        let lags = parameters.short_run.slice(s![..design.lagged() - n, ..]);
        let mut bordered = Array2::zeros((n + r, n + r));
        let persistence = lags.axis_chunks_iter(Axis(0), n).fold(Array2::<f64>::eye(n), |sum, lag| sum - lag);
        bordered.slice_mut(s![..n, ..n]).assign(&persistence);
        bordered.slice_mut(s![..n, n..]).assign(&parameters.beta.slice(s![..n, ..]));
        bordered.slice_mut(s![n.., ..n]).assign(&parameters.adjustment);
        let granger = solve(&bordered, &Array2::eye(n + r))?.slice_move(s![..n, ..n]);
        let cycle =
            &design.y() - (&design.y() - design.x().slice(s![.., ..lags.nrows()]).dot(&lags)).dot(&granger);
        Ok(&cycle - cycle.sum_axis(Axis(0)) / cycle.nrows() as f64)
    }
}
