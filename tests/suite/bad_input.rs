//! NaN, ∞, wrong shapes, bad parameters and absurd sizes give an error that names the argument, and change nothing.

use orthofactor::{
    Cholesky, Error, LeastSquares, Mat, MatRef, Qr, Scalar, SlidingWindow, cholesky, least_squares, qr,
};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    cholesky_refuses_what_is_not_finite,
    cholesky_refuses_wrong_shapes_and_parameters,
    qr_refuses_bad_input,
    fits_refuse_what_is_not_finite,
    fits_refuse_wrong_shapes_and_parameters,
    absurd_sizes_are_refused_at_once,
    fits_without_coefficients_keep_their_residual,
);

const NOT_FINITE: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

/// Numbers that are not finite in their real part, or only in their imaginary part.
fn poisons<T: Scalar>() -> Vec<T> {
    let imaginary = NOT_FINITE.into_iter().filter(|_| T::IS_COMPLEX).map(|x| narrow(C64::new(1.0, x)));
    NOT_FINITE.into_iter().map(scalar).chain(imaginary).collect()
}

fn with<T: Scalar>(a: &Mat<T>, place: (usize, usize), value: T) -> Mat<T> {
    let mut a = a.clone();
    a[place] = value;
    a
}

fn cholesky_refuses_what_is_not_finite<T: Scalar>() {
    let (mut source, ws) = (Source::new(1), &mut cholesky::Workspace::new());
    for n in [1, 2, 19] {
        let (a, good) = (source.definite::<T>(n), scaled(&source.matrix::<T>(n, 3), |_, _| 0.1));
        let mut chol = Cholesky::new(&a).unwrap();
        for poison in poisons::<T>() {
            for i in [0, n / 2, n - 1] {
                let mut u = with(&good, (i, 2), poison);
                let x = u.col(2).to_vec();
                let message = chol.update(&x).unwrap_err().to_string();
                assert_eq!(message, format!("entry {i} of `x` is NaN or infinite"));
                let message = chol.update_block(&u).unwrap_err().to_string();
                assert_eq!(message, format!("entry ({i}, 2) of `u` is NaN or infinite"));
                assert_eq!(chol, Cholesky::new(&a).unwrap());
                assert_refused!(chol, chol.downdate(&x), Error::NotFinite { argument: "x", .. });
                assert_refused!(chol, chol.downdate_block(&u), Error::NotFinite { argument: "v", .. });
                assert_refused!(chol, chol.modify(&u, &good), Error::NotFinite { argument: "u", .. });
                assert_refused!(chol, chol.modify(&good, &u), Error::NotFinite { argument: "v", .. });
                let longer = [&x[..], &[scalar(100.0)]].concat();
                assert_refused!(chol, chol.insert(n, &longer), Error::NotFinite { argument: "column", .. });
                assert_fails!(chol.solve(&x), Error::NotFinite { argument: "b", .. });
                assert_fails!(chol.solve_lower(&x), Error::NotFinite { argument: "b", .. });
                assert_fails!(chol.solve_lower_adjoint(&x), Error::NotFinite { argument: "b", .. });
                assert_refused!(u, chol.solve_in_place(&mut u, ws), Error::NotFinite { argument: "b", .. });
                assert_fails!(
                    Cholesky::new(&with(&a, (0, i), poison)),
                    Error::NotFinite { argument: "a", .. }
                );
                let message = Cholesky::from_lower(&with(&a, (i, 0), poison)).unwrap_err().to_string();
                assert_eq!(message, format!("entry ({i}, 0) of `l` is NaN or infinite"));
                let message = Cholesky::from_upper(&with(&a, (0, i), poison)).unwrap_err().to_string();
                assert_eq!(message, format!("entry (0, {i}) of `r` is NaN or infinite"));
            }
        }
        for alpha in NOT_FINITE {
            assert_refused!(chol, chol.scale(real::<T>(alpha)), Error::NotFinite { argument: "alpha", .. });
        }
    }
}

