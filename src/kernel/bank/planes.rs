//! Storage for the variables of many problems.

use core::marker::PhantomData;

use num_traits::ConstZero;

use crate::error::{Result, entries};
use crate::kernel::storage::Buffer;
use crate::scalar::Scalar;

/// So many variables for each of so many problems, in blocks of planes.
#[derive(Clone, Default)]
pub(crate) struct Planes<T: Scalar> {
    data: Buffer<T::Real>,
    variables: usize,
    blocks: usize,
    /// The problems in a block, which is a power of two.
    width: usize,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Planes<T> {
    const PARTS: usize = if T::IS_COMPLEX { 2 } else { 1 };

    /// Takes a shape. Values stay if the number of variables does; new ones are finite only if the old ones were.
    pub(crate) fn resize(&mut self, argument: &'static str, variables: usize, problems: usize) -> Result<()> {
        entries(argument, variables, problems)?;
        let width = super::width(T::ZERO);
        let blocks = problems.div_ceil(width);
        let len = (blocks * width).saturating_mul(variables * Self::PARTS);
        if len > self.data.len() {
            // By half at least, so that adding problems one by one takes linear time.
            self.data.grow(argument, len.max(self.data.len() / 2 * 3))?;
        }
        (self.variables, self.blocks, self.width) = (variables, blocks, width);
        Ok(())
    }

    #[inline(always)]
    fn place(&self, variable: usize, problem: usize) -> usize {
        let lane = problem & (self.width - 1);
        ((problem - lane) * self.variables + variable * self.width) * Self::PARTS + lane
    }

    #[inline(always)]
    pub(crate) fn get(&self, variable: usize, problem: usize) -> T {
        let at = self.place(variable, problem);
        T::from_parts(self.data[at], if T::IS_COMPLEX { self.data[at + self.width] } else { T::Real::ZERO })
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, variable: usize, problem: usize, value: T) {
        let (at, width) = (self.place(variable, problem), self.width);
        self.data[at] = value.re();
        if T::IS_COMPLEX {
            self.data[at + width] = value.im();
        }
    }

    /// Sets one variable of the first `problems`.
    #[inline]
    pub(crate) fn fill(&mut self, variable: usize, problems: usize, value: impl Fn(usize) -> T) {
        let width = self.width;
        for first in (0..problems).step_by(width) {
            let at = self.place(variable, first);
            let (re, im) = self.data[at..][..width * Self::PARTS].split_at_mut(width);
            for (lane, re) in re[..width.min(problems - first)].iter_mut().enumerate() {
                let value = value(first + lane);
                *re = value.re();
                if T::IS_COMPLEX {
                    im[lane] = value.im();
                }
            }
        }
    }

    /// Sets one variable of as many problems as there are `values`.
    pub(crate) fn copy_in(&mut self, variable: usize, values: &[T]) {
        let width = self.width;
        for (block, values) in values.chunks(width).enumerate() {
            let at = self.place(variable, block * width);
            let (re, im) = self.data[at..][..width * Self::PARTS].split_at_mut(width);
            re.iter_mut().zip(values).for_each(|(re, value)| *re = value.re());
            im.iter_mut().zip(values).for_each(|(im, value)| *im = value.im());
        }
    }

    /// Reads one variable of as many problems as there are `values`.
    pub(crate) fn copy_out(&self, variable: usize, values: &mut [T]) {
        let width = self.width;
        for (block, values) in values.chunks_mut(width).enumerate() {
            let plane = &self.data[self.place(variable, block * width)..][..width * Self::PARTS];
            let parts = plane.iter().zip(&plane[plane.len() - width..]);
            values.iter_mut().zip(parts).for_each(|(value, (&re, &im))| *value = T::from_parts(re, im));
        }
    }

    /// Zeroes every variable of a problem.
    pub(crate) fn clear(&mut self, problem: usize) {
        (0..self.variables).for_each(|variable| self.set(variable, problem, T::ZERO));
    }

    /// The problems, with those that only fill the last block.
    pub(crate) fn lanes(&self) -> usize {
        self.blocks * self.width
    }

    pub(super) fn variables(&self) -> usize {
        self.variables
    }

    /// The first of the problems `from..to` in which a variable is not zero.
    pub(crate) fn first_nonzero(&self, variable: usize, from: usize, to: usize) -> Option<usize> {
        let marked = |first: &usize| {
            let plane = &self.data[self.place(variable, *first)..][..self.width * Self::PARTS];
            plane.iter().fold(false, |any, x| any | (*x != T::Real::ZERO))
        };
        let blocks = (from & !(self.width - 1)..to).step_by(self.width).filter(marked);
        blocks
            .flat_map(|first| first.max(from)..to.min(first + self.width))
            .find(|&i| self.get(variable, i) != T::ZERO)
    }

    pub(super) fn blocks(&self) -> usize {
        self.blocks
    }

    /// The planes of a block, which must be `variables` of `len` reals.
    #[inline(always)]
    pub(super) fn block(&self, block: usize, variables: usize, len: usize) -> *const T::Real {
        assert!(variables == self.variables && len == self.width * Self::PARTS);
        self.data[block * variables * len..][..variables * len].as_ptr()
    }

    #[inline(always)]
    pub(super) fn block_mut(&mut self, block: usize, variables: usize, len: usize) -> *mut T::Real {
        assert!(variables == self.variables && len == self.width * Self::PARTS);
        self.data[block * variables * len..][..variables * len].as_mut_ptr()
    }
}
