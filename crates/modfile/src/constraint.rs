//! Constraints that bind now and then: as regimes with their own equations, and as complementarity tags.

use crate::binding::Builder;
use crate::error::Result;
use crate::planner::Limit;
use crate::stage::Written;
use crate::{Equation, Location, Slot, Stage};

/// It holds where `gap` is below zero, and unless it is strict, at zero too.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Inequality {
    pub gap: Slot,
    pub is_strict: bool,
}

/// A constraint that is slack in the steady state.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: String,
    /// When it begins to bind, and when it lets go. Both are of today's variables.
    pub binds: Inequality,
    pub relaxes: Inequality,
}

impl Written {
    fn tag(&self, key: &str) -> Option<&str> {
        self.tags.iter().rfind(|(own, _)| own == key).map(|(_, value)| &**value)
    }

    fn listed(&self, key: &str) -> impl Iterator<Item = &str> {
        self.tag(key).into_iter().flat_map(|names| names.split(',')).map(str::trim)
    }

    /// Whether it holds only while some constraint binds.
    pub(crate) fn needs_binding(&self) -> bool {
        self.tag("bind").is_some()
    }

    pub(crate) fn label(&self, number: usize) -> String {
        let name = self.tag("name").map_or(String::new(), |name| format!("{name:?}, "));
        format!("equation {number} ({name}line {})", self.at.line)
    }
}

impl Stage {
    /// The equations of a system, in their order.
    fn rows(&self) -> impl Iterator<Item = (usize, &Written)> {
        self.equations.iter().filter(|one| one.in_dynamic && !one.needs_binding()).enumerate()
    }

    /// The constraints that a tag names, one bit each.
    fn named(&self, written: &Written, key: &str) -> Result<usize> {
        written.listed(key).try_fold(0, |bits, name| {
            let place = self.constraints.iter().position(|(known, _)| known.name == name);
            let unknown = || written.at.error(format!("`occbin_constraints` has no constraint `{name}`"));
            Ok(bits | 1 << place.ok_or_else(unknown)?)
        })
    }

    pub(crate) fn bound_constraints(&self, builder: &mut Builder<'_>) -> Result<Vec<Constraint>> {
        let bind = |(own, at): &(Constraint, Location)| {
            let mut own = own.clone();
            for side in [&mut own.binds, &mut own.relaxes] {
                side.gap = builder.bind(side.gap).map_err(|cause| at.error(cause))?;
            }
            Ok(own)
        };
        self.constraints.iter().map(bind).collect()
    }

    /// For each regime but the first, the rows that have other equations in it.
    pub(crate) fn regimes(&self, builder: &mut Builder<'_>) -> Result<Vec<Vec<(usize, Equation)>>> {
        let mut regimes = vec![Vec::new(); (1 << self.constraints.len()) - 1];
        let is_tagged = |one: &Written| one.needs_binding() || one.tag("relax").is_some();
        for written in self.equations.iter().filter(|one| is_tagged(one) && !self.constraints.is_empty()) {
            let Some(name) = written.tag("name") else {
                return Err(written.at.error("an equation with `bind` or `relax` needs a `name`"));
            };
            let is_version = |one: &Written| one.tag("name") == Some(name) && is_tagged(one);
            for regime in 0..=regimes.len() {
                let mut holding = Vec::new();
                for (number, one) in (1..).zip(&self.equations).filter(|(_, one)| is_version(one)) {
                    let (binding, slack) = (self.named(one, "bind")?, self.named(one, "relax")?);
                    holding.extend(
                        (regime & binding == binding && regime & slack == 0).then_some((number, one)),
                    );
                }
                let [(number, version)] = holding[..] else {
                    let (count, regime) = (holding.len(), self.regime_in_words(regime));
                    return Err(written
                        .at
                        .error(format!("{count} equations named {name:?} hold {regime}, but one must")));
                };
                let row = self.rows().find(|(_, one)| is_version(one)).map(|(row, _)| row);
                if let Some(row) = row.filter(|_| std::ptr::eq(version, written) && written.needs_binding()) {
                    let residual = builder.equation(written)?;
                    regimes[regime - 1].push((row, Equation { residual, label: written.label(number) }));
                }
            }
        }
        match self.constraints.iter().enumerate().find(|(k, _)| regimes[(1 << k) - 1].is_empty()) {
            Some((_, (idle, at))) => Err(at.error(format!("no equation has the tag `bind='{}'`", idle.name))),
            None => Ok(regimes),
        }
    }

    fn regime_in_words(&self, regime: usize) -> String {
        let binding = self.constraints.iter().enumerate().filter(|(k, _)| regime >> k & 1 == 1);
        match Vec::from_iter(binding.map(|(_, (own, _))| format!("`{}`", own.name))).join(" and ") {
            names if names.is_empty() => "while no constraint binds".into(),
            names => format!("under {names}"),
        }
    }

    /// The rows with an `mcp` tag, and what is zero in place of their `equations`.
    pub(crate) fn complements(
        &self,
        builder: &mut Builder<'_>,
        equations: &[Equation],
    ) -> Result<Vec<(usize, Slot)>> {
        let mut found = Vec::new();
        for (row, written, tag) in self.rows().filter_map(|(row, one)| Some((row, one, one.tag("mcp")?))) {
            let mut limit = || {
                let (name, value) = tag.split_once(['<', '>'])?;
                let variable = self.variables.iter().position(|one| one.name == name.trim())?;
                let value = value.trim_start_matches('=').trim();
                let value = match self.parameters.iter().position(|(name, _)| name == value) {
                    Some(index) => builder.parameters[index].clone().ok()?,
                    None => builder.graph.number(value.parse().ok()?),
                };
                Some(Limit { variable: builder.places[variable], value, is_floor: tag.contains('>') })
            };
            let shape = "an `mcp` tag must be a variable, `<` or `>`, and a number or a parameter";
            let limit = limit().ok_or_else(|| written.at.error(shape))?;
            found.push((row, limit.complement(&mut builder.graph, equations[row].residual)));
        }
        Ok(found)
    }
}
