//! QR by plane rotations of any kind.

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use num_traits::{ConstOne, ConstZero, Float};

use crate::error::{Error, Result};
use crate::givens::{FastRotation, Kind};
use crate::matrix::{Mat, MatMut, MatRef, filled};
use crate::rank::RankTest;
use crate::scalar::{Ranged, Scalar};
use crate::{check, kernel};

/// The order in which a [`GivensQr`] zeroes the entries below the diagonal.
///
/// # Examples
/// ```
/// use orthofactor::{givens::Kind, qr::{GivensQr, RotationOrder}};
///
/// let a = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0], [7.0, 9.0]];
/// let r = |order| GivensQr::new(&a, Kind::TwoWay, order).map(|qr| qr.r());
/// assert_eq!(r(RotationOrder::SamehKuck)?, r(RotationOrder::Adjacent)?);
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RotationOrder {
    /// Each column from the bottom up, each row against the one above it.
    Adjacent,
    /// Each column from the top down, each row against the diagonal's.
    Diagonal,
    /// As `Diagonal`, but the row with the largest weighted entry is the pivot. In the other orders a heavy
    /// row with a small entry in the column can swamp a light one.
    #[default]
    RowPivoted,
    /// The rotations of `Adjacent`, with the same bits, in `m + n − 2` stages that each touch a row once at
    /// most. They run one after another here. The schedule is Sameh and Kuck's, as given by Eğecioglu and
    /// Srinivasan, *Givens and Householder Reductions for Linear Least Squares on a Cluster of Workstations*.
    SamehKuck,
}

/// `diag(√w) A = Q R` for an `m × n` matrix of any shape, by plane rotations.
///
/// Choose it for a matrix with many zeros below its diagonal, which cost nothing, or to compare kinds of
/// rotation. On a dense matrix prefer [`Qr`](super::Qr), which is blocked. The cost is `3 n² (m − n/3)`
/// operations with ordinary rotations and two thirds of that with fast ones; every kind is backward stable.
/// `R` has a real diagonal ≥ 0. `Q` is kept as the rotations, which take five to seven times the memory of `A`.
///
/// The source is Anda's thesis, *Self-Scaling Fast Plane Rotation Algorithms*.
///
/// # Examples
/// ```
/// use orthofactor::{givens::Kind, qr::{GivensQr, RotationOrder}};
///
/// let qr = GivensQr::new(&[[3.0, 1.0], [4.0, 3.0], [0.0, 0.0]], Kind::TwoWay, RotationOrder::default())?;
/// assert_eq!(format!("{:.1}", qr.r()), "[5.0  3.0]\n[0.0  1.0]");
/// assert_eq!(format!("{:.1?}", qr.solve(&[5.0, 10.0, 7.0])?), "[1.0, 2.0]");
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone)]
pub struct GivensQr<T: Scalar> {
    /// `Rᴴ`.
    l: Mat<T>,
    /// The weights given. A row of weight zero is factored as zeros of weight one.
    weights: Vec<T::Real>,
    steps: Vec<Step<T>>,
    /// For each row of the square `Qᴴ A`, the rotated row that it is a multiple of, and by what factor.
    sources: Vec<(usize, T)>,
    weights_seen: [T::Real; 2],
}

#[derive(Clone)]
struct Step<T: Scalar> {
    /// `MAX_ENTRIES` keeps these within 32 bits.
    rows: [u32; 2],
    rotation: FastRotation<T>,
}

/// A factorization under way. Rows stay where they are, and pivoting permutes `places`.
struct Reduction<T: Scalar> {
    kind: Kind,
    /// The rows, as columns.
    y: Mat<T>,
    weights: Vec<T::Real>,
    places: Vec<usize>,
    steps: Vec<Step<T>>,
    weights_seen: [T::Real; 2],
}

/// Columns `p` and `q` of `y`, from row `start` on.
fn two_columns<T: Scalar>(y: &mut Mat<T>, [p, q]: [usize; 2], start: usize) -> [&mut [T]; 2] {
    let n = y.nrows();
    let ranges = [p * n + start..(p + 1) * n, q * n + start..(q + 1) * n];
    y.as_mut_slice().get_disjoint_mut(ranges).expect("a rotation has two different rows")
}

/// The weight with which a row enters.
fn starting<R: crate::scalar::Real>(weight: R) -> R {
    if weight == R::ZERO { R::ONE } else { weight }
}

