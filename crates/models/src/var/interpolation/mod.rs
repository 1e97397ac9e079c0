//! Moves of all hidden values of one series together, with the VAR's parameters integrated out.
//!
//! Given its hidden values, the data pin down the size of such a series' errors and their covariances with the
//! others; given those, they pin down how rough the values are and how closely they follow the other series. So a
//! Gibbs sampler crawls. Here the series is split as Chow and Lin (1971) split it: a smooth interpolation, a
//! multiple of each other series' deviations from its own, and a remainder. The multiples and the scale of the
//! remainder are then drawn as moves on a group (Liu and Sabatti 2000).

use std::borrow::Cow;

use macrobayes_distributions::Stream;
use macrobayes_linalg::{BandedCholesky, BandedMatrix, Cholesky};
use macrobayes_mcmc::slice_step;
use ndarray::{Array1, Array2, Zip, s};

use super::Bvar;
use super::form::Volatility;
use super::hidden::{Direction, Hidden};
use super::lag_products::{design_products, excess_products, precise_root};
use super::law::Law;
use crate::dense::{add_multiple, gram, norm, orthonormalise, solve_lower};
use crate::design::Design;
use crate::error::Result;

/// The most series that a move follows. Its cost grows as the square of their number.
const MOST_INDICATORS: usize = 12;

/// The moves of one series, under a conjugate prior.
#[derive(Clone, Debug)]
pub(crate) struct Interpolation {
    series: usize,
    /// Its directions after the first lags, with their places among all.
    directions: Vec<(usize, Direction)>,
    /// Of the squared changes of a path, as a quadratic form in the steps along those directions.
    roughness: BandedCholesky,
    /// The other series' deviations, orthonormal in the [coordinates](Self::coordinates).
    indicators: Vec<Array1<f64>>,
    /// The cross-products of the prior's dummy observations.
    prior: Array2<f64>,
    /// Of the posterior.
    degrees_of_freedom: f64,
    /// Any scale of the errors.
    volatility: Option<Volatility>,
}

/// The product of a direction's changes from period to period with those of a path.
fn product_of_changes(direction: Direction, periods: usize, path: impl Fn(usize) -> f64) -> f64 {
    let bend = |t: usize| path(t) - path(t - 1) + if t + 1 < periods { path(t) - path(t + 1) } else { 0.0 };
    direction.cells().map(|(t, sign)| sign * bend(t)).sum()
}

impl Interpolation {
    /// Those of each [mostly hidden](Hidden::is_sparse) series, if the prior lets the parameters be integrated out.
    pub(crate) fn all(var: &Bvar, hidden: &Hidden) -> Result<Vec<Self>> {
        let (Law::Conjugate(prior), None, design) = (&var.law, var.stable, &*var.design) else {
            return Ok(Vec::new());
        };
        let (guesses, dummies) = (hidden.series_at(&[]), gram(&prior.root));
        if !prior.is_symmetric() || precise_root(&(design_products(design, &guesses) + &dummies)).is_none() {
            return Ok(Vec::new());
        }
        let (sparse, dense): (Vec<usize>, Vec<usize>) =
            (0..guesses.len()).partition(|&i| hidden.is_sparse(i));
        let mut all = Vec::new();
        for series in sparse {
            let directions = hidden.directions.iter().copied().enumerate();
            let directions =
                Vec::from_iter(directions.filter(|(_, one)| one.series == series && one.row >= design.lags));
            if directions.len() < 2 {
                continue;
            }
            let mut roughness = BandedMatrix::zeros(directions.len(), 2);
            for (a, &(_, one)) in directions.iter().enumerate() {
                for (entry, (_, other)) in roughness.column_mut(a).iter_mut().zip(&directions[a..]) {
                    let path = |t: usize| other.cells().find(|cell| cell.0 == t).map_or(0.0, |cell| cell.1);
                    *entry = product_of_changes(one, design.end(), path);
                }
            }
            let mut own = Self {
                series,
                directions,
                roughness: BandedCholesky::new(&roughness)?,
                indicators: Vec::new(),
                prior: dummies.clone(),
                degrees_of_freedom: prior.nu + design.periods() as f64,
                volatility: None,
            };
            for &other in dense.iter().take(MOST_INDICATORS.min(own.directions.len() - 1)) {
                let mut indicator = own.coordinates(&guesses[other]);
                if orthonormalise(&mut indicator, &own.indicators).is_some() {
                    own.indicators.push(indicator);
                }
            }
            all.push(own);
        }
        Ok(all)
    }

