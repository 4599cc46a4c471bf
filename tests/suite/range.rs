//! Entries near 1e±300 (1e±35 in single precision), whose squares overflow or underflow.
//!
//! Units are powers of two, so a problem in any units has exactly the answer of the plain one.

use orthofactor::cholesky::{self, Triangle};
use orthofactor::{Cholesky, Error, Fit, LeastSquares, Mat, Qr, Real, Scalar, SlidingWindow, least_squares};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    folds_work_in_any_units,
    folds_join_opposite_extremes,
    matrices_at_the_extremes_are_factored_and_solved,
    results_just_below_overflow_are_computed,
    overflowing_factors_are_refused,
    overflowing_solutions_are_refused,
    qr_works_in_any_units,
    fits_work_in_any_units,
    faded_prior_stays_out_of_a_tiny_residual,
    overflowing_fits_are_refused,
);

fn huge<T: Scalar>() -> f64 {
    2.0_f64.powi(if is_single::<T>() { 116 } else { 996 })
}

fn largest<T: Scalar>() -> f64 {
    if is_single::<T>() { f32::MAX.into() } else { f64::MAX }
}

/// Cycles of units for the variables: each extreme, where squares only just leave the range, and mixtures.
fn unit_cycles<T: Scalar>() -> [[f64; 3]; 8] {
    let (big, edge) = (huge::<T>(), 2.0_f64.powi(if is_single::<T>() { 62 } else { 510 }));
    let (small, low) = (1.0 / big, 1.0 / edge / 256.0);
    [
        [big; 3],
        [small; 3],
        [edge; 3],
        [low; 3],
        [big, small, 1.0],
        [small, big, small],
        [1.0, 1.0, big],
        [1.0, 1.0, small],
    ]
}

fn folds_work_in_any_units<T: Scalar>() {
    let mut source = Source::new(1);
    let mut worst = 0.0;
    for (n, k) in [(1, 1), (2, 2), (3, 5), (9, 3), (20, 17), (67, 5), (33, 130)] {
        let l = lower_factor::<T>(&mut source, n, k);
        let (u, v) = (source.matrix::<T>(n, k), source.matrix::<T>(n, 1));
        let [with_u, with_v] = [&u, &v].map(|g| factor_of(&wide(&beside(&l, g))));
        let shorter = factor_of(&rows_of(&wide(&l), 1..n));
        for units in unit_cycles::<T>() {
            let [start, u, v] = [&l, &u, &v].map(|g| scaled(g, |i, _| units[i % 3]));
            let mut check = |found: Mat<C64>, expected: &Mat<C64>, first: usize| {
                let error = error(&scaled(&found, |i, _| 1.0 / units[(i + first) % 3]), expected);
                assert!(error <= tol::<T>(1e-13), "error {error:e} at n = {n}, k = {k} in units {units:?}");
                worst = worse(worst, error);
            };
            let mut chol = Cholesky::from_lower(&start).unwrap();
            chol.update(v.col(0)).unwrap();
            check(lower(&chol), &with_v, 0);
            chol.modify(&u, &v).unwrap();
            check(lower(&chol), &with_u, 0);
            chol.downdate_block(&u).unwrap();
            check(lower(&chol), &wide(&l), 0);
            chol.update_block(&beside(&u, &v)).unwrap();
            chol.downdate(v.col(0)).unwrap();
            check(lower(&chol), &with_u, 0);

            let mut chol = Cholesky::from_lower(&start).unwrap();
            chol.remove(0).unwrap();
            check(lower(&chol), &shorter, 1);

            let (mut r, ws) = (narrowed::<T>(&adjoint(&wide(&start))), &mut cholesky::Workspace::new());
            cholesky::update_in_place(Triangle::Upper, &mut r, v.col(0), ws).unwrap();
            cholesky::modify_in_place(Triangle::Upper, &mut r, &u, &v, ws).unwrap();
            check(adjoint(&wide(&r)), &with_u, 0);
        }
    }
    assert_figure::<T>("folds at the ends of the range", worst, tol::<T>(1e-13));
}

