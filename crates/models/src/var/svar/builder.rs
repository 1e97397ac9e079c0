use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_mcmc::RandomWalk;
use ndarray::Array1;

use super::equation::{Equation, globally_doubtful};
use super::labels::ShockLabels;
use super::waggoner_zha::Contemporaneous;
use super::{Svar, VolatilitySvar};
use crate::ModelError;
use crate::dense::first_dependent;
use crate::design::{Design, Terms};
use crate::error::{Result, check_names, position, require};
use crate::var::{Frame, Hidden, Minnesota, VarPrior};

/// Checks an [`Svar`].
#[derive(Debug)]
#[must_use]
pub struct SvarBuilder {
    data: std::result::Result<Dataset, DataError>,
    lags: usize,
    prior: VarPrior,
    equations: Vec<(String, Vec<String>)>,
    details: Details,
    metropolis: bool,
}

/// What is known of the equations' coefficients, beyond which are zero.
#[derive(Debug, Default)]
struct Details {
    /// An equation, and the weights of a sum that is zero.
    restrictions: Vec<(String, Vec<(String, f64)>)>,
    /// An equation, a variable, a mean and an sd.
    priors: Vec<(String, String, f64, f64)>,
}

/// The names of the equations, and the places of each one's current variables.
pub(crate) fn free_rows(
    equations: Vec<(String, Vec<String>)>,
    variables: &[String],
) -> Result<(Vec<String>, Vec<Vec<usize>>)> {
    let (equations, members): (Vec<String>, Vec<_>) = equations.into_iter().unzip();
    if equations.len() != variables.len() {
        return Err(ModelError::EquationCount { equations: equations.len(), variables: variables.len() });
    }
    check_names("equation", &equations)?;
    let rows = |names: &Vec<String>| {
        require(!names.is_empty(), "number of variables in an equation", "at least 1")?;
        check_names("variable", names)?;
        names.iter().map(|name| position("variable", variables, name)).collect()
    };
    Ok((equations, members.iter().map(rows).collect::<Result<_>>()?))
}

impl Details {
    fn equations(
        &self,
        names: &[String],
        members: &[Vec<usize>],
        variables: &[String],
    ) -> Result<Vec<Equation>> {
        let mut equations = Vec::from_iter(members.iter().map(|rows| Equation::new(rows, variables.len())));
        let row = |i: usize, variable: &str| {
            let own = Vec::from_iter(members[i].iter().map(|&row| variables[row].clone()));
            position("variable in that equation", &own, variable).map(|place| members[i][place])
        };
        for (equation, terms) in &self.restrictions {
            let (i, mut weights) = (position("equation", names, equation)?, Array1::zeros(variables.len()));
            for (variable, weight) in terms {
                weights[row(i, variable)?] += weight;
            }
            equations[i].restrict(&weights)?;
        }
        for (equation, variable, mean, sd) in &self.priors {
            require(
                mean.is_finite() && (1e-100..1e100).contains(sd),
                "prior of a contemporaneous coefficient",
                "finite, with a positive sd",
            )?;
            let i = position("equation", names, equation)?;
            equations[i].priors.push((row(i, variable)?, *mean, *sd));
        }
        Ok(equations)
    }
}

impl Svar {
    /// A model of all the series with a constant, one lag, no equations yet, and the prior
    /// `Minnesota::sims_zha(1.0, 0.2, 1.0, 1.0, 1.0, 1.0)`.
    pub fn builder(data: impl IntoDataset) -> SvarBuilder {
        SvarBuilder {
            data: data.into_dataset(),
            lags: 1,
            prior: Minnesota::sims_zha(1.0, 0.2, 1.0, 1.0, 1.0, 1.0).into(),
            equations: Vec::new(),
            details: Details::default(),
            metropolis: false,
        }
    }
}

impl SvarBuilder {
    /// Sets the number of lags.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets a flat or conjugate prior. The scale of its covariance is the precision of each
    /// equation's contemporaneous coefficients; its degrees of freedom play no part.
    pub fn prior(self, prior: impl Into<VarPrior>) -> Self {
        Self { prior: prior.into(), ..self }
    }

    /// Adds an equation, named like its shock, with the variables whose current values enter it.
    pub fn equation(mut self, name: &str, variables: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.equations.push((name.into(), variables.into_iter().map(Into::into).collect()));
        self
    }

    /// Makes a weighted sum of an equation's contemporaneous coefficients zero. With
    /// `[("money", 1.0), ("prices", 1.0)]`, say, only the difference of the two enters it. The prior is the
    /// normal one given that.
    pub fn restrict(mut self, equation: &str, weights: &[(&str, f64)]) -> Self {
        let weights = weights.iter().map(|&(variable, weight)| (variable.into(), weight));
        self.details.restrictions.push((equation.into(), weights.collect()));
        self
    }

