use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::Step;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2};

use super::{CoefficientLikelihood, Observations};
use crate::chain::redraw;
use crate::dense::{gram, normal_from_precision, normals, product};
use crate::error::{Result, check_shape, require};

/// The most free coefficients that are drawn in one block.
const MOST_AT_ONCE: usize = 150;

/// The most whose joint precision is ever formed, for a marginal likelihood.
const MOST_IN_MEMORY: usize = 5000;

/// A coefficient's regressor and equation.
type Place = (usize, usize);

/// A test of the coefficients, which cuts their prior.
pub(crate) type Region<'a> = &'a (dyn Fn(&Array2<f64>) -> bool + Sync);

/// The coefficients of several equations given the error covariance, under independent normal
/// priors. A coefficient whose standard deviation is zero is held at its mean.
///
/// Up to 150 free coefficients are drawn at once. More are drawn equation by equation, each given
/// the residuals of all the others (Carriero, Chan, Clark and Marcellino 2022).
#[derive(Clone, Debug, PartialEq)]
pub struct IndependentRegression {
    mean: Array2<f64>,
    sd: Array2<f64>,
    at_once: bool,
}

impl IndependentRegression {
    /// From each coefficient's prior mean and standard deviation.
    pub fn new(mean: &ArrayRef2<f64>, sd: &ArrayRef2<f64>) -> Result<Self> {
        check_shape("prior standard deviations", sd.shape(), mean.shape())?;
        let valid = mean.iter().chain(sd).all(|x| x.is_finite()) && sd.iter().all(|&x| x >= 0.0);
        require(valid, "prior means and standard deviations", "finite, and the latter not negative")?;
        let at_once = sd.iter().filter(|&&x| x > 0.0).count() <= MOST_AT_ONCE;
        Ok(Self { mean: mean.to_owned(), sd: sd.to_owned(), at_once })
    }

    /// The same free coefficients with other standard deviations.
    pub(super) fn with_sd(&self, sd: Array2<f64>) -> Result<Self> {
        require(sd.sum().is_finite(), "prior standard deviations", "finite")?;
        Ok(Self { mean: self.mean.clone(), sd, at_once: self.at_once })
    }

    /// The prior means.
    pub fn mean(&self) -> ArrayView2<'_, f64> {
        self.mean.view()
    }

    /// The prior standard deviations.
    pub fn sd(&self) -> ArrayView2<'_, f64> {
        self.sd.view()
    }

    /// The free coefficients, row by row.
    pub(crate) fn free(&self) -> impl Iterator<Item = Place> {
        self.sd.indexed_iter().filter(|(_, sd)| **sd > 0.0).map(|(place, _)| place)
    }

    pub(crate) fn draw_prior(&self, rng: &mut Stream) -> Array2<f64> {
        normals(self.mean.dim(), rng) * &self.sd + &self.mean
    }

    fn groups(&self, at_once: bool) -> Vec<Vec<Place>> {
        let mut groups = vec![Vec::new(); if at_once { 1 } else { self.mean.ncols() }];
        self.free().for_each(|place| groups[if at_once { 0 } else { place.1 }].push(place));
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// Moves the `coefficients` so that their conditional posterior is left as it is.
    pub fn update(
        &self,
        coefficients: &mut Array2<f64>,
        covariance: &ArrayRef2<f64>,
        data: &Observations,
        step: &mut Step<'_>,
    ) -> Result<()> {
        self.update_within(None, coefficients, covariance, data, step)
    }

    pub(crate) fn update_within(
        &self,
        region: Option<Region<'_>>,
        coefficients: &mut Array2<f64>,
        covariance: &ArrayRef2<f64>,
        data: &Observations,
        step: &mut Step<'_>,
    ) -> Result<()> {
        check_shape("coefficients", coefficients.shape(), self.mean.shape())?;
        self.update_given(NormalLikelihood::new(coefficients, covariance, data)?, region, coefficients, step)
    }

    /// The same, from the `likelihood` at the `coefficients`.
    pub(crate) fn update_given(
        &self,
        mut likelihood: NormalLikelihood,
        region: Option<Region<'_>>,
        coefficients: &mut Array2<f64>,
        step: &mut Step<'_>,
    ) -> Result<()> {
        for group in self.groups(self.at_once) {
            let (precision, gradient) = likelihood.conditional(self, &group, coefficients)?;
            let draw = |rng: &mut Stream| Ok(moved(coefficients, &group, &precision, &gradient, Some(rng)));
            if let Some(next) = redraw(region, step, draw)? {
                likelihood.follow(&group, coefficients, &next);
                *coefficients = next;
            }
        }
        Ok(())
    }

    /// The conditional posterior of all coefficients. Uncorrelated equations are taken one by one.
    pub(crate) fn given(&self, covariance: &ArrayRef2<f64>, data: &Observations) -> Result<Conditional> {
        let at_once = covariance.indexed_iter().any(|((i, j), &x)| i != j && x != 0.0);
        let fits = !at_once || self.free().count() <= MOST_IN_MEMORY;
        require(fits, "number of free coefficients for Chib's marginal likelihood", "at most 5,000")?;
        let (likelihood, mut mean) =
            (NormalLikelihood::new(&self.mean, covariance, data)?, self.mean.clone());
        let (mut blocks, mut log_ratio) = (Vec::new(), 0.0);
        for group in self.groups(at_once) {
            let (precision, gradient) = likelihood.conditional(self, &group, &self.mean)?;
            mean = moved(&mean, &group, &precision, &gradient, None);
            let penalty =
                |&at: &Place| 0.5 * ((mean[at] - self.mean[at]) / self.sd[at]).powi(2) + self.sd[at].ln();
            log_ratio -= group.iter().map(penalty).sum::<f64>() + 0.5 * precision.log_determinant();
            blocks.push((group, precision));
        }
        Ok(Conditional {
            log_marginal_likelihood: data.log_likelihood(&mean, covariance)? + log_ratio,
            mean,
            blocks,
        })
    }
}