    /// A path's deviation from the smoothest one that steps can reach, in coordinates whose squares add up to
    /// those of its changes.
    fn coordinates(&self, path: &[f64]) -> Array1<f64> {
        let products =
            self.directions.iter().map(|&(_, one)| product_of_changes(one, path.len(), |t| path[t]));
        let mut coordinates = Vec::from_iter(products);
        self.roughness.solve_lower(&mut coordinates);
        coordinates.into()
    }

    /// The steps that add these to a path's coordinates.
    fn steps(&self, coordinates: &Array1<f64>) -> Vec<f64> {
        let mut steps = coordinates.to_vec();
        self.roughness.solve_upper(&mut steps);
        steps
    }

    /// The number of directions that a change of scale stretches.
    fn remaining(&self) -> f64 {
        (self.directions.len() - self.indicators.len()) as f64
    }

    /// Moves the `steps` of all hidden values so that their law given the data alone stays as it is, at any
    /// hyperparameters of a `state`.
    pub(crate) fn update(
        &self,
        (var, state): (&Bvar, &[f64]),
        hidden: &Hidden,
        steps: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        match self.at(var, hidden, state) {
            Some(moves) => moves.update_with_jacobian(self.remaining(), var, hidden, steps, rng),
            None => Ok(()),
        }
    }

    /// The moves at any hyperparameters of a `state`, unless the cross-products then have too few digits.
    fn at(&self, var: &Bvar, hidden: &Hidden, state: &[f64]) -> Option<Cow<'_, Self>> {
        let Cow::Owned(Law::Conjugate(law)) = var.law_at(state).0 else { return Some(Cow::Borrowed(self)) };
        let (prior, degrees_of_freedom) = (gram(&law.root), law.nu + var.design.periods() as f64);
        precise_root(&(design_products(&var.design, &hidden.series_at(&[])) + &prior))?;
        Some(Cow::Owned(Self {
            prior,
            degrees_of_freedom,
            volatility: var.volatility(state),
            ..self.clone()
        }))
    }

    /// The same, where the Jacobian of a change of scale is this `power` of it.
    fn update_with_jacobian(
        &self,
        power: f64,
        var: &Bvar,
        hidden: &Hidden,
        steps: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let mut paths = hidden.series_at(steps);
        let mut remainder = self.coordinates(&paths[self.series]);
        for unit in &self.indicators {
            let along = unit.dot(&remainder);
            remainder.scaled_add(-along, unit);
        }
        let moves = Vec::from_iter(self.indicators.iter().chain([&remainder]).map(|along| self.steps(along)));
        for sizes in &moves {
            let mut path = vec![0.0; var.design.end()];
            for ((_, one), size) in self.directions.iter().zip(sizes) {
                one.cells().for_each(|(t, sign)| path[t] += sign * size);
            }
            paths.push(path);
        }
        let mut mixture = Mixture::new(self, &var.design, &paths)?;
        // A multiple is known about as well as a slope in a regression with this remainder.
        let width = 8.0 * norm(&remainder) / self.remaining().sqrt();
        for part in 1..moves.len() {
            mixture.draw_weight(part, |log_density| slice_step(0.0, width, log_density, rng));
        }
        mixture.draw_weight(moves.len(), |log_density| {
            let of_log_scale = |u: f64| power * u + log_density(u.exp_m1());
            slice_step(0.0, 6.0 / self.remaining().sqrt(), of_log_scale, rng).exp_m1()
        });
        for (sizes, weight) in moves.iter().zip(&mixture.weights[1..]) {
            self.directions.iter().zip(sizes).for_each(|(&(place, _), size)| steps[place] += weight * size);
        }
        Ok(())
    }
}

/// The marginal likelihood of a VAR in which one series is a weighted sum of parts: itself, and then the paths
/// that follow the VAR's.
struct Mixture {
    weights: Vec<f64>,
    /// The determinants of `X' X` and of `[X Y]' [X Y]`.
    determinants: [Determinant; 2],
}

/// What varies of a determinant of cross-products.
struct Determinant {
    /// Of each part at each lag, less what the other columns explain.
    products: Array2<f64>,
    lags: usize,
    /// In the marginal likelihood.
    power: f64,
}

