//! The regressors of a model with lags: lags first, then deterministic terms and other series.

use macrobayes_data::{Dataset, Frequency, Period};
use macrobayes_linalg::kernels::{Matrix, add_combination, add_product};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis, concatenate, s};

use crate::ModelError;
use crate::analysis::{Forecast, LabelledArray, LabelledAxis, Paths, Timeline};
use crate::blocks::{ConjugateRegression, Observations};
use crate::dense::{first_dependent, product, triangle};
use crate::error::{Result, check_names, require};

/// The regressors that are not lags, in their order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    pub(crate) constant: bool,
    /// Counts rows of the data, from 0.
    pub(crate) trend: bool,
    pub(crate) seasonal: bool,
    /// Lined up by date. It may go on after the data, for forecasts.
    pub(crate) exogenous: Option<Dataset>,
}

impl Terms {
    pub(crate) fn constant() -> Self {
        Self { constant: true, ..Self::default() }
    }
}

/// Complete data with their regressors. Rows count from the first period of the data.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(crate) data: Dataset,
    pub(crate) lags: usize,
    pub(crate) terms: Terms,
    pub(crate) regressors: Vec<String>,
    /// `[X Y]` for the periods after the first `lags`.
    pub(crate) rows: Array2<f64>,
    seasons: usize,
}

/// Fails at the first series that has no value at all.
pub(crate) fn check_observed(data: &Dataset) -> Result<()> {
    match data.values().columns().into_iter().position(|series| series.iter().all(|x| x.is_nan())) {
        Some(i) => Err(ModelError::EmptySeries { name: data.names()[i].clone() }),
        None => Ok(()),
    }
}

/// Fails at the first missing value, from row `first` on.
pub(crate) fn check_complete(data: &Dataset, first: usize) -> Result<()> {
    match data.values().indexed_iter().find(|((t, _), x)| *t >= first && x.is_nan()) {
        Some(((t, i), _)) => {
            Err(ModelError::Missing { series: data.names()[i].clone(), period: data.periods()[t] })
        }
        None => Ok(()),
    }
}

impl Design {
    pub(crate) fn new(data: Dataset, lags: usize, terms: Terms) -> Result<Self> {
        check_complete(&data, 0)?;
        let (values, names, total) = (data.values(), data.names(), data.periods().len());
        if total < lags.saturating_add(2) {
            return Err(ModelError::TooFewRows { found: total, needed: lags.saturating_add(2) });
        }
        let seasons = match (terms.seasonal, data.frequency()) {
            (false, _) => 1,
            (true, Frequency::Quarterly) => 4,
            (true, Frequency::Monthly) => 12,
            _ => return Err(ModelError::setting("data for seasonal dummies", "quarterly or monthly")),
        };
        let lagged = (1..=lags).flat_map(|lag| names.iter().map(move |name| format!("{name}(-{lag})")));
        let regressors: Vec<String> = lagged
            .chain(terms.constant.then(|| "constant".into()))
            .chain(terms.trend.then(|| "trend".into()))
            .chain((1..seasons).map(|season| format!("season {season}")))
            .chain(terms.exogenous.iter().flat_map(|series| series.names().to_vec()))
            .collect();
        check_names("regressor", &regressors)?;
        let mut design =
            Self { data: data.clone(), lags, terms, regressors, rows: Array2::zeros((0, 0)), seasons };
        design.rows = design.rows_from(lags, &values.slice(s![lags.., ..]))?;
        Ok(design)
    }

    /// The same, for estimation: no series may be constant, or a combination of the others.
    pub(crate) fn checked(data: Dataset, lags: usize, terms: Terms) -> Result<Self> {
        let design = Self::new(data, lags, terms)?;
        let is_constant = |i: &usize| design.y().column(*i).iter().all(|&x| x == design.y()[[0, *i]]);
        if let Some(i) = (0..design.variables()).find(is_constant) {
            return Err(ModelError::ConstantSeries { series: design.names()[i].clone() });
        }
        let current = Observations::of_rows(&design.rows.slice(s![.., design.lagged()..]), 0)?;
        // With more series than rows some dependence is certain, and a prior has to deal with it.
        match first_dependent(&current.root).filter(|j| j + 1 < design.periods()) {
            Some(j) => Err(design.collinear(design.lagged() + j)),
            None => Ok(design),
        }
    }

