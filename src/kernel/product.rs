//! Matrix products, in register tiles. Nothing is packed, so nothing is allocated.

use core::ops::Range;

use num_traits::ConstOne;

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Inner, Lanes, each_vector};
use super::vector::axpy_on;
use crate::matrix::{MatMut, MatRef};

kernels! {
    /// `C ← C + alpha A B`, with `B` conjugated entrywise if `conj_b`. `C` and `A` have contiguous columns.
    pub(crate) fn product(c: MatMut<'_, T>, alpha: T, a: MatRef<'_, T>, b: MatRef<'_, T>, conj_b: bool) = product_on;
    /// `C ← C + alpha Aᴴ B`. `A` and `B` have contiguous columns.
    pub(crate) fn adjoint_product(c: MatMut<'_, T>, alpha: T, a: MatRef<'_, T>, b: MatRef<'_, T>) = adjoint_product_on;
}

/// The columns of `A` in one block. With more, a stride that is a power of two overfills its cache sets.
const BLOCK_COLUMNS: usize = 64;
/// The size of the block of `A` that is reused from the second-level cache.
const BLOCK_BYTES: usize = 120 << 10;
/// The most scalars in any vector.
const MOST_LANES: usize = 16;

/// `0..len` in pieces of `size`, the last of which may be shorter.
#[inline(always)]
pub(super) fn pieces(len: usize, size: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..len.div_ceil(size)).map(
        #[inline(always)]
        move |k| k * size..len.min((k + 1) * size),
    )
}

#[inline(always)]
fn product_on<I: Isa, T: Element>(
    isa: I,
    mut c: MatMut<'_, T>,
    alpha: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    conj_b: bool,
) {
    let ((m, depth), n) = (a.shape(), b.ncols());
    assert!(c.view().shape() == (m, n) && b.nrows() == depth && c.view().has_columns() && a.has_columns());
    let width = if T::IS_COMPLEX { 2 } else { 4 };
    let tiled = n - usize::from(n % width == 1);
    let height = 3 * isa.wide::<T>().len();
    for inner in pieces(if tiled == 0 { 0 } else { depth }, BLOCK_COLUMNS) {
        for rows in pieces(m, BLOCK_BYTES / (BLOCK_COLUMNS * size_of::<T>())) {
            let a = a.block(rows.clone(), inner.clone());
            for columns in pieces(tiled, width) {
                let b = b.block(inner.clone(), columns.clone());
                let mut strip = Strip { c: c.view_mut().block(rows.clone(), columns), alpha, a, b, conj_b };
                let mut top = 0;
                while top + height <= rows.len() {
                    strip.tile::<_, 3>(isa.wide::<T>(), top);
                    top += height;
                }
                each_vector!(isa, T, top..rows.len(), |v, i| strip.tile::<_, 1>(v, i));
            }
        }
    }
    if tiled < n {
        add_columns(
            isa,
            c.col_mut(tiled),
            a,
            #[inline(always)]
            |k| alpha * if conj_b { b[(k, tiled)].conj() } else { b[(k, tiled)] },
        );
    }
}

/// A product whose shapes agree, and whose `C` has one to four real columns or one or two complex ones.
struct Strip<'a, T> {
    c: MatMut<'a, T>,
    alpha: T,
    a: MatRef<'a, T>,
    b: MatRef<'a, T>,
    conj_b: bool,
}

impl<T: Element> Strip<'_, T> {
    /// Does the `HEIGHT` vectors of rows from `top` on.
    ///
    /// The real and imaginary parts of `B` have sums of their own, as if they were two real columns. The
    /// loop thus has no shuffle, and conjugation is one sign after it.
    #[inline(always)]
    fn tile<V: Lanes<T>, const HEIGHT: usize>(&mut self, zero: V, top: usize) {
        let Self { ref mut c, alpha, a, b, conj_b } = *self;
        assert!(top + HEIGHT * V::LEN <= a.nrows());
        let parts = if T::IS_COMPLEX { 2 } else { 1 };
        let last = b.ncols() - 1;
        let mut sums = [[zero; HEIGHT]; 4];
        for k in 0..a.ncols() {
            let mut x = [zero; HEIGHT];
            for h in 0..HEIGHT {
                // SAFETY: the rows were checked above, and the columns of `a` are contiguous.
                x[h] = unsafe { zero.read(a.address(0, k).add(top + h * V::LEN)) };
            }
            for s in 0..4 {
                // SAFETY: `b` has a row for each column of `a`. A narrow strip repeats its last column.
                let y = unsafe { *b.address(k, last.min(s / parts)) };
                for h in 0..HEIGHT {
                    sums[s][h] = x[h].scale_add(if s % parts == 0 { y.re() } else { y.im() }, sums[s][h]);
                }
            }
        }
        let sign = if conj_b { -T::Real::ONE } else { T::Real::ONE };
        for j in 0..4 / parts {
            if j <= last {
                for h in 0..HEIGHT {
                    let mut sum = sums[parts * j][h];
                    if T::IS_COMPLEX {
                        sum = sums[parts * j + parts - 1][h].times_i().scale_add(sign, sum);
                    }
                    // SAFETY: `c` has the rows of `a` and the columns of `b`, which are contiguous.
                    unsafe {
                        let target = c.address(0, j).add(top + h * V::LEN);
                        sum.times_add(alpha, zero.read(target)).write(target);
                    }
                }
            }
        }
    }
}

