//! Checks that `givens::blas` gives the numbers that OpenBLAS gives. Nothing is timed; a disagreement panics.

use orthofactor::givens::blas::{rot, rot_real, rotg, rotm, rotmg};
use orthofactor::{Complex, Real, Scalar};

use crate::data::{C64, random, scalar, widen};
use crate::native::{int, openblas};
use crate::report::Report;

type Rotg<T, R> = unsafe extern "C" fn(&mut T, &mut T, &mut R, &mut T);
type Lartg = unsafe extern "C" fn(&C64, &C64, &mut f64, &mut C64, &mut C64);
type Rot<T, R, S> = unsafe extern "C" fn(&i32, *mut T, &i32, *mut T, &i32, &R, &S);
type Rotmg<R> = unsafe extern "C" fn(&mut R, &mut R, &mut R, &R, &mut [R; 5]);
type Rotm<R> = unsafe extern "C" fn(&i32, *mut R, &i32, *mut R, &i32, &[R; 5]);
type Ours<T, R, S> = fn(usize, &mut [T], isize, &mut [T], isize, R, S) -> orthofactor::Result<()>;

/// The most that two answers may differ, in units of ε times their size.
const BOUND: f64 = 8.0;

pub fn run(_: &mut Report) {
    println!(
        "\n### Agreement with OpenBLAS\n\n| routine | cases | largest difference, in ε |\n| --- | ---: | ---: |"
    );
    check_rotg::<f32>("srotg");
    check_rotg::<f64>("drotg");
    check_rotg::<Complex<f32>>("crotg");
    check_rotg::<C64>("zrotg");
    check_extreme_rotg();
    check_rot::<f32, f32>("srot", rot);
    check_rot::<f64, f64>("drot", rot);
    check_rot::<Complex<f32>, Complex<f32>>("crot", rot);
    check_rot::<C64, C64>("zrot", rot);
    check_rot::<Complex<f32>, f32>("csrot", rot_real);
    check_rot::<C64, f64>("zdrot", rot_real);
    check_rotmg::<f32>("srotmg");
    check_rotmg::<f64>("drotmg");
    check_rotm::<f32>("srotm");
    check_rotm::<f64>("drotm");
}

/// The comparisons with one routine.
struct Tally {
    routine: &'static str,
    cases: usize,
    worst: f64,
}

impl Tally {
    fn new(routine: &'static str) -> Self {
        Self { routine, cases: 0, worst: 0.0 }
    }

    /// Each difference is judged against the size of the number, or against `floor` if that is larger.
    fn compare<T: Scalar>(&mut self, input: impl std::fmt::Debug, ours: &[T], theirs: &[T], floor: f64) {
        let epsilon = if size_of::<T::Real>() == 4 { f32::EPSILON.into() } else { f64::EPSILON };
        for (&a, &b) in ours.iter().zip(theirs) {
            let gap = (widen(a) - widen(b)).norm() / widen(b).norm().max(floor) / epsilon;
            assert!(gap <= BOUND, "{} on {input:?} gives {theirs:?}, and we give {ours:?}", self.routine);
            self.worst = self.worst.max(gap);
        }
        self.cases += 1;
    }

    fn print(self) {
        println!("| {} | {} | {:.1} |", self.routine, self.cases, self.worst);
    }
}

fn our_rotg<T: Scalar>(mut a: T, mut b: T) -> [T; 4] {
    let (c, s) = rotg(&mut a, &mut b).expect("the pair is finite");
    [T::from_real(c), s, a, b]
}

fn check_rotg<T: Scalar>(routine: &'static str) {
    // SAFETY: the type follows the reference sources.
    let theirs: Rotg<T, T::Real> = unsafe { openblas(routine) };
    let (mut tally, data) = (Tally::new(routine), random::<T>(1, 2, 5000, 10.0));
    let plain = [-4.0, -3.0, 0.0, 3.0, 4.0].map(scalar::<T>);
    let pairs = plain.into_iter().flat_map(|a| plain.map(|b| (a, b)));
    for (f, g) in pairs.chain(data.as_slice().chunks(2).map(|pair| (pair[0], pair[1]))) {
        let (mut a, mut b, mut c, mut s) = (f, g, T::ZERO.re(), T::ZERO);
        // SAFETY: every argument is one scalar.
        unsafe { theirs(&mut a, &mut b, &mut c, &mut s) };
        tally.compare((f, g), &our_rotg(f, g), &[T::from_real(c), s, a, b], f64::MIN_POSITIVE);
    }
    tally.print();
}

