//! Making rotations, applying one to two vectors, and applying sweeps of them to a matrix.

use std::ffi::c_char;

use faer_routines::faer::RowMut;
use faer_routines::faer::linalg::jacobi::JacobiRotation;
use orthofactor::givens::{Sequence, Workspace};
use orthofactor::{Givens, MatMut, Scalar};

use crate::data::{Aligned, C64, random, widen};
use crate::harness::{Contestant, OURS, Times, check, race};
use crate::native::{int, openblas};
use crate::report::{Report, Size};

/// `(f, g, c, s, r)`
type Lartg<T> = unsafe extern "C" fn(&T, &T, &mut f64, &mut T, &mut T);
/// `(n, x, incx, y, incy, c, s)`
type Rot<T> = unsafe extern "C" fn(&i32, *mut T, &i32, *mut T, &i32, &f64, &T);
/// `(side, pivot, direction, m, n, c, s, A, lda)`, and the lengths of the three strings
type Dlasr = unsafe extern "C" fn(
    *const c_char,
    *const c_char,
    *const c_char,
    &i32,
    &i32,
    *const f64,
    *const f64,
    *mut f64,
    &i32,
    usize,
    usize,
    usize,
);

type Apply<T> = Box<dyn Fn(&mut [T], &mut [T])>;

const PAIRS: usize = 1000;

pub fn run(report: &mut Report) {
    let mut table =
        |title: &str, case: &dyn Fn(usize) -> Times| report.table(title, &[PAIRS], Size::Order, case);
    table("Making n real rotations", &|n| making::<f64>(n, |pairs| lartg("dlartg", pairs)));
    table("Making n complex rotations, beside zlartg", &|n| making::<C64>(n, |pairs| lartg("zlartg", pairs)));
    table("Making n complex rotations, beside faer", &|n| making::<C64>(n, faer_rotg));
    table("Applying a real rotation", &|n| applying::<f64>(n, "drot"));
    table("Applying a complex rotation", &|n| applying::<C64>(n, "zrot"));
    for (title, sizes, fast, peer) in [
        ("k sweeps, beside dlasr", &[(128, 1), (1000, 1), (1000, 30)][..], false, "dlasr"),
        ("k sweeps, beside drot", &[(1000, 30)], false, "drot"),
        ("k fast sweeps, beside drot", &[(1000, 30)], true, "drot"),
    ] {
        report.table(title, sizes, |(n, k)| Size::Rank(n, k), |(n, k)| sweeping(n, k, fast, peer));
    }
}

/// A contestant that makes `(c, s, r)` for each pair. Sign conventions differ, so its answer is their sizes.
fn maker<'a, T: Scalar>(
    name: &'static str,
    pairs: &'a [[T; 2]],
    make: impl Fn(T, T) -> [T; 3] + 'a,
) -> Contestant<'a> {
    let step = move |made: &mut Vec<[T; 3]>| {
        made.iter_mut().zip(pairs).for_each(|(made, &[f, g])| *made = std::hint::black_box(make(f, g)))
    };
    let answer = |made: &Vec<[T; 3]>| made.as_flattened().iter().map(|&x| widen(x).norm().into()).collect();
    Contestant::new(name, vec![[T::ZERO; 3]; pairs.len()], step, answer)
}

fn lartg<'a, T: Scalar>(name: &'static str, pairs: &'a [[T; 2]]) -> Contestant<'a> {
    // SAFETY: the type follows LAPACK's sources.
    let lartg: Lartg<T> = unsafe { openblas(name) };
    maker(name, pairs, move |f, g| {
        let (mut c, mut s, mut r) = (0.0, T::ZERO, T::ZERO);
        // SAFETY: all five are single numbers.
        unsafe { lartg(&f, &g, &mut c, &mut s, &mut r) };
        [crate::data::scalar(c), s, r]
    })
}

fn faer_rotg(pairs: &[[C64; 2]]) -> Contestant<'_> {
    maker("faer", pairs, |f, g| {
        let (rotation, r) = JacobiRotation::rotg(f, g);
        [rotation.c, rotation.s, r]
    })
}

fn making<T: Scalar>(n: usize, peer: impl for<'a> Fn(&'a [[T; 2]]) -> Contestant<'a>) -> Times {
    let data = random::<T>(1, 2, n, 1.0);
    let pairs = data.as_slice().as_chunks::<2>().0;
    let ours = maker(OURS, pairs, |f, g| {
        let (rotation, r) = Givens::new(f, g);
        [T::from_real(rotation.c()), rotation.s(), r]
    });
    let sizes = pairs.iter().flat_map(|pair| {
        let [f, g] = pair.map(|x| widen(x).norm());
        [f / f.hypot(g), g / f.hypot(g), f.hypot(g)].map(C64::from)
    });
    let mut contestants = [ours, peer(pairs)];
    check(&mut contestants, &sizes.collect::<Vec<_>>(), 1e-15);
    race(&mut contestants)
}