impl Determinant {
    /// The products of two weighted sums of the parts, made symmetric.
    fn between(&self, left: &[f64], right: &[f64]) -> Array2<f64> {
        let (lags, mut rows) = (self.lags, vec![0.0; self.products.ncols()]);
        let (flat, mut sums) = (self.products.as_slice().unwrap_or_default(), vec![0.0; lags * lags]);
        for (lag, sums) in sums.chunks_exact_mut(lags).enumerate() {
            rows.fill(0.0);
            for (weight, row) in left.iter().zip(flat.chunks_exact(rows.len()).skip(lag).step_by(lags)) {
                add_multiple(&mut rows, *weight, row);
            }
            right
                .iter()
                .zip(rows.chunks_exact(lags))
                .for_each(|(weight, own)| add_multiple(sums, *weight, own));
        }
        Array2::from_shape_fn((lags, lags), |(a, b)| 0.5 * (sums[a * lags + b] + sums[b * lags + a]))
    }
}

impl Mixture {
    fn new(moves: &Interpolation, design: &Design, paths: &[Vec<f64>]) -> Result<Self> {
        let ((k, n), lags, mut all) = (design.shape(), design.lags, design_products(design, paths));
        moves.volatility.inspect(|volatility| all -= &excess_products(design, paths, volatility));
        // Where a column of the VAR's own `[X Y]` stands among those of all paths.
        let widened = |c: usize| c + (c / n).min(lags) * (paths.len() - n);
        moves.prior.indexed_iter().for_each(|((a, b), x)| all[[widened(a), widened(b)]] += x);
        let own = Vec::from_iter((0..lags).map(|lag| lag * n + moves.series).chain([k + moves.series]));
        let others = Vec::from_iter((0..k + n).filter(|c| !own.contains(c)).map(widened));
        let parts = [moves.series].into_iter().chain(n..paths.len());
        let columns =
            parts.clone().flat_map(|part| own.iter().map(move |&c| widened(c) - moves.series + part));
        let columns = Vec::from_iter(columns);
        let block = |rows: &[usize], columns: &[usize]| {
            Array2::from_shape_fn((rows.len(), columns.len()), |(a, b)| all[[rows[a], columns[b]]])
        };
        let explained =
            solve_lower(&Cholesky::new(&block(&others, &others))?.lower(), &block(&others, &columns));
        let given_regressors = block(&columns, &columns) - gram(&explained.slice(s![..k - lags, ..]));
        let given_all = &given_regressors - gram(&explained.slice(s![k - lags.., ..]));
        let lagged = |c: usize| c + c / lags;
        let size = parts.count() * lags;
        let of_lags = Array2::from_shape_fn((size, size), |(a, b)| given_regressors[[lagged(a), lagged(b)]]);
        let nu = moves.degrees_of_freedom;
        Ok(Self {
            weights: (0..=paths.len() - n).map(|part| f64::from(part == 0)).collect(),
            determinants: [
                Determinant { products: of_lags, lags, power: 0.5 * (nu - n as f64) },
                Determinant { products: given_all, lags: lags + 1, power: -0.5 * nu },
            ],
        })
    }

    /// Adds to a part's weight what `draw` makes of the log marginal likelihood as a function of that addition.
    fn draw_weight(&mut self, part: usize, draw: impl FnOnce(&mut dyn FnMut(f64) -> f64) -> f64) {
        let (weights, mut cholesky) = (&self.weights, Cholesky::default());
        let unit = Vec::from_iter((0..weights.len()).map(|other| f64::from(other == part)));
        let mut parabolas = self.determinants.each_ref().map(|one| {
            let level = one.between(weights, weights);
            (level.clone(), [level, one.between(&unit, weights), one.between(&unit, &unit)], one.power)
        });
        let mut log_density = |x: f64| {
            let each = parabolas.iter_mut().map(|(products, [level, slope, bend], power)| {
                let terms = Zip::from(&mut *products).and(&*level).and(&*slope).and(&*bend);
                terms.for_each(|to, level, slope, bend| *to = level + x * (2.0 * slope + x * bend));
                cholesky.factor(products).map_or(f64::NEG_INFINITY, |()| *power * cholesky.log_determinant())
            });
            each.sum()
        };
        self.weights[part] += draw(&mut log_density);
    }
}

#[cfg(test)]
mod joint_tests;
