//! Signs, zeros, bounds and narrative restrictions, and their checks.

use std::ops::RangeInclusive;

use super::bounds::{Bound, Bounded};
use crate::ModelError;
use crate::design::Design;
use crate::error::{Result, position, require};

/// The rotations that rejection tries for each draw, by default.
pub(super) const TRIES: usize = 1000;

/// The latest horizon that can be restricted.
pub(super) const LONGEST_HORIZON: usize = 1000;

/// What is drawn again when a rotation fails. These are two different priors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Redraw {
    /// The reduced form too, so that those which often meet the restrictions gain weight (Uhlig
    /// 2005).
    #[default]
    Both,
    /// Only the rotation, so that the reduced form keeps its posterior (Blake and Mumtaz 2017; Del
    /// Negro and Schorfheide 2010). For signs and bounds of responses only.
    Rotation,
}

/// Set identification: rotations are uniform among those that meet the restrictions.
///
/// Shocks are named by their first mention. Horizons count from 0, the impact. Periods are given
/// as a `Period` or its text. Zeros and narrative restrictions take importance weights (Arias,
/// Rubio-Ramírez and Waggoner 2018; Antolín-Díaz and Rubio-Ramírez 2018), and are then resampled.
///
/// Rotations are found by rejection, and where that gives up, by [`splitting`](Self::splitting).
///
/// The diagnostics are the `"acceptance rate"` of rotations and the `"effective sample size"`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Restrictions {
    shocks: Vec<String>,
    entries: Vec<(usize, Entry)>,
    pub(super) redraw: Redraw,
    /// The rotations of each reduced form, of which the most central is kept.
    pub(super) central: Option<usize>,
    pub(super) method: Method,
    pub(super) seed: u64,
}

/// How rotations are found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    RejectionThenSplitting,
    /// With so many tries for each draw.
    Rejection(usize),
    Splitting,
}

/// A sign of 0 stands for a zero.
#[derive(Clone, Debug)]
enum Entry {
    Response {
        variable: String,
        horizons: RangeInclusive<usize>,
        sign: f64,
    },
    LongRunZero {
        variable: String,
    },
    Shock {
        date: String,
        sign: f64,
    },
    Contribution {
        variable: String,
        dates: [String; 2],
        overwhelming: bool,
    },
    /// A response, or its ratio to that of a second variable.
    Within {
        variable: String,
        over: Option<String>,
        horizons: RangeInclusive<usize>,
        limits: [f64; 2],
    },
    Share {
        variable: String,
        horizons: RangeInclusive<usize>,
        limits: [f64; 2],
    },
}

impl Default for Restrictions {
    fn default() -> Self {
        Self {
            shocks: Vec::new(),
            entries: Vec::new(),
            redraw: Redraw::Both,
            central: None,
            method: Method::RejectionThenSplitting,
            seed: 0,
        }
    }
}

