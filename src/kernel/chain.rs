//! Rotates one vector against many columns in turn.
//!
//! The vector's cosines are kept aside as one factor, so an entry costs three multiplications; and four columns
//! share each pass over the vector.

use num_traits::{ConstOne, Float};

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector, unrolled};
use super::vector::scale_on;
use crate::matrix::MatMut;
use crate::scalar::{Scalar, real};

/// With `y` the column `from`: column `to` becomes `c y + s x`, and `x` becomes `c x − s̄ y`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link<T: Scalar> {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) c: T::Real,
    pub(crate) s: T,
}

kernels! {
    /// Applies the links in order. The entries of `q` and `x` are at most about one, and no `c` is negative.
    pub(crate) fn chain(q: MatMut<'_, T>, x: &mut [T], links: &[Link<T>]) = chain_on;
}

#[inline(always)]
fn chain_on<I: Isa, T: Element>(isa: I, mut q: MatMut<'_, T>, x: &mut [T], mut links: &[Link<T>]) {
    assert!(q.view().has_columns() && q.nrows() == x.len());
    assert!(links.iter().all(|link| link.from.max(link.to) < q.ncols()));
    // The true vector is `factor · x`.
    let (mut factor, least) = (T::Real::ONE, T::Real::min_positive_value().sqrt());
    let (len, x_at) = (x.len(), x.as_mut_ptr());
    while let Some(link) = links.first() {
        let whole = links
            .first_chunk::<4>()
            .filter(|four| factor * four[0].c * four[1].c * four[2].c * four[3].c > least);
        if let Some(four) = whole {
            let steps: [_; 4] = unrolled!(|a| {
                let (link, before) = (four[a], factor);
                factor *= link.c;
                (
                    q.address(0, link.from),
                    q.address(0, link.to),
                    link.c,
                    link.s.scale(before),
                    -link.s.conj().unscale(factor),
                )
            });
            // SAFETY: each vector lies inside `x`, and so inside the columns, which the asserts have checked.
            each_vector!(isa, T, 0..len, |v, i| unsafe {
                let mut x = v.read(x_at.add(i));
                for (from, to, c, take, give) in steps {
                    let y = v.read(from.add(i));
                    x.times_add(take, y.scale(c)).write(to.add(i));
                    x = y.times_add(give, x);
                }
                x.write(x_at.add(i))
            });
            links = &links[4..];
        } else {
            // A plain rotation, which also brings the vector back to its true size.
            let (from, to) = (q.address(0, link.from), q.address(0, link.to));
            let (c, take, keep, give) = (link.c, link.s.scale(factor), link.c * factor, -link.s.conj());
            // SAFETY: as above.
            each_vector!(isa, T, 0..len, |v, i| unsafe {
                let (x, y) = (v.read(x_at.add(i)), v.read(from.add(i)));
                x.times_add(take, y.scale(c)).write(to.add(i));
                y.times_add(give, x.scale(keep)).write(x_at.add(i))
            });
            (factor, links) = (real(1.0), &links[1..]);
        }
    }
    if factor != T::Real::ONE {
        scale_on(isa, x, T::from_real(factor));
    }
}
