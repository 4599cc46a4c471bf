//! The unitary reflector.

use super::{Direction, Reflection};
use crate::error::Result;
use crate::matrix::MatMut;
use crate::scalar::Scalar;

/// The unitary matrix `H = D (I − 2 v vᴴ / vᴴ v)` with `H x = (‖x‖, 0, …, 0)`, for a given `x`.
///
/// `v` is `x` with its first entry lengthened by `‖x‖`, so nothing cancels. `D` changes the sign or phase of
/// the first row, so that the result is real and not negative. `H` is therefore not its own inverse: its
/// adjoint is.
///
/// Choose it to zero many entries at once: it costs 2 n multiplications for each vector of length n, half
/// as many as rotations. Its error is a small multiple of ε times the length of each vector, so small
/// entries beside huge ones fare better under [`Givens`](crate::Givens) rotations. Any `x` whose length
/// the type can hold is accepted. Applying it allocates nothing, and checks no values.
///
/// # Examples
/// ```
/// use orthofactor::{Householder, Mat};
///
/// let mut a = Mat::from([[0.0, 1.0], [-2.0, 5.0], [0.0, 7.0]]);
/// let (h, r) = Householder::new(a.col(0))?;
/// h.apply_left(&mut a);
/// assert_eq!(r, 2.0);
/// assert_eq!(a, Mat::from([[2.0, -5.0], [0.0, 1.0], [0.0, 7.0]]));
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Householder<T: Scalar>(Reflection<T>);

impl<T: Scalar> Householder<T> {
    /// The reflector for `x`, and `‖x‖`. A zero vector gives the identity.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) if `x` is empty; [`NotFinite`](crate::Error::NotFinite) if it
    /// has a NaN or ∞; [`Overflow`](crate::Error::Overflow) if `‖x‖` is too large for the type.
    pub fn new(x: &[T]) -> Result<(Self, T::Real)> {
        let mut reflector = Self(Reflection::new());
        let r = reflector.set(x)?;
        Ok((reflector, r))
    }

    /// Becomes the reflector for `x`, and returns `‖x‖`. It allocates only for its longest `x` so far.
    ///
    /// # Errors
    /// As for [`new`](Self::new). `self` is then unchanged.
    pub fn set(&mut self, x: &[T]) -> Result<T::Real> {
        self.0.set(x, x.len())
    }

    /// The order of `H`.
    pub fn dim(&self) -> usize {
        self.0.dim()
    }

    /// `y ← H y`.
    ///
    /// # Panics
    /// Unless `y` has [`dim`](Self::dim) entries.
    #[track_caller]
    pub fn apply(&self, y: &mut [T]) {
        self.0.vector(y, Direction::Forward);
    }

    /// `y ← Hᴴ y`.
    ///
    /// # Panics
    /// Unless `y` has [`dim`](Self::dim) entries.
    #[track_caller]
    pub fn apply_adjoint(&self, y: &mut [T]) {
        self.0.vector(y, Direction::Inverse);
    }

    /// `A ← H A`.
    ///
    /// # Panics
    /// Unless `a` has [`dim`](Self::dim) rows.
    #[track_caller]
    pub fn apply_left<'a>(&self, a: impl Into<MatMut<'a, T>>) {
        self.0.left(a.into(), Direction::Forward);
    }

    /// `A ← Hᴴ A`.
    ///
    /// # Panics
    /// Unless `a` has [`dim`](Self::dim) rows.
    #[track_caller]
    pub fn apply_adjoint_left<'a>(&self, a: impl Into<MatMut<'a, T>>) {
        self.0.left(a.into(), Direction::Inverse);
    }

    /// `A ← A H`.
    ///
    /// # Panics
    /// Unless `a` has [`dim`](Self::dim) columns.
    #[track_caller]
    pub fn apply_right<'a>(&self, a: impl Into<MatMut<'a, T>>) {
        self.0.right_adjoint(a.into(), Direction::Inverse);
    }

    /// `A ← A Hᴴ`, which takes a row `xᴴ` to `(‖x‖, 0, …, 0)`.
    ///
    /// # Panics
    /// Unless `a` has [`dim`](Self::dim) columns.
    #[track_caller]
    pub fn apply_adjoint_right<'a>(&self, a: impl Into<MatMut<'a, T>>) {
        self.0.right_adjoint(a.into(), Direction::Forward);
    }
}
