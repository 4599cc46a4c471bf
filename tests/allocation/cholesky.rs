//! Changes to a Cholesky factor, owned or borrowed.

use orthofactor::cholesky::{self, Triangle, Workspace};
use orthofactor::{Cholesky, Mat, Scalar};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(
    reserved_factor_never_allocates,
    warm_factor_does_not_allocate,
    warm_workspace_does_not_allocate
);

const SIZES: [(usize, usize); 5] = [(1, 1), (4, 2), (19, 5), (67, 17), (33, 300)];

/// Every step, with a failed one among them. They leave the factor of `a` as they found it, to rounding.
fn steps<T: Scalar>(chol: &mut Cholesky<T>, a: &Mat<T>, u: &Mat<T>, too_much: &Mat<T>) {
    chol.update(u.col(0)).unwrap();
    chol.downdate(u.col(0)).unwrap();
    chol.update_block(u).unwrap();
    chol.modify(u, u).unwrap();
    chol.downdate_block(u).unwrap();
    chol.downdate_block(too_much).unwrap_err();
    chol.scale(real::<T>(4.0)).unwrap();
    chol.scale(real::<T>(0.25)).unwrap();
    chol.remove(0).unwrap();
    chol.insert(0, a.col(0)).unwrap();
    std::hint::black_box((chol.lower(), chol.log_det()));
}

fn data<T: Scalar>(n: usize, k: usize) -> (Mat<T>, Mat<T>, Mat<T>) {
    let mut source = Source::new(1);
    (source.definite(n), source.matrix(n, k), Mat::from_fn(n, k, |_, _| scalar(1e3)))
}

fn reserved_factor_never_allocates<T: Scalar>() {
    for (n, k) in SIZES {
        let (a, u, too_much) = data::<T>(n, k);
        let mut chol = Cholesky::zeros(0).unwrap();
        chol.reserve(n, 2 * k).unwrap();
        assert_no_allocation(|| {
            (0..n).for_each(|j| chol.insert(j, &a.col(j)[..=j]).unwrap());
            steps(&mut chol, &a, &u, &too_much);
        });
    }
}

fn warm_factor_does_not_allocate<T: Scalar>() {
    for (n, k) in SIZES {
        let (a, u, too_much) = data::<T>(n, k);
        let mut chol = Cholesky::new(&a).unwrap();
        assert_no_allocation_once_warm(|| steps(&mut chol, &a, &u, &too_much));
    }
}

fn warm_workspace_does_not_allocate<T: Scalar>() {
    for (n, k) in SIZES {
        let (a, u, mut b) = data::<T>(n, k);
        let (chol, ws) = (Cholesky::new(&a).unwrap(), &mut Workspace::new());
        assert_no_allocation_once_warm(|| {
            chol.solve_in_place(&mut b, ws).unwrap();
            chol.solve_lower_in_place(&mut b, ws).unwrap();
            chol.solve_lower_adjoint_in_place(&mut b, ws).unwrap();
        });
        let l = wide(chol.lower());
        for (triangle, factor) in [(Triangle::Upper, adjoint(&l)), (Triangle::Lower, l)] {
            let mut factor = narrowed::<T>(&factor);
            assert_no_allocation_once_warm(|| {
                cholesky::update_in_place(triangle, &mut factor, u.col(0), ws).unwrap();
                cholesky::downdate_in_place(triangle, &mut factor, u.col(0), ws).unwrap();
                cholesky::update_block_in_place(triangle, &mut factor, &u, ws).unwrap();
                cholesky::modify_in_place(triangle, &mut factor, &u, &u, ws).unwrap();
                cholesky::downdate_block_in_place(triangle, &mut factor, &u, ws).unwrap();
                cholesky::remove_in_place(triangle, &mut factor, 0, ws).unwrap();
                cholesky::insert_in_place(triangle, &mut factor, 0, a.col(0), ws).unwrap();
                cholesky::scale_in_place(triangle, &mut factor, real::<T>(1.0), ws).unwrap();
                cholesky::solve_in_place(triangle, &factor, &mut b, ws).unwrap();
            });
        }
    }
}
