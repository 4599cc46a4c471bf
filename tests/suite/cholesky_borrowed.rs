//! The free functions on a borrowed factor: either triangle, in any layout.

use orthofactor::cholesky::{self, Triangle, Workspace};
use orthofactor::{Error, Mat, MatMut, MatRef, Scalar};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    folds_match_a_fresh_factor,
    insert_and_remove_use_the_leading_block,
    scale_and_solve_follow_the_triangle,
    failures_leave_the_buffer_unchanged,
    unusable_factors_are_refused,
);

/// A factor in a buffer whose other entries are all NaN: reading one spoils the result, and writing one shows.
#[derive(Debug)]
struct Stored<T> {
    triangle: Triangle,
    order: usize,
    strides: (isize, isize),
    data: Vec<T>,
}

impl<T: Scalar> Stored<T> {
    /// `l` in the leading block of a matrix of the given order, in every triangle and layout.
    fn all(l: &Mat<C64>, order: usize) -> Vec<Self> {
        let n = order.max(1) as isize;
        let layouts = [(1, n), (n, 1), (1, n + 3), (2, 2 * n + 1), (-1, -n)];
        let mut all = Vec::new();
        for triangle in [Triangle::Lower, Triangle::Upper] {
            for strides in layouts {
                let data = vec![scalar(f64::NAN); 2 * (order + 2) * order];
                let mut stored = Self { triangle, order, strides, data };
                for j in 0..l.ncols() {
                    (j..l.nrows()).for_each(|i| stored.set(i, j, narrow(l[(i, j)])));
                }
                all.push(stored);
            }
        }
        all
    }

    fn view(&self) -> MatRef<'_, T> {
        MatRef::from_strided(&self.data, self.order, self.order, self.strides.0, self.strides.1).unwrap()
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_strided(&mut self.data, self.order, self.order, self.strides.0, self.strides.1).unwrap()
    }

    /// Sets entry `(i, j)` of `L`.
    fn set(&mut self, i: usize, j: usize, value: T) {
        match self.triangle {
            Triangle::Lower => self.view_mut()[(i, j)] = value,
            _ => self.view_mut()[(j, i)] = value.conj(),
        }
    }

    /// Checks the leading block, and that nothing outside the triangle was written.
    #[track_caller]
    fn assert_holds(&self, expected: &Mat<C64>) {
        let whole = wide(self.view());
        let whole = if self.triangle == Triangle::Lower { whole } else { adjoint(&whole) };
        let n = expected.nrows();
        let l = Mat::from_fn(n, n, |i, j| if i < j { 0.0.into() } else { whole[(i, j)] });
        assert_upper(&adjoint(&l));
        assert_close(&l, expected, tol::<T>(1e-13));
        let numbers = |data: &[C64]| data.iter().filter(|x| !x.is_nan()).count();
        let inside: usize = (0..self.order).map(|j| numbers(&whole.col(j)[j..])).sum();
        assert_eq!(
            numbers(column(&self.data).as_slice()),
            inside,
            "an entry outside the triangle was written"
        );
    }
}

const ORDERS: [usize; 10] = [0, 1, 2, 3, 7, 8, 9, 17, 33, 67];

fn folds_match_a_fresh_factor<T: Scalar>() {
    let (mut source, ws) = (Source::new(1), &mut Workspace::new());
    for n in ORDERS {
        for k in [0, 1, 2, 5, 17, 130] {
            let l = wide(&lower_factor::<T>(&mut source, n, k));
            let (x, u, v) = (source.vector::<T>(n), source.matrix::<T>(n, k), source.matrix::<T>(n, 3));
            let [with_x, with_u, with_v] =
                [column(&x), wide(&u), wide(&v)].map(|g| factor_of(&beside(&l, &g)));
            for mut stored in Stored::<T>::all(&l, n) {
                let triangle = stored.triangle;
                cholesky::update_in_place(triangle, stored.view_mut(), &x, ws).unwrap();
                stored.assert_holds(&with_x);
                cholesky::downdate_in_place(triangle, stored.view_mut(), &x, ws).unwrap();
                stored.assert_holds(&l);
                cholesky::update_block_in_place(triangle, stored.view_mut(), &u, ws).unwrap();
                stored.assert_holds(&with_u);
                cholesky::modify_in_place(triangle, stored.view_mut(), &v, &u, ws).unwrap();
                stored.assert_holds(&with_v);
                cholesky::downdate_block_in_place(triangle, stored.view_mut(), &v, ws).unwrap();
                stored.assert_holds(&l);
            }
        }
    }
}

fn insert_and_remove_use_the_leading_block<T: Scalar>() {
    let (mut source, ws) = (Source::new(2), &mut Workspace::new());
    for n in ORDERS {
        let a = source.definite::<T>(n + 1);
        let whole = reference_cholesky(&wide(&a));
        for j in [0, n / 2, n] {
            let rest = reference_cholesky(&wide(&without(&a, j)));
            for mut stored in Stored::<T>::all(&rest, n + 1) {
                cholesky::insert_in_place(stored.triangle, stored.view_mut(), j, a.col(j), ws).unwrap();
                stored.assert_holds(&whole);
                cholesky::remove_in_place(stored.triangle, stored.view_mut(), j, ws).unwrap();
                stored.assert_holds(&rest);
            }
        }
    }
}

