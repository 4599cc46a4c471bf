//! The singular value decomposition.

use alloc::vec::Vec;
use core::fmt;

use num_traits::Float;

use super::hestenes::Hestenes;
use super::settings::Settings;
use super::sweep::Progress;
use crate::check;
use crate::error::{Error, Result};
use crate::kernel::Padded;
use crate::matrix::MatRef;
use crate::scalar::Scalar;

/// `A = U Σ Vᴴ`, where `A` is `m × n`, and `U` and `V` have `k = min(m, n)` orthonormal columns.
///
/// Choose it where small singular values matter. If `A = B D` with `D` diagonal, each has a relative error
/// of about ε times the condition number of `B`, even if `D` spans the whole exponent range. A wide matrix
/// is treated as its adjoint, so this then holds for its rows. Scaling on the other side is harmless too, up
/// to a ratio of about 1e290 (1e30 in `f32`), but costs more sweeps. A sweep takes about `4 max(m, n) k²`
/// operations, and `3 k³` more with vectors.
///
/// This is Hestenes's one-sided method as in Anda (1995), *Self-Scaling Fast Plane Rotation Algorithms*,
/// with the longest column taken first, lengths carried through the rotations, and an exponent set aside for
/// each column.
///
/// # Examples
/// ```
/// use orthofactor::jacobi::Svd;
///
/// let mut svd = Svd::new(&[[3.0, 0.0], [4.0, 5.0]])?; // √45 and √5
/// assert_eq!(format!("{:.4?}", svd.values()), "[6.7082, 2.2361]");
///
/// svd.recompute(&[[0.0, 3.0], [0.0, 4.0]])?; // in the same storage
/// assert_eq!(svd.values(), [5.0, 0.0]);
/// assert_eq!(format!("{:.1}", svd.u()), "[ 0.6   0.8]\n[ 0.8  -0.6]");
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone)]
pub struct Svd<T: Scalar> {
    values: Vec<T::Real>,
    u: Padded<T>,
    v: Padded<T>,
    progress: Progress<T::Real>,
    settings: Settings,
    scratch: Hestenes<T>,
}

impl<T: Scalar> Svd<T> {
    /// Decomposes a matrix of any shape and rank.
    ///
    /// # Errors
    /// As for [`recompute`](Self::recompute).
    pub fn new<'a>(a: impl Into<MatRef<'a, T>>) -> Result<Self> {
        Self::with(a, Settings::new())
    }

    /// Decomposes a matrix with the given settings.
    ///
    /// # Errors
    /// As for [`recompute`](Self::recompute); [`Error::Parameter`] if the settings allow no sweep.
    pub fn with<'a>(a: impl Into<MatRef<'a, T>>, settings: Settings) -> Result<Self> {
        let (values, u, v, scratch) = Default::default();
        let mut svd = Self { values, u, v, progress: Progress::START, settings, scratch };
        svd.recompute(a)?;
        Ok(svd)
    }

    /// Becomes the decomposition of another matrix, of any shape, with the same settings.
    ///
    /// It does not allocate if an earlier matrix had at least as many rows and at least as many columns.
    ///
    /// # Errors
    /// [`Error::NotFinite`] for NaN or ∞; [`Error::Overflow`] if a singular value is too large for the type;
    /// [`Error::NoConvergence`] at the sweep limit; [`Error::TooLarge`]. `self` is then unchanged.
    pub fn recompute<'a>(&mut self, a: impl Into<MatRef<'a, T>>) -> Result<()> {
        self.decompose(a.into())
    }

    fn decompose(&mut self, a: MatRef<'_, T>) -> Result<()> {
        let (m, n) = a.shape();
        check::matrix("a", a, (m, n))?;
        let wide = m < n;
        let progress = self.scratch.run(if wide { a.transpose() } else { a }, wide, self.settings)?;
        if !self.scratch.values().all(Float::is_finite) {
            return Err(Error::Overflow { argument: "a" });
        }
        let count = if self.settings.vectors { m.min(n) } else { 0 };
        self.u.reserve("a", m, count)?;
        self.v.reserve("a", n, count)?;
        let more = m.min(n).saturating_sub(self.values.len());
        self.values.try_reserve_exact(more).map_err(|_| Error::TooLarge { argument: "a" })?;

        // All the room is there, so nothing from here on can fail.
        self.u.reshape("a", m, count)?;
        self.v.reshape("a", n, count)?;
        self.values.clear();
        self.values.extend(self.scratch.values());
        self.progress = progress;
        if count > 0 {
            let (left, right) = if wide { (&mut self.v, &mut self.u) } else { (&mut self.u, &mut self.v) };
            self.scratch.left(left.view_mut());
            self.scratch.right(right.view_mut());
        }
        Ok(())
    }

    /// The `k` singular values, largest first.
    pub fn values(&self) -> &[T::Real] {
        &self.values
    }

    /// The left singular vectors, `m × k`. They are orthonormal also where a value is zero.
    pub fn u(&self) -> MatRef<'_, T> {
        self.u.view()
    }

    /// The right singular vectors, `n × k`: `V`, not its adjoint. They too are always orthonormal.
    pub fn v(&self) -> MatRef<'_, T> {
        self.v.view()
    }

    /// What the decomposition took.
    pub fn progress(&self) -> Progress<T::Real> {
        self.progress
    }
}

impl<T: Scalar> fmt::Debug for Svd<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Svd");
        fields.field("values", &self.values).field("u", &self.u()).field("v", &self.v());
        fields.field("progress", &self.progress).field("settings", &self.settings).finish_non_exhaustive()
    }
}
