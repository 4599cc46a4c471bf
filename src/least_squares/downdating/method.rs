//! The choice of a method.

/// How a [`Downdater`](super::Downdater) removes the row `z` from the rows `X = Q R`.
///
/// Each method needs that row of `Q`, which is `qᴴ = z R⁻¹`, and `γ = √(1 − ‖q‖²)`. A small `γ` means that the
/// other rows barely determine the fit. The methods differ in how they come by the two.
///
/// # Examples
/// ```
/// use orthofactor::least_squares::downdating::{Downdater, Method};
///
/// // 1 + 10⁻¹⁸ rounds to 1, so the factor alone knows nothing of the second row.
/// for (method, succeeds) in [(Method::Linpack, false), (Method::Csne, true)] {
///     let mut ls = Downdater::new(1, method)?;
///     ls.push(&[1.0], 2.0)?;
///     ls.push(&[1e-9], 2e-9)?;
///     assert_eq!(ls.remove_oldest().is_ok(), succeeds);
/// }
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Solves `Rᴴ q = zᴴ`, and takes `γ` from `q`, in about `3 n²` multiplications.
    ///
    /// **Less accurate:** the error can grow with the square of the condition number, and stays when its cause has
    /// left. It breaks down once `γ` nears `√ε`.
    Linpack,
    /// The corrected seminormal equations: refines `q` against the rows, and takes `γ` as the length of a residual,
    /// which does not cancel. About `5 · rows · n + 4.5 n²` multiplications.
    ///
    /// Unlike the paper, it refuses a `γ` that is only rounding or that disagrees with `q`, and it measures the
    /// residual norm from the rows, since that of an exact fit is no safe divisor.
    Csne,
    /// [`Linpack`](Self::Linpack) if `γ²`, less the row's share of the residual sum of squares, is at least ¼, and
    /// otherwise [`Csne`](Self::Csne). It judges each removal alone, and so misses a loss spread over many.
    Hybrid,
    /// Keeps the thin `Q` of the rows and their targets in an [`UpdatableQr`](crate::qr::UpdatableQr), and finds `γ`
    /// by Gram-Schmidt with reorthogonalization. The most accurate, and the only one that never breaks down.
    GramSchmidt,
    /// Keeps `R⁻¹` and the coefficients, and changes both with no triangular solve, in about `3 n²`
    /// multiplications. The first removal inverts the factor, and rows are added to the inverse from then on.
    /// That removal, and each fit after it, takes O(n³).
    ///
    /// **Less accurate**, as [`Linpack`](Self::Linpack) is.
    InverseFactor,
}
