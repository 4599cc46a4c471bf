//! The BLAS rotations, against worked examples and the identities that define them.

use orthofactor::givens::blas::{rot, rot_real, rotg, rotm, rotmg};
use orthofactor::{Error, Real, Scalar};

use crate::support::*;

for_all_scalars!(rotg_zeroes_b_over_the_whole_range, rot_follows_any_strides, bad_input_changes_nothing);

#[track_caller]
fn assert_each_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let close = |(f, e): (&f64, &f64)| (f - e).abs() <= 1e-15 * e.abs();
    assert!(found.iter().zip(expected).all(close), "{found:?} is not {expected:?}");
}

#[test]
fn rotg_has_the_reference_signs_and_encoding() {
    let half = 0.5_f64.sqrt();
    for ([mut a, mut b], expected) in [
        ([-3.0, 4.0], [-0.6, 0.8, 5.0, -5.0 / 3.0]),
        ([3.0, -4.0], [-0.6, 0.8, -5.0, -5.0 / 3.0]),
        ([-4.0, 3.0], [0.8, -0.6, -5.0, -0.6]),
        ([1.0, -1.0], [-half, half, -1.0 / half, -1.0 / half]),
        ([0.0, -3.0], [0.0, 1.0, -3.0, 1.0]),
        ([-4.0, 0.0], [1.0, 0.0, -4.0, 0.0]),
        ([0.0, 0.0], [1.0, 0.0, 0.0, 0.0]),
        ([1.2e308, 0.9e308], [0.8, 0.6, 1.5e308, 0.6]),
        ([1e-310, 1.0], [1e-310, 1.0, 1.0, 1.0]),
    ] {
        let (c, s) = rotg(&mut a, &mut b).unwrap();
        assert_each_close(&[c, s, a, b], &expected);
    }
    let (root, z) = (3.0_f64.sqrt(), C64::new);
    for ([mut a, given], expected) in [
        ([z(4.0, 0.0), z(0.0, 0.0)], [1.0, 0.0, 0.0, 4.0, 0.0]),
        ([z(0.0, 0.0), z(3.0, 4.0)], [0.0, 0.6, -0.8, 5.0, 0.0]),
        ([z(1.0, 2.0), z(3.0, -1.0)], [1.0 / root, 0.2 / root, 1.4 / root, root, 2.0 * root]),
    ] {
        let mut b = given;
        let (c, s) = rotg(&mut a, &mut b).unwrap();
        assert_each_close(&[c, s.re, s.im, a.re, a.im], &expected);
        assert_eq!(b, given);
    }
}

fn rotg_zeroes_b_over_the_whole_range<T: Scalar>() {
    let mut source = Source::new(1);
    let far = if is_single::<T>() { 1e30 } else { 1e300 };
    for k in 0..900 {
        let sizes = [1.0 / far, 1.0, far];
        let [f, g] = [k % 3, k / 3 % 3].map(|i| source.normal::<T>() * scalar(sizes[i]));
        let (mut r, mut z) = (f, g);
        let (c, s) = rotg(&mut r, &mut z).unwrap();
        let (c, [f, g, s, r]) = (c.into_f64(), [f, g, s, r].map(widen));
        assert!((c * c + s.norm_sqr() - 1.0).abs() <= tol::<T>(2e-15));
        assert_close(
            &column(&[f * c + s * g, g * c - s.conj() * f]),
            &column(&[r, C64::ZERO]),
            tol::<T>(2e-15),
        );
    }
}

/// What the reference loop does: it starts at the far end if a stride is negative.
fn stepped<T: Scalar>(n: usize, [x, y]: [&[T]; 2], inc: [isize; 2], h: [C64; 4]) -> [Vec<C64>; 2] {
    let [mut x, mut y] = [x, y].map(|v| v.iter().map(|&v| widen(v)).collect::<Vec<_>>());
    let [mut i, mut j] = inc.map(|inc| if inc < 0 { (1 - n as isize) * inc } else { 0 });
    for _ in 0..n {
        let (p, q) = (x[i as usize], y[j as usize]);
        (x[i as usize], y[j as usize]) = (h[0] * p + h[2] * q, h[1] * p + h[3] * q);
        (i, j) = (i + inc[0], j + inc[1]);
    }
    [x, y]
}

