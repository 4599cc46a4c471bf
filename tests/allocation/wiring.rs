//! The Givens, scaled and multichannel lattices.

use orthofactor::adaptive::{GivensLattice, MultichannelLattice, RampedLattice, Settings};
use orthofactor::{AdaptiveFilter, Scalar};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(steps_do_not_allocate);

fn steps_do_not_allocate<T: Scalar>() {
    let (x, settings) = (Source::new(1).vector::<T>(40), Settings::new(5).forgetting(0.9));
    let (mut givens, mut ramped) =
        (GivensLattice::new(settings).unwrap(), RampedLattice::new(settings).unwrap());
    let (mut several, mut weights) = (MultichannelLattice::new(&[2, 3], settings).unwrap(), [T::ZERO; 5]);
    // The first call of a kernel reads the environment.
    several.weights();
    assert_no_allocation(|| {
        for filter in [&mut givens as &mut dyn AdaptiveFilter<T>, &mut ramped] {
            filter.process(&x[..20], &x[20..], &mut [T::ZERO; 20]).unwrap();
            filter.filter(x[0]).unwrap();
            filter.weights_into(&mut weights).unwrap();
            filter.reset();
        }
        x.windows(3).for_each(|x| _ = several.step(&x[..2], x[2]).unwrap());
        several.filter(&x[..2]).unwrap();
        several.weights_into(&mut weights).unwrap();
        several.reset();
    });
}
