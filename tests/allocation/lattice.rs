//! The square-root-free lattices, from their first sample.

use orthofactor::adaptive::{InterpolationRls, Interpolator, Settings};
use orthofactor::{AdaptiveFilter, Lattice, Scalar};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(lattices_do_not_allocate);

fn lattices_do_not_allocate<T: Scalar>() {
    let (settings, samples) = (Settings::new(21).forgetting(0.99), Source::new(1).vector::<T>(600));
    let (mut lattice, mut rls) = (Lattice::new(settings).unwrap(), InterpolationRls::new(settings).unwrap());
    let (mut interpolator, mut out) = (Interpolator::new(settings, 4).unwrap(), samples.clone());
    assert_no_allocation(|| {
        for filter in [&mut lattice as &mut dyn AdaptiveFilter<T>, &mut rls] {
            filter.process(&samples, &samples, &mut out).unwrap();
            filter.step(T::ONE, T::ONE).unwrap();
            filter.filter(T::ONE).unwrap();
            filter.weights_into(&mut out[..21]).unwrap();
            filter.reset();
        }
        for &x in &samples {
            interpolator.step(x).unwrap();
        }
    });
}