    /// Gives a contemporaneous coefficient a normal prior of its own. The shock has unit variance, so a
    /// coefficient is in the inverse units of its variable. The equation is then signed to lie on the side
    /// of its prior means.
    pub fn contemporaneous_prior(mut self, equation: &str, variable: &str, mean: f64, sd: f64) -> Self {
        self.details.priors.retain(|known| (&*known.0, &*known.1) != (equation, variable));
        self.details.priors.push((equation.into(), variable.into(), mean, sd));
        self
    }

    /// Moves `A` by the random-walk Metropolis steps of Blake and Mumtaz (2017, section 5.3.6)
    /// instead of the Gibbs sampler of Waggoner and Zha (2003). The posterior is the same.
    pub fn metropolis(self) -> Self {
        Self { metropolis: true, ..self }
    }

    /// Checks the data, the prior and identification, and finds the mode of `A`.
    ///
    /// # Errors
    ///
    /// - [`NotIdentified`](ModelError::NotIdentified) unless the model is locally identified. For global
    ///   identification, see [`Svar::is_globally_identified`].
    /// - [`UnknownName`](ModelError::UnknownName) if a restriction or a prior names a variable that its
    ///   equation lacks.
    /// - [`Setting`](ModelError::Setting) if a restriction is redundant, or the prior is not conjugate.
    pub fn build(self) -> Result<Svar> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        let design = Design::checked(self.data?, self.lags, Terms::constant())?;
        let (names, members) = free_rows(self.equations, design.names())?;
        let equations = self.details.equations(&names, &members, design.names())?;
        let resolved = self.prior.resolved(&design, design.periods())?;
        let prior = resolved.conjugate_law(&Frame::of(&design))?;
        let posterior = prior.update(&design.observations()?)?;
        if first_dependent(&posterior.root).is_some() {
            design.check_posterior(&posterior)?;
        }
        let roots = [prior.scale_root(), posterior.scale_root()];
        let contemporaneous =
            Contemporaneous::given(equations, [&roots[0], &roots[1]], design.periods() as f64)?;
        contemporaneous.check_identified()?;
        let mode = contemporaneous.mode()?;
        let walk = match self.metropolis {
            true => Some(RandomWalk::new(&contemporaneous.spread(&mode)?)?.without_adaptation()),
            false => None,
        };
        let doubtful = globally_doubtful(&contemporaneous.equations)?;
        Ok(Svar {
            design: design.into(),
            doubtful: doubtful.into_iter().map(|i| names[i].clone()).collect(),
            equations: names,
            minnesota: resolved.minnesota().cloned(),
            prior,
            posterior,
            contemporaneous,
            mode,
            walk,
            gaps: None,
        })
    }

    /// Builds the model whose shocks have stochastic volatility, which may identify them without any zeros. The sd of the
    /// shocks to each log variance is half-normal with this `scale`, for which 1 is usual. The data may have gaps.
    ///
    /// # Errors
    /// Those of [`build`](Self::build), but for gaps and too few zeros; and if the prior is improper, the scale is not from
    /// 0.001 to 10, or [`metropolis`](Self::metropolis) was asked for.
    pub fn build_with_volatility(self, scale: f64) -> Result<VolatilitySvar> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        require(
            !self.metropolis,
            "sampler of a structural VAR with stochastic volatility",
            "the Gibbs sampler",
        )?;
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let design = Design::checked(guesses, self.lags, Terms::constant())?;
        let (names, mut members) = free_rows(self.equations, design.names())?;
        let Details { restrictions, priors } = &self.details;
        let is_plain = |j: usize| {
            !restrictions.iter().any(|one| one.0 == names[j]) && !priors.iter().any(|one| one.0 == names[j])
        };
        let labels = ShockLabels::new(&mut members, is_plain);
        let equations = self.details.equations(&names, &members, design.names())?;
        let resolved = self.prior.for_gaps(&gaps, self.lags)?.resolved(&design, design.periods())?;
        let prior = resolved.conjugate_law(&Frame::of(&design))?;
        VolatilitySvar::new((design, gaps), (names, equations, labels), prior, scale)
    }

    /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps, and if the prior is improper while too few periods have all their values and lags.
    pub fn build_with_gaps(self) -> Result<Svar> {
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let model =
            Self { data: Ok(guesses), prior: self.prior.for_gaps(&gaps, self.lags)?, ..self }.build()?;
        // The prior's degrees of freedom play no part.
        if let (Some(hidden), Some(_)) = (&gaps, first_dependent(&model.prior.root)) {
            hidden.check_proper(&model.design, &model.prior)?;
        }
        Ok(Svar { gaps, ..model })
    }
}
