//! A cluster of threads, so that no MPI is needed.

use std::error::Error;
use std::sync::{Arc, Barrier, Mutex};

use macrobayes_mcmc::{Cluster, Link};

struct Seat {
    rank: usize,
    table: Arc<(Barrier, Mutex<Vec<Vec<u8>>>)>,
}

impl Link for Seat {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.table.1.lock().unwrap().len()
    }

    fn exchange(&mut self, message: &[u8]) -> Result<Vec<Vec<u8>>, Box<dyn Error + Send + Sync>> {
        let (barrier, messages) = &*self.table;
        messages.lock().unwrap()[self.rank] = message.into();
        barrier.wait();
        let all = messages.lock().unwrap().clone();
        barrier.wait();
        Ok(all)
    }
}

/// What `work` gives on each of so many ranks.
pub(crate) fn on_ranks<T: Send>(ranks: usize, work: impl Fn(&Cluster) -> T + Sync) -> Vec<T> {
    let (table, work) = (Arc::new((Barrier::new(ranks), Mutex::new(vec![Vec::new(); ranks]))), &work);
    std::thread::scope(|scope| {
        let seats = (0..ranks).map(|rank| Seat { rank, table: table.clone() });
        let threads =
            Vec::from_iter(seats.map(|seat| scope.spawn(move || work(&Cluster::new(seat).unwrap()))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
