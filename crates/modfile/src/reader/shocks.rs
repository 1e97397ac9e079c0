//! The `shocks` block.

use super::foresight::{Dating, learnt_in};
use super::{Reader, Symbol};
use crate::error::Result;
use crate::estimated::{Noise, Target};
use crate::{Change, DatedShock};

impl<'a> Reader<'a> {
    pub(super) fn noise(&mut self) -> Result<(&'a str, Noise)> {
        match self.symbol()? {
            (name, Symbol::Shock(index)) => Ok((name, Noise::Shock(index))),
            (name, Symbol::Variable(index)) => Ok((name, Noise::Error(index))),
            (name, _) => Err(self.error(format!("`{name}` is neither a shock nor an observed variable"))),
        }
    }

    /// Reads `, name` after `first`, and puts the two in order.
    pub(super) fn pair(&mut self, first: Noise) -> Result<(&'a str, (Noise, Noise))> {
        self.expect(",")?;
        let (name, second) = self.noise()?;
        if first == second || matches!(first, Noise::Shock(_)) != matches!(second, Noise::Shock(_)) {
            return Err(self.error("expected two different shocks, or two different observed variables"));
        }
        Ok((name, (first.min(second), first.max(second))))
    }

    /// `shocks`, or with values that multiply, `mshocks`.
    pub(super) fn shocks(&mut self, change: Change) -> Result<()> {
        let start = self.scanner;
        let learnt_in = learnt_in(&self.settings()?)?;
        self.scanner = start;
        let flags = self.flags("overwrite surprise learnt_in")?;
        let dating = Dating { change, is_surprise: flags.contains("surprise"), learnt_in };
        let is_plain = !dating.is_surprise && learnt_in == 1 && change == Change::Set;
        if flags.contains("overwrite") && dating.is_surprise {
            self.stage.scenario.surprises.clear();
        } else if flags.contains("overwrite") {
            let lasts =
                |own: &DatedShock| own.learnt_in != learnt_in || *own.periods.end() == DatedShock::FOR_EVER;
            self.stage.scenario.foreseen.retain(lasts);
        }
        if flags.contains("overwrite") && is_plain {
            self.stage.covariances.clear();
            self.stage.correlations.clear();
            self.shock_sources.clear();
            self.stage.unsettled.retain(|(target, _)| matches!(target, Target::Parameter(_)));
        }
        let mut correlations = Vec::new();
        self.block(|reader| {
            if !is_plain || !reader.scanner.accept("corr") {
                reader.expect("var")?;
                return match reader.noise()? {
                    (_, Noise::Shock(index)) if reader.sees_periods() => reader.dated_shock(index, dating),
                    (name, _) if reader.sees_periods() => {
                        Err(reader.error(format!("`{name}` is not a shock")))
                    }
                    (_, first) if is_plain => reader.variance(first),
                    _ => Err(reader.error("this block gives shocks only `periods` and `values`")),
                };
            }
            let first = reader.noise()?.1;
            let pair = reader.pair(first)?.1;
            reader.expect("=")?;
            let value = reader.element(pair)?;
            correlations.push((pair, value));
            if value.abs() <= 1.0 {
                Ok(())
            } else {
                Err(reader.error("a correlation must be between -1 and 1"))
            }
        })?;
        // Variances may follow their correlation within a block.
        correlations.into_iter().for_each(|(pair, value)| self.stage.set_correlation(pair, value));
        Ok(())
    }

    /// The value that is given to an element of a covariance matrix.
    fn element(&mut self, pair: (Noise, Noise)) -> Result<f64> {
        let at = self.here();
        self.used_parameters.clear();
        let value = self.finite_number()?;
        self.shock_sources.insert(pair, (std::mem::take(&mut self.used_parameters), at));
        self.stage.settle(Target::of_element(pair));
        Ok(value)
    }

    fn variance(&mut self, first: Noise) -> Result<()> {
        let pair = if self.scanner.sees(",") { self.pair(first)?.1 } else { (first, first) };
        let value = if pair.0 == pair.1 && self.scanner.accept(";") {
            self.expect("stderr")?;
            self.element(pair)?.powi(2)
        } else {
            self.expect("=")?;
            self.element(pair)?
        };
        if pair.0 == pair.1 && value < 0.0 {
            return Err(self.error("a variance cannot be negative"));
        }
        // In Dynare an earlier correlation comes back once a standard deviation is estimated.
        if self.stage.correlations.contains_key(&pair)
            && !self.follows(&self.here(), "an earlier correlation")
        {
            self.stage.correlations.remove(&pair);
        }
        self.stage.covariances.insert(pair, value);
        Ok(())
    }
}
