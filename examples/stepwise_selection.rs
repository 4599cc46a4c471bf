//! Which of 200 candidate regressors matter? Stepwise selection, by adding and removing columns of one factorization.
//!
//! Run with `cargo run --release --example stepwise_selection`.

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::{Mat, MatRef, UpdatableQr};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const ROWS: usize = 400;
const CANDIDATES: usize = 200;
/// The regressors that make the response, and their coefficients.
const TRUTH: [(usize, f64); 6] = [(3, 2.0), (40, 2.0), (41, 1.5), (77, -1.0), (120, 0.7), (199, -0.5)];
/// A noisy blend of the first three. It explains the most on its own, and nothing once they are in.
const DECOY: usize = 10;

/// The chosen columns, and their factorization.
struct Model<'a> {
    candidates: &'a Mat<f64>,
    y: &'a [f64],
    chosen: Vec<usize>,
    qr: UpdatableQr<f64>,
}

impl Model<'_> {
    fn insert(&mut self, place: usize, candidate: usize) -> Outcome {
        self.qr.insert_cols(place, MatRef::from_column(self.candidates.col(candidate)))?;
        self.chosen.insert(place, candidate);
        Ok(())
    }

    fn remove(&mut self, place: usize) -> Outcome<usize> {
        self.qr.remove_cols(place..place + 1)?;
        Ok(self.chosen.remove(place))
    }

    /// The Bayesian information criterion, with a charge for having searched so many candidates. Lower is better.
    fn score(&self) -> f64 {
        let q = self.qr.q();
        let along = |k: usize| self.y.iter().enumerate().map(|(i, y)| q[(i, k)] * y).sum::<f64>().powi(2);
        let rss = self.y.iter().map(|y| y * y).sum::<f64>() - (0..q.ncols()).map(along).sum::<f64>();
        let charge = (ROWS as f64).ln() + 2.0 * (CANDIDATES as f64).ln();
        ROWS as f64 * (rss / ROWS as f64).ln() + charge * q.ncols() as f64
    }

    /// Puts a candidate in if it is out, and out if it is in.
    fn toggle(&mut self, candidate: usize) -> Outcome {
        match self.chosen.binary_search(&candidate) {
            Ok(place) => self.remove(place).map(drop),
            Err(place) => self.insert(place, candidate),
        }
    }

    /// The candidate whose toggling helps most, if any does.
    fn best_move(&mut self) -> Outcome<Option<usize>> {
        let (mut best, mut lowest) = (None, self.score());
        for candidate in 0..CANDIDATES {
            self.toggle(candidate)?;
            let score = self.score();
            if score < lowest {
                (best, lowest) = (Some(candidate), score);
            }
            self.toggle(candidate)?;
        }
        Ok(best)
    }
}

fn main() -> Outcome {
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    let mut normal = || generator.sample::<f64, _>(StandardNormal);
    let mut candidates = Mat::from_fn(ROWS, CANDIDATES, |_, _| normal());
    for i in 0..ROWS {
        candidates[(i, DECOY)] = TRUTH[..3].iter().map(|&(j, _)| candidates[(i, j)]).sum::<f64>() + normal();
    }
    let y: Vec<f64> = (0..ROWS)
        .map(|i| TRUTH.iter().map(|&(j, w)| w * candidates[(i, j)]).sum::<f64>() + normal())
        .collect();

    let mut model = Model {
        candidates: &candidates,
        y: &y,
        chosen: Vec::new(),
        qr: UpdatableQr::thin(&Mat::zeros(ROWS, 0))?,
    };
    let (mut path, mut removals) = (vec![(0.0, model.score())], Vec::new());
    while let Some(candidate) = model.best_move()? {
        model.toggle(candidate)?;
        let (added, point) = (model.chosen.contains(&candidate), (path.len() as f64, model.score()));
        println!("{} column {candidate:3}: score {:.1}", if added { "add   " } else { "remove" }, point.1);
        path.push(point);
        removals.extend((!added).then_some(point));
    }

    let fitted: Vec<_> = model.chosen.iter().map(|&j| j as f64).zip(model.qr.solve(&y)?).collect();
    println!("\nChosen: {fitted:.2?}\nTrue:   {TRUTH:?}");
    let stems = TRUTH.iter().flat_map(|&(j, w)| [(j as f64, 0.0), (j as f64, w), (f64::NAN, f64::NAN)]);
    let panels = [
        Panel::new("The search", "step", "information criterion")
            .line("score", path)
            .scatter("a removal", removals),
        Panel::new("The result", "column", "coefficient").line("true", stems).scatter("fitted", fitted),
    ];
    println!("Plot: {}", plot::save("stepwise_selection", &panels)?.display());
    Ok(())
}
