//! The piecewise Kalman filter, and the inversion filter, which is the same with states that are taken as known.
//!
//! In each period, a guess at the rule gives an estimate of the inputs, and that estimate gives a rule. The filter
//! goes round until they agree.

use macrobayes_data::{Dataset, Period};
use macrobayes_equilibrium::{FirstOrder, Impasse, Matrices, Piecewise};
use macrobayes_linalg::Lyapunov;
use macrobayes_statespace::StateSpaceError;
use ndarray::{Array2, ArrayRef2, Axis, s};

use super::ConstraintFilter;
use super::update::Inputs;
use crate::ModelError;
use crate::dsge::Dsge;
use crate::error::Result;

/// A variance below this share of a series' usual one is zero, and so is a gap below this share of a bound.
const NEGLIGIBLE: f64 = 1e-10;

const MOST_ROUNDS: usize = 20;

/// An observable that a constraint fixes while it binds.
struct Pin {
    series: usize,
    constraint: usize,
    /// Its deviation then.
    bound: f64,
}

/// Which constraints the data of a period speak of, and which of those bind: a bit for each.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Seen {
    known: usize,
    binding: usize,
    /// Those whose observable has a measurement error.
    hinted: usize,
}

/// A period after its data.
pub(super) struct Filtered {
    pub(super) rule: usize,
    pub(super) seen: Seen,
    pub(super) inputs: Inputs,
}

#[derive(Default)]
pub(super) struct Pass {
    pub(super) log_densities: Vec<f64>,
    /// They are kept only for a smoother.
    pub(super) periods: Vec<Filtered>,
    /// The periods in which no rule agreed with its own estimate.
    pub(super) unsettled: Vec<Period>,
}

pub(super) struct Filter<'a> {
    pub(super) rules: Piecewise<'a>,
    pub(super) matrices: Matrices,
    pub(super) is_inversion: bool,
    /// The covariance of the states before the first period.
    pub(super) start: Array2<f64>,
    /// By rule, once it is needed: each observable and then each constraint's pressure, in the inputs and 1.
    rows: Vec<Option<Array2<f64>>>,
    /// The same in the variables, and the constants of the pressures.
    loadings: (Array2<f64>, Vec<f64>),
    /// For each of those, the variance that counts as none.
    least: Vec<f64>,
    pins: Vec<Pin>,
    spells: Vec<usize>,
}

impl<'a> Filter<'a> {
    pub(super) fn new(
        dsge: &'a Dsge,
        values: &[f64],
        first: FirstOrder<'_>,
        kind: ConstraintFilter,
    ) -> Result<Self> {
        let rules =
            dsge.model.piecewise(values, first)?.ok_or(ModelError::NotOffered { result: "constraints" })?;
        let (matrices, states, is_inversion) =
            (first.matrices.clone(), rules.states(), kind == ConstraintFilter::Inversion);
        let covariance = |impact: Array2<f64>| impact.dot(&matrices.shock_covariance).dot(&impact.t());
        let mut start = Array2::zeros((states.len(), states.len()));
        if !is_inversion && !states.is_empty() {
            let transition = first.solution.transition().select(Axis(0), states).select(Axis(1), states);
            let noise = covariance(first.solution.impact().select(Axis(0), states));
            start.assign(
                &Lyapunov::new()
                    .solve(&transition, &(0.5 * (&noise + &noise.t())))
                    .map_err(|_| ModelError::UnitRoot)?,
            );
        }
        let (mut loadings, series) = ((matrices.loadings.clone(), Vec::new()), matrices.loadings.nrows());
        for (constant, slopes) in (0..rules.names().len()).map(|k| rules.pressure(k)) {
            loadings.0.push_row(slopes.view()).expect("a slope for each variable");
            loadings.1.push(constant);
        }
        // A pressure may be zero unless its constraint binds, so the sizes of its terms are added.
        let sds = covariance(first.solution.impact().to_owned()).diag().sqrt();
        let least = Vec::from_iter(loadings.0.abs().dot(&sds).iter().map(|sd| NEGLIGIBLE * sd * sd));
        let mut own = Self {
            rules,
            matrices,
            is_inversion,
            start,
            rows: Vec::new(),
            loadings,
            least,
            pins: Vec::new(),
            spells: Vec::new(),
        };
        for constraint in 0..own.rules.names().len() {
            let rule = own
                .rules
                .before(0, 1 << constraint)
                .map_err(|impasse| own.rules.explain(impasse, &dsge.data.periods()[0]))?;
            let [slack, binding] = [0, rule].map(|rule| own.rows_of(rule).clone());
            for i in 0..series {
                let [usual, left] = [&slack, &binding].map(|rows| rows.slice(s![i, ..-1]).abs().sum());
                own.pins.extend((left < NEGLIGIBLE * usual).then(|| Pin {
                    series: i,
                    constraint,
                    bound: binding[[i, binding.ncols() - 1]],
                }));
            }
        }
        Ok(own)
    }

