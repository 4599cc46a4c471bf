//! Nonlinear filters and smoothers.

mod coordinated_turn;
mod derivatives;
mod extended;
mod growth;
mod heavy_tails;
mod house;
mod manual;
mod orbit_models;
mod quadrature;
mod radar;
mod sigma_point;
