//! A VAR with constant parameters after any data.

use std::sync::Arc;

use macrobayes_data::Dataset;
use ndarray::{Array2, ArrayRef2, s};

use super::{Hidden, Identified, ReducedForm, VarPosterior};
use crate::calendar::Aggregate;
use crate::dense::{product, solve_lower};
use crate::design::Design;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, LinearPath, Window};
use crate::spacing::spaced;

type Identify<'a> = dyn Fn(&VarPosterior) -> Result<Identified> + Sync + 'a;

/// The draws of a posterior, and its structural shocks in case some are to meet a scenario.
pub(crate) struct VarDraws<'a> {
    pub(crate) posterior: VarPosterior,
    pub(crate) identify: Box<Identify<'a>>,
}

/// The draws that a forecast uses, each with the impact of any shocks that are to meet a scenario.
pub(crate) struct ChosenShocks(Vec<(usize, Option<Array2<f64>>)>);

impl ChosenShocks {
    /// `count` evenly spaced ones, among `total` draws or those that are identified.
    pub(crate) fn new(
        window: &Window,
        (total, count): (usize, usize),
        identify: impl FnOnce() -> Result<Identified>,
    ) -> Result<Self> {
        if window.shocks.is_none() {
            return Ok(Self(
                spaced(total, if total == 0 { 0 } else { count }).map(|place| (place, None)).collect(),
            ));
        }
        let identified = identify()?;
        let (chosen, impacts) = (window.drivers(identified.shocks())?, identified.impacts());
        let of = |i: usize| {
            (identified.places[i], chosen.as_ref().map(|chosen| impacts.slice(s![i, .., ..]).dot(chosen)))
        };
        Ok(Self(spaced(identified.places.len(), count).map(of).collect()))
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn place(&self, draw: usize) -> usize {
        self.0[draw].0
    }

    /// The shocks as sums of the recursive ones, whose impact is the `root`.
    pub(crate) fn drivers(
        &self,
        draw: usize,
        root: impl FnOnce() -> Result<Array2<f64>>,
    ) -> Result<Option<Array2<f64>>> {
        self.0[draw].1.as_ref().map(|impact| Ok(solve_lower(&root()?, impact))).transpose()
    }
}

impl ReducedForm {
    /// Adds a row to a path that ends with the data's row before `known`, for each row of the regressors that are
    /// not lags.
    pub(super) fn extend(&self, path: &mut LinearPath, known: usize, terms: &ArrayRef2<f64>) -> Result<()> {
        let (root, lagged) = (self.root()?, self.lags * self.variables());
        let constants = product(terms, &self.coefficients.slice(s![lagged.., ..]));
        let (lags, mut impact) = (path.store_lags(&self.coefficients, self.lags), path.store(&root));
        for (t, constants) in constants.rows().into_iter().enumerate() {
            self.volatility.inspect(|volatility| impact = path.store(&(&root * volatility.at(known + t))));
            let first = path.add_var_row(constants.iter().copied(), [lags, impact], path.shocks[t]);
            path.show_from(first);
        }
        Ok(())
    }
}

impl Design {
    /// The regressors that are not lags for the rows of a window from `known` on, with any exogenous series as its
    /// tables have them. The design's data begin `skipped` rows after the window's.
    pub(crate) fn terms_in(&self, window: &Window, known: usize, skipped: usize) -> Result<Array2<f64>> {
        self.with_exogenous_of(&window.tables)?.terms_from(known - skipped, window.end - known)
    }
}

impl Continues for VarDraws<'_> {
    fn sample(&self) -> &Dataset {
        self.posterior.hidden.as_ref().map_or(&self.posterior.design.data, |hidden| &hidden.data)
    }

    fn aggregates(&self) -> &[Aggregate] {
        self.posterior.hidden.as_ref().map_or(&[], |hidden| &hidden.aggregates)
    }

    fn regressors(&self) -> Option<Dataset> {
        self.posterior.design.terms.exogenous.clone()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (posterior, known) = (&self.posterior, window.rows());
        posterior.spaced(1)?;
        let chosen =
            ChosenShocks::new(window, (posterior.count(), posterior.wanted), || (self.identify)(posterior))?;
        let (design, values) = (posterior.design.with_exogenous_of(&window.tables)?, window.data.values());
        let (terms, first) = (design.terms_in(window, known, 0)?, window.first.min(known - design.lags));
        let hidden =
            match values.slice(s![first.., ..]).iter().any(|x| x.is_nan()) || !self.aggregates().is_empty() {
                false => None,
                true => {
                    let mut hidden = Hidden::new(window.data.clone(), self.aggregates().into())?;
                    posterior.hidden.iter().for_each(|own| hidden.first_values.clone_from(&own.first_values));
                    Some((
                        Design::new(hidden.guesses.clone(), design.lags, design.terms.clone())?,
                        Arc::new(hidden),
                    ))
                }
            };
        Ok(Continuation::linear(window.data.names(), chosen.count(), known, move |draw, _| {
            let form = posterior.reduced_form(chosen.place(draw))?;
            let mut path = match &hidden {
                None => window.path_after(known, &values.slice(s![first.., ..]), form.variables()),
                Some((design, hidden)) => {
                    let mut path = LinearPath::new(first);
                    path.add_shocks(window.end - known, form.variables());
                    hidden.add_last_rows(design, &form, first, &mut path).map(|()| path)?
                }
            };
            path.drivers = chosen.drivers(draw, || form.root())?;
            form.extend(&mut path, known, &terms).map(|()| path)
        }))
    }
}
