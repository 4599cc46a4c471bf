//! Applying the Q of a QR factorization.

use orthofactor::{Qr, Scalar, qr};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(applying_q_does_not_allocate);

fn applying_q_does_not_allocate<T: Scalar>() {
    let mut source = Source::new(1);
    for (m, n, k) in [(3, 2, 1), (20, 30, 5), (150, 67, 40)] {
        let (qr, ws) = (Qr::new(&source.matrix::<T>(m, n)).unwrap(), &mut qr::Workspace::new());
        let (mut by_columns, mut by_rows) = (source.matrix::<T>(m, k), source.matrix::<T>(k, m));
        assert_no_allocation_once_warm(|| {
            qr.apply_q_in_place(&mut by_columns, ws).unwrap();
            qr.apply_q_adjoint_in_place(by_rows.view_mut().transpose(), ws).unwrap();
        });
    }
}
