//! QR by rotations, in every kind and order.

use orthofactor::givens::Kind;
use orthofactor::qr::{GivensQr, RotationOrder};
use orthofactor::{Error, Mat, Scalar};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    factors_and_fits_match_the_reference,
    extreme_entries_work,
    sameh_kuck_gives_the_bits_of_the_adjacent_order,
    bad_input_is_refused,
);

const ORDERS: [RotationOrder; 4] =
    [RotationOrder::Adjacent, RotationOrder::Diagonal, RotationOrder::RowPivoted, RotationOrder::SamehKuck];

fn factors_and_fits_match_the_reference<T: Scalar>() {
    let (mut source, mut worst) = (Source::new(1), 0.0);
    for (m, n) in [(0, 0), (0, 3), (3, 0), (1, 1), (3, 7), (6, 6), (40, 12)] {
        let (a, b) = (source.matrix::<T>(m, n), source.vector::<T>(m));
        let w: Vec<_> = (0..m).map(|i| if i % 9 == 7 { 0.0 } else { 0.1 + 9.0 * source.uniform() }).collect();
        let weights: Vec<_> = w.iter().map(|&w| real::<T>(w)).collect();
        let (x, y) = (scaled(&wide(&a), |i, _| w[i].sqrt()), scaled(&column(&b), |i, _| w[i].sqrt()));
        for (&kind, order) in Kind::ALL.iter().flat_map(|kind| ORDERS.map(|order| (kind, order))) {
            let qr = GivensQr::weighted(&a, &weights, kind, order).unwrap();
            let (r, full) = (wide(&qr.r()), wide(&qr.full_q().unwrap()));
            assert_upper(&r);
            worst = worse(worst, error(&product(&wide(&qr.q()), &r), &x));
            worst = worse(worst, error(&outer(&full), &Mat::identity(m)));
            if m < n {
                assert_fails!(qr.solve(&b), Error::RankDeficient { .. });
            } else if m > n {
                worst = worse(worst, error(&column(&qr.solve(&b).unwrap()), &reference_fit(&x, &y).0));
            }
        }
    }
    assert_figure::<T>("QR, QᴴQ and the fit by any kind", worst, tol::<T>(6e-15));
}

fn extreme_entries_work<T: Scalar>() {
    let mut source = Source::new(2);
    let (a, b) = (source.matrix::<T>(20, 5), source.vector::<T>(20));
    let (expected, _) = reference_fit(&wide(&a), &column(&b));
    let sizes = if is_single::<T>() { [1e30, 1e15, 1e-15, 1e-30] } else { [1e300, 1e145, 1e-146, 1e-300] };
    // The nearest powers of two, so that the scaled problem is still the one that the reference solved.
    let sizes = sizes.map(|size: f64| size.log2().round().exp2());
    for (&kind, size) in Kind::ALL.iter().flat_map(|kind| sizes.map(|size| (kind, size))) {
        let b: Vec<T> = b.iter().map(|b| b.scale(real::<T>(size))).collect();
        for order in ORDERS {
            let qr = GivensQr::new(&scaled(&a, |_, _| size), kind, order).unwrap();
            assert_close(&column(&qr.solve(&b).unwrap()), &expected, tol::<T>(6e-15));
            assert_close(&outer(&adjoint(&wide(&qr.q()))), &Mat::identity(5), tol::<T>(6e-15));
        }
    }
}

fn sameh_kuck_gives_the_bits_of_the_adjacent_order<T: Scalar>() {
    let mut source = Source::new(3);
    for (m, n) in [(2, 1), (10, 10), (31, 7), (5, 19)] {
        let a = source.matrix::<T>(m, n);
        for &kind in Kind::ALL {
            let factors = |order| GivensQr::new(&a, kind, order).map(|qr| bits(&(qr.q(), qr.r()))).unwrap();
            assert_eq!(factors(RotationOrder::SamehKuck), factors(RotationOrder::Adjacent));
        }
    }
}

