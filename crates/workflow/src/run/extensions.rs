//! The Bayesian estimators that a file can ask for.

use macrobayes_data::Dataset;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::MarginalLikelihood;
use macrobayes_models::dsge::{Dsge, DsgeBuilder, DsgeVar, NonlinearDsge};
use macrobayes_models::{Model, ModelError, Posterior};
use macrobayes_modfile::{Options, Stage};
use ndarray::{Axis, s};

use super::estimation::Estimates;
use super::session::Task;
use crate::error::Result;
use crate::priors;

/// The parameter of a DSGE-VAR that no equation has.
pub(super) const WEIGHT: &str = "dsge_prior_weight";

/// The prior of Christiano, Trabandt and Walentin (2011): the sample's variances are taken as normal around
/// the model's, with a Newey-West covariance of two lags.
pub(super) fn with_endogenous_prior(builder: DsgeBuilder, sample: &Dataset) -> Result<DsgeBuilder> {
    let (data, length) = (sample.demean().values().to_owned(), sample.periods().len() as f64);
    if length < 4.0 || data.iter().any(|x| x.is_nan()) {
        return Err(ModelError::Setting {
            setting: "sample of an endogenous prior",
            requirement: "without gaps, and at least 4 periods".into(),
        }
        .into());
    }
    let variances = data.pow2().sum_axis(Axis(0)) / length;
    let errors = data.pow2() - &variances;
    let mut covariance = errors.t().dot(&errors);
    for lag in 1..=2 {
        let crossed = errors.slice(s![lag.., ..]).t().dot(&errors.slice(s![..-lag, ..]));
        covariance +=
            &((&crossed + &crossed.t()) * (1.0 - f64::from(lag) / 3.0) * length / (length - f64::from(lag)));
    }
    let factor = Cholesky::new(&(covariance / length / length)).map_err(ModelError::from)?;
    let constant = -0.5 * (variances.len() as f64 * std::f64::consts::TAU.ln() + factor.log_determinant());
    let precision = factor.inverse();
    Ok(builder.prior_term("the endogenous prior", move |solution| {
        let gaps = solution.variances_of_observables()? - &variances;
        Ok(constant - 0.5 * gaps.dot(&precision.dot(&gaps)))
    }))
}

impl Task<'_, '_> {
    fn lags(&self) -> Result<usize> {
        if self.option("dsge_var").is_some() { self.count("dsge_varlag", 4, 1000) } else { Ok(0) }
    }

    /// A DSGE-VAR takes its first lags from the rows before `first_obs`.
    pub(super) fn options_with_lags(&self, stage: &Stage) -> Result<Options> {
        let (mut options, lags) = (stage.options().clone(), self.lags()?);
        if lags > 0 {
            let first = options.first_obs.filter(|&first| first > lags);
            let first = first.map_or_else(
                || self.fail(format!("a DSGE-VAR needs a `first_obs` above its {lags} lags")),
                Ok,
            )?;
            (options.first_obs, options.nobs) = (Some(first - lags), options.nobs.map(|count| count + lags));
            options.presample += lags;
        }
        Ok(options)
    }

    pub(super) fn add_evidence(&mut self, evidence: std::result::Result<MarginalLikelihood, ModelError>) {
        match evidence {
            Ok(evidence) => {
                evidence
                    .warning()
                    .into_iter()
                    .for_each(|warning| self.warn(&format!("in the marginal likelihood, {warning}")));
                self.results.figures.push(("log_marginal_likelihood", evidence.log_value()));
            }
            Err(cause) => self.warn(&cause.to_string()),
        }
    }

    pub(super) fn bayesian(&mut self, whole: &Stage, dsge: &Dsge) -> Result<Estimates> {
        let samples = self.option("mh_replic") != Some("0") || self.is_on("load_mh_file");
        let (sampler, order) = (self.session.runner.sampler.clone(), whole.options().order.unwrap_or(1));
        if samples {
            self.note(
                "the posterior is sampled anew, by this program's own search, sampler and numbers of draws",
            );
        }
        let weight = whole.estimated().iter().find(|item| item.name == WEIGHT);
        if let Some(fixed) = self.option("dsge_var") {
            let builder = DsgeVar::builder(dsge).lags(self.lags()?);
            let builder = match (
                weight.map(|item| priors::declared(item, whole)).transpose()?.flatten(),
                fixed.parse(),
            ) {
                (Some(declared), Err(_)) => {
                    // Dynare rejects a weight that gives the VAR's prior too few observations.
                    let (series, lags) = (dsge.data().names().len(), self.lags()?);
                    let least = (series * (lags + 1) + 1) as f64
                        / (dsge.data().periods().len() - whole.options().presample - lags) as f64;
                    let (lower, upper) = declared.prior.support();
                    builder.weight_prior(
                        declared
                            .prior
                            .bounded_without_rescaling(lower.max(least), upper)
                            .map_err(ModelError::from)?,
                    )
                }
                (None, Ok(weight)) => builder.weight(weight),
                _ => {
                    return self.fail(format!(
                        "give either `dsge_var=WEIGHT`, or `dsge_var` and a prior for `{WEIGHT}`"
                    ));
                }
            };
            if order > 1 {
                return self.fail("a DSGE-VAR must be of order 1");
            }
            self.note("the DSGE-VAR always has a constant, and does not count its lags as observations as Dynare 5 does");
            let model = builder.build()?;
            if !samples {
                return self.summarise(whole, model.target(), None);
            }
            let posterior = model.sample(&sampler)?;
            self.add_evidence(posterior.marginal_likelihood());
            let estimates =
                self.summarise(whole, model.target(), Some((posterior.mode(), posterior.draws())))?;
            return self.requests_over(&posterior).map(|()| estimates);
        } else if weight.is_some() {
            return self.fail(format!("`{WEIGHT}` is estimated, but the option `dsge_var` is missing"));
        } else if order > 1 {
            if order > 2 {
                self.warn(&format!("the file asks for order {order}, but the estimation is of order 2, the highest that is supported"));
            }
            if !samples {
                return self
                    .fail("at order 2 the likelihood is simulated and has no mode; remove `mh_replic=0`");
            }
            self.note("at order 2 the filter is the conditionally optimal one, and the mode shown is that of order 1");
            let particles = self.count("number_of_particles", 256, 10_000_000)?;
            let model = NonlinearDsge::builder(dsge)
                .filter(macrobayes_models::dsge::FilterMethod::ConditionallyOptimal, particles)
                .build()?;
            let (mode, posterior) = (
                sampler.install(|| sampler.mode_search().run(dsge)).flatten().map_err(ModelError::from)?,
                model.sample(&sampler)?,
            );
            self.add_evidence(posterior.marginal_likelihood());
            let estimates = self.summarise(whole, dsge, Some((&mode, posterior.draws())))?;
            return self.requests_over(&posterior).map(|()| estimates);
        } else if whole.has_constraints() {
            return self.estimate_constrained(whole, dsge, samples);
        } else if !samples {
            let estimates = self.summarise(whole, dsge, None)?;
            self.results.figures.push(("log_likelihood", dsge.log_likelihood(&estimates.mode.values)?));
            return self.requests_at(dsge, &estimates.mode.values).map(|()| estimates);
        }
        let posterior = dsge.sample(&sampler)?;
        self.add_evidence(posterior.marginal_likelihood());
        let estimates = self.summarise(whole, dsge, Some((posterior.mode(), posterior.draws())))?;
        self.requests_over(&posterior)?;
        if self.is_on("moments_varendo") {
            self.posterior_moments(&posterior)?;
        }
        Ok(estimates)
    }
}
