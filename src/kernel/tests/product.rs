use super::{LENGTHS, Source, assert_all_near};
use crate::kernel::{adjoint_product, product};
use crate::matrix::Mat;
use crate::scalar::Scalar;

for_all_scalars!(product_matches_plain_loops, adjoint_product_matches_plain_loops);

/// Rows, inner length and columns: every edge of a tile, then more than one cache block each way.
fn shapes() -> impl Iterator<Item = (usize, usize, usize)> {
    let edges = LENGTHS.into_iter().flat_map(|m| (0..8).map(move |n| (m, LENGTHS[(m + 3 * n) % 16], n)));
    edges.chain([(499, 70, 6), (35, 1031, 5), (9, 1025, 1)])
}

/// `c` with `alpha Σₖ term(i, k, j)` added inside a border of one entry, which no kernel may touch.
fn bordered<T: Scalar>(
    c: &Mat<T>,
    alpha: T,
    depth: usize,
    term: impl Fn(usize, usize, usize) -> T,
) -> Mat<T> {
    let mut sum = c.clone();
    for j in 0..c.ncols() - 2 {
        for i in 0..c.nrows() - 2 {
            sum[(i + 1, j + 1)] += alpha * (0..depth).map(|k| term(i, k, j)).sum();
        }
    }
    sum
}

fn product_matches_plain_loops<T: Scalar>() {
    let mut source = Source(4);
    for (m, depth, n) in shapes() {
        let (a, c) = (source.matrix::<T>(m + 1, depth), source.matrix::<T>(m + 2, n + 2));
        let (by_columns, by_rows) = (source.matrix::<T>(depth, n), source.matrix::<T>(n, depth));
        let (a, alpha) = (a.view().rows(1..m + 1), source.scalar::<T>());
        for b in [by_columns.view(), by_rows.view().transpose()] {
            for conj_b in [false, true] {
                let mut found = c.clone();
                product(found.view_mut().block(1..m + 1, 1..n + 1), alpha, a, b, conj_b);
                let term = |i, k, j| a[(i, k)] * if conj_b { b[(k, j)].conj() } else { b[(k, j)] };
                let expected = bordered(&c, alpha, depth, term);
                assert_all_near(found.view(), expected.view(), 4.0 + 2.0 * depth as f64);
            }
        }
    }
}

fn adjoint_product_matches_plain_loops<T: Scalar>() {
    let mut source = Source(5);
    for (m, depth, n) in shapes() {
        let (a, b) = (source.matrix::<T>(depth + 1, m), source.matrix::<T>(depth, n));
        let (a, c, alpha) = (a.view().rows(1..depth + 1), source.matrix(m + 2, n + 2), source.scalar::<T>());
        let expected = bordered(&c, alpha, depth, |i, k, j| a[(k, i)].conj() * b[(k, j)]);
        let (mut by_columns, mut by_rows) = (c.clone(), c.view().transpose().to_mat());
        for mut found in [by_columns.view_mut(), by_rows.view_mut().transpose()] {
            adjoint_product(found.view_mut().block(1..m + 1, 1..n + 1), alpha, a, b.view());
            assert_all_near(found.view(), expected.view(), 4.0 + 2.0 * depth as f64);
        }
    }
}