#[test]
fn self_scaling_kinds_keep_their_scale_factors_near_one() {
    let mut source = Source::new(4);
    for n in [64, 256] {
        let matrices: Vec<_> =
            (0..32).map(|_| Mat::from_fn(n, n, |_, _| 2.0 * source.uniform() - 1.0)).collect();
        for kind in [Kind::Standard, Kind::Chained, Kind::TwoWay, Kind::FourWay] {
            let range =
                |a| GivensQr::new(a, kind, RotationOrder::Adjacent).unwrap().scale_range().into_inner();
            let (least, most): (Vec<f64>, Vec<f64>) = matrices.iter().map(range).unzip();
            let mean = |x: &[f64]| x.iter().map(|x| x.log10()).sum::<f64>() / 32.0;
            let widest = least.iter().map(|x| x.recip()).chain(most.iter().copied()).fold(0.0, worse);
            println!("{kind:?}, {n}: mean log {:.3} to {:.3}, widest {widest:.3}", mean(&least), mean(&most));
            match kind {
                Kind::TwoWay => assert!(widest <= 3.0),
                Kind::FourWay => assert!(widest <= 2f64.sqrt()),
                Kind::Standard if n == 64 => assert!((-3.1..=-2.3).contains(&mean(&least))),
                // Rescaling steps in below 2⁻¹², and one rotation at most halves a weight.
                Kind::Standard => assert!(widest <= 4096.0 * 2f64.sqrt()),
                _ => assert!(widest > 3.0),
            }
        }
    }
}

#[test]
fn row_pivoting_keeps_light_rows_in_any_order() {
    let eta = 1e8;
    let rows =
        [[1.0, 2.0, 3.0], [4.0, -1.0, 2.0], [2.0, 1.0, -3.0], [3.0 * eta, eta, eta], [1.0, eta, -2.0 * eta]];
    // The products are exact, so the solution is too.
    let x = [1.0, 2.0, 3.0];
    for shift in 0..5 {
        let a = Mat::from_fn(5, 3, |i, j| rows[(i + shift) % 5][j]);
        let b: Vec<f64> = (0..5).map(|i| (0..3).map(|j| a[(i, j)] * x[j]).sum()).collect();
        for &kind in Kind::ALL {
            let qr = GivensQr::new(&a, kind, RotationOrder::RowPivoted).unwrap();
            assert_close(&column(&qr.solve(&b).unwrap()), &column(&x), 1e-14);
        }
    }
}

fn bad_input_is_refused<T: Scalar>() {
    let (a, order) = (matrix::<T, 3, 2>([[1.0, 0.1], [2.0, 0.2], [3.0, 0.3]]), RotationOrder::default());
    let top = if is_single::<T>() { f32::MAX.into() } else { f64::MAX };
    for &kind in Kind::ALL {
        let weighted = |w: &[f64]| GivensQr::weighted(&a, &vector::<T::Real>(w), kind, order);
        assert_fails!(weighted(&[1.0; 2]), Error::Length { argument: "weights", .. });
        assert_fails!(weighted(&[1.0, -1.0, 1.0]), Error::Parameter { argument: "weights", .. });
        assert_fails!(weighted(&[1.0, f64::NAN, 1.0]), Error::NotFinite { argument: "weights", .. });
        assert_fails!(GivensQr::new(&scaled(&a, |_, _| f64::NAN), kind, order), Error::NotFinite { .. });
        assert_fails!(GivensQr::new(&scaled(&a, |_, _| top / 3.1), kind, order), Error::Overflow { .. });
        let qr = weighted(&[1.0; 3]).unwrap();
        assert_fails!(qr.solve(&[T::ONE; 2]), Error::Length { argument: "b", .. });
        assert_fails!(qr.solve(&[T::ONE; 3]), Error::RankDeficient { column: 1, .. });
    }
}
