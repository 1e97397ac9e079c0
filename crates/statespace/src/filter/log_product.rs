/// The logarithm of a product of positive numbers, with one logarithm for many of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LogProduct {
    log: f64,
    product: f64,
}

impl Default for LogProduct {
    fn default() -> Self {
        Self { log: 0.0, product: 1.0 }
    }
}

impl LogProduct {
    #[inline]
    pub(crate) fn multiply(&mut self, factor: f64) {
        let product = self.product * factor;
        if (1e-300..1e300).contains(&product) {
            self.product = product;
        } else {
            std::hint::cold_path();
            *self = Self { log: self.value() + factor.ln(), product: 1.0 };
        }
    }

    #[inline]
    pub(crate) fn join(&mut self, other: Self) {
        self.log += other.log;
        self.multiply(other.product);
    }

    pub(crate) fn value(self) -> f64 {
        self.log + self.product.ln()
    }
}
