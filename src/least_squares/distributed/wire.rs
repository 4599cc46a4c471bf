//! Numbers as bytes, exactly, so that one MPI datatype serves every scalar type.

use alloc::vec::Vec;

use crate::error::{Error, Result};
use crate::matrix::filled;
use crate::scalar::{Real, Scalar, real};

/// Room for a message of `extra` bytes and the triangle of `[A b]`, where `A` has `n` columns.
pub(super) fn triangle<T>(argument: &'static str, n: usize, extra: u128) -> Result<Vec<u8>> {
    let order = n as u128 + 1;
    let bytes =
        order.saturating_mul(order + 1).saturating_mul(size_of::<T>() as u128 / 2).saturating_add(extra);
    let len = mpi::Count::try_from(bytes).map_err(|_| Error::TooLarge { argument })?;
    filled(argument, len as usize, 0)
}

/// What is left to write of a message.
pub(super) struct Writer<'a>(pub(super) &'a mut [u8]);

impl Writer<'_> {
    fn bytes<const N: usize>(&mut self, bytes: [u8; N]) {
        self.0.split_off_mut(..N).expect("the message has room").copy_from_slice(&bytes);
    }

    pub(super) fn word(&mut self, word: u64) {
        self.bytes(word.to_le_bytes());
    }

    pub(super) fn real<R: Real>(&mut self, x: R) {
        match size_of::<R>() {
            4 => self.bytes((x.into_f64() as f32).to_le_bytes()),
            _ => self.bytes(x.into_f64().to_le_bytes()),
        }
    }

    pub(super) fn scalars<T: Scalar>(&mut self, xs: &[T]) {
        for x in xs {
            self.real(x.re());
            if T::IS_COMPLEX {
                self.real(x.im());
            }
        }
    }
}

/// What is left to read of a message.
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let (bytes, rest) = self.0.split_first_chunk().expect("the message is long enough");
        self.0 = rest;
        *bytes
    }

    pub(super) fn word(&mut self) -> u64 {
        u64::from_le_bytes(self.bytes())
    }

    pub(super) fn real<R: Real>(&mut self) -> R {
        real(match size_of::<R>() {
            4 => f32::from_le_bytes(self.bytes()).into(),
            _ => f64::from_le_bytes(self.bytes()),
        })
    }

    pub(super) fn scalars<T: Scalar>(&mut self, xs: &mut [T]) {
        for x in xs {
            let re = self.real();
            *x = if T::IS_COMPLEX { T::from_parts(re, self.real()) } else { T::from_real(re) };
        }
    }
}
