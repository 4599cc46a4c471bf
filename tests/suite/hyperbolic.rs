//! Hyperbolic rotations and reflectors.

use orthofactor::{Error, Hyperbolic, HyperbolicHouseholder, Mat, Real, Scalar};

use crate::householder::{assert_in_every_layout, gathered, matrix_of};
use crate::support::*;

for_all_scalars!(
    rotation_is_the_matrix_and_inverse_undoes_it,
    transforms_span_the_range,
    impossible_rotations_are_refused,
    nearly_singular_downdates_leave_small_residuals,
    reflector_keeps_the_signature_and_gathers_its_vector,
    impossible_reflectors_change_nothing,
);

fn rotation_is_the_matrix_and_inverse_undoes_it<T: Scalar>() {
    let mut source = Source::new(1);
    for n in [1, 3, 8, 37] {
        let f = source.normal::<T>();
        let g = f * narrow(C64::new(-0.5, 0.3));
        let (rotation, r) = Hyperbolic::new(f, g).unwrap();
        let (x, y) = rotation.apply_pair(f, g);
        assert_close(&column(&[x, y]), &column(&[r, T::ZERO]), tol::<T>(1e-15));

        let t = widen(g) / widen(f);
        let cosh = C64::from(1.0 / (1.0 - t.norm_sqr()).sqrt());
        let a = source.matrix::<T>(n, 2);
        let expected = product(&wide(&a), &[[cosh, -t * cosh], [-t.conj() * cosh, cosh]].into());
        let mut b = a.clone();
        for (rotation, expected) in [(rotation, expected), (rotation.inverse(), wide(&a))] {
            let (xs, ys) = b.as_mut_slice().split_at_mut(n);
            rotation.apply(xs, ys);
            assert_close(&wide(&b), &expected, tol::<T>(1e-15));
        }
    }
}

fn transforms_span_the_range<T: Scalar>() {
    let sizes =
        if is_single::<T>() { [6e37, 1e-35, f32::from_bits(1).into()] } else { [3e307, 1e-300, 5e-324] };
    for size in sizes {
        let x = vector::<T>(&[-5.0 * size, 3.0 * size]);
        let (rotation, r) = Hyperbolic::new(x[0], x[1]).unwrap();
        let (_, root) = HyperbolicHouseholder::new(&x, 1).unwrap();
        let found = [widen(rotation.c()), widen(rotation.s()), widen(r) / size, widen(root) / size];
        assert_close(&column(&found), &column(&[0.8, -0.6, -4.0, 4.0]), tol::<T>(1e-15));
        assert_eq!(Hyperbolic::new(x[0], T::ZERO), Ok((Hyperbolic::identity(), x[0])));
    }
}

fn impossible_rotations_are_refused<T: Scalar>() {
    let turned = if T::IS_COMPLEX { narrow::<T>(C64::new(0.0, 2.0)) } else { scalar(2.0) };
    for (f, g) in [(T::ONE, -T::ONE), (T::ZERO, T::ZERO), (T::ONE, turned), (scalar(1e-35), scalar(1e35))] {
        assert!(matches!(Hyperbolic::new(f, g), Err(Error::NotPositiveDefinite { argument: "g", .. })));
    }
    for bad in [f64::NAN, f64::INFINITY].map(scalar::<T>) {
        assert!(matches!(Hyperbolic::new(bad, T::ONE), Err(Error::NotFinite { argument: "f", .. })));
        assert!(matches!(Hyperbolic::new(T::ONE, bad), Err(Error::NotFinite { argument: "g", .. })));
    }
}

