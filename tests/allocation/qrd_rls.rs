//! The steps of the filters that rotate a factor or its inverse.

use orthofactor::adaptive::{FastInverseQr, InverseQrdRls, Settings};
use orthofactor::{AdaptiveFilter, QrdRls, Scalar};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(steps_do_not_allocate);

fn steps_do_not_allocate<T: Scalar>() {
    let settings = Settings::new(21).forgetting(0.9);
    let filters: [Box<dyn AdaptiveFilter<T>>; 3] = [
        Box::new(QrdRls::new(settings).unwrap()),
        Box::new(InverseQrdRls::new(settings).unwrap()),
        Box::new(FastInverseQr::new(settings).unwrap()),
    ];
    // A constant input wakes the guard.
    let (inputs, mut errors) =
        ([Source::new(1).vector::<T>(100), vec![T::ONE; 900]].concat(), vec![T::ZERO; 1000]);
    for mut filter in filters {
        assert_no_allocation(|| {
            filter.process(&inputs, &inputs, &mut errors).unwrap();
            filter.predict(T::ONE).unwrap();
            filter.filter(T::ONE).unwrap();
            filter.weights_into(&mut errors[..21]).unwrap();
            assert!(filter.guard_count() > 0);
            filter.reset();
        });
    }
}
