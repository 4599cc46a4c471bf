//! The Cholesky factor `A = L Lᴴ`, and changes to it that cost far less than a new one.
//!
//! [`Cholesky`] owns its factor, and is the fastest way. The free functions do the same to a factor that
//! lives elsewhere, lower or upper, with any strides.
//!
//! | change to `A` | method | function | cost |
//! | --- | --- | --- | --- |
//! | `+ x xᴴ` | [`update`](Cholesky::update) | [`update_in_place`] | 1.5 n² multiplications |
//! | `− x xᴴ` | [`downdate`](Cholesky::downdate) | [`downdate_in_place`] | 2 n² |
//! | `+ U Uᴴ − V Vᴴ`, k columns in all | [`modify`](Cholesky::modify) | [`modify_in_place`] | (k + 1) n² |
//! | a row and column more | [`insert`](Cholesky::insert) | [`insert_in_place`] | O(n²) |
//! | a row and column less | [`remove`](Cholesky::remove) | [`remove_in_place`] | O(n²) |
//!
//! Every change is all or nothing. Success does not make a downdate accurate: what cancels takes its digits
//! with it, so after removing a vector `f` times larger than what remains, expect errors of `f² ε`.
//! [`SlidingWindow`](crate::SlidingWindow) keeps its rows to recover from that.
//!
//! [`Ldl`] keeps `A = L D Lᴴ` instead, and takes weighted vectors in and out with no square root.

mod borrowed;
mod factor;
mod ldl;
mod linpack;
mod owned;
mod resize;
mod solve;

pub use borrowed::{
    Triangle, Workspace, downdate_block_in_place, downdate_in_place, insert_in_place, modify_in_place,
    remove_in_place, scale_in_place, solve_in_place, update_block_in_place, update_in_place,
};
pub(crate) use factor::{Batch, Factor};
pub use ldl::Ldl;
#[allow(unused_imports)]
pub(crate) use linpack::linpack_sweep;
pub use owned::Cholesky;
pub(crate) use solve::inverse_root;