    /// For one equation. Its `regressors` may go on after the `response` ends.
    pub(crate) fn of_response(
        data: &Dataset,
        response: String,
        regressors: &[String],
        lags: usize,
        terms: Terms,
    ) -> Result<Self> {
        let series = data.select([&response])?;
        let last = series.values().column(0).iter().rposition(|x| !x.is_nan());
        let last = last.ok_or(ModelError::EmptySeries { name: response })?;
        let exogenous = (!regressors.is_empty()).then(|| data.select(regressors)).transpose()?;
        Self::checked(
            series.between(data.periods()[0], data.periods()[last])?,
            lags,
            Terms { exogenous, ..terms },
        )
    }

    /// The same with any exogenous series as these `tables` have them, if there are any.
    pub(crate) fn with_exogenous_of(&self, tables: &[Dataset]) -> Result<Self> {
        let mut design = self.clone();
        for own in design.terms.exogenous.iter_mut().filter(|_| !tables.is_empty()) {
            let series = |name: &String| match tables.iter().find(|table| table.names().contains(name)) {
                Some(table) => Ok((name.clone(), table.series(name)?)),
                None => Err(ModelError::NewData { fault: format!("lack the regressor {name:?}") }),
            };
            *own = Dataset::from_series(own.names().iter().map(series).collect::<Result<Vec<_>>>()?)?;
        }
        Ok(design)
    }

    /// The same with only so many explained periods, from 1 to all.
    pub(crate) fn first_periods(&self, count: usize) -> Result<Self> {
        let data = self.data.between(self.period(0), self.period(self.lags + count - 1))?;
        Ok(Self { data, rows: self.rows.slice(s![..count, ..]).to_owned(), ..self.clone() })
    }

    fn collinear(&self, column: usize) -> ModelError {
        let name = self.regressors.iter().chain(self.names()).nth(column);
        ModelError::Collinear { series: name.cloned().unwrap_or_default() }
    }

    /// Fails, with the cause, unless the data have made a conjugate posterior proper.
    pub(crate) fn check_posterior(&self, posterior: &ConjugateRegression) -> Result<()> {
        let (found, short) = (self.data.periods().len(), self.variables() as f64 - 1.0 - posterior.nu);
        match first_dependent(&posterior.root) {
            _ if short >= 0.0 => Err(ModelError::TooFewRows { found, needed: found + short as usize + 1 }),
            Some(column) => Err(self.collinear(column)),
            None => Ok(()),
        }
    }

    /// The places of the regressors that are neither lags nor exogenous series.
    pub(crate) fn deterministic(&self) -> std::ops::Range<usize> {
        let exogenous = self.terms.exogenous.as_ref().map_or(0, |series| series.names().len());
        self.lagged()..self.regressors.len() - exogenous
    }

    /// A probability for each coefficient, with the axes `regressor`, `equation` and `statistic`.
    pub(crate) fn probability_table(&self, probabilities: Array2<f64>) -> Result<LabelledArray> {
        let axes = vec![
            LabelledAxis::new("regressor", &self.regressors),
            LabelledAxis::new("equation", self.names()),
            LabelledAxis::new(LabelledAxis::STATISTIC, ["probability"]),
        ];
        LabelledArray::new(probabilities.insert_axis(Axis(2)), axes)
    }

    pub(crate) fn names(&self) -> &[String] {
        self.data.names()
    }

    pub(crate) fn variables(&self) -> usize {
        self.names().len()
    }

    /// The number of regressors that are lags.
    pub(crate) fn lagged(&self) -> usize {
        self.lags * self.variables()
    }

