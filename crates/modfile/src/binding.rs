//! Puts a stage's values into its expressions, and takes out its trends.

use std::collections::{BTreeMap, BTreeSet};

use crate::Operation::{Add, Div, Ln, Mul, Sqrt, Sub};
use crate::error::Result;
use crate::estimated::{Estimated, Noise, Target};
use crate::stage::Written;
use crate::{Graph, Leaf, ModfileError, Routines, Slot, Stage, Term};

/// An expression in the estimated parameters, or why there is none.
pub(crate) type Bound = std::result::Result<Slot, String>;

pub(crate) struct Builder<'a> {
    stage: &'a Stage,
    pub(crate) estimated: &'a [Estimated],
    pub(crate) graph: Graph,
    pub(crate) parameters: Vec<Bound>,
    /// Of the shocks.
    pub(crate) means: Vec<Slot>,
    pub(crate) closed_form: BTreeMap<usize, Bound>,
    /// Each variable's index once the undeclared ones are last.
    pub(crate) places: Vec<usize>,
    /// The furthest lag and lead, at least one each, by whether it is a shock and its index.
    pub(crate) reach: BTreeMap<(bool, usize), (i64, i64)>,
    /// The results of each call of a MATLAB function, up to one that fails.
    outputs: Vec<Vec<Slot>>,
    pub(crate) failure: Option<ModfileError>,
    pub(crate) routines: Routines,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(stage: &'a Stage, estimated: &'a [Estimated]) -> Self {
        let mut graph = stage.graph.clone();
        let value = |(name, value): &(String, Option<f64>)| {
            value.map(|value| graph.number(value)).ok_or_else(|| format!("parameter `{name}` has no value"))
        };
        let mut parameters: Vec<Bound> = stage.parameters.iter().map(value).collect();
        for (k, item) in estimated.iter().enumerate() {
            if let Target::Parameter(index) = item.target {
                parameters[index] = Ok(graph.leaf(Leaf::Parameter(k)));
            }
        }
        let mut order: Vec<usize> = (0..stage.variables.len()).collect();
        order.sort_by_key(|&i| stage.variables[i].definition.is_some());
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &i)| places[i] = place);
        let (closed_form, reach) = (BTreeMap::new(), BTreeMap::new());
        let means = stage.shocks.iter().map(|&(_, mean)| graph.number(mean)).collect();
        let (outputs, failure, routines) = Default::default();
        let mut builder = Self {
            stage,
            estimated,
            graph,
            parameters,
            means,
            closed_form,
            places,
            reach,
            outputs,
            failure,
            routines,
        };
        builder.failure = builder.call_functions().err();
        if let Some(block) = &stage.closed_form {
            let mut bind_all = |slots: &BTreeMap<usize, Slot>| -> BTreeMap<usize, Bound> {
                slots.iter().map(|(&index, &slot)| (index, builder.bind(slot))).collect()
            };
            let (variables, updates) = (bind_all(&block.variables), bind_all(&block.parameters));
            let at_guesses =
                |(index, value): (usize, Bound)| (index, value.map(|slot| builder.at_guesses(slot)));
            builder.closed_form = variables.into_iter().map(at_guesses).collect();
            for (index, value) in updates {
                let is_unset =
                    value.as_ref().is_ok_and(|&slot| builder.graph.value(slot).is_some_and(f64::is_nan));
                if !is_unset || builder.parameters[index].is_ok() {
                    builder.parameters[index] = value;
                }
            }
        }
        builder
    }

    /// Puts in the guess of any instrument that a closed form takes as given.
    pub(crate) fn at_guesses(&mut self, root: Slot) -> Slot {
        let given = self.stage.closed_form.iter().flat_map(|block| &block.given);
        let guesses = Vec::from_iter(given.map(|&(i, _)| (self.places[i], self.stage.variables[i].guess)));
        if guesses.is_empty() {
            return root;
        }
        self.graph.substitute(root, |graph, leaf| {
            let Leaf::Steady(Term::Variable { index, .. }) = leaf else { return None };
            guesses.iter().find(|(place, _)| *place == index).map(|&(_, guess)| graph.number(guess))
        })
    }

    fn call_functions(&mut self) -> Result<()> {
        let mut start = Vec::from_iter(self.estimated.iter().map(|item| item.start().unwrap_or(f64::NAN)));
        let unknown = self.graph.number(f64::NAN);
        for call in &self.stage.calls {
            // A function may not need an input, or may be what sets it.
            let input = |&slot: &Slot| self.bind(slot).map_or(unknown, |bound| self.at_guesses(bound));
            let inputs = Vec::from_iter(call.inputs.iter().map(input));
            let outputs = self.routines.add(call, &self.stage.matlab, &mut self.graph, &inputs, &mut start);
            self.outputs.push(outputs.map_err(|cause| {
                let message = format!("no steady state: {cause}");
                call.at.as_ref().map_or_else(|| ModfileError::new(&message), |at| at.error(&message))
            })?);
        }
        Ok(())
    }

    /// Puts in the parameters' values and the shocks' means, and renumbers the variables.
    pub(crate) fn bind(&mut self, root: Slot) -> Bound {
        if self.graph.is_too_large() {
            return Err("the model's expressions are too large".into());
        }
        let mut missing = None;
        let moved = |index: usize, offset| Term::Variable { index: self.places[index], offset };
        let bound = self.graph.substitute(root, |graph, leaf| match leaf {
            Leaf::Parameter(index) => {
                self.parameters[index].clone().map_err(|cause| missing = Some(cause)).ok()
            }
            Leaf::Term(Term::Variable { index, offset }) => {
                Some(graph.leaf(Leaf::Term(moved(index, offset))))
            }
            Leaf::Steady(Term::Variable { index, .. }) => Some(graph.leaf(Leaf::Steady(moved(index, 0)))),
            Leaf::Term(Term::Shock { index, .. }) => {
                let shock = graph.leaf(leaf);
                Some(graph.apply(Add, shock, self.means[index]))
            }
            Leaf::Steady(Term::Shock { index, .. }) => Some(self.means[index]),
            Leaf::Output(call, k) => self.outputs.get(call).map(|outputs| outputs[k]),
            Leaf::Trend(..) => None,
        });
        if self.graph.is_too_large() {
            missing = Some("the model's expressions are too large".into());
        }
        missing.map_or(Ok(bound), Err)
    }

    pub(crate) fn equation(&mut self, written: &Written) -> Result<Slot> {
        let stage = self.stage;
        let timed = self.graph.substitute(written.residual, |graph, leaf| match leaf {
            Leaf::Term(term @ Term::Variable { index, .. }) if stage.variables[index].predetermined => {
                Some(graph.leaf(Leaf::Term(term.shifted(-1))))
            }
            _ => None,
        });
        let residual = stage.in_terms_of_todays_trends(&mut self.graph, timed);
        for leaf in self.graph.leaves(residual) {
            let (key, offset) = match leaf {
                Leaf::Term(Term::Variable { index, offset }) => ((false, index), offset),
                Leaf::Term(Term::Shock { index, offset }) if offset < 0 => ((true, index), offset),
                _ => continue,
            };
            let (lag, lead) = self.reach.entry(key).or_insert((-1, 1));
            (*lag, *lead) = (offset.min(*lag), offset.max(*lead));
        }
        let residual = self.bind(residual).map_err(|cause| written.at.error(cause))?;
        if !stage.trends.is_empty() && !self.is_balanced(residual) {
            return Err(written.at.error("the trends do not cancel in this equation; check the deflators"));
        }
        Ok(self.graph.substitute(residual, |_, leaf| match leaf {
            Leaf::Trend(index, _) => Some(if stage.trends[index].1 { Graph::ZERO } else { Graph::ONE }),
            _ => None,
        }))
    }

    /// Whether moving the trends only rescales the equation, judged at two arbitrary points.
    fn is_balanced(&mut self, residual: Slot) -> bool {
        let leaves: BTreeSet<Leaf> = self.graph.leaves(residual).into_iter().collect();
        let ranks: BTreeMap<Leaf, usize> = leaves.into_iter().zip(1..).collect();
        let mut at = |trend: f64, point: f64| {
            let value = self.graph.substitute(residual, |graph, leaf| {
                let spread = (ranks[&leaf] as f64 * 0.618).fract();
                Some(graph.number(match leaf {
                    Leaf::Trend(..) => 1.0 + trend * (1.0 + spread),
                    Leaf::Parameter(_) => 0.3 + 0.4 * spread,
                    _ => 0.3 + point * spread,
                }))
            });
            self.graph.value(value).unwrap_or(f64::NAN)
        };
        let [a, b] = [at(0.2, 0.4) * at(0.0, 0.15), at(0.2, 0.15) * at(0.0, 0.4)];
        !((a - b).abs() > 1e-7 * a.abs().max(b.abs()) + 1e-14)
    }

    pub(crate) fn steady_state(&mut self) -> Result<Vec<Slot>> {
        let mut values = vec![Graph::ZERO; self.places.len()];
        for (i, variable) in self.stage.variables.iter().enumerate() {
            let given =
                self.closed_form.get(&i).cloned().unwrap_or_else(|| Ok(self.graph.number(variable.guess)));
            let logarithm =
                variable.log_of.map(|of| self.graph.apply(Ln, values[self.places[of]], Graph::ZERO));
            let value = variable.definition.map_or(logarithm.map_or(given, Ok), |definition| {
                let definition = self.bind(definition)?;
                Ok(self.graph.substitute(definition, |_, leaf| match leaf {
                    Leaf::Term(Term::Variable { index, .. }) | Leaf::Steady(Term::Variable { index, .. }) => {
                        Some(values[index])
                    }
                    _ => None,
                }))
            });
            values[self.places[i]] = value.map_err(|cause| {
                ModfileError::new(format!("in the steady state of `{}`, {cause}", variable.name))
            })?;
        }
        Ok(values)
    }

    /// The covariance among the noises that `place` numbers. When a standard deviation is
    /// estimated, a calibrated correlation or covariance stays what it was declared as.
    pub(crate) fn covariance(&mut self, place: impl Fn(Noise) -> Option<usize>) -> Vec<(usize, usize, Slot)> {
        let graph = &mut self.graph;
        let mut numbers = |values: &BTreeMap<(Noise, Noise), f64>| -> BTreeMap<_, Slot> {
            values.iter().map(|(&pair, &value)| (pair, graph.number(value))).collect()
        };
        let (mut elements, mut correlations) =
            (numbers(&self.stage.covariances), numbers(&self.stage.correlations));
        if self.estimated.is_empty() {
            correlations.clear();
        }
        for (k, item) in self.estimated.iter().enumerate() {
            let value = graph.leaf(Leaf::Parameter(k));
            match item.target {
                Target::Sd(noise) => elements.insert((noise, noise), graph.apply(Mul, value, value)),
                Target::Correlation(a, b) => correlations.insert((a, b), value),
                Target::Parameter(_) => None,
            };
        }
        for ((a, b), correlation) in correlations {
            let [first, second] =
                [a, b].map(|noise| elements.get(&(noise, noise)).copied().unwrap_or(Graph::ZERO));
            elements.insert((a, b), graph.chain(first, &[(Mul, second), (Sqrt, second), (Mul, correlation)]));
        }
        elements.into_iter().filter_map(|((a, b), slot)| Some((place(a)?, place(b)?, slot))).collect()
    }
}

