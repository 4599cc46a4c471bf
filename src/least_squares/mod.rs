//! Linear least squares, for the model `y = Σ xₖ wₖ` (nothing is conjugated).
//!
//! | the rows | use | memory |
//! | --- | --- | --- |
//! | are all at hand | [`solve`], the most accurate | O(rows · n) |
//! | arrive over time, or in several places | [`LeastSquares`] | O(n²) |
//! | are spread over the ranks of an MPI job | `distributed`, with the feature `mpi` | O(n²) a rank |
//! | count only while they are among the latest | [`SlidingWindow`], by rows or blocks | O(len · n) |
//! | leave in any order, or by a method of your choice | [`downdating::Downdater`] | O(rows · n) |
//! | have weights, or sizes, that differ by any factor | [`solve_weighted`] | O(rows · n) |
//! | come with equations that must hold exactly | [`solve_constrained`] | O(rows · n) |
//! | stay the same under many sets of such equations | [`ReducedProblem`] | O(n²) once reduced |
//! | may not determine every coefficient | [`solve_shortest`] | O(rows · n) |
//! | each have a few adjacent entries, as for a spline | [`BandedProblem`] | O(rows + n · width) |
//!
//! # Rank
//! All but [`solve_shortest`] give [`RankDeficient`](crate::Error::RankDeficient) if the rows do not determine
//! every coefficient. Rank is judged by each pivot against the rounding in its own column, and in those that
//! nearly cancel it, so units do not matter. A column `√ε` of its length away from the others is independent.
//!
//! Very heavy rows make a column long, and so can hide the light rows from that test. The weighted, constrained
//! and shortest solvers therefore judge each entry against its own rounding, as
//! [`PivotedQr`](crate::qr::PivotedQr) does. They do not refine their answers.
//!
//! # Removing rows
//! A removal cannot bring back the digits that its row had swamped, unless the other rows are still at hand.
//! [`LeastSquares::remove`] keeps no rows, and so suits only rows that are much like the rest. [`SlidingWindow`]
//! keeps them and factors them anew when it must, which makes it the choice whenever the oldest leave first.
//! The methods in [`downdating`] keep them but never start again; its guide compares them.
//!
//! # Weights and constraints
//! A weight multiplies a row's squared error. To make a row hold exactly, state it as a constraint and not with a
//! huge weight: constraints that contradict each other are then an error, where heavy rows would be averaged.

mod banded;
mod batch;
mod constrained;
#[cfg(feature = "mpi")]
pub mod distributed;
pub mod downdating;
mod fit;
mod lengths;
#[cfg(feature = "rayon")]
mod parallel;
mod pivoted;
#[cfg(feature = "serde")]
mod stored;
mod streaming;
mod system;
mod window;

pub use banded::{BandedFit, BandedProblem};
pub use batch::solve;
pub use constrained::{ConstraintMethod, ReducedProblem, solve_constrained, solve_constrained_by};
pub use fit::Fit;
pub use pivoted::{solve_shortest, solve_weighted};
pub use streaming::LeastSquares;
pub use window::SlidingWindow;
