//! Options of commands: those that are followed, those that are skipped, and the rest.

use super::Reader;
use crate::Location;
use crate::error::Result;
use crate::scanner::Token;

/// Options that only choose Dynare's output, or a numerical method for the same answer.
const IDLE: &str = "ar drop nocorr nodecomposition nofunctions nomoments nograph graph nodisplay graph_format \
    noprint print tex irf_plot_threshold irf_shocks contemporaneous_correlation spectral_density replic \
    simul_replic pruning k_order_solver dr dr_algo dr_cycle_reduction_tol dr_logarithmic_reduction_tol \
    dr_logarithmic_reduction_maxiter dr_display_tol aim_solver solve_algo maxit tolf tolx markowitz \
    homotopy_mode homotopy_steps homotopy_force_continue solve_tolf solve_tolx qz_zero_threshold sylvester \
    sylvester_fixed_point_tol lyapunov lyapunov_fixed_point_tol lyapunov_doubling_tol \
    lyapunov_complex_threshold hp_ngrid filtered_theoretical_moments_grid schur_vec_tol plot_priors \
    conf_sig mh_conf_sig mode_check mode_check_neighbourhood_size mode_check_symmetric_plots \
    mode_check_number_of_points nodiagnostic bayesian_irf moments_varendo forecast smoother filtered_vars \
    filter_step_ahead filter_covariance filter_decomposition smoothed_state_uncertainty smoother_redux \
    selected_variables_only consider_all_endogenous consider_only_observed kalman_tol diffuse_kalman_tol \
    riccati_tol fast_kalman_filter use_univariate_filters_if_singularity_is_detected \
    keep_kalman_algo_if_singularity_is_detected rescale_prediction_error_covariance analytic_derivation \
    silent_optimizer huge_number geweke_interval taper_steps raftery_lewis_diagnostics raftery_lewis_qrs \
    sub_draws posterior_max_subsample_draws posterior_nograph posterior_graph no_posterior_kernel_density \
    maxnumberofbytes prior_mc prior_interval figures graphics threads \
    cova_compute dirname verbosity console_mode nowarn debug savegraph plot_shock_decomp";

/// Options of Dynare's own optimiser and sampler.
const SAMPLER: &str = "mode_compute optim mh_replic mh_nblocks mh_drop mh_jscale mh_init_scale mh_tune_jscale \
    mh_tune_guess mh_recover mh_initialize_from_previous_mcmc load_mh_file load_results_after_load_mh \
    mcmc_jumping_covariance posterior_sampling_method posterior_sampler_options use_tarb \
    use_penalized_objective_for_hessian";

/// Options that would change what Dynare reports, but not the model.
const UNFOLLOWED: &str = "one_sided_hp_filter bandpass_filter relative_irf irf_in_percent";

pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub(super) fn is_idle(option: &str) -> bool {
    is_among(option, IDLE) || is_among(option, SAMPLER)
}

/// `name` or `name = value`.
pub(super) struct Setting {
    /// In lower case.
    pub(super) name: String,
    pub(super) value: String,
    pub(super) at: Location,
}

impl Setting {
    pub(super) fn text(&self) -> &str {
        self.value.trim_matches(['\'', '"'])
    }

    fn number(&self) -> Result<f64> {
        let number = self.value.parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0);
        number.ok_or_else(|| self.invalid("a number that is not negative"))
    }

    fn count(&self, least: usize) -> Result<usize> {
        let count =
            self.number().ok().filter(|value| value.fract() == 0.0 && (least as f64..=1e6).contains(value));
        count
            .map(|count| count as usize)
            .ok_or_else(|| self.invalid(&format!("one whole number from {least} to a million")))
    }

    fn flag(&self) -> Result<bool> {
        match &*self.value {
            "" | "1" | "true" => Ok(true),
            "0" | "false" => Ok(false),
            _ => Err(self.invalid("0 or 1")),
        }
    }

    /// Like `4`, `[1 4 8]` or `[1:4]`.
    fn horizons(&self) -> Result<Vec<usize>> {
        let mut all = Vec::new();
        for item in self.value.split(['[', ']', ',', ' ']).filter(|item| !item.is_empty()) {
            let (first, last) = item.split_once(':').unwrap_or((item, item));
            match (first.parse(), last.parse()) {
                (Ok(first @ 1..), Ok(last @ ..=1000usize)) if all.len() < 1000 => all.extend(first..=last),
                _ => return Err(self.invalid("a list of horizons from 1 to 1000")),
            }
        }
        Ok(all)
    }

    fn invalid(&self, expected: &str) -> crate::ModfileError {
        self.at.error(format!("the option `{}` must be {expected}, but is `{}`", self.name, self.value))
    }
}

