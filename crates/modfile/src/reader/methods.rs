//! Priors written as `rho.prior(shape=beta, mean=0.5, stdev=0.2)`, and the statement `data`.

use super::estimated::shape;
use super::options::Setting;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::estimated::Target;
use crate::scanner::Token;
use crate::{Estimated, Location, PriorShape};

impl Reader<'_> {
    /// Whether this is Dynare's other way to declare a prior, as in `std(e).prior(shape=gamma)`.
    pub(super) fn is_method_call(&self) -> bool {
        let line = self.scanner.rest().split(['\n', ';', '=', '\'', '%']).next().unwrap_or_default();
        let subject = line.split(['(', '.']).next();
        subject.is_some_and(|name| matches!(name, "std" | "corr") || self.symbols.contains_key(name))
            && [".prior", ".options", ".subsamples"].iter().any(|method| line.contains(method))
    }

    fn subject(&mut self) -> Result<(String, Target)> {
        let is_pair = self.scanner.sees("corr");
        if self.scanner.second() != Token::Symbol("(") {
            let (name, Symbol::Parameter(index)) = self.symbol()? else {
                return Err(self.error("expected a parameter"));
            };
            return Ok((name.into(), Target::Parameter(index)));
        }
        self.scanner.take();
        self.expect("(")?;
        let (first, noise) = self.noise()?;
        let subject = match is_pair {
            true => self
                .pair(noise)
                .map(|(second, (a, b))| (format!("corr {first}, {second}"), Target::Correlation(a, b)))?,
            false => (format!("stderr {first}"), Target::Sd(noise)),
        };
        self.expect(")").map(|()| subject)
    }

    /// The numbers that a setting gives, of which there must be `N`.
    fn numbers<const N: usize>(&mut self, setting: &Setting) -> Result<[f64; N]> {
        let value = self.matlab.evaluate(&setting.value, Vec::new()).ok();
        let numbers =
            value.as_ref().and_then(|value| <[f64; N]>::try_from(value.numbers().ok()?.items()).ok());
        numbers.ok_or_else(|| setting.invalid(if N == 1 { "a number" } else { "two numbers in brackets" }))
    }

    pub(super) fn method_call(&mut self, at: &Location) -> Result<()> {
        let (name, target) = self.subject()?;
        self.expect(".")?;
        let method = self.name()?;
        if !matches!(method, "prior" | "options") || !self.scanner.sees("(") {
            return Err(at.unsupported("a prior for a subsample, or one copied from another"));
        }
        let known = self.stage.estimated.iter().position(|item| item.target == target);
        let bounds = (f64::NEG_INFINITY, f64::INFINITY);
        let new =
            Estimated { target, name, at: at.clone(), initial: None, bounds, shape: None, prior: [None; 4] };
        let mut item = known.map_or(new, |place| self.stage.estimated[place].clone());
        if method == "prior" {
            (item.shape, item.prior) = (None, [None; 4]);
        }
        for setting in self.settings()? {
            match (method, &*setting.name) {
                ("prior", "shape") => item.shape = shape(Token::Name(&format!("{}_pdf", setting.text()))),
                ("prior", "mean") => [item.prior[0]] = self.numbers(&setting)?.map(Some),
                ("prior", "stdev") => [item.prior[1]] = self.numbers(&setting)?.map(Some),
                ("prior", "variance") => [item.prior[1]] = self.numbers(&setting)?.map(|x| Some(x.sqrt())),
                ("prior", "shift") => [item.prior[2]] = self.numbers(&setting)?.map(Some),
                ("prior", "domain") => {
                    [item.prior[2], item.prior[3]] =
                        self.numbers(&setting)?.map(|x| Some(x).filter(|x| x.is_finite()))
                }
                ("prior", "truncate") | ("options", "bounds") => {
                    item.bounds = self.numbers::<2>(&setting)?.into()
                }
                ("options", "init") => [item.initial] = self.numbers(&setting)?.map(Some),
                ("options", "jscale") => self.apply(&Setting { name: "mh_jscale".into(), ..setting })?,
                (_, option) => return Err(at.unsupported(format!("the option `{option}` of `{method}`"))),
            }
        }
        if method == "prior" && item.moments().is_none() {
            return Err(at.error("a prior needs a known `shape`, a `mean`, and a `stdev` or a `variance`"));
        } else if let (Some(upper), false) =
            (item.prior[3], matches!(item.shape, Some(PriorShape::Beta | PriorShape::Uniform)))
        {
            item.bounds.1 = item.bounds.1.min(upper);
        }
        match known {
            Some(place) => self.stage.estimated[place] = item,
            None => self.stage.estimated.push(item),
        }
        self.expect(";")
    }

    pub(super) fn data(&mut self) -> Result<()> {
        for mut setting in self.settings()? {
            match &*setting.name {
                "file" => setting.name = "datafile".into(),
                "first_obs" | "last_obs" | "nobs" | "xls_sheet" | "xls_range" => {}
                name => return Err(setting.at.unsupported(format!("the option `{name}` of `data`"))),
            }
            self.apply(&setting)?;
        }
        self.expect(";")
    }
}
