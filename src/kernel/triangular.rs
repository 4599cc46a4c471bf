//! Kernels on a lower triangle with contiguous columns.
//!
//! The blocked routines leave their vector work to the products, so they are compiled once for each scalar
//! type and not again for each instruction set.

use core::ops::Range;

use num_traits::{ConstZero, Float};

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector};
use super::product::{add_columns, add_inner_products, adjoint_product, pieces, product};
use super::vector::axpy_on;
use crate::matrix::{MatMut, MatRef};
use crate::scalar::{Ranged, Scalar, larger, real};

kernels! {
    /// `B ← L⁻¹ B`. Only the real part of the diagonal is read, and nothing above it.
    pub(crate) fn solve_lower(l: MatRef<'_, T>, b: MatMut<'_, T>) = solve_lower_on;
    /// `B ← L⁻ᴴ B`. Only the real part of the diagonal is read, and nothing above it.
    pub(crate) fn solve_lower_adjoint(l: MatRef<'_, T>, b: MatMut<'_, T>) = solve_lower_adjoint_on;
    /// Replaces the lower triangle of `A` by its Cholesky factor, and leaves zeros above it if it found them.
    ///
    /// Fails with the index of the first pivot that is not above 2 ε times its diagonal entry of `A`.
    pub(crate) fn factorize(a: MatMut<'_, T>) -> Result<(), usize> = factorize_on;
    /// The length of each row of a lower trapezoid, also where its square is out of range.
    pub(crate) fn row_norms(l: MatRef<'_, T>, norms: &mut [T::Real]) = row_norms_on;
}

/// The order up to which a triangle is solved by scalar substitution, given many right-hand sides.
const LEAF: usize = 8;
/// The columns that a factorization brings up to date in one product.
const PANEL: usize = 32;

/// `x ← L⁻¹ x`, for a small `L`. It divides, since the reciprocal of a tiny pivot overflows.
#[inline(always)]
fn substitute<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    for i in 0..x.len() {
        let mut rest = x[i];
        for k in 0..i {
            rest -= l[(i, k)] * x[k];
        }
        x[i] = rest.unscale(l[(i, i)].re());
    }
}

/// `x ← L⁻ᴴ x`, for a small `L`.
#[inline(always)]
fn substitute_adjoint<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    for i in (0..x.len()).rev() {
        let mut rest = x[i];
        for k in (i + 1..x.len()).rev() {
            rest -= l[(k, i)].conj() * x[k];
        }
        x[i] = rest.unscale(l[(i, i)].re());
    }
}

#[inline(always)]
fn solve_lower_on<I: Isa, T: Element>(isa: I, l: MatRef<'_, T>, b: MatMut<'_, T>) {
    let n = b.nrows();
    assert_eq!(l.shape(), (n, n));
    if b.ncols() != 1 {
        return solve_by_halves(l, b, false);
    }
    let x = b.into_col(0);
    for block in pieces(n, 4) {
        let (head, tail) = x[block.start..].split_at_mut(block.len());
        substitute(l.block(block.clone(), block.clone()), head);
        if !tail.is_empty() {
            add_columns(
                isa,
                tail,
                l.block(block.end..n, block),
                #[inline(always)]
                |k| -head[k],
            );
        }
    }
}

#[inline(always)]
fn solve_lower_adjoint_on<I: Isa, T: Element>(isa: I, l: MatRef<'_, T>, b: MatMut<'_, T>) {
    let n = b.nrows();
    assert_eq!(l.shape(), (n, n));
    if b.ncols() != 1 {
        return solve_by_halves(l, b, true);
    }
    let x = b.into_col(0);
    for block in pieces(n, 4).rev() {
        let (head, tail) = x[block.start..].split_at_mut(block.len());
        if !tail.is_empty() {
            let (c, below) = (MatMut::from_column(head), l.block(block.end..n, block.clone()));
            add_inner_products::<I, T, 4, 1>(isa, c, -T::ONE, below, MatRef::from_column(tail));
        }
        substitute_adjoint(l.block(block.clone(), block), head);
    }
}

