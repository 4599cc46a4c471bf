use alloc::vec;

use num_traits::{ConstOne, ConstZero, Float};

use super::{LENGTHS, Source, assert_all_near, assert_near, extremes};
use crate::kernel::{factorize, row_norms, solve_lower, solve_lower_adjoint};
use crate::matrix::Mat;
use crate::scalar::{Scalar, real};

for_all_scalars!(
    solves_undo_products,
    solves_accept_subnormal_pivots,
    factorize_recovers_the_factor_at_any_scale,
    factorize_names_the_first_bad_pivot,
    row_norms_span_the_range,
);

fn nan<T: Scalar>() -> T {
    T::from_real(T::Real::nan())
}

/// The lower triangle of `L Lᴴ`.
fn square<T: Scalar>(l: &Mat<T>) -> Mat<T> {
    let entry = |i, j| (0..=j).map(|k| l[(i, k)] * l[(j, k)].conj()).sum();
    Mat::from_fn(l.nrows(), l.nrows(), |i, j| if i < j { T::ZERO } else { entry(i, j) })
}

fn solves_undo_products<T: Scalar>() {
    let mut source = Source(6);
    for n in LENGTHS {
        let l = source.lower::<T>(n, n, nan());
        for count in [0, 1, 2, 7] {
            let x = source.matrix::<T>(n, count);
            let mut b = Mat::from_fn(n, count, |i, j| (0..=i).map(|k| l[(i, k)] * x[(k, j)]).sum());
            solve_lower(l.view(), b.view_mut());
            assert_all_near(b.view(), x.view(), 32.0);
            let mut b = Mat::from_fn(n, count, |i, j| (i..n).map(|k| l[(k, i)].conj() * x[(k, j)]).sum());
            solve_lower_adjoint(l.view(), b.view_mut());
            assert_all_near(b.view(), x.view(), 32.0);
        }
    }
}

fn solves_accept_subnormal_pivots<T: Scalar>() {
    let tiny = T::from_real(T::Real::min_positive_value() / real(64.0));
    let l = Mat::from_fn(11, 11, |i, j| if i == j { tiny } else { T::ZERO });
    for solve in [solve_lower::<T>, solve_lower_adjoint::<T>] {
        for count in [1, 3] {
            let mut b = Mat::from_fn(11, count, |_, _| tiny);
            solve(l.view(), b.view_mut());
            assert!(b.as_slice().iter().all(|&x| x == T::ONE));
        }
    }
}

fn factorize_recovers_the_factor_at_any_scale<T: Scalar>() {
    for n in LENGTHS {
        let l = Source(7).lower(n, n, T::ZERO);
        for size in extremes::<T>().into_iter().chain([T::Real::ONE]) {
            let mut a = square(&l);
            a.view_mut().map(|x| x.scale(size));
            assert_eq!(factorize(a.view_mut()), Ok(()));
            a.view_mut().map(|x| x.unscale(size.sqrt()));
            assert_all_near(a.view(), l.view(), 32.0);
            for j in 0..n {
                assert!(a[(j, j)].im() == T::Real::ZERO && a.col(j)[..j].iter().all(|&x| x == T::ZERO));
            }
        }
    }
}

fn factorize_names_the_first_bad_pivot<T: Scalar>() {
    let a = square(&Source(8).lower(41, 41, T::ZERO));
    for j in [0, 3, 4, 31, 32, 40] {
        for bad in [T::ZERO, -T::ONE, nan()] {
            let mut a = a.clone();
            a[(j, j)] = bad;
            assert_eq!(factorize(a.view_mut()), Err(j));
        }
    }
    // The last pivot is exactly `excess · ε`, and its diagonal entry has been through an earlier panel.
    for (excess, expected) in [(2.0, Err(40)), (3.0, Ok(()))] {
        let mut a = Mat::<T>::identity(41);
        a[(40, 0)] = T::ONE;
        a[(40, 40)] += T::from_real(T::Real::epsilon() * real(excess));
        assert_eq!(factorize(a.view_mut()), expected);
    }
}

fn row_norms_span_the_range<T: Scalar>() {
    let [tiny, huge] = extremes::<T>();
    let sizes = [T::Real::ONE, tiny, huge, T::Real::ZERO];
    for m in LENGTHS {
        for n in [m, m / 2] {
            let l = Source(9).lower::<T>(m, n, nan());
            let mut norms = vec![T::Real::nan(); m];
            row_norms(Mat::from_fn(m, n, |i, j| l[(i, j)].scale(sizes[i % 4])).view(), &mut norms);
            for i in 0..m {
                let plain = (0..n.min(i + 1)).map(|j| l[(i, j)].norm_sqr()).sum::<T::Real>().sqrt();
                let (expected, unit) = (plain * sizes[i % 4], sizes[i % 4].max(tiny));
                assert_near(norms[i] / unit, expected / unit, 8.0);
            }
        }
    }
}
