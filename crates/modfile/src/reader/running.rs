//! Reads a whole file, and has each of its commands computed in turn.

use macrobayes_matlab::logical_line;

use super::catalogue::{ANALYSES, COMPUTED, FORESIGHT, REFUSED, is_among};
use super::options::Setting;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::scanner::{Token, is_name_part};
use crate::{Location, ModfileError, Request, Stage, limits};

impl Reader<'_> {
    pub(super) fn is_running(&self) -> bool {
        self.executor.is_some()
    }

    /// Where the last statement starts that computes, or would.
    fn last_command(&self) -> Option<usize> {
        let lists =
            [COMPUTED, FORESIGHT, ANALYSES, "verbatim"].into_iter().chain(REFUSED.map(|(_, words)| words));
        let words = Vec::from_iter(lists).join(" ");
        let (mut ahead, mut last) = (self.scanner, None);
        while let Some(found) = super::find_statement(ahead, &words) {
            ahead = found;
            if ahead.accept("verbatim") {
                while !(ahead.sees("end") && ahead.second() == Token::Symbol(";"))
                    && ahead.peek() != Token::End
                {
                    ahead.skip(logical_line(ahead.rest()).0);
                }
            } else {
                last = Some(ahead.position);
            }
            ahead.take();
        }
        last
    }

    pub(super) fn run(&mut self) -> Result<()> {
        let last = self.last_command();
        while self.scanner.peek() != Token::End && last.is_none_or(|last| self.scanner.position <= last) {
            self.statement()?;
        }
        // Past that, only `stoch_simul` as a function can add a result, and no fault undoes the others.
        let is_call = |&at: &usize| {
            let line = self.scanner.text[..at].rsplit('\n').next().unwrap_or_default();
            !line.ends_with(is_name_part) && !line.contains(['%', '\'']) && !line.contains("//")
        };
        let last = self.scanner.text.rmatch_indices("stoch_simul(").map(|(at, _)| at).find(is_call);
        while self.scanner.peek() != Token::End && last.is_some_and(|last| self.scanner.position <= last) {
            let at = self.here();
            if let Err(fault) = self.statement() {
                let at = fault.location().unwrap_or(&at);
                self.notes.push(format!(
                    "{at}: the MATLAB code after the last command ends here, as {}",
                    fault.message()
                ));
                return Ok(());
            }
        }
        if self.scanner.peek() != Token::End {
            self.note(&self.here(), "no command follows, so the rest of the file is skipped");
        }
        if self.commands == 0 {
            return Err(ModfileError::new("the file has no command that computes, such as `stoch_simul`"));
        }
        Ok(())
    }

    /// Has a command computed at what is in force, and keeps what it leaves behind.
    pub(super) fn execute(
        &mut self,
        command: &str,
        settings: &[Setting],
        listed: Vec<String>,
        at: &Location,
    ) -> Result<()> {
        if self.commands == 0 {
            self.check_nothing_global_follows()?;
        }
        self.check_room(self.commands, limits::COMMANDS, "commands to compute")?;
        self.commands += 1;
        if let Some((name, _)) = self
            .context
            .pinned
            .iter()
            .find(|(name, _)| !matches!(self.symbols.get(&**name), Some(Symbol::Parameter(_))))
        {
            return Err(ModfileError::new(format!(
                "`{name}` cannot be set, as it is no parameter of the model"
            )));
        }
        let stage = Stage { at: Some(at.clone()), ..self.snapshot() };
        let settings =
            settings.iter().map(|setting| (setting.name.clone(), setting.text().to_owned())).collect();
        let request = Request { command, at, stage: &stage, settings, listed, workspace: &self.matlab };
        let Some(executor) = &mut self.executor else { return Ok(()) };
        let aftermath = executor.execute(&request)?;
        if let Some(values) = aftermath.estimates {
            self.stage.set_estimated(stage.estimated.iter().map(|item| item.target).zip(values));
        }
        if let Some(levels) = aftermath.steady_state {
            let declared = (0..stage.variables.len()).filter(|&i| stage.variables[i].definition.is_none());
            declared.zip(&levels).for_each(|(i, &level)| self.stage.guess(i, level));
            self.stage.policy.multipliers = levels[stage.variables.len()..].into();
            self.stage.variables.iter_mut().for_each(|variable| variable.is_solved = false);
            self.stage.visits.clear();
        }
        for (name, value) in aftermath.parameters {
            self.symbols.get(&*name).copied().into_iter().for_each(|symbol| self.set_value(symbol, value));
        }
        aftermath.variables.into_iter().for_each(|(name, value)| self.matlab.set_in_base(&name, value));
        self.publish();
        for (field, value) in aftermath.results.iter() {
            self.matlab.set_global("oo_", crate::routine::amended(&self.matlab, "oo_", field, value.clone()));
        }
        self.publish();
        Ok(())
    }

    /// The variables up to `;`.
    pub(super) fn listed(&mut self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        self.list(|reader| {
            reader.variable().map(|index| names.push(reader.stage.variables[index].name.clone()))
        })?;
        Ok(names)
    }

    /// A command other than `steady`, `stoch_simul` and `estimation`.
    pub(super) fn run_command(&mut self, word: &str, at: &Location) -> Result<()> {
        let (settings, listed) = (self.settings()?, self.listed()?);
        match word {
            "calib_smoother" | "shock_decomposition" => self.apply_sample_options(word, &settings, at)?,
            // It is the same option as that of `stoch_simul`.
            "forecast" => self.apply_among(&settings, "periods conf_sig")?,
            _ => {}
        }
        self.execute(word, &settings, listed, at)?;
        if settings.iter().any(|setting| setting.name == "prior_mc" && setting.value != "1") {
            self.unsettle(word, at);
        } else if word != "forecast" {
            self.run_steady_state_model(false);
        }
        self.has_priors_ready |= is_among(word, "identification calib_smoother");
        Ok(())
    }
}
