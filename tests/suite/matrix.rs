//! Owned matrices and views.

use std::collections::HashSet;
use std::panic::catch_unwind;

use orthofactor::{Complex, Error, Mat, MatMut, MatRef, Scalar};

use crate::support::*;

for_all_scalars!(every_source_gives_the_same_matrix, modulus_spans_the_range);

fn every_source_gives_the_same_matrix<T: Scalar>() {
    let m = Mat::from_fn(2, 3, |i, j| scalar::<T>((3 * i + j) as f64));
    let (by_rows, by_columns) =
        (vector::<T>(&[0., 1., 2., 3., 4., 5.]), vector::<T>(&[0., 3., 1., 4., 2., 5.]));
    let mut rows = [[0., 1., 2.], [3., 4., 5.]].map(|row| row.map(scalar::<T>));
    assert_eq!((m.as_slice(), m.col(1)), (&by_columns[..], &by_columns[2..4]));
    assert_eq!(MatRef::from_row_major(&by_rows, 2, 3).unwrap().to_mat(), m);
    assert_eq!(MatRef::from_col_major(&by_columns, 2, 3).unwrap(), m.view());
    assert_eq!(MatRef::from_col_major(&by_rows, 3, 2).unwrap().transpose(), m.view());
    assert_eq!(Mat::from(rows), m);
    assert_eq!(MatMut::from(&mut rows).view(), m.view());
    assert_ne!(MatRef::from_col_major(&by_rows, 2, 3).unwrap(), m.view());
    assert_eq!(Mat::<T>::identity(2), matrix([[1.0, 0.0], [0.0, 1.0]]));
}

fn modulus_spans_the_range<T: Scalar>() {
    for size in if is_single::<T>() { [1e-35, 1.0, 5e37] } else { [1e-300, 1.0, 3e307] } {
        let found = widen(narrow::<T>(C64::new(-3.0 * size, 4.0 * size)).modulus()).re / size;
        assert!((found - if T::IS_COMPLEX { 5.0 } else { 3.0 }).abs() <= tol::<T>(2e-15));
    }
}

#[test]
fn strided_views_reach_exactly_their_entries() {
    let strides = || (-5_isize..=5).flat_map(|down| (-5_isize..=5).map(move |across| (down, across)));
    for (m, n) in [(1, 1), (1, 3), (3, 1), (2, 2), (3, 2), (2, 4)] {
        for (down, across) in strides() {
            let distance = |k: usize| (k % m) as isize * down + (k / m) as isize * across;
            let lowest = (0..m * n).map(distance).min().unwrap();
            let places: Vec<f64> = (0..m * n).map(|k| (distance(k) - lowest) as f64).collect();
            let len = places.iter().fold(0, |len, &place| len.max(place as usize + 1));
            let mut data: Vec<f64> = (0..len).map(|k| k as f64).collect();

            let view = MatRef::from_strided(&data, m, n, down, across).unwrap();
            assert_eq!(view.to_mat().as_slice(), places);
            assert_eq!(view.block(m - 1..m, n - 1..n)[(0, 0)], places[m * n - 1]);
            let short = MatRef::from_strided(&data[1..], m, n, down, across);
            assert!(matches!(short, Err(Error::Length { expected, .. }) if expected == len));

            let overlaps = (0..m * n).map(distance).collect::<HashSet<_>>().len() < m * n;
            match MatMut::from_strided(&mut data, m, n, down, across) {
                Ok(view) => assert!(!overlaps && view.view().to_mat().as_slice() == places),
                Err(error) => {
                    let interleaves = m > 1 && n > 1 && down.abs() > 1 && across.abs() > 1;
                    assert!(matches!(error, Error::Parameter { .. }) && (overlaps || interleaves));
                }
            }
        }
    }
}

#[test]
fn writes_through_blocks_and_transposes_land_in_place() {
    let mut data = [0.0; 6];
    let mut view = MatMut::from_strided(&mut data, 2, 3, -1, 2).unwrap();
    view[(0, 0)] = 1.0;
    view.view_mut().transpose().block(1..3, 1..2)[(1, 0)] = 2.0;
    assert_eq!(data, [0.0, 1.0, 0.0, 0.0, 2.0, 0.0]);
    MatMut::from_row_major(&mut data, 2, 3).unwrap()[(0, 2)] = 3.0;
    assert_eq!(data[2], 3.0);
}

#[test]
fn wrong_and_absurd_sizes_are_errors() {
    let mut data = [0.0; 6];
    assert!(matches!(MatRef::from_col_major(&data, 2, 2), Err(Error::Length { expected: 4, found: 6, .. })));
    assert!(matches!(MatMut::from_row_major(&mut data, 4, 2), Err(Error::Length { expected: 8, .. })));
    // This product wraps round to six.
    assert!(matches!(MatRef::from_row_major(&data, usize::MAX / 2 + 4, 2), Err(Error::TooLarge { .. })));
    for stride in [isize::MIN, isize::MAX] {
        assert!(MatRef::from_strided(&data, 3, 3, stride, stride).is_err());
        assert!(MatMut::from_strided(&mut data, 1, 2, stride, 1).is_ok());
    }
    assert!(MatMut::from_strided(&mut data, usize::MAX, usize::MAX, 0, 0).is_err());
}

#[test]
fn empty_shapes_keep_their_sizes() {
    for (m, n) in [(0, 0), (0, 3), (3, 0), (0, usize::MAX), (usize::MAX, 0)] {
        let a = Mat::<f64>::from_fn(m, n, |_, _| unreachable!());
        let copy = a.view().transpose().to_mat();
        assert_eq!((copy.nrows(), copy.ncols()), (n, m));
        assert_eq!(MatRef::from_strided(&[], m, n, -7, 9).unwrap(), a.view());
    }
    assert_ne!(Mat::<f64>::zeros(0, 3), Mat::zeros(3, 0));
    assert!(Mat::<f64>::zeros(0, 3).col(2).is_empty());
    assert_eq!(Mat::<f64>::identity(3).view().block(3..3, 1..3).to_mat(), Mat::zeros(0, 2));
}

#[test]
fn text_is_by_rows_and_aligned() {
    let m = Mat::from([[1.0, -2.5], [10.0, 0.25]]);
    assert_eq!(m.to_string(), "[   1  -2.5]\n[  10  0.25]");
    assert_eq!(format!("{:.1}", m.view().block(0..1, 0..2)), "[ 1.0  -2.5]");
    assert_eq!(format!("{:3}", Mat::<f32>::identity(1)), "[  1]");
    assert_eq!(format!("{m:?}"), "[[1.0, -2.5], [10.0, 0.25]]");
    assert_eq!(Mat::from([[Complex::new(1.0, -2.0)]]).to_string(), "[1-2i]");
    assert_eq!(Mat::<f64>::zeros(0, 2).to_string(), "");
}

#[test]
fn reaching_outside_panics() {
    let misuses: [fn(Mat<f64>); 8] = [
        |m| _ = m[(2, 0)],
        |m| _ = m.view()[(0, 3)],
        |mut m| m.view_mut().block(0..1, 0..1)[(1, 0)] = 1.0,
        |m| _ = m.col(3),
        |m| _ = m.view().block(0..3, 0..1),
        |m| _ = m.view().block(m.nrows()..1, 0..1),
        |mut m| _ = m.view_mut().block(0..1, 2..4),
        |_| _ = Mat::<f64>::zeros(usize::MAX, 2),
    ];
    for (k, misuse) in misuses.into_iter().enumerate() {
        assert!(catch_unwind(|| misuse(Mat::zeros(2, 3))).is_err(), "case {k} did not panic");
    }
}
