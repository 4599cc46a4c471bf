//! The stored form of a QR factorization.

use serde::{Deserialize, Serialize};

use super::Qr;
use crate::error::{Result, entries};
use crate::kernel::{Reflectors, StoredReflectors};
use crate::scalar::Scalar;
use crate::stored::{Lower, Store, check_unbacked, stored};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredQr<T: Scalar> {
    nrows: usize,
    ncols: usize,
    r_adjoint: Lower<T>,
    q: StoredReflectors<T>,
}

impl<T: Scalar> Store for Qr<T> {
    type Form = StoredQr<T>;

    fn store(&self) -> Result<Self::Form> {
        let (nrows, ncols) = (self.nrows, self.ncols());
        check_unbacked("q", nrows, ncols)?;
        Ok(StoredQr { nrows, ncols, r_adjoint: Lower::new(self.l.view()), q: self.reflectors.store() })
    }

    fn load(StoredQr { nrows, ncols, r_adjoint, q }: Self::Form) -> Result<Self> {
        check_unbacked("q", nrows, ncols)?;
        entries("nrows", nrows, ncols)?;
        let order = nrows.min(ncols);
        let l = r_adjoint.load("r_adjoint", (ncols, order))?;
        Ok(Self { nrows, l, reflectors: Reflectors::load(&q, nrows, order)? })
    }
}

stored!(Qr);