    /// The shape of the coefficients.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.regressors.len(), self.variables())
    }

    /// The number of periods that are explained.
    pub(crate) fn periods(&self) -> usize {
        self.rows.nrows()
    }

    /// The row after the data.
    pub(crate) fn end(&self) -> usize {
        self.data.periods().len()
    }

    pub(crate) fn period(&self, row: usize) -> Period {
        self.data.periods()[0].offset(row as i64)
    }

    /// The row of a date, which must lie in `rows`.
    pub(crate) fn row_of(&self, date: &str, rows: std::ops::Range<usize>) -> Result<usize> {
        let period = self.period(0).parse_like(date).ok();
        let row = period.and_then(|period| usize::try_from(period.since(self.period(0)).ok()?).ok());
        row.filter(|row| rows.contains(row)).ok_or_else(|| {
            let span =
                format!("from {} to {}, not {date:?}", self.period(rows.start), self.period(rows.end - 1));
            ModelError::setting("date", &span)
        })
    }

    pub(crate) fn timeline(&self) -> Timeline {
        Timeline::Periods(self.data.periods()[self.lags..].into())
    }

    pub(crate) fn x(&self) -> ArrayView2<'_, f64> {
        self.rows.slice(s![.., ..self.regressors.len()])
    }

    pub(crate) fn y(&self) -> ArrayView2<'_, f64> {
        self.rows.slice(s![.., self.regressors.len()..])
    }

    pub(crate) fn observations(&self) -> Result<Observations> {
        Observations::of_rows(&self.rows, self.regressors.len())
    }

    pub(crate) fn residuals(&self, coefficients: &ArrayRef2<f64>) -> Array2<f64> {
        &self.y() - product(&self.x(), coefficients)
    }

    /// The regressors that are not lags, for `count` rows from `first`.
    pub(crate) fn terms_from(&self, first: usize, count: usize) -> Result<Array2<f64>> {
        let (mut values, seasons) = (Vec::new(), self.seasons as f64);
        for row in first..first + count {
            let period = self.period(row);
            values.extend(
                self.terms.constant.then_some(1.0).into_iter().chain(self.terms.trend.then_some(row as f64)),
            );
            let season = (period.position() * seasons + 1e-6).floor().rem_euclid(seasons) as usize;
            values.extend((1..self.seasons).map(|dummy| f64::from(dummy == season + 1) - seasons.recip()));
            let Some(series) = &self.terms.exogenous else { continue };
            let own = usize::try_from(period.since(series.periods()[0])?).unwrap_or(usize::MAX);
            for (i, name) in series.names().iter().enumerate() {
                let value = series.values().get((own, i)).copied().filter(|x| !x.is_nan());
                values.push(value.ok_or_else(|| ModelError::Missing { series: name.clone(), period })?);
            }
        }
        Ok(Array2::from_shape_vec((count, self.regressors.len() - self.lagged()), values)
            .expect("a value a term"))
    }

    /// `[X Y]` of a `path` that takes the place of the data from row `first` on.
    pub(crate) fn rows_from(&self, first: usize, path: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        let series =
            concatenate![Axis(0), self.data.values().slice(s![first - self.lags..first, ..]), path.view()];
        let terms = self.terms_from(first, path.nrows())?;
        let lagged = (1..=self.lags).map(|lag| series.slice(s![self.lags - lag..series.nrows() - lag, ..]));
        let parts: Vec<_> = lagged.chain([terms.view(), path.view()]).collect();
        Ok(concatenate(Axis(1), &parts)
            .expect("all have the rows of the path")
            .as_standard_layout()
            .into_owned())
    }

    /// Writes one value of the data wherever it stands in `[X Y]`.
    pub(crate) fn put(&self, (row, i): (usize, usize), value: f64, rows: &mut Array2<f64>) {
        let (k, n) = self.shape();
        for lag in 0..=self.lags {
            let column = if lag == 0 { k + i } else { (lag - 1) * n + i };
            if let Some(entry) = (row + lag).checked_sub(self.lags).and_then(|t| rows.get_mut((t, column))) {
                *entry = value;
            }
        }
    }

    /// The same design with other data.
    pub(crate) fn with_values(&self, values: Array2<f64>) -> Result<Self> {
        let mut design = self.clone();
        for (cell, &value) in
            values.indexed_iter().filter(|(cell, value)| **value != self.data.values()[*cell])
        {
            self.put(cell, value, &mut design.rows);
        }
        Ok(Self { data: Dataset::new(self.names(), self.period(0), values)?, ..design })
    }

    /// The path that these `errors` bring about, following on from the data before row `first`.
    pub(crate) fn run(
        &self,
        coefficients: &ArrayRef2<f64>,
        first: usize,
        errors: &ArrayRef2<f64>,
    ) -> Result<Array2<f64>> {
        let (n, data) = (self.variables(), self.data.values());
        let terms = self.terms_from(first, errors.nrows())?;
        let (mut path, coefficients) = (Matrix::from(errors), Matrix::from(coefficients));
        let (slopes, others) = (0..self.lagged(), self.lagged()..coefficients.nrows());
        add_product(&mut path, 1.0, Matrix::from(&*terms).rows(), coefficients.rows().range(others));
        let slopes = coefficients.rows().range(slopes);
        // The lags of a period, the latest first.
        let mut lags = Vec::with_capacity(self.lagged());
        (1..=self.lags).for_each(|lag| lags.extend(data.row(first - lag)));
        for t in 0..path.nrows() {
            if !lags.is_empty() {
                add_combination(path.lines_mut(t), 1.0, &lags, slopes);
                lags.rotate_right(n);
                lags[..n].copy_from_slice(path.row(t));
            }
        }
        Ok(path.to_array())
    }

    /// Data with the same presample, and these errors after it.
    pub(crate) fn simulate(&self, coefficients: &ArrayRef2<f64>, errors: &ArrayRef2<f64>) -> Result<Dataset> {
        self.with_path(&self.run(coefficients, self.lags, errors)?)
    }

    /// Data with the same presample, and this simulated `path` after it.
    pub(crate) fn with_path(&self, path: &ArrayRef2<f64>) -> Result<Dataset> {
        require(
            path.iter().all(|x| x.is_finite()),
            "parameters of a simulation",
            "such that it does not overflow",
        )?;
        let values = concatenate![Axis(0), self.data.values().slice(s![..self.lags, ..]), path.view()];
        Ok(Dataset::new(self.names(), self.period(0), values)?)
    }

    /// Simulated `data`, with any exogenous series beside them.
    pub(crate) fn with_exogenous(&self, data: &Dataset) -> Result<Dataset> {
        let series = std::iter::once(data)
            .chain(&self.terms.exogenous)
            .flat_map(|data| data.names().iter().map(move |name| Ok((name, data.series(name)?))));
        Ok(Dataset::from_series(series.collect::<Result<Vec<_>>>()?)?)
    }

    /// Checks a horizon, and then wraps the paths that `draw` gives by draw, period and variable.
    pub(crate) fn forecast(
        &self,
        horizon: usize,
        draw: impl FnOnce() -> Result<ndarray::Array3<f64>>,
    ) -> Result<Forecast> {
        let timeline = Timeline::after(self.period(self.end() - 1), horizon)?;
        self.terms_from(self.end(), horizon)?;
        Ok(Forecast::of(Paths::new(self.names().into(), timeline, draw()?), self.data.clone()))
    }

    /// The residual standard deviation of an autoregression with a constant, for each variable over
    /// the first `periods`. It has the model's lags, or as many as leave half the rows free.
    pub(crate) fn residual_scales(&self, periods: usize) -> Result<Array1<f64>> {
        let (k, n) = self.shape();
        let lags = self.lags.min((periods / 2).saturating_sub(1));
        if periods < 2 {
            return Err(ModelError::TooFewRows { found: self.lags + periods, needed: self.lags + 2 });
        }
        let scale = |i: usize| {
            let columns: Vec<usize> = (0..lags).map(|lag| lag * n + i).chain([k + i]).collect();
            let own = self.rows.slice(s![..periods, ..]).select(Axis(1), &columns);
            let root = triangle(&concatenate![Axis(1), Array2::ones((periods, 1)), own]);
            match first_dependent(&root) {
                Some(_) => Err(self.collinear(k + i)),
                None => Ok(root[[lags + 1, lags + 1]] / ((periods - lags - 1) as f64).sqrt()),
            }
        };
        (0..n).map(scale).collect()
    }
}
