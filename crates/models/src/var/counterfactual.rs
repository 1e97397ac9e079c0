//! The sample as it would have been with other shocks.

use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array2, Axis, s};

use super::identified::shocks_of;
use super::{Identified, ReducedForm, invert};
use crate::analysis::{LabelledArray, Paths, ResultKind, Timeline, collect, pick};
use crate::dense::{norm, product, triangle};
use crate::design::Design;
use crate::error::{Result, check_names, position, require};

/// A change to the history of some shocks. All others stay as they were, and so do the VAR's coefficients, which is
/// open to the Lucas critique if the change is large or lasting.
///
/// It applies from the first explained period to the last, unless it is given others. After its end the shocks are
/// again as they were.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Counterfactual {
    dates: [Option<String>; 2],
    without: Vec<String>,
    held: Vec<HeldPath>,
}

#[derive(Clone, Debug, PartialEq)]
struct HeldPath {
    variable: String,
    values: Vec<f64>,
    shock: String,
}

impl Counterfactual {
    /// No change yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets its first period, as a `Period` or its text.
    pub fn from(mut self, period: impl ToString) -> Self {
        self.dates[0] = Some(period.to_string());
        self
    }

    /// Sets its last period.
    pub fn to(mut self, period: impl ToString) -> Self {
        self.dates[1] = Some(period.to_string());
        self
    }

    /// Sets a shock to zero.
    pub fn without(mut self, shock: &str) -> Self {
        self.without.push(shock.into());
        self
    }

    /// Holds a variable at some `values`, by whatever size of `shock` that takes in each period (Sims and Zha 2006).
    /// There is one value for each period, or one for all.
    pub fn holding(mut self, variable: &str, values: &[f64], shock: &str) -> Self {
        self.held.push(HeldPath { variable: variable.into(), values: values.into(), shock: shock.into() });
        self
    }

    fn described(&self, [first, last]: [impl std::fmt::Display; 2]) -> String {
        let off = self.without.iter().map(|shock| format!("the {shock} shock is zero"));
        let held = self
            .held
            .iter()
            .map(|one| format!("the {} shock holds {} on a given path", one.shock, one.variable));
        format!(
            "From {first} to {last}, {}. All other shocks are as they were.",
            Vec::from_iter(off.chain(held)).join(", and ")
        )
    }
}

/// A counterfactual that has been checked against some shocks.
struct Change {
    /// The row of the data at which it begins.
    first: usize,
    without: Vec<usize>,
    /// The variables that are held, and the shocks that hold them.
    held: [Vec<usize>; 2],
    /// By period of the change and held variable.
    values: Array2<f64>,
}

impl Change {
    fn new(counterfactual: &Counterfactual, design: &Design, shocks: &[String]) -> Result<Self> {
        let Counterfactual { dates, without, held } = counterfactual;
        let row = |end: usize, usual: usize| {
            dates[end].as_ref().map_or(Ok(usual), |date| design.row_of(date, design.lags..design.end()))
        };
        let (first, last) = (row(0, design.lags)?, row(1, design.end() - 1)?);
        require(first <= last, "periods of a counterfactual", "in order")?;
        let changed = Vec::from_iter(without.iter().chain(held.iter().map(|one| &one.shock)).cloned());
        require(!changed.is_empty(), "number of shocks that a counterfactual changes", "at least 1")?;
        check_names("changed shock", &changed)?;
        check_names("held variable", &Vec::from_iter(held.iter().map(|one| one.variable.clone())))?;
        let mut places = pick("shock", shocks, &changed)?.1;
        let holding = places.split_off(without.len());
        let variables = held
            .iter()
            .map(|one| position("variable", design.names(), &one.variable))
            .collect::<Result<_>>()?;
        let length = last + 1 - first;
        for HeldPath { values, .. } in held {
            let need = format!("one, or one for each of the counterfactual's {length} periods");
            require([1, length].contains(&values.len()), "number of values of a held variable", &need)?;
            require(values.iter().all(|x| x.is_finite()), "values of a held variable", "finite")?;
        }
        let values =
            Array2::from_shape_fn((length, held.len()), |(t, i)| held[i].values[t % held[i].values.len()]);
        Ok(Self { first, without: places, held: [variables, holding], values })
    }