fn folds_join_opposite_extremes<T: Scalar>() {
    let mut source = Source::new(2);
    let (big, small) = (huge::<T>(), 1.0 / huge::<T>());
    for n in [1, 3, 18] {
        let (l, u) = (lower_factor::<T>(&mut source, n, 0), source.matrix::<T>(n, 2 * n + 3));
        for (old, new) in [(small, big), (1.0, big), (small, 1.0)] {
            let mut singly = Cholesky::from_lower(&scaled(&l, |_, _| old)).unwrap();
            let (mut at_once, added) = (singly.clone(), scaled(&u, |_, _| new));
            (0..u.ncols()).for_each(|j| singly.update(added.col(j)).unwrap());
            at_once.update_block(&added).unwrap();
            for chol in [singly, at_once] {
                assert_close(
                    &scaled(&lower(&chol), |_, _| 1.0 / new),
                    &factor_of(&wide(&u)),
                    tol::<T>(1e-13),
                );
            }

            let mut chol = Cholesky::from_lower(&scaled(&l, |_, _| new)).unwrap();
            let negligible = scaled(&u, |_, _| old);
            chol.update(negligible.col(0)).unwrap();
            chol.downdate(negligible.col(1)).unwrap();
            chol.update_block(&negligible).unwrap();
            chol.downdate_block(&negligible).unwrap();
            assert_close(&scaled(&lower(&chol), |_, _| 1.0 / new), &wide(&l), tol::<T>(1e-14));

            let mut chol = Cholesky::from_lower(&scaled(&l, |_, _| old)).unwrap();
            assert_refused!(chol, chol.downdate(added.col(0)), Error::NotPositiveDefinite { .. });
            assert_refused!(chol, chol.downdate_block(&added), Error::NotPositiveDefinite { .. });
        }
    }
}

fn matrices_at_the_extremes_are_factored_and_solved<T: Scalar>() {
    let mut source = Source::new(3);
    for n in [1, 4, 19, 67] {
        let (a, b) = (source.definite::<T>(n), source.matrix::<T>(n, 1));
        let l = reference_cholesky(&wide(&a));
        let log_det: f64 = (0..n).map(|i| 2.0 * l[(i, i)].re.ln()).sum();
        for units in unit_cycles::<T>() {
            let root = |i: usize| units[i % 3].sqrt();
            let extreme = scaled(&a, |i, j| root(i) * root(j));
            let mut chol = Cholesky::new(&extreme).unwrap();
            assert_close(&scaled(&lower(&chol), |i, _| 1.0 / root(i)), &l, tol::<T>(1e-13));
            chol.remove(n / 2).unwrap();
            chol.insert(n / 2, extreme.col(n / 2)).unwrap();
            assert_close(&scaled(&lower(&chol), |i, _| 1.0 / root(i)), &l, tol::<T>(1e-13));
            let x = column(&chol.solve(scaled(&b, |i, _| root(i)).col(0)).unwrap());
            assert_close(&product(&wide(&a), &scaled(&x, |i, _| root(i))), &wide(&b), tol::<T>(1e-13));

            let inverse = scaled(&wide(&chol.inverse().unwrap()), |i, j| root(i) * root(j));
            assert_close(&product(&wide(&a), &inverse), &Mat::identity(n), tol::<T>(1e-13));

            // Here the factor itself is at the extremes, so that its matrix could not be stored.
            let chol = Cholesky::from_lower(&narrowed::<T>(&scaled(&l, |i, _| units[i % 3]))).unwrap();
            let x = column(&chol.solve_lower(scaled(&b, |i, _| units[i % 3]).col(0)).unwrap());
            assert_close(&product(&l, &x), &wide(&b), tol::<T>(1e-13));
            let expected = log_det + (0..n).map(|i| 2.0 * units[i % 3].ln()).sum::<f64>();
            assert!(
                (chol.log_det().into_f64() - expected).abs() <= tol::<T>(1e-14) * n as f64 * huge::<T>().ln()
            );
        }
    }
}