fn cholesky_refuses_wrong_shapes_and_parameters<T: Scalar>() {
    let (mut chol, ws) = (Cholesky::new(&Mat::<T>::identity(3)).unwrap(), &mut cholesky::Workspace::new());
    let good = Mat::<T>::zeros(3, 1);
    for len in [0, 2, 5] {
        let x = vec![T::ZERO; len];
        assert_refused!(chol, chol.update(&x), Error::Length { argument: "x", expected: 3, .. });
        assert_refused!(chol, chol.downdate(&x), Error::Length { argument: "x", expected: 3, .. });
        assert_refused!(chol, chol.insert(0, &x), Error::Length { argument: "column", expected: 4, .. });
        assert_fails!(chol.solve(&x), Error::Length { argument: "b", .. });
        assert_fails!(chol.solve_lower(&x), Error::Length { argument: "b", .. });
        assert_fails!(chol.solve_lower_adjoint(&x), Error::Length { argument: "b", .. });
        for k in [0, 3] {
            let mut u = Mat::<T>::zeros(len, k);
            assert_refused!(chol, chol.update_block(&u), Error::Shape { argument: "u", .. });
            assert_refused!(chol, chol.downdate_block(&u), Error::Shape { argument: "v", .. });
            assert_refused!(chol, chol.modify(&u, &good), Error::Shape { argument: "u", .. });
            assert_refused!(chol, chol.modify(&good, &u), Error::Shape { argument: "v", .. });
            assert_fails!(chol.solve_in_place(&mut u, ws), Error::Shape { argument: "b", .. });
        }
        let oblong = Mat::<T>::zeros(len, 3);
        assert_fails!(Cholesky::new(&oblong), Error::Shape { .. });
        assert_fails!(Cholesky::from_lower(&oblong), Error::Shape { .. });
        assert_fails!(Cholesky::from_upper(&oblong), Error::Shape { .. });
    }
    for j in [4, usize::MAX] {
        assert_refused!(chol, chol.insert(j, &[T::ONE; 4]), Error::Index { argument: "j", .. });
        assert_refused!(chol, chol.remove(j - 1), Error::Index { argument: "j", .. });
    }
    assert_refused!(chol, chol.scale(real::<T>(-1e-30)), Error::Parameter { argument: "alpha", .. });
    assert_fails!(Cholesky::<T>::zeros(0).unwrap().remove(0), Error::Index { .. });
    for unit in [1e-30, 1.0, 1e30] {
        let lopsided = matrix::<T, 2, 2>([[4.0 * unit, unit], [1.01 * unit, 4.0 * unit]]);
        assert_fails!(Cholesky::new(&lopsided), Error::NotHermitian { argument: "a", .. });
    }
}

fn qr_refuses_bad_input<T: Scalar>() {
    let (a, ws) = (Source::new(2).matrix::<T>(19, 3), &mut qr::Workspace::new());
    let qr = Qr::new(&a).unwrap();
    for poison in poisons::<T>() {
        let mut b = with(&a, (18, 2), poison);
        assert_fails!(Qr::new(&b), Error::NotFinite { argument: "a", row: Some(18), column: Some(2), .. });
        assert_fails!(qr.solve(b.col(2)), Error::NotFinite { argument: "b", row: Some(18), .. });
        assert_fails!(qr.solve_many(&b), Error::NotFinite { argument: "b", .. });
        assert_fails!(qr.apply_q(&b), Error::NotFinite { argument: "b", .. });
        assert_fails!(qr.apply_q_adjoint(&b), Error::NotFinite { argument: "b", .. });
        assert_refused!(b, qr.apply_q_in_place(&mut b, ws), Error::NotFinite { argument: "b", .. });
        assert_refused!(b, qr.apply_q_adjoint_in_place(&mut b, ws), Error::NotFinite { argument: "b", .. });
    }
    let mut b = Mat::<T>::identity(3);
    assert_fails!(qr.solve(b.col(0)), Error::Length { argument: "b", expected: 19, found: 3, .. });
    assert_fails!(qr.solve_many(&b), Error::Shape { argument: "b", .. });
    assert_fails!(qr.apply_q(&b), Error::Shape { argument: "b", .. });
    assert_refused!(b, qr.apply_q_adjoint_in_place(&mut b, ws), Error::Shape { argument: "b", .. });
}

