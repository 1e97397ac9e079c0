//! The other processes of an MPI job.

use std::sync::atomic::{AtomicBool, Ordering};

use macrobayes::mcmc::Cluster;

use crate::Result;

/// Only rank 0 prints.
static IS_MUTE: AtomicBool = AtomicBool::new(false);

pub(crate) fn is_mute() -> bool {
    IS_MUTE.load(Ordering::Relaxed)
}

/// Joins the job, if `mpirun` or `srun` started this process. Otherwise MPI is left alone.
#[cfg(feature = "mpi")]
pub(crate) fn join() -> Result<Option<Cluster>> {
    let is_launched =
        ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].iter().any(|name| std::env::var_os(name).is_some());
    let cluster = is_launched.then(Cluster::mpi).transpose()?;
    IS_MUTE.store(cluster.as_ref().is_some_and(|cluster| !cluster.is_root()), Ordering::Relaxed);
    Ok(cluster)
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn join() -> Result<Option<Cluster>> {
    match std::env::var("OMPI_COMM_WORLD_SIZE").is_ok_and(|ranks| ranks != "1") {
        true => Err("this macrobayes was built without MPI, so each rank would do all the work; install it with `--features mpi`".into()),
        false => Ok(None),
    }
}

/// Rank 0 does `first`, and the others do `then` once that has worked.
pub(crate) fn root_first<T>(
    cluster: Option<&Cluster>,
    first: impl FnOnce() -> Result<T>,
    then: impl FnOnce() -> Result<T>,
) -> Result<T> {
    match cluster {
        None => first(),
        Some(cluster) if cluster.is_root() => cluster.agree(first()),
        Some(cluster) => cluster.agree(Result::Ok(())).and_then(|()| then()),
    }
}
