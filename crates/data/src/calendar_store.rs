//! Where calendars live. Periods are `Copy`, so they hold a calendar's key and cannot own it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::num::NonZeroU64;
use std::sync::{Arc, PoisonError, RwLock, Weak};

use crate::calendar::Calendar;

static ALL: RwLock<BTreeMap<CalendarKey, Weak<Calendar>>> = RwLock::new(BTreeMap::new());

thread_local! {
    /// The calendars of the work that [`CalendarOwner::of`] is running on this thread.
    static OWNED: RefCell<Option<CalendarOwner>> = const { RefCell::new(None) };
}

/// Equal calendars have one key. It is not zero, so that a period without one is no larger.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CalendarKey(NonZeroU64);

impl CalendarKey {
    /// Stores a calendar for as long as the present [owner](CalendarOwner) lives, or else for good.
    pub(crate) fn of(calendar: Calendar) -> Self {
        let mut all = ALL.write().unwrap_or_else(PoisonError::into_inner);
        all.retain(|_, known| known.strong_count() > 0);
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(&calendar);
        let mut key = Self(NonZeroU64::MIN.saturating_add(hash >> 1));
        let stored = loop {
            match all.get(&key).and_then(Weak::upgrade) {
                Some(known) if *known == calendar => break known,
                Some(_) => key.0 = key.0.saturating_add(1),
                None => break Arc::new(calendar),
            }
        };
        all.insert(key, Arc::downgrade(&stored));
        OWNED.with_borrow_mut(|owner| match owner {
            Some(owner) => owner.keep(stored),
            None => std::mem::forget(stored),
        });
        key
    }

    pub(crate) fn calendar(self) -> Arc<Calendar> {
        let stored = ALL.read().unwrap_or_else(PoisonError::into_inner).get(&self).and_then(Weak::upgrade);
        stored.expect("a period must not outlive the owner of its calendar")
    }
}

/// Lets a long-lived process free the calendars of daily data. Periods that outlive it may panic.
#[derive(Clone, Debug, Default)]
pub struct CalendarOwner(Vec<Arc<Calendar>>);

impl CalendarOwner {
    /// What `work` returns, with the calendars that it has read on this thread.
    pub fn of<T>(work: impl FnOnce() -> T) -> (T, Self) {
        /// Puts the outer owner back, after a panic too.
        struct Outer(Option<CalendarOwner>);
        impl Drop for Outer {
            fn drop(&mut self) {
                OWNED.set(self.0.take());
            }
        }
        let _outer = Outer(OWNED.replace(Some(Self::default())));
        (work(), OWNED.take().unwrap_or_default())
    }

    /// Owns those of `other` too.
    #[must_use]
    pub fn and(mut self, other: &Self) -> Self {
        other.0.iter().for_each(|calendar| self.keep(calendar.clone()));
        self
    }

    fn keep(&mut self, calendar: Arc<Calendar>) {
        if !self.0.iter().any(|known| Arc::ptr_eq(known, &calendar)) {
            self.0.push(calendar);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_stored(key: CalendarKey) -> bool {
        ALL.read().unwrap().get(&key).is_some_and(|known| known.strong_count() > 0)
    }

    #[test]
    fn a_calendar_goes_with_its_last_owner_unless_it_was_also_read_without_one() {
        let store = |last| CalendarKey::of(Calendar::new(vec![1, 2, last], false));
        let (([owned, shared], first), lasting) = (CalendarOwner::of(|| [3, 4].map(store)), store(4));
        let second = CalendarOwner::default().and(&first);
        drop(first);
        assert!(shared == lasting && owned.calendar().day(2) == 3);
        drop(second);
        assert!(!is_stored(owned) && is_stored(lasting));
    }
}
