//! Whether the columns of a matrix are independent, judged from its triangular factor in any units.

use alloc::vec::Vec;

use num_traits::{ConstOne, Float};

use crate::error::{Error, Result};
use crate::kernel;
use crate::matrix::{MatRef, grow};
use crate::scalar::{Ranged, Real, Scalar, real};

/// The relative error to expect in a column after `rows` rows, with a margin. It stays well below `√ε`.
pub(crate) fn tolerance<R: Real>(rows: f64) -> R {
    (R::epsilon() * real(4.0 + 2.0 * Float::sqrt(rows))).min(R::epsilon().sqrt() / real(8.0))
}

/// The greatest falls of the pivots so far, least first. Only a few count: fewer rows lower every pivot a
/// little, and those falls do not compound.
struct Falls<R>([R; 4]);

impl<R: Real> Falls<R> {
    /// Notes the `fall` of pivot `j`, and estimates how much downdates have magnified its relative error. The
    /// normal equations would magnify it by `condition`, which no downdate exceeds.
    fn magnify(&mut self, j: usize, fall: R, condition: R) -> R {
        let compounded = self.0.iter().fold(fall, |product, earlier| product * *earlier);
        if fall > self.0[0] {
            self.0[0] = fall;
            self.0.sort_unstable_by(|a, b| a.into_f64().total_cmp(&b.into_f64()));
        }
        // Both estimates can be short by about the number of columns, which matters once this pivot has fallen.
        let margin = (fall * fall).min(real(2.0 + 2.0 * j as f64));
        compounded.min(fall.max(condition)) * margin
    }
}

/// Scratch for the test.
#[derive(Clone, Default)]
pub(crate) struct RankTest<T: Scalar> {
    lengths: Vec<T::Real>,
    sums: Vec<T>,
}

impl<T: Scalar> RankTest<T> {
    /// Checks the matrix `A` of `rows` rows with `AᴴA = L Lᴴ`, in O(n²).
    ///
    /// Each pivot is set against the rounding error in its own column's length, and in the earlier columns
    /// that nearly cancel it: a year, less 2000, depends on the year and a constant, though its pivot is
    /// far above the rounding of its own small entries. One triangular solve, with signs chosen to make the
    /// solution grow, adds these up.
    ///
    /// `peaks` is empty, or has the largest value that each pivot had before a downdate. A downdate leaves
    /// the error in the squared pivot, so a pivot that has fallen is that much less certain.
    ///
    /// `peak_lengths` is empty, or has the same for the columns' lengths, where downdates may have been of any
    /// severity. The fall of a pivot then casts doubt on those after it too.
    pub(crate) fn run(
        &mut self,
        argument: &'static str,
        l: MatRef<'_, T>,
        rows: f64,
        peaks: &[T::Real],
        peak_lengths: &[T::Real],
    ) -> Result<()> {
        let n = l.ncols();
        grow(argument, &mut self.lengths, n, T::Real::ONE)?;
        grow(argument, &mut self.sums, n, T::ZERO)?;
        let (lengths, sums) = (&mut self.lengths[..n], &mut self.sums[..n]);
        kernel::row_norms(l.rows(0..n), lengths);
        sums.fill(T::ZERO);
        let tolerance = tolerance::<T::Real>(rows);
        let mut falls = Falls([T::Real::ONE; 4]);
        for j in 0..n {
            let pivot = l[(j, j)].re();
            let peak = peaks.get(j).map_or(pivot, |peak| peak.max(pivot));
            let length = lengths[j].min(T::Real::max_value()).max(peak);
            let length = peak_lengths.get(j).map_or(length, |peak| peak.max(length));
            let doubt = (tolerance * length + sums[j].modulus()) / pivot;
            let fall = peak / pivot;
            let magnification =
                if peak_lengths.is_empty() { fall } else { falls.magnify(j, fall, doubt / tolerance) };
            if !(doubt * magnification < T::Real::ONE && pivot >= T::Real::min_positive_value()) {
                return Err(Error::RankDeficient { argument, column: j });
            }
            let z = -sums[j].phase().scale(doubt);
            kernel::axpy(&mut sums[j + 1..], z, &l.col(j)[j + 1..n]);
        }
        Ok(())
    }
}
