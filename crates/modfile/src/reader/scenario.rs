//! `histval`, `conditional_forecast_paths`, `heteroskedastic_shocks` and `shock_groups`.

use std::ops::RangeInclusive;

use super::expression::Scope;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::execution::ShockSize;
use crate::scanner::Token;

impl Reader<'_> {
    pub(super) fn histval(&mut self) -> Result<()> {
        self.flags("all_values_required")?;
        let mut history = Vec::new();
        self.block(|reader| {
            let ((name, symbol), period) = (reader.symbol()?, reader.offset()?);
            if period > 0 || !matches!(symbol, Symbol::Variable(_) | Symbol::Shock(_)) {
                return Err(reader.error("`histval` sets variables and shocks, in periods up to 0"));
            }
            reader.expect("=")?;
            history.push((name.to_owned(), period, reader.finite_number()?));
            Ok(())
        })?;
        self.stage.scenario.history = Some(history);
        Ok(())
    }

    fn period(&mut self) -> Result<i64> {
        match self.scanner.take() {
            Token::Number(period) if period.fract() == 0.0 && period <= crate::limits::PERIODS as f64 => {
                Ok(period as i64)
            }
            _ => Err(self.error("a period must be a whole number of at most a million")),
        }
    }

    /// Reads `; periods 1 3:4;`.
    pub(super) fn spans(&mut self) -> Result<Vec<RangeInclusive<i64>>> {
        let mut spans = Vec::new();
        self.expect(";").and_then(|()| self.expect("periods"))?;
        self.list(|reader| {
            let first = reader.period()?;
            let last = if reader.scanner.accept(":") { reader.period()? } else { first };
            spans.push(first..=last);
            Ok(())
        })?;
        Ok(spans)
    }

    fn values_of(&mut self, spans: &[RangeInclusive<i64>]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        while !self.scanner.sees(";") {
            let slot = self.signed(Scope::Now, false)?;
            values.extend(self.stage.graph.value(slot).filter(|value| value.is_finite()));
            self.scanner.accept(",");
        }
        if values.len() != spans.len() || spans.iter().any(|span| *span.start() < 1 || span.is_empty()) {
            return Err(self.error("expected one finite value for each period or range of periods from 1"));
        }
        Ok(values)
    }

    pub(super) fn heteroskedastic_shocks(&mut self) -> Result<()> {
        if self.flags("overwrite")?.contains("overwrite") {
            self.stage.scenario.shock_sizes.clear();
        }
        self.block(|reader| {
            reader.expect("var")?;
            let (shock, Symbol::Shock(_)) = reader.symbol()? else {
                return Err(reader.error("expected a shock"));
            };
            let (spans, is_scale) = (reader.spans()?, reader.scanner.accept("scales"));
            if !is_scale {
                reader.expect("values")?;
            }
            for (value, periods) in reader.values_of(&spans)?.into_iter().zip(spans) {
                reader.check_room(
                    reader.stage.scenario.shock_sizes.len(),
                    crate::limits::RESTRICTIONS,
                    "sizes of shocks",
                )?;
                reader.stage.scenario.shock_sizes.push(ShockSize {
                    shock: shock.into(),
                    periods,
                    value,
                    is_scale,
                });
            }
            Ok(())
        })
    }

    pub(super) fn conditional_paths(&mut self) -> Result<()> {
        self.stage.scenario.conditions.clear();
        self.block(|reader| {
            reader.expect("var")?;
            let (index, spans) = (reader.variable()?, reader.spans()?);
            reader.expect("values")?;
            let values = reader.values_of(&spans)?;
            for (period, value) in
                spans.into_iter().zip(values).flat_map(|(span, value)| span.map(move |t| (t, value)))
            {
                reader.check_room(
                    reader.stage.scenario.conditions.len(),
                    crate::limits::RESTRICTIONS,
                    "conditions",
                )?;
                reader.stage.scenario.conditions.push((
                    reader.stage.variables[index].name.clone(),
                    period as usize,
                    value,
                ));
            }
            Ok(())
        })
    }

    pub(super) fn shock_groups(&mut self) -> Result<()> {
        let settings = self.settings()?;
        let name = settings
            .iter()
            .find(|setting| setting.name == "name")
            .map_or("default", |setting| setting.text());
        let mut groups: Vec<(String, Vec<String>)> = Vec::new();
        self.block(|reader| {
            let (Token::Name(group) | Token::Text(group)) = reader.scanner.take() else {
                return Err(reader.error("expected the name of a group"));
            };
            reader.expect("=")?;
            let mut members = Vec::new();
            while !reader.scanner.sees(";") {
                let (shock, symbol) = reader.symbol()?;
                let is_taken = groups
                    .iter()
                    .flat_map(|(_, members)| members)
                    .chain(&members)
                    .any(|known| known == shock);
                if is_taken || !matches!(symbol, Symbol::Shock(_)) {
                    return Err(reader.error(format!("`{shock}` must be a shock, and in only one group")));
                }
                members.push(shock.to_owned());
                reader.scanner.accept(",");
            }
            groups.push((group.into(), members));
            Ok(())
        })?;
        self.stage.scenario.shock_groups.insert(name.into(), groups);
        Ok(())
    }
}
