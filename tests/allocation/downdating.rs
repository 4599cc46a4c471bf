//! Rows that leave a fit: by a named method, or from a window by blocks.

use orthofactor::least_squares::downdating::{Downdater, Method};
use orthofactor::{Fit, Scalar, SlidingWindow};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(no_method_allocates_once_reserved, window_does_not_allocate_for_blocks);

fn no_method_allocates_once_reserved<T: Scalar>() {
    for method in [Method::Linpack, Method::Csne, Method::Hybrid, Method::GramSchmidt, Method::InverseFactor]
    {
        for (n, len) in [(1, 6), (9, 40)] {
            let rows = Source::new(1).matrix::<T>(n + 1, 4 * len);
            let (mut ls, mut fit) = (Downdater::new(n, method).unwrap(), Fit::default());
            ls.reserve(len + 1).unwrap();
            let step = |ls: &mut Downdater<T>, i: usize| {
                ls.push(&rows.col(i)[..n], rows[(n, i)]).unwrap();
                if i >= len {
                    ls.remove(i % 3).unwrap();
                }
            };
            assert_no_allocation(|| (0..=len).for_each(|i| step(&mut ls, i)));
            ls.fit_into(&mut fit).unwrap();
            assert_no_allocation(|| {
                for i in len + 1..4 * len {
                    step(&mut ls, i);
                    ls.fit_into(&mut fit).unwrap();
                }
            });
        }
    }
}

fn window_does_not_allocate_for_blocks<T: Scalar>() {
    let mut source = Source::new(2);
    for (n, len) in [(1, 4), (5, 20), (19, 300)] {
        let (a, b) = (source.matrix::<T>(2 * len, n), source.vector::<T>(2 * len));
        let mut window = SlidingWindow::new(n, len).unwrap();
        assert_no_allocation(|| {
            for size in [len - 1, len / 2, 1, len / 2, len / 3, len, 2 * len, 2] {
                window.push_rows(a.view().block(0..size, 0..n), &b[..size]).unwrap();
            }
        });
    }
}
