//! Moving a row and column of a Cholesky factor.

use orthofactor::cholesky::{Triangle, Workspace, shift_in_place};
use orthofactor::{Cholesky, Error, Mat, Real, Scalar};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    shift_gives_the_factor_of_the_moved_matrix,
    singular_factors_shift,
    bad_shifts_change_nothing
);

fn moved(l: &Mat<C64>, from: usize, to: usize) -> Mat<C64> {
    let mut order: Vec<_> = (0..l.nrows()).filter(|&i| i != from).collect();
    order.insert(to, from);
    Mat::from_fn(l.nrows(), l.ncols(), |i, j| l[(order[i], j)])
}

fn shift_gives_the_factor_of_the_moved_matrix<T: Scalar>() {
    let (mut source, ws) = (Source::new(1), &mut Workspace::new());
    let extremes = if is_single::<T>() { [1.0, 1e-30, 1e37] } else { [1.0, 1e-300, 1e306] };
    for (n, size) in orders().skip(1).flat_map(|n| extremes.map(|size| (n, size))) {
        let l = lower_factor::<T>(&mut source, n, 0);
        for (from, to) in [(0, n - 1), (n - 1, 0), (source.below(n), source.below(n))] {
            let (expected, mut l) = (factor_of(&moved(&wide(&l), from, to)), scaled(&l, |_, _| size));
            let (mut chol, mut r) = (Cholesky::from_lower(&l).unwrap(), narrowed::<T>(&adjoint(&wide(&l))));
            chol.shift(from, to).unwrap();
            shift_in_place(Triangle::Lower, &mut l, from, to, ws).unwrap();
            shift_in_place(Triangle::Upper, &mut r, from, to, ws).unwrap();
            for found in [lower(&chol), wide(&l), adjoint(&wide(&r))] {
                assert_close(&scaled(&found, |_, _| 1.0 / size), &expected, tol::<T>(1e-14));
            }
        }
    }
}

fn singular_factors_shift<T: Scalar>() {
    let mut source = Source::new(2);
    for _ in 0..300 {
        let l =
            Mat::from_fn(6, 6, |i, j| if i < j || source.below(2) == 0 { T::ZERO } else { source.normal() });
        let (mut chol, from, to) = (Cholesky::from_lower(&l).unwrap(), source.below(6), source.below(6));
        chol.shift(from, to).unwrap();
        assert_close(&outer(&lower(&chol)), &outer(&moved(&wide(&l), from, to)), tol::<T>(1e-14));
    }
}

fn bad_shifts_change_nothing<T: Scalar>() {
    let big = 0.9 * <T::Real as num_traits::Float>::max_value().into_f64();
    let mut chol = Cholesky::from_lower(&matrix::<T, 2, 2>([[1.0, 0.0], [big, big]])).unwrap();
    assert_refused!(chol, chol.shift(2, 0), Error::Index { argument: "from", .. });
    assert_refused!(chol, chol.shift(0, usize::MAX), Error::Index { argument: "to", .. });
    assert_refused!(chol, chol.shift(1, 0), Error::Overflow { .. });
}
