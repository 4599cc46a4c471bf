//! An owned matrix, and borrowed views with any strides.

#![allow(unsafe_code)]

#[cfg(feature = "faer")]
mod faer;
#[cfg(any(feature = "faer", feature = "nalgebra", feature = "ndarray"))]
mod foreign;
mod layout;
#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
mod owned;
mod view;
mod view_mut;

pub use owned::Mat;
pub(crate) use owned::{filled, grow};
pub use view::MatRef;
pub use view_mut::MatMut;
