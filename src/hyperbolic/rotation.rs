//! The hyperbolic rotation.

use num_traits::{ConstOne, Float};

use crate::error::{Error, Result};
use crate::scalar::{Ranged, Scalar};
use crate::{check, kernel};

/// The matrix `[1 −s̄; −s 1] / c` with `c² + |s|² = 1` and `c > 0`, which keeps `|x|² − |y|²`.
///
/// Choose it to remove one row from a triangular factor. It costs three multiplications and a division a
/// pair. It is applied in the mixed form, `x' = (x − s̄ y) / c` and then `y' = c y − s x'`. That makes
/// `(x, y')` a plane rotation of `(x', y)` to within rounding, however small `c` is; multiplying by the
/// matrix as written loses a factor of `1 / c` there. See Pan (1987), *Hyperbolic Rotations for Downdating
/// the Cholesky Factorization with Application to Signal Processing*.
///
/// # Examples
/// ```
/// use orthofactor::Hyperbolic;
///
/// let (h, r) = Hyperbolic::new(5.0, 3.0)?;
/// assert_eq!((h.c(), h.s(), r), (0.8, 0.6, 4.0));
///
/// let (mut xs, mut ys) = ([4.0], [0.0]);
/// h.apply(&mut xs, &mut ys);
/// assert_eq!((xs, ys), ([5.0], [-3.0]));
/// assert!(Hyperbolic::new(3.0, 5.0).is_err());
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hyperbolic<T: Scalar> {
    c: T::Real,
    s: T,
}

impl<T: Scalar> Hyperbolic<T> {
    /// The rotation that takes `(f, g)` to `(r, 0)`, and `r`, which has the sign or phase of `f`.
    ///
    /// # Errors
    /// [`Error::NotFinite`] for NaN or ∞; [`Error::NotPositiveDefinite`] if `|g| ≥ |f|`.
    #[inline]
    pub fn new(f: T, g: T) -> Result<(Self, T)> {
        check::number("f", f)?;
        check::number("g", g)?;
        let (pivot, entry) = if f.norm_sqr().is_safe_square() {
            (f, g)
        } else {
            (f.ldexp(-f.exponent()), g.ldexp(-f.exponent()))
        };
        let (a, b) = (pivot.modulus(), entry.modulus());
        if !(b < a) {
            return Err(Error::NotPositiveDefinite { argument: "g", pivot: 0 });
        }
        // `a − b` is exact where it cancels, whereas `1 − |s|` would magnify the rounding of `s`.
        let c = ((a - b) * (a + b)).sqrt() / a;
        Ok((Self { c, s: entry.over(pivot) }, f.scale(c)))
    }

    /// The rotation that changes nothing.
    #[inline]
    pub fn identity() -> Self {
        Self { c: T::Real::ONE, s: T::ZERO }
    }

    /// `r / f`: the hyperbolic secant of the angle.
    #[inline]
    pub fn c(&self) -> T::Real {
        self.c
    }

    /// `g / f`: the hyperbolic tangent of the angle.
    #[inline]
    pub fn s(&self) -> T {
        self.s
    }

    /// The rotation that undoes this one.
    #[inline]
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self { c: self.c, s: -self.s }
    }

    /// Rotates each pair of entries. It checks no values, and may enlarge them by up to `2 / c`.
    ///
    /// # Panics
    /// If the slices differ in length.
    #[inline]
    #[track_caller]
    pub fn apply(&self, xs: &mut [T], ys: &mut [T]) {
        assert_eq!(xs.len(), ys.len(), "`xs` and `ys` differ in length");
        kernel::rotate_hyperbolic(xs, ys, self.c, self.s);
    }

    /// The image of one pair.
    #[inline]
    #[must_use]
    pub fn apply_pair(&self, x: T, y: T) -> (T, T) {
        let x = (x - self.s.conj() * y).unscale(self.c);
        (x, y.scale(self.c) - self.s * x)
    }
}