impl Restrictions {
    /// No restrictions yet, [`Redraw::Both`] and seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    fn add(self, shock: &str, entry: Entry) -> Self {
        let mut all = self.unrestricted(shock);
        all.entries.extend(all.shocks.iter().position(|known| known == shock).map(|j| (j, entry)));
        all
    }

    /// Names a shock, so that results show it even if nothing restricts it.
    pub fn unrestricted(mut self, shock: &str) -> Self {
        if !self.shocks.iter().any(|known| known == shock) {
            self.shocks.push(shock.into());
        }
        self
    }

    /// The shock raises the variable at these horizons.
    pub fn positive(self, shock: &str, variable: &str, horizons: RangeInclusive<usize>) -> Self {
        self.add(shock, Entry::Response { variable: variable.into(), horizons, sign: 1.0 })
    }

    /// The shock lowers the variable at these horizons.
    pub fn negative(self, shock: &str, variable: &str, horizons: RangeInclusive<usize>) -> Self {
        self.add(shock, Entry::Response { variable: variable.into(), horizons, sign: -1.0 })
    }

    /// The shock leaves the variable alone at these horizons.
    pub fn zero(self, shock: &str, variable: &str, horizons: RangeInclusive<usize>) -> Self {
        self.add(shock, Entry::Response { variable: variable.into(), horizons, sign: 0.0 })
    }

    /// The variable's responses to the shock sum to zero over all horizons.
    pub fn zero_in_long_run(self, shock: &str, variable: &str) -> Self {
        self.add(shock, Entry::LongRunZero { variable: variable.into() })
    }

    /// The variable's response to a shock of one standard deviation lies within the `bounds` at these horizons.
    /// Either end may be infinite. Bounds on one side of zero restrict the sign too.
    pub fn response_within(
        self,
        shock: &str,
        variable: &str,
        horizons: RangeInclusive<usize>,
        bounds: RangeInclusive<f64>,
    ) -> Self {
        let limits = bounds.into_inner().into();
        self.add(shock, Entry::Within { variable: variable.into(), over: None, horizons, limits })
    }

    /// The response of the first variable over that of the second lies within the `bounds` at these horizons. For
    /// the logs of a quantity and its price, that is an elasticity (Kilian and Murphy 2012).
    pub fn ratio_within(
        self,
        shock: &str,
        [variable, over]: [&str; 2],
        horizons: RangeInclusive<usize>,
        bounds: RangeInclusive<f64>,
    ) -> Self {
        let limits = bounds.into_inner().into();
        self.add(
            shock,
            Entry::Within { variable: variable.into(), over: Some(over.into()), horizons, limits },
        )
    }

    /// The shock's share in the variance of the variable's forecast error lies within the `bounds` (Volpicella
    /// 2022). As in a variance decomposition, these horizons count from 1.
    pub fn share_within(
        self,
        shock: &str,
        variable: &str,
        horizons: RangeInclusive<usize>,
        bounds: RangeInclusive<f64>,
    ) -> Self {
        let limits = bounds.into_inner().into();
        self.add(shock, Entry::Share { variable: variable.into(), horizons, limits })
    }

    /// The shock was positive in this period.
    pub fn positive_shock(self, shock: &str, period: impl ToString) -> Self {
        self.add(shock, Entry::Shock { date: period.to_string(), sign: 1.0 })
    }

    /// The shock was negative in this period.
    pub fn negative_shock(self, shock: &str, period: impl ToString) -> Self {
        self.add(shock, Entry::Shock { date: period.to_string(), sign: -1.0 })
    }

    /// The shock did more than any other to the variable's unexpected change over these periods.
    pub fn largest_contribution(
        self,
        shock: &str,
        variable: &str,
        from: impl ToString,
        to: impl ToString,
    ) -> Self {
        let dates = [from.to_string(), to.to_string()];
        self.add(shock, Entry::Contribution { variable: variable.into(), dates, overwhelming: false })
    }

    /// The shock did more to that change than all others together, each taken by its size.
    pub fn overwhelming_contribution(
        self,
        shock: &str,
        variable: &str,
        from: impl ToString,
        to: impl ToString,
    ) -> Self {
        let dates = [from.to_string(), to.to_string()];
        self.add(shock, Entry::Contribution { variable: variable.into(), dates, overwhelming: true })
    }

    /// Sets what is drawn again when a rotation fails.
    pub fn redraw(self, redraw: Redraw) -> Self {
        Self { redraw, ..self }
    }

    /// Finds `count` rotations for each reduced form, and keeps the one whose impacts are nearest to their medians
    /// (Blake and Mumtaz 2017, section 2.6.1). It implies [`Redraw::Rotation`].
    ///
    /// The bands then leave out most of the doubt about the identification: they are those of the middle of
    /// the identified set.
    pub fn most_central(self, count: usize) -> Self {
        Self { central: Some(count), redraw: Redraw::Rotation, ..self }
    }

    /// Finds rotations by rejection alone, and tries at most so many for each draw that is wanted. By default
    /// splitting takes over if 1,000 tries for each give under a tenth of the draws.
    pub fn tries(self, tries: usize) -> Self {
        Self { method: Method::Rejection(tries), ..self }
    }

    /// Finds rotations by splitting alone (Au and Beck 2001; Cérou and Guyader 2007), whose work grows only with the
    /// log of how rarely the restrictions hold. It gives the same distribution as rejection, down to a chance of
    /// about `1e-15`. Its effective sample size counts the draws that descend from one rotation as one.
    pub fn splitting(self) -> Self {
        Self { method: Method::Splitting, ..self }
    }

    /// Sets the seed of the rotations.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(super) fn plan(&self, design: &Design) -> Result<Plan> {
        let n = design.variables();
        require(
            (1..=n).contains(&self.shocks.len()),
            "number of named shocks",
            "from 1 to that of the variables",
        )?;
        require(self.method != Method::Rejection(0), "number of tries", "at least 1")?;
        let mut plan = Plan { shocks: self.shocks.clone(), ..Plan::default() };
        let place = |name: &str| position("variable", design.names(), name);
        let row =
            |date: &str| Ok::<_, ModelError>(design.row_of(date, design.lags..design.end())? - design.lags);
        for (shock, entry) in &self.entries {
            let (shock, name) = (*shock, &self.shocks[*shock]);
            match entry {
                Entry::Response { variable, horizons, sign } => {
                    plan.reach(horizons)?;
                    for horizon in horizons.clone() {
                        let label = format!("the response of {variable:?} to {name:?} at horizon {horizon}");
                        plan.push(Linear {
                            shock,
                            of: Of::Response(place(variable)?, horizon),
                            sign: *sign,
                            label,
                        })?;
                    }
                }
                Entry::Within { variable, over, horizons, limits } => {
                    plan.reach(horizons)?;
                    require(over.as_ref() != Some(variable), "variables of a ratio", "different")?;
                    let (of, what) = match over {
                        Some(over) => (
                            Bounded::Ratio(place(variable)?, place(over)?),
                            format!("the response of {variable:?} over that of {over:?}"),
                        ),
                        None => {
                            (Bounded::Response(place(variable)?), format!("the response of {variable:?}"))
                        }
                    };
                    for horizon in horizons.clone() {
                        let label = format!("{what} to {name:?} at horizon {horizon}");
                        plan.push_bound(Bound { shock, of, horizon, limits: *limits, label })?;
                    }
                }
                Entry::Share { variable, horizons, limits } => {
                    plan.reach(horizons)?;
                    require(*horizons.start() > 0, "horizon of a variance share", "at least 1")?;
                    let is_share = limits.iter().all(|limit| (0.0..=1.0).contains(limit));
                    require(is_share, "bounds of a variance share", "from 0 to 1")?;
                    let of = Bounded::VarianceShare(place(variable)?);
                    for ahead in horizons.clone() {
                        let label = format!("the share of {name:?} in {variable:?} at horizon {ahead}");
                        plan.push_bound(Bound { shock, of, horizon: ahead - 1, limits: *limits, label })?;
                    }
                }
                Entry::LongRunZero { variable } => {
                    let label = format!("the long-run response of {variable:?} to {name:?}");
                    plan.push(Linear { shock, of: Of::LongRun(place(variable)?), sign: 0.0, label })?;
                }
                Entry::Shock { date, sign } => {
                    plan.push(Linear {
                        shock,
                        of: Of::Shock(row(date)?),
                        sign: *sign,
                        label: format!("{name:?} in {date}"),
                    })?;
                }
                Entry::Contribution { variable, dates: [from, to], overwhelming } => {
                    let (first, last, label) = (
                        row(from)?,
                        row(to)?,
                        format!("the contribution of {name:?} to {variable:?} from {from} to {to}"),
                    );
                    require(first <= last, "periods of a contribution", "in order")?;
                    plan.horizons = plan.horizons.max(last - first + 1);
                    let variable = place(variable)?;
                    let rival = |other: &&Contribution| {
                        other.shock != shock
                            && (other.variable, other.first, other.last) == (variable, first, last)
                    };
                    if let Some(other) = plan.contributions.iter().find(rival) {
                        return Err(ModelError::Contradiction {
                            detail: format!("{label} and {} cannot both be the largest", other.label),
                        });
                    }
                    plan.contributions.push(Contribution {
                        shock,
                        variable,
                        first,
                        last,
                        overwhelming: *overwhelming,
                        label,
                    });
                }
            }
        }
        plan.arrange(n)?;
        let weighted = !plan.zeros.is_empty() || plan.is_narrative();
        if let Some(count) = self.central {
            require(count >= 3, "number of rotations to take the most central of", "at least 3")?;
            let need = "on the signs and bounds of responses alone, and redraw only the rotation";
            require(
                !weighted && self.redraw == Redraw::Rotation,
                "restrictions for a central rotation",
                need,
            )?;
        }
        require(
            !weighted || self.redraw == Redraw::Both,
            "redraw with zero or narrative restrictions",
            "Redraw::Both",
        )?;
        Ok(plan)
    }
}

