//! Shocks at given dates, the end of a transition, and the commands of perfect foresight.

use super::expression::Scope;
use super::options::Setting;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::execution::{Change, DatedShock};
use crate::scanner::Token;
use crate::{Location, limits};

/// The kind of a block of shocks.
#[derive(Clone, Copy)]
pub(super) struct Dating {
    pub(super) change: Change,
    pub(super) is_surprise: bool,
    pub(super) learnt_in: usize,
}

/// The period in which a block becomes known.
pub(super) fn learnt_in(settings: &[Setting]) -> Result<usize> {
    settings.iter().rfind(|setting| setting.name == "learnt_in").map_or(Ok(1), |setting| setting.count(1))
}

impl Reader<'_> {
    pub(super) fn declare_deterministic(&mut self) -> Result<()> {
        let first = self.stage.shocks.len();
        self.declare_shocks()?;
        self.stage.scenario.deterministic.extend(first..self.stage.shocks.len());
        Ok(())
    }

    /// One number, or in parentheses a MATLAB vector.
    fn shock_values(&mut self) -> Result<Vec<f64>> {
        let (start, depth) = (self.scanner, self.depth);
        match self.signed(Scope::Now, false) {
            Ok(slot) => Ok(Vec::from_iter(self.stage.graph.value(slot))),
            Err(fault) if start.sees("(") => {
                (self.scanner, self.depth) = (start, depth);
                self.matlab_vector().map_err(|_| fault)
            }
            Err(fault) => Err(fault),
        }
    }

    /// Reads `; periods 1 3:4; values 0.1 (path)`.
    pub(super) fn dated_shock(&mut self, shock: usize, dating: Dating) -> Result<()> {
        let spans = self.spans()?;
        let words = [("values", dating.change), ("add", Change::Add), ("multiply", Change::Multiply)];
        let Some((_, change)) = words.into_iter().find(|(word, _)| self.scanner.accept(word)) else {
            return Err(self.unexpected("`values`"));
        };
        for periods in spans {
            let values = if self.scanner.sees(";") { Vec::new() } else { self.shock_values()? };
            self.scanner.accept(",");
            let earliest =
                if dating.learnt_in == 1 && !dating.is_surprise { 0 } else { dating.learnt_in as i64 };
            if periods.is_empty() || *periods.start() < earliest {
                return Err(
                    self.error(format!("the periods of this shock must rise, from {earliest} or later"))
                );
            } else if ![1, periods.end() - periods.start() + 1].contains(&(values.len() as i64))
                || values.iter().any(|value| !value.is_finite())
            {
                return Err(self.error(
                    "each period or range of periods needs one finite value, or a vector as long as itself",
                ));
            }
            self.add_dated(
                DatedShock { shock, periods, values, change, learnt_in: dating.learnt_in },
                dating.is_surprise,
            )?;
        }
        if self.scanner.sees(";") {
            Ok(())
        } else {
            Err(self.here().error("there are more values than periods"))
        }
    }

    fn add_dated(&mut self, shock: DatedShock, is_surprise: bool) -> Result<()> {
        let count = self.stage.scenario.surprises.len() + self.stage.scenario.foreseen.len();
        self.check_room(count, limits::DATED_SHOCKS, "shocks with dates")?;
        let scenario = &mut self.stage.scenario;
        if is_surprise { &mut scenario.surprises } else { &mut scenario.foreseen }.push(shock);
        Ok(())
    }

    pub(super) fn endval(&mut self, at: &Location) -> Result<()> {
        let start = self.scanner;
        let learnt_in = learnt_in(&self.settings()?)?;
        self.scanner = start;
        self.flags("all_values_required learnt_in")?;
        if learnt_in == 1 {
            if self.stage.variables.iter().any(|variable| variable.is_solved) {
                self.note(at, "the steady state before `endval` plays no part outside `macrobayes run`");
            }
            self.stage.before_endval = Some(self.stage.values());
            return self.assignments();
        }
        self.block(|reader| {
            let (name, Symbol::Shock(shock)) = reader.symbol()? else {
                return Err(reader.error("with `learnt_in`, `endval` sets only shocks"));
            };
            let signs = [("+", Change::Add), ("*", Change::Multiply)];
            let change = signs
                .into_iter()
                .find(|(sign, _)| reader.scanner.accept(sign))
                .map_or(Change::Set, |own| own.1);
            reader.expect("=").map_err(|_| reader.unexpected(&format!("`=` after `{name}`")))?;
            let (periods, values) = (learnt_in as i64..=DatedShock::FOR_EVER, vec![reader.finite_number()?]);
            reader.add_dated(DatedShock { shock, periods, values, change, learnt_in }, false)
        })
    }

    /// A CSV file with a column for each shock and period of news: its name, that period, its path, and its last value.
    fn expectations_from(&mut self, name: &str, at: &Location) -> Result<()> {
        let bytes = self.context.files.read(name).map_err(|error| at.error(error.to_string()))?;
        let bytes = bytes.ok_or_else(|| at.error(format!("there is no file {name}")))?;
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        let rows = Vec::from_iter(
            lines.map(|line| Vec::from_iter(line.split(',').map(|cell| cell.trim().trim_matches('"')))),
        );
        let periods =
            self.stage.options.other("periods").and_then(|text| text.parse().ok()).unwrap_or(0usize);
        if rows.len() != periods + 3 || rows.iter().any(|row| row.len() != rows[0].len()) {
            let needed = periods + 3;
            return Err(at.error(format!(
                "{name} must have {needed} rows of one length: names, periods of news, paths and last values"
            )));
        }
        for column in 0..rows[0].len() {
            let Some(&Symbol::Shock(shock)) = self.symbols.get(rows[0][column]) else {
                return Err(at.error(format!("`{}` in {name} is not a shock", rows[0][column])));
            };
            let number = |row: usize| {
                let value = rows[row][column].parse().ok().filter(|value: &f64| value.is_finite());
                value.ok_or_else(|| {
                    at.error(format!("row {} of column {} in {name} is not a number", row + 1, column + 1))
                })
            };
            let learnt_in = rows[1][column].parse().ok().filter(|period| (1..=periods).contains(period));
            let learnt_in = learnt_in.ok_or_else(|| {
                at.error(format!("the second row of {name} must hold periods from 1 to {periods}"))
            })?;
            let (first, path) =
                (learnt_in as i64, (learnt_in + 1..periods + 2).map(number).collect::<Result<_>>()?);
            for (last, values) in [(DatedShock::FOR_EVER, vec![number(periods + 2)?]), (periods as i64, path)]
            {
                self.add_dated(
                    DatedShock { shock, periods: first..=last, values, change: Change::Set, learnt_in },
                    false,
                )?;
            }
        }
        Ok(())
    }

    /// A setup, a solver, `simul`, which is both, or `extended_path`.
    pub(super) fn foresight_command(&mut self, word: &str, at: &Location) -> Result<()> {
        let mut settings = self.settings()?;
        self.expect(";")?;
        if !self.is_running() {
            self.note_only_run(word, at);
            return Ok(());
        } else if word != "extended_path" {
            self.apply_among(&settings, "periods")?;
        }
        if let Some(switch) = settings.iter().rfind(|setting| setting.name == "lmmcp") {
            self.stage.options.others.insert(switch.name.clone(), switch.text().into());
        }
        let kept = self.stage.scenario.foreseen.len();
        if word == "perfect_foresight_with_expectation_errors_setup"
            && let Some(file) = settings.extract_if(.., |setting| setting.name == "datafile").last()
        {
            self.expectations_from(file.text(), at)?;
        }
        if word == "simul" {
            self.execute("perfect_foresight_setup", &[], Vec::new(), at)?;
        }
        self.execute(
            if word == "simul" { "perfect_foresight_solver" } else { word },
            &settings,
            Vec::new(),
            at,
        )?;
        self.stage.scenario.foreseen.truncate(kept);
        if word.ends_with("setup") || word == "simul" {
            self.run_steady_state_model(true);
        }
        Ok(())
    }

    pub(super) fn note_only_run(&mut self, word: &str, at: &Location) {
        self.note(at, &format!("`{word}` is skipped; `macrobayes run` computes it"));
    }

    /// Whether `periods` follows the name of a shock.
    pub(super) fn sees_periods(&self) -> bool {
        self.scanner.peek() == Token::Symbol(";") && self.scanner.second() == Token::Name("periods")
    }
}
