//! The forms of full and triangular matrices.

use alloc::vec::Vec;

use num_traits::ConstZero;
use serde::{Deserialize, Serialize};

use super::{Number, Store, stored};
use crate::check;
use crate::error::{Result, entries};
use crate::kernel::Padded;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::scalar::Scalar;

/// No entry vouches for the other side of an empty matrix, yet loops and scratch go by it.
pub(crate) fn check_unbacked(argument: &'static str, nrows: usize, ncols: usize) -> Result<()> {
    let modest = nrows.min(ncols) > 0 || nrows.max(ncols) <= 1 << 16;
    check::that(modest, argument, "have no side above 65536 if it is empty")
}

/// A matrix, column after column.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct Dense<T: Scalar> {
    nrows: usize,
    ncols: usize,
    entries: Vec<Number<T>>,
}

impl<T: Scalar> Dense<T> {
    pub(crate) fn new(argument: &'static str, a: MatRef<'_, T>) -> Result<Self> {
        let (nrows, ncols) = a.shape();
        check_unbacked(argument, nrows, ncols)?;
        let entries = (0..ncols).flat_map(|j| (0..nrows).map(move |i| Number(a[(i, j)]))).collect();
        Ok(Self { nrows, ncols, entries })
    }

    pub(crate) fn load(&self, argument: &'static str) -> Result<Mat<T>> {
        check_unbacked(argument, self.nrows, self.ncols)?;
        check::length(argument, &self.entries, entries(argument, self.nrows, self.ncols)?)?;
        Ok(Mat::from_fn(self.nrows, self.ncols, |i, j| self.entries[j * self.nrows + i].0))
    }

    pub(crate) fn load_shaped(&self, argument: &'static str, shape: (usize, usize)) -> Result<Mat<T>> {
        let a = self.load(argument)?;
        check::shape(argument, a.view(), shape).map(|()| a)
    }
}

impl<T: Scalar> Store for Mat<T> {
    type Form = Dense<T>;

    fn store(&self) -> Result<Dense<T>> {
        Dense::new("matrix", self.view())
    }

    fn load(form: Dense<T>) -> Result<Self> {
        form.load("matrix")
    }
}

stored!(Mat);

/// A lower trapezoid, as the list of its columns from the diagonal down.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", transparent)]
pub(crate) struct Lower<T: Scalar>(Vec<Vec<Number<T>>>);

impl<T: Scalar> Lower<T> {
    pub(crate) fn new(l: MatRef<'_, T>) -> Self {
        Self((0..l.ncols()).map(|j| (j..l.nrows()).map(|i| Number(l[(i, j)])).collect()).collect())
    }

    pub(crate) fn ncols(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn check_shape(&self, argument: &'static str, (nrows, ncols): (usize, usize)) -> Result<()> {
        check::length(argument, &self.0, ncols)?;
        check::that(ncols <= nrows, argument, "have no more columns than rows")?;
        self.0.iter().enumerate().try_for_each(|(j, column)| check::length(argument, column, nrows - j))
    }

    /// Checks the shape, and that the diagonal is that of a Cholesky factor.
    pub(crate) fn check(&self, argument: &'static str, shape: (usize, usize)) -> Result<()> {
        self.check_shape(argument, shape)?;
        let sound = self.pivots().all(|pivot| pivot.im() == T::Real::ZERO && pivot.re() >= T::Real::ZERO);
        check::that(sound, argument, "have a real diagonal that is not negative")
    }

    /// The diagonal, once the shape has been checked.
    pub(crate) fn pivots(&self) -> impl Iterator<Item = T> {
        self.0.iter().map(|column| column[0].0)
    }

    /// Writes the trapezoid, once its shape has been checked.
    pub(crate) fn write(&self, mut l: MatMut<'_, T>) {
        for (j, column) in self.0.iter().enumerate() {
            column.iter().enumerate().for_each(|(i, x)| l[(j + i, j)] = x.0);
        }
    }

    pub(crate) fn load(&self, argument: &'static str, shape: (usize, usize)) -> Result<Padded<T>> {
        self.check(argument, shape)?;
        let mut l = Padded::zeros(argument, shape.0, shape.1)?;
        self.write(l.view_mut());
        Ok(l)
    }
}