impl Stage {
    /// Writes each trending variable as its stationary part times its deflator.
    pub(crate) fn inflate(&self, graph: &mut Graph, root: Slot) -> Slot {
        graph.substitute(root, |graph, leaf| {
            let Leaf::Term(Term::Variable { index, offset }) = leaf else { return None };
            let (deflator, added) = self.variables[index].deflator?;
            let (variable, deflator) = (graph.leaf(leaf), graph.shift(deflator, offset));
            Some(graph.apply(if added { Add } else { Mul }, variable, deflator))
        })
    }

    /// Inflates, and writes a trend at another date as today's times the growth in between.
    fn in_terms_of_todays_trends(&self, graph: &mut Graph, root: Slot) -> Slot {
        let inflated = self.inflate(graph, root);
        graph.substitute(inflated, |graph, leaf| {
            let Leaf::Trend(index, offset) = leaf else { return None };
            let (growth, added) = self.trends[index];
            let (dates, operation) = match offset > 0 {
                true => (1..=offset, if added { Add } else { Mul }),
                false => (offset + 1..=0, if added { Sub } else { Div }),
            };
            let mut trend = graph.leaf(Leaf::Trend(index, 0));
            for date in dates {
                if !graph.is_too_large() {
                    let factor = graph.shift(growth, date);
                    trend = graph.apply(operation, trend, factor);
                }
            }
            Some(trend)
        })
    }
}
