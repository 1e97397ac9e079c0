//! Ways from a reduced form to structural shocks.

mod bounds;
mod instrument;
mod largest_share;
mod restrictions;
mod rotation;
mod search;
mod splitting;
mod weights;

pub use instrument::Instrument;
pub(super) use instrument::InstrumentSample;
pub use largest_share::LargestShare;
use ndarray::Array2;
pub use restrictions::{Redraw, Restrictions};

use super::{Identified, ReducedForm, VarPosterior};
use crate::ModelError;
use crate::dense::triangle;
use crate::error::Result;

/// A scheme for [`VarPosterior::identify`].
pub trait Identification {
    /// The shocks of `posterior`.
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified>;
}

/// No shock moves an earlier variable on impact. Shocks take the names of the variables.
#[derive(Clone, Copy, Debug)]
pub struct Recursive;

/// No shock has a cumulated effect on an earlier variable in the long run, and each raises its own
/// (Blanchard and Quah 1989). Shocks take the names of the variables.
///
/// Its diagnostic is the `"share of explosive draws"`, for which no long run exists.
#[derive(Clone, Copy, Debug)]
pub struct LongRun;

fn each_draw(
    posterior: &VarPosterior,
    impact: impl Fn(&ReducedForm) -> Result<Array2<f64>> + Sync,
) -> Result<Identified> {
    let places = posterior.analysed()?;
    Identified::new(posterior, posterior.design.names(), places.clone(), |i| {
        impact(&posterior.reduced_form(places[i])?)
    })
}

impl Identification for Recursive {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        each_draw(posterior, ReducedForm::root)
    }
}

impl Identification for LongRun {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        let explosive = explosive_share(posterior)?;
        let mut identified = each_draw(posterior, |form| {
            Ok(form.mean_reversion().dot(&triangle(&form.long_run(&form.root()?)?.t()).t()))
        })?;
        identified.note_explosive(explosive);
        Ok(identified)
    }
}

/// The share of at most 200 draws that are not stationary, for a restriction on the long run.
fn explosive_share(posterior: &VarPosterior) -> Result<f64> {
    if posterior.integrated {
        let reason =
            "the VAR has a unit root, so cumulated responses have no limit; use a VAR in differences".into();
        return Err(ModelError::NotIdentified { reason });
    }
    let places = posterior.spaced(posterior.count().min(200))?;
    let explosive =
        places.iter().map(|&place| Ok(f64::from(posterior.reduced_form(place)?.largest_root()? >= 1.0)));
    Ok(explosive.sum::<Result<f64>>()? / places.len() as f64)
}

impl Identified {
    fn note_explosive(&mut self, share: f64) {
        self.diagnostics.push(("share of explosive draws", share));
        if share > 0.01 {
            self.warnings.push(format!(
                "{:.0}% of the draws are explosive and have no long run; restrict the VAR to be stable",
                100.0 * share
            ));
        }
    }
}
