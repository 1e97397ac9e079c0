//! The equations of an autoregression around a switching mean, and their sweep.

use macrobayes_distributions::{InverseWishart, Stream};
use ndarray::{Array2, Axis, aview1, concatenate, s};

use crate::blocks::{Normals, draw_covariance};
use crate::dense::{gram, pack_symmetric, unpack, unpack_symmetric};
use crate::error::Result;
use crate::switching::equations::{Equations, GibbsState, Structure, put, rows_where};
use crate::switching::form::Form;
use crate::switching::layout::Layout;

const MEAN: usize = 0;
const LAGS: usize = 1;
const COVARIANCE: usize = 2;
/// The last two are the coefficients of the further [terms](Deviations::terms) of the mean.
const GROWTH: usize = 3;
const REGRESSION: usize = 4;

#[derive(Debug)]
pub(super) struct Deviations {
    /// Of all regimes' means, then of any growth rates, then of any regressors' coefficients.
    pub(super) means: Normals,
    pub(super) lags: Normals,
    pub(super) covariance: InverseWishart,
    pub(super) scale: Array2<f64>,
    pub(super) nu: f64,
    pub(super) has_trend: bool,
    /// By row of the data.
    pub(super) regressors: Array2<f64>,
}

/// The places of what the prior of the means covers.
fn mean_places(layout: &Layout) -> impl Iterator<Item = usize> {
    layout.all(MEAN).chain(layout.all(GROWTH).start..layout.width)
}

impl Deviations {
    /// By row of the data: with a trend, the periods so far in each regime, and then the regressors.
    fn terms(&self, layout: &Layout, path: &[usize]) -> Array2<f64> {
        let regimes = if self.has_trend { layout.counts[0] } else { 0 };
        let mut counts =
            Array2::from_shape_fn((path.len(), regimes), |(t, k)| f64::from(layout.regime(0, path[t]) == k));
        counts.accumulate_axis_inplace(Axis(0), |before, now| *now += before);
        concatenate![Axis(1), counts, self.regressors]
    }

    /// Each whitened error is linear in the means of all regimes.
    fn update_means(
        &self,
        frame: &Structure,
        forms: &[Form],
        (path, terms): (&[usize], &Array2<f64>),
        gibbs: &mut GibbsState<'_>,
    ) -> Result<()> {
        let (design, layout, n) = (&frame.design, &frame.layout, frame.design.variables());
        let mut own_lags = forms[0].coefficients.clone();
        own_lags.slice_mut(s![design.lagged().., ..]).fill(0.0);
        let (errors, further) = (design.residuals(&own_lags), layout.all(MEAN).len());
        let lagged = forms[0].coefficients.slice(s![..design.lagged(), ..]);
        let effects: Vec<Array2<f64>> = forms.iter().map(|form| form.whitening.dot(&lagged.t())).collect();
        let starts: Vec<usize> = (0..forms.len()).map(|state| layout.of(MEAN, state).start).collect();
        let (mut equations, mut x) = (self.means.equations(), vec![0.0; self.means.0.len()]);
        for (t, states) in path.windows(design.lags + 1).enumerate() {
            let (now, past) = (states[design.lags], &states[..design.lags]);
            for i in 0..n {
                x.fill(0.0);
                (0..n).for_each(|j| x[starts[now] + j] = forms[now].whitening[[i, j]]);
                for (lag, &state) in past.iter().rev().enumerate() {
                    (0..n).for_each(|j| x[starts[state] + j] -= effects[now][[i, lag * n + j]]);
                }
                for (place, x) in x[further..].iter_mut().enumerate() {
                    let (term, j) = (|lag: usize| terms[[t + design.lags - lag, place / n]], place % n);
                    let past: f64 =
                        (0..design.lags).map(|lag| effects[now][[i, lag * n + j]] * term(lag + 1)).sum();
                    *x = forms[now].whitening[[i, j]] * term(0) - past;
                }
                equations.add(&x, (0..n).map(|j| forms[now].whitening[[i, j]] * errors[[t, j]]).sum(), 1.0);
            }
        }
        mean_places(layout)
            .zip(equations.draw(gibbs.rng)?)
            .for_each(|(place, value)| gibbs.values[place] = value);
        gibbs.settle();
        Ok(())
    }
}

