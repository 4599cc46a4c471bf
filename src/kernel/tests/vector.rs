use num_traits::{ConstOne, Float};

use super::{LENGTHS, Source, assert_near, extremes};
use crate::kernel::{axpy, dot, largest, largest_in, norm, scale};
use crate::matrix::MatRef;
use crate::scalar::{Scalar, real};

for_all_scalars!(arithmetic_matches_plain_loops, norm_spans_the_range, largest_sees_every_entry);

fn arithmetic_matches_plain_loops<T: Scalar>() {
    let mut source = Source(1);
    for n in LENGTHS {
        let (x, y, alpha) = (source.vector::<T>(n), source.vector::<T>(n), source.scalar::<T>());
        assert_near(dot(&x, &y), (0..n).map(|i| x[i].conj() * y[i]).sum(), 2.0 * n as f64);
        let (mut sum, mut scaled) = (y.clone(), x.clone());
        axpy(&mut sum, alpha, &x);
        scale(&mut scaled, alpha);
        for i in 0..n {
            assert_near(sum[i], y[i] + alpha * x[i], 4.0);
            assert_near(scaled[i], alpha * x[i], 4.0);
        }
    }
}

fn norm_spans_the_range<T: Scalar>() {
    for n in LENGTHS {
        let x = Source(2).vector::<T>(n);
        let expected = x.iter().map(|v| v.norm_sqr()).sum::<T::Real>().sqrt();
        for size in extremes::<T>().into_iter().chain([T::Real::ONE]) {
            let mut scaled = x.clone();
            scaled.iter_mut().for_each(|v| *v = v.scale(size));
            assert_near(norm(&scaled) / size, expected, n as f64);
        }
    }
}

fn largest_sees_every_entry<T: Scalar>() {
    for n in LENGTHS {
        for i in 0..2 * n {
            for planted in [-3.0, f64::NEG_INFINITY, f64::NAN] {
                let mut x = Source(3).vector::<T>(2 * n);
                let (big, small) = (real(planted), real(0.5));
                let imaginary = T::IS_COMPLEX && i % 3 == 0;
                x[i] = if imaginary { T::from_parts(small, big) } else { T::from_parts(big, small) };
                let dense = MatRef::from_col_major(&x, n, 2).unwrap();
                let reversed = MatRef::from_strided(&x, n, 2, -1, n as isize).unwrap();
                let row = dense.rows(i % n..i % n + 1);
                let views = [dense, dense.transpose(), reversed, row];
                for found in views.map(largest_in).into_iter().chain([largest(&x)]) {
                    assert!(if planted.is_finite() { found == real(3.0) } else { !found.is_finite() });
                }
            }
        }
    }
}
