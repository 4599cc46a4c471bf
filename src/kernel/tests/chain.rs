//! A chain of rotations against one rotation at a time.

use alloc::vec::Vec;

use super::{LENGTHS, Source, assert_all_near};
use crate::givens::Givens;
use crate::kernel::{Link, chain};
use crate::matrix::MatRef;
use crate::scalar::Scalar;

fn chain_equals_single_rotations<T: Scalar>() {
    let mut source = Source(4);
    for (m, shift) in LENGTHS.map(|m| (m, m % 2)) {
        let (mut q, mut x) = (source.matrix::<T>(m, 140), source.vector::<T>(m));
        let link = |from: usize| {
            let (g, _) = Givens::<T>::new(if from == 6 { T::ZERO } else { source.scalar() }, source.scalar());
            Link { from, to: from - shift, c: g.c(), s: g.s() }
        };
        let links: Vec<_> = (1..140).map(link).collect();
        let (mut expected, mut carried) = (q.clone(), x.clone());
        for (Link { from, to, c, s }, i) in links.iter().flat_map(|&link| (0..m).map(move |i| (link, i))) {
            let (y, x) = (expected[(i, from)], carried[i]);
            (expected[(i, to)], carried[i]) = (y.scale(c) + s * x, x.scale(c) - s.conj() * y);
        }
        chain(q.view_mut(), &mut x, &links);
        assert_all_near(q.view(), expected.view(), 30.0);
        assert_all_near(MatRef::from_column(&x), MatRef::from_column(&carried), 30.0);
    }
}

for_all_scalars!(chain_equals_single_rotations);
