//! The stored form of a QR factorization with its `Q` written out.

use alloc::vec::Vec;

use num_traits::Float;
use serde::{Deserialize, Serialize};

use super::{Growing, Terms, UpdatableQr};
use crate::error::Result;
use crate::matrix::{Mat, MatRef};
use crate::scalar::{Real, Scalar};
use crate::stored::{Bound, Dense, Lower, Size, Store, stored, unwrapped, wrapped};
use crate::{check, kernel};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredUpdatableQr<T: Scalar> {
    thin: bool,
    q: Dense<T>,
    r_transposed: Lower<T>,
    /// One for each column of `A`.
    peaks: Vec<Bound<T::Real>>,
    edits: Size<f64>,
}

/// Leaves ample room for the rounding that `edits` edits may have left.
fn is_orthonormal<T: Scalar>(q: &Mat<T>, edits: f64) -> bool {
    let epsilon = T::Real::epsilon().into_f64();
    let tolerance = (Float::sqrt(epsilon) + 16.0 * epsilon * (edits + q.nrows() as f64)).min(0.25);
    (0..q.ncols()).all(|j| {
        (0..=j).all(|i| {
            let gap = kernel::dot(q.col(i), q.col(j)) - if i == j { T::ONE } else { T::ZERO };
            gap.modulus().into_f64() <= tolerance
        })
    })
}

impl<T: Scalar> Store for UpdatableQr<T> {
    type Form = StoredUpdatableQr<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredUpdatableQr {
            thin: self.thin,
            q: Dense::new("q", self.q())?,
            r_transposed: Lower::new(self.trapezoid()),
            peaks: wrapped(&self.peaks[..self.ncols()], Bound::new),
            edits: Size(self.edits),
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let (argument, thin, edits, q) = ("r_transposed", form.thin, form.edits.0, form.q.load("q")?);
        let (m, n) = (q.nrows(), form.peaks.len());
        let count = if thin { n } else { m };
        check::shape("q", q.view(), (m, count))?;
        check::that(count <= m && is_orthonormal(&q, edits), "q", "have orthonormal columns")?;
        form.r_transposed.check(argument, (n, n.min(count)))?;
        let mut rt = Mat::try_zeros(argument, n, count)?;
        form.r_transposed.write(rt.view_mut());

        let mut terms = Terms::default();
        (terms.q, terms.rt) = (Growing::copy_of("q", q.view())?, Growing::copy_of(argument, rt.view())?);
        let mut qr =
            Self { thin, terms, peaks: unwrapped("peaks", &form.peaks, n)?, edits, lengths: Vec::new() };
        qr.make_room("q", m, n)?;
        qr.measure();
        check::result(argument, MatRef::from_column(&qr.lengths[..n])).map(|()| qr)
    }
}

stored!(UpdatableQr);