/// Multiplying by the matrix of either transform would leave residuals near `ε / √gap` here.
fn nearly_singular_downdates_leave_small_residuals<T: Scalar>() {
    let mut source = Source::new(2);
    let gap: f64 = if is_single::<T>() { 1e-5 } else { 1e-12 };
    for _ in 0..40 {
        // The columns are a row of a factor and the row to remove, which is nearly a multiple of it.
        let (x, noise) = (source.vector::<T>(6), source.vector::<T>(6));
        let turn = widen(source.normal::<T>());
        let t = turn / turn.norm() * (1.0 - gap).sqrt();
        let removed = |i: usize| t * widen(x[i]) + widen(noise[i]) * if i == 0 { 0.0 } else { gap.sqrt() };
        let a = Mat::from_fn(6, 2, |i, j| if j == 0 { x[i] } else { narrow(removed(i)) });

        let (mut rotated, mut reflected) = (a.clone(), a.clone());
        let (xs, ys) = rotated.as_mut_slice().split_at_mut(6);
        Hyperbolic::new(xs[0], ys[0]).unwrap().0.apply(xs, ys);
        let (h, _) = HyperbolicHouseholder::new(&row_of(&a, 0), 1).unwrap();
        h.apply_left(reflected.view_mut().transpose());

        for b in [rotated, reflected] {
            let square = |a: &Mat<T>, j: usize| outer(&column(a.col(j)));
            let (found, expected) =
                (plus(&square(&b, 0), 1.0, &square(&a, 1)), plus(&square(&a, 0), 1.0, &square(&b, 1)));
            assert_close(&found, &expected, tol::<T>(2e-15));
        }
    }
}

fn reflector_keeps_the_signature_and_gathers_its_vector<T: Scalar>() {
    let mut source = Source::new(3);
    for (n, positive) in [(1, 1), (2, 1), (5, 5), (6, 1), (9, 4), (37, 20)] {
        let mut x = source.vector::<T>(n);
        if positive > 1 && n % 2 == 1 {
            x[0] = T::ZERO;
        }
        let up = frobenius(&column(&x[..positive]));
        let shrink = 0.6 * up / frobenius(&column(&x[positive..]));
        x[positive..].iter_mut().for_each(|v| *v *= scalar(shrink));
        let length = if positive < n { 0.8 * up } else { up };

        let (h, r) = HyperbolicHouseholder::new(&x, positive).unwrap();
        assert_eq!((h.dim(), h.positive()), (n, positive));
        assert!((r.into_f64() - length).abs() <= tol::<T>(1e-15) * length);
        let dense = matrix_of(n, |y| h.apply(y));
        assert_close(&product(&dense, &column(&x)), &gathered(n, length), tol::<T>(2e-15));
        let mut j = Mat::<C64>::identity(n);
        (positive..n).for_each(|i| j[(i, i)] = -C64::ONE);
        assert_close(&product(&adjoint(&dense), &product(&j, &dense)), &j, tol::<T>(2e-15));
        let inverse = matrix_of(n, |y| h.apply_inverse(y));
        assert_close(&product(&inverse, &dense), &Mat::identity(n), tol::<T>(2e-15));

        let (a, b) = (source.matrix::<T>(n, 5), source.matrix::<T>(5, n));
        assert_in_every_layout(&a, &product(&dense, &wide(&a)), |a| h.apply_left(a));
        assert_in_every_layout(&b, &product(&wide(&b), &adjoint(&dense)), |b| h.apply_adjoint_right(b));
    }
}

fn impossible_reflectors_change_nothing<T: Scalar>() {
    let x = vector::<T>(&[3.0, 4.0, 5.0]);
    let (mut h, _) = HyperbolicHouseholder::new(&vector::<T>(&[2.0, 1.0]), 1).unwrap();
    let before = h.clone();
    for positive in [0, 4, usize::MAX] {
        assert!(matches!(h.set(&x, positive), Err(Error::Parameter { argument: "positive", .. })));
    }
    for (x, positive) in [(&x, 1), (&x, 2), (&vec![T::ZERO; 2], 1)] {
        assert!(matches!(h.set(x, positive), Err(Error::NotPositiveDefinite { .. })));
    }
    assert!(matches!(h.set(&vector(&[f64::INFINITY, 1.0]), 1), Err(Error::NotFinite { .. })));
    assert_eq!(h, before);
}
