//! Nonlinear filters and smoothers.

mod quadrature;
