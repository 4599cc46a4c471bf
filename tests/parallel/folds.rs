//! Rank-k changes and QR by tiles give the bits of one thread.

use orthofactor::*;

use crate::in_each_pool;
use crate::support::*;

for_all_scalars!(changes_by_tiles_give_the_same_bits, qr_by_tiles_gives_the_same_bits);

fn changes_by_tiles_give_the_same_bits<T: Scalar>() {
    for (n, k) in [(9, 3), (768, 60), (835, 150)] {
        let source = &mut Source::new(1);
        let (u, v) = (source.matrix::<T>(n, k), source.matrix::<T>(n, k));
        let start = Cholesky::from_lower(&Mat::<T>::identity(n)).unwrap();
        let mut serial = [(); 3].map(|()| start.clone());
        serial[0].update_block(&u).unwrap();
        serial[1] = serial[0].clone();
        serial[1].modify(&v, &u).unwrap();
        serial[2] = serial[1].clone();
        serial[2].downdate_block(&v).unwrap();
        // Only the last pivot shows that this cannot be removed.
        let mut impossible = u.clone();
        impossible[(n - 1, 0)] = scalar(1e3);
        in_each_pool(|| {
            let mut chol = start.clone();
            chol.par_update_block(&u).unwrap();
            let refused = chol.par_downdate_block(&impossible);
            assert!(matches!(refused, Err(Error::NotPositiveDefinite { pivot, .. }) if pivot == n - 1));
            assert!(chol == serial[0]);
            chol.par_modify(&v, &u).unwrap();
            assert!(chol == serial[1]);
            chol.par_downdate_block(&v).unwrap();
            assert!(chol == serial[2]);
        });
    }
}

fn qr_by_tiles_gives_the_same_bits<T: Scalar>() {
    for (m, n) in [(7, 5), (790, 771), (570, 1030)] {
        let source = &mut Source::new(2);
        let (a, b) = (source.matrix::<T>(m, n), source.matrix::<T>(m, 2));
        let serial = Qr::new(&a).unwrap();
        in_each_pool(|| {
            let qr = Qr::par_new(&a).unwrap();
            assert!(qr.r() == serial.r() && qr.apply_q(&b) == serial.apply_q(&b));
        });
    }
}
