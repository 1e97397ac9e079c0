//! The matrix `M` of `coefficients = M parameters`, by name and in numbers.

use ndarray::{Array1, Array2, ArrayRef2, Axis, stack};

use crate::ModelError;
use crate::design::Design;
use crate::error::{Result, check_names, position, require};

/// Says that each coefficient of a VAR is a sum of some parameters' parts, and zero if it has none
/// (Del Negro and Schorfheide 2010, section 6.1).
///
/// Apart from [`parameter`](Self::parameter), each method adds parameters that multiply the mean of
/// some lags, so the series should have like units. Each equation has a free constant too.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct LinearRestrictions(Vec<Part>);

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Common,
    ByEquation,
    ByVariable,
    ByLag,
    OwnLags,
    Block(String, Vec<String>),
    Panel(String),
    Entries(String, Vec<(String, String, f64)>),
}

impl LinearRestrictions {
    /// No parameters yet.
    pub fn new() -> Self {
        Self::default()
    }

    fn and(mut self, part: Part) -> Self {
        self.0.push(part);
        self
    }

    /// The factors of Canova and Ciccarelli (2009) for series with names like `US.gdp`, whose
    /// `separator` is the point: a [common](Self::common) one, and a [block](Self::block) for each
    /// unit and for each variable.
    pub fn panel(self, separator: &str) -> Self {
        self.common().and(Part::Panel(separator.into()))
    }

    /// One parameter, `common`, on all lags in all equations.
    pub fn common(self) -> Self {
        self.and(Part::Common)
    }

    /// One parameter on the lags of these series in their own equations.
    pub fn block(self, name: &str, series: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.and(Part::Block(name.into(), series.into_iter().map(|name| name.as_ref().into()).collect()))
    }

    /// For each series, `equation NAME` on all lags in its equation.
    pub fn by_equation(self) -> Self {
        self.and(Part::ByEquation)
    }

    /// For each series, `variable NAME` on its lags in all equations.
    pub fn by_variable(self) -> Self {
        self.and(Part::ByVariable)
    }

    /// For each lag, `lag L` on all series in all equations.
    pub fn by_lag(self) -> Self {
        self.and(Part::ByLag)
    }

    /// For each series, `own NAME` on its own first lag.
    pub fn own_lags(self) -> Self {
        self.and(Part::OwnLags)
    }

    /// Any other parameter, from the equation, the regressor (such as `gdp(-2)`) and the weight of
    /// each coefficient that it is a part of.
    pub fn parameter(self, name: &str, entries: &[(&str, &str, f64)]) -> Self {
        let entries =
            entries.iter().map(|&(equation, regressor, weight)| (equation.into(), regressor.into(), weight));
        self.and(Part::Entries(name.into(), entries.collect()))
    }

