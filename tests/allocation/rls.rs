//! Steps of the adaptive filters on rows.

use orthofactor::Scalar;
use orthofactor::adaptive::*;

use crate::counter::*;
use crate::support::*;

for_all_scalars!(steps_do_not_allocate);

fn steps_do_not_allocate<T: Scalar>() {
    let (settings, mut inputs) =
        (Settings::new(9).forgetting(0.9).prior(1e-20), Source::new(1).vector::<T>(900));
    // A constant brings the guard in.
    inputs[200..].fill(T::ONE);
    let filters: [Box<dyn AdaptiveFilter<T>>; 8] = [
        Box::new(GentlemanRls::new(settings).unwrap()),
        Box::new(HouseholderRls::new(settings).unwrap()),
        Box::new(ScaledRls::with_ramp(settings.prior(0.1)).unwrap()),
        Box::new(WindowRls::new(settings).unwrap()),
        Box::new(StarRls::pipelined(settings.prior(0.1), 2).unwrap()),
        Box::new(ApproximateQrLs::with_form(settings, QrLsForm::Givens).unwrap()),
        Box::new(TransformQrLs::new(settings).unwrap()),
        Box::new(TransformLms::new(settings).unwrap()),
    ];
    let (mut block, mut errors) = (BlockRls::new(settings).unwrap(), inputs.clone());
    assert_no_allocation(|| {
        for mut filter in filters {
            filter.process(&inputs, &inputs, &mut errors).unwrap();
            filter.filter(T::ONE).unwrap();
            filter.weights_into(&mut errors[..9]).unwrap();
            filter.reset();
        }
        block.step(&inputs, &inputs, &mut errors).unwrap();
        block.reset();
    });
}
