//! Fat tails: factors on the variances that are new in each period, whatever the law of the covariance is.

use std::ops::Range;

use macrobayes_data::Frequency;
use macrobayes_distributions::functions::{ln_gamma, log_sum_exp};
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream, draw_place};
use macrobayes_mcmc::{Interval, Quantity, slice_step};
use ndarray::Array2;
use rand::RngExt;
use rand::distr::Distribution;

use crate::blocks::draw_variance;
use crate::design::Design;
use crate::error::{Result, require};
use crate::evidence::Integral;
use crate::paths::Layout;
use crate::tvp::factors::{flat_mut, orthogonalise};
use crate::tvp::places::{LogVariances, Places};

/// An outlier multiplies a shock by a whole number from 2 to this, each with the same chance.
const LARGEST_OUTLIER: usize = 20;

#[derive(Clone, Copy, Debug)]
pub(in crate::tvp) enum TailLaw {
    /// One inverse gamma factor for all shocks of a period, with the prior of its degrees of freedom.
    Student(Prior),
    /// A factor for each shock, with the prior of its chance of not being 1.
    Outliers(Prior),
}

impl TailLaw {
    /// One outlier in four years, held as firmly as if seen in ten.
    pub(in crate::tvp) fn usual_outliers(frequency: Frequency) -> Result<Self> {
        let per_year = match frequency {
            Frequency::Annual => 1.0,
            Frequency::Monthly => 12.0,
            Frequency::Weekly => 52.0,
            Frequency::Daily => 260.0,
            _ => 4.0,
        };
        Ok(Self::Outliers(Prior::beta_shapes(2.5, 10.0 * per_year - 2.5)?))
    }

    fn prior(&self) -> &Prior {
        let (Self::Student(prior) | Self::Outliers(prior)) = self;
        prior
    }
}

#[derive(Clone, Debug)]
pub(in crate::tvp) struct Tails {
    law: TailLaw,
    /// The degrees of freedom, or each shock's chance of an outlier. A period has as many factors.
    parameters: Range<usize>,
    /// The logs of the factors, period after period.
    factors: Range<usize>,
    /// The shocks that share a factor.
    sharing: usize,
}

/// The log density of `count` shocks, but for a constant, from the sum of their `squares` and the log of their variance.
fn log_normal(squares: f64, count: f64, log_variance: f64) -> f64 {
    -0.5 * (count * log_variance + squares * (-log_variance).exp())
}

/// The same for shocks that share a Student-t factor.
fn log_student(squares: &[f64], count: f64, nu: f64) -> f64 {
    let constant = ln_gamma(0.5 * (nu + count)) - ln_gamma(0.5 * nu) - 0.5 * count * (0.5 * nu).ln();
    let logs: f64 = squares.iter().map(|square| (square / nu).ln_1p()).sum();
    squares.len() as f64 * constant - 0.5 * (nu + count) * logs
}

/// For each size from 1 on, the log of its prior probability times the density of a shock with this `square`.
fn outlier_weights(square: f64, chance: f64) -> [f64; LARGEST_OUTLIER] {
    std::array::from_fn(|place| {
        let (size, each) = (place as f64 + 1.0, chance / (LARGEST_OUTLIER - 1) as f64);
        (if place == 0 { 1.0 - chance } else { each } / size).ln() - 0.5 * square / (size * size)
    })
}

/// Draws the log of the squared size, given the `square` of the shock.
fn draw_outlier(square: f64, chance: f64, rng: &mut Stream) -> f64 {
    // A first try by rejection spares most shocks the table: outliers weigh less than a seventh of their chance.
    let (usual, bound) = ((1.0 - chance) * (-0.5 * square).exp(), chance / 7.0);
    let position = rng.random::<f64>() * (usual + bound);
    if position < usual {
        return 0.0;
    }
    let logs = outlier_weights(square, chance);
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut weights = logs.map(|log| (log - largest).exp());
    if position - usual < weights[1..].iter().sum::<f64>() * largest.exp() {
        weights[0] = 0.0;
    }
    2.0 * (draw_place(weights.iter().copied(), rng) as f64 + 1.0).ln()
}