    fn rows_of(&mut self, rule: usize) -> &Array2<f64> {
        self.rows.resize(self.rows.len().max(rule + 1), None);
        self.rows[rule].get_or_insert_with(|| {
            let mut rows =
                self.loadings.0.dot(&self.rules.rule(rule).policy).as_standard_layout().into_owned();
            let first = rows.nrows() - self.loadings.1.len();
            rows.slice_mut(s![first.., -1])
                .iter_mut()
                .zip(&self.loadings.1)
                .for_each(|(own, constant)| *own += constant);
            rows
        })
    }

    /// It blanks the `values` that are at a bound, since those say only that.
    fn read(&self, values: &mut [f64]) -> Seen {
        let mut seen = Seen::default();
        for &Pin { series, constraint, bound } in &self.pins {
            if self.matrices.measurement_covariance[[series, series]] > 0.0 {
                seen.hinted |= usize::from(!values[series].is_nan()) << constraint;
                continue;
            }
            seen.known |= usize::from(!values[series].is_nan()) << constraint;
            if (values[series] - bound) * bound >= -NEGLIGIBLE * bound * bound {
                (seen.binding, values[series]) = (seen.binding | 1 << constraint, f64::NAN);
            }
        }
        seen
    }

    /// The rule with the same future, in the regime that the data show.
    pub(super) fn as_seen(&mut self, rule: usize, seen: Seen) -> std::result::Result<usize, Impasse> {
        let own = self.rules.rule(rule);
        self.rules.before(own.later, own.regime & !seen.known | seen.binding)
    }

    /// Takes in a period's data under a rule. The error is a row that the rule leaves no room for.
    fn update(
        &mut self,
        rule: usize,
        (values, seen): (&[f64], Seen),
        prior: &Inputs,
        inputs: &mut Inputs,
    ) -> std::result::Result<(), usize> {
        inputs.reset(prior);
        self.rows_of(rule);
        for (i, row) in self.rows[rule].iter().flat_map(|own| own.rows()).enumerate() {
            let (row, least) = (row.to_slice().expect("it is stored by rows"), self.least[i]);
            let is_possible = match values.get(i) {
                Some(value) => {
                    value.is_nan()
                        || inputs.observe(row, *value, self.matrices.measurement_covariance[[i, i]], least)
                }
                None => seen.binding >> (i - values.len()) & 1 == 0 || inputs.censor(row, least),
            };
            is_possible.then_some(()).ok_or(i)?;
        }
        Ok(())
    }

