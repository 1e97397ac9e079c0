use std::collections::HashSet;

use ndarray::{Array2, Array3, ArrayView1, ArrayView2, ArrayView3, ArrayViewD, Axis, IxDyn, ShapeBuilder};

use crate::error::{Result, check_length};
use crate::summary::KnownRows;
use crate::{McmcError, Quantity, Tally, diagnostics};

/// Named draws from several chains of equal length.
#[derive(Clone, Debug, PartialEq)]
pub struct Draws {
    quantities: Vec<Quantity>,
    names: Vec<String>,
    /// In standard layout.
    values: Array3<f64>,
    pub(crate) log_densities: Option<Array2<f64>>,
    pub(crate) tally: Tally,
    pub(crate) warnings: Vec<String>,
    are_independent: bool,
    pub(crate) known_rows: KnownRows,
}

/// The name of each element of each quantity. None may repeat.
pub(crate) fn element_names(quantities: &[Quantity]) -> Result<Vec<String>> {
    let names: Vec<String> = quantities.iter().flat_map(Quantity::element_names).collect();
    let mut seen = HashSet::new();
    match names.iter().find(|name| !seen.insert(*name)) {
        Some(name) => Err(McmcError::DuplicateName { name: name.clone() }),
        None => Ok(names),
    }
}

