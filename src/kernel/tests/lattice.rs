//! Both schedules of the lattice against its recursions, one stage after another.

use alloc::vec;
use alloc::vec::Vec;

use num_traits::{ConstOne, Float};

use super::{LENGTHS, Source, assert_near};
use crate::kernel::lattice::{CHUNK, Level, Planes, Signal, step, wavefront};
use crate::scalar::{Scalar, real};

/// The a priori errors, for samples of input, desired value and floor.
fn serial<T: Scalar>(stages: usize, lambda: T::Real, samples: &[(T, T, T::Real)]) -> Vec<T> {
    let mut state = vec![([T::Real::ONE; 3], [T::ZERO; 4]); stages];
    let errors = samples.iter().map(|&(x, mut e, floor)| {
        let (mut f, mut b, mut g) = (x, x, T::Real::ONE);
        for ([forward, backward, old_g], [kf, kb, ladder, old_b]) in &mut state {
            let (next_f, next_b) = (f - *kf * *old_b, *old_b - *kb * f);
            *kf += old_b.conj().scale(*old_g / *backward) * next_f;
            *forward = (lambda * *forward).max(floor) + *old_g * f.norm_sqr();
            *kb += f.conj().scale(*old_g / *forward) * next_b;
            let kept = (lambda * *backward).max(floor);
            *backward = kept + g * b.norm_sqr();
            e -= *ladder * b;
            *ladder += b.conj().scale(g / *backward) * e;
            (*old_b, *old_g) = (b, g);
            (f, b, g) = (next_f, next_b, g * kept / *backward);
        }
        e
    });
    errors.collect()
}

fn both_schedules_equal_the_serial_recursions<T: Scalar>() {
    let (mut source, lambda) = (Source(5), real(0.99));
    for stages in LENGTHS.into_iter().skip(1).chain([CHUNK + 3]) {
        let blocks = [1, 3, 18, CHUNK, 45];
        // The floor is above the energies at first, and under them later.
        let mut sample = || (source.scalar::<T>(), source.scalar::<T>(), real(6.0 + source.uniform()));
        let samples: Vec<_> = (0..blocks.iter().sum()).map(|_| sample()).collect();
        let expected = serial(stages, lambda, &samples);
        let mut stepped = Planes::<T>::zeros("stages", stages).unwrap();
        for level in [Level::ForwardEnergy, Level::BackwardEnergy, Level::Conversion] {
            (0..stages).for_each(|m| stepped.set_level(level, m, T::Real::ONE));
        }
        let (mut waved, mut end) = (stepped.clone(), 0);
        for len in blocks {
            end += len;
            for (age, &(x, d, floor)) in samples[end - len..end].iter().rev().enumerate() {
                for (signal, value) in [(Signal::Forward, x), (Signal::Backward, x), (Signal::Joint, d)] {
                    waved.set_signal(signal, age, value);
                }
                waved.set_level(Level::Angle, age, T::Real::ONE);
                waved.set_level(Level::Floor, age, floor);
            }
            wavefront(&mut waved, len, lambda);
            for n in end - len..end {
                let (x, d, floor) = samples[n];
                step(&mut stepped, x, d, lambda, floor);
                assert_near(stepped.signal(Signal::Joint, stages), expected[n], 500.0);
                assert_near(waved.signal(Signal::Joint, end - 1 - n), expected[n], 500.0);
            }
        }
    }
}

for_all_scalars!(both_schedules_equal_the_serial_recursions);