    /// Leaves the `inputs` as they are under the period's rule, and gives that, with whether they agree.
    fn settle(
        &mut self,
        guess: usize,
        data: (&[f64], Seen),
        prior: &Inputs,
        inputs: &mut Inputs,
    ) -> std::result::Result<(usize, bool), Failure> {
        let (mut rule, mut tried) = (self.as_seen(guess, data.1)?, Vec::new());
        let failure = loop {
            if let Err(row) = self.update(rule, data, prior, inputs) {
                break Failure::NoRoom(row);
            }
            match self.rules.search(rule, &inputs.mean).and_then(|found| self.as_seen(found, data.1)) {
                Ok(next) if next == rule => return Ok((rule, true)),
                Ok(next) => tried.push((std::mem::replace(&mut rule, next), inputs.log_density)),
                Err(impasse) => break impasse.into(),
            }
            if let Some(first) =
                tried.iter().position(|&(own, _)| own == rule).or((tried.len() == MOST_ROUNDS).then_some(0))
            {
                break Failure::Cycle(tried.split_off(first));
            }
        };
        if self.spells.is_empty() {
            self.spells = self.rules.single_spells();
        }
        for k in 0..self.spells.len() {
            let Ok(rule) = self.as_seen(self.spells[k], data.1) else { continue };
            if self.update(rule, data, prior, inputs).is_ok() && self.rules.confirms(rule, &inputs.mean) {
                return Ok((rule, true));
            }
        }
        // An estimate can jump across the border between two rules, and then neither agrees. Known inputs cannot.
        let is_exact = self.is_inversion && data.0.iter().all(|value| !value.is_nan());
        let Failure::Cycle(members) = &failure else { return Err(failure) };
        match members.iter().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| !is_exact) {
            Some(&(rule, _)) => {
                self.update(rule, data, prior, inputs).map(|()| (rule, false)).map_err(Failure::NoRoom)
            }
            None => Err(failure),
        }
    }

    /// The same. But a rule that fixes an observable can learn nothing from it, and so agrees with itself too easily.
    /// Where that has an error, the other regime is tried too, and the likelier one counts.
    fn choose(
        &mut self,
        guess: usize,
        data: (&[f64], Seen),
        prior: &Inputs,
        inputs: &mut Inputs,
    ) -> std::result::Result<(usize, bool), Failure> {
        let mut best = self.settle(guess, data, prior, inputs)?;
        for bit in [1, 2].into_iter().filter(|bit| data.1.hinted & bit != 0) {
            let (own, mut other) = (self.rules.rule(best.0), Inputs::default());
            let Ok(flipped) = self.rules.before(own.later, own.regime ^ bit) else { continue };
            match self.settle(flipped, data, prior, &mut other) {
                Ok((rule, true)) if other.log_density > inputs.log_density || !best.1 => {
                    (best, *inputs) = ((rule, true), other)
                }
                _ => {}
            }
        }
        Ok(best)
    }

    pub(super) fn run(&mut self, data: &Dataset, keeps_periods: bool) -> Result<Pass> {
        let (mut prior, mut inputs) =
            (Inputs::new(&self.start, &self.matrices.shock_covariance, keeps_periods), Inputs::default());
        let (mut deviations, mut pass, mut guess) =
            (data.values().as_standard_layout().into_owned(), Pass::default(), 0);
        self.matrices.add_deterministic(-1.0, 1, &mut deviations);
        for (t, mut row) in deviations.outer_iter_mut().enumerate() {
            let values = row.as_slice_mut().expect("it is stored by rows");
            let seen = self.read(values);
            let (rule, agrees) = self
                .choose(guess, (values, seen), &prior, &mut inputs)
                .map_err(|failure| self.explain(failure, data, t))?;
            pass.log_densities.push(inputs.log_density);
            pass.unsettled.extend((!agrees).then_some(data.periods()[t]));
            pass.periods.extend(keeps_periods.then(|| Filtered { rule, seen, inputs: inputs.clone() }));
            let own = self.rules.rule(rule);
            let rows = self
                .rules
                .states()
                .iter()
                .map(|&j| own.policy.row(j).to_slice().expect("it is stored by rows"));
            prior.follow(&inputs, rows, self.is_inversion);
            guess = own.later;
        }
        Ok(pass)
    }

    fn explain(&self, failure: Failure, data: &Dataset, period: usize) -> ModelError {
        let rejected = |cause: String| ModelError::Rejected {
            reason: "no path",
            detail: format!("in period {}, {cause}", data.periods()[period]),
        };
        match failure {
            Failure::Search(impasse) => self.rules.explain(impasse, &data.periods()[period]).into(),
            Failure::Cycle(_) => {
                rejected("the regimes and the shocks that would give the data go round in a cycle".into())
            }
            Failure::NoRoom(row) => match row.checked_sub(data.names().len()) {
                Some(k) => rejected(format!(
                    "the data are at the bound of `{}`, but no shocks make it bind",
                    self.rules.names()[k]
                )),
                None => StateSpaceError::StochasticSingularity { period, series: row }.into(),
            },
        }
    }

    /// The deviations after some states and an expected rule, when these `shocks` come as surprises. A period's shocks
    /// that leave no solution are halved until they do, and it says whether any were.
    pub(super) fn onward(
        &mut self,
        (mut states, mut guess): (Vec<f64>, usize),
        shocks: &ArrayRef2<f64>,
    ) -> Result<(Array2<f64>, bool)> {
        let (mut deviations, mut is_cut) =
            (Array2::zeros((shocks.nrows(), self.matrices.level.len())), false);
        for (t, own) in shocks.outer_iter().enumerate() {
            let inputs = |share: f64| {
                Vec::from_iter(states.iter().copied().chain(own.iter().map(|shock| share * shock)))
            };
            let mut found = self.rules.search(guess, &inputs(1.0)).map(|rule| (rule, 1.0));
            for share in [0.5, 0.25, 0.125, 0.0] {
                found = found.or_else(|impasse| {
                    self.rules.search(guess, &inputs(share)).map(|rule| (rule, share)).map_err(|_| impasse)
                });
            }
            let (rule, share) = found
                .map_err(|impasse| self.rules.explain(impasse, &format!("{} of a simulation", t + 1)))?;
            deviations.row_mut(t).assign(&self.rules.apply(rule, &inputs(share)));
            states = self.rules.states().iter().map(|&j| deviations[[t, j]]).collect();
            (guess, is_cut) = (self.rules.rule(rule).later, is_cut || share < 1.0);
        }
        Ok((deviations, is_cut))
    }
}

/// Why a period has no rule.
enum Failure {
    Search(Impasse),
    /// The rules that lead to each other, with the log density under each.
    Cycle(Vec<(usize, f64)>),
    NoRoom(usize),
}

impl From<Impasse> for Failure {
    fn from(impasse: Impasse) -> Self {
        Self::Search(impasse)
    }
}
