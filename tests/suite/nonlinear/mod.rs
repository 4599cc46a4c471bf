//! Nonlinear filters and smoothers.

mod coordinated_turn;
mod derivatives;
mod extended;
mod house;
mod orbit_models;
mod quadrature;
mod sigma_point;