impl Reader<'_> {
    /// The options in parentheses, if there are any.
    pub(super) fn settings(&mut self) -> Result<Vec<Setting>> {
        self.settings_between("(", ")")
    }

    pub(super) fn settings_between(&mut self, open: &str, close: &str) -> Result<Vec<Setting>> {
        let mut settings = Vec::new();
        if !self.scanner.accept(open) {
            return Ok(settings);
        }
        while !self.scanner.accept(close) {
            let (at, name) = (self.here(), self.name()?.to_ascii_lowercase());
            let (mut value, mut depth) = (String::new(), 0usize);
            let has_value = self.scanner.accept("=");
            while has_value && (depth > 0 || !(self.scanner.sees(",") || self.scanner.sees(close))) {
                match self.scanner.peek() {
                    Token::End | Token::Symbol(";" | "/*") => {
                        return Err(self.unexpected(&format!("`{close}`")));
                    }
                    Token::Symbol("(" | "[") => depth += 1,
                    Token::Symbol(")" | "]") => depth = depth.saturating_sub(1),
                    _ => {}
                }
                let (text, spaced) = self.scanner.take_text();
                value += text;
                value += if spaced { " " } else { "" };
            }
            settings.push(Setting { name, value: value.trim_end().into(), at });
            if !self.scanner.sees(close) {
                self.expect(",")?;
            }
        }
        Ok(settings)
    }

    pub(super) fn apply(&mut self, setting: &Setting) -> Result<()> {
        let (options, at) = (&mut self.stage.options, &setting.at);
        let text = || Some(setting.text().to_owned()).filter(|text| !text.is_empty());
        match &*setting.name {
            "order" => options.order = Some(setting.count(1)?),
            "irf" => options.irf = Some(setting.count(0)?),
            "hp_filter" => options.hp_filter = Some(setting.number()?).filter(|&lambda| lambda > 0.0),
            "conditional_variance_decomposition" => {
                options.conditional_variance_decomposition = setting.horizons()?
            }
            "loglinear" => options.loglinear = setting.flag()?,
            "qz_criterium" => options.qz_criterium = Some(setting.number()?),
            "nocheck" => options.nocheck = setting.flag()?,
            "datafile" => options.datafile = text(),
            "xls_sheet" => options.xls_sheet = text(),
            "xls_range" => options.xls_range = text(),
            "mode_file" => options.mode_file = text(),
            "first_obs" => options.first_obs = Some(setting.count(1)?),
            "nobs" => options.nobs = Some(setting.count(1)?),
            "presample" => options.presample = setting.count(0)?,
            "prefilter" => options.prefilter = setting.flag()?,
            "logdata" => options.logdata = setting.flag()?,
            "diffuse_filter" => options.diffuse_filter = setting.flag()?,
            "kalman_algo" => options.kalman_algo = setting.count(0)?,
            "prior_trunc" => options.prior_trunc = Some(setting.number()?),
            "lik_init" => match setting.count(1)? {
                start @ ..=3 => options.lik_init = Some(start),
                start => return Err(at.unsupported(format!("`lik_init={start}`"))),
            },
            "periods" if setting.number()? == 0.0 => {}
            "periods" => self.note(at, "nothing is simulated: moments are the theoretical ones"),
            name if is_among(name, SAMPLER) => {
                self.note(
                    at,
                    "options of Dynare's optimiser and sampler are not used; the posterior is the same",
                );
            }
            name if is_among(name, UNFOLLOWED) => {
                self.note(at, &format!("results are shown without `{name}`"))
            }
            name if is_among(name, IDLE) => {}
            name => return Err(at.unsupported(format!("the option `{name}`"))),
        }
        Ok(())
    }
}
