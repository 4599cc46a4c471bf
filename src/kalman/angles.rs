//! Entries that are angles, in radians.

use crate::check;
use crate::error::Result;
use crate::scalar::{Real, Scalar};

/// The angle in (−π, π] that equals `x`.
#[inline]
pub(crate) fn wrapped<R: Real>(x: R) -> R {
    if x.abs() < R::PI() {
        return x;
    }
    match x % R::TAU() {
        rest if rest > R::PI() => rest - R::TAU(),
        rest if rest <= -R::PI() => rest + R::TAU(),
        rest => rest,
    }
}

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
