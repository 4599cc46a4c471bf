//! The square-root Kalman filter, and the fixed-lag smoother.

use orthofactor::*;

use crate::counter::assert_no_allocation_once_warm;
use crate::support::*;

for_all_scalars!(steps_do_not_allocate);

fn steps_do_not_allocate<T: Scalar>() {
    let source = &mut Source::new(1);
    let (f, h, z) = (Mat::<T>::identity(5), source.matrix::<T>(3, 5), source.vector::<T>(3));
    let (root, full) = (source.matrix::<T>(5, 2), source.definite::<T>(3));
    let (thin, some) = (narrowed::<T>(&outer(&wide(&root))), [Some(z[0]), None, Some(z[2])]);
    let (mut q, mut r) = (Covariance::new(&thin).unwrap(), Covariance::new(&full).unwrap());
    let mut kf = KalmanFilter::new(&source.vector(5), &q).unwrap();
    let mut lagging = Smoother::with_lag(kf.clone(), 2).unwrap();
    let (mut bank, many) = (kalman::KalmanBank::new(20, kf.mean(), &q).unwrap(), source.matrix::<T>(3, 20));
    assert_no_allocation_once_warm(|| {
        for step in 0..24 {
            if step % 2 == 0 { q.set(&thin) } else { q.set_factor(&root) }.unwrap();
            if step % 3 == 0 { r.set(&full) } else { r.set_variances(&[real::<T>(2.0); 3]) }.unwrap();
            let (transition, sensor) = (Linear::new(&f, &q), Linear::new(&h, &r));
            kf.predict(&transition).unwrap();
            kf.innovation(&sensor, &z).unwrap();
            kf.update(&sensor, &z).unwrap();
            kf.update_partial(&sensor, &some).unwrap();
            bank.predict(&transition).and_then(|()| bank.update(&sensor, &many)).unwrap();
            lagging.predict(&transition).unwrap();
            lagging.update_partial(&sensor, &some).unwrap();
        }
    });
}
