//! The path of a model whose parameters switch, given its regimes.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::ordered_root;
use macrobayes_statespace::{SimulationSmoother, Start, StateSpace};
use ndarray::{Array, Array1, Array2, Array3, Axis, Dimension, concatenate, s};

use super::slopes::{Inheritance, Slopes};
use crate::ModelError;
use crate::analysis::Simulated;
use crate::dense::normals;
use crate::dsge::analyses::SamplePath;
use crate::dsge::continuation::after_filter;
use crate::dsge::{Dsge, DsgeModel, DsgeStart};
use crate::error::Result;
use crate::forecasting::{LinearPath, StateRow, Window};
use crate::paths::like;

/// The array of the regime of each period.
fn along<D: Dimension>(each: &[Array<f64, D>], regimes: &[usize]) -> Array<f64, D::Larger>
where
    D::Larger: ndarray::RemoveAxis,
{
    ndarray::stack(Axis(0), &Vec::from_iter(regimes.iter().map(|&k| each[k].view())))
        .expect("one shape, and a period")
}

impl Slopes {
    /// The linear model of the `states` given the regimes, and how many unobserved periods it has before the
    /// data: one, so that the first shocks are part of it, unless the start is wide.
    fn given(
        &self,
        regimes: &[usize],
        before: &Inheritance,
        start: DsgeStart,
        states: &[usize],
    ) -> Result<(StateSpace, usize)> {
        let (count, extra) = (self.matrices.len(), usize::from(before.covariance.is_some()));
        let measured = [&regimes[..extra], regimes].concat();
        // A row leads to the next period, so the last is not used.
        let entered = [&measured[1..], &regimes[..1]].concat();
        let mut model =
            StateSpace::new(states.len(), self.matrices[0].intercept.len(), self.roots[0].ncols());
        let of = |part: &dyn Fn(usize) -> Array2<f64>, regimes: &[usize]| {
            along(&Vec::from_iter((0..count).map(part)), regimes)
        };
        let transition =
            |k: usize| self.solution.transition(k).select(Axis(0), states).select(Axis(1), states);
        model.set_transition(&of(&transition, &entered))?;
        model.set_shock_loadings(&of(&|k| self.impact(k).select(Axis(0), states), &entered))?;
        model.set_loadings(&of(&|k| self.matrices[k].loadings.select(Axis(1), states), &measured))?;
        model.set_measurement_covariance(&of(
            &|k| self.matrices[k].measurement_covariance.clone(),
            &measured,
        ))?;
        let constants = Vec::from_iter((0..count).map(|k| self.solution.constant(k).select(Axis(0), states)));
        model.set_state_intercept(&along(&constants, &entered))?;
        let intercepts = Vec::from_iter(self.matrices.iter().map(|own| own.intercept.clone()));
        model.set_measurement_intercept(&along(&intercepts, &measured))?;
        model.set_start(match &before.covariance {
            Some(covariance) => Start::known(
                &before.mean.select(Axis(0), states),
                &covariance.select(Axis(0), states).select(Axis(1), states),
            ),
            None => self.first(regimes[0], before, start, states),
        })?;
        Ok((model, extra))
    }

    /// The reported variables where the deviations are zero, in the period at place `t`.
    fn levels(&self, model: &DsgeModel, regime: usize, t: usize) -> Array1<f64> {
        let own = &self.matrices[regime];
        let level = |(i, observable): (usize, &Option<usize>)| {
            observable.map_or_else(|| own.level[i], |j| own.intercept[j] + own.trend[j] * (t + 1) as f64)
        };
        model.shared.measured_by.iter().enumerate().map(level).collect()
    }

