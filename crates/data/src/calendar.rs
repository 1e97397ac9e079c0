//! Days, and the list of those on which daily or weekly data were observed.

fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

fn month_lengths(year: i64) -> [i64; 12] {
    [31, 28 + i64::from(is_leap(year)), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

fn new_year(year: i64) -> i64 {
    let past = year - 1;
    365 * past + past.div_euclid(4) - past.div_euclid(100) + past.div_euclid(400)
}

/// The days since Monday 1 January of year 1, if the date exists.
pub(crate) fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    let (lengths, earlier) = (month_lengths(year), usize::try_from(month - 1).ok()?);
    (1..=*lengths.get(earlier)?)
        .contains(&day)
        .then(|| new_year(year) + lengths[..earlier].iter().sum::<i64>() + day - 1)
}

/// The year, month and day of a day number.
pub(crate) fn date(number: i64) -> (i64, i64, i64) {
    let near = (number as f64 / 365.2425) as i64;
    let year = (near - 2..near + 3).rfind(|&year| new_year(year) <= number).unwrap_or(near);
    let (mut month, mut day) = (1, number - new_year(year));
    for length in month_lengths(year) {
        if day < length {
            break;
        }
        (month, day) = (month + 1, day - length);
    }
    (year, month, day + 1)
}

pub(crate) fn is_weekend(number: i64) -> bool {
    number.rem_euclid(7) > 4
}

/// The day number of the Monday of an ISO week, if the year has that week.
pub(crate) fn monday_of_week(year: i64, week: i64) -> Option<i64> {
    // The first week has 4 January, and a week belongs to the year of its Thursday.
    let fourth = new_year(year) + 3;
    let monday = fourth - fourth.rem_euclid(7) + 7 * (week - 1);
    (date(monday + 3).0 == year).then_some(monday)
}

/// The year and the share of it that has passed.
pub(crate) fn position(number: i64) -> f64 {
    let year = date(number).0;
    year as f64 + (number - new_year(year)) as f64 / (365.0 + f64::from(is_leap(year)))
}

/// Rising day numbers. Holidays follow no rule, so a period of daily data points to its file's days.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Calendar {
    days: Vec<i64>,
    /// How it goes on beyond its ends: by this many days, or by weekdays if `None`.
    step: Option<i64>,
}

impl Calendar {
    pub(crate) fn new(days: Vec<i64>, is_weekly: bool) -> Self {
        let has_weekends = days.iter().any(|&day| is_weekend(day));
        Self { days, step: if is_weekly { Some(7) } else { has_weekends.then_some(1) } }
    }

    /// The day number of a row, which may lie outside the data.
    pub(crate) fn day(&self, row: i64) -> i64 {
        let inside = row.clamp(0, self.days.len() as i64 - 1);
        let (day, beyond) = (self.days[inside as usize], row.saturating_sub(inside).clamp(-1 << 40, 1 << 40));
        match self.step {
            Some(step) => day + step * beyond,
            None => {
                let (weekday, moved) = (day.rem_euclid(7), day.rem_euclid(7) + beyond);
                day - weekday + 7 * moved.div_euclid(5) + moved.rem_euclid(5)
            }
        }
    }

    /// The first row on or after a day.
    pub(crate) fn row_from(&self, day: i64) -> i64 {
        let (mut before, mut from) = (-1 << 32, 1 << 32);
        while from - before > 1 {
            let middle = (before + from) / 2;
            *if self.day(middle) < day { &mut before } else { &mut from } = middle;
        }
        from
    }
}
