//! Banks of adaptive filters, from their first sample.

use orthofactor::Scalar;
use orthofactor::adaptive::{LatticeBank, QrdRlsBank, Settings};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(banks_do_not_allocate);

fn banks_do_not_allocate<T: Scalar>() {
    let (settings, rows) = (Settings::new(5).forgetting(0.5), Source::new(1).matrix::<T>(37, 5));
    let (mut qrd, mut lattice) =
        (QrdRlsBank::new(37, settings).unwrap(), LatticeBank::new(37, settings).unwrap());
    let (silence, mut out) = ([T::ZERO; 37], [T::ZERO; 37]);
    assert_no_allocation(|| {
        for t in 0..80 {
            let inputs = if t < 50 { rows.col(0) } else { &silence };
            qrd.step(inputs, rows.col(1), &mut out).unwrap();
            lattice.step(inputs, rows.col(1), &mut out).unwrap();
        }
        qrd.update(&rows, rows.col(1), &mut out).unwrap();
        qrd.weights_into(36, &mut out[..5]).unwrap();
        lattice.weights_into(36, &mut out[..5]).unwrap();
        qrd.reset();
        lattice.reset_filter(3).unwrap();
    });
}