impl Draws {
    /// From finite values by chain, draw and element of the quantities.
    pub fn new(quantities: Vec<Quantity>, values: Array3<f64>) -> Result<Self> {
        let names = element_names(&quantities)?;
        check_length("last axis of the draws", values.dim().2, names.len())?;
        if let Some(((chain, iteration, i), &value)) = values.indexed_iter().find(|(_, x)| !x.is_finite()) {
            return Err(McmcError::NotFinite { chain, iteration, name: names[i].clone(), value });
        }
        Ok(Self::unchecked(
            quantities,
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() },
        ))
    }

    pub(crate) fn unchecked(quantities: Vec<Quantity>, values: Array3<f64>) -> Self {
        let names = quantities.iter().flat_map(Quantity::element_names).collect();
        Self {
            quantities,
            names,
            values,
            log_densities: None,
            tally: Tally::default(),
            warnings: Vec::new(),
            are_independent: false,
            known_rows: KnownRows::default(),
        }
    }

    /// Adds a scalar that is a function of each draw's values, such as a composite parameter.
    pub fn with_derived(&self, name: &str, function: impl Fn(&[f64]) -> f64) -> Result<Self> {
        let derived = self.values.map_axis(Axis(2), |draw| function(&draw.to_vec())).insert_axis(Axis(2));
        let quantities = self.quantities.iter().cloned().chain([Quantity::scalar(name)]).collect();
        let draws = Self::new(quantities, ndarray::concatenate![Axis(2), self.values, derived])?;
        let (tally, warnings) = (self.tally.clone(), self.warnings.clone());
        Ok(Self { tally, warnings, are_independent: self.are_independent, ..draws })
    }

    /// The same run with each draw in another form, such as with its shocks in another order.
    #[doc(hidden)]
    #[must_use]
    pub fn relabelled(mut self, relabel: &dyn Fn(&mut [f64])) -> Self {
        self.values.rows_mut().into_iter().filter_map(|draw| draw.into_slice()).for_each(relabel);
        Self { known_rows: KnownRows::default(), ..self }
    }

    /// Adds a warning for the [`summary`](Self::summary) to show.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Declares that the draws are independent, so that their convergence need not be checked. It
    /// does nothing if there are none, or if one repeats the draw before it, as a rejected proposal does.
    pub fn declare_independent(&mut self) {
        let repeats = |chain: ArrayView2<'_, f64>| {
            chain.rows().into_iter().zip(chain.rows().into_iter().skip(1)).any(|(a, b)| a.iter().eq(b))
        };
        self.are_independent = !self.values.is_empty() && !self.values.outer_iter().any(repeats);
        self.known_rows = KnownRows::default();
    }

    /// Whether they were [declared](Self::declare_independent) independent.
    pub fn are_independent(&self) -> bool {
        self.are_independent
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.values.dim().0
    }

    /// The number of draws in each chain.
    pub fn per_chain(&self) -> usize {
        self.values.dim().1
    }

    /// What was recorded.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// The name of each scalar, like `sigma` or `coefficient[gdp, rate]`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// All values, by chain, draw and name.
    pub fn values(&self) -> ArrayView3<'_, f64> {
        self.values.view()
    }

    /// The target's log density at each draw, if the kernel gave it.
    pub fn log_densities(&self) -> Option<ArrayView2<'_, f64>> {
        self.log_densities.as_ref().map(|values| values.view())
    }

    /// What became of the proposals after the warm-up.
    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    fn unknown(&self, name: &str) -> McmcError {
        let label = |quantity: &Quantity| {
            quantity
                .element_names()
                .take(1)
                .chain((quantity.size() > 1).then(|| "...".into()))
                .collect::<Vec<_>>()
        };
        McmcError::UnknownName {
            name: name.into(),
            available: self.quantities.iter().flat_map(label).collect::<Vec<_>>().join(", "),
        }
    }

    /// One scalar, by chain and draw.
    pub fn scalar(&self, name: &str) -> Result<ArrayView2<'_, f64>> {
        let index = self.names.iter().position(|known| known == name).ok_or_else(|| self.unknown(name))?;
        Ok(self.values.index_axis(Axis(2), index))
    }

    /// One quantity, by chain, draw and then its own axes.
    pub fn quantity(&self, name: &str) -> Result<ArrayViewD<'_, f64>> {
        let index = self
            .quantities
            .iter()
            .position(|quantity| quantity.name() == name)
            .ok_or_else(|| self.unknown(name))?;
        let (first, (chains, draws, width)) =
            (self.quantities[..index].iter().map(Quantity::size).sum(), self.values.dim());
        let own: Vec<usize> = self.quantities[index].axes().iter().map(Vec::len).collect();
        let shape = IxDyn(&[&[chains, draws], &own[..]].concat());
        let strides: Vec<usize> = [draws * width, width]
            .into_iter()
            .chain((1..=own.len()).map(|axis| own[axis..].iter().product()))
            .collect();
        let view = match self
            .values
            .as_slice()
            .and_then(|flat| flat.get(first..))
            .filter(|_| chains * draws * self.quantities[index].size() > 0)
        {
            Some(flat) => ArrayViewD::from_shape(shape.strides(IxDyn(&strides)), flat),
            None => ArrayViewD::from_shape(shape, &[]),
        };
        Ok(view.expect("the quantities describe the last axis"))
    }

    /// The mean of one scalar.
    pub fn mean(&self, name: &str) -> Result<f64> {
        self.require("a mean", 1)?;
        Ok(self.scalar(name)?.mean().unwrap_or(f64::NAN))
    }

    /// Quantiles of one scalar, over all chains.
    pub fn quantiles(&self, name: &str, probabilities: &[f64]) -> Result<Vec<f64>> {
        self.require("a quantile", 1)?;
        diagnostics::quantiles(&self.scalar(name)?, probabilities)
    }

    /// At most `count` draws, evenly spaced through all chains.
    pub fn spaced(&self, count: usize) -> Vec<ArrayView1<'_, f64>> {
        let (total, n) = (self.chains() * self.per_chain(), self.per_chain());
        let count = count.min(total);
        let place = |k: usize| ((2 * k + 1) as u128 * total as u128 / (2 * count) as u128) as usize;
        (0..count).map(place).map(|at| self.values.slice(ndarray::s![at / n, at % n, ..])).collect()
    }

    /// Fails unless each chain has `needed` draws for the named task.
    pub fn require(&self, task: &'static str, needed: usize) -> Result<()> {
        let found = if self.chains() == 0 { 0 } else { self.per_chain() };
        if found < needed { Err(McmcError::TooFewDraws { task, needed, found }) } else { Ok(()) }
    }
}
