//! Tests through the public interface, against independent answers. One program, so that it links once.

#[macro_use]
mod support;

mod givens;
mod householder;
mod hyperbolic;
mod matrix;