/// The lags and the current values less their means, for each copy of the covariance.
fn deviations(frame: &Structure, values: &[f64], path: &[usize], terms: &Array2<f64>) -> Vec<Array2<f64>> {
    let (design, layout, n) = (&frame.design, &frame.layout, frame.design.variables());
    let means: Vec<&[f64]> = (0..layout.states()).map(|state| &values[layout.of(MEAN, state)]).collect();
    let slopes = &values[layout.all(GROWTH).start..layout.width];
    let further = |t: usize, i: usize| {
        (0..terms.ncols()).map(|term| terms[[t, term]] * slopes[term * n + i]).sum::<f64>()
    };
    let gaps: Vec<f64> = design
        .data
        .values()
        .indexed_iter()
        .map(|((t, i), y)| y - means[path[t]][i] - further(t, i))
        .collect();
    let mut rows = Vec::with_capacity(design.periods() * (design.lags + 1) * n);
    for t in design.lags..design.end() {
        (1..=design.lags).chain([0]).for_each(|lag| rows.extend_from_slice(&gaps[(t - lag) * n..][..n]));
    }
    let rows = Array2::from_shape_vec((design.periods(), design.lagged() + n), rows).expect("whole rows");
    let own = |copy: usize| rows_where(&rows, |t| layout.copy_in(COVARIANCE, path[design.lags + t]) == copy);
    (0..layout.copies(COVARIANCE)).map(own).collect()
}

impl Equations for Deviations {
    fn form(&self, frame: &Structure, values: &[f64], state: usize) -> Result<Form> {
        let (layout, (k, n)) = (&frame.layout, frame.design.shape());
        let (lags, count) = (frame.design.lags, self.regressors.ncols());
        let mut coefficients =
            unpack((k, n), &[&values[layout.all(LAGS)], &vec![0.0; (k - lags * n) * n]].concat());
        // The design ends with the regressors and their lags, whose coefficients follow from the others.
        let (slopes, first) = (unpack((count, n), &values[layout.all(REGRESSION)]), k - count * (lags + 1));
        for lag in (0..=lags).filter(|_| count > 0) {
            let own = match lag {
                0 => slopes.clone(),
                _ => -slopes.dot(&coefficients.slice(s![(lag - 1) * n..lag * n, ..])),
            };
            coefficients.slice_mut(s![first + lag * count..first + (lag + 1) * count, ..]).assign(&own);
        }
        let form = Form::new(coefficients, &unpack_symmetric(n, &values[layout.of(COVARIANCE, state)]))?;
        let own = |part: usize| aview1(&values[layout.of(part, state)]).to_owned();
        Ok(Form { mean: Some(own(MEAN)), growth: self.has_trend.then(|| own(GROWTH)), ..form })
    }

    fn has_trend(&self) -> bool {
        self.has_trend
    }

    fn draw_prior(&self, layout: &Layout, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        let mut means = vec![0.0; self.means.0.len()];
        self.means.draw(&mut means, rng);
        mean_places(layout).zip(means).for_each(|(place, value)| values[place] = value);
        self.lags.draw(&mut values[layout.all(LAGS)], rng);
        for copy in 0..layout.copies(COVARIANCE) {
            put(
                &mut values[layout.copy(COVARIANCE, copy)],
                pack_symmetric(&draw_covariance(&self.scale, self.nu, rng)?),
            );
        }
        Ok(())
    }

    fn log_prior(&self, layout: &Layout, values: &[f64]) -> Result<f64> {
        let normal = self.means.log_density(&Vec::from_iter(mean_places(layout).map(|place| values[place])))
            + self.lags.log_density(&values[layout.all(LAGS)]);
        (0..layout.copies(COVARIANCE)).try_fold(normal, |sum, copy| {
            let covariance = unpack_symmetric(self.scale.nrows(), &values[layout.copy(COVARIANCE, copy)]);
            Ok(sum + self.covariance.log_density(&covariance)?)
        })
    }

    fn update(&self, frame: &Structure, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()> {
        let (layout, shape) = (&frame.layout, (frame.design.lagged(), frame.design.variables()));
        let (forms, terms) = (frame.forms(gibbs.values)?, self.terms(layout, path));
        self.update_means(frame, &forms, (path, &terms), gibbs)?;

        let (groups, mut equations) = (deviations(frame, gibbs.values, path, &terms), self.lags.equations());
        let groups: Vec<_> = groups.iter().map(|rows| rows.view().split_at(Axis(1), shape.0)).collect();
        for (copy, (x, y)) in groups.iter().enumerate() {
            let state =
                (0..forms.len()).find(|&state| layout.copy_in(COVARIANCE, state) == copy).unwrap_or(0);
            equations.add_system(x, y, &gram(&forms[state].whitening));
        }
        let coefficients = unpack(shape, &equations.draw(gibbs.rng)?);
        put(&mut gibbs.values[layout.all(LAGS)], coefficients.iter().copied());
        gibbs.settle();

        for (copy, (x, y)) in groups.iter().enumerate() {
            let scale = gram(&(y - x.dot(&coefficients))) + &self.scale;
            let covariance = draw_covariance(&scale, self.nu + y.nrows() as f64, gibbs.rng)?;
            put(&mut gibbs.values[layout.copy(COVARIANCE, copy)], pack_symmetric(&covariance));
        }
        gibbs.settle();
        Ok(())
    }
}
