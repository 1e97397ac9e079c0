//! Shocks that their switching variances identify.

use macrobayes_mcmc::Draws;
use ndarray::{Array1, Array2, Axis, s};

use super::system::{System, VARIANCE};
use crate::ModelError;
use crate::analysis::{LabelledArray, collect, stream_of_draw};
use crate::blocks::Observations;
use crate::dense::{gram, product};
use crate::error::Result;
use crate::switching::SwitchingPosterior;
use crate::switching::equations::{GibbsState, put};
use crate::switching::layout::Layout;
use crate::switching::markov::Markov;
use crate::switching::posterior::analysed;
use crate::var::{CHECKED_DRAWS, Completable, PairRotation, check_table, shock_pairs};

/// Here no equation switches, and each has variances.
impl System {
    /// The weights of all columns of `[X Y]` in each shock.
    fn all_weights(&self, layout: &Layout, values: &[f64]) -> Array2<f64> {
        let (n, first) = (self.equations.len(), &self.equations[0]);
        let mut all = Array2::zeros((first.columns.len() - first.free.len() + n, n));
        for (j, equation) in self.equations.iter().enumerate() {
            equation
                .columns
                .iter()
                .zip(equation.weights(layout, values, 0))
                .for_each(|(&r, x)| all[[r, j]] = x);
        }
        all
    }

    fn set_weights(&self, layout: &Layout, j: usize, weights: &Array1<f64>, values: &mut [f64]) {
        let [lagged, current] = self.equations[j].ranges(layout, 0);
        put(&mut values[current], self.equations[j].free.iter().map(|i| weights[lagged.len() + i]));
        put(&mut values[lagged], weights.iter().map(|x| -x));
    }

    pub(super) fn relabel(&self, layout: &Layout, relabelling: &[(usize, f64)], values: &mut [f64]) {
        if relabelling.iter().enumerate().all(|(j, &own)| own == (j, 1.0)) {
            return;
        }
        let (weights, before) = (self.all_weights(layout, values), values.to_vec());
        for (j, &(from, sign)) in relabelling.iter().enumerate() {
            self.set_weights(layout, j, &(&weights.column(from) * sign), values);
            for first in (0..layout.copies(VARIANCE)).map(|copy| layout.copy(VARIANCE, copy).start) {
                values[first + j] = before[first + from];
            }
        }
    }

    /// Gives the shocks their fixed order, if they can change places.
    pub(super) fn put_in_order(&self, layout: &Layout, values: &mut [f64]) {
        if let Some(labels) = &self.labels {
            self.relabel(layout, &labels.fixed(&self.contemporaneous(layout, values, 0)), values);
        }
    }

    /// Turns two equations into each other, given the `data` of each state.
    pub(super) fn rotate(
        &self,
        layout: &Layout,
        data: &[Observations],
        pair: [usize; 2],
        gibbs: &mut GibbsState<'_>,
    ) {
        let (weights, mut rotation) =
            (self.all_weights(layout, gibbs.values).select(Axis(1), &pair), PairRotation::default());
        for (state, own) in data.iter().enumerate() {
            let products = gram(&product(&own.root, &weights));
            let precisions = pair.map(|j| self.equations[j].sd(layout, gibbs.values, state).powi(-2));
            rotation.add(precisions, [products[[0, 0]], products[[1, 1]]], products[[0, 1]]);
        }
        let turned = weights.dot(&rotation.draw(gibbs.rng));
        (0..2).for_each(|i| {
            self.set_weights(layout, pair[i], &turned.slice(s![.., i]).to_owned(), gibbs.values)
        });
    }
}

impl Markov {
    /// Its equations, if the variances must identify their shocks.
    pub(in crate::switching) fn identified_by_variances(&self) -> Option<&System> {
        self.frame.equations.with_switching_variances().filter(|system| system.labels.is_some())
    }

    /// The draws with such shocks in the order of their centre. Unless the user has chosen, regimes are then ordered by
    /// the shock whose variance changes most, since one may not change at all.
    pub(in crate::switching) fn align(&mut self, draws: Draws) -> Draws {
        let frame = self.frame.clone();
        let Some(system @ System { labels: Some(labels), .. }) = frame.equations.with_switching_variances()
        else {
            return draws;
        };
        let (layout, matrix) =
            (&*frame.layout, |values: &[f64]| system.contemporaneous(&frame.layout, values, 0));
        let few = analysed(&draws, CHECKED_DRAWS).unwrap_or_default();
        let matrices = Vec::from_iter(few.iter().map(|values| matrix(values)));
        let Some(Ok(alignment)) = (!few.is_empty()).then(|| labels.alignment(&matrices)) else {
            return draws;
        };
        let mut spreads = vec![0.0; frame.shocks.len()];
        for (values, matrix) in few.iter().zip(&matrices) {
            for (spread, (from, _)) in spreads.iter_mut().zip(alignment.nearest(matrix)) {
                *spread += (0..layout.copies(VARIANCE))
                    .map(|copy| values[layout.copy(VARIANCE, copy).start + from].ln().powi(2))
                    .sum::<f64>();
            }
        }
        let widest =
            (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or_default();
        let keys = self
            .chains
            .iter_mut()
            .filter_map(|chain| chain.key.as_mut().filter(|_| !system.has_chosen_order));
        keys.for_each(|key| *key = (VARIANCE, widest));
        let mut draws = draws.relabelled(&|values| {
            system.relabel(layout, &alignment.nearest(&matrix(values)), values);
            self.sort(values);
        });
        alignment.warnings(&matrices, &frame.shocks).into_iter().for_each(|warning| draws.warn(warning));
        draws
    }
}

impl SwitchingPosterior {
    /// For a [`SwitchingSvar`](super::SwitchingSvar) in which only the variances switch: the evidence that each shock's
    /// variance does, and that those of each two are not in proportion. The second is what tells shocks apart that their
    /// zeros do not (Lütkepohl and Woźniak 2020).
    ///
    /// The table has a row for each hypothesis, with its `log_bayes_factor` from the Savage-Dickey ratio over at most 500
    /// draws, the `standard_error` of that, and its `chance` from even odds. If the model relies on a pair whose log Bayes
    /// factor is below 3, the table has a warning, and so have the [`identified`](Self::identified) shocks.
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) for any other model.
    pub fn heteroskedasticity(&self) -> Result<LabelledArray> {
        let lacking = ModelError::NotOffered {
            result: "check of heteroskedasticity, which is for structural VARs in which only the variances switch",
        };
        let system = self.model.frame.equations.with_switching_variances().ok_or(lacking)?;
        let draws = analysed(&self.draws, CHECKED_DRAWS)?;
        let log_ratios = collect("check of heteroskedasticity", draws.len(), |i| {
            let (model, values) = self.model.at_draw(draws[i])?;
            let (frame, path) = (&*model.frame, model.draw_path(values, &mut stream_of_draw(i))?);
            let data = (0..frame.layout.states())
                .map(|state| frame.observations(&path, state))
                .collect::<Result<Vec<_>>>()?;
            let sums = Vec::from_iter(
                system.equations.iter().map(|one| System::squares(&frame.layout, &data, one, values)),
            );
            let alone = sums.iter().map(|own| system.variances.log_savage_dickey(&[own]));
            let pairs = shock_pairs(sums.len())
                .map(|[a, b]| system.variances.log_savage_dickey(&[&sums[a], &sums[b]]));
            Ok(Array1::from_iter(alone.chain(pairs)))
        })?;
        Ok(check_table(&self.model.frame.shocks, &log_ratios, system.labels.is_some()))
    }
}