/// Checks that `apply` multiplies by `h`, given by columns, at every length and stride.
fn assert_applies<T: Scalar>(h: [C64; 4], apply: impl Fn(usize, &mut [T], isize, &mut [T], isize)) {
    let mut source = Source::new(2);
    for (n, k) in [0, 1, 2, 7, 37].into_iter().flat_map(|n| (0..25).map(move |k| (n, k))) {
        let inc = [k % 5 - 2, k / 5 - 2];
        let (mut x, mut y) = (source.vector::<T>(2 * n + 1), source.vector::<T>(2 * n + 2));
        let expected = stepped(n, [&x, &y], inc, h);
        apply(n, &mut x, inc[0], &mut y, inc[1]);
        assert_close(&column(&[x, y].concat()), &column(&expected.concat()), tol::<T>(4e-15));
    }
}

fn rot_follows_any_strides<T: Scalar>() {
    let (c, s) = (real::<T>(-0.6), narrow::<T>(C64::new(0.48, 0.64)));
    let h = |s: C64| [c.into_f64().into(), -s.conj(), s, c.into_f64().into()];
    assert_applies::<T>(h(widen(s)), |n, x, incx, y, incy| rot(n, x, incx, y, incy, c, s).unwrap());
    assert_applies::<T>(h(widen(s.re())), |n, x, i, y, j| rot_real(n, x, i, y, j, c, s.re()).unwrap());
}

#[test]
fn rotm_reads_only_what_its_flag_names() {
    let unused = f64::NAN;
    for (param, h) in [
        ([-2.0, unused, unused, unused, unused], [1.0, 0.0, 0.0, 1.0]),
        ([-1.0, 0.5, 0.25, -0.75, 1.5], [0.5, 0.25, -0.75, 1.5]),
        ([0.0, unused, 0.25, -0.75, unused], [1.0, 0.25, -0.75, 1.0]),
        ([1.0, 0.5, unused, unused, 1.5], [0.5, -1.0, 1.0, 1.5]),
    ] {
        let (h, single) = (h.map(C64::from), param.map(|p| p as f32));
        assert_applies::<f64>(h, |n, x, incx, y, incy| rotm(n, x, incx, y, incy, &param).unwrap());
        assert_applies::<f32>(h, |n, x, incx, y, incy| rotm(n, x, incx, y, incy, &single).unwrap());
    }
}

#[test]
fn rotmg_has_the_reference_flags_and_rescaling() {
    let (small, k, old) = (0.5_f64.powi(30), 1.0 / 4096.0, 9.0);
    for ([mut d1, mut d2, mut x, y], state, expected) in [
        ([1.0, 1.0, 4.0, 3.0], [0.64, 0.64, 6.25], [0.0, old, -0.75, 0.75, old]),
        ([1.0, 1.0, 3.0, 4.0], [0.64, 0.64, 6.25], [1.0, 0.75, old, old, 0.75]),
        ([1.0, 1.0, 2.0, 2.0], [0.5, 0.5, 4.0], [1.0, 1.0, old, old, 1.0]),
        ([1.0, -1.0, 5.0, 3.0], [1.5625, -1.5625, 3.2], [0.0, old, -0.6, -0.6, old]),
        ([2.0, 3.0, 4.0, 0.0], [2.0, 3.0, 4.0], [-2.0, old, old, old, old]),
        ([0.0, 3.0, 4.0, 2.0], [3.0, 0.0, 2.0], [1.0, 0.0, old, old, 2.0]),
        ([2.0 * k * k, 2.0 * k * k, 1.0, 1.0], [1.0, 1.0, 2.0 * k], [-1.0, k, -k, k, k]),
        ([small, small, 4.0, 3.0], [0.01, 0.01, 6.25 * k], [-1.0, k, -0.75 * k, 0.75 * k, k]),
        (
            [1.6e9, 8e8, 8.0, 7.0],
            [68.96627824858757, 34.483139124293785, 45312.0],
            [-1.0, 4096.0, -3584.0, 1792.0, 4096.0],
        ),
    ] {
        let mut param = [old; 5];
        rotmg(&mut d1, &mut d2, &mut x, y, &mut param).unwrap();
        assert_each_close(&[d1, d2, x], &state);
        assert_each_close(&param, &expected);
    }
}

