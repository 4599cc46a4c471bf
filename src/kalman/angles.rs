//! Entries that are angles, in radians.

use crate::check;
use crate::error::Result;
use crate::scalar::{Scalar, wrapped};

/// Brings the entries `angles` of `x` into (−π, π].
#[inline]
pub(crate) fn wrap<T: Scalar>(x: &mut [T], angles: &[usize]) {
    for &i in angles {
        x[i] = T::from_real(wrapped(x[i].re()));
    }
}

/// Checks that each of `angles` is an entry of a vector of length `len`.
#[inline]
pub(crate) fn check_angles(angles: &[usize], len: usize) -> Result<()> {
    angles.iter().try_for_each(|&i| check::index("angles", i, len))
}
