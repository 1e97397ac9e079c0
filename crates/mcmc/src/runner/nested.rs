//! Checkpoints for a model that makes several runs.

use std::error::Error;
use std::io::{self, Read, Write};
use std::sync::Arc;

use super::{Sampler, Store};

struct Prefixed(String, Arc<dyn Store>);

impl Store for Prefixed {
    fn load(&self, key: &str) -> Result<Option<Vec<u8>>, Box<dyn Error + Send + Sync>> {
        self.1.load(&format!("{}-{key}", self.0))
    }

    fn save(&self, key: &str, bytes: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.1.save(&format!("{}-{key}", self.0), bytes)
    }

    fn load_stream(&self, key: &str) -> Result<Option<Box<dyn Read>>, Box<dyn Error + Send + Sync>> {
        self.1.load_stream(&format!("{}-{key}", self.0))
    }

    fn save_stream(
        &self,
        key: &str,
        write: &dyn Fn(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.1.save_stream(&format!("{}-{key}", self.0), write)
    }

    fn knows_its_model(&self) -> bool {
        self.1.knows_its_model()
    }

    fn takes_positions(&self) -> bool {
        self.1.takes_positions()
    }

    fn has_positions(&self) -> bool {
        self.1.has_positions()
    }
}

impl Sampler {
    /// The same settings, with any checkpoints under keys that begin with `name`.
    #[doc(hidden)]
    pub fn nested(&self, name: &str) -> Self {
        let mut sampler = self.clone();
        if let Some(checkpoints) = &mut sampler.checkpoints {
            checkpoints.store = Arc::new(Prefixed(name.into(), checkpoints.store.clone()));
        }
        sampler
    }
}
