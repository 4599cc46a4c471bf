//! Eigenvalues and singular values by Jacobi rotations, with small values as accurate as large ones.
//!
//! Methods that first reduce a matrix to two or three diagonals err by ε times the *largest* value, so their
//! small values depend on the units of the data. Jacobi's errors are relative to each value, and depend only
//! on how well conditioned the matrix is once it is scaled. The price is five to ten sweeps of O(n³) each.
//!
//! | for | use |
//! | --- | --- |
//! | `A = U Σ Vᴴ`, of any shape | [`Svd::new`] |
//! | the same in a loop, without allocating | [`Svd::recompute`] |
//! | `A = V Λ Vᴴ`, with `A` Hermitian | [`Eigen::new`] |
//! | the same for less work, with `A` positive definite | [`Eigen::with`] and [`Method::Cholesky`] |
//! | values alone, self-scaling rotations, or another sweep limit | [`Settings`] |
//!
//! The methods and the self-scaling rotations are those of Anda (1995), *Self-Scaling Fast Plane Rotation
//! Algorithms*, here extended to complex matrices.
//!
//! ```
//! use orthofactor::jacobi::Eigen;
//!
//! // Standard deviations of 1e20 and 1, with a correlation of 0.6.
//! let eigen = Eigen::new(&[[1e40, 6e19], [6e19, 1.0]])?;
//! assert_eq!(format!("{:.14}", eigen.values()[0]), "0.64000000000000");
//! # Ok::<(), orthofactor::Error>(())
//! ```

mod eigen;
mod hestenes;
mod settings;
mod step;
mod svd;
mod sweep;

pub use eigen::{Eigen, Method};
pub use settings::{Rotations, Settings};
pub use svd::Svd;
pub use sweep::Progress;
