//! The `shocks` block.

use super::{Reader, Symbol};
use crate::error::Result;
use crate::estimated::{Noise, Target};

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

    pub(super) fn shocks(&mut self) -> Result<()> {
        if self.flags("overwrite")?.contains("overwrite") {
            self.stage.covariances.clear();
            self.stage.correlations.clear();
            self.shock_sources.clear();
            self.stage.unsettled.retain(|(target, _)| matches!(target, Target::Parameter(_)));
        }
        let mut correlations = Vec::new();
        self.block(|reader| {
            if !reader.scanner.accept("corr") {
                return reader.variance();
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

    fn variance(&mut self) -> Result<()> {
        self.expect("var")?;
        let first = self.noise()?.1;
        let pair = if self.scanner.sees(",") { self.pair(first)?.1 } else { (first, first) };
        let value = if pair.0 == pair.1 && self.scanner.accept(";") {
            if self.scanner.sees("periods") {
                return Err(self.here().unsupported("a deterministic shock (perfect foresight)"));
            }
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
