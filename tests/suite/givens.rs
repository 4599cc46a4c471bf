//! Plane rotations.

use orthofactor::{Error, Givens, Real, Scalar};

use crate::support::*;

for_all_scalars!(
    generator_is_accurate_over_the_whole_range,
    zeros_give_exact_rotations,
    input_that_is_not_finite_reaches_r,
    overflow_of_r_spares_the_rotation,
    apply_is_the_matrix_and_adjoint_undoes_it,
    cosine_and_sine_are_checked,
);

/// An unevaluated sum of two `f64`, good to about 100 bits.
#[derive(Clone, Copy)]
struct Double(f64, f64);

impl Double {
    fn add(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        let low = (self.0 - (sum - part)) + (other.0 - part) + self.1 + other.1;
        Self(sum + low, low - ((sum + low) - sum))
    }

    fn mul(self, other: Self) -> Self {
        let high = self.0 * other.0;
        Self(high, self.0.mul_add(other.0, -high) + self.0 * other.1 + self.1 * other.0)
    }

    /// `1 / √self`, by one Newton step.
    fn inverse_root(self) -> Self {
        let guess = Self(1.0 / self.0.sqrt(), 0.0);
        Self(guess.0, -0.5 * guess.0 * self.mul(guess).mul(guess).add(Self(-1.0, 0.0)).0)
    }

    /// `a b + c d`.
    fn dot(a: f64, b: f64, c: f64, d: f64) -> Self {
        Self(a, 0.0).mul(Self(b, 0.0)).add(Self(c, 0.0).mul(Self(d, 0.0)))
    }
}

/// `x · 2^exponent`.
fn shift(x: f64, exponent: i32) -> f64 {
    let power = |e: i32| f64::from_bits(((e + 1023) as u64) << 52);
    let exponent = exponent.clamp(-2400, 2400);
    x * power(exponent / 3) * power(exponent / 3) * power(exponent - exponent / 3 * 2)
}

/// The smallest positive number of `T`, and the largest.
fn limits<T: Scalar>() -> (f64, f64) {
    if is_single::<T>() { (f32::from_bits(1).into(), f32::MAX.into()) } else { (f64::from_bits(1), f64::MAX) }
}

/// The errors of `c`, `s` and `r` for `g ≠ 0`, in units of roundoff or of the smallest subnormal number.
fn errors<T: Scalar>(f: T, g: T) -> [f64; 3] {
    let (rotation, r) = Givens::new(f, g);
    let split = |z: C64| {
        let exponent = z.re.abs().max(z.im.abs()).log2() as i32;
        (C64::new(shift(z.re, -exponent), shift(z.im, -exponent)), exponent)
    };
    let (f, a) = if f == T::ZERO { (C64::ONE, -5000) } else { split(widen(f)) };
    let (g, b) = split(widen(g));
    let top = a.max(b);
    let square = |z: C64| Double::dot(z.re, z.re, z.im, z.im);
    let weighted = |z: C64, e: i32| square(z).mul(Double(shift(1.0, 2 * (e - top)), 0.0));
    let h2 = weighted(f, a).add(weighted(g, b));
    let unit = square(f).mul(h2).inverse_root();

    let (tiny, huge) = limits::<T>();
    let error = |found: C64, re: Double, im: Double, exponent: i32| {
        let (re, im) = (re.mul(unit), im.mul(unit));
        let size = re.0.hypot(im.0);
        if shift(size, exponent) >= huge * (1.0 - 4.0 * eps::<T>()) {
            return 0.0;
        }
        let gap = |found: f64, exact: Double| shift(found, -exponent) - exact.0 - exact.1;
        gap(found.re, re).hypot(gap(found.im, im)) / (size * eps::<T>() / 2.0).max(shift(tiny, -exponent))
    };
    let (s_re, s_im) = (Double::dot(f.re, g.re, f.im, g.im), Double::dot(f.im, g.re, -f.re, g.im));
    [
        error(widen(rotation.c()), square(f), Double(0.0, 0.0), a - top),
        error(widen(rotation.s()), s_re, s_im, b - top),
        error(widen(r), h2.mul(Double(f.re, 0.0)), h2.mul(Double(f.im, 0.0)), top),
    ]
}

/// Numbers on both sides of each place where a square, or a product of two, leaves the range.
fn grid<T: Scalar>() -> Vec<f64> {
    let (z, half, least, digits) = if is_single::<T>() { (25, 12, -126, 25) } else { (242, 27, -1022, 54) };
    let (tiny, huge) = limits::<T>();
    let others = [half, -half, z + half, z - half, half - z, -z - half, least, least + digits];
    let exponents = (-4..=4).map(|k| k * z).chain(others);
    let around = exponents.flat_map(|e| [shift(0.93, e), shift(1.07, e)]);
    around.chain([0.0, tiny, 3.0 * tiny, huge, huge / 2.1]).collect()
}

