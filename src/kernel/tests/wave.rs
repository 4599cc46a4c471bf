//! Waves of sweeps against one rotation at a time.

use alloc::vec::Vec;

use super::{LENGTHS, Source, assert_all_near};
use crate::givens::{Givens, Sequence, Workspace};
use crate::scalar::Scalar;

fn waves_equal_single_rotations<T: Scalar>() {
    let mut source = Source(3);
    for (m, n, sweeps) in LENGTHS.map(|m| (m, 2 + m % 7, 2 + m % 8)) {
        let rotations: Vec<_> =
            (0..sweeps * (n - 1)).map(|_| Givens::<T>::new(source.scalar(), source.scalar()).0).collect();
        let start = source.matrix::<T>(n, m);
        let mut expected = start.clone();
        for (k, g) in rotations.iter().enumerate().map(|(k, g)| (k % (n - 1), g)) {
            for j in 0..m {
                (expected[(k, j)], expected[(k + 1, j)]) =
                    g.apply_pair(expected[(k, j)], expected[(k + 1, j)]);
            }
        }
        for sequence in [Sequence::new(&rotations), Sequence::new(&rotations).fast()] {
            let mut a = start.clone();
            sequence.apply_left(&mut a, &mut Workspace::new()).unwrap();
            assert_all_near(a.view(), expected.view(), 30.0);
        }
    }
}

for_all_scalars!(waves_equal_single_rotations);
