//! Models whose coefficients follow a Markov chain.

mod iteration;
mod second_moments;

use macrobayes_linalg::{LinalgError, solve};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2, Axis};

use self::iteration::{Balanced, Rules};
use self::second_moments::SecondMoments;
use crate::error::{Result, check};
use crate::{Solver, SolverError, StructuralForm, Verdict};

/// Second moments that shrink by less than this in a period count as having a unit root.
const STATIONARY: f64 = 1.0 - 1e-9;

/// The minimal-state-variable solution `x(t) = constant(s) + transition(s) x(t-1) + impact(s) e(t)`
/// of a model whose coefficients depend on the regime `s` of period `t`.
///
/// Stability is in mean square, as in Farmer, Waggoner and Zha (2009): a regime may be explosive, or
/// indeterminate, if it does not last. The solution is the only stable one if its second moments settle and
/// no stable sunspot can be added to it (Cho 2016). Methods take a regime's place, from 0, and panic beyond the last.
#[derive(Clone, Debug)]
pub struct SwitchingSolution {
    constants: Array2<f64>,
    transitions: Vec<Array2<f64>>,
    impacts: Vec<Array2<f64>>,
    verdict: Verdict,
    moves: Array2<f64>,
    lagged: Vec<usize>,
    /// The units of the lagged variables, in which `own` is balanced.
    units: Array1<f64>,
    own: SecondMoments,
    sunspots: SecondMoments,
}

impl Solver {
    /// Solves `constants(s) + leads(s) E[x(t+1)] + current(s) x(t) + lags(s) x(t-1) + shocks(s) e(t) = 0`,
    /// where agents know today's regime `s`, and `moves[[i, j]]` is the probability that `j` follows `i`.
    /// `constants` has a row for each regime.
    ///
    /// A solution that is not the only stable one is returned too, so ask for its
    /// [`verdict`](SwitchingSolution::verdict).
    ///
    /// # Errors
    ///
    /// - [`Invalid`](SolverError::Invalid) or [`Transitions`](SolverError::Transitions) if the sizes differ,
    ///   a value is not finite, or a row of `moves` does not hold probabilities.
    /// - [`NoSwitchingSolution`](SolverError::NoSwitchingSolution) if solving forward does not converge.
    /// - [`Singular`](SolverError::Singular) if the equations do not determine the variables or their constants.
    ///
    /// # Examples
    ///
    /// ```
    /// use macrobayes_solver::{Solver, StructuralForm, Verdict};
    /// use ndarray::{Array2, array};
    ///
    /// // response p = E[p(+1)] + e, which alone would be indeterminate in the second regime.
    /// let forms = [1.5, 0.95].map(|response| {
    ///     let mut form = StructuralForm::zeros(1, 1);
    ///     form.current_mut()[[0, 0]] = -response;
    ///     form.leads_mut()[[0, 0]] = 1.0;
    ///     form.shocks_mut()[[0, 0]] = 1.0;
    ///     form
    /// });
    /// let moves = array![[0.95, 0.05], [0.3, 0.7]];
    /// let solution = Solver::new().solve_switching(&forms, &Array2::zeros((2, 1)), &moves)?;
    /// assert_eq!(solution.verdict(), Verdict::Unique);
    /// # Ok::<(), macrobayes_solver::SolverError>(())
    /// ```
    pub fn solve_switching(
        &mut self,
        forms: &[StructuralForm],
        constants: &ArrayRef2<f64>,
        moves: &ArrayRef2<f64>,
    ) -> Result<SwitchingSolution> {
        check("transition", moves, (forms.len(), forms.len()))?;
        let is_law =
            |row: ArrayView1<'_, f64>| row.iter().all(|&p| p >= 0.0) && (row.sum() - 1.0).abs() < 1e-8;
        if forms.is_empty() || !moves.rows().into_iter().all(is_law) {
            return Err(SolverError::Transitions);
        }
        let (model, radius) = (Balanced::new(forms, moves)?, self.pencil.radius);
        check("constant", constants, (forms.len(), model.units.len()))?;
        if !(radius > 0.0 && radius.is_finite()) {
            return Err(SolverError::Radius(radius));
        }
        // Any stable solution settles the verdict, however it was found. Only solving forward from
        // nothing finds the least explosive one where none is stable.
        let guess = model.guess(self);
        let is_stable = |rules: &Rules| model.own(rules).is_below(radius * radius);
        let (rules, is_stable) = match guess.as_ref().and_then(|guess| model.refined(guess)).filter(is_stable)
        {
            Some(rules) => (rules, true),
            None => {
                let found = model.solved_forward(None).or_else(|error| match &guess {
                    Some(guess) => model.solved_forward(Some(guess)),
                    None => Err(error),
                })?;
                let holds = is_stable(&found);
                (found, holds)
            }
        };
        let sunspots = model.sunspots(&rules);
        let verdict = match is_stable {
            false => Verdict::NoStableSolution,
            true if sunspots.is_below((radius * radius).recip()) => Verdict::Unique,
            true => Verdict::Indeterminate,
        };
        let [transitions, impacts] = model.in_own_units(&rules)?;
        Ok(SwitchingSolution {
            constants: model.constants(&rules, constants)?,
            transitions,
            impacts,
            verdict,
            moves: moves.to_owned(),
            units: model.units.select(Axis(0), &model.lagged),
            own: model.own(&rules),
            lagged: model.lagged,
            sunspots,
        })
    }
}

