//! Tests through the public interface, against independent answers. One program, so that it links once.

#[macro_use]
mod support;
#[macro_use]
mod factors;

mod adaptive;
mod bad_input;
mod banded;
mod blas;
mod block_gram_schmidt;
mod cholesky;
mod cholesky_borrowed;
mod downdates;
mod downdating;
mod fast_rotation;
mod front_door;
mod givens;
mod givens_qr;
mod householder;
mod hyperbolic;
mod imm;
mod jacobi;
mod kalman;
mod ldl;
mod least_squares;
mod matrix;
mod nist;
mod nonlinear;
mod pivoted;
mod pseudo;
mod qr;
mod range;
mod rank;
mod sequences;
mod shift;
mod spectrum;
mod stability;
mod stiff;
mod sweeps;
mod updatable_qr;
mod window;
mod window_blocks;
