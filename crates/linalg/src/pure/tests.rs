thread_local!(pub(super) static MOST_SWEEPS: std::cell::Cell<Option<usize>> = const { std::cell::Cell::new(None) });