fn results_just_below_overflow_are_computed<T: Scalar>() {
    // In double precision, 1.2e308 and 0.9e308 give 1.5e308.
    let unit = largest::<T>() / 6.0;
    let in_units = |a: Mat<C64>| Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / unit);
    let bound = tol::<T>(1e-15);
    let mut chol = Cholesky::from_lower(&matrix::<T, 2, 2>([[4.0 * unit, 0.0], [4.0 * unit, unit]])).unwrap();
    let (start, x) = (in_units(lower(&chol)), vector::<T>(&[3.0 * unit, 3.0 * unit]));
    let (sum, quarters) =
        (matrix([[5.0, 0.0], [5.0, 1.0]]), Mat::from_fn(2, 4, |_, _| scalar::<T>(1.5 * unit)));
    chol.update(&x).unwrap();
    assert_close(&in_units(lower(&chol)), &sum, bound);
    chol.downdate(&x).unwrap();
    assert_close(&in_units(lower(&chol)), &start, 2.0 * bound);
    chol.update_block(&quarters).unwrap();
    assert_close(&in_units(lower(&chol)), &sum, 3.0 * bound);
    chol.downdate_block(&quarters).unwrap();
    assert_close(&in_units(lower(&chol)), &start, 4.0 * bound);

    let qr = Qr::new(&matrix::<T, 2, 2>([[4.0 * unit, 4.0 * unit], [3.0 * unit, 3.0 * unit]])).unwrap();
    assert_close(&in_units(wide(&qr.r())), &matrix([[5.0, 5.0], [0.0, 0.0]]), bound);
    let qr = Qr::new(&matrix::<T, 2, 1>([[4.0 * unit], [3.0 * unit]])).unwrap();
    assert_close(&in_units(wide(&qr.r())), &matrix([[5.0]]), bound);
    assert_close(&wide(&qr.q()), &matrix([[0.8], [0.6]]), bound);
    let turned = qr.apply_q_adjoint(&matrix::<T, 2, 1>([[4.0 * unit], [3.0 * unit]])).unwrap();
    assert_close(&in_units(wide(&turned)), &matrix([[5.0], [0.0]]), bound);
}

fn overflowing_factors_are_refused<T: Scalar>() {
    let top = scalar::<T>(0.9 * largest::<T>());
    for n in [1, 2, 9, 33] {
        // The overflow is in the last pivot, or below the first.
        for place in [(n - 1, n - 1), (n - 1, 0)] {
            let mut l = Mat::<T>::identity(n);
            l[place] = top;
            let mut u = Mat::<T>::zeros(n, 3);
            (u[(place.1, 0)], u[(n - 1, 0)]) = (T::ONE, top);
            let mut chol = Cholesky::from_lower(&l).unwrap();
            assert_refused!(chol, chol.update(u.col(0)), Error::Overflow { .. });
            assert_refused!(chol, chol.update_block(&u), Error::Overflow { .. });
            assert_refused!(chol, chol.modify(&u, &Mat::zeros(n, 1)), Error::Overflow { .. });
            assert_refused!(chol, chol.scale(real::<T>(4.0)), Error::Overflow { .. });
        }
    }
    let mut chol = Cholesky::from_lower(&[[T::ONE, T::ZERO], [top, top]]).unwrap();
    assert_refused!(chol, chol.remove(0), Error::Overflow { .. });
    assert_fails!(Qr::new(&[[top], [top]]), Error::Overflow { .. });
    assert_fails!(Qr::new(&[[T::ONE, top], [T::ONE, top]]), Error::Overflow { .. });

    // No single step is near the limit, but their sum is: the 70th would pass it.
    let (mut chol, x) = (Cholesky::<T>::zeros(1).unwrap(), [scalar(0.12 * largest::<T>())]);
    (0..69).for_each(|_| chol.update(&x).unwrap());
    assert_refused!(chol, chol.update(&x), Error::Overflow { .. });
}

