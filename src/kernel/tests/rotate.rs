use super::{LENGTHS, Source, assert_near};
use crate::kernel::{rotate, rotate_hyperbolic};
use crate::scalar::{Scalar, real};

for_all_scalars!(rotations_match_plain_loops);

fn rotations_match_plain_loops<T: Scalar>() {
    let mut source = Source(10);
    for n in LENGTHS {
        let (x, y, c, s) = (source.vector::<T>(n), source.vector::<T>(n), real(0.8), source.scalar::<T>());
        let (mut plane, mut hyperbolic) = ((x.clone(), y.clone()), (x.clone(), y.clone()));
        rotate(&mut plane.0, &mut plane.1, c, s);
        rotate_hyperbolic(&mut hyperbolic.0, &mut hyperbolic.1, c, s);
        for i in 0..n {
            assert_near(plane.0[i], x[i].scale(c) + s * y[i], 4.0);
            assert_near(plane.1[i], y[i].scale(c) - s.conj() * x[i], 4.0);
            assert_near(hyperbolic.0[i], (x[i] - s.conj() * y[i]).unscale(c), 8.0);
            assert_near(hyperbolic.1[i], y[i].scale(c) - s * hyperbolic.0[i], 8.0);
        }
    }
}
