//! Adaptive filters. The checks that every filter must pass are in `checks`.

mod approximate;
mod audio;
mod bank;
mod channels;
pub(crate) mod checks;
mod equalisers;
mod exact;
mod fast_inverse;
mod interpolation;
mod lattice;
mod published;
mod qrd;
mod short_mantissa;
mod wiring;