fn overflowing_solutions_are_refused<T: Scalar>() {
    let (big, small) = (huge::<T>(), 1.0 / huge::<T>());
    let l = matrix::<T, 2, 2>([[1.0, 0.0], [0.0, small]]);
    let (chol, qr) = (Cholesky::from_lower(&l).unwrap(), Qr::new(&l).unwrap());
    let (mut b, ws) = (matrix::<T, 2, 2>([[1.0, 1.0], [0.0, big]]), &mut cholesky::Workspace::new());
    assert_fails!(chol.solve(b.col(1)), Error::Overflow { .. });
    assert_fails!(chol.inverse(), Error::Overflow { .. });
    assert_refused!(b, chol.solve_in_place(&mut b, ws), Error::Overflow { .. });
    assert_refused!(b, chol.solve_lower_in_place(&mut b, ws), Error::Overflow { .. });
    assert_refused!(b, chol.solve_lower_adjoint_in_place(&mut b, ws), Error::Overflow { .. });
    assert_refused!(b, cholesky::solve_in_place(Triangle::Lower, &l, &mut b, ws), Error::Overflow { .. });
    assert_fails!(qr.solve(b.col(1)), Error::Overflow { .. });
    assert_fails!(qr.solve_many(&b), Error::Overflow { .. });

    let qr = Qr::new(&[[T::ONE], [T::ONE]]).unwrap();
    let (mut b, ws) =
        (Mat::from([[scalar::<T>(0.9 * largest::<T>())]; 2]), &mut orthofactor::qr::Workspace::new());
    assert_refused!(b, qr.apply_q_adjoint_in_place(&mut b, ws), Error::Overflow { .. });
}

fn qr_works_in_any_units<T: Scalar>() {
    let mut source = Source::new(4);
    for (m, n) in [(3, 1), (9, 4), (40, 19), (150, 40)] {
        let (a, b) = (source.matrix::<T>(m, n), source.vector::<T>(m));
        let (r, (w, _)) = (reference_r(&wide(&a)), reference_fit(&wide(&a), &column(&b)));
        for units in unit_cycles::<T>() {
            let qr = Qr::new(&scaled(&a, |_, j| units[j % 3])).unwrap();
            assert_close(&scaled(&wide(&qr.r()), |_, j| 1.0 / units[j % 3]), &r, tol::<T>(1e-13));
            assert_close(&product(&wide(&qr.q()), &r), &wide(&a), tol::<T>(1e-13));
            assert_close(&scaled(&column(&qr.solve(&b).unwrap()), |j, _| units[j % 3]), &w, tol::<T>(1e-13));
        }
    }
}

fn fits_work_in_any_units<T: Scalar>() {
    let mut source = Source::new(5);
    let (m, n, kept) = (50, 4, 20);
    let plain = source.matrix::<T>(m, n);
    let b = Mat::from_fn(m, 1, |_, _| source.normal::<T>());
    let (w, residual) = reference_fit(&wide(&rows_of(&plain, m - kept..m)), &column(&b.col(0)[m - kept..]));
    let errors =
        least_squares::solve(&rows_of(&plain, m - kept..m), &b.col(0)[m - kept..]).unwrap().standard_errors();
    let errors = column(&errors.unwrap());
    for units in unit_cycles::<T>() {
        // The coefficients must be representable too.
        let y_units =
            if units[0] == units[2] && units[1] == units[2] { vec![1.0, units[0]] } else { vec![1.0] };
        for y_unit in y_units {
            let (a, b) = (scaled(&plain, |_, j| units[j % 3]), scaled(&b, |_, _| y_unit));
            let (b, last) = (b.col(0), rows_of(&a, m - kept..m));
            let check = |fit: Fit<T>| {
                let in_units = |x: Mat<C64>| scaled(&x, |j, _| units[j % 3] / y_unit);
                assert_close(&in_units(column(fit.coefficients())), &w, tol::<T>(1e-13));
                assert_close(&in_units(column(&fit.standard_errors().unwrap())), &errors, tol::<T>(1e-13));
                assert!((fit.residual_norm().into_f64() / y_unit / residual - 1.0).abs() <= tol::<T>(1e-13));
            };
            check(least_squares::solve(&last, &b[m - kept..]).unwrap());

            let (mut ls, mut other) = (LeastSquares::new(n).unwrap(), LeastSquares::new(n).unwrap());
            let mut window = SlidingWindow::new(n, kept).unwrap();
            (0..m - kept).for_each(|i| ls.add(&row_of(&a, i), b[i]).unwrap());
            other.add_rows(&last, &b[m - kept..]).unwrap();
            ls.merge(&other).unwrap();
            (0..m - kept).for_each(|i| ls.remove(&row_of(&a, i), b[i]).unwrap());
            (0..m).for_each(|i| window.push(&row_of(&a, i), b[i]).unwrap());
            [ls.fit(), other.fit(), window.fit()].into_iter().for_each(|fit| check(fit.unwrap()));
            assert!(window.rebuilds() <= 2, "{} rebuilds in units {units:?}", window.rebuilds());
        }
    }
}

