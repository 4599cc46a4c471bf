//! The stored form of a factor without roots.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::{Ldl, Peak};
use crate::check;
use crate::error::Result;
use crate::givens::Kind;
use crate::scalar::Scalar;
use crate::stored::{Bound, Lower, Number, Size, Store, stored, unwrapped, wrapped};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Kind", rename_all = "snake_case")]
enum StoredKind {
    Ordinary,
    Standard,
    Chained,
    Mirrored,
    TwoWay,
    FourWay,
    ChainedSlow,
    HalfFast,
    Bareiss,
    Gentleman,
}

/// Each peak is a weight times the square of an entry.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredPeak<T: Scalar> {
    pivot_weight: Bound<T::Real>,
    pivot_entry: Number<T>,
    deficit_weight: Bound<T::Real>,
    deficit_entry: Size<T::Real>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredLdl<T: Scalar> {
    #[serde(with = "StoredKind")]
    rotation: Kind,
    /// With a row for each target.
    lower: Lower<T>,
    diagonal: Vec<Size<T::Real>>,
    residual_squares: Vec<Bound<T::Real>>,
    peaks: Vec<StoredPeak<T>>,
    changes: Size<f64>,
}

impl<T: Scalar> Store for Ldl<T> {
    type Form = StoredLdl<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredLdl {
            rotation: self.kind,
            lower: Lower::new(self.l.view()),
            diagonal: wrapped(&self.d, Size),
            residual_squares: wrapped(&self.residual_squares, Bound::new),
            peaks: wrapped(&self.peaks, |Peak { pivot, deficit }| StoredPeak {
                pivot_weight: Bound::new(pivot.0),
                pivot_entry: Number(pivot.1),
                deficit_weight: Bound::new(deficit.0),
                deficit_entry: Size(deficit.1),
            }),
            changes: Size(self.changes),
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let (n, targets, kind) = (form.lower.ncols(), form.residual_squares.len(), form.rotation);
        form.lower.check_shape("lower", (n + targets, n))?;
        let sound = |pivot: T| if kind == Kind::Gentleman { pivot == T::ONE } else { pivot != T::ZERO };
        let requirement = "have no zero on its diagonal, and only ones for Gentleman's rotation";
        check::that(form.lower.pivots().all(sound), "lower", requirement)?;
        check::length("peaks", &form.peaks, n)?;
        check::that(
            form.peaks.iter().all(|peak| peak.pivot_entry.0 != T::ZERO),
            "pivot_entry",
            "not be zero",
        )?;
        let peak = |peak: &StoredPeak<T>| Peak {
            pivot: (peak.pivot_weight.get(), peak.pivot_entry.0),
            deficit: (peak.deficit_weight.get(), peak.deficit_entry.0),
        };
        let mut ldl = Self {
            kind,
            d: unwrapped("diagonal", &form.diagonal, n)?,
            residual_squares: unwrapped("residual_squares", &form.residual_squares, targets)?,
            peaks: form.peaks.iter().map(peak).collect(),
            changes: form.changes.0,
            ..Self::empty("lower", n, targets)?
        };
        form.lower.write(ldl.l.view_mut());
        Ok(ldl)
    }
}

stored!(Ldl);