/// The law of the coefficients given a covariance.
pub(crate) struct Conditional {
    mean: Array2<f64>,
    blocks: Vec<(Vec<Place>, Cholesky)>,
    /// The log density of the responses given that covariance alone.
    pub(crate) log_marginal_likelihood: f64,
}

impl Conditional {
    pub(crate) fn draw(&self, rng: &mut Stream) -> Array2<f64> {
        self.blocks.iter().fold(self.mean.clone(), |draw, (group, precision)| {
            moved(&draw, group, precision, &vec![0.0; group.len()], Some(rng))
        })
    }
}

/// A Newton step from `from` reaches the conditional mean; with `rng`, noise is added.
fn moved(
    from: &Array2<f64>,
    group: &[Place],
    precision: &Cholesky,
    gradient: &[f64],
    rng: Option<&mut Stream>,
) -> Array2<f64> {
    let mut to = from.clone();
    group
        .iter()
        .zip(normal_from_precision(precision, gradient.into(), rng))
        .for_each(|(&at, step)| to[at] += step);
    to
}

/// `X' X`, `X' U` at the current coefficients, and the errors' precision.
pub(crate) struct NormalLikelihood {
    squares: Array2<f64>,
    scores: Array2<f64>,
    precision: Array2<f64>,
}

impl NormalLikelihood {
    pub(crate) fn new(
        coefficients: &ArrayRef2<f64>,
        covariance: &ArrayRef2<f64>,
        data: &Observations,
    ) -> Result<Self> {
        check_shape("covariance", covariance.shape(), &[coefficients.ncols(); 2])?;
        let scores = product(&data.x().t(), &data.residuals(coefficients)?);
        Ok(Self { squares: gram(&data.x()), scores, precision: Cholesky::new(covariance)?.inverse() })
    }

    /// The precision of a group given the rest, and the gradient of the log posterior in it.
    fn conditional(
        &self,
        prior: &IndependentRegression,
        group: &[Place],
        coefficients: &Array2<f64>,
    ) -> Result<(Cholesky, Vec<f64>)> {
        let own = |at: Place| prior.sd[at].powi(-2);
        let mut flat = Vec::with_capacity(group.len() * group.len());
        for &(regressor, equation) in group {
            let (squares, weights) = (self.squares.row(regressor), self.precision.row(equation));
            flat.extend(group.iter().map(|&(regressor, equation)| squares[regressor] * weights[equation]));
        }
        let mut precision = Array2::from_shape_vec((group.len(), group.len()), flat).expect("a square");
        precision.diag_mut().iter_mut().zip(group).for_each(|(sum, &at)| *sum += own(at));
        let slope = |&at: &Place| {
            self.scores.row(at.0).dot(&self.precision.row(at.1))
                - own(at) * (coefficients[at] - prior.mean[at])
        };
        Ok((Cholesky::new(&precision)?, group.iter().map(slope).collect()))
    }

    fn follow(&mut self, group: &[Place], from: &Array2<f64>, to: &Array2<f64>) {
        for &at in group {
            self.scores.column_mut(at.1).scaled_add(from[at] - to[at], &self.squares.row(at.0));
        }
    }
}

impl CoefficientLikelihood for NormalLikelihood {
    fn curvatures(&self) -> Array2<f64> {
        Array2::from_shape_fn(self.scores.dim(), |(r, i)| self.squares[[r, r]] * self.precision[[i, i]])
    }

    fn of_equation(&self, i: usize) -> (Array2<f64>, Array1<f64>) {
        (&self.squares * self.precision[[i, i]], self.scores.dot(&self.precision.column(i)))
    }

    fn move_equation(&mut self, i: usize, change: &Array1<f64>) {
        self.scores.column_mut(i).scaled_add(-1.0, &self.squares.dot(change));
    }

    fn move_along(&mut self, direction: &Array2<f64>, choose: &mut dyn FnMut(f64, f64) -> f64) {
        let (change, weighted) = (product(&self.squares, direction), product(direction, &self.precision));
        let with = |other: &Array2<f64>| weighted.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        let distance = choose(with(&change), with(&self.scores));
        self.scores.scaled_add(-distance, &change);
    }
}
