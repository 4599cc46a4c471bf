//! The stored form of a Cholesky factor.

use serde::{Deserialize, Serialize};

use super::{Cholesky, Factor};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::stored::{Lower, Store, stored};

impl<T: Scalar> Factor<T> {
    /// The bound on the rows is not stored: it is measured anew whenever it is large enough to affect a result.
    pub(crate) fn from_stored(lower: &Lower<T>, shape: (usize, usize)) -> Result<Self> {
        lower.check("lower", shape)?;
        let mut factor = Self::zeros("lower", shape.0, shape.1)?;
        lower.write(factor.rewrite());
        Ok(factor)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredCholesky<T: Scalar> {
    lower: Lower<T>,
}

impl<T: Scalar> Store for Cholesky<T> {
    type Form = StoredCholesky<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredCholesky { lower: Lower::new(self.lower()) })
    }

    fn load(StoredCholesky { lower }: Self::Form) -> Result<Self> {
        Ok(Self { factor: Factor::from_stored(&lower, (lower.ncols(), lower.ncols()))? })
    }
}

stored!(Cholesky);
