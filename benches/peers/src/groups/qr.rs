//! Householder QR of an `m × n` matrix, `m ≥ n`, with Q left as reflectors. Every contestant copies its input.

use faer_routines::Faer;
use nalgebra::DMatrix;
use orthofactor::{Mat, Qr, Scalar};

use crate::data::{Aligned, probe, probe_upper, random, tolerance, widen};
use crate::harness::{Contestant, OURS, Times, check, race};
use crate::native::{int, openblas, typed};
use crate::report::{Report, Size};

const SHAPES: [(usize, usize); 9] =
    [(16, 16), (37, 37), (64, 64), (149, 149), (256, 256), (601, 601), (1024, 1024), (1001, 75), (10000, 32)];

pub fn run(report: &mut Report) {
    report.table(
        "Householder QR",
        &SHAPES,
        |(m, n)| Size::Shape(m, n),
        |(m, n)| {
            case(m, n, |a| {
                let mut contestants = ours_faer_and_lapack(a);
                contestants.push(nalgebra(a));
                contestants
            })
        },
    );
}

/// Checks and times the contestants that `enter` makes.
pub fn case<T: Scalar>(
    m: usize,
    n: usize,
    enter: impl for<'a> Fn(&'a Mat<T>) -> Vec<Contestant<'a>>,
) -> Times {
    let a = random::<T>(3, m, n, 1.0);
    let mut contestants = enter(&a);
    check(&mut contestants, &probe(n, m, |i, j| widen(a[(j, i)]).conj()), tolerance::<T>());
    race(&mut contestants)
}

pub fn ours_faer_and_lapack<T: Scalar + Faer>(a: &Mat<T>) -> Vec<Contestant<'_>> {
    let ours = allocating(OURS, move || Qr::new(a).expect("the matrix is finite"), Qr::r);
    let mut factor = T::qr(a.nrows(), a.ncols(), Aligned::<T>::zeros(a.nrows(), 0).stride());
    let first = [ours, in_place("faer", a, move |a| factor(a.as_mut_slice())), geqrf(a)];
    first.into_iter().chain([8, 16, 32, 64].map(|block| geqrt(a, block))).collect()
}

/// A contestant that returns a new factorization. The last one is freed first, so its memory can be used again.
fn allocating<'a, T: Scalar, F: Clone + 'a>(
    name: &'static str,
    factor: impl Fn() -> F + 'a,
    r: impl Fn(&F) -> Mat<T> + 'a,
) -> Contestant<'a> {
    let step = move |last: &mut Option<F>| {
        *last = None;
        *last = Some(factor());
    };
    Contestant::new(name, None, step, move |last| {
        let r = r(last.as_ref().expect("a step was taken"));
        probe_upper(r.ncols(), |i, j| r[(i, j)])
    })
}

/// A contestant that overwrites a copy of `a`, leaving R in its upper triangle.
fn in_place<'a, T: Scalar>(
    name: &'static str,
    a: &'a Mat<T>,
    mut factor: impl FnMut(&mut Aligned<T>) + 'a,
) -> Contestant<'a> {
    let input = Aligned::copy_of(a);
    Contestant::new(
        name,
        input.clone(),
        move |copy| factor(copy.refill(&input)),
        |r| probe_upper(a.ncols(), |i, j| r[(i, j)]),
    )
}

fn nalgebra(a: &Mat<f64>) -> Contestant<'_> {
    let factor = move || DMatrix::from_column_slice(a.nrows(), a.ncols(), a.as_slice()).qr();
    allocating("nalgebra", factor, |qr| {
        let r = qr.r();
        Mat::from_fn(r.nrows(), r.ncols(), |i, j| r[(i, j)])
    })
}

/// `(m, n, A, lda, tau, work, lwork, info)`
type Geqrf<T> = unsafe extern "C" fn(&i32, &i32, *mut T, &i32, *mut T, *mut T, &i32, &mut i32);
/// `(m, n, nb, A, lda, T, ldt, work, info)`
type Geqrt<T> = unsafe extern "C" fn(&i32, &i32, &i32, *mut T, &i32, *mut T, &i32, *mut T, &mut i32);

fn geqrf<T: Scalar>(a: &Mat<T>) -> Contestant<'_> {
    // SAFETY: the type follows LAPACK's sources.
    let geqrf: Geqrf<T> = unsafe { openblas(&typed::<T>("geqrf")) };
    // Room for any block size that the routine may choose.
    let room = 128 * a.ncols();
    let (mut tau, mut work) = (Aligned::zeros(a.ncols(), 1), Aligned::zeros(room, 1));
    let [m, n, lwork] = [a.nrows(), a.ncols(), room].map(int);
    in_place("geqrf", a, move |a| {
        let (lda, mut info) = (int(a.stride()), 0);
        // SAFETY: A is m × n, tau has n entries and the scratch has lwork.
        unsafe {
            geqrf(&m, &n, a.as_mut_ptr(), &lda, tau.as_mut_ptr(), work.as_mut_ptr(), &lwork, &mut info)
        };
        assert_eq!(info, 0, "geqrf failed");
    })
}

fn geqrt<T: Scalar>(a: &Mat<T>, block: usize) -> Contestant<'_> {
    // SAFETY: the type follows LAPACK's sources.
    let geqrt: Geqrt<T> = unsafe { openblas(&typed::<T>("geqrt")) };
    let mut t = Aligned::zeros(block, a.ncols());
    let mut work = t.clone();
    let [m, n, nb, ldt] = [a.nrows(), a.ncols(), block.min(a.ncols()), t.stride()].map(int);
    in_place("geqrt", a, move |a| {
        let (lda, mut info) = (int(a.stride()), 0);
        // SAFETY: A is m × n, and T and the scratch are at least nb × n.
        unsafe {
            geqrt(&m, &n, &nb, a.as_mut_ptr(), &lda, t.as_mut_ptr(), &ldt, work.as_mut_ptr(), &mut info)
        };
        assert_eq!(info, 0, "geqrt failed");
    })
}
