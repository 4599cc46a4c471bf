//! Nonlinear filters and smoothers.

mod coordinated_turn;
mod growth;
mod heavy_tails;
mod house;
mod orbit_models;
mod quadrature;
mod radar;
mod sigma_point;