fn scale_and_solve_follow_the_triangle<T: Scalar>() {
    let (mut source, ws) = (Source::new(3), &mut Workspace::new());
    for n in ORDERS {
        let l = wide(&lower_factor::<T>(&mut source, n, 0));
        let a = outer(&l);
        for mut stored in Stored::<T>::all(&l, n) {
            for k in [0, 1, 6] {
                let b = source.matrix::<T>(n, k);
                let mut x = b.clone();
                cholesky::solve_in_place(stored.triangle, stored.view(), &mut x, ws).unwrap();
                assert_close(&product(&a, &wide(&x)), &wide(&b), tol::<T>(1e-14));
            }
            cholesky::scale_in_place(stored.triangle, stored.view_mut(), real::<T>(2.25), ws).unwrap();
            stored.assert_holds(&scaled(&l, |_, _| 1.5));
        }
    }
}

fn failures_leave_the_buffer_unchanged<T: Scalar>() {
    use cholesky::*;
    let (mut source, ws) = (Source::new(4), &mut Workspace::new());
    for n in [2, 19] {
        let l = wide(&lower_factor::<T>(&mut source, n, 0));
        let (u, mut v) = (source.matrix::<T>(n, 2), scaled(&source.matrix::<T>(n, 5), |_, _| 0.1));
        v[(n - 1, 4)] = scalar(1e3);
        let (x, nan) = (v.col(4), vec![scalar::<T>(f64::NAN); n]);
        let top = if is_single::<T>() { f32::MAX.into() } else { f64::MAX };
        let huge = Mat::from_fn(n, 4, |i, _| scalar::<T>(if i == n - 1 { 0.9 * top } else { 0.0 }));
        for mut s in Stored::<T>::all(&l, n) {
            let t = s.triangle;
            assert_refused!(s, downdate_in_place(t, s.view_mut(), x, ws), Error::NotPositiveDefinite { .. });
            assert_refused!(
                s,
                downdate_block_in_place(t, s.view_mut(), &v, ws),
                Error::NotPositiveDefinite { .. }
            );
            assert_refused!(
                s,
                modify_in_place(t, s.view_mut(), &u, &v, ws),
                Error::NotPositiveDefinite { .. }
            );
            let mut new = x.to_vec();
            new[0] = T::ONE;
            assert_refused!(
                s,
                insert_in_place(t, s.view_mut(), 0, &new, ws),
                Error::NotPositiveDefinite { .. }
            );
            assert_refused!(s, update_block_in_place(t, s.view_mut(), &huge, ws), Error::Overflow { .. });
            assert_refused!(s, update_in_place(t, s.view_mut(), &nan, ws), Error::NotFinite { .. });
            assert_refused!(s, update_in_place(t, s.view_mut(), &x[1..], ws), Error::Length { .. });
            assert_refused!(s, insert_in_place(t, s.view_mut(), n, &new, ws), Error::Index { .. });
            assert_refused!(s, remove_in_place(t, s.view_mut(), n, ws), Error::Index { .. });
            assert_refused!(s, scale_in_place(t, s.view_mut(), real::<T>(-1.0), ws), Error::Parameter { .. });
            assert_fails!(solve_in_place(t, s.view(), &mut Mat::zeros(n + 1, 1), ws), Error::Shape { .. });
        }
    }
}

fn unusable_factors_are_refused<T: Scalar>() {
    use cholesky::*;
    let (mut source, ws) = (Source::new(5), &mut Workspace::new());
    let (l, x) = (wide(&lower_factor::<T>(&mut source, 9, 0)), vec![scalar::<T>(0.1); 9]);
    let u = Mat::from_fn(9, 3, |i, _| x[i]);
    let mut flaws = vec![(7, 2, scalar::<T>(f64::NAN)), (7, 7, scalar(f64::INFINITY)), (4, 4, -T::ONE)];
    flaws.extend(T::IS_COMPLEX.then(|| (4, 4, narrow(C64::new(1.0, 1.0)))));
    for (i, j, flaw) in flaws {
        for mut s in Stored::<T>::all(&l, 9) {
            s.set(i, j, flaw);
            let (t, before, mut b) = (s.triangle, bits(&s), u.clone());
            let outcomes = [
                update_in_place(t, s.view_mut(), &x, ws),
                downdate_in_place(t, s.view_mut(), &x, ws),
                update_block_in_place(t, s.view_mut(), &u, ws),
                downdate_block_in_place(t, s.view_mut(), &u, ws),
                modify_in_place(t, s.view_mut(), &u, &u, ws),
                insert_in_place(t, s.view_mut(), 0, &x, ws),
                remove_in_place(t, s.view_mut(), 0, ws),
                scale_in_place(t, s.view_mut(), real::<T>(2.0), ws),
                solve_in_place(t, s.view(), &mut b, ws),
            ];
            for outcome in outcomes {
                assert!(outcome.unwrap_err().to_string().contains("`factor`"), "{outcome:?}");
            }
            assert_eq!((bits(&s), &b), (before, &u));
        }
    }
    assert_fails!(update_in_place(Triangle::Lower, &mut Mat::zeros(9, 8), &x, ws), Error::Shape { .. });
    assert!(insert_in_place(Triangle::Upper, &mut Mat::<T>::zeros(0, 0), 0, &[], ws).is_err());
    assert!(remove_in_place(Triangle::Upper, &mut Mat::<T>::zeros(0, 0), 0, ws).is_err());
}
