//! Random linear models, and their exact answers from the joint Gaussian of all states and outputs.

use orthofactor::{Covariance, Linear, Mat, Scalar};

use crate::support::*;

/// `y = matrix · x + offset + root · w`.
#[derive(Clone)]
pub(crate) struct Map<T: Scalar> {
    pub(crate) matrix: Mat<T>,
    pub(crate) offset: Vec<T>,
    pub(crate) root: Mat<T>,
    pub(crate) noise: Covariance<T>,
}

impl<T: Scalar> Map<T> {
    pub(crate) fn new(matrix: Mat<T>, offset: Vec<T>, root: Mat<T>) -> Self {
        Self { noise: Covariance::from_factor(&root).unwrap(), matrix, offset, root }
    }

    pub(crate) fn model(&self) -> Linear<'_, T> {
        Linear::new(&self.matrix, &self.noise).offset(&self.offset)
    }
}

/// An update, and then a predict.
#[derive(Clone)]
pub(crate) struct Stage<T: Scalar> {
    pub(crate) observation: Map<T>,
    pub(crate) z: Vec<Option<T>>,
    pub(crate) transition: Map<T>,
}

#[derive(Clone)]
pub(crate) struct Scenario<T: Scalar> {
    pub(crate) x0: Vec<T>,
    /// A factor of the first covariance.
    pub(crate) s0: Mat<T>,
    /// States with a flat prior. Their rows of `s0` are zero.
    pub(crate) diffuse: Vec<usize>,
    pub(crate) stages: Vec<Stage<T>>,
}

/// The distribution of a state given some measurements, and the log-likelihood of those.
pub(crate) struct Answer {
    pub(crate) mean: Mat<C64>,
    pub(crate) covariance: Mat<C64>,
    pub(crate) log_likelihood: f64,
}

/// `L⁻¹ B`.
fn forward(l: &Mat<C64>, b: &Mat<C64>) -> Mat<C64> {
    let mut x = b.clone();
    for j in 0..x.ncols() {
        for i in 0..x.nrows() {
            x[(i, j)] = (x[(i, j)] - (0..i).map(|k| l[(i, k)] * x[(k, j)]).sum::<C64>()) / l[(i, i)];
        }
    }
    x
}

fn part(a: &Mat<C64>, rows: std::ops::Range<usize>, columns: std::ops::Range<usize>) -> Mat<C64> {
    a.view().block(rows, columns).to_mat()
}

impl<T: Scalar> Scenario<T> {
    /// Well-conditioned models of `n` states, `m` outputs and `q` noises that change at every step. Each value
    /// is missing with the probability `gaps`.
    pub(crate) fn random(seed: u64, (n, m, q): (usize, usize, usize), steps: usize, gaps: f64) -> Self {
        let source = &mut Source::new(seed);
        let near = |source: &mut Source, n: usize, diagonal: f64, spread: f64| {
            narrowed::<T>(&plus(
                &Mat::from_fn(n, n, |i, j| C64::from(if i == j { diagonal } else { 0.0 })),
                spread / (n as f64).sqrt(),
                &wide(&source.matrix::<T>(n, n)),
            ))
        };
        let stages = (0..steps)
            .map(|_| Stage {
                observation: Map::new(source.matrix(m, n), source.vector(m), near(source, m, 1.0, 0.2)),
                z: (0..m).map(|_| Some(source.normal()).filter(|_| source.uniform() >= gaps)).collect(),
                transition: Map::new(near(source, n, 0.8, 0.2), source.vector(n), source.matrix(n, q)),
            })
            .collect();
        Self { x0: source.vector(n), s0: near(source, n, 1.5, 0.3), diffuse: Vec::new(), stages }
    }

    pub(crate) fn p0(&self) -> Covariance<T> {
        Covariance::from_factor(&self.s0).unwrap()
    }

    /// The state after `predicts` predicts, given the measurements of the first `updates` stages. No filter runs:
    /// each value is written as a sum over all noises, and one factorization conditions them.
    pub(crate) fn answer(&self, predicts: usize, updates: usize) -> Answer {
        let (n, d) = (self.x0.len(), self.diffuse.len());
        let noises = self.stages.iter().map(|s| s.observation.root.ncols() + s.transition.root.ncols());
        // The columns are the mean, the diffuse directions and the noises.
        let (width, mut used) = (1 + d + self.s0.ncols() + noises.sum::<usize>(), 1 + d);
        let mut apply = |map: &Map<T>, x: &Mat<C64>| {
            let mut y = product(&wide(&map.matrix), x);
            for i in 0..y.nrows() {
                y[(i, 0)] += widen(map.offset[i]);
                (0..map.root.ncols()).for_each(|j| y[(i, used + j)] = widen(map.root[(i, j)]));
            }
            used += map.root.ncols();
            y
        };
        let flat = Mat::from_fn(n, width, |i, j| {
            C64::from(f64::from((1..=d).contains(&j) && self.diffuse[j - 1] == i))
        });
        let mut x = apply(&Map::new(Mat::identity(n), self.x0.clone(), self.s0.clone()), &flat);
        let (mut wanted, mut rows) = (x.clone(), Vec::new());
        for (k, stage) in self.stages.iter().enumerate() {
            let y = apply(&stage.observation, &x);
            for (i, z) in stage.z.iter().enumerate().filter(|(_, z)| k < updates && z.is_some()) {
                rows.push(row_of(&y, i));
                rows.last_mut().unwrap()[0] -= widen(z.unwrap());
            }
            x = apply(&stage.transition, &x);
            if k + 1 == predicts {
                wanted = x.clone();
            }
        }
        let (m, n) = (rows.len(), wanted.nrows());
        let all = Mat::from_fn(m + n, width, |i, j| if i < m { rows[i][j] } else { wanted[(i - m, j)] });
        let l = adjoint(&reference_r(&adjoint(&part(&all, 0..m + n, 1 + d..width))));
        let white = forward(&part(&l, 0..m, 0..m), &part(&all, 0..m, 0..1 + d));
        let given = plus(&part(&all, m..m + n, 0..1 + d), -1.0, &product(&part(&l, m..m + n, 0..m), &white));

        // The diffuse part is a least-squares fit to the whitened outputs.
        let design = part(&white, 0..m, 1..1 + d);
        let (fit, residual) = reference_fit(&design, &part(&white, 0..m, 0..1));
        let (t, directions) = (adjoint(&reference_r(&design)), part(&given, 0..n, 1..1 + d));
        let spread = adjoint(&forward(&t, &adjoint(&directions)));
        let log_det: f64 = (0..m).map(|i| l[(i, i)].re.ln()).chain((0..d).map(|i| t[(i, i)].re.ln())).sum();
        let c = if T::IS_COMPLEX { 1.0 } else { 0.5 };
        Answer {
            mean: plus(&part(&given, 0..n, 0..1), -1.0, &product(&directions, &fit)),
            covariance: plus(&outer(&part(&l, m..m + n, m..m + n)), 1.0, &outer(&spread)),
            log_likelihood: -c
                * (m as f64 * (std::f64::consts::PI / c).ln() + 2.0 * log_det + residual * residual),
        }
    }
}

impl Answer {
    /// The larger relative error of a mean and a covariance.
    pub(crate) fn error<T: Scalar>(&self, mean: &[T], covariance: &Mat<T>) -> f64 {
        crate::factors::worse(error(&column(mean), &self.mean), error(&wide(covariance), &self.covariance))
    }
}
