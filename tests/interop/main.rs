//! The matrices of nalgebra, ndarray and faer as arguments and results, and comparisons through approx.

use approx::{abs_diff_eq, assert_abs_diff_eq, relative_eq, ulps_eq};
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, Dyn, Matrix2x3, Matrix3, Vector3};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use orthofactor::cholesky::{Triangle, Workspace, update_in_place};
use orthofactor::{Complex, Error, Givens, Hyperbolic, Mat, MatMut, MatRef};

fn entry(i: usize, j: usize) -> f64 {
    (10 * i + j) as f64
}

/// Asserts that a view has this shape, and its entries at these addresses.
#[track_caller]
fn assert_lies_at(view: MatRef<'_, f64>, shape: (usize, usize), at: impl Fn(usize, usize) -> *const f64) {
    assert_eq!((view.nrows(), view.ncols()), shape);
    for (i, j) in ndarray::indices(shape) {
        assert_eq!(&raw const view[(i, j)], at(i, j), "at ({i}, {j})");
    }
}

#[test]
fn foreign_matrices_are_viewed_where_they_lie() {
    let m = Matrix2x3::from_fn(entry);
    assert_lies_at((&m).into(), (2, 3), |i, j| &m[(i, j)]);
    let m = DMatrix::from_fn(7, 5, entry);
    assert_lies_at((&m).into(), (7, 5), |i, j| &m[(i, j)]);
    assert_lies_at(m.view_with_steps((1, 0), (2, 3), (2, 1)).into(), (2, 3), |i, j| &m[(1 + 3 * i, 2 * j)]);

    let a = Array2::from_shape_fn((7, 5), |(i, j)| entry(i, j));
    assert_lies_at((&a).into(), (7, 5), |i, j| &a[(i, j)]);
    assert_lies_at((&*a).into(), (7, 5), |i, j| &a[(i, j)]);
    assert_lies_at(a.slice(s![..;-2, 1..;3]).into(), (4, 2), |i, j| &a[(6 - 2 * i, 1 + 3 * j)]);
    assert_lies_at(a.row(2).broadcast((3, 5)).unwrap().into(), (3, 5), |_, j| &a[(2, j)]);

    let f = faer::Mat::from_fn(7, 5, entry);
    assert_lies_at((&f).into(), (7, 5), |i, j| &f[(i, j)]);
    assert_lies_at(f.as_ref().reverse_rows().transpose().into(), (5, 7), |i, j| &f[(6 - j, i)]);
}

#[test]
fn views_convert_back_without_a_copy() {
    let mut data: Vec<f64> = (0..40).map(f64::from).collect();
    for (m, n) in [(3, 4), (1, 4), (3, 1), (0, 4), (3, 0), (0, 0)] {
        for (down, across) in [(1, 3), (9, 2), (-1, 5), (2, -7), (-8, -1), (0, 1)] {
            let view = MatRef::from_strided(&data, m, n, down, across).unwrap();
            let (a, f) = (ArrayView2::from(view), faer::MatRef::from(view));
            assert_lies_at(view, a.dim(), |i, j| &a[(i, j)]);
            assert_lies_at(view, f.shape(), |i, j| &f[(i, j)]);
            let copy = view.to_mat();
            assert_eq!(MatRef::from(&DMatrix::from(view)), view);
            assert_eq!(MatRef::from(&Array2::from(view)), view);
            assert_eq!(MatRef::from(&faer::Mat::from(copy.clone())), view);

            let forwards = m * n == 0 || ((down > 0 || m == 1) && (across > 0 || n == 1));
            match DMatrixView::<f64, Dyn, Dyn>::try_from(view) {
                Ok(v) => {
                    assert!(forwards && v.iter().eq(copy.as_slice()));
                    assert_lies_at(view, v.shape(), |i, j| &v[(i, j)]);
                }
                Err(error) => assert!(!forwards && matches!(error, Error::Parameter { .. })),
            }
            if down == 0 {
                continue;
            }

            let mut view = MatMut::from_strided(&mut data, m, n, down, across).unwrap();
            let mut a = ArrayViewMut2::from(view.view_mut());
            a.indexed_iter_mut().for_each(|((i, j), x)| *x = entry(i, j));
            assert_eq!(view.view(), Mat::from_fn(m, n, entry).view());
            let mut f = faer::MatMut::from(view.view_mut());
            ndarray::indices((m, n)).into_iter().for_each(|(i, j)| f[(i, j)] += i as f64);
            assert_eq!(view.view(), Mat::from_fn(m, n, |i, j| entry(i, j) + i as f64).view());
            if forwards {
                let mut v = DMatrixViewMut::<f64, Dyn, Dyn>::try_from(view.view_mut()).unwrap();
                v.iter_mut().zip(copy.as_slice()).for_each(|(x, old)| *x = *old);
                assert_eq!(view.view(), copy.view());
            }
        }
    }
}