    pub(super) fn terms(&self, design: &Design) -> Result<Terms> {
        require(!self.0.is_empty(), "number of restricted parameters", "at least 1")?;
        let (names, (k, n)) = (design.names(), design.shape());
        let indicator =
            |size: usize, holds: &dyn Fn(usize) -> bool| Array1::from_shape_fn(size, |i| f64::from(holds(i)));
        let mean_of = |holds: &dyn Fn(usize, usize) -> bool| {
            let chosen = indicator(k, &|r| r < design.lagged() && holds(r / n, r % n));
            &chosen / chosen.sum()
        };
        let (mut parameters, mut list) = (Vec::new(), Vec::new());
        let mut add = |name: String, terms: Vec<(Array1<f64>, Array1<f64>)>| {
            list.extend(
                terms.into_iter().map(|(equations, regressors)| (parameters.len(), equations, regressors)),
            );
            parameters.push(name);
        };
        let block = |members: &[usize]| {
            vec![(indicator(n, &|i| members.contains(&i)), mean_of(&|_, i| members.contains(&i)))]
        };
        let (all, one) = (Array1::ones(n), |size: usize, own: usize| indicator(size, &|i| i == own));
        for part in &self.0 {
            let each = names.iter().enumerate();
            match part {
                Part::Common => add("common".into(), vec![(all.clone(), mean_of(&|_, _| true))]),
                Part::ByEquation => each.for_each(|(i, name)| {
                    add(format!("equation {name}"), vec![(one(n, i), mean_of(&|_, _| true))])
                }),
                Part::ByVariable => each.for_each(|(i, name)| {
                    add(format!("variable {name}"), vec![(all.clone(), mean_of(&|_, j| j == i))])
                }),
                Part::OwnLags => {
                    each.for_each(|(i, name)| add(format!("own {name}"), vec![(one(n, i), one(k, i))]))
                }
                Part::ByLag => (0..design.lags).for_each(|l| {
                    add(format!("lag {}", l + 1), vec![(all.clone(), mean_of(&|lag, _| lag == l))])
                }),
                Part::Block(name, series) => {
                    require(!series.is_empty(), "number of series in a block", "at least 1")?;
                    let members = series.iter().map(|name| position("variable", names, name));
                    add(name.clone(), block(&members.collect::<Result<Vec<_>>>()?));
                }
                Part::Panel(separator) => panel_blocks(names, separator)?
                    .concat()
                    .into_iter()
                    .for_each(|(name, members)| add(name, block(&members))),
                Part::Entries(name, entries) => {
                    let valid = !entries.is_empty() && entries.iter().all(|entry| entry.2.is_finite());
                    require(valid, "weights of a restricted parameter", "finite, and at least one")?;
                    let terms = entries.iter().map(|(equation, regressor, weight)| {
                        let row = position("regressor", &design.regressors[..design.lagged()], regressor)?;
                        Ok((one(n, position("variable", names, equation)?), one(k, row) * *weight))
                    });
                    add(name.clone(), terms.collect::<Result<_>>()?);
                }
            }
        }
        names
            .iter()
            .enumerate()
            .for_each(|(i, name)| add(format!("constant {name}"), vec![(one(n, i), one(k, k - 1))]));
        check_names("parameter", &parameters)?;
        let columns = |views: Vec<_>| {
            stack(Axis(1), &views).expect("they are equally long").as_standard_layout().into_owned()
        };
        Ok(Terms {
            names: parameters,
            owners: list.iter().map(|term| term.0).collect(),
            equations: columns(list.iter().map(|term| term.1.view()).collect()),
            regressors: columns(list.iter().map(|term| term.2.view()).collect()),
        })
    }
}

/// The series of each unit, and then of each variable.
pub(super) fn panel_blocks(names: &[String], separator: &str) -> Result<[Blocks; 2]> {
    let mut blocks: [Blocks; 2] = Default::default();
    for (i, name) in names.iter().enumerate() {
        let (unit, variable) =
            name.split_once(separator).filter(|_| !separator.is_empty()).ok_or_else(|| {
                ModelError::setting(
                    "names in a panel",
                    &format!("like \"unit{separator}variable\", but one is {name:?}"),
                )
            })?;
        for (blocks, label) in blocks.iter_mut().zip([unit, variable]) {
            match blocks.iter_mut().find(|block| block.0 == label) {
                Some(block) => block.1.push(i),
                None => blocks.push((label.into(), vec![i])),
            }
        }
    }
    Ok(blocks)
}

/// Names, each with the places of its series.
type Blocks = Vec<(String, Vec<usize>)>;

/// The coefficients are the sum over terms of the owner's value times `regressors equations'`.
#[derive(Clone, Debug)]
pub(super) struct Terms {
    /// The parameters, with the constants last.
    pub(super) names: Vec<String>,
    pub(super) owners: Vec<usize>,
    /// A column for each term.
    pub(super) equations: Array2<f64>,
    pub(super) regressors: Array2<f64>,
}

impl Terms {
    /// By equation and term.
    pub(super) fn weighted(&self, parameters: &[f64]) -> Array2<f64> {
        &self.equations * &Array1::from_iter(self.owners.iter().map(|&owner| parameters[owner]))
    }

    pub(super) fn coefficients(&self, parameters: &[f64]) -> Array2<f64> {
        self.regressors.dot(&self.weighted(parameters).t())
    }

    /// Each row's value of each term, for rows of `[X Y]`.
    pub(super) fn indices(&self, rows: &ArrayRef2<f64>) -> Array2<f64> {
        rows.slice(ndarray::s![.., ..self.regressors.nrows()]).dot(&self.regressors)
    }
}
