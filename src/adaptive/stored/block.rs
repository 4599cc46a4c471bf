//! The stored form of the block filter.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::{StoredGuard, StoredSettings};
use crate::adaptive::transversal::DelayLine;
use crate::adaptive::{BlockRls, Settings};
use crate::error::{Error, Result};
use crate::scalar::Scalar;
use crate::stored::{Lower, Number, Store, stored, unwrapped, wrapped};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredBlock<T: Scalar> {
    settings: StoredSettings,
    guard: StoredGuard<T::Real>,
    inputs: Vec<Number<T>>,
    lower: Lower<T>,
    weights: Vec<Number<T>>,
}

impl<T: Scalar> Store for BlockRls<T> {
    type Form = StoredBlock<T>;

    fn store(&self) -> Result<Self::Form> {
        // Only a block that broke down leaves rows behind.
        if self.waiting > 0 {
            return Err(Error::Breakdown);
        }
        Ok(StoredBlock {
            settings: self.settings.widened().store()?,
            guard: StoredGuard::new(&self.guard),
            inputs: self.line.store(),
            lower: Lower::new(self.factor.view()),
            weights: wrapped(&self.weights, Number),
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let settings = Settings::load(form.settings)?;
        let n = settings.taps;
        form.lower.check("lower", (n + 1, n))?;
        let mut filter = Self::new(settings)?;
        form.lower.write(filter.factor.rewrite());
        (filter.guard, filter.line) = (form.guard.load(&filter.settings), DelayLine::load(&form.inputs, n)?);
        filter.weights = unwrapped("weights", &form.weights, n)?;
        Ok(filter)
    }
}

stored!(BlockRls);
