//! Banks of switching models.

mod filter;
mod smoother;
mod system;
mod tables;
