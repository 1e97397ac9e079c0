//! `histval`, `conditional_forecast_paths` and `shock_groups`.

use super::expression::Scope;
use super::{Reader, Symbol};
use crate::error::Result;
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

    pub(super) fn conditional_paths(&mut self) -> Result<()> {
        self.stage.scenario.conditions.clear();
        self.block(|reader| {
            reader.expect("var")?;
            let (index, mut spans, mut values) = (reader.variable()?, Vec::new(), Vec::new());
            reader.expect(";").and_then(|()| reader.expect("periods"))?;
            reader.list(|reader| {
                let first = reader.whole_periods()?;
                spans.push(first..=if reader.scanner.accept(":") { reader.whole_periods()? } else { first });
                Ok(())
            })?;
            reader.expect("values")?;
            while !reader.scanner.sees(";") {
                let slot = reader.signed(Scope::Now, false)?;
                values.extend(reader.stage.graph.value(slot).filter(|value| value.is_finite()));
                reader.scanner.accept(",");
            }
            if values.len() != spans.len() || spans.iter().any(|span| *span.start() < 1 || span.is_empty()) {
                return Err(
                    reader.error("expected one finite value for each period or range of periods from 1")
                );
            }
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
