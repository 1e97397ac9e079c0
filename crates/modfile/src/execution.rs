//! How the reader hands a file's commands to what can compute them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use macrobayes_matlab::{Fields, Files, Value, Workspace};

use crate::error::Result;
use crate::{Location, Stage};

/// What a model's text is read with.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Context {
    /// What its MATLAB code may read.
    pub files: Files,
    /// The model's name, by which its `_steadystate.m` is found. Empty if it has none.
    pub name: String,
    /// Parameters that keep these values, whatever the file assigns.
    pub pinned: Vec<(String, f64)>,
    /// Whether the text was accepted before MATLAB code was run, so that no such code may stop it.
    pub predates_matlab: bool,
}

impl Context {
    /// That of a model file, whose code may also read below the `allowed` folders.
    pub fn of_file(path: &Path, allowed: &[PathBuf]) -> Self {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
        Self { files: Files::below(path.parent().unwrap_or(path), allowed), name, ..Self::default() }
    }
}

/// A command, with all that is in force at it.
#[doc(hidden)]
#[derive(Debug)]
pub struct Request<'a> {
    /// Like `stoch_simul`.
    pub command: &'a str,
    pub at: &'a Location,
    pub stage: &'a Stage,
    /// The command's own options, as they are written. Those that last are in the stage too.
    pub settings: BTreeMap<String, String>,
    /// The variables listed after it.
    pub listed: Vec<String>,
    pub workspace: &'a Workspace,
}

/// What a command leaves behind for the rest of the file.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Aftermath {
    /// Of all variables of the system, if it is the next search's start.
    pub steady_state: Option<Vec<f64>>,
    /// New values of what is estimated.
    pub estimates: Option<Vec<f64>>,
    /// New values of parameters, by name.
    pub parameters: Vec<(String, f64)>,
    /// Fields of `oo_`.
    pub results: Fields,
    /// MATLAB's variables, as Dynare sets them to responses and to simulated series.
    pub variables: Vec<(String, Value)>,
}

/// Computes commands.
#[doc(hidden)]
pub trait Executor {
    /// Carries out one.
    fn execute(&mut self, request: &Request<'_>) -> Result<Aftermath>;
}

/// What the blocks say that only some commands read.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// Of `histval`: a variable or a shock, its period up to zero, and its value.
    pub history: Option<Vec<(String, i64, f64)>>,
    /// Of `conditional_forecast_paths`: a variable, a period from one, and its value.
    pub conditions: Vec<(String, usize, f64)>,
    /// Of `shock_groups`, by the name of the block: each group's name and shocks.
    pub shock_groups: BTreeMap<String, Vec<(String, Vec<String>)>>,
    /// Of `heteroskedastic_shocks`.
    pub shock_sizes: Vec<ShockSize>,
    /// Of `shocks` and `mshocks`, and of `shocks(surprise)`.
    pub foreseen: Vec<DatedShock>,
    pub surprises: Vec<DatedShock>,
    /// The shocks that `varexo_det` declares.
    pub deterministic: Vec<usize>,
    /// Of `optim_weights`: two variables, and the weight of their covariance.
    pub loss_weights: Vec<(String, String, f64)>,
    /// Of `osr_params`, with their bounds.
    pub rule_coefficients: Vec<(String, (f64, f64))>,
}

/// How a value acts on the level of a shock.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Set,
    Add,
    Multiply,
}

/// The level of a shock in some periods.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct DatedShock {
    pub shock: usize,
    pub periods: RangeInclusive<i64>,
    /// One for all periods, or one for each.
    pub values: Vec<f64>,
    pub change: Change,
    /// The period in which it becomes known.
    pub learnt_in: usize,
}

impl DatedShock {
    /// The last period of a permanent change.
    pub const FOR_EVER: i64 = i64::MAX;

    /// What becomes of the `level` of one of its periods.
    pub fn applied(&self, period: i64, level: f64) -> f64 {
        let value = self.values[((period - self.periods.start()) as usize).min(self.values.len() - 1)];
        match self.change {
            Change::Set => value,
            Change::Add => level + value,
            Change::Multiply => level * value,
        }
    }
}

/// The standard deviation of a shock in some periods, which count from 1 in the data file.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ShockSize {
    pub shock: String,
    pub periods: RangeInclusive<i64>,
    pub value: f64,
    /// Whether the value multiplies the usual one.
    pub is_scale: bool,
}
