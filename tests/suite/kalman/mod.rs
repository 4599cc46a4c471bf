//! Kalman filters and smoothers.

mod filter;
pub(crate) mod joint;
