//! An owned matrix, and borrowed views with any strides.

#![allow(unsafe_code)]

mod layout;
mod owned;
mod view;
mod view_mut;

pub use owned::Mat;
pub(crate) use owned::{filled, grow};
pub use view::MatRef;
pub use view_mut::MatMut;
