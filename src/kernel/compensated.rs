//! Residuals in twice the working precision, from error-free products and sums.

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::Lanes;
use super::storage::Padded;
use crate::scalar::{Scalar, real};

kernels! {
    /// The residuals of the augmented system of least squares: `f = b − r − A x` and `g = −Aᴴ r`, each
    /// rounded once. The columns of `vectors` are `b`, `r`, `f` and one of scratch.
    pub(crate) fn augmented_residuals(a: &Padded<T>, x: &[T], vectors: &mut Padded<T>, g: &mut [T]) = augmented_residuals_on;
}

/// An unevaluated sum in each part.
#[derive(Clone, Copy)]
struct Double<V> {
    high: V,
    low: V,
}

impl<V: Copy> Double<V> {
    #[inline(always)]
    fn plus<T: Scalar>(self, x: V) -> Self
    where
        V: Lanes<T>,
    {
        let high = self.high + x;
        let taken = high - self.high;
        Self { high, low: self.low + ((self.high - (high - taken)) + (x - taken)) }
    }

    #[inline(always)]
    fn plus_product<T: Scalar>(self, x: V, y: V) -> Self
    where
        V: Lanes<T>,
    {
        let product = x.mul_parts(y);
        Self { high: self.high, low: self.low + x.fused_parts(y, -product) }.plus(product)
    }

    /// The sum of all parts.
    #[inline(always)]
    fn total<I: Isa, T: Element>(self, isa: I) -> T::Real
    where
        V: Lanes<T>,
    {
        let (one, mut highs) = (isa.single::<T::Real>(), [T::ZERO; 16]);
        self.high.store(&mut highs);
        let mut sum = Double { high: one, low: one.splat(self.low.sum_of_parts()) };
        for x in &highs[..V::LEN] {
            sum = sum.plus(one.splat(x.re())).plus(one.splat(x.im()));
        }
        (sum.high + sum.low).sum_of_parts()
    }
}

#[inline(always)]
fn augmented_residuals_on<I: Isa, T: Element>(
    isa: I,
    a: &Padded<T>,
    x: &[T],
    vectors: &mut Padded<T>,
    g: &mut [T],
) {
    assert!(vectors.view().shape() == (a.nrows(), 4) && x.len() == a.ncols() && g.len() == a.ncols());
    let (v, rows) = (isa.wide::<T>(), a.nrows());
    let ((a, stride), (vectors, _)) = (a.raw(), vectors.raw_mut());
    let (given, found) = vectors.split_at_mut(2 * stride);
    let ((b, r), (high, low)) = (given.split_at(stride), found.split_at_mut(stride));
    for i in (0..rows).step_by(v.len()) {
        let f = Double { high: v.load(&b[i..]), low: v }.plus(-v.load(&r[i..]));
        f.high.store(&mut high[i..]);
        f.low.store(&mut low[i..]);
    }
    for (j, (x, g)) in x.iter().zip(g).enumerate() {
        let column = &a[j * stride..][..stride];
        let (mut re, mut im) = (Double { high: v, low: v }, Double { high: v, low: v });
        for i in (0..rows).step_by(v.len()) {
            let (a, r) = (-v.load(&column[i..]), v.load(&r[i..]));
            let mut f = Double { high: v.load(&high[i..]), low: v.load(&low[i..]) };
            (f, re) = (f.plus_product(a, v.splat(x.re())), re.plus_product(a, r));
            if T::IS_COMPLEX {
                (f, im) = (f.plus_product(a.times_i(), v.splat(x.im())), im.plus_product(a.times_i(), r));
            }
            f.high.store(&mut high[i..]);
            f.low.store(&mut low[i..]);
        }
        *g = T::from_parts(
            re.total::<I, T>(isa),
            if T::IS_COMPLEX { im.total::<I, T>(isa) } else { real(0.0) },
        );
    }
    for i in (0..rows).step_by(v.len()) {
        (v.load(&high[i..]) + v.load(&low[i..])).store(&mut high[i..]);
    }
}
