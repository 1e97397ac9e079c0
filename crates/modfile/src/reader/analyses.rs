//! Commands that are skipped, but whose options or values Dynare carries on to later ones.

use super::Reader;
use super::catalogue::{COMPUTED, FORESIGHT, is_among};
use super::options::Setting;
use crate::error::Result;
use crate::estimated::{Estimated, Target};
use crate::{Location, Options};

/// The options that choose the sample and the filter.
const LASTING: &str = "datafile xls_sheet xls_range first_obs nobs presample prefilter loglinear logdata \
    lik_init diffuse_filter kalman_algo heteroskedastic_filter";

/// Those that the first reading kept.
const ONCE_LASTING: &str =
    "diffuse_filter lik_init prefilter presample first_obs nobs loglinear logdata prior_trunc";

/// A command that has stored the length of its sample as `nobs`.
pub(super) struct FixedLength {
    at: Location,
    options: Options,
}

impl Reader<'_> {
    pub(super) fn analysis(&mut self, word: &str, at: &Location) -> Result<()> {
        let settings = self.settings()?;
        self.skip_statement()?;
        self.note(at, &format!("`{word}` is skipped"));
        let solving = "stoch_simul estimation ramsey_policy discretionary_policy";
        let later = if self.is_running() { format!("{COMPUTED} {FORESIGHT}") } else { solving.into() };
        if self.find_ahead(&later).is_none() {
            return Ok(());
        } else if !self.follows(at, &format!("what `{word}` leaves behind")) {
            let lasted = is_among(word, "identification dynare_sensitivity calib_smoother");
            return self.apply_among(&settings, if lasted { ONCE_LASTING } else { "" });
        }
        let given = |name: &str| settings.iter().rfind(|setting| setting.name == name).map(Setting::text);
        match word {
            "identification" if given("prior_mc").is_some_and(|draws| draws != "1") => {
                self.unsettle(word, at)
            }
            "identification" => self.run_at(given("parameter_set").unwrap_or("prior_mean"), word, at)?,
            "dynare_sensitivity" | "sensitivity" => {
                self.apply_among(&settings, "mode_file")?;
                if given("datafile").is_some() || !self.has_priors_ready {
                    self.stage.options.datafile = None;
                    self.apply_among(&settings, LASTING)?;
                    self.prepare_filter(at)?;
                }
                self.unsettle(word, at);
            }
            "calib_smoother" => {
                self.apply_among(&settings, LASTING)?;
                self.prepare_filter(at)?;
                self.run_at(given("parameter_set").unwrap_or("calibration"), word, at)?;
            }
            "conditional_forecast" => {
                self.run_at(given("parameter_set").unwrap_or("calibration"), word, at)?
            }
            "shock_decomposition" | "realtime_shock_decomposition" => {
                // This `presample` is the command's own.
                self.apply_among(&settings, &LASTING.replace("presample ", ""))?;
                self.find_initial_steady_state(at)?;
            }
            _ => {
                self.apply_among(&settings, LASTING)?;
                self.fix_length(at);
            }
        }
        self.has_priors_ready |=
            is_among(word, "identification dynare_sensitivity sensitivity calib_smoother");
        Ok(())
    }

    /// The options of a smoother that is computed.
    pub(super) fn apply_sample_options(
        &mut self,
        word: &str,
        settings: &[Setting],
        at: &Location,
    ) -> Result<()> {
        self.apply_among(
            settings,
            &if word == "calib_smoother" { LASTING.into() } else { LASTING.replace("presample ", "") },
        )?;
        self.settle_start(at)?;
        self.check_length(at)?;
        self.fix_length(at);
        Ok(())
    }

    pub(super) fn apply_among(&mut self, settings: &[Setting], names: &str) -> Result<()> {
        settings.iter().filter(|setting| is_among(&setting.name, names)).try_for_each(|one| self.apply(one))
    }

    /// What setting up a filter leaves behind.
    fn prepare_filter(&mut self, at: &Location) -> Result<()> {
        self.settle_start(at)?;
        self.fix_length(at);
        self.find_initial_steady_state(at)
    }

    /// `kalman_algo` 3 and 4 are the diffuse filters, and the start that they imply lasts.
    pub(super) fn settle_start(&mut self, at: &Location) -> Result<()> {
        if self.stage.options.kalman_algo > 2
            && self.follows(at, "the diffuse start that `kalman_algo` implies")
        {
            if self.stage.options.lik_init == Some(2) {
                return Err(
                    at.error("`kalman_algo` 3 and 4 are diffuse filters, and contradict `lik_init=2`")
                );
            }
            self.stage.options.lik_init = Some(3);
        }
        Ok(())
    }

    pub(super) fn fix_length(&mut self, at: &Location) {
        let Options { nobs, datafile, .. } = &self.stage.options;
        if nobs.is_none() && datafile.is_some() && self.fixed_length.is_none() {
            self.fixed_length = Some(FixedLength { at: at.clone(), options: self.stage.options.clone() });
        }
    }

    /// Fails if Dynare would cut the sample to the length of an earlier command's.
    pub(super) fn check_length(&self, at: &Location) -> Result<()> {
        let sample = |options: &Options| {
            let Options { datafile, xls_sheet, xls_range, first_obs, .. } = options.clone();
            (datafile, xls_sheet, xls_range, first_obs.unwrap_or(1))
        };
        match &self.fixed_length {
            Some(earlier)
                if self.stage.options.nobs.is_none()
                    && sample(&earlier.options) != sample(&self.stage.options) =>
            {
                Err(at.error(format!(
                    "Dynare keeps the number of observations of the command on line {}, which has another \
                     sample; give `nobs` here",
                    earlier.at.line
                )))
            }
            _ => Ok(()),
        }
    }

    /// The steady state at the initial values of the estimated parameters becomes the next guess.
    fn find_initial_steady_state(&mut self, at: &Location) -> Result<()> {
        let calibration = self.stage.parameters.clone();
        for item in self.estimated_with_starts() {
            if let (Target::Parameter(index), Some(value)) = (item.target, item.start()) {
                self.stage.parameters[index].1 = Some(value);
            }
        }
        let outcome = self.find_steady_state(0, at);
        self.stage.parameters = calibration;
        outcome
    }

    /// A command has solved the model at a `parameter_set`, and does not put the calibration back.
    fn run_at(&mut self, set: &str, word: &str, at: &Location) -> Result<()> {
        if word == "identification" {
            self.find_initial_steady_state(at)?;
        }
        if set.eq_ignore_ascii_case("prior_mean") && !self.stage.estimated.is_empty() {
            let mean = |item: &Estimated| item.moments().map(|(mean, _)| mean).or(item.start());
            let items = self.estimated_with_starts();
            self.stage.set_estimated(items.iter().filter_map(|item| Some((item.target, mean(item)?))));
            self.note(at, &format!("as in Dynare, `{word}` leaves what is estimated at its prior mean"));
        } else if !set.eq_ignore_ascii_case("calibration") {
            self.unsettle(word, at);
        }
        self.run_steady_state_model(false);
        Ok(())
    }

    /// A command leaves all that is estimated at values that only running it would tell.
    pub(super) fn unsettle(&mut self, word: &str, at: &Location) {
        let fault = |item: &Estimated| {
            at.error(format!(
                "in Dynare, `{word}` leaves `{}` at a value of its own, such as a random draw; set it again \
                 afterwards, or move the command to the end",
                item.name
            ))
        };
        self.stage.unsettled = self.stage.estimated.iter().map(|item| (item.target, fault(item))).collect();
    }
}
