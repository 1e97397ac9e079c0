//! `estimated_params`, with its `_init` and `_bounds`.

use super::expression::Scope;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::estimated::Target;
use crate::scanner::Token;
use crate::{Estimated, Location, PriorShape, limits};

pub(super) fn shape(token: Token<'_>) -> Option<PriorShape> {
    let Token::Name(name) = token else { return None };
    Some(match &*name.to_ascii_lowercase() {
        "beta_pdf" => PriorShape::Beta,
        "gamma_pdf" => PriorShape::Gamma,
        "normal_pdf" => PriorShape::Normal,
        "inv_gamma_pdf" | "inv_gamma1_pdf" => PriorShape::InverseGammaSd,
        "inv_gamma2_pdf" => PriorShape::InverseGammaVariance,
        "uniform_pdf" => PriorShape::Uniform,
        "weibull_pdf" => PriorShape::Weibull,
        _ => return None,
    })
}

fn bounds(lower: Option<f64>, upper: Option<f64>) -> (f64, f64) {
    (lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY))
}

impl Reader<'_> {
    fn target(&mut self) -> Result<(String, Target)> {
        if self.scanner.accept("stderr") {
            let (name, noise) = self.noise()?;
            Ok((format!("stderr {name}"), Target::Sd(noise)))
        } else if self.scanner.accept("corr") {
            let (first, noise) = self.noise()?;
            let (second, (a, b)) = self.pair(noise)?;
            Ok((format!("corr {first}, {second}"), Target::Correlation(a, b)))
        } else if self.scanner.sees("dsge_prior_weight") && !self.is_running() {
            Err(self.here().unsupported("a DSGE-VAR, outside `macrobayes run`,"))
        } else if self.scanner.accept("dsge_prior_weight") {
            Ok(("dsge_prior_weight".into(), Target::Parameter(self.add_parameter("dsge_prior_weight")?)))
        } else {
            match self.symbol()? {
                (name, Symbol::Parameter(index)) => Ok((name.into(), Target::Parameter(index))),
                (name, _) => Err(self.error(format!("`{name}` is not a parameter; is `stderr` missing?"))),
            }
        }
    }

    /// Numbers after commas, any of which may be left out, up to the end or a prior's shape.
    fn fields(&mut self) -> Result<Vec<Option<f64>>> {
        let mut fields = Vec::new();
        while self.scanner.accept(",") && shape(self.scanner.peek()).is_none() {
            let is_empty = self.scanner.sees(",") || self.scanner.sees(";");
            if !is_empty && self.scanner.peek() != Token::End {
                let (written_nan, value) = (self.scanner.sees("nan"), self.number(Scope::Now)?);
                if value.is_nan() && !written_nan {
                    return Err(
                        self.error("this is not a number; does it use a parameter that has no value?")
                    );
                }
                fields.push(Some(value).filter(|_| !written_nan));
            } else {
                fields.push(None);
            }
        }
        Ok(fields)
    }

    pub(super) fn estimated_params(&mut self, at: &Location) -> Result<()> {
        if self.flags("overwrite")?.contains("overwrite") {
            self.stage.estimated.clear();
        } else if !self.stage.estimated.is_empty() && self.follows(at, "that this block replaces the last") {
            self.stage.estimated.clear();
            let remedy = "Dynare 6 joins them, so to estimate both lists, write one block";
            self.note(
                at,
                &format!("as in Dynare 5, this `estimated_params` replaces the one before; {remedy}"),
            );
        }
        self.block(|reader| {
            let at = reader.here();
            let (name, target) = reader.target()?;
            let (initial, bounds) = match reader.fields()?[..] {
                [] => (None, bounds(None, None)),
                [initial] => (initial, bounds(None, None)),
                [initial, lower, upper] => (initial, bounds(lower, upper)),
                _ => return Err(at.error("expected an initial value, alone or with two bounds")),
            };
            let (shape, mut prior) = (shape(reader.scanner.peek()), [None; 4]);
            if shape.is_some() {
                reader.scanner.take();
                let fields = reader.fields()?;
                // A fifth number scales Dynare's proposal.
                if !(2..=5).contains(&fields.len()) {
                    return Err(
                        at.error("a prior takes a mean, a standard deviation and at most three more numbers")
                    );
                }
                prior.iter_mut().zip(fields).for_each(|(to, from)| *to = from);
            }
            match (shape, prior.map(|field| field.is_some_and(f64::is_finite))) {
                (Some(PriorShape::Normal), [.., true, _] | [.., true]) => reader.note(
                    &at,
                    "the third and fourth parameters of a normal prior are taken as bounds; Dynare 5 ignores them",
                ),
                (Some(PriorShape::Beta | PriorShape::Uniform), _) | (_, [.., false]) => {}
                _ => reader.note(
                    &at,
                    &format!("as in Dynare, the fourth parameter of the prior of `{name}` has no effect; use bounds"),
                ),
            }
            if shape == Some(PriorShape::Weibull) && prior[2].is_some_and(|shift| shift != 0.0) {
                reader.note(&at, "a Weibull prior is shifted as declared; Dynare 5 leaves the shift out of its density");
            }
            reader.check_room(reader.stage.estimated.len(), limits::VARIABLES, "estimated parameters")?;
            if reader.stage.estimated.iter().any(|item| item.target == target) {
                return Err(at.error(format!("`{name}` is estimated twice")));
            }
            reader.stage.estimated.push(Estimated { target, name, at, initial, bounds, shape, prior });
            Ok(())
        })
    }

    pub(super) fn remove_estimated(&mut self) -> Result<()> {
        self.block(|reader| {
            let (name, target) = reader.target()?;
            let place = reader.stage.estimated.iter().position(|item| item.target == target);
            reader
                .stage
                .estimated
                .remove(place.ok_or_else(|| reader.error(format!("`{name}` is not estimated")))?);
            Ok(())
        })
    }

    /// The block of initial values, or that of bounds.
    pub(super) fn amend_estimated(&mut self, is_initial: bool) -> Result<()> {
        self.use_calibration |= self.flags("use_calibration")?.contains("use_calibration");
        self.block(|reader| {
            let at = reader.here();
            let ((name, target), fields) = (reader.target()?, reader.fields()?);
            let Some(item) = reader.stage.estimated.iter_mut().find(|item| item.target == target) else {
                reader.note(&at, &format!("`{name}` is not estimated, so this line is skipped"));
                return Ok(());
            };
            match (is_initial, &fields[..]) {
                (true, &[initial]) => item.initial = initial,
                (false, &[lower, upper]) => item.bounds = bounds(lower, upper),
                (true, _) => return Err(at.error("expected one initial value")),
                (false, _) => return Err(at.error("expected a lower and an upper bound")),
            }
            Ok(())
        })
    }
}
