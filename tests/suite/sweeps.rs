//! Sequences of rotations, against the matrix that their product is.

use orthofactor::givens::{Planes, Sequence, Workspace};
use orthofactor::{Error, Givens, Mat, Scalar};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    every_arrangement_equals_its_matrix,
    fast_waves_take_any_cosine_and_any_range,
    bad_sequences_change_nothing
);

fn rotations<T: Scalar>(source: &mut Source, count: usize) -> Vec<Givens<T>> {
    (0..count).map(|_| Givens::new(source.normal(), source.normal()).0).collect()
}

fn as_matrix<T: Scalar>(rotations: &[Givens<T>], n: usize, planes: Planes, backward: bool) -> Mat<C64> {
    let mut p = Mat::<C64>::identity(n);
    for sweep in rotations.chunks(n.max(2) - 1) {
        for k in (0..n - 1).map(|k| if backward { n - 2 - k } else { k }) {
            let (i, j) = match planes {
                Planes::WithFirst => (0, k + 1),
                Planes::WithLast => (k, n - 1),
                _ => (k, k + 1),
            };
            let (c, s) = (widen(sweep[k].c()), widen(sweep[k].s()));
            for l in 0..n {
                (p[(i, l)], p[(j, l)]) =
                    (c * p[(i, l)] + s * p[(j, l)], c * p[(j, l)] - s.conj() * p[(i, l)]);
            }
        }
    }
    p
}

fn every_arrangement_equals_its_matrix<T: Scalar>() {
    let (mut source, mut workspace, mut worst) = (Source::new(1), Workspace::new(), 0.0);
    for (n, m, sweeps) in [(1, 3, 0), (2, 1, 1), (2, 5, 9), (7, 0, 2), (9, 70, 1), (12, 33, 4), (37, 131, 30)]
    {
        let all = rotations::<T>(&mut source, sweeps * (n - 1));
        for planes in [Planes::Adjacent, Planes::WithFirst, Planes::WithLast] {
            for (backward, fast) in [(false, false), (false, true), (true, false), (true, true)] {
                let sequence = Sequence::new(&all).planes(planes);
                let sequence = if backward { sequence.backward() } else { sequence };
                let sequence = if fast { sequence.fast() } else { sequence };
                let p = as_matrix(&all, n, planes, backward);
                let (mut left, mut right) = (source.matrix::<T>(n, m), source.matrix::<T>(m, n));
                let expected = (product(&p, &wide(&left)), product(&wide(&right), &adjoint(&p)));
                sequence.apply_left(&mut left, &mut workspace).unwrap();
                sequence.apply_adjoint_right(&mut right, &mut workspace).unwrap();
                worst =
                    worse(worst, worse(error(&wide(&left), &expected.0), error(&wide(&right), &expected.1)));
            }
        }
    }
    assert_figure::<T>("sweeps of rotations", worst, tol::<T>(1e-14));
}

fn fast_waves_take_any_cosine_and_any_range<T: Scalar>() {
    let (mut source, n) = (Source::new(2), 11);
    let end = if is_single::<T>() { 1e35 } else { 1e300 };
    for (cosine, size) in [0.0, 1.0 / end, 1e-9, 1e-2, -0.5]
        .into_iter()
        .flat_map(|c| [1.0 / end, 1.0, end].map(|size| (c, size)))
    {
        let mut all = rotations::<T>(&mut source, 40 * (n - 1));
        let special =
            Givens::from_cos_sin(real::<T>(cosine), scalar((1.0 - cosine * cosine).sqrt())).unwrap();
        all[55..300].iter_mut().step_by(if cosine.abs() < 1e-3 { 97 } else { 1 }).for_each(|g| *g = special);
        let mut a = scaled(&source.matrix::<T>(n, 6), |_, _| size);
        let expected = product(&as_matrix(&all, n, Planes::Adjacent, false), &wide(&a));
        Sequence::new(&all).fast().apply_left(&mut a, &mut Workspace::new()).unwrap();
        assert_close(&wide(&a), &expected, tol::<T>(1e-14));
    }
}

fn bad_sequences_change_nothing<T: Scalar>() {
    let mut source = Source::new(3);
    let (mut all, mut a) = (rotations::<T>(&mut source, 6), source.matrix::<T>(4, 2));
    let attempt = |rotations: &[Givens<T>], a: &mut Mat<T>| {
        let before = bits(a);
        let error = Sequence::new(rotations).apply_left(&mut *a, &mut Workspace::new()).unwrap_err();
        assert_eq!(bits(a), before);
        error
    };
    assert!(matches!(attempt(&all[..5], &mut a), Error::Parameter { .. }));
    assert!(matches!(attempt(&all, &mut source.matrix(1, 2)), Error::Parameter { .. }));
    let huge = scalar(if is_single::<T>() { 3e38 } else { 1.7e308 });
    assert!(matches!(attempt(&all, &mut Mat::from_fn(4, 2, |_, _| huge)), Error::Overflow { .. }));
    all[4] = Givens::new(scalar(f64::NAN), T::ONE).0;
    assert!(matches!(attempt(&all, &mut a), Error::NotFinite { row: Some(4), .. }));
    a[(3, 1)] = scalar(f64::INFINITY);
    assert!(matches!(attempt(&all[..3], &mut a), Error::NotFinite { row: Some(3), column: Some(1), .. }));
}
