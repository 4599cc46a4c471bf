//! Linear least squares, for the model `y = Σ xₖ wₖ` (nothing is conjugated).
//!
//! | the rows | use | memory |
//! | --- | --- | --- |
//! | are all at hand | [`solve`], the most accurate | O(rows · n) |
//! | arrive over time, or in several places | [`LeastSquares`] | O(n²) |
//! | count only while they are among the latest | [`SlidingWindow`] | O(len · n) |
//!
//! Each gives a [`Fit`], or [`RankDeficient`](crate::Error::RankDeficient) if the rows do not determine
//! every coefficient. Rank is judged by each pivot against the rounding in its own column, and in those that
//! nearly cancel it, so units do not matter. A column `√ε` of its length away from the others is independent.

mod batch;
mod constrained;
mod fit;
mod lengths;
mod pivoted;
mod streaming;
mod system;
mod window;

pub use batch::solve;
pub use constrained::{ConstraintMethod, ReducedProblem, solve_constrained, solve_constrained_by};
pub use fit::Fit;
pub use pivoted::{solve_shortest, solve_weighted};
pub use streaming::LeastSquares;
pub use window::SlidingWindow;