impl<T: Scalar> Reduction<T> {
    fn run(&mut self, order: RotationOrder) -> Result<()> {
        let m = self.places.len();
        let columns = self.y.nrows().min(m.saturating_sub(1));
        if order == RotationOrder::SamehKuck {
            // Each column starts two stages after the one before it, and climbs a row a stage.
            for stage in 0..m + columns {
                for j in (stage + 2).saturating_sub(m)..columns.min(stage / 2 + 1) {
                    let i = m - 1 + 2 * j - stage;
                    self.zero(i - 1, i, j)?;
                }
            }
            return Ok(());
        }
        for j in 0..columns {
            if order == RotationOrder::RowPivoted {
                self.pivot(j);
            }
            if order == RotationOrder::Adjacent {
                (j + 1..m).rev().try_for_each(|i| self.zero(i - 1, i, j))?;
            } else {
                (j + 1..m).try_for_each(|i| self.zero(j, i, j))?;
            }
        }
        Ok(())
    }

    fn pivot(&mut self, j: usize) {
        let mut best = (j, T::Real::ZERO);
        for (i, &row) in self.places.iter().enumerate().skip(j) {
            let size = self.weights[row].sqrt() * self.y[(j, row)].modulus();
            if size > best.1 {
                best = (i, size);
            }
        }
        self.places.swap(j, best.0);
    }

    /// Zeroes entry `(i, j)` against row `pivot`.
    fn zero(&mut self, pivot: usize, i: usize, j: usize) -> Result<()> {
        let rows = [self.places[pivot], self.places[i]];
        let [xs, ys] = two_columns(&mut self.y, rows, j);
        if ys[0] == T::ZERO {
            return Ok(());
        }
        let (rotation, lead, weights) =
            FastRotation::new(self.kind, [xs[0], ys[0]], rows.map(|i| self.weights[i]))
                .map_err(|_| Error::Overflow { argument: "a" })?;
        rotation.apply(&mut xs[1..], &mut ys[1..]);
        (xs[0], ys[0]) = (lead, T::ZERO);
        for (row, weight) in rows.into_iter().zip(weights) {
            self.weights[row] = weight;
            self.weights_seen = [self.weights_seen[0].min(weight), self.weights_seen[1].max(weight)];
        }
        self.steps.try_reserve(1).map_err(|_| Error::TooLarge { argument: "a" })?;
        self.steps.push(Step { rows: rows.map(|i| i as u32), rotation });
        Ok(())
    }
}

