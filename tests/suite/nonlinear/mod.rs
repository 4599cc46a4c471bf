//! Nonlinear filters and smoothers.

mod growth;
mod quadrature;
mod radar;
mod sigma_point;
