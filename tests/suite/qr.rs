//! Householder QR, against its defining identities and against rotations.

use orthofactor::{Error, Mat, Qr, Scalar, qr};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    factors_of_any_shape_multiply_back,
    degenerate_matrices_still_get_a_unitary_q,
    q_is_applied_without_being_formed,
    solves_match_rotations,
    small_cases_match_hand_calculation,
);

/// Every small shape, and larger ones on both sides of the block sizes.
fn shapes() -> impl Iterator<Item = (usize, usize)> {
    let small = (0..=20).flat_map(|m| (0..=20).map(move |n| (m, n)));
    let tall = [(33, 31), (67, 33), (129, 5), (131, 67), (257, 17), (301, 35), (330, 130), (1100, 9)];
    small.chain(tall).chain([(67, 67), (130, 130), (1, 300), (31, 33), (33, 130), (130, 140)])
}

/// Checks all that defines a QR factorization, and returns R.
#[track_caller]
fn factor<T: Scalar>(a: &Mat<T>) -> Mat<C64> {
    let (m, n, qr) = (a.nrows(), a.ncols(), Qr::new(a).unwrap());
    let (q, r) = (wide(&qr.q()), wide(&qr.r()));
    assert_eq!((qr.nrows(), qr.ncols(), q.nrows(), q.ncols(), r.ncols()), (m, n, m, m.min(n), n));
    assert_upper(&r);
    assert_close(&outer(&adjoint(&q)), &Mat::identity(m.min(n)), tol::<T>(1e-14));
    assert_close(&product(&q, &r), &wide(a), tol::<T>(1e-14));
    r
}

fn factors_of_any_shape_multiply_back<T: Scalar>() {
    let mut source = Source::new(1);
    for (m, n) in shapes() {
        let a = source.matrix::<T>(m, n);
        let r = factor(&a);
        if m >= n + 2 {
            assert_close(&r, &reference_r(&wide(&a)), tol::<T>(1e-13));
        }
        let by_rows = a.view().transpose().to_mat();
        assert_eq!(wide(&Qr::new(by_rows.view().transpose()).unwrap().r()), r);
    }
}

fn degenerate_matrices_still_get_a_unitary_q<T: Scalar>() {
    let mut source = Source::new(2);
    for (m, n) in [(2, 2), (5, 3), (3, 5), (20, 20), (67, 33), (33, 67), (140, 70), (310, 40)] {
        let a = source.matrix::<T>(m, n);
        let low_rank = product(&wide(&source.matrix::<T>(m, 1)), &wide(&source.matrix::<T>(1, n)));
        let deficient = [
            Mat::zeros(m, n),
            Mat::from_fn(m, n, |i, _| if i < 140 { T::ONE } else { T::ZERO }),
            narrowed(&low_rank),
            scaled(&a, |_, j| if j % 3 == 0 { 0.0 } else { 1.0 }),
            Mat::from_fn(m, n, |i, j| a[(i, j / 2)]),
        ];
        for a in deficient {
            factor(&a);
            assert_fails!(Qr::new(&a).unwrap().solve(&source.vector::<T>(m)), Error::RankDeficient { .. });
        }
        // Columns that need no reflection, only a change of sign, or almost none.
        factor(&scaled(&a, |i, j| if i <= j { 1.0 } else { 0.0 }));
        factor(&scaled(&a, |i, j| if i <= j { 1.0 } else { 1e-20 }));
        factor(&scaled(&a, |i, j| if i + j == m - 1 { 1.0 } else { 0.0 }));
        factor(&Mat::from_fn(m, n, |i, j| if i == j { -T::ONE } else { T::ZERO }));
    }
}

fn q_is_applied_without_being_formed<T: Scalar>() {
    let (mut source, ws) = (Source::new(3), &mut qr::Workspace::new());
    let bound = tol::<T>(1e-14);
    for (m, n) in [(0, 0), (3, 0), (1, 1), (7, 3), (3, 7), (20, 20), (67, 33), (33, 67), (140, 70), (301, 19)]
    {
        let a = source.matrix::<T>(m, n);
        let qr = Qr::new(&a).unwrap();
        let q = wide(&qr.full_q().unwrap());
        assert_close(&outer(&q), &Mat::identity(m), bound);
        assert_close(&q.view().block(0..m, 0..m.min(n)).to_mat(), &wide(&qr.q()), bound);
        for k in [0, 1, 2, 5, 17, 70] {
            let b = source.matrix::<T>(m, k);
            let (forward, backward) = (product(&q, &wide(&b)), product(&adjoint(&q), &wide(&b)));
            assert_close(&wide(&qr.apply_q(&b).unwrap()), &forward, bound);
            assert_close(&wide(&qr.apply_q_adjoint(&b).unwrap()), &backward, bound);
            let (mut by_columns, mut by_rows) = (b.clone(), b.view().transpose().to_mat());
            qr.apply_q_in_place(&mut by_columns, ws).unwrap();
            qr.apply_q_adjoint_in_place(by_rows.view_mut().transpose(), ws).unwrap();
            assert_close(&wide(&by_columns), &forward, bound);
            assert_close(&wide(by_rows.view().transpose()), &backward, bound);
        }
    }
}

fn solves_match_rotations<T: Scalar>() {
    let mut source = Source::new(4);
    for n in orders() {
        let (a, b) = (source.matrix::<T>(2 * n + 3, n), source.matrix::<T>(2 * n + 3, 5));
        let qr = Qr::new(&a).unwrap();
        let (w, _) = reference_fit(&wide(&a), &column(b.col(4)));
        assert_close(&column(&qr.solve(b.col(4)).unwrap()), &w, tol::<T>(1e-13));
        let many = qr.solve_many(&b).unwrap();
        assert_close(&column(many.col(4)), &w, tol::<T>(1e-13));
        let (a, ah) = (wide(&a), adjoint(&wide(&a)));
        assert_close(&product(&ah, &product(&a, &wide(&many))), &product(&ah, &wide(&b)), tol::<T>(1e-13));
    }
}

fn small_cases_match_hand_calculation<T: Scalar>() {
    assert_close(&factor(&matrix::<T, 2, 2>([[0.0, 1.0], [1.0, 0.0]])), &Mat::identity(2), tol::<T>(4e-16));
    let r = factor(&matrix::<T, 3, 3>([[1.0, -1.0, 0.0], [1.0, 1.0, -2.0], [1.0, 1.0, 1.0]]));
    let [r2, r3, r6] = [2.0, 3.0, 6.0].map(f64::sqrt);
    let expected = matrix([[r3, 1.0 / r3, -1.0 / r3], [0.0, 4.0 / r6, -1.0 / r6], [0.0, 0.0, 3.0 / r2]]);
    assert_close(&r, &expected, tol::<T>(1e-15));
}
