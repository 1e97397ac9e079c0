//! Options of commands: those that are followed, those that are skipped, and the rest.

use std::collections::HashSet;

use super::Reader;
use super::catalogue::{RUN_OPTIONS, SAMPLER_OPTIONS, UNFOLLOWED_OPTIONS, is_among, is_idle};
use crate::error::Result;
use crate::scanner::{Token, is_name_part};
use crate::{Location, limits};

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

    pub(super) fn count(&self, least: usize) -> Result<usize> {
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

    pub(super) fn invalid(&self, expected: &str) -> crate::ModfileError {
        self.at.error(format!("the option `{}` must be {expected}, but is `{}`", self.name, self.value))
    }
}

impl Reader<'_> {
    /// The options in parentheses, if there are any.
    pub(super) fn settings(&mut self) -> Result<Vec<Setting>> {
        self.settings_between("(", ")")
    }

    /// The options of a block, which must be among the `known` ones.
    pub(super) fn flags(&mut self, known: &str) -> Result<HashSet<String>> {
        let settings = self.settings()?;
        if let Some(Setting { name, at, .. }) =
            settings.iter().find(|setting| !is_among(&setting.name, known))
        {
            self.refuse(at.unsupported(format!("the option `{name}` of this block")))?;
        }
        Ok(settings.into_iter().map(|setting| setting.name).collect())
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
        let (is_running, options, at) = (self.is_running(), &mut self.stage.options, &setting.at);
        options.others.insert(setting.name.clone(), setting.text().into());
        let is_date = setting.value.starts_with(|c: char| c.is_ascii_digit())
            && setting.value.contains(['Q', 'q', 'M', 'm', 'Y', 'y', 'A', 'a']);
        let text = || Some(setting.text().to_owned()).filter(|text| !text.is_empty());
        match &*setting.name {
            "order" => options.order = Some(setting.count(1)?),
            "irf" => options.irf = Some(setting.count(0)?),
            "irf_shocks" => {
                let names = setting.value.split(|c| !is_name_part(c)).filter(|name| !name.is_empty());
                options.irf_shocks = names.map(String::from).collect();
                let is_shock = |name: &&String| self.stage.shocks.iter().any(|(shock, _)| shock == *name);
                if let Some(name) = self.stage.options.irf_shocks.iter().find(|name| !is_shock(name)) {
                    self.refuse(at.error(format!("`{name}` in `irf_shocks` is not a shock")))?;
                }
            }
            "homotopy_mode" => match setting.count(0)? {
                mode @ ..=3 => self.homotopy.mode = mode,
                _ => return Err(setting.invalid("0, 1, 2 or 3")),
            },
            "homotopy_steps" => self.homotopy.steps = setting.count(0)?.min(limits::HOMOTOPY_STEPS),
            "fast_kalman_filter" => {
                self.stationary_only.retain(|&option| option != "fast_kalman_filter");
                self.stationary_only.extend(setting.flag()?.then_some("fast_kalman_filter"));
            }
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
            "first_obs" if is_date => options.first_obs = None,
            "last_obs" if is_date || setting.count(1).is_ok() => options.nobs = None,
            // Recursive samples, of which the longest is last.
            "nobs" if is_running && setting.value.contains([':', ' ', ',']) => {
                options.recursive_lengths = setting.horizons()?;
                options.nobs = options.recursive_lengths.iter().max().copied();
            }
            "first_obs" => options.first_obs = Some(setting.count(1)?),
            "nobs" => {
                options.nobs = Some(
                    Setting {
                        value: setting.value.trim_matches(['[', ']']).into(),
                        name: "nobs".into(),
                        at: at.clone(),
                    }
                    .count(1)?,
                );
                options.others.remove("last_obs");
                options.recursive_lengths.clear();
            }
            "linear" => options.linear = setting.flag()?,
            "presample" => options.presample = setting.count(0)?,
            "prefilter" => options.prefilter = setting.flag()?,
            "logdata" => options.logdata = setting.flag()?,
            "diffuse_filter" => options.diffuse_filter = setting.flag()?,
            "heteroskedastic_filter" => options.heteroskedastic_filter = setting.flag()?,
            "kalman_algo" => options.kalman_algo = setting.count(0)?,
            "prior_trunc" => options.prior_trunc = Some(setting.number()?),
            "lik_init" => match setting.count(1)? {
                start @ ..=3 => options.lik_init = Some(start),
                start => return Err(at.unsupported(format!("`lik_init={start}`"))),
            },
            "periods" if setting.number()? == 0.0 || is_running => {}
            name if is_running && (is_among(name, RUN_OPTIONS) || is_among(name, SAMPLER_OPTIONS)) => {}
            name if is_among(name, RUN_OPTIONS) => {
                return Err(at.unsupported(format!("the option `{name}`, outside `macrobayes run`,")));
            }
            "periods" => self.note(at, "nothing is simulated: moments are the theoretical ones"),
            name if is_among(name, SAMPLER_OPTIONS) => {
                self.note(
                    at,
                    "options of Dynare's optimiser and sampler are not used; the posterior is the same",
                );
            }
            name if is_among(name, UNFOLLOWED_OPTIONS) => {
                match name {
                    "relative_irf" => self.has_relative_responses = setting.flag()?,
                    "one_sided_hp_filter" | "bandpass_filter" => self.has_other_filter = setting.value != "0",
                    _ => {}
                }
                if !is_running {
                    self.note(at, &format!("results are shown without `{name}`"));
                }
            }
            name if is_idle(name) => {}
            name => return Err(at.unsupported(format!("the option `{name}`"))),
        }
        Ok(())
    }
}