impl SwitchingSolution {
    /// Whether this is the only solution that is stable in mean square, one of many, or unstable.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The constant of a regime, which includes what agents expect of the others.
    pub fn constant(&self, regime: usize) -> ArrayView1<'_, f64> {
        self.constants.row(regime)
    }

    /// The effect of last period's variables in a regime.
    pub fn transition(&self, regime: usize) -> ArrayView2<'_, f64> {
        self.transitions[regime].view()
    }

    /// The effect of this period's shocks in a regime.
    pub fn impact(&self, regime: usize) -> ArrayView2<'_, f64> {
        self.impacts[regime].view()
    }

    /// The rate at which the second moments of this solution shrink: it is stable if that is below one.
    ///
    /// # Errors
    /// If the eigenvalues cannot be found.
    pub fn stability_radius(&self) -> Result<f64> {
        self.own.radius()
    }

    /// The inverse of the least such rate of a sunspot: above one, a stable sunspot exists.
    ///
    /// # Errors
    /// If the eigenvalues cannot be found.
    pub fn sunspot_radius(&self) -> Result<f64> {
        self.sunspots.radius()
    }

    /// The variables that carry over to the next period.
    #[doc(hidden)]
    pub fn lagged(&self) -> &[usize] {
        &self.lagged
    }

    /// By regime now and regime before, the probability of the latter given the former.
    fn origins(&self, shares: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn(self.moves.dim(), |(now, before)| {
            shares[before] * self.moves[[before, now]] / shares[now]
        })
    }

    /// The stationary means of the lagged variables, given the regime of their own period.
    fn means(&self, origins: &Array2<f64>) -> std::result::Result<Array2<f64>, LinalgError> {
        let (count, m) = (self.moves.nrows(), self.lagged.len());
        let constants = self.constants.select(Axis(1), &self.lagged);
        if constants.iter().all(|&x| x == 0.0) {
            return Ok(constants);
        }
        let system = Array2::from_shape_fn((count * m, count * m), |(a, b)| {
            let slope = self.transitions[a / m][[self.lagged[a % m], self.lagged[b % m]]];
            f64::from(a == b) - origins[[a / m, b / m]] * slope
        });
        let means =
            solve(&system, &Array2::from_shape_fn((count * m, 1), |(a, _)| constants[[a / m, a % m]]))?;
        Ok(Array2::from_shape_fn((count, m), |(regime, i)| means[[regime * m + i, 0]]))
    }

    /// For each of today's regimes, the stationary mean of yesterday's [`lagged`](Self::lagged) variables.
    /// `shares` are the regimes' stationary probabilities. There is none with a drift along a unit root.
    #[doc(hidden)]
    pub fn inherited_means(&self, shares: &[f64]) -> Option<Array2<f64>> {
        let origins = self.origins(shares);
        Some(origins.dot(&self.means(&origins).ok()?))
    }

    /// Their covariances, if the shocks of each regime have the covariance `root root'`. There are
    /// none with a unit root.
    #[doc(hidden)]
    pub fn inherited_covariances(&self, shares: &[f64], roots: &[Array2<f64>]) -> Option<Vec<Array2<f64>>> {
        if !self.own.is_below(STATIONARY) {
            return None;
        }
        let (origins, units) = (self.origins(shares), self.units.view().insert_axis(Axis(1)));
        let means = self.means(&origins).ok()? / &self.units;
        // The part of the covariance that comes from not knowing yesterday's regime.
        let between = Vec::from_iter(origins.rows().into_iter().map(|weights| {
            let gaps = (&means - &weights.dot(&means)) * weights.sqrt().insert_axis(Axis(1));
            gaps.t().dot(&gaps)
        }));
        let recursion = self.own.with_weights(origins);
        let sources = Vec::from_iter((0..roots.len()).map(|regime| {
            let impact = self.impacts[regime].select(Axis(0), &self.lagged).dot(&roots[regime]) / units;
            impact.dot(&impact.t()) + recursion.carried(regime, &between[regime])
        }));
        let own = recursion.fixed_point(1.0, &sources)?;
        let inherited = |(regime, between): (usize, Array2<f64>)| {
            (recursion.mixed(regime, &own) + between) * units * &self.units
        };
        Some(between.into_iter().enumerate().map(inherited).collect())
    }
}
