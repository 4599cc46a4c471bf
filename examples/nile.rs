//! The level of the Nile, from a record with two gaps of twenty years.
//!
//! The level is a random walk, seen through noise, and nothing is assumed of where it starts. Both variances
//! are fitted by maximum likelihood. In a gap the filter holds its last estimate while its band widens; the
//! smoother, which also knows the later years, bridges it.
//!
//! `cargo run --example nile`

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::kalman::likelihood::{Equation, Noise, Parameter, Start, StateSpace, fit};
use orthofactor::{Covariance, Gaussian, KalmanFilter, Linear, Smoother};

fn main() -> Outcome {
    let mut record = Vec::new();
    for row in csv::Reader::from_reader(&include_bytes!("data/nile.csv")[..]).records() {
        let row = row?;
        record.push((row[0].parse::<f64>()?, row[1].parse::<f64>()?));
    }
    let kept = |year: f64| !(1891.0..=1910.0).contains(&year) && !(1931.0..=1950.0).contains(&year);
    let data: Vec<_> = record.iter().map(|&(year, flow)| [kept(year).then_some(flow)]).collect();

    let best = fit(&data, &[Parameter::positive(1e4); 2], |variances: &[f64]| {
        let noise = |i| Noise::from_variances(&[variances[i]])?.d_variances(i, &[1.0]);
        let (walk, gauge) = (Equation::new(&[[1.0]], noise(0)?)?, Equation::new(&[[1.0]], noise(1)?)?);
        StateSpace::new(Start::diffuse(1)?, walk, gauge)
    })?;
    let (q, r) = (best.parameters()[0], best.parameters()[1]);
    println!("{:?} after {} passes", best.status(), best.evaluations());
    println!("Variance of the level's step {q:.1}, of the noise {r:.1}");
    println!("Log-likelihood {:.4}", best.log_likelihood());

    let (q, r) = (Covariance::from_variances(&[q])?, Covariance::from_variances(&[r])?);
    let (walk, gauge) = (Linear::new(&[[1.0]], &q), Linear::new(&[[1.0]], &r));
    let mut filter = KalmanFilter::diffuse(1)?;
    let mut smoother = Smoother::new(filter.clone());
    let mut filtered = Vec::new();
    for (t, z) in data.iter().enumerate() {
        if t > 0 {
            filter.predict(&walk)?;
            smoother.predict(&walk)?;
        }
        filter.update_partial(&gauge, z)?;
        smoother.update_partial(&gauge, z)?;
        filtered.push(filter.estimate().clone());
    }

    let panel = |title: &str, path: &[Gaussian<f64>]| {
        let levels = record.iter().zip(path).map(|(row, x)| (row.0, x.mean()[0], x.factor()[(0, 0)]));
        let band: Vec<_> = levels.clone().map(|(year, x, sd)| (year, x - 1.96 * sd, x + 1.96 * sd)).collect();
        Panel::new(title, "year", "flow, 10⁸ m³")
            .band("95 % band", &band)
            .line("level", levels.map(|(year, x, _)| (year, x)))
            .scatter("measured", record.iter().copied().filter(|row| kept(row.0)))
            .scatter("withheld", record.iter().copied().filter(|row| !kept(row.0)))
    };
    let panels =
        [panel("Filtered level of the Nile", &filtered), panel("Smoothed level", &smoother.smooth()?)];
    println!("Plot: {}", plot::save("nile", &panels)?.display());
    Ok(())
}