/// Something that is linear in one column of the rotation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Of {
    /// Of a variable, at a horizon.
    Response(usize, usize),
    LongRun(usize),
    /// In a period that is explained.
    Shock(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Linear {
    pub(super) shock: usize,
    pub(super) of: Of,
    pub(super) sign: f64,
    pub(super) label: String,
}

#[derive(Clone, Debug)]
pub(super) struct Contribution {
    pub(super) shock: usize,
    pub(super) variable: usize,
    pub(super) first: usize,
    pub(super) last: usize,
    pub(super) overwhelming: bool,
    pub(super) label: String,
}

/// Restrictions that have been checked against a VAR.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) shocks: Vec<String>,
    pub(super) signs: Vec<Linear>,
    pub(super) zeros: Vec<Linear>,
    pub(super) contributions: Vec<Contribution>,
    pub(super) bounds: Vec<Bound>,
    /// The shocks that have signs or zeros, in the order that their columns are drawn.
    pub(super) order: Vec<usize>,
    /// How many responses the restrictions look at.
    pub(super) horizons: usize,
}

impl Plan {
    fn reach(&mut self, horizons: &RangeInclusive<usize>) -> Result<()> {
        let is_valid = !horizons.is_empty() && *horizons.end() <= LONGEST_HORIZON;
        require(is_valid, "restricted horizons", "some from 0 to 1,000")?;
        self.horizons = self.horizons.max(horizons.end() + 1);
        Ok(())
    }

