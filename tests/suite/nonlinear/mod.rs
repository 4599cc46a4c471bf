//! Nonlinear filters and smoothers.