/// The reference here is `zlartg`, since OpenBLAS's `zrotg` has been wrong where it must scale.
fn check_extreme_rotg() {
    // SAFETY: the type follows LAPACK's sources.
    let zlartg: Lartg = unsafe { openblas("zlartg") };
    let sizes = [0.0, 1e-305, 1e-200, 1e-160, 1e-150, 1e-77, 1.0, 1e77, 1e150, 1e160, 1e200, 1e307];
    let (mut tally, data) = (Tally::new("zlartg"), random::<C64>(2, 2, 50, 1.0));
    for pair in data.as_slice().chunks(2).chain([&[C64::new(1.0, 1.0), C64::new(1.0, -2.0)][..]]) {
        for (f, g) in sizes.into_iter().flat_map(|a| sizes.map(|b| (pair[0] * a, pair[1] * b))) {
            let (mut c, mut s, mut r) = (0.0, C64::ZERO, C64::ZERO);
            // SAFETY: every argument is one scalar.
            unsafe { zlartg(&f, &g, &mut c, &mut s, &mut r) };
            tally.compare((f, g), &our_rotg(f, g), &[c.into(), s, r, g], f64::MIN_POSITIVE);
        }
    }
    tally.print();
}

/// Compares two ways to transform a pair of vectors, over lengths and strides.
fn on_vectors<T: Scalar>(
    tally: &mut Tally,
    ours: impl Fn(usize, &mut [T], isize, &mut [T], isize) -> orthofactor::Result<()>,
    theirs: impl Fn(&i32, *mut T, &i32, *mut T, &i32),
) {
    let strides = [-3, -1, 1, 2];
    for n in [0, 1, 2, 7, 64, 101] {
        for (incx, incy) in strides.into_iter().flat_map(|x| strides.map(|y| (x, y))) {
            let room = 3 * n + 1;
            let mut a = random::<T>(3, room, 2, 1.0);
            let mut b = a.clone();
            let (x, y) = a.as_mut_slice().split_at_mut(room);
            ours(n, x, incx as isize, y, incy as isize).expect("the slices are long enough");
            let (x, y) = b.as_mut_slice().split_at_mut(room);
            theirs(&int(n), x.as_mut_ptr(), &incx, y.as_mut_ptr(), &incy);
            tally.compare((n, incx, incy), a.as_slice(), b.as_slice(), 1.0);
        }
    }
}

fn check_rot<T: Scalar, S: Scalar<Real = T::Real>>(routine: &'static str, ours: Ours<T, T::Real, S>) {
    // SAFETY: the type follows the reference sources.
    let theirs: Rot<T, T::Real, S> = unsafe { openblas(routine) };
    let [c, re, im] = [-0.6, 0.48, 0.64].map(T::Real::from_f64);
    let (mut tally, s) = (Tally::new(routine), S::from_parts(re, im));
    on_vectors(
        &mut tally,
        |n, x, incx, y, incy| ours(n, x, incx, y, incy, c, s),
        // SAFETY: both vectors have room for n entries at their strides.
        |n, x, incx, y, incy| unsafe { theirs(n, x, incx, y, incy, &c, &s) },
    );
    tally.print();
}

fn check_rotm<R: Real>(routine: &'static str) {
    // SAFETY: the type follows the reference sources.
    let theirs: Rotm<R> = unsafe { openblas(routine) };
    let mut tally = Tally::new(routine);
    for flag in [-2.0, -1.0, 0.0, 1.0] {
        let param = [flag, 0.3, -0.7, 0.9, 0.4].map(R::from_f64);
        on_vectors(
            &mut tally,
            |n, x, incx, y, incy| rotm(n, x, incx, y, incy, &param),
            // SAFETY: both vectors have room for n entries at their strides.
            |n, x, incx, y, incy| unsafe { theirs(n, x, incx, y, incy, &param) },
        );
    }
    tally.print();
}

/// Weights from 1e-12 to 1e12 reach every flag, and rescaling in both directions.
fn check_rotmg<R: Real>(routine: &'static str) {
    // SAFETY: the type follows the reference sources.
    let theirs: Rotmg<R> = unsafe { openblas(routine) };
    let mut tally = Tally::new(routine);
    for (k, draw) in random::<f64>(4, 4, 5000, 1.0).as_slice().chunks(4).enumerate() {
        let (w1, w2, x, y) = (1e12_f64.powf(draw[0]), 1e12_f64.powf(draw[1]), draw[2], draw[3]);
        let hyperbolic = k % 2 == 0 && w1 * x * x > 2.0 * w2 * y * y;
        let input =
            [w1, if hyperbolic { -w2 } else { w2 }, x, if k % 50 == 0 { 0.0 } else { y }].map(R::from_f64);
        let [ours, theirs] = [true, false].map(|is_ours| {
            let ([mut d1, mut d2, mut x, y], mut param) = (input, [R::ZERO; 5]);
            if is_ours {
                rotmg(&mut d1, &mut d2, &mut x, y, &mut param).expect("the weighted form is positive");
            } else {
                // SAFETY: the arguments are four scalars and an array of five.
                unsafe { theirs(&mut d1, &mut d2, &mut x, &y, &mut param) };
            }
            [&[d1, d2, x][..], &param].concat()
        });
        tally.compare(input, &ours, &theirs, f64::MIN_POSITIVE);
    }
    tally.print();
}
