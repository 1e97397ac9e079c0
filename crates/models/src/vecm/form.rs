//! The error-correction form of a VAR in levels.

use std::sync::Arc;

use macrobayes_linalg::solve;
use macrobayes_mcmc::Quantity;
use ndarray::{Array2, Axis, concatenate, s};

use crate::ModelError;
use crate::blocks::Observations;
use crate::chain::covariance_quantity;
use crate::dense::{pack_symmetric, unpack, unpack_symmetric};
use crate::design::Design;
use crate::error::Result;
use crate::var::{Frame, ReducedForm};

/// `dy[t]' = z[t]' short_run + x[t]' beta adjustment + u[t]'`.
#[derive(Clone, Debug)]
pub(super) struct Parameters {
    pub(super) beta: Array2<f64>,
    /// `alpha'`.
    pub(super) adjustment: Array2<f64>,
    pub(super) short_run: Array2<f64>,
    pub(super) covariance: Array2<f64>,
}

impl Parameters {
    /// The same model, with the identity on top of `beta`.
    pub(super) fn normalised(self) -> Result<Self> {
        let top = self.beta.slice(s![..self.beta.ncols(), ..]);
        if top.is_empty() {
            return Ok(self);
        }
        let refusal = |_| {
            ModelError::setting(
                "first variables",
                "those that the cointegration vectors can be normalised on",
            )
        };
        Ok(Self {
            beta: solve(&top.t(), &self.beta.t()).map_err(refusal)?.reversed_axes(),
            adjustment: top.dot(&self.adjustment),
            ..self
        })
    }
}

/// `z` holds the lagged differences and the free terms; `x` the lagged levels and any restricted constant.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub(super) design: Arc<Design>,
    pub(super) restricted: bool,
    pub(super) rank: usize,
}

impl Shape {
    /// The numbers of short-run regressors, of rows of `beta`, and of variables.
    pub(super) fn sizes(&self) -> (usize, usize, usize) {
        let (k, n) = self.design.shape();
        (k - n - usize::from(self.restricted), n + usize::from(self.restricted), n)
    }

    /// The short-run regressors, as a prior sees them.
    pub(super) fn frame(&self) -> Frame {
        let levels = Frame::of(&self.design);
        Frame { lags: levels.lags - 1, terms: levels.terms[usize::from(self.restricted)..].into(), ..levels }
    }

    /// `dy` on `[z x]`.
    pub(super) fn observations(&self) -> Result<Observations> {
        let (x, n, lagged) = (self.design.x(), self.design.variables(), self.design.lagged());
        let free = lagged + usize::from(self.restricted);
        let rows = concatenate![
            Axis(1),
            &x.slice(s![.., ..lagged - n]) - &x.slice(s![.., n..lagged]),
            x.slice(s![.., free..]),
            x.slice(s![.., ..n]),
            x.slice(s![.., lagged..free]),
            &self.design.y() - &x.slice(s![.., ..n])
        ];
        Observations::of_rows(&rows, x.ncols())
    }

    pub(super) fn layout(&self) -> Vec<Quantity> {
        let (design, names) = (&self.design, self.design.names());
        let free = design.lagged() + usize::from(self.restricted);
        let differences =
            design.regressors[..design.lagged() - names.len()].iter().map(|name| format!("d {name}"));
        vec![
            Quantity::scalar("beta")
                .axis(names[self.rank..].iter().chain(&design.regressors[design.lagged()..free]))
                .axis(1..=self.rank),
            Quantity::scalar("alpha").axis(names).axis(1..=self.rank),
            Quantity::scalar("short_run")
                .axis(differences.chain(design.regressors[free..].iter().cloned()))
                .axis(names),
            covariance_quantity(names),
        ]
    }

    pub(super) fn width(&self) -> usize {
        let (k, m, n) = self.sizes();
        (m - self.rank + n) * self.rank + k * n + n * (n + 1) / 2
    }

    pub(super) fn pack(&self, parameters: Parameters) -> Result<Vec<f64>> {
        let Parameters { beta, adjustment, short_run, covariance } = parameters.normalised()?;
        let free = beta.slice(s![self.rank.., ..]).into_iter().chain(adjustment.t()).chain(&short_run);
        Ok(free.copied().chain(pack_symmetric(&covariance)).collect())
    }

    pub(super) fn unpack(&self, values: &[f64]) -> Parameters {
        let ((k, m, n), r) = (self.sizes(), self.rank);
        let (free, rest) = values.split_at((m - r) * r);
        Parameters {
            beta: concatenate![Axis(0), Array2::eye(r), unpack((m - r, r), free)],
            adjustment: unpack((n, r), rest).reversed_axes(),
            short_run: unpack((k, n), &rest[n * r..]),
            covariance: unpack_symmetric(n, &rest[n * (r + k)..]),
        }
    }

    /// The VAR in levels.
    pub(super) fn levels(&self, parameters: &Parameters) -> ReducedForm {
        let (n, lagged) = (self.design.variables(), self.design.lagged());
        let long_run = parameters.beta.dot(&parameters.adjustment);
        let [differences, terms] =
            [s![..lagged - n, ..], s![lagged - n.., ..]].map(|rows| parameters.short_run.slice(rows));
        let mut lags =
            concatenate![Axis(0), &long_run.slice(s![..n, ..]) + Array2::<f64>::eye(n), -&differences];
        lags.slice_mut(s![..lagged - n, ..]).scaled_add(1.0, &differences);
        let coefficients = concatenate![Axis(0), lags, long_run.slice(s![n.., ..]), terms];
        ReducedForm::of(self.design.lags, (coefficients, parameters.covariance.clone()))
    }
}
