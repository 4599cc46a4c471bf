//! Several sweeps of rotations over adjacent columns, in one pass.
//!
//! Rotation `j` of a sweep needs only rotation `j + 1` of the sweep before, so sweeps can follow one another
//! a column apart. Each holds one column in registers, and hands the next sweep the column it has finished.

use super::bands::{Bands, height_on};
use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, unrolled};

/// The sweeps of one wave.
pub(crate) const WAVE: usize = 4;

/// What each sweep does to `(x, y)` at one step. A standard `[c, s]` gives `(c x + s y, c y − s̄ x)`, and a
/// fast `[α, β]` gives `(x + α y, y + β x)`.
pub(crate) type Crest<T> = [[T; 2]; WAVE];

kernels! {
    /// At step `t`, sweep `p` acts on columns `t + WAVE − 1 − p` and the next. So `WAVE − 1` columns at each
    /// end are only padding, and must meet identities. The rows fill a multiple of two cache lines.
    pub(crate) fn wave(x: &mut Bands<T>, steps: &[Crest<T>], fast: bool) = wave_on;
}

#[inline(always)]
fn wave_on<I: Isa, T: Element>(isa: I, x: &mut Bands<T>, steps: &[Crest<T>], fast: bool) {
    let (v, height, (nrows, ncols)) = (isa.wide::<T>(), height_on(isa, T::ZERO), (x.nrows(), x.ncols()));
    assert!(x.height == height && nrows % (2 * height) == 0 && steps.len() + WAVE == ncols);
    let origin = x.data[..nrows * ncols].as_mut_ptr();
    for top in (0..nrows).step_by(2 * v.len()) {
        let rows = unrolled!(|m| {
            let i = top + m * v.len();
            origin.wrapping_add(i / height * height * ncols + i % height)
        });
        // SAFETY: both vectors of rows lie inside the bands, and have `steps.len() + WAVE` columns.
        unsafe {
            if fast {
                pass::<T, _, true>(v, rows, height, steps)
            } else {
                pass::<T, _, false>(v, rows, height, steps)
            }
        }
    }
}

/// # Safety
/// Each of `rows` must start `steps.len() + WAVE` writable vectors, `stride` apart.
#[inline(always)]
unsafe fn pass<T: Element, V: Lanes<T>, const FAST: bool>(
    v: V,
    rows: [*mut T; 2],
    stride: usize,
    steps: &[Crest<T>],
) {
    // SAFETY: the caller's promise.
    unsafe {
        let mut held: [[V; 2]; WAVE] =
            unrolled!(|p| unrolled!(|m| v.read(rows[m].add((WAVE - 1 - p) * stride))));
        for (t, crest) in steps.iter().enumerate() {
            let mut y: [V; 2] = unrolled!(|m| v.read(rows[m].add((t + WAVE) * stride)));
            for p in 0..WAVE {
                let [first, second] = crest[p];
                for m in 0..2 {
                    let x = held[p][m];
                    (y[m], held[p][m]) = if FAST {
                        (y[m].times_add(first, x), x.times_add(second, y[m]))
                    } else {
                        (
                            y[m].times_add(second, x.scale(first.re())),
                            x.times_conj_add(-second, y[m].scale(first.re())),
                        )
                    };
                }
            }
            for m in 0..2 {
                y[m].write(rows[m].add(t * stride));
            }
        }
        for p in 0..WAVE {
            for m in 0..2 {
                held[p][m].write(rows[m].add((steps.len() + WAVE - 1 - p) * stride));
            }
        }
    }
}
