//! The memory that a filter lends its model, which only borrows and so has none.

#![allow(unreachable_pub, missing_debug_implementations, reason = "a part of a sealed trait")]

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::array::{Array, largest_entry};
use super::model::{Form, Linearisation};
use super::{Covariance, Gaussian, KalmanFilter};
use crate::error::{Error, Result};
use crate::kernel::{self, Bands, Reflectors, Small, Task};
use crate::matrix::{Mat, MatRef};
use crate::scalar::{Ranged, Scalar};

const MODEL: &str = "model";

#[derive(Clone)]
pub struct Scratch<T: Scalar> {
    /// `ȳ`.
    pub(crate) output: Vec<T>,
    /// The slope, and then any number of columns of noise.
    pub(crate) columns: Mat<T>,
    /// The column that is subtracted, unless this is empty.
    pub(crate) negative: Vec<T>,
    /// These are the model's to use as it likes.
    pub(crate) shift: Vec<T>,
    pub(crate) points: Mat<T>,
    pub(crate) images: Mat<T>,
    pub(crate) stacked: Mat<T>,
    pub(crate) array: Array<T>,
    pub(crate) rehearsal: Option<Box<Rehearsal<T>>>,
    noise: Covariance<T>,
    bands: Bands<T>,
    reflectors: Reflectors<T>,
}

/// Room to try a predict and an update on a copy, so that both are made or neither.
#[derive(Clone)]
pub(crate) struct Rehearsal<T: Scalar> {
    pub(crate) scratches: [Scratch<T>; 3],
    pub(crate) filter: KalmanFilter<T>,
    pub(crate) angles: Vec<usize>,
}

impl<T: Scalar> Rehearsal<T> {
    pub(crate) fn new() -> Self {
        Self { scratches: Default::default(), filter: Gaussian::empty().into(), angles: Vec::new() }
    }
}

impl<T: Scalar> Default for Scratch<T> {
    fn default() -> Self {
        Self {
            output: Vec::new(),
            columns: Mat::default(),
            negative: Vec::new(),
            shift: Vec::new(),
            points: Mat::default(),
            images: Mat::default(),
            stacked: Mat::default(),
            array: Array::default(),
            rehearsal: None,
            noise: Covariance::empty(),
            bands: Bands::default(),
            reflectors: Reflectors::default(),
        }
    }
}

impl<T: Scalar> Scratch<T> {
    /// The whitened linearisation whose slope is the columns, and whose noise has exactly the factor `lower`.
    pub(crate) fn linearisation_with<'a>(
        &'a mut self,
        lower: MatRef<'_, T>,
        angles: &'a [usize],
    ) -> Result<Linearisation<'a, T>> {
        self.noise.lower.reshape(MODEL, lower.nrows(), lower.ncols())?;
        self.noise.lower.view_mut().copy_from(lower);
        self.noise.note_rank();
        let (slope, negative) = (self.columns.view(), Some(&self.negative[..]).filter(|u| !u.is_empty()));
        Ok(Linearisation {
            form: Form::Whitened,
            slope,
            offset: Some(&self.output),
            noise: &self.noise,
            negative,
            angles,
        })
    }

    /// The linearisation whose slope is the first `states` of the columns. The others are folded into the
    /// `additive` noise, which has a row for each output.
    pub(crate) fn linearisation<'a>(
        &'a mut self,
        form: Form,
        states: usize,
        additive: Option<&'a Covariance<T>>,
        angles: &'a [usize],
    ) -> Result<Linearisation<'a, T>> {
        let (p, width) = self.columns.view().shape();
        if !self.output.iter().all(|y| y.finite()) {
            return Err(Error::NotFinite {
                argument: MODEL,
                row: self.output.iter().position(|y| !y.finite()),
                column: None,
            });
        }
        let extra = self.columns.view().columns(states..width);
        let folded = additive.is_some_and(|noise| {
            let model = Small {
                slope: &extra,
                noise: &noise.lower,
                offset: None,
                affine: false,
                factor: None,
                mean: &[],
            };
            let lower = &mut self.noise.lower;
            // Noise that is singular is left to the fold, which keeps its zeros exact.
            !noise.singular
                && kernel::is_small(extra.shape())
                && lower.reshape(MODEL, p, p).is_ok()
                && kernel::small_step(&model, None, &mut [], lower)
        });
        let noise = match additive {
            Some(noise) if width == states => noise,
            _ if folded => {
                self.noise.singular = false;
                &self.noise
            }
            _ => {
                let (lower, part) = (&mut self.noise.lower, kernel::most_vectors::<T>());
                if !(kernel::largest(&self.columns.as_slice()[p * states..]) <= largest_entry()) {
                    return Err(Error::Overflow { argument: MODEL });
                }
                lower.reshape(MODEL, p, p)?;
                let mut source = additive.map(|noise| &noise.lower);
                if source.is_none() {
                    lower.clear();
                }
                self.bands.reserve(MODEL, p, part.min(width - states))?;
                self.reflectors.reserve_for_fold(MODEL, part.min(width - states))?;
                for first in (states..width).step_by(part) {
                    let added = part.min(width - first);
                    self.bands.reshape(p, added);
                    self.bands.load(0, self.columns.view().columns(first..first + added), false);
                    kernel::fold(
                        lower,
                        &mut self.bands,
                        &mut self.reflectors,
                        Task::Modify { source: source.take(), added },
                    )
                    .map_err(|_| Error::Overflow { argument: MODEL })?;
                }
                self.noise.singular = false;
                if additive.is_none_or(|noise| noise.singular) {
                    self.noise.note_rank();
                }
                &self.noise
            }
        };
        let (slope, negative) =
            (self.columns.view().columns(0..states), Some(&self.negative[..]).filter(|u| !u.is_empty()));
        Ok(Linearisation { form, slope, offset: Some(&self.output), noise, negative, angles })
    }
}
