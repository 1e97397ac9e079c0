//! The options of commands.

use std::collections::BTreeMap;

/// The options in force. As in Dynare, they last from one command to the next.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are Dynare's options of the same names")]
pub struct Options {
    pub linear: bool,
    pub order: Option<usize>,
    pub irf: Option<usize>,
    /// The shocks whose responses are shown; all if there is none.
    pub irf_shocks: Vec<String>,
    pub hp_filter: Option<f64>,
    pub conditional_variance_decomposition: Vec<usize>,
    /// The variables listed after the command.
    pub shown: Vec<String>,
    pub loglinear: bool,
    pub qz_criterium: Option<f64>,
    pub nocheck: bool,
    pub datafile: Option<String>,
    pub xls_sheet: Option<String>,
    pub xls_range: Option<String>,
    pub mode_file: Option<String>,
    pub first_obs: Option<usize>,
    pub nobs: Option<usize>,
    pub presample: usize,
    pub prefilter: bool,
    pub logdata: bool,
    pub lik_init: Option<usize>,
    pub diffuse_filter: bool,
    pub heteroskedastic_filter: bool,
    pub kalman_algo: usize,
    pub prior_trunc: Option<f64>,
    pub(crate) recursive_lengths: Vec<usize>,
    /// All others, as they are written.
    pub(crate) others: BTreeMap<String, String>,
}

impl Options {
    /// The text of an option without a field. It is empty for a switch that is only named.
    #[doc(hidden)]
    pub fn other(&self, name: &str) -> Option<&str> {
        self.others.get(name).map(String::as_str)
    }

    /// The lengths of the samples, if `nobs` lists several.
    #[doc(hidden)]
    pub fn recursive_lengths(&self) -> Vec<usize> {
        self.recursive_lengths.clone()
    }

    /// How the filter starts: 1 stationary, 2 wide, 3 diffuse.
    pub fn start(&self) -> usize {
        if self.diffuse_filter { 3 } else { self.lik_init.unwrap_or(1) }
    }
}