impl<T: Scalar> GivensQr<T> {
    /// Factors `a`, whatever its rank.
    ///
    /// # Errors
    /// If `a` is not finite or too large; [`Error::Overflow`] if `R`, or a scaled row on the way, is out of range.
    pub fn new<'a>(a: impl Into<MatRef<'a, T>>, kind: Kind, order: RotationOrder) -> Result<Self> {
        let a = a.into();
        check::matrix("a", a, a.shape())?;
        Self::factor(a, filled("a", a.nrows(), T::Real::ONE)?, kind, order)
    }

    /// Factors `diag(√weights) A`, so that [`solve`](Self::solve) minimises `Σ weightsᵢ |rᵢ|²`.
    ///
    /// Columns are not pivoted, so this is for moderate weights: ones that differ by about `1/ε²` can make
    /// the columns look dependent.
    ///
    /// # Errors
    /// As for [`new`](Self::new); if `weights` has the wrong length, or an entry that is negative or not finite.
    pub fn weighted<'a>(
        a: impl Into<MatRef<'a, T>>,
        weights: &[T::Real],
        kind: Kind,
        order: RotationOrder,
    ) -> Result<Self> {
        let a = a.into();
        check::matrix("a", a, a.shape())?;
        check::vector("weights", weights, a.nrows())?;
        check::that(weights.iter().all(|w| *w >= T::Real::ZERO), "weights", "have no negative entry")?;
        Self::factor(a, weights.to_vec(), kind, order)
    }

    fn factor(a: MatRef<'_, T>, weights: Vec<T::Real>, kind: Kind, order: RotationOrder) -> Result<Self> {
        let ((m, n), one) = (a.shape(), T::Real::ONE);
        let mut work = Reduction {
            kind,
            y: a.transpose().try_to_mat("a")?,
            weights: filled("a", m, one)?,
            places: filled("a", m, 0)?,
            steps: Vec::new(),
            weights_seen: [weights.first().map_or(one, |w| starting(*w)); 2],
        };
        for (i, &given) in weights.iter().enumerate() {
            let (weight, [least, most]) = (starting(given), work.weights_seen);
            (work.places[i], work.weights[i]) = (i, weight);
            work.weights_seen = [least.min(weight), most.max(weight)];
            if given == T::Real::ZERO {
                work.y.col_mut(i).fill(T::ZERO);
            }
        }
        work.run(order)?;
        let (mut l, mut sources) = (Mat::try_zeros("a", n, m.min(n))?, filled("a", m, (0, T::ZERO))?);
        for (i, &row) in work.places.iter().enumerate() {
            let (y, root) = (work.y.col(row), work.weights[row].sqrt());
            let factor = y.get(i).map_or(T::ONE, |pivot| pivot.phase().conj()).scale(root);
            sources[i] = (row, factor);
            if i < n {
                l[(i, i)] = T::from_real(y[i].modulus() * root);
                (i + 1..n).for_each(|j| l[(j, i)] = (y[j] * factor).conj());
            }
        }
        check::result("a", l.view())?;
        Ok(Self { l, weights, steps: work.steps, sources, weights_seen: work.weights_seen })
    }

    /// The rows of `A`.
    pub fn nrows(&self) -> usize {
        self.weights.len()
    }

    /// The columns of `A`.
    pub fn ncols(&self) -> usize {
        self.l.nrows()
    }

    /// The least and the greatest scale factor `√w` that a row had at any time: how far this kind drifted.
    pub fn scale_range(&self) -> RangeInclusive<T::Real> {
        self.weights_seen[0].sqrt()..=self.weights_seen[1].sqrt()
    }

    /// The thin `R`, which is `min(m, n) × n`.
    pub fn r(&self) -> Mat<T> {
        let l = &self.l;
        Mat::from_fn(l.ncols(), l.nrows(), |i, j| if i < j { l[(j, i)].conj() } else { l[(j, i)] })
    }

    /// The thin `Q`, which is `m × min(m, n)`.
    ///
    /// # Panics
    /// If memory runs out.
    pub fn q(&self) -> Mat<T> {
        self.columns_of_q(self.l.ncols()).expect("the thin Q is no larger than A")
    }

    /// The square `Q`.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if `m²` entries cannot be had.
    pub fn full_q(&self) -> Result<Mat<T>> {
        self.columns_of_q(self.nrows())
    }

    /// With `F` the product of the rotations, `Q = diag(1/√w) Fᴴ diag(√w′)`, up to order and phases.
    fn columns_of_q(&self, count: usize) -> Result<Mat<T>> {
        let mut rows = Mat::try_zeros("self", count, self.nrows())?;
        for (j, &(row, factor)) in self.sources[..count].iter().enumerate() {
            rows[(j, row)] = factor.conj();
        }
        for step in self.steps.iter().rev() {
            let [xs, ys] = two_columns(&mut rows, step.rows.map(|i| i as usize), 0);
            step.rotation.adjoint().apply(xs, ys);
        }
        for (i, weight) in self.weights.iter().enumerate() {
            let root = starting(*weight).sqrt();
            rows.col_mut(i).iter_mut().for_each(|x| *x = x.unscale(root));
        }
        rows.view().transpose().try_to_mat("self")
    }

    /// The `x` that minimises the weighted `‖A x − b‖`, in O(m n).
    ///
    /// # Errors
    /// If `b` has the wrong length or is not finite; [`Error::RankDeficient`] if `A` is wide, or its weighted
    /// columns are dependent to working precision; [`Error::Overflow`] if the solution is out of range.
    pub fn solve(&self, b: &[T]) -> Result<Vec<T>> {
        let (m, n) = (self.nrows(), self.ncols());
        check::vector("b", b, m)?;
        if m > 0 && n > 0 {
            RankTest::default().run("self", self.l.view(), m as f64, &[], &[])?;
        }
        if m < n {
            return Err(Error::RankDeficient { argument: "self", column: m });
        }
        let counted = |(b, weight): (&T, &T::Real)| if *weight == T::Real::ZERO { T::ZERO } else { *b };
        let mut c: Vec<T> = b.iter().zip(&self.weights).map(counted).collect();
        for step in &self.steps {
            let [p, q] = step.rows.map(|i| i as usize);
            (c[p], c[q]) = step.rotation.apply_pair(c[p], c[q]);
        }
        let mut x: Vec<T> = self.sources[..n].iter().map(|&(row, factor)| c[row] * factor).collect();
        if n > 0 {
            kernel::solve_lower_adjoint(self.l.view(), MatMut::from_column(&mut x));
        }
        check::result("b", MatRef::from_column(&x)).map(|()| x)
    }
}

impl<T: Scalar> fmt::Debug for GivensQr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GivensQr").field("nrows", &self.nrows()).field("r", &self.r()).finish_non_exhaustive()
    }
}