    fn push_bound(&mut self, mut new: Bound) -> Result<()> {
        let [lower, upper] = new.limits;
        require(lower < upper, "lower end of a bound", "below the upper")?;
        let is_apart = |old: &Bound| {
            (old.shock, old.of, old.horizon) == (new.shock, new.of, new.horizon)
                && old.limits[0].max(lower) >= old.limits[1].min(upper)
        };
        if self.bounds.iter().any(is_apart) {
            return Err(ModelError::Contradiction {
                detail: format!("{} has bounds that do not overlap", new.label),
            });
        }
        if let Bounded::Response(variable) = new.of
            && (lower >= 0.0 || upper <= 0.0)
        {
            let (of, sign) = (Of::Response(variable, new.horizon), if lower >= 0.0 { 1.0 } else { -1.0 });
            self.push(Linear { shock: new.shock, of, sign, label: new.label.clone() })?;
        }
        new.label += &format!(", from {lower} to {upper}");
        self.bounds.push(new);
        Ok(())
    }

    /// All shocks, in the order that their columns are drawn.
    pub(super) fn columns(&self, n: usize) -> impl Iterator<Item = usize> {
        self.order.iter().copied().chain((0..n).filter(|shock| !self.order.contains(shock)))
    }

    /// Those of all that can fail: the signs, the contributions and the bounds.
    pub(super) fn labels(&self) -> impl Iterator<Item = &String> {
        (self.signs.iter().map(|one| &one.label))
            .chain(self.contributions.iter().map(|one| &one.label))
            .chain(self.bounds.iter().map(|one| &one.label))
    }

    fn push(&mut self, new: Linear) -> Result<()> {
        match self.signs.iter().chain(&self.zeros).find(|old| (old.shock, old.of) == (new.shock, new.of)) {
            Some(old) if old.sign != new.sign => {
                let [first, second] =
                    [old, &new].map(|one| ["negative", "zero", "positive"][(one.sign + 1.0) as usize]);
                return Err(ModelError::Contradiction {
                    detail: format!("{} is to be both {first} and {second}", new.label),
                });
            }
            Some(_) => {}
            None if new.sign == 0.0 => self.zeros.push(new),
            None => self.signs.push(new),
        }
        Ok(())
    }

    /// The shock with the most zeros is drawn first, while there is room for them.
    fn arrange(&mut self, n: usize) -> Result<()> {
        let count = |list: &[Linear], shock: usize| list.iter().filter(|one| one.shock == shock).count();
        let restricted = |&shock: &usize| {
            count(&self.signs, shock) + count(&self.zeros, shock) > 0
                || self.contributions.iter().any(|one| one.shock == shock)
                || self.bounds.iter().any(|one| one.shock == shock)
        };
        self.order = (0..self.shocks.len()).filter(restricted).collect();
        self.order.sort_by_key(|&shock| std::cmp::Reverse(count(&self.zeros, shock)));
        for (place, &shock) in self.order.iter().enumerate() {
            let (name, zeros, room) = (&self.shocks[shock], count(&self.zeros, shock), n - 1 - place);
            if zeros > room {
                return Err(ModelError::Contradiction {
                    detail: format!("{name:?} has {zeros} zeros, and there is room for {room}"),
                });
            } else if count(&self.signs, shock) == 0 {
                return Err(ModelError::NotIdentified {
                    reason: format!("{name:?} needs a sign restriction to tell it from its negative"),
                });
            }
        }
        Ok(())
    }

    pub(super) fn is_narrative(&self) -> bool {
        !self.contributions.is_empty() || self.signs.iter().any(|one| matches!(one.of, Of::Shock(_)))
    }

    pub(super) fn has_long_run(&self) -> bool {
        self.zeros.iter().any(|one| matches!(one.of, Of::LongRun(_)))
    }
}
