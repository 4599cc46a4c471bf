//! Banks of switching models.

mod draw;
mod filter;
mod smoother;
mod system;
