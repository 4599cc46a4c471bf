//! The experiments that tell stable updating from unstable: residuals of hard downdates, and long drift.

use orthofactor::{Cholesky, Mat, Scalar, SlidingWindow};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    hard_downdates_leave_a_small_residual,
    hard_block_changes_leave_a_small_residual,
    factor_barely_drifts_in_a_million_steps,
    window_barely_drifts_in_a_million_steps,
);

/// `Σ a b` as if in twice the precision: every product and every sum hands on its rounding error.
fn exact_dot(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for (a, b) in terms {
        let product = a * b;
        let next = sum + product;
        let taken = next - sum;
        lost += a.mul_add(b, -product) + ((sum - (next - taken)) + (product - taken));
        sum = next;
    }
    sum + lost
}

/// `‖F Fᴴ − G Gᴴ‖ / (ε ‖G‖²)`, in extended precision.
pub(crate) fn residual<T: Scalar>(f: &Mat<C64>, g: &Mat<C64>) -> f64 {
    let both = beside(f, g);
    let gap = Mat::from_fn(g.nrows(), g.nrows(), |i, j| {
        let sign = |k: usize| if k < f.ncols() { 1.0 } else { -1.0 };
        let pairs = || (0..both.ncols()).map(|k| (both[(i, k)] * sign(k), both[(j, k)]));
        let re = exact_dot(pairs().flat_map(|(a, b)| [(a.re, b.re), (a.im, b.im)]));
        C64::new(re, exact_dot(pairs().flat_map(|(a, b)| [(a.im, b.re), (-a.re, b.im)])))
    });
    frobenius(&gap) / (eps::<T>() * frobenius(g).powi(2))
}

/// Sizes of a pivot that a downdate must uncover. Their squares stay above the rounding of `T`.
pub(crate) fn small_pivots<T: Scalar>() -> [f64; 3] {
    if is_single::<T>() { [1e-1, 3e-2, 1e-2] } else { [1e-2, 1e-4, 1e-6] }
}

/// A hyperbolic rotation in its direct form leaves a residual of about `ε / δ` here.
fn hard_downdates_leave_a_small_residual<T: Scalar>() {
    let mut source = Source::new(1);
    for delta in small_pivots::<T>() {
        let mut worst = 0.0;
        for _ in 0..200 {
            let mut l = scaled(&factor_of(&wide(&source.matrix::<T>(8, 24))), |_, _| 0.2);
            l[(0, 0)] = delta.into();
            let x = source.vector::<T>(8);
            let mut chol = Cholesky::from_lower(&narrowed::<T>(&l)).unwrap();
            chol.update(&x).unwrap();
            let (before, mut block) = (lower(&chol), chol.clone());
            chol.downdate(&x).unwrap();
            worst = worse(worst, residual::<T>(&beside(&lower(&chol), &column(&x)), &before));
            let halves = Mat::from_fn(8, 4, |i, _| x[i].scale(real::<T>(0.5)));
            block.downdate_block(&halves).unwrap();
            worst = worse(worst, residual::<T>(&beside(&lower(&block), &column(&x)), &before));
        }
        assert_figure::<T>(&format!("downdate residual in ε, δ = {delta:e}"), worst, 10.0);
    }
}

fn hard_block_changes_leave_a_small_residual<T: Scalar>() {
    let mut source = Source::new(2);
    let delta = small_pivots::<T>()[2];
    let mut worst = 0.0;
    for _ in 0..200 {
        let shrink = |i: usize, _| if i == 1 || i == 4 { delta } else { 1.0 };
        let (kept, u) =
            (scaled(&source.matrix::<T>(8, 24), shrink), scaled(&source.matrix::<T>(8, 3), shrink));
        let v = source.matrix::<T>(8, 3);
        let mut chol = Cholesky::from_lower(&narrowed::<T>(&factor_of(&wide(&beside(&kept, &v))))).unwrap();
        let before = beside(&lower(&chol), &wide(&u));
        chol.modify(&u, &v).unwrap();
        worst = worse(worst, residual::<T>(&beside(&lower(&chol), &wide(&v)), &before));
    }
    assert_figure::<T>("modify residual in ε", worst, 10.0);
}

const STEPS: usize = 1_000_000;

fn drift_bound<T: Scalar>() -> f64 {
    if is_single::<T>() { 2e-3 } else { 1e-12 }
}

/// Uniform entries from a xorshift generator, which unlike `Source` is cheap enough for millions of rows.
pub(crate) fn refill<T: Scalar>(state: &mut u64, x: &mut [T]) {
    for x in x {
        *state ^= *state << 13;
        *state ^= *state >> 7;
        *state ^= *state << 17;
        let part = |bits: u64| f64::from(bits as i32) / f64::from(i32::MAX);
        *x = narrow(C64::new(part(*state >> 32), part(*state)));
    }
}

fn factor_barely_drifts_in_a_million_steps<T: Scalar>() {
    let (mut state, mut held, mut x) = (0x9e37_79b9_7f4a_7c15, Mat::<T>::zeros(8, 32), [T::ZERO; 8]);
    refill(&mut state, held.as_mut_slice());
    let mut chol = Cholesky::zeros(8).unwrap();
    chol.update_block(&held).unwrap();
    for step in 0..STEPS {
        refill(&mut state, &mut x);
        chol.update(&x).unwrap();
        chol.downdate(held.col(step % 32)).unwrap();
        held.col_mut(step % 32).copy_from_slice(&x);
    }
    assert_figure::<T>(
        "drift of a factor",
        error(&lower(&chol), &factor_of(&wide(&held))),
        drift_bound::<T>(),
    );
}

fn window_barely_drifts_in_a_million_steps<T: Scalar>() {
    let (mut state, mut held) = (0x9e37_79b9_7f4a_7c15, Mat::<T>::zeros(9, 32));
    let mut window = SlidingWindow::new(8, 32).unwrap();
    let mut worst = 0.0;
    for step in 0..STEPS {
        let row = held.col_mut(step % 32);
        refill(&mut state, row);
        window.push(&row[..8], row[8]).unwrap();
        // Enough of the last steps to meet every stage between two scheduled rebuilds.
        if step >= STEPS - 300 {
            let rows = held.view().transpose().to_mat();
            worst =
                worse(worst, fit_error(&window.fit().unwrap(), rows.view().block(0..32, 0..8), rows.col(8)));
        }
    }
    assert_figure::<T>("drift of a window", worst, drift_bound::<T>());
    assert!(window.rebuilds() < STEPS as u64 / 100, "{} rebuilds", window.rebuilds());
}
