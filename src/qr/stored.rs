//! The stored form of a QR factorization.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::Qr;
use crate::error::{Result, entries};
use crate::kernel::{Reflection, Reflectors};
use crate::scalar::Scalar;
use crate::stored::{Lower, Number, Size, Store, check_unbacked, stored, wrapped};

/// A [`Reflection`].
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredReflection<T: Scalar> {
    trade: usize,
    phase: Number<T>,
    gain: Size<T::Real>,
    vector: Vec<Number<T>>,
    links: Vec<Number<T>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredReflectors<T: Scalar> {
    part: usize,
    reflections: Vec<StoredReflection<T>>,
}

impl<T: Scalar> StoredReflectors<T> {
    fn new(reflectors: &Reflectors<T>) -> Self {
        let (part, list) = reflectors.list();
        let store = |Reflection { trade, phase, gain, vector, links }| StoredReflection {
            trade,
            phase: Number(phase),
            gain: Size(gain),
            vector: wrapped(&vector, Number),
            links: wrapped(&links, Number),
        };
        Self { part, reflections: list.into_iter().map(store).collect() }
    }

    fn load(self, nrows: usize, order: usize) -> Result<Reflectors<T>> {
        let plain = |numbers: Vec<Number<T>>| numbers.into_iter().map(|number| number.0).collect();
        let load = |StoredReflection { trade, phase, gain, vector, links }| Reflection {
            trade,
            phase: phase.0,
            gain: gain.0,
            vector: plain(vector),
            links: plain(links),
        };
        Reflectors::from_list(
            self.part,
            &self.reflections.into_iter().map(load).collect::<Vec<_>>(),
            nrows,
            order,
        )
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredQr<T: Scalar> {
    nrows: usize,
    ncols: usize,
    r_adjoint: Lower<T>,
    q: StoredReflectors<T>,
}

impl<T: Scalar> Store for Qr<T> {
    type Form = StoredQr<T>;

    fn store(&self) -> Result<Self::Form> {
        let (nrows, ncols) = (self.nrows, self.ncols());
        check_unbacked("q", nrows, ncols)?;
        Ok(StoredQr {
            nrows,
            ncols,
            r_adjoint: Lower::new(self.l.view()),
            q: StoredReflectors::new(&self.reflectors),
        })
    }

    fn load(StoredQr { nrows, ncols, r_adjoint, q }: Self::Form) -> Result<Self> {
        check_unbacked("q", nrows, ncols)?;
        entries("nrows", nrows, ncols)?;
        let order = nrows.min(ncols);
        let l = r_adjoint.load("r_adjoint", (ncols, order))?;
        Ok(Self { nrows, l, reflectors: q.load(nrows, order)? })
    }
}

stored!(Qr);
