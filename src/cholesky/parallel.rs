//! Changes of rank k on several threads.

use super::Cholesky;
use crate::error::Result;
use crate::kernel;
use crate::matrix::MatRef;
use crate::scalar::Scalar;

/// These run on the threads of the current Rayon pool. Each gives the bits of its twin without `par_`, and is all or
/// nothing like it. Below an order of about 400, or 2²⁵ multiplications, it stays on the calling thread.
impl<T: Scalar> Cholesky<T> {
    /// [`update_block`](Self::update_block) by tiles.
    ///
    /// # Errors
    /// As there.
    pub fn par_update_block<'a>(&mut self, u: impl Into<MatRef<'a, T>>) -> Result<()> {
        let u = u.into();
        self.par_modify(u, u.columns(0..0))
    }

    /// [`downdate_block`](Self::downdate_block) by tiles.
    ///
    /// # Errors
    /// As there.
    pub fn par_downdate_block<'a>(&mut self, v: impl Into<MatRef<'a, T>>) -> Result<()> {
        self.factor.modify_checked(kernel::par_fold, None, v.into(), false)
    }

    /// [`modify`](Self::modify) by tiles.
    ///
    /// # Errors
    /// As there.
    pub fn par_modify<'a, 'b>(
        &mut self,
        u: impl Into<MatRef<'a, T>>,
        v: impl Into<MatRef<'b, T>>,
    ) -> Result<()> {
        self.factor.modify_checked(kernel::par_fold, Some(u.into()), v.into(), false)
    }
}