fn entries<T: Scalar>(a: &Aligned<T>, m: usize, n: usize) -> Vec<C64> {
    (0..n).flat_map(|j| (0..m).map(move |i| widen(a[(i, j)]))).collect()
}

fn applying<T: Scalar<Real = f64> + faer_routines::faer::traits::ComplexField>(
    n: usize,
    name: &'static str,
) -> Times {
    let start = Aligned::copy_of(&random::<T>(2, n, 2, 1.0));
    let (g, _) = Givens::new(start[(0, 0)], start[(0, 1)]);
    let contestant = |name, apply: Apply<T>| {
        let step = move |a: &mut Aligned<T>| {
            let stride = a.stride();
            let (x, y) = a.as_mut_slice().split_at_mut(stride);
            apply(&mut x[..n], &mut y[..n]);
        };
        Contestant::new(name, start.clone(), step, move |a| entries(a, n, 2))
    };
    // SAFETY: the type follows the sources of BLAS and LAPACK.
    let rot: Rot<T> = unsafe { openblas(name) };
    let in_faer = JacobiRotation { c: T::from_real(g.c()), s: -Scalar::conj(g.s()) };
    let mut contestants = [
        contestant(OURS, Box::new(move |x, y| g.apply(x, y))),
        contestant(
            name,
            // SAFETY: both vectors have n entries.
            Box::new(move |x, y| unsafe {
                rot(&int(n), x.as_mut_ptr(), &1, y.as_mut_ptr(), &1, &g.c(), &g.s())
            }),
        ),
        contestant(
            "faer",
            Box::new(move |x, y| {
                in_faer.apply_on_the_left_in_place((RowMut::from_slice_mut(x), RowMut::from_slice_mut(y)))
            }),
        ),
    ];
    let (c, s, pair) = (g.c(), widen(g.s()), |i| (widen(start[(i, 0)]), widen(start[(i, 1)])));
    let expected = (0..n)
        .map(pair)
        .map(|(x, y)| c * x + s * y)
        .chain((0..n).map(pair).map(|(x, y)| c * y - s.conj() * x));
    check(&mut contestants, &expected.collect::<Vec<_>>(), 1e-15);
    race(&mut contestants)
}

/// `sweeps` sweeps over the columns of a matrix of order `n`.
fn sweeping(n: usize, sweeps: usize, fast: bool, peer: &'static str) -> Times {
    let pairs = random::<f64>(3, 2, sweeps * (n - 1), 1.0);
    let rotations: Vec<_> = pairs.as_slice().chunks(2).map(|pair| Givens::new(pair[0], pair[1]).0).collect();
    let (cosines, sines): (Vec<_>, Vec<_>) = rotations.iter().map(|g| (g.c(), g.s())).unzip();
    let start = Aligned::copy_of(&random::<f64>(4, n, n, 1.0));
    let (order, stride) = (int(n), start.stride());

    let sequence = if fast { Sequence::new(&rotations).fast() } else { Sequence::new(&rotations) };
    let mut workspace = Workspace::new();
    let ours = |a: &mut Aligned<f64>| {
        let a = MatMut::from_strided(a.as_mut_slice(), n, n, 1, stride as isize).expect("the view fits");
        sequence.apply_adjoint_right(a, &mut workspace).expect("the data are finite");
    };
    // SAFETY: the types follow the sources of BLAS and LAPACK.
    let (dlasr, drot): (Dlasr, Rot<f64>) = unsafe { (openblas("dlasr"), openblas("drot")) };
    let theirs = |a: &mut Aligned<f64>| {
        let (a, lda) = (a.as_mut_ptr(), int(stride));
        for (c, s) in cosines.chunks(n - 1).zip(sines.chunks(n - 1)) {
            // SAFETY: A is n × n, and a sweep has n − 1 rotations.
            unsafe {
                if peer == "dlasr" {
                    dlasr(
                        c"R".as_ptr(),
                        c"V".as_ptr(),
                        c"F".as_ptr(),
                        &order,
                        &order,
                        c.as_ptr(),
                        s.as_ptr(),
                        a,
                        &lda,
                        1,
                        1,
                        1,
                    );
                } else {
                    (0..n - 1).for_each(|j| {
                        drot(&order, a.add(j * stride), &1, a.add((j + 1) * stride), &1, &c[j], &s[j])
                    });
                }
            }
        }
    };
    let mut expected = entries(&start, n, n);
    for (k, g) in rotations.iter().enumerate() {
        let (x, y) = expected[k % (n - 1) * n..][..2 * n].split_at_mut(n);
        x.iter_mut().zip(y).for_each(|(x, y)| (*x, *y) = (g.c() * *x + g.s() * *y, g.c() * *y - g.s() * *x));
    }
    let answer = |a: &Aligned<f64>| entries(a, n, n);
    let mut contestants =
        [Contestant::new(OURS, start.clone(), ours, answer), Contestant::new(peer, start, theirs, answer)];
    check(&mut contestants, &expected, 1e-14);
    race(&mut contestants)
}