/// A streaming fit under forgetting, which a refused row must not age, and a full window.
fn estimators<T: Scalar>(a: &Mat<T>, b: &[T]) -> (LeastSquares<T>, SlidingWindow<T>) {
    let mut ls = LeastSquares::<T>::new(a.ncols()).unwrap().forgetting(real::<T>(0.99)).unwrap();
    let mut window = SlidingWindow::new(a.ncols(), 5).unwrap();
    ls.add_rows(a, b).unwrap();
    (0..a.nrows()).for_each(|i| window.push(&row_of(a, i), b[i]).unwrap());
    (ls, window)
}

fn fits_refuse_what_is_not_finite<T: Scalar>() {
    let mut source = Source::new(3);
    let (a, b) = (source.matrix::<T>(300, 3), source.vector::<T>(300));
    let ((mut ls, mut window), mut plain) = (estimators(&a, &b), LeastSquares::new(3).unwrap());
    plain.add_rows(&a, &b).unwrap();
    let (row, mut weights) = (row_of(&a, 0), vec![real::<T>(1.0); 300]);
    for poison in poisons::<T>() {
        let (bad_a, bad_b) = (with(&a, (299, 1), poison), [&b[1..], &[poison]].concat());
        let bad_row = row_of(&bad_a, 299);
        assert_refused!(ls, ls.add(&bad_row, b[0]), Error::NotFinite { argument: "row", row: Some(1), .. });
        assert_refused!(ls, ls.add(&row, poison), Error::NotFinite { argument: "y", .. });
        assert_refused!(ls, ls.add_weighted(&bad_row, b[0], real::<T>(0.0)), Error::NotFinite { .. });
        assert_refused!(ls, ls.add_rows(&bad_a, &b), Error::NotFinite { argument: "a", row: Some(299), .. });
        assert_refused!(ls, ls.add_rows(&a, &bad_b), Error::NotFinite { argument: "b", row: Some(299), .. });
        assert_refused!(
            ls,
            ls.add_rows_weighted(&bad_a, &b, &weights),
            Error::NotFinite { argument: "a", .. }
        );
        assert_refused!(plain, plain.remove(&bad_row, b[0]), Error::NotFinite { argument: "row", .. });
        assert_refused!(plain, plain.remove(&row, poison), Error::NotFinite { argument: "y", .. });
        assert_refused!(window, window.push(&bad_row, b[0]), Error::NotFinite { argument: "row", .. });
        assert_refused!(window, window.push(&row, poison), Error::NotFinite { argument: "y", .. });
        assert_fails!(least_squares::solve(&bad_a, &b), Error::NotFinite { argument: "a", .. });
        assert_fails!(least_squares::solve(&a, &bad_b), Error::NotFinite { argument: "b", .. });
    }
    for weight in NOT_FINITE.into_iter().chain([-1.0]).map(real::<T>) {
        weights[299] = weight;
        assert_refused!(
            ls,
            ls.add_weighted(&row, b[0], weight),
            Error::NotFinite { .. } | Error::Parameter { .. }
        );
        assert_refused!(
            ls,
            ls.add_rows_weighted(&a, &b, &weights),
            Error::NotFinite { .. } | Error::Parameter { .. }
        );
        assert_refused!(
            plain,
            plain.remove_weighted(&row, b[0], weight),
            Error::NotFinite { .. } | Error::Parameter { .. }
        );
    }
}

