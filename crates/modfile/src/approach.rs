//! The steady states that a file finds on its way. Each is the first guess at the next, so they
//! decide which one is found where there are several.

use crate::error::Result;
use crate::estimated::Estimated;
use crate::{Location, Stage, System};

/// The values at which a command looked for a steady state.
#[derive(Clone, Debug)]
pub(crate) struct Visit {
    pub(crate) parameters: Vec<Option<f64>>,
    pub(crate) means: Vec<f64>,
    /// Each variable's guess, if it has been given one since the last visit.
    pub(crate) guesses: Vec<Option<f64>>,
    /// The steps of a homotopy from the last visit, or zero.
    pub(crate) steps: usize,
    pub(crate) at: Location,
}

/// The steady states to find before that of a [`System`].
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Approach {
    /// The model as a function of all its parameters, and then of the means of its shocks.
    pub system: System,
    /// In their order.
    pub waypoints: Vec<Waypoint>,
    /// The variables whose guess is the last steady state found.
    pub inherited: Vec<usize>,
}

/// One steady state of an [`Approach`].
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waypoint {
    /// Of the approach's parameters.
    pub values: Vec<f64>,
    /// The variables that start from another value than the last steady state.
    pub guesses: Vec<(usize, f64)>,
    /// The steps of a homotopy from the last waypoint, or zero.
    pub steps: usize,
    /// The command that asks for it.
    pub at: Location,
}

impl Stage {
    pub(crate) fn visit(&self, steps: usize, at: &Location) -> Visit {
        Visit {
            parameters: self.parameters.iter().map(|(_, value)| *value).collect(),
            means: self.shock_means(),
            guesses: self
                .variables
                .iter()
                .map(|one| {
                    (!one.is_solved)
                        .then_some(one.log_of.map_or(one.guess, |of| self.variables[of].guess.ln()))
                })
                .collect(),
            steps,
            at: at.clone(),
        }
    }

    /// Nothing if the earlier steady states cannot matter.
    pub(crate) fn approach(&self, estimated: &[Estimated]) -> Result<Option<Approach>> {
        let Some(first) = self.visits.first() else { return Ok(None) };
        let now = self.visit(0, &first.at);
        let is_repeated = |visit: &Visit| (&visit.parameters, &visit.means) == (&now.parameters, &now.means);
        let is_guessed_anew =
            || self.visits[1..].iter().chain([&now]).any(|visit| visit.guesses.iter().any(Option::is_some));
        let stays = estimated.is_empty() && self.visits.iter().all(is_repeated) && !is_guessed_anew();
        if stays || self.closed_form.is_some() || self.options.linear {
            return Ok(None);
        }
        // A system numbers the declared variables first.
        let declared =
            || (0..self.variables.len()).filter(|&i| self.variables[i].definition.is_none()).enumerate();
        let waypoint = |visit: &Visit| {
            let parameters = (0..now.parameters.len())
                .map(|i| visit.parameters.get(i).copied().flatten().unwrap_or(f64::NAN));
            let means = (0..now.means.len()).map(|j| visit.means.get(j).copied().unwrap_or(0.0));
            Waypoint {
                values: parameters.chain(means).collect(),
                guesses: declared()
                    .filter_map(|(place, i)| Some((place, (*visit.guesses.get(i)?)?)))
                    .collect(),
                steps: visit.steps,
                at: visit.at.clone(),
            }
        };
        Ok(Some(Approach {
            system: self.uncalibrated()?,
            waypoints: self.visits.iter().map(waypoint).collect(),
            inherited: declared()
                .filter(|&(_, i)| self.variables[i].is_solved)
                .map(|(place, _)| place)
                .collect(),
        }))
    }
}