/// Moves a parameter with this `prior`, in its free coordinate.
fn moved(value: f64, prior: &Prior, log_likelihood: impl Fn(f64) -> f64, rng: &mut Stream) -> f64 {
    let interval = Interval::new(prior.support().0, prior.support().1);
    let log_density = |coordinate: f64| {
        let (value, slope) = interval.constrain(coordinate);
        prior.log_density(value) + slope.ln() + log_likelihood(value)
    };
    interval.constrain(slice_step(interval.free(value), 1.0, log_density, rng)).0
}

impl Tails {
    pub(in crate::tvp) fn new(law: TailLaw, design: &Design, layout: &mut Layout) -> Result<Self> {
        let ((lower, upper), n) = (law.prior().support(), design.variables());
        let quantity = match law {
            TailLaw::Student(_) => {
                require(lower >= 0.0, "prior of the degrees of freedom", "on positive values")?;
                Quantity::scalar("degrees_of_freedom")
            }
            TailLaw::Outliers(_) => {
                require(lower >= 0.0 && upper <= 1.0, "prior of the chance of an outlier", "from 0 to 1")?;
                Quantity::scalar("outlier_probability").axis(design.names())
            }
        };
        let width = quantity.size();
        let (parameters, factors) = (layout.reserve(width), layout.reserve(design.periods() * width));
        layout.show(quantity, parameters.clone(), |x| x);
        Ok(Self { law, parameters, factors, sharing: n / width })
    }

    /// Where the log of each shock's factor stands.
    pub(in crate::tvp) fn places(&self) -> LogVariances {
        let across = usize::from(self.sharing == 1);
        LogVariances { start: self.factors.start, in_time: self.parameters.len(), across }
    }

    /// Starts without any large shock.
    pub(in crate::tvp) fn start(&self, state: &mut [f64], rng: &mut Stream) {
        state[self.parameters.clone()].fill_with(|| self.law.prior().quantile(rng.random_range(0.2..0.8)));
    }

    /// Draws the log of a factor from its prior, given its `parameter`.
    fn draw_new(&self, parameter: f64, rng: &mut Stream) -> Result<f64> {
        Ok(match self.law {
            TailLaw::Student(_) => mixing_law(parameter)?.sample(rng).ln(),
            TailLaw::Outliers(_) if rng.random::<f64>() >= parameter => 0.0,
            TailLaw::Outliers(_) => 2.0 * (rng.random_range(2..=LARGEST_OUTLIER) as f64).ln(),
        })
    }