    /// The law of a window from row `known` on, given a draw of the regimes.
    pub(in crate::dsge) fn law(
        &self,
        dsge: &Dsge,
        window: &Window,
        known: usize,
        rng: &mut Stream,
    ) -> Result<LinearPath> {
        if window.is_announced {
            return Err(ModelError::NotOffered { result: "announced shocks, since its parameters switch" });
        }
        let (mut regimes, states, model) = (self.filter(dsge)?.draw_regimes(rng), self.states(), &dsge.model);
        regimes.extend(self.transitions.after(regimes[regimes.len() - 1], window.end - regimes.len(), rng));
        let before = self.inheritances(dsge.start)?.swap_remove(regimes[0]);
        let (system, extra) = self.given(&regimes[..known], &before, dsge.start, &states)?;
        let (data, trend) = (window.data.values(), &self.matrices[0].trend);
        let deviations = Array2::from_shape_fn((extra + known, data.ncols()), |(t, i)| {
            t.checked_sub(extra).map_or(f64::NAN, |t| data[[t, i]] - trend[i] * (t + 1) as f64)
        });
        let to_variables = Array2::eye(before.mean.len()).select(Axis(1), &states);
        let (mut path, mut state) = after_filter(&system, &deviations, &to_variables, known)?;
        let blocks = Vec::from_iter(self.matrices.iter().enumerate().map(|(k, own)| {
            let (system, root) = (self.lasting(model, k), ordered_root(&own.measurement_covariance));
            let errors = Array2::from_shape_fn((system.loadings.nrows(), root.ncols()), |(i, j)| {
                model.shared.measured_by[i].map_or(0.0, |observable| root[[observable, j]])
            });
            StateRow::new(&mut path, [&system.transition, &system.impact, &system.loadings, &errors])
        }));
        path.add_shocks(window.end - known, self.roots[0].ncols());
        path.drivers = window.drivers(model.shocks())?;
        for (t, &k) in regimes.iter().enumerate().skip(known) {
            let constants = [self.solution.constant(k).to_vec(), self.levels(model, k, t).to_vec()];
            state = path.add_state_row(blocks[k], [state, path.shocks[t - known]], &constants, None);
        }
        Ok(path)
    }

    /// Draws data like those of `dsge`, in these regimes.
    pub(super) fn simulate(&self, dsge: &Dsge, regimes: &[usize], rng: &mut Stream) -> Result<Dataset> {
        let before = &self.inheritances(dsge.start)?[regimes[0]];
        let (model, extra) = self.given(regimes, before, dsge.start, &self.states())?;
        let (path, trend) = (model.simulate(extra + regimes.len(), rng)?, &self.matrices[0].trend);
        let series = path.series().slice_move(s![extra.., ..]);
        like(
            &dsge.data,
            Array2::from_shape_fn(series.dim(), |(t, i)| series[[t, i]] + trend[i] * (t + 1) as f64),
        )
    }
}

/// A draw of the regimes, states and shocks that account for the data.
pub(super) struct SwitchingPath {
    model: DsgeModel,
    slopes: Slopes,
    regimes: Vec<usize>,
    /// The mean of the variables before the sample.
    before: Array1<f64>,
    /// What the first period's variables have beyond their mean and their shocks.
    inherited: Array1<f64>,
    /// The variables in the last period. Only those that matter to the data are set.
    last: Array1<f64>,
    /// In standard deviations.
    shocks: Array2<f64>,
    /// The measurement errors; zero where a value is missing.
    errors: Array2<f64>,
}

impl SwitchingPath {
    pub(super) fn draw(dsge: &Dsge, slopes: Slopes, rng: &mut Stream) -> Result<Self> {
        let (regimes, states) = (slopes.filter(dsge)?.draw_regimes(rng), slopes.states());
        let before = slopes.inheritances(dsge.start)?.swap_remove(regimes[0]);
        let (model, extra) = slopes.given(&regimes, &before, dsge.start, &states)?;
        let mut errors = slopes.detrended(dsge);
        let padded = concatenate![Axis(0), Array2::from_elem((extra, errors.ncols()), f64::NAN), errors];
        let mut smoother = SimulationSmoother::new();
        let path = smoother.draw_states_and_shocks(&model, &padded.as_standard_layout(), rng)?;
        let variables = |t: usize| {
            let mut all = Array1::zeros(before.mean.len());
            states.iter().zip(path.states().row(t)).for_each(|(&j, &value)| all[j] = value);
            all
        };
        let (shocks, inherited) = if let DsgeStart::Wide(variance) = dsge.start {
            // As in the plain model, the first shocks are their regression on the first state.
            let (impact, mean) = (slopes.impact(regimes[0]), slopes.expected(regimes[0], &before.mean));
            let mut gap = variables(0);
            states.iter().for_each(|&j| gap[j] -= mean[j]);
            let first = gap.dot(&impact) / variance;
            let effect = impact.dot(&first);
            states.iter().for_each(|&j| gap[j] -= effect[j]);
            (concatenate![Axis(0), first.insert_axis(Axis(0)), path.shocks()], gap)
        } else {
            (
                path.shocks().to_owned(),
                slopes.solution.transition(regimes[0]).dot(&(variables(0) - &before.mean)),
            )
        };
        for (t, mut row) in errors.rows_mut().into_iter().enumerate() {
            let own = &slopes.matrices[regimes[t]];
            row -= &(own.loadings.dot(&variables(extra + t)) + &own.intercept);
            let each = row.iter_mut().zip(own.measurement_covariance.diag());
            each.filter(|(error, variance)| error.is_nan() || **variance == 0.0)
                .for_each(|(error, _)| *error = 0.0);
        }
        let (model, last) = (dsge.model.clone(), variables(extra + regimes.len() - 1));
        Ok(Self { model, slopes, regimes, before: before.mean, inherited, last, shocks, errors })
    }

