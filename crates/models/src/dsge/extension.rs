//! How an extension is made of a model: more parts, and perhaps another likelihood.
//!
//! The result is again a [`Dsge`], so it has the same prior, samplers and marginal likelihood.

use std::sync::Arc;

use macrobayes_distributions::Prior;
use macrobayes_equilibrium::{Curvature, Matrices, Program, Scratch};

use super::estimation::Likelihood;
use super::structure::Structure;
use super::{Dsge, DsgeModel};
use crate::ModelError;
use crate::error::Result;

/// What comes after a model's own variables, shocks, observables and parameters.
#[derive(Default)]
pub(super) struct Additions {
    /// They are not reported.
    pub(super) variables: usize,
    pub(super) shocks: Vec<String>,
    pub(super) observables: Vec<String>,
    pub(super) parameters: Vec<(String, Prior)>,
}

type Completion = dyn Fn(&[f64], &mut Matrices) -> Result<()> + Send + Sync;

struct Extended {
    base: DsgeModel,
    complete: Box<Completion>,
}

impl Structure for Extended {
    fn fill(&self, parameters: &[f64], matrices: &mut Matrices, scratch: &mut Scratch) -> Result<()> {
        let mut own = self.base.matrices();
        self.base.shared.structure.fill(&parameters[..self.base.priors().len()], &mut own, scratch)?;
        matrices.embed(&own);
        (self.complete)(parameters, matrices)
    }

    fn curvature(&self) -> Result<Option<&Curvature>> {
        match self.base.shared.structure.curvature()? {
            Some(_) => Err(ModelError::setting("model to solve to second order", "without sunspots")),
            None => Ok(None),
        }
    }
}

impl DsgeModel {
    pub(super) fn matrices(&self) -> Matrices {
        let mut matrices = Matrices::zeros(self.shared.size, self.shocks().len(), self.observables().len());
        matrices.reset();
        matrices
    }

    pub(super) fn program(&self) -> Option<&Program> {
        self.shared.structure.program()
    }

    /// A larger model. `complete` gets all parameters, and matrices that hold this model's.
    pub(super) fn extended(
        &self,
        additions: Additions,
        complete: impl Fn(&[f64], &mut Matrices) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Self> {
        let (mut names, mut priors) = (self.shared.names.clone(), self.shared.priors.clone());
        names.shocks.extend(additions.shocks);
        names.observables.extend(additions.observables);
        for (name, prior) in additions.parameters {
            names.parameters.push(name);
            priors.push(prior);
        }
        let structure = Extended { base: self.clone(), complete: Box::new(complete) };
        let model = Self::new(names, priors, self.shared.size + additions.variables, structure)?;
        Ok(Self { shared: model.shared, ..self.clone() })
    }

    /// The same equations, with parameters that only a [`Likelihood`] reads.
    pub(super) fn with_parameters(&self, parameters: Vec<(String, Prior)>) -> Result<Self> {
        self.extended(Additions { parameters, ..Additions::default() }, |_, _| Ok(()))
    }
}

impl Dsge {
    /// The same data and settings with an extended model, unchecked. New parameters start at their
    /// prior means.
    pub(super) fn extended(&self, model: DsgeModel, likelihood: Option<Arc<dyn Likelihood>>) -> Self {
        let added = model.prior_means().split_off(self.initial.len());
        Self {
            initial: self.initial.iter().copied().chain(added).collect(),
            model,
            likelihood,
            ..self.clone()
        }
    }
}

/// Implements `Posterior` for a type with a `DsgePosterior` in this field, and adds its basic methods.
macro_rules! wraps_posterior {
    ($posterior:ty, $field:ident) => {
        impl $crate::Posterior for $posterior {
            fn draws(&self) -> &macrobayes_mcmc::Draws {
                &self.$field.draws
            }

            fn prior(&self, name: &str) -> Option<macrobayes_distributions::Prior> {
                self.$field.dsge.model.prior_of(name)
            }
        }

        impl $posterior {
            /// The state of the chains, for the model's `resume`.
            pub fn run(&self) -> &$crate::dsge::DsgeRun {
                self.$field.run()
            }

            /// The marginal likelihood, estimated [as for the plain model](crate::dsge::DsgePosterior::marginal_likelihood).
            pub fn marginal_likelihood(&self) -> $crate::error::Result<macrobayes_mcmc::MarginalLikelihood> {
                self.$field.marginal_likelihood()
            }
        }
    };
}
pub(super) use wraps_posterior;