/// Solves by `L`, or by its adjoint, as two triangles and a product.
#[inline(never)]
fn solve_by_halves<T: Scalar>(l: MatRef<'_, T>, mut b: MatMut<'_, T>, adjoint: bool) {
    let n = l.nrows();
    if n <= LEAF {
        for j in 0..b.ncols() {
            if adjoint { substitute_adjoint(l, b.col_mut(j)) } else { substitute(l, b.col_mut(j)) }
        }
        return;
    }
    let half = (n / 2).next_multiple_of(LEAF);
    let (first, below, second) =
        (l.block(0..half, 0..half), l.block(half..n, 0..half), l.block(half..n, half..n));
    let (mut top, mut bottom) = b.split_rows(half);
    if adjoint {
        solve_by_halves(second, bottom.view_mut(), true);
        adjoint_product(top.view_mut(), -T::ONE, below, bottom.view());
        solve_by_halves(first, top, true);
    } else {
        solve_by_halves(first, top.view_mut(), false);
        product(bottom.view_mut(), -T::ONE, below, top.view(), false);
        solve_by_halves(second, bottom, false);
    }
}

/// Looks left, so that each diagonal entry is still that of `A` when its panel begins.
#[inline(always)]
fn factorize_on<I: Isa, T: Element>(isa: I, mut a: MatMut<'_, T>) -> Result<(), usize> {
    let n = a.nrows();
    assert_eq!(a.ncols(), n);
    let mut floors = [T::Real::ZERO; PANEL];
    for panel in pieces(n, PANEL) {
        for j in panel.clone() {
            floors[j - panel.start] = a[(j, j)].re() * (T::Real::epsilon() * real::<T::Real>(2.0));
        }
        eliminate(a.view_mut(), 0..panel.start, panel.clone());
        for j in panel.clone() {
            let strip = j - j % 4;
            if j == strip && j > panel.start {
                eliminate(a.view_mut(), panel.start..j, j..n.min(j + 4));
            }
            let (done, rest) = a.view_mut().split_columns(j);
            let column = &mut rest.into_col(0)[j..];
            for k in strip..j {
                let earlier = &done.view().col(k)[j..];
                axpy_on(isa, column, -earlier[0].conj(), earlier);
            }
            if !(column[0].re() > floors[j - panel.start]) {
                return Err(j);
            }
            let root = column[0].re().sqrt();
            each_vector!(isa, T, 0..column.len(), |v, i| {
                v.load(&column[i..]).div_parts(v.splat(root)).store(&mut column[i..])
            });
            column[0] = T::from_real(root);
        }
    }
    Ok(())
}

/// Subtracts from the columns `next` what the finished columns `done` contribute to them.
#[inline(never)]
fn eliminate<T: Scalar>(a: MatMut<'_, T>, done: Range<usize>, next: Range<usize>) {
    if done.is_empty() {
        return;
    }
    let n = a.nrows();
    let (left, right) = a.split_columns(next.start);
    let (l, mut c) = (left.view().block(next.start..n, done), right.block(next.start..n, 0..next.len()));
    product(c.view_mut(), -T::ONE, l, l.rows(0..next.len()).transpose(), true);
    // The product is rectangular, so it has also written above the diagonal.
    (1..next.len()).for_each(|j| c.col_mut(j)[..j].fill(T::ZERO));
}

#[inline(always)]
fn row_norms_on<I: Isa, T: Element>(_: I, l: MatRef<'_, T>, norms: &mut [T::Real]) {
    assert!(norms.len() == l.nrows() && l.nrows() >= l.ncols());
    norms.fill(T::Real::ZERO);
    for j in 0..l.ncols() {
        // The compiler vectorises this, and sorts out the parts of complex entries as it does.
        for (sum, x) in norms[j..].iter_mut().zip(&l.col(j)[j..]) {
            *sum += x.norm_sqr();
        }
    }
    for (i, norm) in norms.iter_mut().enumerate() {
        *norm = if norm.is_safe_square() { norm.sqrt() } else { scaled_row_norm(l, i) };
    }
}

#[cold]
fn scaled_row_norm<T: Scalar>(l: MatRef<'_, T>, i: usize) -> T::Real {
    let row = (0..l.ncols().min(i + 1)).map(|j| l[(i, j)]);
    let size = row.clone().fold(T::Real::ZERO, |size, x| larger(x.largest_part(), size));
    if size == T::Real::ZERO || !size.is_finite() {
        return size;
    }
    let exponent = size.exponent();
    row.map(|x| x.ldexp(-exponent).norm_sqr()).sum::<T::Real>().sqrt().ldexp(exponent)
}
