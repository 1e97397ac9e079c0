//! Work in Rust, while the calling thread lets go of the GIL and watches for signals.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use macrobayes::data::CalendarOwner;
use macrobayes::mcmc::{Cancellation, Progress, Sampler};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::failure::{Class, Outcome, guarded};

/// The time between looks at the signals and the progress.
const TICK: Duration = Duration::from_millis(50);

/// That of a main thread, for which the parsers' limits on nesting are made.
const STACK_BYTES: usize = 8 << 20;

/// The threads of a job that samples, and a function of the iterations done and their total.
#[derive(Default, FromPyObject)]
pub(crate) struct Watch {
    threads: Option<usize>,
    report: Option<Py<PyAny>>,
}

/// What lets a sampler report and be stopped.
pub(crate) struct Control {
    pub(crate) sampler: Sampler,
    pub(crate) stop: Cancellation,
}

type Task = Box<dyn FnOnce(&Control) -> Outcome<()> + Send>;

/// Runs a task on threads of its own: a lasting pool would hang in a process that `multiprocessing` forks.
///
/// Ctrl-C stops a sampler that has begun, and waits for its draws. Any other work cannot be stopped, and is left
/// to end by itself, as is a sampler after a second Ctrl-C.
fn run(py: Python<'_>, watch: &Watch, task: Task) -> PyResult<CalendarOwner> {
    let (latest, stop) = (Arc::new(Mutex::new(None::<Progress>)), Cancellation::new());
    let progress = || *latest.lock().unwrap_or_else(PoisonError::into_inner);
    let reported = latest.clone();
    let sampler = (Sampler::new().cancellation(&stop))
        .on_progress(move |now| *reported.lock().unwrap_or_else(PoisonError::into_inner) = Some(now));
    let (control, (sender, mut receiver)) = (Control { sampler, stop: stop.clone() }, mpsc::channel());
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(watch.threads.unwrap_or(0)).stack_size(STACK_BYTES);
    let pool =
        pool.build().map_err(|cause| Class::Setting.failure(format!("cannot start the threads: {cause}")))?;
    pool.spawn(move || _ = sender.send(CalendarOwner::of(|| guarded(|| task(&control)))));
    let mut interrupt = None;
    loop {
        let waiting = &mut receiver;
        let received = py.detach(move || waiting.recv_timeout(TICK));
        let report = watch.report.as_ref().zip(progress());
        let shown = report.map(|(report, now)| report.call1(py, (now.done, now.total))).transpose();
        if let Err(error) = shown.and_then(|_| py.check_signals()) {
            stop.cancel();
            if !error.is_instance_of::<PyKeyboardInterrupt>(py) || interrupt.is_some() || progress().is_none()
            {
                return Err(error);
            }
            interrupt = Some(error);
        }
        match received {
            Ok((Ok(()), calendars)) => return Ok(calendars),
            Ok((Err(failure), _)) => {
                let error = PyErr::from(failure);
                let Some(interrupt) = interrupt else { return Err(error) };
                interrupt.set_cause(py, Some(error));
                return Err(interrupt);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Class::Internal.failure("a job was lost").into());
            }
        }
    }
}

/// A value, with the calendars of any daily periods in it. Those are freed with the last value that needs them.
pub(crate) struct Held<T> {
    value: Arc<T>,
    calendars: CalendarOwner,
}

impl<T> Clone for Held<T> {
    fn clone(&self) -> Self {
        Self { value: self.value.clone(), calendars: self.calendars.clone() }
    }
}

impl<T> std::ops::Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl Held<()> {
    /// What a job starts from if it needs no earlier value.
    pub(crate) fn none() -> Self {
        Self::none_with(())
    }
}

impl<T: Send + Sync + 'static> Held<T> {
    /// A value without periods, or whose parts hold their own calendars.
    fn none_with(value: T) -> Self {
        Self { value: Arc::new(value), calendars: CalendarOwner::default() }
    }

    /// Several values with their names.
    pub(crate) fn named(each: Vec<(String, Self)>) -> Held<Vec<(String, Self)>> {
        let calendars = each.iter().fold(CalendarOwner::default(), |all, (_, one)| all.and(&one.calendars));
        Held { calendars, ..Held::none_with(each) }
    }

    /// Another value whose periods come from this one.
    pub(crate) fn beside<U>(&self, value: U) -> Held<U> {
        Held { value: Arc::new(value), calendars: self.calendars.clone() }
    }

    fn job<U: Send + 'static>(
        &self,
        py: Python<'_>,
        watch: &Watch,
        work: impl FnOnce(&T, &Control) -> Outcome<U> + Send + 'static,
    ) -> PyResult<(U, CalendarOwner)> {
        let (own, (sender, receiver)) = (self.clone(), mpsc::channel());
        let task = move |control: &Control| work(&own, control).map(|made| _ = sender.send(made));
        let calendars = run(py, watch, Box::new(task))?.and(&self.calendars);
        Ok((receiver.try_recv().map_err(|cause| Class::Internal.failure(cause))?, calendars))
    }

    /// What a job that samples makes of this value.
    pub(crate) fn sampled<U: Send + 'static>(
        &self,
        py: Python<'_>,
        watch: &Watch,
        work: impl FnOnce(&T, &Control) -> Outcome<U> + Send + 'static,
    ) -> PyResult<Held<U>> {
        self.job(py, watch, work).map(|(made, calendars)| Held { value: Arc::new(made), calendars })
    }

    /// What any other job makes of it.
    pub(crate) fn then<U: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&T) -> Outcome<U> + Send + 'static,
    ) -> PyResult<Held<U>> {
        self.sampled(py, &Watch::default(), |value, _| work(value))
    }

    /// The same for a result that has no periods.
    pub(crate) fn get<U: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&T) -> Outcome<U> + Send + 'static,
    ) -> PyResult<U> {
        Ok(self.job(py, &Watch::default(), |value, _| work(value))?.0)
    }
}
