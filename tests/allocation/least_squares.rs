//! Streaming and sliding fits.

use orthofactor::{Fit, LeastSquares, Scalar, SlidingWindow};

use crate::counter::*;
use crate::support::*;

for_all_scalars!(streaming_does_not_allocate, window_does_not_allocate_even_to_rebuild);

fn streaming_does_not_allocate<T: Scalar>() {
    let mut source = Source::new(1);
    for (m, n) in [(3, 1), (20, 5), (300, 33)] {
        let (a, b, row) = (source.matrix::<T>(m, n), source.vector::<T>(m), source.vector::<T>(n));
        let (weights, mut fit) = (vec![real::<T>(2.0); m], Fit::default());
        let mut other = LeastSquares::new(n).unwrap();
        other.add_rows(&a, &b).unwrap();
        other.fit_into(&mut fit).unwrap();
        let mut steps = |ls: &mut LeastSquares<T>| {
            ls.clear();
            ls.add(&row, b[0]).unwrap();
            ls.add_weighted(&row, b[0], weights[0]).unwrap();
            ls.add_rows(&a, &b).unwrap();
            ls.add_rows_weighted(&a, &b, &weights).unwrap();
            ls.merge(&other).unwrap();
            ls.remove(&row, b[0]).unwrap();
            ls.remove_weighted(&row, b[0], weights[0]).unwrap();
            ls.fit_into(&mut fit).unwrap();
        };
        let [mut warm, mut reserved] = [(); 2].map(|()| LeastSquares::new(n).unwrap());
        assert_no_allocation_once_warm(|| steps(&mut warm));
        reserved.reserve(m).unwrap();
        assert_no_allocation(|| steps(&mut reserved));
    }
}

fn window_does_not_allocate_even_to_rebuild<T: Scalar>() {
    let mut source = Source::new(2);
    for (n, len) in [(1, 4), (5, 20), (19, 300)] {
        let mut rows = source.matrix::<T>(n + 1, 12 * len);
        rows[(0, 2 * len)] = scalar(1e8);
        let (mut window, mut fit) = (SlidingWindow::new(n, len).unwrap(), Fit::default());
        let push =
            |window: &mut SlidingWindow<T>, i: usize| window.push(&rows.col(i)[..n], rows[(n, i)]).unwrap();
        assert_no_allocation(|| (0..len).for_each(|i| push(&mut window, i)));
        window.fit_into(&mut fit).unwrap();
        assert_no_allocation(|| {
            for i in len..12 * len {
                push(&mut window, i);
                window.fit_into(&mut fit).unwrap();
            }
        });
        assert!(window.rebuilds() >= 2);
    }
}
