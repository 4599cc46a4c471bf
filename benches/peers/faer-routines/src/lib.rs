//! faer's routines for the four scalar types.
//!
//! Generic code is compiled by the crate that names its types. This crate does not depend on orthofactor,
//! so a change there does not compile faer's kernels again.

pub use faer;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::{ldlt, llt};
use faer::linalg::qr::no_pivoting::{factor as qr, solve};
use faer::{ColMut, Mat, MatMut, Par, c32, c64};

/// Changes a lower factor, its first argument, by the columns of its second, which it destroys.
pub type Modify<T> = Box<dyn FnMut(&mut [T], &mut [T])>;

/// Factors a matrix in place.
pub type Factor<T> = Box<dyn FnMut(&mut [T])>;

/// Each function returns a routine that owns its scratch. Matrices are stored by columns, `stride` apart.
pub trait Faer: Sized {
    /// `L Lᴴ ← L Lᴴ + W Σ Wᴴ`, where `W` has `n` rows, and `Σ` the signs `given`.
    fn llt(n: usize, given: Vec<Self>, stride: usize) -> Modify<Self>;

    /// The same for `L D Lᴴ`, with `D` stored on the diagonal of `L`.
    fn ldlt(n: usize, given: Vec<Self>, stride: usize) -> Modify<Self>;

    /// Householder QR of an `m × n` matrix, at the block size that faer recommends.
    fn qr(m: usize, n: usize, stride: usize) -> Factor<Self>;
}

fn view<T>(data: &mut [T], m: usize, n: usize, stride: usize) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_with_stride_mut(data, m, n, stride)
}

macro_rules! routines {
    ($($scalar:ty),*) => {$(
        impl Faer for $scalar {
            fn llt(n: usize, given: Vec<Self>, stride: usize) -> Modify<Self> {
                let (k, mut signs) = (given.len(), given.clone());
                Box::new(move |l, w| {
                    signs.copy_from_slice(&given);
                    let signs = ColMut::from_slice_mut(&mut signs).as_diagonal_mut();
                    llt::update::rank_r_update_clobber(view(l, n, n, stride), view(w, n, k, stride), signs)
                        .expect("the result is positive definite");
                })
            }

            fn ldlt(n: usize, given: Vec<Self>, stride: usize) -> Modify<Self> {
                let (k, mut signs) = (given.len(), given.clone());
                Box::new(move |l, w| {
                    signs.copy_from_slice(&given);
                    let signs = ColMut::from_slice_mut(&mut signs).as_diagonal_mut();
                    ldlt::update::rank_r_update_clobber(view(l, n, n, stride), view(w, n, k, stride), signs);
                })
            }

            fn qr(m: usize, n: usize, stride: usize) -> Factor<Self> {
                let block = qr::recommended_block_size::<Self>(m, n);
                let mut coefficients = Mat::zeros(block, m.min(n));
                let need = qr::qr_in_place_scratch::<Self>(m, n, block, Par::Seq, Default::default());
                let mut scratch = MemBuffer::new(need);
                Box::new(move |a| {
                    let (a, stack) = (view(a, m, n, stride), MemStack::new(&mut scratch));
                    qr::qr_in_place(a, coefficients.as_mut(), Par::Seq, stack, Default::default());
                })
            }
        }
    )*};
}
routines!(f32, f64, c32, c64);

/// Least squares by Householder QR, on `threads` threads of the current pool. The routine destroys its first
/// argument, an `m × n` matrix, and leaves the solution at the top of its second, the targets.
pub fn least_squares(m: usize, n: usize, stride: usize, threads: usize) -> Modify<f64> {
    let par = if threads == 1 { Par::Seq } else { Par::rayon(threads) };
    let block = qr::recommended_block_size::<f64>(m, n);
    let mut coefficients = Mat::zeros(block, n);
    let need = qr::qr_in_place_scratch::<f64>(m, n, block, par, Default::default());
    let mut scratch =
        MemBuffer::new(need.or(solve::solve_lstsq_in_place_scratch::<f64>(m, n, block, 1, par)));
    Box::new(move |a, b| {
        let (mut a, stack) = (view(a, m, n, stride), MemStack::new(&mut scratch));
        qr::qr_in_place(a.as_mut(), coefficients.as_mut(), par, stack, Default::default());
        let (q, r) = (a.as_ref(), a.as_ref().subrows(0, n));
        solve::solve_lstsq_in_place(q, coefficients.as_ref(), r, view(b, m, 1, m), par, stack);
    })
}