fn generator_is_accurate_over_the_whole_range<T: Scalar>() {
    let (grid, mut source) = (grid::<T>(), Source::new(1));
    let n = grid.len();
    let mut pairs: Vec<(T, T)> = (0..50_000).map(|_| (source.normal(), source.normal())).collect();
    let (count, step) = if T::IS_COMPLEX { (n.pow(4), 7) } else { (n * n, 1) };
    for k in (0..count).step_by(step) {
        let mut part = |place: u32| grid[k / n.pow(place) % n] * [1.0, -1.0][source.below(2)];
        pairs.push((narrow(C64::new(part(0), part(2))), narrow(C64::new(part(1), part(3)))));
    }
    let bound = if T::IS_COMPLEX { 8.0 } else { 4.0 };
    let mut worst = [0.0_f64; 3];
    for (f, g) in pairs.into_iter().filter(|pair| pair.1 != T::ZERO) {
        let errors = errors(f, g);
        assert!(errors.iter().all(|&e| e <= bound), "errors {errors:?} for ({f:e}, {g:e})");
        worst = [0, 1, 2].map(|i| worst[i].max(errors[i]));
    }
    println!("worst errors of c, s and r for {}: {worst:.2?}", std::any::type_name::<T>());
}

fn zeros_give_exact_rotations<T: Scalar>() {
    for size in grid::<T>() {
        let f = narrow::<T>(C64::new(-size, size / 3.0));
        assert_eq!(Givens::new(f, T::ZERO), (Givens::identity(), f));
    }
    for zero in [T::ZERO, -T::ZERO] {
        let (rotation, r) = Givens::new(zero, scalar(-3.0));
        assert_eq!((rotation.c(), rotation.s(), r), (real::<T>(0.0), -T::ONE, scalar(3.0)));
    }
}

fn input_that_is_not_finite_reaches_r<T: Scalar>() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let imaginary = narrow::<T>(C64::new(if T::IS_COMPLEX { 1.0 } else { bad }, bad));
        for bad in [scalar(bad), imaginary] {
            for other in [T::ZERO, T::ONE, bad] {
                assert!(
                    widen(Givens::new(bad, other).1).is_nan() && widen(Givens::new(other, bad).1).is_nan()
                );
            }
        }
    }
}

fn overflow_of_r_spares_the_rotation<T: Scalar>() {
    let huge = scalar::<T>(limits::<T>().1);
    let (rotation, r) = Givens::new(huge, huge);
    assert_eq!(r.re().into_f64(), f64::INFINITY);
    let found = [T::from_real(rotation.c()), rotation.s()];
    assert_close(&column(&found), &column(&[0.5_f64.sqrt(); 2]), tol::<T>(4e-16));
}

fn apply_is_the_matrix_and_adjoint_undoes_it<T: Scalar>() {
    let mut source = Source::new(2);
    for n in [1, 3, 8, 37] {
        let a = source.matrix::<T>(n, 2);
        let (rotation, r) = Givens::new(a[(0, 0)], a[(0, 1)]);
        let (c, s) = (widen(rotation.c()), widen(rotation.s()));
        let expected = product(&wide(&a), &[[c, -s.conj()], [s, c]].into());
        let mut b = a.clone();
        let (xs, ys) = b.as_mut_slice().split_at_mut(n);
        rotation.apply(xs, ys);
        assert_close(&wide(&b), &expected, tol::<T>(1e-15));

        let (x, y) = rotation.apply_pair(a[(0, 0)], a[(0, 1)]);
        assert_close(&column(&[x, y]), &column(&[r, T::ZERO]), tol::<T>(1e-15));

        let (xs, ys) = b.as_mut_slice().split_at_mut(n);
        rotation.adjoint().apply(xs, ys);
        assert_close(&wide(&b), &wide(&a), tol::<T>(1e-15));
    }
}

fn cosine_and_sine_are_checked<T: Scalar>() {
    let mut source = Source::new(3);
    for _ in 0..1000 {
        let (rotation, _) = Givens::<T>::new(source.normal(), source.normal());
        assert_eq!(Givens::from_cos_sin(rotation.c(), rotation.s()), Ok(rotation));
    }
    let make = |c, s| Givens::<T>::from_cos_sin(real::<T>(c), scalar(s));
    assert!(make(-0.6, 0.8).is_ok());
    assert!(matches!(make(0.6, 0.801), Err(Error::Parameter { .. })));
    assert!(matches!(make(f64::NAN, 0.8), Err(Error::NotFinite { argument: "c", .. })));
    assert!(matches!(make(0.6, f64::INFINITY), Err(Error::NotFinite { argument: "s", .. })));
}

#[test]
#[should_panic(expected = "differ in length")]
fn unequal_slices_panic() {
    Givens::identity().apply(&mut [1.0], &mut [1.0, 2.0]);
}
