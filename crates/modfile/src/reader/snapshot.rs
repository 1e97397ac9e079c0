//! What is in force at a command, once the statements before it are held against each other.

use super::Reader;
use crate::estimated::{Estimated, Noise, Target};
use crate::stage::Written;
use crate::{Command, Graph, Leaf, ModfileError, Partner, PriorShape, Stage, Term};

impl Reader<'_> {
    pub(super) fn snapshot(&mut self) -> Stage {
        self.anticipate_planner();
        self.equip();
        let mut stage = self.stage.clone();
        stage.estimated = self.estimated_with_starts();
        stage.obstacle = self.obstacle().and_then(|fault| self.refuse(fault).err());
        if self.source.first_line.is_lenient {
            stage.hide_unused_variables();
        }
        for restriction in &mut stage.restrictions {
            if let (Partner::Shock(index), true) = (restriction.partner, self.has_relative_responses) {
                restriction.partner = Partner::RelativeShock(index);
            }
        }
        if !stage.estimated.is_empty() {
            self.drop_idle_correlations(&mut stage);
        }
        self.note_unused(&stage);
        stage
    }

    /// In Dynare's order, and with the initial values that `use_calibration` gives.
    pub(super) fn estimated_with_starts(&self) -> Vec<Estimated> {
        let mut estimated = self.stage.estimated.clone();
        estimated.sort_by_key(|item| item.target.rank());
        for item in estimated.iter_mut().filter(|item| self.use_calibration && item.initial.is_none()) {
            // A shock that was given no variance starts at its prior's mean, if zero is impossible.
            let allows_zero = matches!(item.shape, None | Some(PriorShape::Normal | PriorShape::Uniform));
            let is_possible =
                |value: &f64| *value != 0.0 || allows_zero || !matches!(item.target, Target::Sd(_));
            item.initial = self.stage.calibrated_value(item.target).filter(is_possible);
        }
        estimated
    }

    fn obstacle(&self) -> Option<ModfileError> {
        let Stage { estimated, restrictions, options, parameters, .. } = &self.stage;
        let is_estimated = |target: Target| estimated.iter().any(|item| item.target == target);
        for (&pair, (used, at)) in &self.shock_sources {
            let found = used.iter().find(|&&index| is_estimated(Target::Parameter(index)));
            if let Some(&index) = found.filter(|_| !is_estimated(Target::of_element(pair))) {
                return Some(at.error(format!(
                    "`{}` is estimated, so `shocks` cannot depend on it, as Dynare too insists; give the shock \
                     a fixed variance, and scale it in the equations",
                    parameters[index].0
                )));
            }
        }
        let moment = restrictions.iter().find(|one| matches!(one.partner, Partner::Variable(_)))?;
        (options.hp_filter.is_some() || self.has_other_filter)
            .then(|| moment.at.unsupported("`moment_calibration` of filtered moments"))
    }

    /// Dynare builds a covariance matrix from its correlations only if some of it is estimated.
    fn drop_idle_correlations(&mut self, stage: &mut Stage) {
        for ((a, b), value) in stage.correlations.clone() {
            let is_rebuilt = stage.estimated.iter().any(|item| item.target.is_beside(a));
            let implied = value * (stage.variance(a) * stage.variance(b)).sqrt();
            if (!is_rebuilt || value == 0.0)
                && stage.covariances.get(&(a, b)) != Some(&implied)
                && self.follows(&self.here(), "that `corr` fixes a covariance")
            {
                stage.correlations.remove(&(a, b));
            }
        }
    }

    /// Notes what plays no part, though the file seems to mean it to.
    fn note_unused(&mut self, stage: &Stage) {
        let at = stage.at.clone().unwrap_or_else(|| self.here());
        let mut notes = Vec::new();
        let name = |index: usize| &stage.variables[index].name;
        if stage.command != Command::None || !self.is_running() {
            let tagged = stage.equations.iter().find(|one| one.tags.iter().any(|(key, _)| key == "mcp"));
            notes.extend(
                tagged.map(|one| (&one.at, "the `mcp` tag plays no part in a linear approximation".into())),
            );
            if !stage.policy.limits.is_empty() {
                notes.push((&at, "`ramsey_constraints` plays no part in a linear approximation".into()));
            }
        }
        if stage.command == Command::StochSimul && stage.has_constraints() {
            notes.push((
                &at,
                "as in Dynare, this solution is that of the model whose constraints never bind".into(),
            ));
        }
        if stage.command == Command::Estimation {
            if !stage.scenario.shock_sizes.is_empty() && !stage.options.heteroskedastic_filter {
                notes.push((
                    &at,
                    "without `heteroskedastic_filter`, `heteroskedastic_shocks` plays no part".into(),
                ));
            }
            let first = stage.options.first_obs.unwrap_or(1) as i64;
            if stage.scenario.shock_sizes.iter().any(|size| size.periods.contains(&first)) {
                notes.push((
                    &at,
                    "as in Dynare, `heteroskedastic_shocks` leaves the sample's first period as it is".into(),
                ));
            }
            for index in stage.observation_trends.keys().filter(|index| !stage.observed.contains(index)) {
                notes.push((
                    &at,
                    format!("`{}` is not in `varobs`, so its trend plays no part", name(*index)),
                ));
            }
            for noise in stage.covariances.keys().flat_map(|&(a, b)| [a, b]) {
                if let Noise::Error(index) = noise
                    && !stage.observed.contains(&index)
                {
                    notes.push((
                        &at,
                        format!("`{}` is not in `varobs`, so its variance plays no part", name(index)),
                    ));
                }
            }
            if self.use_calibration && !stage.unsettled.is_empty() {
                notes.push((
                    &at,
                    "the search starts at the calibration, not where Dynare's analysis ended".into(),
                ));
            }
        }
        for item in stage.estimated.iter().filter(|item| item.start() == Some(0.0)) {
            if let Target::Correlation(a, b) = item.target
                && stage.covariances.get(&(a, b)).is_some_and(|&value| value != 0.0)
            {
                let unlike = "Dynare 5 keeps its calibration if it starts at zero";
                notes.push((&item.at, format!("`{}` is estimated here, while {unlike}", item.name)));
            }
        }
        notes.into_iter().for_each(|(at, note)| self.note(at, &note));
    }
}

impl Stage {
    /// Under `nostrict`, a variable that is in no equation is dropped.
    fn hide_unused_variables(&mut self) {
        let Some(at) = self.equations.first().map(|equation| equation.at.clone()) else { return };
        let mut is_used: Vec<bool> = (0..self.variables.len()).map(|i| self.observed.contains(&i)).collect();
        for leaf in self.equations.iter().flat_map(|equation| self.graph.leaves(equation.residual)) {
            if let Leaf::Term(Term::Variable { index, .. }) | Leaf::Steady(Term::Variable { index, .. }) =
                leaf
            {
                is_used[index] = true;
            }
        }
        for index in (0..is_used.len()).filter(|&index| !is_used[index]) {
            // One, so that it has a logarithm.
            self.variables[index].definition = Some(Graph::ONE);
            let variable = self.graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 }));
            let residual = self.graph.apply(crate::Operation::Sub, variable, Graph::ONE);
            self.equations.push(Written::added(residual, at.clone()));
        }
    }
}
