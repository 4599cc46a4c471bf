//! Unitary reflectors.

use orthofactor::{Error, Householder, Mat, MatMut, Real, Scalar};

use crate::support::*;

for_all_scalars!(
    reflector_is_unitary_and_gathers_its_vector,
    every_product_matches_the_matrix_in_every_layout,
    zeros_are_harmless,
    both_ends_of_the_range_work,
    bad_input_changes_nothing,
);

/// The matrix of a linear map.
pub(crate) fn matrix_of<T: Scalar>(n: usize, apply: impl Fn(&mut [T])) -> Mat<C64> {
    let mut h = Mat::<T>::identity(n);
    (0..n).for_each(|j| apply(h.col_mut(j)));
    wide(&h)
}

/// `(r, 0, …, 0)`.
pub(crate) fn gathered(n: usize, r: f64) -> Mat<C64> {
    Mat::from_fn(n, 1, |i, _| if i == 0 { r.into() } else { C64::ZERO })
}

/// Asserts that `apply` turns `a` into `expected`, whether `a` lies by columns, by rows or scattered.
#[track_caller]
pub(crate) fn assert_in_every_layout<T: Scalar>(a: &Mat<T>, expected: &Mat<C64>, apply: impl Fn(MatMut<T>)) {
    let (m, n) = (a.nrows(), a.ncols());
    for (down, across) in [(1, m as isize + 1), (n as isize + 1, 1), (-2, 2 * m as isize)] {
        let mut data = vec![T::ZERO; 2 * (m + 1) * (n + 1)];
        let mut view = MatMut::from_strided(&mut data, m, n, down, across).unwrap();
        (0..m * n).for_each(|k| view[(k % m, k / m)] = a[(k % m, k / m)]);
        apply(view.view_mut());
        assert_close(&wide(&view), expected, tol::<T>(2e-15));
    }
}

fn assert_gathers<T: Scalar>(x: &[T]) {
    let (h, r) = Householder::new(x).unwrap();
    let (n, length) = (x.len(), frobenius(&column(x)));
    assert!((r.into_f64() - length).abs() <= tol::<T>(1e-15) * length);
    let mut y = x.to_vec();
    h.apply(&mut y);
    assert_close(&column(&y), &gathered(n, length), tol::<T>(1e-15));
    h.apply_adjoint(&mut y);
    assert_close(&column(&y), &column(x), tol::<T>(2e-15));
    assert_close(&outer(&matrix_of(n, |y| h.apply(y))), &Mat::identity(n), tol::<T>(1e-15));
}

fn reflector_is_unitary_and_gathers_its_vector<T: Scalar>() {
    let mut source = Source::new(1);
    for n in [1, 2, 3, 9, 37] {
        let mut x = source.vector::<T>(n);
        for factor in [1.0, -1.0, 1e9, -1.0, 1e-18] {
            x[0] *= scalar(factor);
            assert_gathers(&x);
        }
    }
}

fn every_product_matches_the_matrix_in_every_layout<T: Scalar>() {
    let mut source = Source::new(2);
    for (n, count) in [(1, 3), (2, 1), (5, 0), (7, 5), (19, 131)] {
        let (h, _) = Householder::new(&source.vector::<T>(n)).unwrap();
        let dense = matrix_of(h.dim(), |y| h.apply(y));
        let (a, b) = (source.matrix::<T>(n, count), source.matrix::<T>(count, n));
        assert_in_every_layout(&a, &product(&dense, &wide(&a)), |a| h.apply_left(a));
        assert_in_every_layout(&a, &product(&adjoint(&dense), &wide(&a)), |a| h.apply_adjoint_left(a));
        assert_in_every_layout(&b, &product(&wide(&b), &dense), |b| h.apply_right(b));
        assert_in_every_layout(&b, &product(&wide(&b), &adjoint(&dense)), |b| h.apply_adjoint_right(b));
    }
}

fn zeros_are_harmless<T: Scalar>() {
    assert_gathers(&vector::<T>(&[0.0, 1.0]));
    assert_gathers(&vector::<T>(&[-2.0, 0.0, 0.0]));
    for first in [0.0, 3.0] {
        let (h, r) = Householder::new(&vector::<T>(&[first, 0.0, 0.0])).unwrap();
        assert_eq!((r.into_f64(), matrix_of(3, |y| h.apply(y))), (first, Mat::identity(3)));
    }
}

fn both_ends_of_the_range_work<T: Scalar>() {
    let (huge, small, tiny) = if is_single::<T>() { (2e38, 1e-30, 3e-45) } else { (1e308, 1e-290, 1e-323) };
    for size in [huge, small] {
        assert_gathers(&vector::<T>(&[1.2 * size, 0.9 * size]));
    }
    // A subnormal length has few digits, and the reflector must not be made from it.
    let (h, _) = Householder::new(&vector::<T>(&[tiny, tiny, -tiny])).unwrap();
    let mut y = vector::<T>(&[1.0, 1.0, -1.0]);
    h.apply(&mut y);
    assert_close(&column(&y), &gathered(3, 3.0_f64.sqrt()), tol::<T>(1e-15));
}

fn bad_input_changes_nothing<T: Scalar>() {
    let (mut h, _) = Householder::new(&vector::<T>(&[1.0, 2.0, 2.0])).unwrap();
    let (before, huge) = (h.clone(), if is_single::<T>() { 3e38 } else { 1.7e308 });
    assert!(matches!(h.set(&[]), Err(Error::Parameter { argument: "x", .. })));
    assert!(matches!(h.set(&vector(&[1.0, f64::NAN])), Err(Error::NotFinite { row: Some(1), .. })));
    assert!(matches!(h.set(&vector(&[huge, huge])), Err(Error::Overflow { .. })));
    assert_eq!(h, before);
    let x = vector::<T>(&[3.0, 4.0]);
    assert_eq!(h.set(&x), Ok(real::<T>(5.0)));
    assert_eq!(h, Householder::new(&x).unwrap().0);
}

#[test]
#[should_panic(expected = "needs a row for each entry")]
fn a_wrong_shape_panics() {
    Householder::new(&[3.0, 4.0]).unwrap().0.apply_left(&mut Mat::zeros(3, 2));
}
