//! Recomputing a singular value decomposition.

use orthofactor::jacobi::Svd;
use orthofactor::{Mat, Scalar};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(recomputing_an_svd_no_larger_does_not_allocate);

fn recomputing_an_svd_no_larger_does_not_allocate<T: Scalar>() {
    let mut source = Source::new(1);
    for (m, n) in [(20, 9), (9, 20)] {
        let mut svd = Svd::new(&source.matrix::<T>(m, n)).unwrap();
        let later = [source.matrix(3, 7), Mat::zeros(9, 9), source.matrix(7, 3), source.matrix(m, n)];
        assert_no_allocation(|| later.iter().for_each(|a| svd.recompute(a).unwrap()));
    }
}