fn fits_refuse_wrong_shapes_and_parameters<T: Scalar>() {
    let mut source = Source::new(4);
    let (a, b) = (source.matrix::<T>(9, 3), source.vector::<T>(9));
    let ((mut ls, mut window), mut plain) = (estimators(&a, &b), LeastSquares::new(3).unwrap());
    plain.add_rows(&a, &b).unwrap();
    for len in [0, 2, 4] {
        let (row, weights) = (vec![T::ONE; len], vec![real::<T>(1.0); len]);
        assert_refused!(ls, ls.add(&row, T::ONE), Error::Length { argument: "row", expected: 3, .. });
        assert_refused!(plain, plain.remove(&row, T::ONE), Error::Length { argument: "row", .. });
        assert_refused!(window, window.push(&row, T::ONE), Error::Length { argument: "row", .. });
        assert_refused!(ls, ls.add_rows(&Mat::zeros(9, len), &b), Error::Shape { argument: "a", .. });
        assert_refused!(ls, ls.add_rows(&a, &row), Error::Length { argument: "b", .. });
        assert_refused!(
            ls,
            ls.add_rows_weighted(&a, &b, &weights),
            Error::Length { argument: "weights", .. }
        );
        assert_fails!(least_squares::solve(&a, &row), Error::Length { argument: "b", .. });
    }
    assert_refused!(
        plain,
        plain.merge(&LeastSquares::new(4).unwrap()),
        Error::Length { argument: "other", .. }
    );

    let new = || LeastSquares::<T>::new(3).unwrap();
    for bad in NOT_FINITE.into_iter().chain([-1.0]).map(real::<T>) {
        assert!(new().forgetting(bad).is_err() && new().prior(bad).is_err());
    }
    assert_fails!(new().forgetting(real::<T>(0.0)), Error::Parameter { .. });
    assert_fails!(new().forgetting(real::<T>(1.001)), Error::Parameter { .. });
    assert_fails!(plain.prior(real::<T>(1.0)), Error::Parameter { .. });
    assert_fails!(SlidingWindow::<T>::new(3, 2), Error::Parameter { argument: "len", .. });
    assert_fails!(SlidingWindow::<T>::new(0, 0), Error::Parameter { argument: "len", .. });
}

fn absurd_sizes_are_refused_at_once<T: Scalar>() {
    let (mut chol, mut ls) =
        (Cholesky::new(&Mat::<T>::identity(2)).unwrap(), LeastSquares::<T>::new(2).unwrap());
    let one = [T::ONE];
    // With strides of zero, one number poses as a matrix of any size.
    let constant = |m: usize, n: usize| MatRef::from_strided(&one, m, n, 0, 0).unwrap();
    for size in [usize::MAX, usize::MAX / 2 + 1, u32::MAX as usize] {
        assert_fails!(Cholesky::<T>::zeros(size), Error::TooLarge { .. });
        assert_fails!(LeastSquares::<T>::new(size), Error::TooLarge { .. });
        assert_fails!(SlidingWindow::<T>::new(2, size), Error::TooLarge { .. });
        assert_fails!(SlidingWindow::<T>::new(size, size), Error::TooLarge { .. });
        assert_refused!(chol, chol.reserve(size, 1), Error::TooLarge { .. });
        assert_refused!(chol, chol.reserve(2, size), Error::TooLarge { .. });
        assert_refused!(ls, ls.reserve(size), Error::TooLarge { .. });
        assert_refused!(chol, chol.update_block(constant(2, size)), Error::TooLarge { .. });
        assert_refused!(ls, ls.add_rows(constant(size, 2), &one), Error::TooLarge { .. });
        assert_fails!(Cholesky::new(constant(size, size)), Error::TooLarge { .. });
        assert_fails!(Cholesky::from_lower(constant(size, size)), Error::TooLarge { .. });
        assert_fails!(Qr::new(constant(size, 2)), Error::TooLarge { .. });
        assert_fails!(Qr::new(constant(0, size)), Error::TooLarge { .. });
        assert_fails!(least_squares::solve(constant(1, size), &one), Error::TooLarge { .. });
    }
    assert_fails!(Qr::new(constant(50_000, 1)).unwrap().full_q(), Error::TooLarge { .. });
}

fn fits_without_coefficients_keep_their_residual<T: Scalar>() {
    let b = vector::<T>(&[7.0, 3.0, 4.0]);
    let (mut ls, mut window) = (LeastSquares::new(0).unwrap(), SlidingWindow::new(0, 2).unwrap());
    ls.add(&[], b[0]).unwrap();
    ls.add_rows(&Mat::zeros(2, 0), &b[1..]).unwrap();
    ls.remove(&[], b[0]).unwrap();
    b.iter().for_each(|&y| window.push(&[], y).unwrap());
    for fit in [least_squares::solve(&Mat::zeros(2, 0), &b[1..]), ls.fit(), window.fit()].map(Result::unwrap)
    {
        assert!(fit.coefficients().is_empty() && fit.standard_errors().unwrap().is_empty());
        assert_close(&column(&[fit.residual_norm()]), &matrix([[5.0]]), tol::<T>(1e-15));
    }
}