/// The prior fades below the smallest normal number while it still matters to rows this small.
fn faded_prior_stays_out_of_a_tiny_residual<T: Scalar>() {
    let residual = |unit: f64| {
        let ls = LeastSquares::<T>::new(1).unwrap().forgetting(real::<T>(0.25)).unwrap();
        let mut ls = ls.prior(real::<T>(1024.0 * unit * unit)).unwrap();
        (1..=5).for_each(|i| ls.add(&[scalar(unit)], scalar(unit * f64::from(i))).unwrap());
        ls.fit().unwrap().residual_norm().into_f64() / unit
    };
    let tiny = 2.0_f64.powi(if is_single::<T>() { -66 } else { -514 });
    assert!((residual(tiny) / residual(1.0) - 1.0).abs() <= tol::<T>(1e-14));
}

fn overflowing_fits_are_refused<T: Scalar>() {
    let (top, small, one) = (scalar::<T>(0.9 * largest::<T>()), scalar::<T>(1.0 / huge::<T>()), T::ONE);
    // The overflow is in the factor, in the rotated targets, or in the residual. The 101st row would cause it.
    let tenth = scalar::<T>(0.1 * largest::<T>());
    for (x, y) in [(tenth, one), (one, tenth), (T::ZERO, tenth)] {
        let (mut ls, mut window) = (LeastSquares::new(1).unwrap(), SlidingWindow::new(1, 200).unwrap());
        assert!((4..=100).contains(&(0..200).take_while(|_| ls.add(&[x], y).is_ok()).count()));
        assert!((4..=100).contains(&(0..200).take_while(|_| window.push(&[x], y).is_ok()).count()));
        let twin = ls.clone();
        assert_refused!(ls, ls.add(&[x], y), Error::Overflow { .. });
        assert_refused!(ls, ls.add_weighted(&[x], y, real::<T>(1e4)), Error::Overflow { .. });
        assert_refused!(ls, ls.add_rows(&[[one], [x]], &[one, y]), Error::Overflow { .. });
        assert_refused!(ls, ls.merge(&twin), Error::Overflow { .. });
        assert_refused!(window, window.push(&[x], y), Error::Overflow { .. });
    }
    let mut ls = LeastSquares::new(1).unwrap();
    ls.add(&[small], tenth).unwrap();
    assert_fails!(ls.fit(), Error::Overflow { .. });
    assert_fails!(least_squares::solve(&[[small]], &[top]), Error::Overflow { .. });

    let fit = least_squares::solve(&[[small], [small]], &[one, -one]).unwrap();
    assert_close(&column(&fit.standard_errors().unwrap()), &matrix([[huge::<T>()]]), tol::<T>(1e-14));
    assert_fails!(fit.covariance(), Error::Overflow { .. });
}
