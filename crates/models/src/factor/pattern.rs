//! Which series and factors load on which factors, and whether that identifies them.

use std::collections::HashMap;

use super::Normalisation;
use super::builder::Settings;
use super::equation::Subject;
use crate::ModelError;
use crate::error::{Result, check_names, listed, position, require};

#[derive(Debug)]
pub(super) struct Pattern {
    /// The common factors, those of the groups, and the observed ones.
    pub(super) factors: Vec<String>,
    /// For each latent factor, what loads on it, in the order of the data or of its group.
    pub(super) members: Vec<Vec<Subject>>,
    /// For each latent factor, the member that gives it its sign or its scale.
    pub(super) anchors: Vec<Subject>,
    /// The columns of the observed factors.
    pub(super) observed: Vec<usize>,
    /// The columns that the observed factors move within the period.
    pub(super) fast: Vec<bool>,
}

fn columns(names: &[String], wanted: &[String]) -> Result<Vec<usize>> {
    check_names("series", wanted)?;
    wanted.iter().map(|name| position("series", names, name)).collect()
}

impl Pattern {
    pub(super) fn new(names: &[String], settings: &Settings, normalisation: Normalisation) -> Result<Self> {
        let (observed, slow) = (columns(names, &settings.observed)?, columns(names, &settings.slow)?);
        let panel: Vec<usize> = (0..names.len()).filter(|i| !observed.contains(i)).collect();
        let count = settings.factors;
        let label = |members: &[usize]| members.iter().map(|&i| names[i].clone()).collect();
        let series: Vec<String> = label(&panel);
        check_count(count, &series)?;
        let chosen = columns(names, &settings.anchors)?;
        require(
            chosen.is_empty() || chosen.len() == count,
            "number of anchors",
            "that of the common factors",
        )?;
        let candidates = [&chosen, &slow, &panel].into_iter().find(|list| !list.is_empty()).unwrap_or(&panel);
        let Some(anchors) = candidates.get(..count) else {
            return Err(too_few(
                format!("{count} factor(s), each named after a slow series,"),
                count,
                label(&slow),
            ));
        };
        if let Some(&i) = anchors.iter().chain(&slow).find(|i| observed.contains(i)) {
            let need = format!("other series than the observed factor {:?}", names[i]);
            return Err(ModelError::setting("anchors and slow series", &need));
        }
        let excluded = |i: usize, j: usize| match anchors.iter().position(|&anchor| anchor == i) {
            Some(own) => own < j || (own > j && normalisation == Normalisation::NamedFactors),
            None => false,
        };
        let members =
            |j: usize| panel.iter().filter(|&&i| !excluded(i, j)).map(|&i| Subject::Series(i)).collect();
        let mut pattern = Self {
            factors: (1..=count).map(|j| format!("factor {j}")).collect(),
            members: (0..count).map(members).collect(),
            anchors: anchors.iter().map(|&i| Subject::Series(i)).collect(),
            fast: (0..names.len()).map(|i| !slow.contains(&i) && !anchors.contains(&i)).collect(),
            observed,
        };
        for (name, members) in &settings.groups {
            pattern.add_group(names, name, members)?;
        }
        require(!pattern.factors.is_empty(), "number of factors", "at least 1")?;
        let reserved = [super::FactorPosterior::IDIOSYNCRATIC.to_owned()];
        check_names("factor", &[names, &pattern.factors, &reserved].concat())?;
        pattern.check_groups(names, count)?;
        pattern.factors.extend(settings.observed.iter().cloned());
        Ok(pattern)
    }

    fn add_group(&mut self, names: &[String], name: &str, labels: &[String]) -> Result<()> {
        check_names("member", labels)?;
        let subject = |member: &String| match self.factors.iter().position(|factor| factor == member) {
            Some(j) => Ok(Subject::Factor(j)),
            None => position("series or earlier group", names, member).map(Subject::Series),
        };
        let members = labels.iter().map(subject).collect::<Result<Vec<_>>>()?;
        let Some(&anchor) = members.iter().find(|member| !self.anchors.contains(member)) else {
            let factors = format!("the factor of group {name:?} beside those that its members anchor");
            return Err(too_few(factors, (labels.len() + 1).max(3), labels.into()));
        };
        self.anchors.push(anchor);
        self.factors.push(name.into());
        self.members.push(members);
        Ok(())
    }

    fn check_groups(&self, names: &[String], common: usize) -> Result<()> {
        let name = |member: &Subject| match *member {
            Subject::Series(i) => names[i].clone(),
            Subject::Factor(j) => self.factors[j].clone(),
        };
        let mut seen = HashMap::new();
        for (j, members) in self.members.iter().enumerate() {
            let mut labels: Vec<String> = members.iter().map(name).collect();
            // A parent stands in for the third member.
            let needed =
                if self.members.iter().any(|other| other.contains(&Subject::Factor(j))) { 2 } else { 3 };
            if j >= common && members.len() < needed {
                return Err(too_few(format!("the factor of group {:?}", self.factors[j]), needed, labels));
            }
            labels.sort();
            if let Some(other) = seen.insert(labels.clone(), j) {
                let (first, second) = (&self.factors[other], &self.factors[j]);
                let need = format!("different, but {first:?} and {second:?} both have {}", listed(&labels));
                return Err(ModelError::setting("members of two factors", &need));
            }
        }
        let is_series = |member: &Subject| matches!(member, Subject::Series(_));
        let count = self.members.iter().filter(|members| members.iter().any(is_series)).count();
        let loaded = |i: &usize| self.members.iter().any(|members| members.contains(&Subject::Series(*i)));
        let series: Vec<String> =
            (0..names.len()).filter(loaded).take(count + 1).map(|i| names[i].clone()).collect();
        if series.len() <= count {
            return Err(too_few(format!("{count} factors"), count + 1, series));
        }
        Ok(())
    }

    pub(super) fn is_hierarchy(&self) -> bool {
        self.members.iter().flatten().any(|member| matches!(member, Subject::Factor(_)))
    }
}

/// Fails if there are too few series to identify so many common factors.
pub(super) fn check_count(count: usize, series: &[String]) -> Result<()> {
    let needed = count.saturating_mul(2).saturating_add(1);
    match count > 0 && series.len() < needed {
        true => Err(too_few(format!("{count} common factor(s)"), needed, series.into())),
        false => Ok(()),
    }
}

pub(super) fn too_few(factors: String, needed: usize, series: Vec<String>) -> ModelError {
    ModelError::TooManyFactors { factors, needed, series }
}