    /// The data from the first row on, and the largest shock that it takes to hold a variable.
    fn path(&self, design: &Design, form: &ReducedForm, impact: &Array2<f64>) -> Result<(Array2<f64>, f64)> {
        let mut errors = design.residuals(&form.coefficients).slice_move(s![self.first - design.lags.., ..]);
        let (shocks, length) = (shocks_of(&errors, form, impact)?, self.values.nrows());
        let [variables, holding] = &self.held;
        for &shock in self.without.iter().chain(holding) {
            let part =
                product(&shocks.slice(s![..length, shock..=shock]), &impact.slice(s![.., shock..=shock]).t());
            errors.slice_mut(s![..length, ..]).scaled_add(-1.0, &part);
        }
        let (mut path, mut largest) = (design.run(&form.coefficients, self.first, &errors)?, 0.0f64);
        if holding.is_empty() {
            return Ok((path, largest));
        }
        let responses = form.responses(&impact.select(Axis(1), holding), path.nrows());
        let sds = form.covariance.diag().select(Axis(0), variables).sqrt().insert_axis(Axis(1));
        let levers = responses.index_axis(Axis(0), 0).select(Axis(0), variables);
        let is_movable = triangle(&(&levers / &sds)).diag().iter().all(|&pivot| pivot > 1e-8);
        require(
            is_movable,
            "shocks that hold variables in a counterfactual",
            "able to move each of those on impact",
        )?;
        let inverse = invert(&levers)?;
        for (t, wanted) in self.values.rows().into_iter().enumerate() {
            let sizes = inverse.dot(&(&wanted - &path.row(t).select(Axis(0), variables)));
            largest = largest.max(norm(&sizes));
            for (mut later, response) in path.rows_mut().into_iter().skip(t).zip(responses.outer_iter()) {
                later += &response.dot(&sizes);
            }
        }
        Ok((path, largest))
    }
}

/// Holding a variable by shocks of more standard deviations than this gets a warning.
const IMPLAUSIBLE_SHOCK: f64 = 5.0;

impl Identified {
    /// The data as they would have been, by draw, period and series, from the counterfactual's first period to the end
    /// of the sample. Its [`past`](LabelledArray::past) has the data as they were. It has a warning if holding a
    /// variable takes a shock of more than 5 standard deviations in most draws.
    ///
    /// # Errors
    /// If it changes no shock or one twice, a name is unknown, a period lies outside the sample, or the shocks that are
    /// to hold some variables do not move them on impact.
    pub fn counterfactual(&self, counterfactual: &Counterfactual) -> Result<LabelledArray> {
        let design = self.design();
        let change = Change::new(counterfactual, design, self.shocks())?;
        let implausible = AtomicUsize::new(0);
        let draws = collect("counterfactual", self.places.len(), |i| {
            let (form, impact) =
                (self.posterior.reduced_form(self.places[i])?, self.impacts().index_axis_move(Axis(0), i));
            let (path, largest) =
                change.path(&*self.design_at(self.places[i], &form)?, &form, &impact.to_owned())?;
            implausible.fetch_add(usize::from(largest > IMPLAUSIBLE_SHOCK), Ordering::Relaxed);
            Ok(path)
        })?;
        let timeline = Timeline::Periods(design.data.periods()[change.first..].into());
        let ends = [change.first, change.first + change.values.nrows() - 1].map(|row| design.period(row));
        let paths = LabelledArray::from(Paths::new(design.names().into(), timeline, draws));
        let paths = paths.of_kind(ResultKind::Counterfactual).continuing(self.known_data());
        let warning = (2 * implausible.into_inner() > self.places.len()).then(|| {
            format!(
                "the counterfactual from {} takes shocks of more than {IMPLAUSIBLE_SHOCK} standard deviations, after which \
                 the VAR's coefficients would hardly have stayed the same",
                ends[0]
            )
        });
        Ok(warning
            .into_iter()
            .fold(paths.with_note(counterfactual.described(ends)), LabelledArray::with_warning))
    }
}