/// `y ← y + Σ weight(k) aₖ` over the columns of `a`, four to each pass over `y`.
#[inline(always)]
pub(super) fn add_columns<I: Isa, T: Element>(
    isa: I,
    y: &mut [T],
    a: MatRef<'_, T>,
    weight: impl Fn(usize) -> T,
) {
    assert_eq!(y.len(), a.nrows());
    let mut k = 0;
    while k + 4 <= a.ncols() {
        let columns = [a.col(k), a.col(k + 1), a.col(k + 2), a.col(k + 3)];
        let weights = [weight(k), weight(k + 1), weight(k + 2), weight(k + 3)];
        // SAFETY: each vector lies inside `y`, and the columns are as long.
        each_vector!(isa, T, 0..y.len(), |v, i| unsafe {
            let y = y.as_mut_ptr().add(i);
            let mut sum = v.read(y);
            for s in 0..4 {
                sum = v.read(columns[s].as_ptr().add(i)).times_add(weights[s], sum);
            }
            sum.write(y)
        });
        k += 4;
    }
    for k in k..a.ncols() {
        axpy_on(isa, y, weight(k), a.col(k));
    }
}

#[inline(always)]
fn adjoint_product_on<I: Isa, T: Element>(
    isa: I,
    mut c: MatMut<'_, T>,
    alpha: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
) {
    let ((depth, m), n) = (a.shape(), b.ncols());
    assert!(c.view().shape() == (m, n) && b.nrows() == depth && a.has_columns() && b.has_columns());
    let width = if T::IS_COMPLEX { 2 } else { 3 };
    let tiled = n - usize::from(n % width == 1);
    // Three columns of `B` stay in the first-level cache while a block of `A` passes by.
    let (block_depth, block_columns) = (4096 / size_of::<T>(), 32);
    for inner in pieces(if tiled == 0 { 0 } else { depth }, block_depth) {
        for rows in pieces(m, block_columns) {
            let a = a.block(inner.clone(), rows.clone());
            for columns in pieces(tiled, width) {
                let b = b.block(inner.clone(), columns.clone());
                let c = c.view_mut().block(rows.clone(), columns);
                if T::IS_COMPLEX {
                    add_inner_products::<I, T, 2, 2>(isa, c, alpha, a, b);
                } else {
                    add_inner_products::<I, T, 4, 3>(isa, c, alpha, a, b);
                }
            }
        }
    }
    if tiled < n {
        add_inner_products::<I, T, 4, 1>(isa, c.block(0..m, tiled..n), alpha, a, b.columns(tiled..n));
    }
}

/// `C ← C + alpha Aᴴ B` for one to `N` columns of `B`, with `M` columns of `A` at a time.
#[inline(always)]
pub(super) fn add_inner_products<I: Isa, T: Element, const M: usize, const N: usize>(
    isa: I,
    mut c: MatMut<'_, T>,
    alpha: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
) {
    assert_eq!(a.nrows(), b.nrows());
    for rows in pieces(a.ncols(), M) {
        // A tile at the edge repeats its last column.
        let (mut xs, mut ys) = ([a.col(rows.start); M], [b.col(0); N]);
        for i in 1..M {
            xs[i] = a.col((rows.start + i).min(rows.end - 1));
        }
        for j in 1..N {
            ys[j] = b.col(j.min(b.ncols() - 1));
        }
        let totals = if a.nrows() >= isa.wide::<T>().len() {
            inner_products(isa.wide::<T>(), xs, ys)
        } else {
            inner_products(isa.single::<T>(), xs, ys)
        };
        for j in 0..b.ncols() {
            for i in rows.clone() {
                c[(i, j)] += alpha * totals[j][i - rows.start];
            }
        }
    }
}

/// Every `xᴴ y`, for slices of one length that is zero or at least a vector's.
#[inline(always)]
fn inner_products<T: Element, V: Lanes<T>, const M: usize, const N: usize>(
    zero: V,
    xs: [&[T]; M],
    ys: [&[T]; N],
) -> [[T; M]; N] {
    let len = xs[0].len();
    let mut sums = [[Inner::new(zero); M]; N];
    macro_rules! add {
        ($at:expr, |$y:ident| $keep:expr) => {{
            let mut loaded = [zero; N];
            for j in 0..N {
                // SAFETY: both uses pass the start of a vector that ends within the common length.
                let $y = unsafe { zero.read(ys[j].as_ptr().add($at)) };
                loaded[j] = $keep;
            }
            for i in 0..M {
                // SAFETY: as above.
                let x = unsafe { zero.read(xs[i].as_ptr().add($at)) };
                for j in 0..N {
                    sums[j][i].add(x, loaded[j]);
                }
            }
        }};
    }
    for k in 0..len / V::LEN {
        add!(k * V::LEN, |y| y);
    }
    let rest = len % V::LEN;
    if rest > 0 {
        assert!(len >= V::LEN);
        // The last vector overlaps the one before, with the lanes already counted set to zero.
        let mut ramp = [T::ZERO; 2 * MOST_LANES];
        ramp[MOST_LANES..].fill(T::from_parts(T::Real::ONE, T::Real::ONE));
        let mask = zero.load(&ramp[MOST_LANES + rest - V::LEN..]);
        add!(len - V::LEN, |y| y.mul_parts(mask));
    }
    let mut totals = [[T::ZERO; M]; N];
    for j in 0..N {
        for i in 0..M {
            totals[j][i] = sums[j][i].total();
        }
    }
    totals
}