#[test]
fn rotmg_keeps_the_weighted_form_where_squares_are_out_of_range() {
    fn run<R: Real>(decades: f64) {
        let mut source = Source::new(3);
        for _ in 0..2000 {
            let mut size = |decades: f64| 10.0_f64.powf(decades * (2.0 * source.uniform() - 1.0));
            let given = [size(decades), size(decades), size(decades / 3.0), -size(decades / 3.0)];
            let ([mut d1, mut d2, mut x, y], mut param) = (given.map(R::from_f64), [R::nan(); 5]);
            let (roots, pair) = ([d1, d2].map(|d| d.into_f64().sqrt()), [x, y].map(R::into_f64));
            rotmg(&mut d1, &mut d2, &mut x, y, &mut param).unwrap();
            let weights = [d1, d2].map(R::into_f64);
            assert!(weights.iter().all(|d| d.log2().abs() < 24.0));
            let (mut top, mut bottom) = ([R::ONE, R::ZERO], [R::ZERO, R::ONE]);
            rotm(2, &mut top, 1, &mut bottom, 1, &param).unwrap();
            // With the roots of the weights multiplied in, H is a plain rotation.
            let entry = |i: usize, j: usize| [top, bottom][i][j].into_f64() / roots[j] * weights[i].sqrt();
            let q = matrix::<C64, 2, 2>([[entry(0, 0), entry(0, 1)], [entry(1, 0), entry(1, 1)]]);
            assert_close(&outer(&q), &matrix([[1.0, 0.0], [0.0, 1.0]]), tol::<R>(1e-15));
            let image = product(&q, &column(&[roots[0] * pair[0], roots[1] * pair[1]]));
            assert_close(&image, &column(&[weights[0].sqrt() * x.into_f64(), 0.0]), tol::<R>(1e-15));
        }
    }
    for (single, double) in [(3.0, 12.0), (36.0, 300.0)] {
        run::<f32>(single);
        run::<f64>(double);
    }
}

fn bad_input_changes_nothing<T: Scalar>() {
    let top = if is_single::<T>() { f32::MAX.into() } else { f64::MAX };
    let (mut x, mut y, one) = ([T::ONE; 5], [T::ONE; 4], real::<T>(1.0));
    let short = rot(3, &mut x, 2, &mut y, -2, one, T::ONE);
    assert!(matches!(short, Err(Error::Length { argument: "y", expected: 5, found: 4, .. })));
    assert!(matches!(rot(4, &mut x, isize::MIN, &mut y, 1, one, T::ONE), Err(Error::Length { .. })));
    assert!(matches!(rot(usize::MAX, &mut x, 0, &mut y, 0, one, T::ONE), Err(Error::TooLarge { .. })));
    assert!(matches!(rot(1, &mut x, 1, &mut y, 1, one, scalar(f64::NAN)), Err(Error::NotFinite { .. })));
    assert_eq!((x, y), ([T::ONE; 5], [T::ONE; 4]));
    for bad in [f64::NAN, f64::INFINITY, top] {
        let mut a = scalar::<T>(top);
        let error = rotg(&mut a, &mut scalar(bad)).unwrap_err();
        assert_eq!((matches!(error, Error::Overflow { .. }), a), (bad == top, scalar(top)));
    }
    for (given, message) in [
        ([-1.0, 1.0, 1.0, 1.0], "`d1` must not be negative"),
        ([1.0, -1.0, 3.0, 3.0], "not positive definite"),
        ([f64::INFINITY, 1.0, 1.0, 1.0], "`d1` is NaN"),
        ([1.0, f64::INFINITY, 1.0, 1.0], "`d2` is NaN"),
        ([1.0, 1.0, f64::NAN, 1.0], "`x1` is NaN"),
        ([1.0, 1.0, 1.0, f64::NAN], "`y1` is NaN"),
        ([top, 1.0, top, 1.0], "too large"),
    ] {
        let ([mut d1, mut d2, mut x1, y1], mut param) = (given.map(real::<T>), [one; 5]);
        assert!(rotmg(&mut d1, &mut d2, &mut x1, y1, &mut param).unwrap_err().to_string().contains(message));
        assert_eq!(
            format!("{:?}", ([d1, d2, x1, y1], param)),
            format!("{:?}", (given.map(real::<T>), [one; 5]))
        );
    }
    for param in [[2.0; 5], [f64::NAN; 5], [0.0, 0.0, f64::NAN, 0.0, 0.0]] {
        let (mut x, mut y) = ([one], [one]);
        assert!(rotm(1, &mut x, 1, &mut y, 1, &param.map(real::<T>)).is_err());
        assert_eq!((x, y), ([one], [one]));
    }
}
