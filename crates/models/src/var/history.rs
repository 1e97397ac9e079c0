//! The historical decomposition of a VAR with constant parameters.

use std::ops::Range;

use ndarray::{Array2, Array3, Axis, concatenate, s};

use super::identified::shocks_of;
use super::{Identified, ReducedForm};
use crate::analysis::{Contributions, HistoricalDecomposition};
use crate::design::Design;
use crate::error::Result;

impl Identified {
    /// The sources of each variable's path, which sum to the data. Each exogenous series has a part
    /// of its own, after all others.
    pub fn historical_decomposition(&self) -> Result<HistoricalDecomposition> {
        self.parts_in_stretches()?.whole()
    }

    pub(crate) fn parts_in_stretches(&self) -> Result<Contributions<'_>> {
        let (design, sources) = (&self.posterior.design, self.history_sources());
        let (periods, draws) = (&design.data.periods()[design.lags..], self.places.len());
        Contributions::in_stretches(design.names(), &sources, periods, draws, |draw, rows, before| {
            let form = self.posterior.reduced_form(self.places[draw])?;
            self.parts(draw, &*self.design_at(self.places[draw], &form)?, &form, rows, before)
        })
    }

    /// The shocks, any others, the initial conditions, the deterministic terms and any exogenous series.
    pub(crate) fn history_sources(&self) -> Vec<String> {
        let mut sources = self.sources();
        sources.extend(
            [HistoricalDecomposition::INITIAL, HistoricalDecomposition::DETERMINISTIC].map(String::from),
        );
        for name in self.posterior.design.terms.exogenous.iter().flat_map(|series| series.names()) {
            sources.push(if sources.contains(name) { format!("{name} (exogenous)") } else { name.clone() });
        }
        sources
    }

    /// The parts of the first lags of `design`, by lag and variable and then source: all are initial conditions.
    pub(crate) fn first_parts(&self, design: &Design) -> Array2<f64> {
        let initial = self.shocks().len() + usize::from(self.is_partial());
        let exogenous = design.terms.exogenous.as_ref().map_or(0, |series| series.names().len());
        let mut before = Array2::zeros((design.lagged(), initial + 2 + exogenous));
        before.column_mut(initial).iter_mut().zip(design.data.values()).for_each(|(to, from)| *to = *from);
        before
    }

    /// The parts of one draw in some `rows` of `design`, by period, variable and source. `before` holds
    /// those of the lags, and is left with those of the next rows' lags; it is set for the first row.
    pub(crate) fn parts(
        &self,
        draw: usize,
        design: &Design,
        form: &ReducedForm,
        rows: Range<usize>,
        before: &mut Array2<f64>,
    ) -> Result<Array3<f64>> {
        if rows.start == 0 {
            *before = self.first_parts(design);
        }
        let (impact, count) = (self.impacts().index_axis_move(Axis(0), draw).to_owned(), self.shocks().len());
        let (initial, x) =
            (count + usize::from(self.is_partial()), design.x().slice_move(s![rows.clone(), ..]));
        let (fixed, outside) = (design.lagged(), x.ncols() + initial + 2 - before.ncols());
        let errors = &design.y().slice(s![rows.clone(), ..]) - x.dot(&form.coefficients);
        let shocks = shocks_of(&errors, form, &impact)?;
        let others = self.is_partial().then(|| errors - shocks.dot(&impact.t()));
        let terms = x.slice(s![.., fixed..outside]).dot(&form.coefficients.slice(s![fixed..outside, ..]));
        let [impact, shocks] = [&impact, &shocks].map(|matrix| Vec::from_iter(matrix.iter().copied()));
        let parts = form.propagate(before, rows.len(), |t, i, parts| {
            let parts = parts.into_slice().expect("a row is contiguous");
            let own = impact[i * count..][..count].iter().zip(&shocks[t * count..][..count]);
            parts.iter_mut().zip(own).for_each(|(part, (impact, shock))| *part += impact * shock);
            others.iter().for_each(|others| parts[count] += others[[t, i]]);
            parts[initial + 1] += terms[[t, i]];
            for (part, column) in parts[initial + 2..].iter_mut().zip(outside..) {
                *part += x[[t, column]] * form.coefficients[[column, i]];
            }
        });
        let new = parts.to_shape((rows.len() * design.variables(), before.ncols())).expect("as many values");
        let renewed = new.nrows().min(fixed);
        *before = concatenate![
            Axis(0),
            before.slice(s![renewed.., ..]),
            new.slice(s![new.nrows() - renewed.., ..])
        ];
        Ok(parts)
    }
}
