//! `steady` and its homotopy, and what finding a steady state leaves behind for later statements.

use super::{Reader, Symbol};
use crate::error::Result;
use crate::{Location, limits};

/// Like the options that set it, it lasts from one `steady` to the next.
#[derive(Default)]
pub(super) struct Homotopy {
    pub(super) mode: usize,
    pub(super) steps: usize,
    /// A parameter or a shock, with its first value if one is given, and its last.
    moves: Vec<(Symbol, Option<f64>, f64)>,
    /// The block, until a `steady` uses it.
    pub(super) unused: Option<Location>,
}

impl Reader<'_> {
    pub(super) fn homotopy_setup(&mut self, at: &Location) -> Result<()> {
        if !self.follows(at, "`homotopy_setup`") {
            return self.skip_block();
        }
        self.flags("")?;
        (self.homotopy.moves, self.homotopy.unused) = (Vec::new(), Some(at.clone()));
        self.block(|reader| {
            let (name, symbol) = reader.symbol()?;
            if !matches!(symbol, Symbol::Parameter(_) | Symbol::Shock(_)) {
                return Err(reader.error(format!("`{name}` is neither a parameter nor a shock")));
            }
            reader.expect(",")?;
            let (mut first, mut last) = (None, reader.finite_number()?);
            if reader.scanner.accept(",") {
                (first, last) = (Some(last), reader.finite_number()?);
            }
            reader.homotopy.moves.push((symbol, first, last));
            Ok(())
        })
    }

    /// A closed form is computed before it sets any parameter, and a search after any homotopy.
    pub(super) fn steady(&mut self, at: &Location) -> Result<()> {
        self.has_logged_steady_state = false;
        self.anticipate_planner();
        self.equip();
        let is_early =
            self.stage.closed_form.is_some() && self.homotopy.mode == 0 && !self.stage.has_planner();
        if self.is_running() && is_early {
            let guesses = self.stage.variables.clone();
            self.execute("steady", &[], Vec::new(), at)?;
            self.stage.variables = guesses;
        }
        self.approach_steady_state(at)?;
        if self.is_running() && !is_early { self.execute("steady", &[], Vec::new(), at) } else { Ok(()) }
    }

    fn approach_steady_state(&mut self, at: &Location) -> Result<()> {
        let (mode, moves) = (self.homotopy.mode, self.homotopy.moves.clone());
        if mode == 0 || self.is_first_reading {
            return self.find_steady_state(0, at);
        } else if moves.is_empty() {
            return Err(at.error("`homotopy_mode` needs a `homotopy_setup` block before it"));
        }
        self.homotopy.unused = None;
        for &(symbol, first, _) in &moves {
            first.into_iter().for_each(|value| self.set_value(symbol, value));
        }
        self.find_steady_state(0, at)?;
        // Mode 2 moves one value at a time, and mode 3 tries the whole way first.
        let steps = if mode == 3 { 1 } else { self.homotopy.steps.max(1) };
        for together in moves.chunks(if mode == 2 { 1 } else { moves.len() }) {
            together.iter().for_each(|&(symbol, _, last)| self.set_value(symbol, last));
            self.find_steady_state(steps, at)?;
        }
        Ok(())
    }

    pub(super) fn set_value(&mut self, symbol: Symbol, value: f64) {
        match symbol {
            Symbol::Parameter(index) => _ = self.assign(index, value),
            Symbol::Shock(index) => self.stage.shocks[index].1 = value,
            Symbol::Variable(index) => self.stage.guess(index, value),
            Symbol::Trend(_) => {}
        }
    }

    /// Makes the steady state at the present values the next guess. `steps` are those of a homotopy.
    pub(super) fn find_steady_state(&mut self, steps: usize, at: &Location) -> Result<()> {
        if self.stage.closed_form.is_some() || self.steady_state_file.is_some() {
            self.run_steady_state_model(true);
            return Ok(());
        }
        if !self.is_first_reading {
            self.check_room(self.stage.visits.len(), limits::STEADY_STATES, "steady states to find")?;
            self.stage.visits.push(self.stage.visit(steps, at));
        }
        self.stage.variables.iter_mut().for_each(|variable| variable.is_solved = true);
        Ok(())
    }

    /// `stoch_simul` keeps the parameters that it solved at, but not their steady state.
    pub(super) fn after_solving(&mut self) {
        self.has_logged_steady_state = self.stage.options.loglinear;
        if !self.is_first_reading {
            self.run_steady_state_model(false);
        }
    }

    /// Keeps the parameters that any `steady_state_model` sets, and perhaps its variables.
    pub(super) fn run_steady_state_model(&mut self, sets_variables: bool) {
        self.equip();
        if self.stage.closed_form.is_some() {
            self.stage.run_closed_form(sets_variables);
        }
    }
}
