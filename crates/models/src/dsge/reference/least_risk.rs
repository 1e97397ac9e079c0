//! The parameters at which a model's characteristics have the least posterior risk.

use std::fmt;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{ModeSearch, Rejection, Target, figure};
use ndarray::{Array2, Axis, aview1};

use super::loss::Appraisal;
use super::{Characteristics, Loss};
use crate::Comparison;
use crate::dsge::estimation::rejection;
use crate::dsge::{Dsge, DsgePosterior, DsgeSolution};
use crate::error::{Result, check_shape, require};

/// The weights of the fit against the log prior, which only chooses among values that fit equally well.
/// Each search starts where the last ended, since the final one alone would be too stiff.
const WEIGHTS: [f64; 4] = [1e1, 1e3, 1e5, 1e7];

type Implied<'a> = &'a (dyn Fn(&DsgeSolution) -> Result<Vec<f64>> + Sync);

/// The parameters with the least posterior risk (Canova 2007, section 11.4.4). It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct LeastRisk {
    parameters: Vec<(String, f64)>,
    prediction: Vec<(String, f64)>,
    risk: f64,
}

struct Search<'a> {
    dsge: &'a Dsge,
    appraisal: &'a Appraisal<'a>,
    implied: Implied<'a>,
    start: Vec<f64>,
    weight: f64,
}

impl Search<'_> {
    /// The characteristics, as one row.
    fn prediction(&self, values: &[f64]) -> Result<Array2<f64>> {
        let found = (self.implied)(&self.dsge.solve(values)?)?;
        check_shape("characteristics of a solution", &[found.len()], &[self.appraisal.size()])?;
        Ok(aview1(&found).insert_axis(Axis(0)).to_owned())
    }
}

impl Target for Search<'_> {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        self.dsge.names()
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn workspace(&self) {}

    fn log_density(&self, point: &[f64], (): &mut ()) -> std::result::Result<f64, Rejection> {
        let log_prior = self.dsge.log_prior(point)? + self.dsge.log_beliefs(point).map_err(rejection)?;
        Ok(log_prior
            + self.weight * self.appraisal.scores(&self.prediction(point).map_err(rejection)?, None)[0])
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.dsge.bounds()
    }

    fn draw_start(&self, rng: &mut Stream) -> Option<Vec<f64>> {
        self.dsge.draw_start(rng)
    }
}

impl Comparison {
    /// Searches the support of a DSGE model's prior for the parameters whose characteristics have the least
    /// [risk](Self::risks). Of values that fit equally well it takes those with the highest prior density.
    ///
    /// `implied` gives a solution's characteristics in the order of the first model's, as
    /// [`observed_moments`](DsgeSolution::observed_moments) does. The search climbs from the posterior mode
    /// and from seven draws of the prior, so it can miss a remote optimum.
    ///
    /// # Errors
    /// Those of [`risks`](Self::risks) and of `implied` at the mode; and for the 0-1 loss, whose risk has no slope.
    pub fn least_risk(
        &self,
        characteristics: &[Characteristics],
        loss: &Loss,
        posterior: &DsgePosterior,
        implied: impl Fn(&DsgeSolution) -> Result<Vec<f64>> + Sync,
    ) -> Result<LeastRisk> {
        let requirement = "other than the 0-1 loss, whose risk is flat almost everywhere";
        require(!matches!(loss, Loss::ZeroOne(_)), "loss that parameters minimise", requirement)?;
        let aligned = self.aligned(characteristics)?;
        least_risk(
            &Appraisal::new(self.probabilities(), &aligned, loss)?,
            &aligned[0].names,
            posterior,
            &implied,
        )
    }
}

fn least_risk(
    appraisal: &Appraisal<'_>,
    names: &[String],
    posterior: &DsgePosterior,
    implied: Implied<'_>,
) -> Result<LeastRisk> {
    let (dsge, start) = (&posterior.dsge, posterior.mode().point().to_vec());
    let mut search = Search { dsge, appraisal, implied, start, weight: 0.0 };
    search.prediction(&search.start)?;
    for (round, weight) in WEIGHTS.into_iter().enumerate() {
        search.weight = weight;
        let climbs = if round < 2 { ModeSearch::new() } else { ModeSearch::new().starts(1) };
        search.start = climbs.run(&search)?.point().to_vec();
    }
    let prediction = search.prediction(&search.start)?;
    Ok(LeastRisk {
        risk: appraisal.risks(&prediction)[0],
        prediction: names.iter().cloned().zip(prediction).collect(),
        parameters: dsge.names().into_iter().zip(search.start).collect(),
    })
}

impl LeastRisk {
    /// The name and the value of each parameter.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.parameters
    }

    /// The name and the value of each characteristic there.
    pub fn prediction(&self) -> &[(String, f64)] {
        &self.prediction
    }

    /// The expected loss of that prediction.
    pub fn risk(&self) -> f64 {
        self.risk
    }
}

impl fmt::Display for LeastRisk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = || self.prediction.iter().chain(&self.parameters);
        let width = rows().map(|(name, _)| name.chars().count()).fold(4, usize::max);
        write!(f, "{:width$}  {:>10}", "risk", figure(self.risk))?;
        rows().try_for_each(|(name, value)| write!(f, "\n{name:width$}  {:>10}", figure(*value)))
    }
}