#[test]
fn owned_matrices_hand_over_their_memory() {
    let (first, second) = (Mat::from_fn(3, 2, entry), Mat::from_fn(3, 2, entry));
    let addresses = (&raw const first[(1, 1)], &raw const second[(1, 1)]);
    let (m, a) = (DMatrix::from(first), Array2::from(second));
    assert_eq!((&raw const m[(1, 1)], &raw const a[(1, 1)]), addresses);
}

#[test]
fn foreign_factors_are_updated_in_place() {
    let c = Complex::new;
    let b = Matrix3::from_fn(|i, j| c(entry(i, j).sin(), entry(j, i).cos()));
    let (a, x) =
        (b * b.adjoint() + Matrix3::identity(), Vector3::new(c(1.0, 2.0), c(0.5, -1.0), c(-3.0, 0.0)));
    let (before, after) =
        (a.cholesky().unwrap().unpack(), (a + x * x.adjoint()).cholesky().unwrap().unpack());
    let update = |mut l: MatMut<'_, Complex<f64>>| {
        ndarray::indices((3, 3)).into_iter().for_each(|at| l[at] = before[at]);
        update_in_place(Triangle::Lower, l, x.as_slice(), &mut Workspace::new()).unwrap();
    };
    let check = |l: MatRef<'_, Complex<f64>>| assert_abs_diff_eq!(l, MatRef::from(&after), epsilon = 1e-14);

    let mut m = Matrix3::zeros();
    update((&mut m).into());
    check((&m).into());
    let mut m = DMatrix::zeros(6, 7);
    update(m.view_with_steps_mut((1, 0), (3, 3), (1, 2)).into());
    check(m.view_with_steps((1, 0), (3, 3), (1, 2)).into());
    assert_eq!(m.iter().filter(|x| **x != c(0.0, 0.0)).count(), 6);

    let mut a = Array2::zeros((6, 3));
    update(a.slice_mut(s![..;-2, ..;-1]).into());
    check(a.slice(s![..;-2, ..;-1]).into());
    let mut a = Array2::zeros((3, 3)).into_shared();
    let twin = a.clone();
    update((&mut a).into());
    check((&a).into());
    assert!(twin.iter().all(|x| *x == c(0.0, 0.0)));

    let mut f = faer::Mat::from_fn(3, 3, |_, _| c(0.0, 0.0));
    update((&mut f).into());
    check((&f).into());
    update(f.as_mut().reverse_cols_mut().into());
    check(f.as_ref().reverse_cols().into());
}

#[test]
fn approx_compares_shapes_and_every_entry() {
    let with = |x: f64| Mat::from([[1.0, 2.0], [3.0, x]]);
    let (a, b) = (with(1e6), with(1e6 + 1e-3));
    assert!(abs_diff_eq!(a, b, epsilon = 2e-3) && !abs_diff_eq!(a, b, epsilon = 5e-4));
    assert!(relative_eq!(a, b, max_relative = 2e-9) && !relative_eq!(a, b, max_relative = 5e-10));
    assert!(ulps_eq!(a, with(1e6_f64.next_up())) && !ulps_eq!(a.view(), b.view()));
    assert!(!relative_eq!(with(f64::NAN), with(f64::NAN)) && !relative_eq!(a, with(f64::INFINITY)));
    assert!(relative_eq!(with(f64::INFINITY), with(f64::INFINITY)));
    assert!(!abs_diff_eq!(Mat::<f64>::zeros(2, 3), Mat::zeros(3, 2)));

    let z = |re: f32, im: f32| Mat::from([[Complex::new(re, im)]]);
    assert!(relative_eq!(z(1e6, 0.0), z(1e6, 0.01)) && !relative_eq!(z(1e6, 0.0), z(1e6, 1.0)));
    assert!(!relative_eq!(z(f32::MAX, f32::MAX), z(f32::MAX, 0.0)) && !ulps_eq!(z(1.0, 1.0), z(1.0, 2.0)));

    let g = Givens::new(3.0, 4.0).0;
    assert!(abs_diff_eq!(g, Givens::from_cos_sin(0.6, 0.8).unwrap()) && !abs_diff_eq!(g, g.adjoint()));
    let h = |f: f64, g: f64| Hyperbolic::new(f, g).unwrap().0;
    assert!(ulps_eq!(h(5.0, 3.0), h(0.5, 0.3)) && !ulps_eq!(h(5.0, 3.0), h(5.0, 4.0)));
}
