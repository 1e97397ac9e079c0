//! Which DSGE posteriors can go on from any data, and with which draws.

use macrobayes_data::Dataset;

use super::analyses::Histories;
use super::continuation::filtered_rows;
use super::{
    DsgeDfmPosterior, DsgePosterior, IndeterminacyPosterior, MixtureDsgePosterior, SwitchingDsgePosterior,
};
use crate::analysis::pick;
use crate::capability::{AnalysisSettings, Projects};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::spacing::spaced_place;

/// With whether they have latent scales or regimes.
struct DsgeDraws<P>(P, bool);

impl<P: Histories> Continues for DsgeDraws<P> {
    fn sample(&self) -> &Dataset {
        &self.0.dsge().data
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (Self(posterior, latent), known) = (self, filtered_rows(window, self.sample(), self.1));
        let law = move |draw, rng: &mut _| posterior.law(draw, window, known, rng);
        let laws =
            Continuation::linear(&posterior.dsge().model.shared.reported, posterior.analysed(), known, law);
        Ok(Continuation { takes_announcements: true, ..laws.weighted(*latent) })
    }
}

macro_rules! projects {
    ($($posterior:ty: $latent:literal),*) => {$(
        impl Projects for $posterior {
            fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
                let thinned = settings.forecast_draws.into_iter().fold(self.clone(), Self::with_analysis_draws);
                Ok(Box::new(DsgeDraws(thinned, $latent)))
            }
        }
    )*};
}

projects!(DsgePosterior: false, DsgeDfmPosterior: false, MixtureDsgePosterior: true, SwitchingDsgePosterior: true);

/// The regions keep the probabilities that the sample gives them.
impl Continues for IndeterminacyPosterior {
    fn sample(&self) -> &Dataset {
        &self.determinate().dsge.data
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (regions, known) =
            ([self.determinate(), self.indeterminate()], filtered_rows(window, self.sample(), false));
        let reported = regions.map(|region| &region.dsge.model.shared.reported);
        let names = Vec::from_iter(reported[0].iter().filter(|name| reported[1].contains(name)).cloned());
        let columns = [pick("variable", reported[0], &names)?.1, pick("variable", reported[1], &names)?.1];
        let count = regions[0].analysed().max(regions[1].analysed());
        let determinate = (self.probability_of_determinacy()? * count as f64).round() as usize;
        Ok(Continuation::linear(&names, count, known, move |draw, rng| {
            let (k, index, share) = match draw.checked_sub(determinate) {
                None => (0, draw, determinate),
                Some(index) => (1, index, count - determinate),
            };
            let mut path =
                regions[k].law(spaced_place(regions[k].analysed(), share, index), window, known, rng)?;
            let rows = path.cells.chunks(reported[k].len());
            path.cells = rows.flat_map(|row| columns[k].iter().map(move |&column| row[column])).collect();
            Ok(path)
        }))
    }
}

impl Projects for IndeterminacyPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(settings.forecast_draws.into_iter().fold(self.clone(), Self::with_analysis_draws)))
    }
}