    /// Moves values of the observables to their places among the reported variables.
    fn as_reported(&self, observed: impl Fn(usize) -> f64) -> Array1<f64> {
        self.model.shared.measured_by.iter().map(|place| place.map_or(0.0, &observed)).collect()
    }

    fn systems(&self) -> Vec<crate::analysis::LinearSystem> {
        (0..self.slopes.roots.len()).map(|regime| self.slopes.lasting(&self.model, regime)).collect()
    }
}

impl SamplePath for SwitchingPath {
    fn shocks(&self) -> Array2<f64> {
        let own = |(t, j): (usize, usize)| self.slopes.roots[self.regimes[t]].row(j).dot(&self.shocks.row(t));
        Array2::from_shape_fn(self.shocks.dim(), own)
    }

    fn variables(&self) -> Array2<f64> {
        self.decomposition().slice(s![.., .., ..-1]).sum_axis(Axis(2))
    }

    fn decomposition(&self) -> Array3<f64> {
        let (systems, shocks, count) = (self.systems(), self.shocks(), self.shocks.ncols());
        let mut parts = Array3::zeros((self.regimes.len(), self.model.shared.reported.len(), count + 3));
        // A column for each shock, the initial state and the constants.
        let mut states = Array2::zeros((self.last.len(), count + 2));
        states.column_mut(count + 1).assign(&self.before);
        for (t, (mut part, &k)) in parts.outer_iter_mut().zip(&self.regimes).enumerate() {
            states = systems[k].transition.dot(&states);
            states
                .slice_mut(s![.., ..count])
                .scaled_add(1.0, &(&self.slopes.solution.impact(k) * &shocks.row(t)));
            states.column_mut(count).scaled_add(f64::from(t == 0), &self.inherited);
            states.column_mut(count + 1).scaled_add(1.0, &self.slopes.solution.constant(k));
            part.slice_mut(s![.., ..count + 2]).assign(&systems[k].loadings.dot(&states));
            part.column_mut(count + 1).scaled_add(1.0, &self.slopes.levels(&self.model, k, t));
            part.column_mut(count + 2).assign(&self.as_reported(|j| self.errors[[t, j]]));
        }
        parts
    }

    fn forecast(&self, horizon: usize, rng: &mut Stream) -> Simulated {
        let (systems, end, n) = (self.systems(), self.regimes.len(), self.last.len());
        let regimes = self.slopes.transitions.after(self.regimes[end - 1], horizon, rng);
        let [shocks, errors] =
            [self.shocks.ncols(), self.errors.ncols()].map(|count| normals((horizon, count), rng));
        let [mut path, mut means, mut variances] =
            [(); 3].map(|()| Array2::zeros((horizon, systems[0].loadings.nrows())));
        let (mut state, mut mean, mut covariance) =
            (self.last.clone(), self.last.clone(), Array2::zeros((n, n)));
        for (t, &k) in regimes.iter().enumerate() {
            let (system, noise) = (&systems[k], &self.slopes.matrices[k].measurement_covariance);
            state = self.slopes.expected(k, &state) + system.impact.dot(&shocks.row(t));
            mean = self.slopes.expected(k, &mean);
            covariance = system.transition.dot(&covariance).dot(&system.transition.t())
                + system.impact.dot(&system.impact.t());
            let (levels, errors) =
                (self.slopes.levels(&self.model, k, end + t), ordered_root(noise).dot(&errors.row(t)));
            path.row_mut(t)
                .assign(&(system.loadings.dot(&state) + &levels + self.as_reported(|j| errors[j])));
            means.row_mut(t).assign(&(system.loadings.dot(&mean) + levels));
            let own = (system.loadings.dot(&covariance) * &system.loadings).sum_axis(Axis(1)).abs();
            variances.row_mut(t).assign(&(own + self.as_reported(|j| noise[[j, j]])));
        }
        Simulated { path, means, variances }
    }
}