    pub(in crate::tvp) fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        state[self.parameters.clone()].fill_with(|| self.law.prior().sample(rng));
        for (place, parameter) in self.factors.clone().zip(self.parameters.clone().cycle()) {
            state[place] = self.draw_new(state[parameter], rng)?;
        }
        Ok(())
    }

    /// Gives the Cholesky factors of the `horizon` periods after the sample their large shocks.
    pub(in crate::tvp) fn widen(
        &self,
        roots: &mut Vec<Array2<f64>>,
        state: &[f64],
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<()> {
        if let [constant] = &roots[..] {
            *roots = vec![constant.clone(); horizon.max(1)];
        }
        for root in roots {
            let shocks = root.axis_chunks_iter_mut(ndarray::Axis(1), self.sharing);
            for (mut shocks, &parameter) in shocks.zip(&state[self.parameters.clone()]) {
                shocks *= (0.5 * self.draw_new(parameter, rng)?).exp();
            }
        }
        Ok(())
    }

    /// For each factor, the sum of squares of its shocks in units of their usual standard deviations.
    fn squares(&self, places: &Places, errors: &Array2<f64>, state: &[f64]) -> Vec<f64> {
        let mut shocks = errors.clone();
        for (t, row) in flat_mut(&mut shocks).chunks_exact_mut(errors.ncols()).enumerate() {
            orthogonalise(places.relations.at(state, t), row);
            for (j, shock) in row.iter_mut().enumerate() {
                *shock = shock.powi(2) * (-state[places.log_variances.place(t, j)]).exp();
            }
        }
        flat_mut(&mut shocks).chunks_exact(self.sharing).map(|shared| shared.iter().sum()).collect()
    }

    fn draw_factors(&self, squares: &[f64], state: &mut [f64], rng: &mut Stream) -> Result<()> {
        for ((place, parameter), &square) in
            self.factors.clone().zip(self.parameters.clone().cycle()).zip(squares)
        {
            state[place] = match self.law {
                TailLaw::Student(_) => {
                    draw_variance(&mixing_law(state[parameter])?, square, self.sharing as f64, rng)?.ln()
                }
                TailLaw::Outliers(_) => draw_outlier(square, state[parameter], rng),
            };
        }
        Ok(())
    }

    /// Draws the factors and their parameters. A factor that all shocks share is then taken out of the `errors`.
    /// Outliers cannot be, so their places are returned.
    pub(in crate::tvp) fn update(
        &self,
        places: &Places,
        errors: &mut Array2<f64>,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<Option<LogVariances>> {
        let (squares, prior) = (self.squares(places, errors, state), self.law.prior());
        if let TailLaw::Student(_) = self.law {
            let log_likelihood = |nu: f64| log_student(&squares, self.sharing as f64, nu);
            state[self.parameters.start] = moved(state[self.parameters.start], prior, log_likelihood, rng);
            self.draw_factors(&squares, state, rng)?;
            for (mut row, log_factor) in errors.rows_mut().into_iter().zip(&state[self.factors.clone()]) {
                row *= (-0.5 * log_factor).exp();
            }
            return Ok(None);
        }
        self.draw_factors(&squares, state, rng)?;
        for (j, place) in self.parameters.clone().enumerate() {
            let own = state[self.factors.clone()].iter().skip(j).step_by(self.parameters.len());
            let (count, periods) = (own.filter(|&&log| log > 0.0).count() as f64, errors.nrows() as f64);
            let log_likelihood = |chance: f64| count * chance.ln() + (periods - count) * (-chance).ln_1p();
            state[place] = moved(state[place], prior, log_likelihood, rng);
        }
        Ok(Some(self.places()))
    }

    pub(in crate::tvp) fn declare(&self, integral: &mut Integral<'_>) {
        integral.scalars(self.parameters.clone().map(|place| (place, self.law.prior().support())));
    }

    /// For a marginal likelihood, the factors are proposed as if these were the `errors`. With `rng` they are drawn
    /// first. It returns the log of the prior of factors and parameters, over the density of that proposal.
    pub(in crate::tvp) fn log_prior_over_proposal(
        &self,
        places: &Places,
        errors: &Array2<f64>,
        state: &mut [f64],
        rng: Option<&mut Stream>,
    ) -> Result<f64> {
        let (squares, count, prior) =
            (self.squares(places, errors, state), self.sharing as f64, self.law.prior());
        if let Some(rng) = rng {
            self.draw_factors(&squares, state, rng)?;
        }
        let parameters = &state[self.parameters.clone()];
        let marginal = match self.law {
            TailLaw::Student(_) => log_student(&squares, count, parameters[0]),
            TailLaw::Outliers(_) => (squares.iter().zip(parameters.iter().cycle()))
                .map(|(&square, &chance)| log_sum_exp(&outlier_weights(square, chance)))
                .sum(),
        };
        let given =
            squares.iter().zip(&state[self.factors.clone()]).map(|(&sum, &log)| log_normal(sum, count, log));
        let of_parameters = parameters.iter().map(|&value| prior.log_density(value) - prior.log_mass());
        Ok(marginal - given.sum::<f64>() + of_parameters.sum::<f64>())
    }
}

fn mixing_law(nu: f64) -> Result<InverseGammaVariance> {
    Ok(InverseGammaVariance::from_shape_scale(0.5 * nu, 0.5 * nu)?)
}
