//! One array for an update and a prediction with biases, folded a few columns at a time.

use core::ops::Range;

use num_traits::Float;

use super::model::Transition;
use super::selection::Seen;
use crate::error::{Error, Result};
use crate::kernel::{self, Bands, Padded, Reflectors, Task};
use crate::matrix::MatRef;
use crate::scalar::Scalar;

/// The biases join in groups of at least this many. Smaller groups skip more zeros, but each copies the triangle.
const GROUP: usize = 16;
const MOST_GROUPS: usize = 4;
/// The columns of a triangle that one product takes.
const STRIP: usize = 8;

/// The scratch of a step.
#[derive(Clone, Default)]
pub(super) struct Work<T: Scalar> {
    /// `[D C; B A]`, and its product with the factor.
    model: Padded<T>,
    image: Padded<T>,
    /// The triangle without biases, and after each group of them. Nothing above a diagonal is ever written.
    pub(super) triangles: [Padded<T>; MOST_GROUPS + 1],
    columns: [Padded<T>; MOST_GROUPS],
    vectors: Bands<T>,
    reflectors: Reflectors<T>,
}

impl<T: Scalar> Work<T> {
    /// Brings the array below to lower triangular form, and returns the place of that in `triangles`.
    ///
    /// ```text
    /// [ Lr  0    0   │ D Sμ + C Sxμ │ C Sx ]
    /// [ 0   Qμ   0   │ Sμ           │ 0    ]
    /// [ 0   Qxμ  Qx  │ B Sμ + A Sxμ │ A Sx ]
    /// ```
    ///
    /// From the right, columns are folded into a triangle that has only the rows of the biases that they reach.
    pub(super) fn triangularise(
        &mut self,
        seen: &Seen<'_, T>,
        transition: &Transition<'_, T>,
        s: MatRef<'_, T>,
    ) -> Result<usize> {
        let (p, (n, l)) = (seen.residual.len(), transition.bias.shape());
        let (outputs, size) = (p + n, n + l);
        self.model.reshape("model", outputs, size)?;
        let (left, right) = self.model.view_mut().split_columns(l);
        for (half, above, below) in
            [(left, seen.d, transition.bias), (right, seen.c, transition.state.matrix)]
        {
            let (mut top, mut bottom) = half.split_rows(p);
            top.copy_from(above);
            bottom.copy_from(below);
        }
        self.image.reshape("model", outputs, size)?;
        self.image.clear();
        for j in (0..size).step_by(STRIP) {
            let (strip, rows) = (j..size.min(j + STRIP), 0..outputs.next_multiple_of(4));
            let (image, model) = (self.image.in_fours().block(rows, strip.clone()), self.model.in_fours());
            kernel::product(image, T::ONE, model.view().columns(j..size), s.block(j..size, strip), false);
        }
        let (image, first) = (self.image.view(), &mut self.triangles[0]);
        let (vectors, reflectors) = (&mut self.vectors, &mut self.reflectors);

        first.reshape("model", outputs, outputs)?;
        first.clear();
        first.view_mut().block(0..p, 0..p).copy_from(seen.noise);
        first.view_mut().block(p..outputs, p..outputs).copy_from(transition.state.noise.factor());
        fold(first, image.columns(l..size), vectors, reflectors)?;

        let groups = (l / GROUP).clamp(1, MOST_GROUPS);
        for k in 0..groups {
            let group = l * (groups - k - 1) / groups..l * (groups - k) / groups;
            let (done, rest) = self.triangles.split_at_mut(k + 1);
            let (new, columns, reached) = (&mut rest[0], &mut self.columns[k], l - group.start);
            widen(new, done[k].view(), p, transition, group.clone())?;
            columns.reshape("model", outputs + reached, group.len())?;
            for (to, j) in group.clone().enumerate() {
                let (column, (z, x)) = (columns.view_mut().into_col(to), image.col(j).split_at(p));
                column[..p].copy_from_slice(z);
                column[p..p + reached].copy_from_slice(&s.col(j)[group.start..l]);
                column[p + reached..].copy_from_slice(x);
            }
            fold(new, columns.view(), vectors, reflectors)?;
        }
        let fits = kernel::largest_in_lower(self.triangles[groups].view()).is_finite();
        if fits { Ok(groups) } else { Err(Error::Overflow { argument: "model" }) }
    }

    /// Restores the zeros that a NaN may have reached.
    pub(super) fn clear(&mut self) {
        self.triangles.iter_mut().for_each(Padded::clear);
    }
}

/// Copies `old` to `new`, with the rows and columns of the noise of a `group` of biases after the first `p`.
fn widen<T: Scalar>(
    new: &mut Padded<T>,
    old: MatRef<'_, T>,
    p: usize,
    transition: &Transition<'_, T>,
    group: Range<usize>,
) -> Result<()> {
    let (k, (n, l)) = (group.len(), transition.bias.shape());
    let size = old.nrows() + k;
    new.reshape("model", size, size)?;
    let mut new = new.view_mut();
    for j in 0..p {
        let (to, from) = (new.col_mut(j), old.col(j));
        to[j..p].copy_from_slice(&from[j..p]);
        to[p..p + k].fill(T::ZERO);
        to[p + k..].copy_from_slice(&from[p..]);
    }
    for (j, bias) in (p..).zip(group.clone()) {
        let (drift, coupling) = new.col_mut(j)[j..].split_at_mut(l - bias);
        drift.copy_from_slice(&transition.drift.factor().col(bias)[bias..]);
        coupling.fill(T::ZERO);
    }
    if let Some(coupling) = transition.coupling {
        new.view_mut().block(size - n..size, p..p + k).copy_from(coupling.columns(group));
    }
    for j in p..old.ncols() {
        new.col_mut(j + k)[j + k..].copy_from_slice(&old.col(j)[j..]);
    }
    Ok(())
}

/// `L Lᴴ ← L Lᴴ + W Wᴴ`.
fn fold<T: Scalar>(
    l: &mut Padded<T>,
    w: MatRef<'_, T>,
    vectors: &mut Bands<T>,
    reflectors: &mut Reflectors<T>,
) -> Result<()> {
    let most = kernel::most_vectors::<T>();
    for first in (0..w.ncols()).step_by(most) {
        let added = most.min(w.ncols() - first);
        vectors.reserve("model", w.nrows(), added)?;
        reflectors.reserve_for_fold("model", added)?;
        vectors.reshape(w.nrows(), added);
        vectors.load(0, w.columns(first..first + added), false);
        kernel::fold(l, vectors, reflectors, Task::Modify { source: None, added })
            .map_err(|_| Error::Overflow { argument: "model" })?;
    }
    Ok(())
}
