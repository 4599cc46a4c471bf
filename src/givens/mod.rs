//! Plane rotations, which zero one entry and touch only two rows.
//!
//! Make a [`Givens`] from the two entries, then apply it to the rest of their rows. To zero many entries
//! of a column at once, a [`Householder`](crate::Householder) reflector takes fewer operations.
//!
//! | to | use |
//! | --- | --- |
//! | zero one entry | [`Givens`] |
//! | zero one entry of rows with weights, or without a square root | [`FastRotation`], of some [`Kind`] |
//! | apply sweeps of rotations to a matrix | [`Sequence`] |
//! | factor a matrix by rotations | [`GivensQr`](crate::qr::GivensQr) |
//! | take weighted rows in and out of a triangle | [`Ldl`](crate::cholesky::Ldl) |
//!
//! # Choosing a kind
//! A fast rotation keeps each row as `√w · y`, and leaves its cosine in the weight `w`. The kinds differ in
//! where that takes the weights, and hardly in accuracy.
//!
//! | [`Kind`] | multiplications a pair | roots | weights |
//! | --- | --- | --- | --- |
//! | `Ordinary`, `ChainedSlow` | 4 | yes | become one |
//! | `HalfFast` | 3 | one | the smaller becomes one |
//! | `TwoWay` | 2 | no | stay near one: `√w` within about a factor 2 in QR of random 256 × 256 matrices |
//! | `FourWay` | 2, at times 4 | at times | stay in [½, 2] |
//! | `Standard` | 2 | no | fall, and are rescaled |
//! | `Chained`, `Mirrored` | 2 | no | drift apart, and are rescaled |
//! | `Bareiss`, `Gentleman` | 3 | no | hold the squared pivot, whose entry becomes one |
//!
//! Start with `Ordinary`. Take `TwoWay` where roots or multiplications are dear, and `Gentleman` for a unit
//! triangle. Half the multiplications is not half the time: one rotation of two long rows reads and writes
//! as much memory whatever its kind. Do not remove rows with `Standard`: where a pivot's square falls by
//! 10¹², it leaves a residual of 10⁻¹¹ in `f64`, and the other kinds less than 10⁻¹⁵.

pub mod blas;
mod fast;
mod kind;
mod rotation;
mod sequence;
mod waves;

pub use fast::FastRotation;
pub use kind::Kind;
pub use rotation::Givens;
pub use sequence::{Planes, Sequence, Workspace};
